//! The local planning stage: it decides when a cycle is due, builds the [`Problem`], and runs a planner on
//! it.

mod direct_motion;
mod latency;
mod planners;
mod route_progress;
pub mod speed_limit;
mod velocity;

use crate::collision::clearance::ClearanceCost;
use crate::collision::obstacle_field::ObstacleField;
use crate::collision::stopping::StoppingCheck;
use crate::local::planner::LocalPlan;
use crate::local::problem::Problem;
use crate::local::risk_mpc::Arithmetic;
use crate::model::goal::{Goal, Hindrance, Manner};
use crate::model::route::Route;
use crate::model::state::VehicleState;
use crate::model::vehicle::Vehicle;
use crate::risk::approach::closes_on_someone;
use crate::risk::prediction::Predictor;
use crate::search::cost_to_go::CostToGo;
use latency::LatencyEstimator;
use planners::Planners;
use route_progress::RouteProgress;
use sidestep_core::{
    Config, Footprint, Frame, Localisation, MoverProbabilities, OccupancyGrid, Point, Pose, Robot,
    StaticScan, Tolerance, Towing, Track, Tracks, Vector, Velocity, position,
};
use speed_limit::{DEAD_BAND_FACTOR, SpeedLimit};
use velocity::VelocityEstimator;

/// A cycle follows each scan, but no sooner than this many seconds after the last cycle.
const MIN_CYCLE_PERIOD: f64 = 0.04;
/// Without a new scan, a cycle runs this many seconds after the last.
const MAX_CYCLE_PERIOD: f64 = 0.13;
/// Tracks older than this many seconds stop the robot. A slow lidar with a late driver needs most of it; the guard
/// notices silence sooner.
const MAX_TRACKS_AGE: f64 = 1.0;
/// A local grid older than this many seconds stops the robot.
const MAX_GRID_AGE: f64 = 1.3;
/// The least position tolerance, m. A route that ends off the goal uses up a part of the goal's tolerance.
const MIN_TOLERANCE: f64 = 0.02;
/// The top speed backwards while no lidar looks behind the robot, m/s.
const BLIND_REVERSE_SPEED: f64 = 0.25;
/// A beam looks behind the robot if the cosine of its angle to straight back exceeds this.
const REAR_BEAM_COSINE: f64 = 0.9;
/// A slower track stands, m/s.
const STANDING_SPEED: f64 = 0.2;
/// Metres that are left between the robot and the disc of someone who stands too near.
const MIN_BODY_GAP: f64 = 0.005;
/// Someone is in the way within this many metres of the footprint at a pose of the route.
const IN_THE_WAY_GAP: f64 = 0.3;
/// The poses of the route, from the robot on, that are checked for people in the way.
const IN_THE_WAY_POSES: usize = 20;

/// Follows the route among whatever moves.
#[derive(Debug)]
pub struct LocalPlanner {
    /// The robot with the limits that it started with.
    base: Robot,
    /// The robot with the limits that the parameters now give.
    configured: Robot,
    /// The configured robot under the speed limits of the moment, with its trailers.
    vehicle: Vehicle,
    towing: Towing,
    /// The user's limit, and that of the speed mask.
    speed_limits: [SpeedLimit; 2],
    goal: Option<Goal>,
    progress: RouteProgress,
    grid: Option<(f64, OccupancyGrid)>,
    scan: StaticScan,
    tracks: Tracks,
    probabilities: MoverProbabilities,
    velocity_estimator: VelocityEstimator,
    /// When a lidar last looked behind the robot.
    saw_behind: f64,
    latency: LatencyEstimator,
    /// The stamp of the tracks that the last cycle used.
    planned_for: f64,
    obstacles: ObstacleField,
    cost_to_go: CostToGo,
    cost_to_go_is_stale: bool,
    waypoints: Vec<Point>,
    predictor: Predictor,
    planners: Planners,
    accepted_risk: f64,
    plan: LocalPlan,
}

impl LocalPlanner {
    /// The same seed and inputs give the same commands.
    pub fn new(config: &Config, seed: u64) -> Self {
        Self::with_arithmetic(config, seed, Arithmetic::Simd)
    }

