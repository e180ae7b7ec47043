//! The `hybrid_astar` planner: [`crate::hybrid`] set up for a robot, a grid and tracks.

pub mod belief;
pub mod disc_cover;
mod heuristic;
pub mod model;
mod polygons;
pub mod query;
mod smoothing;
mod tree;
mod walls;

use crate::collision::costmap::Costmap;
use crate::collision::terrain::Terrain;
use crate::global::planner::{BERTH_REACH, Leg, Needs, Planner, RouteUpdate, SEARCH_PERIOD};
use crate::model::arc::{Arc, poses_along};
use crate::model::curves::Gears;
use crate::model::no_path::NoPath;
use crate::model::route::still_to_drive;
use crate::risk::obstacle::Obstacle;
use crate::search::grid_search::Search;
use belief::{Belief, MotionNoise};
use disc_cover::Shape;
use model::{Margin, Model, Rules};
use nalgebra::Matrix3;
use query::{Lattice, Query, Target};
use sidestep_core::{Config, Drive, Footprint, Gaussian, Point, Pose, Tolerance, position};
use std::f64::consts::PI;
use walls::Walls;

/// One try of the search.
struct Attempt {
    /// Over the robot's turning radius. What is above 1 is left for correcting errors.
    radius: f64,
    /// Metres from the outline to occupied cells.
    margin: f64,
    /// Over the usual cell.
    cell: f64,
    budget: usize,
}

/// A route that is easy to follow if there is one, else whatever fits.
const ATTEMPTS: [Attempt; 2] = [
    Attempt { radius: 1.15, margin: 0.06, cell: 1.0, budget: 30_000 },
    Attempt { radius: 1.0, margin: 0.0, cell: 0.5, budget: 300_000 },
];
const GREED: f64 = 1.2;
/// Just under 0.1 m, so that rounding takes no gap above it.
const SPACING: f64 = 0.099;
/// The soft constraint's weight: a metre at a probability of 0.1 costs this many tenths more.
const RISK_GAIN: f64 = 6.0;
/// Standard deviations of the robot's place and heading now, and of its speed and turn rate in a step.
const POSE_NOISE: [f64; 3] = [0.02, 0.02, 0.02];
const DRIVING_NOISE: [f64; 2] = [0.05, 0.05];
const CORRECTION_TIME: f64 = 2.0;
/// A route may end this share of the tolerances from the goal. The rest is for following it.
const TOLERANCE_SHARE: f64 = 0.5;
/// A robot this far off its route, in metres or radians, or this many seconds without progress, gets
/// a new one.
const OFF_ROUTE: Tolerance = Tolerance { position: 0.3, heading: 0.5 };
const STALL: f64 = 2.0;
/// More than the local planner's reach, since the robot may have turned back between two looks.
const CUSP_REACH: f64 = 0.2;
/// A new route must save this share of the old one's cost and these metres.
const SAVING: (f64, f64) = (0.1, 1.0);

#[derive(Debug)]
pub struct HybridAStar {
    rules: Rules,
    shape: Shape,
    radius: f64,
    inner_radius: f64,
    map_variance: f64,
    searches: [Search; 2],
    searched: f64,
    /// When the robot last got on along its route, and where it was at the last look.
    progressed: f64,
    last_pose: Pose,
}

impl HybridAStar {
    pub fn new(config: &Config) -> Self {
        let (robot, hybrid) = (&config.robot, &config.hybrid);
        let radius = match robot.drive {
            Drive::Ackermann(steering) => steering.min_turning_radius,
            _ => robot.footprint.outer_radius(),
        };
        let reverse = if robot.max_reverse_speed > 0.0 { 1.0 + hybrid.reverse_cost } else { f64::INFINITY };
        let inner_radius = robot.footprint.inner_radius();
        Self {
            rules: Rules {
                gears: Gears { forward: 1.0, reverse, switch: hybrid.switch_cost },
                noise: MotionNoise {
                    speed: robot.max_speed,
                    variances: DRIVING_NOISE.map(|deviation| deviation * deviation),
                    correction_time: CORRECTION_TIME,
                },
                step_length: (0.3 * radius).clamp(0.2, 0.5).min(0.6 * radius),
                treatment: hybrid.risk,
                bound: config.accepted_risk,
                gain: RISK_GAIN,
            },
            shape: Shape::new(&if hybrid.shaped {
                robot.footprint.clone()
            } else {
                Footprint::Disc(inner_radius)
            }),
            radius,
            inner_radius,
            map_variance: hybrid.map_noise.powi(2),
            searches: Default::default(),
            searched: f64::NEG_INFINITY,
            progressed: f64::NEG_INFINITY,
            last_pose: Pose::identity(),
        }
    }
}

