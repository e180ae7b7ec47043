//! The `hybrid_astar` planner: Schäfle and Uchiyama's Hybrid A* with a probability of collision.
//!
//! This file sets the search up for a robot, a grid and tracks, and decides when to keep a route. The search
//! itself starts in [`query`].

pub mod belief;
pub mod disc_cover;
mod heuristic;
pub mod model;
mod polygons;
pub mod query;
mod smoothing;
mod train;
mod tree;
mod walls;

use crate::collision::costmap::Costmap;
use crate::collision::terrain::Terrain;
use crate::global::planner::{
    Caveat, MAX_STANDOFF, Needs, Planner, RouteRequest, RouteUpdate, SEARCH_PERIOD,
};
use crate::model::arc::{Arc, poses_along};
use crate::model::curves::Gears;
use crate::model::interrupt::Interrupt;
use crate::model::no_path::NoPath;
use crate::model::route::still_to_drive;
use crate::risk::obstacle::Obstacle;
use crate::search::grid_search::GridSearch;
use belief::{Belief, MotionNoise};
use disc_cover::DiscCover;
use model::{Margin, Model, Rules};
use nalgebra::Matrix3;
use query::{Query, SearchLattice, Target};
use sidestep_core::{Config, Drive, Footprint, Gaussian, Hitches, Point, Pose, Tolerance, Towing, position};
use std::f64::consts::PI;
use train::{Train, angles_of};
use walls::Walls;

/// The settings of one try of the search.
#[derive(Debug)]
struct Attempt {
    /// The turning radius, as a multiple of the robot's. What is above 1 is left for correcting errors.
    radius: f64,
    /// Metres from the outline to occupied cells.
    margin: f64,
    /// The side of a lattice cell, as a multiple of the usual one.
    cell: f64,
    /// The most nodes to expand.
    budget: usize,
}

/// The first try looks for a route that is easy to follow, and the second for whatever fits.
const ATTEMPTS: [Attempt; 2] = [
    Attempt { radius: 1.15, margin: 0.06, cell: 1.0, budget: 30_000 },
    Attempt { radius: 1.0, margin: 0.0, cell: 0.5, budget: 300_000 },
];
/// The same for a planner that has another route to fall back on, and must not keep the robot waiting.
const BRIEF_ATTEMPTS: [Attempt; 2] =
    [Attempt { budget: 15_000, ..ATTEMPTS[0] }, Attempt { budget: 15_000, ..ATTEMPTS[1] }];
/// The weight of weighted A*: a path may cost this many times the best, and is found much sooner.
const HEURISTIC_WEIGHT: f64 = 1.2;
/// Heading bins in a whole turn.
const HEADINGS: u8 = 72;
/// The usual side of a lattice cell, in step lengths.
const CELL_PER_STEP: f64 = 0.8;
/// Metres between the poses of a route. It is just under 0.1, so that rounding takes no gap above that.
const SPACING: f64 = 0.099;
/// The soft constraint's weight. A metre at a small probability p of collision costs this many times p extra.
const RISK_GAIN: f64 = 6.0;
/// The standard deviation of the robot's position at the start, m.
const POSITION_NOISE: f64 = 0.02;
/// The standard deviation of the robot's heading at the start, rad.
const HEADING_NOISE: f64 = 0.02;
/// The standard deviation of the speed in a step, m/s.
const SPEED_NOISE: f64 = 0.05;
/// The standard deviation of the turn rate in a step, rad/s.
const TURN_RATE_NOISE: f64 = 0.05;
/// Seconds in which localisation and steering reduce an error to 1/e.
const CORRECTION_TIME: f64 = 2.0;
/// A route may end this share of the tolerances from the goal. The rest is for errors in following it.
const TOLERANCE_SHARE: f64 = 0.5;
/// A robot that is farther than this from its route gets a new one.
const OFF_ROUTE: Tolerance = Tolerance { position: 0.3, heading: 0.5 };
/// A robot that makes no progress along its route for this many seconds gets a new one.
const STALL_TIME: f64 = 2.0;
/// A robot that has moved fewer metres since the last update is at rest, and may start in either gear.
const MIN_GEAR_MOTION: f64 = 0.02;
/// A cusp counts as passed within this many metres. It exceeds the local planner's tolerance, since the robot
/// may have turned back between two updates.
const CUSP_TOLERANCE: f64 = 0.2;
/// A new route must save this share of the old one's cost, or routes would flip.
const MIN_RELATIVE_SAVING: f64 = 0.1;
/// Metres that a new route must save on top of [`MIN_RELATIVE_SAVING`].
const MIN_ABSOLUTE_SAVING: f64 = 1.0;

