//! The local planning stage: it keeps the inputs, and decides when a [`cycle`] is due.

pub mod assessment;
mod blind_reversing;
mod cycle;
mod direct_motion;
mod doubt;
pub mod odometry_check;
mod parking;
mod people;
mod planners;
mod ramp;
mod route_progress;
pub mod speed_limit;
pub mod standstill;
mod steady_goal;
mod teleop;
mod velocity;
mod waiting;
mod workload;

use crate::collision::cost_masks::CostMasks;
use crate::collision::obstacle_field::ObstacleField;
use crate::local::planner::LocalPlan;
use crate::local::risk_mpc::Arithmetic;
use crate::model::goal::{Goal, Hindrance, Manner};
use crate::model::route::Route;
use crate::model::vehicle::Vehicle;
use crate::risk::company::Neighbour;
use crate::risk::coverage::Coverage;
use crate::risk::crowd::Crowd;
use crate::risk::prediction::Predictor;
use crate::risk::surroundings::EnclosureMemory;
use crate::search::cost_to_go::CostToGo;
use blind_reversing::BlindReversing;
use doubt::Doubt;
use odometry_check::{OdometryCheck, OdometryFault};
use parking::Parking;
use planners::Planners;
use route_progress::RouteProgress;
use sidestep_core::latency::LatencyEstimator;
use sidestep_core::{
    Comfort, Config, Footprint, Frame, Localisation, MoverProbabilities, OccupancyGrid, Point, Pose, Robot,
    StaticScan, Towing, Tracks, Velocity, position,
};
use speed_limit::SpeedLimit;
use standstill::Headway;
use steady_goal::SteadyGoal;
use teleop::Teleop;
use velocity::VelocityEstimator;
use waiting::Waiting;
use workload::Workload;

/// A cycle follows each scan, but no sooner than this many seconds after the last cycle.
const MIN_CYCLE_PERIOD: f64 = 0.04;
/// Without a new scan, a cycle runs this many seconds after the last.
const MAX_CYCLE_PERIOD: f64 = 0.13;
/// Tracks older than this many seconds stop the robot. A slow lidar with a late driver needs most of it; the guard
/// notices silence sooner.
const MAX_TRACKS_AGE: f64 = 1.0;
/// A local grid older than this many seconds stops the robot.
const MAX_GRID_AGE: f64 = 1.3;
/// Guided manoeuvres look ahead by up to this many metres for each m/s of top speed.
const LOOK_AHEAD_TIME: f64 = 1.2;
/// The bounds of that distance, m.
const LOOK_AHEAD_DISTANCES: [f64; 2] = [0.6, 1.5];