impl Planner for HybridAStar {
    fn needs(&self) -> Needs {
        Needs { obstacle_offsets: true, people: true }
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
        self.find(costmap, &[], start, 0.0, target, &ATTEMPTS)
    }

    fn keep_up(&mut self, costmap: &Costmap, leg: &Leg) -> Result<RouteUpdate, NoPath> {
        let moved = std::mem::replace(&mut self.last_pose, leg.start).inv_mul(&leg.start).translation.x;
        let gear = if leg.old.is_empty() || moved.abs() < 0.02 { 0.0 } else { moved };
        let target = self
            .target(costmap, leg.goal, leg.tolerance)
            .or_else(|| self.berth(costmap, leg))
            .ok_or(NoPath::BlockedGoal)?;
        let kept = still_to_drive(position(&leg.start), leg.old, CUSP_REACH);
        if kept.len() < leg.old.len() || leg.now < self.progressed {
            self.progressed = leg.now;
        }
        let tracks = leg.people;
        let holds = leg.now - self.progressed < STALL && self.holds(costmap, kept, leg.start, &target);
        let worth_trying = self.cost(costmap, tracks, kept) * (1.0 - SAVING.0) - SAVING.1;
        let searched_lately = (self.searched..self.searched + SEARCH_PERIOD).contains(&leg.now);
        if holds && (searched_lately || worth_trying < (position(&target.pose) - position(&leg.start)).norm())
        {
            return Ok(kept.to_vec().into());
        }

        self.searched = leg.now;
        let attempts = if holds { &ATTEMPTS[..1] } else { &ATTEMPTS };
        let found = self.find(costmap, tracks, leg.start, gear, target, attempts);
        if holds && !found.as_ref().is_ok_and(|found| self.cost(costmap, tracks, found) < worth_trying) {
            return Ok(kept.to_vec().into());
        }
        self.progressed = leg.now;
        // People pass, and the local planner can wait for them.
        let found = match found {
            Err(_) if !tracks.is_empty() => self.find(costmap, &[], leg.start, gear, target, attempts),
            found => found,
        };
        found.map(RouteUpdate::from)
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
    fn berth(&self, costmap: &Costmap, leg: &Leg) -> Option<Target> {
        let terrain = Terrain::new(costmap.costs(), position(&leg.start), self.inner_radius);
        let place = terrain.nearest_berth(position(&leg.goal), 0.0, BERTH_REACH)?;
        Some(Target {
            pose: Pose::new(place.coords, 0.0),
            tolerance: Tolerance { position: BERTH_REACH / 2.0, heading: PI },
        })
    }

    fn holds(&self, costmap: &Costmap, route: &[Pose], robot: Pose, target: &Target) -> bool {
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

    /// Infinite if the rules forbid it.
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

    fn find(
        &mut self,
        costmap: &Costmap,
        tracks: &[Obstacle],
        start: Pose,
        gear: f64,
        target: Target,
        attempts: &[Attempt],
    ) -> Result<Vec<Pose>, NoPath> {
        let (mut searches, mut found) = (std::mem::take(&mut self.searches), Err(NoPath::Exhausted));
        let mut model = self.model(costmap, tracks);
        let own_gap = |end: &Pose, least: f64| (position(end), (model.gap(end) - 1e-3).max(least));
        let overlap = if model.gap(&start) < 0.0 { f64::NEG_INFINITY } else { 0.0 };
        let ends = [own_gap(&start, overlap), own_gap(&target.pose, 0.0)];
        let terrain = Terrain::new(costmap.coarse(), position(&start), self.inner_radius);
        for attempt in attempts {
            model.margin =
                Margin { usual: attempt.margin, grace: self.radius.max(2.0 * self.inner_radius), ends };
            let cell = 0.8 * self.rules.step_length * attempt.cell;
            let lattice = Lattice {
                radius: self.radius * attempt.radius,
                cell,
                headings: 72,
                greed: GREED,
                inches: true,
            };
            let query = Query {
                model,
                lattice,
                start: model.start(belief_at(start), gear),
                target,
                budget: attempt.budget,
            };
            found = query.solve(terrain, &mut searches);
            if found.is_ok() {
                break;
            }
        }
        self.searches = searches;
        Ok(poses_along(start, &found?.steps, SPACING))
    }
}

fn belief_at(pose: Pose) -> Belief {
    let variances = POSE_NOISE.map(|deviation| deviation * deviation);
    Belief { pose, covariance: Matrix3::from_diagonal(&variances.into()), time: 0.0 }
}

fn arcs_of(path: &[Pose]) -> impl Iterator<Item = Arc> {
    path.windows(2).map(|ends| Arc::between(&ends[0], &ends[1]))
}
