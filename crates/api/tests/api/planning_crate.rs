//! The public items of `sidestep-planning`.

use crate::AutoTraits;
use nalgebra::{Isometry3, Matrix3};
use sidestep_core::{
    Cell, Config, Footprint, Frame, Gaussian, Grid, Lattice, Localisation, OccupancyGrid, Point, Pose,
    RiskTreatment, Scan, StaticScan, Tolerance, Tracks, Vector, Velocity,
};
use sidestep_planning::{
    Arc, Arithmetic, Failure, GlobalPlanner, Goal, Guard, Hindrance, Input, LocalPlan, LocalPlanner,
    MAX_WAYPOINTS, Manner, Navigator, NoPath, Progress, Route, Router, ShortestPaths, SpeedLimit, Task,
    hybrid, poses_along,
};
use std::fmt::{Debug, Display};
use std::hash::Hash;

fn free_items() {
    let _: fn(Pose, &[Arc], f64) -> Vec<Pose> = poses_along;
    const _: usize = MAX_WAYPOINTS;
}

fn hybrid_belief_api(value: hybrid::Belief) {
    implements!(hybrid::Belief: Clone + Copy + Debug + AutoTraits);
    let hybrid::Belief { pose, covariance, time } = value;
    let _: (Pose, Matrix3<f64>, f64) = (pose, covariance, time);
    let _: fn(&hybrid::Belief, &hybrid::Step) -> hybrid::Belief = hybrid::Belief::after;
    let _: fn(&hybrid::Belief, Point) -> Gaussian = hybrid::Belief::of_point;
}

fn hybrid_motion_noise_api(value: hybrid::MotionNoise) {
    implements!(hybrid::MotionNoise: Clone + Copy + Debug + AutoTraits);
    let hybrid::MotionNoise { speed, variances, correction_time } = value;
    let _: (f64, [f64; 2], f64) = (speed, variances, correction_time);
    let _: fn(&hybrid::MotionNoise, Arc) -> hybrid::Step = hybrid::MotionNoise::step;
}

fn hybrid_step_api(value: hybrid::Step) {
    implements!(hybrid::Step: Clone + Copy + Debug + AutoTraits);
    let hybrid::Step { arc, .. } = value;
    let _: Arc = arc;
}

fn hybrid_gears_api(value: hybrid::Gears) {
    implements!(hybrid::Gears: Clone + Copy + Debug + AutoTraits);
    let hybrid::Gears { forward, reverse, switch } = value;
    let _: (f64, f64, f64) = (forward, reverse, switch);
}

fn hybrid_model_api() {
    implements!(hybrid::Model<'static>: Clone + Copy + Debug + AutoTraits);
    fn new<'a>(
        rules: hybrid::Rules,
        shape: &'a hybrid::Shape,
        obstacles: &'a [hybrid::Obstacle],
    ) -> hybrid::Model<'a> {
        hybrid::Model::new(rules, shape, obstacles)
    }
    fn start<'a>(this: &hybrid::Model<'a>, belief: hybrid::Belief, gear: f64) -> hybrid::State {
        hybrid::Model::start(this, belief, gear)
    }
    fn advance<'a>(
        this: &hybrid::Model<'a>,
        from: &hybrid::State,
        step: &hybrid::Step,
    ) -> Option<hybrid::State> {
        hybrid::Model::advance(this, from, step)
    }
    fn risk<'a>(this: &hybrid::Model<'a>, belief: &hybrid::Belief) -> f64 {
        hybrid::Model::risk(this, belief)
    }
}

fn hybrid_rules_api(value: hybrid::Rules) {
    implements!(hybrid::Rules: Clone + Copy + Debug + AutoTraits);
    let hybrid::Rules { gears, noise, step_length, treatment, bound, gain } = value;
    let _: hybrid::Gears = gears;
    let _: hybrid::MotionNoise = noise;
    let _: f64 = step_length;
    let _: RiskTreatment = treatment;
    let _: f64 = bound;
    let _: f64 = gain;
}

fn hybrid_state_api(value: hybrid::State) {
    implements!(hybrid::State: Clone + Copy + Debug + AutoTraits);
    let hybrid::State { belief, gear, cost, .. } = value;
    let _: (hybrid::Belief, f64, f64) = (belief, gear, cost);
}

fn hybrid_obstacle_api() {
    implements!(hybrid::Obstacle: Clone + Debug + AutoTraits);
    let _: fn(&[Vector], Vec<Gaussian>, f64) -> hybrid::Obstacle = hybrid::Obstacle::polygon;
}

fn hybrid_shape_api() {
    implements!(hybrid::Shape: Clone + Debug + AutoTraits);
    let _: fn(&Footprint) -> hybrid::Shape = hybrid::Shape::new;
}