/// Where a search starts.
#[derive(Clone, Copy)]
struct Start<'a> {
    pose: Pose,
    /// It has the sign of the robot's motion.
    gear: f64,
    hitches: Hitches,
    interrupt: Interrupt<'a>,
}

#[derive(Debug)]
pub struct HybridAStar {
    rules: Rules,
    shape: DiscCover,
    radius: f64,
    inner_radius: f64,
    map_variance: f64,
    train: Option<Train>,
    /// Follows a driving robot. A single query starts with a straight train.
    towing: Towing,
    caveat: Option<Caveat>,
    searches: [GridSearch; 2],
    /// For a driving robot.
    attempts: &'static [Attempt],
    last_search_time: f64,
    /// When the robot last advanced along its route.
    last_progress_time: f64,
    /// The robot's pose at the last update.
    last_pose: Pose,
}

impl HybridAStar {
    pub fn new(config: &Config) -> Self {
        let radius = match config.robot.drive {
            Drive::Ackermann(steering) => steering.min_turning_radius,
            _ => config.robot.footprint.outer_radius(),
        };
        Self::with_radius(config, radius)
    }

    /// Metres from the outline at a pose to the nearest wall; negative if they overlap.
    pub fn gap(&self, costmap: &Costmap, pose: &Pose) -> f64 {
        self.model(costmap, &[]).gap(pose)
    }

    /// The same planner, but one that gives up soon while the robot drives.
    pub fn brief(self) -> Self {
        Self { attempts: &BRIEF_ATTEMPTS, ..self }
    }

    /// With a turning radius, m.
    pub fn with_radius(config: &Config, radius: f64) -> Self {
        let (robot, hybrid) = (&config.robot, &config.hybrid);
        let may_reverse = robot.max_reverse_speed > 0.0 && config.comfort.drives_backwards;
        let reverse = if may_reverse { 1.0 + hybrid.reverse_cost } else { f64::INFINITY };
        let inner_radius = robot.footprint.clearance_radius();
        Self {
            rules: Rules {
                gears: Gears { forward: 1.0, reverse, switch: hybrid.switch_cost },
                noise: MotionNoise {
                    speed: robot.max_speed,
                    variances: [SPEED_NOISE, TURN_RATE_NOISE].map(|deviation| deviation * deviation),
                    correction_time: CORRECTION_TIME,
                },
                step_length: (0.3 * radius).clamp(0.2, 0.5).min(0.6 * radius),
                treatment: hybrid.risk,
                bound: config.accepted_risk,
                gain: RISK_GAIN,
            },
            shape: DiscCover::new(&if hybrid.shaped {
                robot.footprint.clone()
            } else {
                Footprint::Disc(inner_radius)
            }),
            radius,
            inner_radius,
            map_variance: hybrid.map_noise.powi(2),
            train: Train::new(&config.trailers),
            towing: Towing::new(&config.trailers),
            caveat: None,
            searches: Default::default(),
            attempts: &ATTEMPTS,
            last_search_time: f64::NEG_INFINITY,
            last_progress_time: f64::NEG_INFINITY,
            last_pose: Pose::identity(),
        }
    }
}

impl Planner for HybridAStar {
    fn needs(&self) -> Needs {
        Needs { obstacle_offsets: true, people: true }
    }

    fn caveat(&self) -> Option<Caveat> {
        self.caveat
    }

    fn reserve(&mut self, costmap: &Costmap) {
        self.searches[0].make_room(costmap.coarse().lattice());
    }

    fn plan(
        &mut self,
        costmap: &Costmap,
        start: Pose,
        goal: Pose,
        tolerance: Tolerance,
    ) -> Result<Vec<Pose>, NoPath> {
        if self.model(costmap, &[]).gap(&start) < 0.0 {
            return Err(NoPath::BlockedStart);
        }
        let target = self.target(costmap, goal, tolerance).ok_or(NoPath::BlockedGoal)?;
        let start =
            Start { pose: start, gear: 0.0, hitches: Hitches::default(), interrupt: Interrupt::default() };
        let poses;
        (poses, self.caveat) = self.find(costmap, &[], start, target, &ATTEMPTS)?;
        Ok(poses)
    }