    /// As [`Self::new`], for benchmarks.
    pub fn with_arithmetic(config: &Config, seed: u64, arithmetic: Arithmetic) -> Self {
        Self {
            vehicle: Vehicle::new(&config.robot, &config.trailers),
            towing: Towing::new(&config.trailers),
            base: config.robot.clone(),
            configured: config.robot.clone(),
            speed_limits: Default::default(),
            goal: None,
            progress: RouteProgress::default(),
            grid: None,
            scan: StaticScan::default(),
            tracks: Tracks { stamp: f64::NEG_INFINITY, ..Tracks::default() },
            probabilities: MoverProbabilities::default(),
            velocity_estimator: VelocityEstimator::default(),
            saw_behind: f64::NEG_INFINITY,
            latency: LatencyEstimator::new(&config.robot),
            planned_for: f64::NEG_INFINITY,
            obstacles: ObstacleField::default(),
            cost_to_go: CostToGo::new(ClearanceCost::new(&config.robot.footprint)),
            cost_to_go_is_stale: true,
            waypoints: Vec::new(),
            predictor: Predictor::new(config),
            planners: Planners::new(config, seed, arithmetic),
            accepted_risk: config.accepted_risk,
            plan: LocalPlan::default(),
        }
    }

    /// Takes new speeds and a new accepted risk.
    pub fn reconfigure(&mut self, config: &Config) {
        self.configured = config.robot.clone();
        self.accepted_risk = config.accepted_risk;
    }

    /// Takes the user's speed limit, which holds until the next call.
    pub fn set_speed_limit(&mut self, limit: SpeedLimit) {
        self.speed_limits[0] = limit;
    }

    /// Takes the speed limit from a mask. The lower of this and the user's counts.
    pub fn set_zone_limit(&mut self, limit: SpeedLimit) {
        self.speed_limits[1] = limit;
    }

    /// Takes the navigator's goal, or that there is none.
    pub fn set_goal(&mut self, goal: Option<Goal>) {
        let goes_on = goal.zip(self.goal).is_some_and(|(new, old)| new.manner == old.manner);
        if let Some(old) = std::mem::replace(&mut self.goal, goal).filter(|_| !goes_on) {
            self.progress.last_ended = old.id;
        }
    }

    /// Takes the global planner's answer, or the navigator's path.
    pub fn set_route(&mut self, route: Route) {
        self.progress.set_route(route);
        self.cost_to_go_is_stale = true;
    }

    /// Takes the mapper's local grid.
    pub fn set_grid(&mut self, stamp: f64, grid: OccupancyGrid) {
        (self.grid, self.cost_to_go_is_stale) =
            (Some((stamp, grid)).filter(|(_, grid)| !grid.cells().is_empty()), true);
    }

    /// Takes the mapper's global grid. Only the `hmm` predictor looks at it.
    pub fn set_global_grid(&mut self, frame: Frame, grid: &OccupancyGrid) {
        self.predictor.set_grid(frame, grid);
    }

