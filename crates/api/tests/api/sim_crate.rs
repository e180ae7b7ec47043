//! The public items of `sidestep-sim`.

use crate::AutoTraits;
use rand::Rng;
use sidestep_core::files::FileError;
use sidestep_core::{
    Config, Footprint, Gaussian, OccupancyGrid, Point, Pose, Robot, Scan, Tracks, Trailers, Vector, Velocity,
};
use sidestep_planning::{Failure, Task};
use sidestep_sim::{
    Animation, Bounds, Disc, Driver, Fault, Fleet, Lidar, Outcome, Person, PlanPicture, Prediction, Report,
    Scenario, Scene, Scenery, Stack, Walk, World, example_config,
};
use std::fmt::{Debug, Display};
use std::ops::Range;
use std::path::Path;

fn free_items() {
    let _: fn() -> Config = example_config;
    fn run(scenario: &Scenario, config: &Config, seed: u64, watch: impl FnMut(&Scene<'_>)) -> Report {
        sidestep_sim::run(scenario, config, seed, watch)
    }
    fn run_with(
        scenario: &Scenario,
        config: &Config,
        prediction: Prediction,
        seed: u64,
        watch: impl FnMut(&Scene<'_>),
    ) -> Report {
        sidestep_sim::run_with(scenario, config, prediction, seed, watch)
    }
}

fn driver_api(value: Driver) {
    implements!(Driver: Send + Sync + Unpin);
    let Driver { stack, .. } = value;
    let _: Stack = stack;
    let _: fn(&Config, &Scenario, Prediction, u64) -> Driver = Driver::new;
    let _: fn(&mut Driver, &mut World) -> Option<Outcome> = Driver::step;
}

fn outcome_api(value: Outcome) {
    implements!(Outcome: Clone + Debug + PartialEq + Eq + Display + AutoTraits);
    match value {
        Outcome::Success => {}
        Outcome::Hit => {}
        Outcome::WasHit => {}
        Outcome::Timeout => {}
        Outcome::GaveUp(field0) => {
            let _: String = field0;
        }
    }
    fn of_all(outcomes: impl IntoIterator<Item = Option<Outcome>>) -> Option<Outcome> {
        Outcome::of_all(outcomes)
    }
}

fn report_api(value: Report) {
    implements!(Report: Clone + Debug + PartialEq + AutoTraits);
    let Report { outcome, time, clearance, distance } = value;
    let _: (Outcome, f64, f64, f64) = (outcome, time, clearance, distance);
}

fn fault_api(value: Fault) {
    implements!(Fault: Clone + Copy + Debug + PartialEq + Eq + AutoTraits);
    match value {
        Fault::ScanOutage => {}
        Fault::OdometryOutage => {}
        Fault::ZeroTwist => {}
        Fault::ZeroForNoReturn => {}
        Fault::NanSpeckle => {}
        Fault::Dust => {}
        Fault::VaryingLength => {}
        Fault::OldStamps => {}
    }
    const {
        assert!(Fault::ScanOutage as u8 == 0);
        assert!(Fault::OdometryOutage as u8 == 1);
        assert!(Fault::ZeroTwist as u8 == 2);
        assert!(Fault::ZeroForNoReturn as u8 == 3);
        assert!(Fault::NanSpeckle as u8 == 4);
        assert!(Fault::Dust as u8 == 5);
        assert!(Fault::VaryingLength as u8 == 6);
        assert!(Fault::OldStamps as u8 == 7);
    }
    fn draw(until: f64, random: &mut impl Rng) -> Vec<(Range<f64>, Fault)> {
        Fault::draw(until, random)
    }
}

fn fleet_api(value: Fleet) {
    implements!(Fleet: Debug + AutoTraits);
    let Fleet { worlds } = value;
    let _: Vec<World> = worlds;
    let _: fn(&Scenario, &Robot, u64) -> Fleet = Fleet::new;
    let _: fn(&mut Fleet) = Fleet::step;
}

fn lidar_api(value: Lidar) {
    implements!(Lidar: Clone + Debug + PartialEq + Default + AutoTraits);
    let Lidar { beams, field_of_view, min_range, range, rate, noise, sees_legs, mount } = value;
    let _: usize = beams;
    let _: f64 = field_of_view;
    let _: f64 = min_range;
    let _: f64 = range;
    let _: f64 = rate;
    let _: f64 = noise;
    let _: bool = sees_legs;
    let _: Pose = mount;
}

fn person_api(value: Person) {
    implements!(Person: Clone + Copy + Debug + AutoTraits);
    let Person { id, body, velocity } = value;
    let _: (usize, Disc, Vector) = (id, body, velocity);
}

fn walk_api(value: Walk) {
    implements!(Walk: Clone + Debug + PartialEq + AutoTraits);
    let Walk { waypoints, radius, reacts } = value;
    let _: (Vec<(f64, Point)>, f64, bool) = (waypoints, radius, reacts);
    let _: fn(&Walk, f64) -> Option<Point> = Walk::at;
}

fn animation_api() {
    implements!(Animation: Send + Sync + Unpin);
    let _: fn(&Path, Bounds) -> Result<Animation, FileError> = Animation::create;
    let _: fn(&mut Animation, Point) = Animation::centre_on;
    let _: fn(&mut Animation, &Scene<'_>) = Animation::add;
    let _: fn(Animation) -> Result<(), FileError> = Animation::finish;
}

fn bounds_api() {
    implements!(Bounds: Clone + Copy + Debug + AutoTraits);
    fn around(points: impl IntoIterator<Item = Point>, margin: f64) -> Bounds {
        Bounds::around(points, margin)
    }
}

fn plan_picture_api<'a>(value: PlanPicture<'a>) {
    implements!(PlanPicture<'static>: Clone + Copy + Debug + AutoTraits);
    let PlanPicture { map, polygons, footprint, ends, path, spread } = value;
    let _: Option<&'a OccupancyGrid> = map;
    let _: &'a [Vec<Point>] = polygons;
    let _: &'a Footprint = footprint;
    let _: [Pose; 2] = ends;
    let _: &'a [Pose] = path;
    let _: &'a [Gaussian] = spread;
    let _: fn(&PlanPicture<'a>, &Path) -> Result<(), FileError> = PlanPicture::save;
}

fn scene_api<'a>(value: Scene<'a>) {
    implements!(Scene<'static>: Clone + Copy + Debug + Default + AutoTraits);
    let Scene {
        scenery,
        people,
        others,
        robot,
        picture_from_odom,
        grid,
        returns,
        tracks,
        route,
        trajectory,
        goal,
    } = value;
    let _: Option<&'a Scenery> = scenery;
    let _: &'a [Person] = people;
    let _: &'a [Disc] = others;
    let _: Option<(&'a Footprint, Pose)> = robot;
    let _: Pose = picture_from_odom;
    let _: Option<&'a OccupancyGrid> = grid;
    let _: &'a [Point] = returns;
    let _: Option<&'a Tracks> = tracks;
    let _: &'a [Pose] = route;
    let _: &'a [Pose] = trajectory;
    let _: Option<Pose> = goal;
}

fn scenario_api(value: Scenario) {
    implements!(Scenario: Clone + Debug + Default + PartialEq + AutoTraits);
    let Scenario {
        start,
        goal,
        task,
        other_robots,
        finish_radius,
        time_limit,
        scenery,
        walks,
        lidar,
        faults,
        odometry_drift,
        command_delay,
    } = value;
    let _: Pose = start;
    let _: Pose = goal;
    let _: Option<Task> = task;
    let _: Vec<[Pose; 2]> = other_robots;
    let _: Option<f64> = finish_radius;
    let _: f64 = time_limit;
    let _: Scenery = scenery;
    let _: Vec<Walk> = walks;
    let _: Lidar = lidar;
    let _: Vec<(Range<f64>, Fault)> = faults;
    let _: f64 = odometry_drift;
    let _: f64 = command_delay;
    let _: fn(&Path, u64) -> Result<Scenario, FileError> = Scenario::load;
    let _: fn(&Path, u64, Option<f64>) -> Result<Scenario, FileError> = Scenario::load_lasting;
    let _: fn(&Scenario) -> Bounds = Scenario::bounds;
}

fn disc_api(value: Disc) {
    implements!(Disc: Clone + Copy + Debug + PartialEq + AutoTraits);
    let Disc { centre, radius } = value;
    let _: (Point, f64) = (centre, radius);
}

fn scenery_api(value: Scenery) {
    implements!(Scenery: Clone + Debug + Default + PartialEq + AutoTraits);
    let Scenery { walls, posts } = value;
    let _: (Vec<[Point; 2]>, Vec<Disc>) = (walls, posts);
}

fn prediction_api(value: Prediction) {
    implements!(Prediction: Clone + Copy + Debug + PartialEq + Eq + AutoTraits);
    match value {
        Prediction::On => {}
        Prediction::Off => {}
    }
    const {
        assert!(Prediction::On as u8 == 0);
        assert!(Prediction::Off as u8 == 1);
    }
}

fn stack_api(value: Stack) {
    implements!(Stack: Send + Sync + Unpin);
    let Stack { verdict, .. } = value;
    let _: Option<Result<(), Failure>> = verdict;
    let _: fn(&Config, &Lidar, Prediction, u64) -> Stack = Stack::new;
    let _: fn(&mut Stack, Task) = Stack::start;
    let _: fn(&mut Stack, f64, Option<(Pose, Velocity)>, Option<&Scan>) -> Option<Velocity> = Stack::update;
    fn annotate<'a>(this: &'a Stack, scene: Scene<'a>) -> Scene<'a> {
        Stack::annotate(this, scene)
    }
}

fn world_api() {
    implements!(World: Debug + AutoTraits);
    const _: f64 = World::STEP;
    const _: f64 = World::WARM_UP;
    let _: fn(&Scenario, &Robot, u64) -> World = World::new;
    let _: fn(&mut World, &Trailers) = World::tow;
    let _: fn(&World) -> f64 = World::time;
    let _: fn(&mut World, Velocity) = World::command;
    let _: fn(&mut World) = World::step;
    let _: fn(&World, f64) -> bool = World::is_due;
    let _: fn(&mut World) -> Option<(Scan, Vec<Option<usize>>)> = World::scan;
    let _: fn(&World) -> (Pose, Velocity) = World::odometry;
    let _: fn(&World) -> Option<(Pose, Velocity)> = World::reported_odometry;
    let _: fn(&World) -> &Scenario = World::scenario;
    let _: fn(&World) -> &[Person] = World::people;
    let _: fn(&World) -> Option<&Outcome> = World::contact;
    let _: fn(&World) -> f64 = World::least_clearance;
    let _: fn(&World) -> f64 = World::least_still_clearance;
    let _: fn(&World) -> Scene<'_> = World::scene;
    fn joints(this: &World) -> impl Iterator<Item = (&str, f64)> {
        World::joints(this)
    }
}