    fn update_route(&mut self, costmap: &Costmap, request: &RouteRequest) -> Result<RouteUpdate, NoPath> {
        let moved =
            std::mem::replace(&mut self.last_pose, request.start).inv_mul(&request.start).translation.x;
        let gear = if request.old.is_empty() || moved.abs() < MIN_GEAR_MOTION { 0.0 } else { moved };
        self.towing.follow(request.start);
        let start =
            Start { pose: request.start, gear, hitches: self.towing.hitches, interrupt: request.interrupt };
        let target = self
            .target(costmap, request.goal, request.tolerance)
            .or_else(|| self.standoff_target(costmap, request))
            .ok_or(NoPath::BlockedGoal)?;
        let kept = still_to_drive(position(&request.start), request.old, CUSP_TOLERANCE);
        if kept.len() < request.old.len() || request.now < self.last_progress_time {
            self.last_progress_time = request.now;
        }
        let tracks = request.people;
        let is_valid = request.now - self.last_progress_time < STALL_TIME
            && self.is_valid(costmap, kept, request.start, &target);
        let cost = self.cost(costmap, tracks, kept);
        self.caveat.take_if(|caveat| *caveat == Caveat::IgnoresPeople && cost.is_finite());
        let cost_to_beat = cost * (1.0 - MIN_RELATIVE_SAVING) - MIN_ABSOLUTE_SAVING;
        let searched_lately =
            (self.last_search_time..self.last_search_time + SEARCH_PERIOD).contains(&request.now);
        if is_valid
            && (searched_lately || cost_to_beat < (position(&target.pose) - position(&request.start)).norm())
        {
            return Ok(kept.to_vec().into());
        }

        self.last_search_time = request.now;
        let attempts = if is_valid { &self.attempts[..1] } else { self.attempts };
        let found = self.find(costmap, tracks, start, target, attempts);
        if is_valid
            && !found.as_ref().is_ok_and(|(found, _)| self.cost(costmap, tracks, found) < cost_to_beat)
        {
            return Ok(kept.to_vec().into());
        }
        self.last_progress_time = request.now;
        // People pass, and the local planner can wait for them.
        let (poses, caveat) = match found {
            Err(_) if !tracks.is_empty() => {
                (self.find(costmap, &[], start, target, attempts)?.0, Some(Caveat::IgnoresPeople))
            }
            found => found?,
        };
        self.caveat = caveat;
        Ok(poses.into())
    }

    fn spread_along(&self, path: &[Pose]) -> Vec<Gaussian> {
        let Some(&first) = path.first() else { return Vec::new() };
        let mut beliefs = vec![belief_at(first)];
        for arc in arcs_of(path) {
            // Noise is drawn once a step, and these arcs are shorter.
            let share = self.rules.step_length / arc.length.abs().max(1e-6);
            let noise = MotionNoise {
                variances: self.rules.noise.variances.map(|variance| variance * share),
                ..self.rules.noise
            };
            beliefs.push(beliefs[beliefs.len() - 1].after(&noise.step(arc)));
        }
        beliefs.iter().map(|belief| belief.of_point(Point::origin())).collect()
    }
}