fn hybrid_lattice_api(value: hybrid::Lattice) {
    implements!(hybrid::Lattice: Clone + Copy + Debug + AutoTraits);
    let hybrid::Lattice { radius, cell, headings, greed, inches } = value;
    let _: f64 = radius;
    let _: f64 = cell;
    let _: u8 = headings;
    let _: f64 = greed;
    let _: bool = inches;
}

fn hybrid_target_api(value: hybrid::Target) {
    implements!(hybrid::Target: Clone + Copy + Debug + AutoTraits);
    let hybrid::Target { pose, tolerance } = value;
    let _: (Pose, Tolerance) = (pose, tolerance);
}

fn hybrid_found_api(value: hybrid::Found) {
    implements!(hybrid::Found: Clone + Debug + AutoTraits);
    let hybrid::Found { steps, expansions } = value;
    let _: (Vec<Arc>, usize) = (steps, expansions);
}

fn hybrid_query_api<'a>(value: hybrid::Query<'a>) {
    implements!(hybrid::Query<'static>: Clone + Copy + Debug + AutoTraits);
    let hybrid::Query { model, lattice, start, target, budget } = value;
    let _: hybrid::Model<'a> = model;
    let _: hybrid::Lattice = lattice;
    let _: hybrid::State = start;
    let _: hybrid::Target = target;
    let _: usize = budget;
    let _: fn(&hybrid::Query<'a>, Lattice) -> Result<hybrid::Found, NoPath> = hybrid::Query::solve_within;
}

fn arc_api(value: Arc) {
    implements!(Arc: Clone + Copy + Debug + Default + PartialEq + AutoTraits);
    let Arc { curvature, length } = value;
    let _: (f64, f64) = (curvature, length);
    let _: fn(&Pose, &Pose) -> Arc = Arc::between;
    let _: fn(&Arc) -> Pose = Arc::motion;
    let _: fn(Arc) -> Arc = Arc::retraced;
    let _: fn(Arc, f64) -> Arc = Arc::scaled;
    let _: fn(Arc, f64) -> (Arc, usize) = Arc::divided;
}

fn global_planner_api() {
    implements!(GlobalPlanner: Debug + Send + Sync + Unpin);
    let _: fn(&Config) -> GlobalPlanner = GlobalPlanner::new;
    let _: fn(&mut GlobalPlanner, Frame, OccupancyGrid) = GlobalPlanner::set_grid;
    let _: fn(&mut GlobalPlanner, Tracks) = GlobalPlanner::set_tracks;
    let _: fn(&mut GlobalPlanner, Option<Goal>) = GlobalPlanner::set_goal;
    let _: for<'s> fn(&'s mut GlobalPlanner, &Localisation) -> Option<&'s Route> = GlobalPlanner::update;
}

fn no_path_api(value: NoPath) {
    implements!(NoPath: Clone + Copy + Debug + PartialEq + Eq + std::error::Error + Display + AutoTraits);
    match value {
        NoPath::StartOutside => {}
        NoPath::GoalOutside => {}
        NoPath::BlockedStart => {}
        NoPath::BlockedGoal => {}
        NoPath::Unreachable => {}
        NoPath::Exhausted => {}
        NoPath::TooFar => {}
    }
    const {
        assert!(NoPath::StartOutside as u8 == 0);
        assert!(NoPath::GoalOutside as u8 == 1);
        assert!(NoPath::BlockedStart as u8 == 2);
        assert!(NoPath::BlockedGoal as u8 == 3);
        assert!(NoPath::Unreachable as u8 == 4);
        assert!(NoPath::Exhausted as u8 == 5);
        assert!(NoPath::TooFar as u8 == 6);
    }
    const _: [NoPath; 7] = NoPath::ALL;
    implements!(Failure: From<NoPath>);
}

fn router_api() {
    implements!(Router: Debug + Send + Sync + Unpin);
    let _: fn(&Config) -> Router = Router::new;
    let _: fn(&mut Router, &OccupancyGrid) = Router::set_map;
    let _: fn(&mut Router, Pose, Pose) -> Result<Vec<Pose>, NoPath> = Router::plan;
    let _: fn(&Router, &[Pose]) -> Vec<Gaussian> = Router::spread_along;
    fn plan_through(
        this: &mut Router,
        grid: &OccupancyGrid,
        poses: &[Pose],
        is_wanted: impl Fn() -> bool,
    ) -> Result<Vec<Pose>, NoPath> {
        Router::plan_through(this, grid, poses, is_wanted)
    }
}

fn shortest_paths_api() {
    implements!(ShortestPaths: Debug + AutoTraits);
    let _: fn(&Grid<bool>) -> ShortestPaths = ShortestPaths::new;
    let _: fn(&mut ShortestPaths, Cell, Cell) -> Option<f64> = ShortestPaths::length;
}

fn goal_api(value: Goal) {
    implements!(Goal: Clone + Copy + Debug + PartialEq + AutoTraits);
    let Goal { id, frame, pose, tolerance, manner } = value;
    let _: u64 = id;
    let _: Frame = frame;
    let _: Pose = pose;
    let _: Tolerance = tolerance;
    let _: Manner = manner;
}

fn hindrance_api(value: Hindrance) {
    implements!(Hindrance: Clone + Copy + Debug + Default + PartialEq + Eq + AutoTraits);
    match value {
        Hindrance::None => {}
        Hindrance::People => {}
        Hindrance::Obstacle => {}
        Hindrance::Blindness => {}
    }
    const {
        assert!(Hindrance::None as u8 == 0);
        assert!(Hindrance::People as u8 == 1);
        assert!(Hindrance::Obstacle as u8 == 2);
        assert!(Hindrance::Blindness as u8 == 3);
    }
}

fn manner_api(value: Manner) {
    implements!(Manner: Clone + Copy + Debug + PartialEq + AutoTraits);
    match value {
        Manner::Plan => {}
        Manner::Follow => {}
        Manner::Turn => {}
        Manner::Drive(field0) => {
            let _: f64 = field0;
        }
    }
}

fn guard_api() {
    implements!(Guard: Debug + AutoTraits);
    let _: fn(&Config, usize) -> Guard = Guard::new;
    let _: fn(&mut Guard, Input, f64) = Guard::heard;
    let _: fn(&mut Guard, usize, &Scan, &Isometry3<f64>) = Guard::set_scan;
    let _: fn(&mut Guard, f64, Velocity) = Guard::set_command;
    let _: fn(&mut Guard, bool) = Guard::set_heard_by_base;
    let _: fn(&Guard) -> bool = Guard::is_heard_by_base;
    let _: fn(&Guard) -> bool = Guard::is_blocked;
    let _: fn(&mut Guard, f64) = Guard::reckon;
    let _: fn(&mut Guard, f64, f64) -> Option<Velocity> = Guard::update;
    fn stale_inputs(this: &Guard, now: f64, steady: f64) -> impl Iterator<Item = Input> {
        Guard::stale_inputs(this, now, steady)
    }
}

fn input_api(value: Input) {
    implements!(Input: Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash + AutoTraits);
    match value {
        Input::Scan(field0) => {
            let _: usize = field0;
        }
        Input::Odometry => {}
        Input::Command => {}
        Input::Node(field0) => {
            let _: usize = field0;
        }
    }
    let _: fn(Input) -> f64 = Input::timeout;
}

fn arithmetic_api(value: Arithmetic) {
    implements!(Arithmetic: Clone + Copy + Debug + PartialEq + Eq + AutoTraits);
    match value {
        Arithmetic::Simd => {}
        Arithmetic::Reference => {}
    }
    const {
        assert!(Arithmetic::Simd as u8 == 0);
        assert!(Arithmetic::Reference as u8 == 1);
    }
}

fn local_plan_api(value: LocalPlan) {
    implements!(LocalPlan: Clone + Debug + Default + AutoTraits);
    let LocalPlan { command, trajectory, hindrance } = value;
    let _: (Velocity, Vec<Pose>, (u64, Hindrance)) = (command, trajectory, hindrance);
}

fn local_planner_api() {
    implements!(LocalPlanner: Debug + Send + Sync + Unpin);
    let _: fn(&Config, u64) -> LocalPlanner = LocalPlanner::new;
    let _: fn(&Config, u64, Arithmetic) -> LocalPlanner = LocalPlanner::with_arithmetic;
    let _: fn(&mut LocalPlanner, &Config) = LocalPlanner::reconfigure;
    let _: fn(&mut LocalPlanner, SpeedLimit) = LocalPlanner::set_speed_limit;
    let _: fn(&mut LocalPlanner, SpeedLimit) = LocalPlanner::set_zone_limit;
    let _: fn(&mut LocalPlanner, Option<Goal>) = LocalPlanner::set_goal;
    let _: fn(&mut LocalPlanner, Route) = LocalPlanner::set_route;
    let _: fn(&mut LocalPlanner, f64, OccupancyGrid) = LocalPlanner::set_grid;
    let _: fn(&mut LocalPlanner, Frame, &OccupancyGrid) = LocalPlanner::set_global_grid;
    let _: fn(&LocalPlanner) -> Footprint = LocalPlanner::outline;
    let _: fn(&mut LocalPlanner, StaticScan) = LocalPlanner::set_scan;
    let _: fn(&mut LocalPlanner, Tracks) = LocalPlanner::set_tracks;
    let _: fn(&mut LocalPlanner, Velocity) = LocalPlanner::set_velocity;
    let _: fn(&LocalPlanner) -> bool = LocalPlanner::distrusts_velocity;
    let _: for<'s> fn(&'s mut LocalPlanner, &Localisation) -> Option<&'s LocalPlan> = LocalPlanner::update;
    let _: fn(&LocalPlanner) -> &LocalPlan = LocalPlanner::plan;
    let _: fn(&LocalPlanner) -> Vec<(Vec<Point>, f64)> = LocalPlanner::options;
    fn set_joints<'a>(this: &mut LocalPlanner, joints: impl IntoIterator<Item = (&'a str, f64)>) {
        LocalPlanner::set_joints(this, joints)
    }
}