/// The poses of the route that are searched for speed zones: 25 m, enough for the fastest robot to brake.
const MAX_POSES_AHEAD: usize = 250;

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
    teleop: Teleop,
    cost_masks: CostMasks,
    progress: RouteProgress,
    grid: Option<(f64, OccupancyGrid)>,
    scan: StaticScan,
    tracks: Tracks,
    probabilities: MoverProbabilities,
    velocity_estimator: VelocityEstimator,
    odometry_check: OdometryCheck,
    /// The stamp of the last scan that odometry was checked by, and what was found and not yet taken.
    odometry_verdict: (f64, Option<OdometryFault>),
    blind_reversing: BlindReversing,
    comfort: Comfort,
    doubt: Doubt,
    enclosure: EnclosureMemory,
    company: Vec<Neighbour>,
    steady_goal: SteadyGoal,
    parking: Parking,
    waiting: Waiting,
    headway: Headway,
    workload: Workload,
    /// Before it was raised past the dead band.
    last_command: Velocity,
    /// Of the last cycle.
    odom_from_field: Pose,
    /// When its command takes effect.
    start_time: f64,
    latency: LatencyEstimator,
    /// The stamp of the tracks that the last cycle used.
    planned_for: f64,
    obstacles: ObstacleField,
    obstacles_are_stale: bool,
    cost_to_go: CostToGo,
    cost_to_go_is_stale: bool,
    predictor: Predictor,
    coverage: Coverage,
    crowd: Crowd,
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
        let look_ahead = (LOOK_AHEAD_TIME * config.robot.max_speed)
            .clamp(LOOK_AHEAD_DISTANCES[0], LOOK_AHEAD_DISTANCES[1]);
        Self {
            vehicle: Vehicle::new(&config.robot, &config.trailers),
            towing: Towing::new(&config.trailers),
            base: config.robot.clone(),
            configured: config.robot.clone(),
            speed_limits: Default::default(),
            goal: None,
            teleop: Teleop::default(),
            cost_masks: CostMasks::default(),
            progress: RouteProgress::default(),
            grid: None,
            scan: StaticScan::default(),
            tracks: Tracks { stamp: f64::NEG_INFINITY, ..Tracks::default() },
            probabilities: MoverProbabilities::default(),
            velocity_estimator: VelocityEstimator::default(),
            odometry_check: OdometryCheck::default(),
            odometry_verdict: (f64::NEG_INFINITY, None),
            blind_reversing: BlindReversing::default(),
            comfort: config.comfort,
            doubt: Doubt::default(),
            enclosure: EnclosureMemory::default(),
            company: Vec::new(),
            steady_goal: SteadyGoal::default(),
            parking: Parking::default(),
            waiting: Waiting::new(&config.robot.footprint, config.comfort.side.sign()),
            headway: Headway::default(),
            workload: Workload::default(),
            last_command: Velocity::ZERO,
            odom_from_field: Pose::identity(),
            start_time: 0.0,
            latency: LatencyEstimator::new(&config.robot),
            planned_for: f64::NEG_INFINITY,
            obstacles: ObstacleField::default(),
            obstacles_are_stale: true,
            cost_to_go: CostToGo::new(&config.robot.footprint, look_ahead),
            cost_to_go_is_stale: true,
            predictor: Predictor::new(config),
            coverage: Coverage::default(),
            crowd: Crowd::default(),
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
        if goal.map(|goal| goal.pose) != self.goal.map(|goal| goal.pose) {
            (self.steady_goal, self.parking, self.doubt) = Default::default();
            self.waiting.clear();
        }
        if goal.map(|goal| goal.id) != self.goal.map(|goal| goal.id) {
            self.headway = Headway::default();
        }
        self.progress.note_goal(std::mem::replace(&mut self.goal, goal), goal);
    }

    /// Takes the velocity that someone asks for by hand. It counts while there is no goal, and must keep coming.
    #[doc(hidden)]
    pub fn set_teleop(&mut self, wanted: Velocity) {
        self.teleop = Teleop::new(wanted);
    }

    /// The masks whose grey floor the robot keeps off.
    #[doc(hidden)]
    pub fn cost_masks_mut(&mut self) -> &mut CostMasks {
        &mut self.cost_masks
    }

    /// Takes the global planner's answer, or the navigator's path.
    pub fn set_route(&mut self, route: Route) {
        // Otherwise it can wait for the next grid.
        self.cost_to_go_is_stale |= self.progress.set_route(route);
    }

    /// Takes the mapper's local grid.
    pub fn set_grid(&mut self, stamp: f64, grid: OccupancyGrid) {
        self.grid = Some((stamp, grid)).filter(|(_, grid)| !grid.cells().is_empty());
        (self.obstacles_are_stale, self.cost_to_go_is_stale) = (true, true);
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
        (self.scan, self.obstacles_are_stale) = (scan, true);
    }

    /// Takes the tracks of a scan.
    pub fn set_tracks(&mut self, tracks: Tracks) {
        (self.tracks, self.obstacles_are_stale) = (tracks, true);
    }

    /// Takes how likely the tracks are to be real. Without it, all are.
    pub fn set_probabilities(&mut self, probabilities: MoverProbabilities) {
        self.probabilities = probabilities;
    }

    /// Takes the velocity that odometry measures.
    pub fn set_velocity(&mut self, velocity: Velocity) {
        self.velocity_estimator.twist = Some(velocity);
    }

    /// Takes the share of the time since the last cycle for which the planner's thread ran or waited for the processor.
    #[doc(hidden)]
    pub fn set_load(&mut self, load: f64) {
        self.workload.note(load);
    }

    /// True while it samples less and drives more slowly, because of that load.
    #[doc(hidden)]
    pub fn is_overloaded(&self) -> bool {
        self.workload.is_overloaded()
    }

    /// True while the measured velocity disagrees with odometry's poses, so that the poses are used instead.
    pub fn distrusts_velocity(&self) -> bool {
        self.velocity_estimator.distrusts_twist
    }

    /// Once, when odometry has been found wrong while the robot had a goal.
    #[doc(hidden)]
    pub fn take_odometry_fault(&mut self) -> Option<OdometryFault> {
        self.odometry_verdict.1.take()
    }

    /// The places that the robot will soon pass, in the odometry frame, each with its distance along the way: those of
    /// the newest plan, and those of the route.
    #[doc(hidden)]
    pub fn way_ahead(&self) -> impl Iterator<Item = (f64, Point)> {
        let odom_from_field = self.odom_from_field;
        let planned = along(self.plan.trajectory.iter().map(position));
        let route = along(self.progress.ahead.iter().map(move |pose| odom_from_field * position(pose)));
        planned.chain(route.take(MAX_POSES_AHEAD)).filter(|_| self.goal.is_some())
    }

    /// Whether it has a goal, is driven by hand, or is still braking after either.
    #[doc(hidden)]
    pub fn is_driving(&self) -> bool {
        self.goal.is_some() || self.teleop.wanted().is_some() || !self.last_command.is_zero()
    }

    /// Returns a plan when a cycle is due. With nothing to drive to it brakes gently, and then sends a single stop.
    pub fn update(&mut self, localisation: &Localisation) -> Option<&LocalPlan> {
        let now = localisation.stamp;
        self.velocity_estimator.observe(&self.base, now, localisation.odom_from_base);
        self.check_odometry(localisation);
        self.progress.set_time(now);
        self.teleop.set_time(now);
        self.headway.observe(now, &localisation.odom_from_base);
        self.towing.follow(localisation.odom_from_base);
        self.predictor.update(&self.tracks, localisation);
        self.coverage.update(
            &self.tracks,
            localisation.odom_from_base.translation.vector.into(),
            &self.predictor,
        );
        let wait = if self.tracks.stamp == self.planned_for { MAX_CYCLE_PERIOD } else { MIN_CYCLE_PERIOD };
        if self.is_driving() && self.latency.since_last_command(now).is_some_and(|since| since < wait) {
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
        self.last_command =
            speed_limit::without_overshoot(self.plan.command, self.last_command, &self.vehicle.robot);
        self.plan.command = self.base.past_dead_band(self.last_command);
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
        if self.plan.trajectory.len() > 1 { self.planners.newest().options() } else { Vec::new() }
    }

    fn has_fresh_tracks(&self, now: f64) -> bool {
        (now - self.tracks.stamp).abs() <= MAX_TRACKS_AGE
    }

    fn has_fresh_inputs(&self, now: f64) -> bool {
        self.has_fresh_tracks(now)
            && self.grid.as_ref().is_some_and(|(stamp, _)| (now - stamp).abs() <= MAX_GRID_AGE)
    }

    fn check_odometry(&mut self, localisation: &Localisation) {
        if self.goal.is_none() || !self.has_fresh_inputs(localisation.stamp) {
            self.odometry_check = OdometryCheck::default();
            return;
        }
        self.odometry_check.follow(
            &self.base,
            localisation.stamp,
            localisation.odom_from_base,
            self.plan.command,
        );
        let (judged, fault) = &mut self.odometry_verdict;
        if std::mem::replace(judged, self.scan.stamp) != self.scan.stamp {
            *fault = self.odometry_check.judge(&self.scan).or(*fault);
        }
    }

    fn limit_speeds(&mut self, localisation: &Localisation) {
        let robot = &mut self.vehicle.robot;
        let [of_user, of_zone] = self.speed_limits;
        SpeedLimit::apply_all(
            [of_user, of_zone, SpeedLimit::Share(self.workload.capacity())],
            &self.configured,
            robot,
        );
        let is_ordered =
            self.goal.map_or(self.teleop.wanted().is_some(), |goal| matches!(goal.manner, Manner::Drive(_)));
        self.blind_reversing.limit(
            localisation.stamp,
            localisation.odom_from_base,
            &self.scan,
            is_ordered,
            robot,
        );
        self.odometry_check.limit(robot);
        if !self.comfort.drives_backwards && !is_ordered {
            robot.max_reverse_speed = 0.0;
        }
        self.planners.set_limits(robot);
    }
}

/// Each place with its distance along the line through all.
fn along(places: impl Iterator<Item = Point>) -> impl Iterator<Item = (f64, Point)> {
    places.scan(None, |last: &mut Option<(f64, Point)>, place| {
        *last = Some((last.map_or(0.0, |(distance, before)| distance + (place - before).norm()), place));
        *last
    })
}