    /// Takes joints' names and angles, among which may be the hitches'.
    pub fn set_joints<'a>(&mut self, joints: impl IntoIterator<Item = (&'a str, f64)>) {
        self.towing.measure(joints);
    }

    /// The outline of the robot and its trailers, as they now stand.
    pub fn outline(&self) -> Footprint {
        self.towing.trailers.outline(&self.base.footprint, &self.towing.hitches)
    }

    /// Takes the still part of a scan; its tracks should follow.
    pub fn set_scan(&mut self, scan: StaticScan) {
        self.scan = scan;
    }

    /// Takes the tracks of a scan.
    pub fn set_tracks(&mut self, tracks: Tracks) {
        self.tracks = tracks;
    }

    /// Takes how likely the tracks are to be real. Without it, all are.
    pub fn set_probabilities(&mut self, probabilities: MoverProbabilities) {
        self.probabilities = probabilities;
    }

    /// Takes the velocity that odometry measures.
    pub fn set_velocity(&mut self, velocity: Velocity) {
        self.velocity_estimator.twist = Some(velocity);
    }

    /// True while the measured velocity disagrees with odometry's poses, so that the poses are used instead.
    pub fn distrusts_velocity(&self) -> bool {
        self.velocity_estimator.distrusts_twist
    }

    /// Returns a plan when a cycle is due, and a single stop when there is nothing to drive to.
    pub fn update(&mut self, localisation: &Localisation) -> Option<&LocalPlan> {
        let now = localisation.stamp;
        self.velocity_estimator.observe(&self.base, now, localisation.odom_from_base);
        self.towing.follow(localisation.odom_from_base);
        self.predictor.update(&self.tracks, localisation);
        let wait = if self.tracks.stamp == self.planned_for { MAX_CYCLE_PERIOD } else { MIN_CYCLE_PERIOD };
        if self.goal.is_some() && self.latency.since_last_command(now).is_some_and(|since| since < wait) {
            return None;
        }
        if self.cycle(localisation).is_none() {
            let hindrance = self.goal.map_or(self.plan.hindrance, |goal| {
                (goal.id, if self.has_fresh_inputs(now) { Hindrance::None } else { Hindrance::Blindness })
            });
            if self.plan.trajectory.is_empty() && self.plan.hindrance == hindrance {
                return None;
            }
            (self.plan.command, self.plan.hindrance) = (Velocity::ZERO, hindrance);
            self.plan.trajectory.clear();
        }
        self.plan.command = self.base.past_dead_band(self.plan.command);
        self.planned_for = self.tracks.stamp;
        self.latency.sent(now, self.plan.command);
        Some(&self.plan)
    }

    /// The newest decision.
    pub fn plan(&self) -> &LocalPlan {
        &self.plan
    }

    /// The best trajectory of each kind in the last cycle, in the odometry frame, and its probability of a
    /// collision over the accepted one.
    pub fn options(&self) -> Vec<(Vec<Point>, f64)> {
        if self.plan.trajectory.len() > 1 { self.planners.options() } else { Vec::new() }
    }

    fn has_fresh_inputs(&self, now: f64) -> bool {
        let is_fresh = |stamp: f64, limit: f64| (now - stamp).abs() <= limit;
        is_fresh(self.tracks.stamp, MAX_TRACKS_AGE)
            && self.grid.as_ref().is_some_and(|(stamp, _)| is_fresh(*stamp, MAX_GRID_AGE))
    }

    fn limit_speeds(&mut self, localisation: &Localisation) {
        let behind = localisation.odom_from_base * -Vector::x();
        if self.scan.rays.iter().any(|ray| ray.reach.dot(&behind) > REAR_BEAM_COSINE * ray.reach.norm()) {
            self.saw_behind = self.scan.stamp;
        }
        SpeedLimit::apply_all(self.speed_limits, &self.configured, &mut self.vehicle.robot);
        if (localisation.stamp - self.saw_behind).abs() > MAX_TRACKS_AGE {
            self.vehicle.robot.max_reverse_speed = self
                .vehicle
                .robot
                .max_reverse_speed
                .min(BLIND_REVERSE_SPEED.max(DEAD_BAND_FACTOR * self.vehicle.robot.min_speed));
        }
        self.planners.set_limits(&self.vehicle.robot);
    }

    /// Fills `self.plan`, unless something that it needs is missing or old.
    fn cycle(&mut self, localisation: &Localisation) -> Option<()> {
        let goal = self.goal.filter(|_| self.has_fresh_inputs(localisation.stamp))?;
        self.limit_speeds(localisation);
        let (_, grid) = self.grid.as_ref()?;
        let field_from_odom = grid.lattice().origin.inverse();
        let field_from = |frame| Some(field_from_odom * localisation.transform(Frame::Odom, frame)?);
        let target = field_from(goal.frame)? * goal.pose;
        let (delay, motion, velocity) =
            self.latency.look_ahead(localisation.stamp, self.velocity_estimator.velocity(&self.base));
        let (time, pose) =
            (localisation.stamp + delay, field_from_odom * localisation.odom_from_base * motion);

        let hitches = self.towing.trailers.towed(&self.towing.hitches, &motion);
        let start = VehicleState { time, pose, velocity, hitches };

        self.obstacles.rebuild(grid, &self.scan, &self.standing_bodies(&field_from_odom.inv_mul(&pose)));
        match goal.manner {
            Manner::Turn => return self.move_directly(&goal, field_from_odom, start, &target, None),
            Manner::Drive(speed) => {
                return self.move_directly(&goal, field_from_odom, start, &target, Some(speed));
            }
            Manner::Plan | Manner::Follow => {
                self.progress.advance(&self.vehicle.robot, &goal, pose, field_from)?
            }
        }

        let (end, ends_there) = (position(self.progress.ahead.last()?), self.progress.leads_to_goal);
        let (heading, off_goal) = if ends_there {
            (target.rotation, (position(&target) - end).norm())
        } else {
            (pose.rotation, 0.0)
        };
        if std::mem::take(&mut self.cost_to_go_is_stale) {
            self.waypoints.clear();
            self.waypoints.extend(self.progress.ahead.iter().map(position));
            self.cost_to_go.rebuild(&self.obstacles, grid, &self.waypoints);
        }
        let problem = Problem {
            field_from_odom,
            time,
            pose,
            velocity,
            hitches,
            route: &self.progress.ahead,
            predictor: &self.predictor,
            goal: Pose::from_parts(end.coords.into(), heading),
            tolerance: Tolerance {
                position: (goal.tolerance.position - off_goal).max(MIN_TOLERANCE),
                ..goal.tolerance
            },
            ends_there,
            reference_path: self.progress.reference_path(),
            obstacles: &self.obstacles,
            cost_to_go: &self.cost_to_go,
            tracks: &self.tracks,
            probabilities: &self.probabilities,
        };
        self.planners.plan(goal.manner, &problem, &self.vehicle, self.accepted_risk, &mut self.plan);
        self.plan.hindrance = (goal.id, self.people_in_the_way(&field_from_odom, &target));
        Some(())
    }

    /// The discs of those who stand. One that the robot at `pose` already touches shrinks, so that it can leave.
    fn standing_bodies(&self, pose: &Pose) -> Vec<(Point, f64)> {
        let stands = |track: &&Track| track.confirmed && track.velocity().norm() < STANDING_SPEED;
        let body = |track: &Track| {
            let gap = self.base.footprint.distance(pose.inverse_transform_point(&track.position()));
            (track.position(), track.radius.min(gap - MIN_BODY_GAP))
        };
        self.tracks.tracks.iter().filter(stands).map(body).collect()
    }

    /// Whether someone stands on the next metres of the route, or on a goal that those lead up to.
    fn people_in_the_way(&self, field_from_odom: &Pose, goal: &Pose) -> Hindrance {
        let ahead = &self.progress.ahead;
        let poses =
            || ahead.iter().take(IN_THE_WAY_POSES).chain((ahead.len() <= IN_THE_WAY_POSES).then_some(goal));
        let is_in_the_way = |track: &Track| {
            let place = field_from_odom * track.position();
            poses().any(|pose| {
                self.vehicle.robot.footprint.distance(pose.inverse_transform_point(&place))
                    < track.radius + IN_THE_WAY_GAP
            })
        };
        let mut people = self.tracks.tracks.iter().filter(|track| track.confirmed && !track.stationary);
        if people.any(is_in_the_way) { Hindrance::People } else { Hindrance::None }
    }

    /// Plans a turn on the spot, or a straight drive at `speed`. Poses are in the field frame.
    fn move_directly(
        &mut self,
        goal: &Goal,
        field_from_odom: Pose,
        start @ VehicleState { pose, .. }: VehicleState,
        target: &Pose,
        speed: Option<f64>,
    ) -> Option<()> {
        let (vehicle, command) =
            (&self.vehicle, direct_motion::command(&self.vehicle.robot, &pose.inv_mul(target), speed));
        let hindrance = match closes_on_someone(
            vehicle,
            &start,
            &self.tracks,
            &self.probabilities,
            &field_from_odom,
            command,
        ) {
            true => Hindrance::People,
            false
                if StoppingCheck::new(vehicle, &self.obstacles, start, direct_motion::MARGIN)
                    .allows(command) =>
            {
                Hindrance::None
            }
            false => Hindrance::Obstacle,
        };
        self.plan = LocalPlan {
            command: if hindrance == Hindrance::None { command } else { Velocity::ZERO },
            trajectory: vec![field_from_odom.inv_mul(&pose)],
            hindrance: (goal.id, hindrance),
        };
        Some(())
    }
}