fn speed_limit_api(value: SpeedLimit) {
    implements!(SpeedLimit: Clone + Copy + Debug + Default + PartialEq + AutoTraits);
    match value {
        SpeedLimit::None => {}
        SpeedLimit::Share(field0) => {
            let _: f64 = field0;
        }
        SpeedLimit::Absolute(field0) => {
            let _: f64 = field0;
        }
    }
}

fn failure_api(value: Failure) {
    implements!(Failure: Clone + Debug + PartialEq + std::error::Error + Display + From<NoPath> + AutoTraits);
    match value {
        Failure::Invalid(field0) => {
            let _: String = field0;
        }
        Failure::UnknownFrame(field0) => {
            let _: String = field0;
        }
        Failure::NoPath(field0) => {
            let _: NoPath = field0;
        }
        Failure::Stuck(field0) => {
            let _: f64 = field0;
        }
        Failure::People(field0) => {
            let _: f64 = field0;
        }
        Failure::Lost(field0) => {
            let _: f64 = field0;
        }
        Failure::ClockReset => {}
        Failure::CollisionAhead => {}
        Failure::Timeout => {}
    }
}

fn navigator_api() {
    implements!(Navigator: Debug + AutoTraits);
    let _: fn(&Config, u64) -> Navigator = Navigator::new;
    let _: fn(&mut Navigator, Tolerance) = Navigator::set_tolerance;
    let _: fn(&mut Navigator, Task) -> Result<(), Failure> = Navigator::start;
    let _: fn(&mut Navigator) = Navigator::stop;
    let _: fn(&mut Navigator, bool) = Navigator::set_paused;
    let _: fn(&mut Navigator, &Route) = Navigator::set_route;
    let _: fn(&mut Navigator, u64, Hindrance) = Navigator::set_hindrance;
    let _: fn(&mut Navigator, bool) = Navigator::set_held;
    let _: fn(&Navigator) -> bool = Navigator::is_timed;
    let _: fn(&Navigator) -> Option<Goal> = Navigator::goal;
    let _: fn(&mut Navigator) -> Option<Route> = Navigator::take_route;
    let _: fn(&mut Navigator) -> bool = Navigator::take_clearing;
    let _: fn(&Navigator) -> &Progress = Navigator::progress;
    let _: fn(&mut Navigator, &Localisation) -> Option<Result<(), Failure>> = Navigator::update;
}