impl HybridAStar {
    fn model<'a>(&'a self, costmap: &'a Costmap, tracks: &'a [Obstacle]) -> Model<'a> {
        Model::with_walls(
            self.rules,
            &self.shape,
            tracks,
            Some(Walls { costmap, variance: self.map_variance }),
        )
    }

    /// The goal, or if it is tight there, the roomiest pose that is near enough.
    fn target(&self, costmap: &Costmap, goal: Pose, tolerance: Tolerance) -> Option<Target> {
        let (model, Tolerance { position, heading }) = (self.model(costmap, &[]), tolerance);
        let share = |share: f64| Tolerance {
            position: position * share,
            heading: if heading >= PI { heading } else { heading * share },
        };
        let exact = Target { pose: goal, tolerance: share(TOLERANCE_SHARE) };
        if model.gap(&goal) >= ATTEMPTS[0].margin / 2.0 {
            return Some(exact);
        }
        let near =
            [0.3, 0.6].into_iter().flat_map(|part| Target { pose: goal, tolerance: share(part) }.poses());
        let room = |pose: &Pose| model.gap(pose).min(ATTEMPTS[0].margin);
        let pose = near.reduce(|best, next| if room(&next) > room(&best) { next } else { best })?;
        (room(&pose) >= 0.0).then_some(Target { pose, tolerance: share(0.1) })
    }

    /// A place to wait near a blocked goal, at any heading.
    fn standoff_target(&self, costmap: &Costmap, request: &RouteRequest) -> Option<Target> {
        let terrain = Terrain::new(costmap.costs(), position(&request.start), self.inner_radius);
        let place = terrain.nearest_free_place(position(&request.goal), 0.0, MAX_STANDOFF)?;
        Some(Target {
            pose: Pose::new(place.coords, 0.0),
            tolerance: Tolerance { position: MAX_STANDOFF / 2.0, heading: PI },
        })
    }

    /// Whether the robot is on the route, and the route still reaches the target clear of walls.
    fn is_valid(&self, costmap: &Costmap, route: &[Pose], robot: Pose, target: &Target) -> bool {
        let (model, Some(last)) = (self.model(costmap, &[]), route.last()) else { return false };
        let slack = Tolerance {
            position: target.tolerance.position + 0.02,
            heading: target.tolerance.heading + 0.01,
        };
        let least = model.gap(&robot).min(0.0);
        OFF_ROUTE.admits(&route[0], &robot)
            && slack.admits(&target.pose, last)
            && route.iter().all(|pose| model.gap(pose) >= least)
    }

    /// The cost of a route among the tracks; infinite if the rules forbid it.
    fn cost(&self, costmap: &Costmap, tracks: &[Obstacle], route: &[Pose]) -> f64 {
        let mut model = self.model(costmap, tracks);
        model.margin.usual = -self.inner_radius;
        let end = route.first().and_then(|&first| {
            model.follow(
                &model.start(belief_at(first), 0.0),
                &arcs_of(route).collect::<Vec<_>>(),
                f64::INFINITY,
            )
        });
        end.map_or(f64::INFINITY, |end| end.cost)
    }

    /// The first attempt is made with the trailers. The local planner may get them through where that fails.
    fn find(
        &mut self,
        costmap: &Costmap,
        tracks: &[Obstacle],
        Start { pose: start, gear, hitches, interrupt }: Start,
        target: Target,
        attempts: &[Attempt],
    ) -> Result<(Vec<Pose>, Option<Caveat>), NoPath> {
        let (mut searches, mut found) = (std::mem::take(&mut self.searches), Err(NoPath::Exhausted));
        let mut model = self.model(costmap, tracks);
        let own_gap = |end: &Pose, least: f64| (position(end), (model.gap(end) - 1e-3).max(least));
        let overlap = if model.gap(&start) < 0.0 { f64::NEG_INFINITY } else { 0.0 };
        let ends = [own_gap(&start, overlap), own_gap(&target.pose, 0.0)];
        let terrain = Terrain::new(costmap.coarse(), position(&start), self.inner_radius).until(interrupt);
        let with_train = self.train.as_ref().map(|train| (&attempts[0], Some(train)));
        for (attempt, train) in with_train.into_iter().chain(attempts.iter().map(|attempt| (attempt, None))) {
            model.train = train;
            model.margin =
                Margin { usual: attempt.margin, end_radius: self.radius.max(2.0 * self.inner_radius), ends };
            let cell = CELL_PER_STEP * self.rules.step_length * attempt.cell;
            let lattice = SearchLattice {
                radius: self.radius * attempt.radius,
                cell,
                headings: HEADINGS,
                greed: HEURISTIC_WEIGHT,
                inches: true,
            };
            let mut first = model.start(belief_at(start), gear);
            first.hitches = angles_of(&hitches);
            let query = Query { model, lattice, start: first, target, budget: attempt.budget };
            found = query.solve(terrain, &mut searches);
            if found.is_ok() {
                break;
            }
        }
        let caveat = (self.train.is_some() && model.train.is_none()).then_some(Caveat::IgnoresTrailers);
        self.searches = searches;
        Ok((poses_along(start, &found?.steps, SPACING), caveat))
    }
}

fn belief_at(pose: Pose) -> Belief {
    let variances = [POSITION_NOISE, POSITION_NOISE, HEADING_NOISE].map(|deviation| deviation * deviation);
    Belief { pose, covariance: Matrix3::from_diagonal(&variances.into()), time: 0.0 }
}

fn arcs_of(path: &[Pose]) -> impl Iterator<Item = Arc> {
    path.windows(2).map(|ends| Arc::between(&ends[0], &ends[1]))
}