fn progress_api(value: Progress) {
    implements!(Progress: Clone + Debug + Default + PartialEq + AutoTraits);
    let Progress { elapsed, speed, remaining, travelled, recoveries, waypoint, missed } = value;
    let _: f64 = elapsed;
    let _: f64 = speed;
    let _: f64 = remaining;
    let _: f64 = travelled;
    let _: u16 = recoveries;
    let _: usize = waypoint;
    let _: Vec<(usize, Failure)> = missed;
}

fn task_api(value: Task) {
    implements!(Task: Clone + Debug + PartialEq + AutoTraits);
    match value {
        Task::Through { frame, poses } => {
            let _: (Frame, Vec<Pose>) = (frame, poses);
        }
        Task::Waypoints { frame, poses, first, loops } => {
            let _: (Frame, Vec<Pose>, usize, u32) = (frame, poses, first, loops);
        }
        Task::Follow { frame, poses } => {
            let _: (Frame, Vec<Pose>) = (frame, poses);
        }
        Task::Spin { angle, allowance } => {
            let _: (f64, f64) = (angle, allowance);
        }
        Task::Drive { distance, speed, allowance } => {
            let _: (f64, f64, f64) = (distance, speed, allowance);
        }
        Task::Wait { time } => {
            let _: f64 = time;
        }
    }
    let _: fn(&Task) -> Option<(Frame, &[Pose])> = Task::poses;
}

fn route_api(value: Route) {
    implements!(Route: Clone + Debug + PartialEq + AutoTraits);
    let Route { goal_id, frame, poses, obstruction } = value;
    let _: (u64, Frame, Vec<Pose>, Option<NoPath>) = (goal_id, frame, poses, obstruction);
}
