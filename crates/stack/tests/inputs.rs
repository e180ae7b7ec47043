//! What `Stack` makes of a map, masks, limits and silence, on an empty floor with a base that obeys at once.
#![cfg(test)]

use sidestep_core::{Point, Vector, position};
use sidestep_stack::*;
use std::f64::consts::{PI, TAU};

const STEP: f64 = 0.02;
/// The map's origin lies 10 m west of the odometry's.
const MAP_SHIFT: f64 = 10.0;

struct Rig {
    stack: Stack,
    steps: u32,
    pose: Pose,
    velocity: Velocity,
    lidars: usize,
    has_odometry: bool,
    is_localised: bool,
    /// In the map frame, with the speed there.
    trail: Vec<(Point, f64)>,
}

impl Rig {
    fn new(config: &Config) -> Self {
        let (stack, pose) = (Stack::new(config, Pose::identity(), 0), Pose::identity());
        let (velocity, trail) = (Velocity::ZERO, Vec::new());
        Self { stack, steps: 0, pose, velocity, lidars: 1, has_odometry: true, is_localised: true, trail }
    }

    fn go_to(&mut self, x: f64, y: f64) {
        self.stack.start(Task::Through { frame: Frame::Map, poses: vec![pose(x, y, 0.0)] }).unwrap();
    }

    fn run(&mut self, seconds: f64) -> Option<Result<(), Failure>> {
        (0..(seconds / STEP) as u32).find_map(|_| self.step())
    }

    fn step(&mut self) -> Option<Result<(), Failure>> {
        self.steps += 1;
        self.pose *= self.velocity.over(STEP);
        let (now, map_from_odom) = (f64::from(self.steps) * STEP, pose(MAP_SHIFT, 0.0, 0.0));
        self.trail.push((map_from_odom * position(&self.pose), self.velocity.linear.x));
        if self.has_odometry {
            self.stack.set_odometry(now, self.pose, self.velocity);
        }
        if self.is_localised {
            self.stack.set_map_from_odom(now, map_from_odom);
        }
        for lidar in (0..self.lidars).filter(|_| self.steps.is_multiple_of(5)) {
            self.stack.add_scan(lidar, empty_scan(now - 0.1));
        }
        self.velocity = self.stack.step(now).unwrap_or(self.velocity);
        self.stack.take_verdict()
    }

    fn has_moved(&self) -> bool {
        self.trail.iter().any(|&(_, speed)| speed != 0.0)
    }
}

/// Its sweep takes 0.1 s.
fn empty_scan(stamp: f64) -> Scan {
    let (ranges, angle_increment) = (vec![f32::INFINITY; 360], TAU / 360.0);
    Scan {
        stamp,
        angle_min: -PI,
        angle_increment,
        time_increment: 0.1 / 360.0,
        range_min: 0.1,
        range_max: 8.0,
        ranges,
    }
}

/// From x = 8 to 18 and y = -5 to 5 in the map frame.
fn grid(value_at: impl Fn(Point) -> i8) -> Grid<i8> {
    let lattice = Lattice { origin: pose(8.0, -5.0, 0.0), resolution: 0.1, width: 100, height: 100 };
    let centre = |index: usize| Vector::new((index % 100) as f64 + 0.5, (index / 100) as f64 + 0.5) * 0.1;
    let values = (0..10_000).map(|index| value_at(lattice.origin * Point::from(centre(index))));
    Grid::from_cells(lattice, values.collect()).unwrap()
}

fn wall() -> Grid<i8> {
    grid(|at| if (11.5..12.0).contains(&at.x) && (-3.0..0.5).contains(&at.y) { 100 } else { 0 })
}

fn assert_went_round_the_wall(rig: &Rig) {
    let beside: Vec<_> = rig.trail.iter().filter(|(at, _)| (11.5..12.0).contains(&at.x)).collect();
    assert!(!beside.is_empty() && beside.iter().all(|(at, _)| at.y > 0.75), "{beside:?}");
}

#[test]
fn a_wall_that_only_the_map_knows_is_avoided() {
    let mut rig = Rig::new(&Config::default());
    rig.stack.set_map(wall().map(Occupancy::of_value));
    rig.go_to(14.0, 0.0);
    assert_eq!(rig.run(40.0), Some(Ok(())));
    assert_went_round_the_wall(&rig);
}

#[test]
fn an_expected_keep_out_mask_holds_the_robot_until_it_comes() {
    let mut rig = Rig::new(&Config::default());
    rig.stack.expect_keep_out();
    rig.go_to(14.0, 0.0);
    assert!(rig.run(3.0).is_none() && !rig.has_moved());
    rig.stack.set_keep_out(Frame::Map, wall());
    assert_eq!(rig.run(40.0), Some(Ok(())));
    assert_went_round_the_wall(&rig);
}

#[test]
fn a_second_mask_adds_to_the_first() {
    let mut rig = Rig::new(&Config::default());
    let slow = |percent| SpeedMask {
        frame: Frame::Map,
        values: grid(|_| percent),
        base: 0.0,
        multiplier: 1.0,
        is_percentage: true,
    };
    rig.stack.set_named_keep_out("works", Frame::Map, wall());
    rig.stack.set_named_keep_out("stairs", Frame::Map, grid(|at| if at.y > 4.0 { 100 } else { 0 }));
    rig.stack.set_named_speed_mask("night", slow(50));
    rig.stack.set_named_speed_mask("wards", slow(90));
    rig.go_to(14.0, 0.0);
    assert_eq!(rig.run(60.0), Some(Ok(())));
    assert_went_round_the_wall(&rig);
    assert!(rig.trail.iter().all(|&(at, speed)| at.x < 10.1 || speed < 0.250_001));
}

#[test]
fn a_keep_out_mask_that_no_localiser_places_holds_the_robot() {
    let mut rig = Rig { is_localised: false, ..Rig::new(&Config::default()) };
    rig.stack.set_keep_out(Frame::Map, wall());
    rig.stack.start(Task::Through { frame: Frame::Odom, poses: vec![pose(4.0, 0.0, 0.0)] }).unwrap();
    assert!(rig.run(3.0).is_none() && !rig.has_moved());
}

#[test]
fn the_lower_of_the_speed_limit_and_the_masks_counts() {
    let (config, values) = (Config::default(), grid(|at| if at.x > 12.0 { 60 } else { 0 }));
    let (mut rig, top) = (Rig::new(&config), config.robot.max_speed);
    let mask = SpeedMask { frame: Frame::Map, values, base: 100.0, multiplier: -1.0, is_percentage: true };
    rig.stack.set_speed_mask(mask);
    rig.stack.set_speed_limit(SpeedLimit::Share(0.7));
    rig.go_to(14.0, 0.0);
    assert_eq!(rig.run(60.0), Some(Ok(())));
    let fastest =
        |from| rig.trail.iter().filter(|(at, _)| at.x > from).map(|step| step.1).fold(0.0, f64::max);
    assert!((fastest(0.0) / top - 0.7).abs() < 0.02 && (fastest(12.0) / top - 0.4).abs() < 0.02);
}

/// The hardest braking between two moments 0.2 s apart, m/s².
fn hardest_braking(rig: &Rig) -> f64 {
    rig.trail.windows(11).map(|steps| (steps[0].1 - steps[10].1) / (10.0 * STEP)).fold(0.0, f64::max)
}

#[test]
fn a_zone_a_pause_and_a_cancel_are_braked_for_gently() {
    let mut config = Config::default();
    (config.robot.max_speed, config.robot.max_acceleration, config.comfort.acceleration) =
        (1.2, 3.0, Some(0.6));
    let driving = |seconds| {
        let mut rig = Rig::new(&config);
        rig.go_to(22.0, 0.0);
        assert!(rig.run(seconds).is_none());
        rig
    };
    let (mut zoned, mut paused, mut cancelled) = (driving(0.0), driving(4.0), driving(4.0));
    let values = grid(|at| if at.x > 16.0 { 75 } else { 0 });
    zoned.stack.set_speed_mask(SpeedMask {
        frame: Frame::Map,
        values,
        base: 100.0,
        multiplier: -1.0,
        is_percentage: true,
    });
    paused.stack.set_paused(true);
    cancelled.stack.stop();
    for (rig, last_speed) in [(&mut zoned, 0.3), (&mut paused, 0.0), (&mut cancelled, 0.0)] {
        rig.run(12.0);
        assert!(
            rig.trail.iter().any(|&(_, speed)| speed > 1.1)
                && (rig.velocity.linear.x - last_speed).abs() < 0.02
        );
        assert!(hardest_braking(rig) < 0.9, "{}", hardest_braking(rig));
    }
    assert!(zoned.trail.iter().all(|&(at, speed)| at.x < 16.0 || speed < 0.300_001));
}

#[test]
fn a_robot_with_two_lidars_needs_both() {
    let mut config = Config::default();
    config.topics.scans = vec!["front".into(), "rear".into()];
    let mut rig = Rig::new(&config);
    rig.stack.set_mount(1, &lift(&pose(-0.1, 0.0, PI)));
    rig.go_to(12.0, 0.0);
    assert!(rig.run(2.0).is_none() && !rig.has_moved());
    rig.lidars = 2;
    assert_eq!(rig.run(20.0), Some(Ok(())));
}

#[test]
fn a_camera_that_repeats_one_cloud_holds_the_robot_once_that_has_moved() {
    let mut config = Config::default();
    config.heights.clouds = vec!["points".into()];
    let (mut rig, post) =
        (Rig::new(&config), Vec::from_iter((0..99_u8).map(|cm| [2.0, 2.0, f32::from(cm) / 100.0])));
    rig.go_to(14.0, 0.0);
    for _ in 0..50 {
        let cloud = Cloud::from_points(f64::from(rig.steps) * STEP, post.len(), &post);
        rig.stack.add_cloud(0, &lift(&Pose::identity()), cloud);
        rig.run(0.1);
    }
    assert!(rig.has_moved() && rig.pose.translation.x < 0.3, "{}", rig.pose);
    assert!(rig.stack.diagnostics().concat().contains("repeats one cloud"));
}

#[test]
fn odometry_that_is_ahead_of_late_scans_is_named() {
    let mut stack = Stack::new(&Config::default(), Pose::identity(), 0);
    stack.start(Task::Through { frame: Frame::Odom, poses: vec![pose(3.0, 0.0, 0.0)] }).unwrap();
    for now in (0..30).map(|tenth| f64::from(tenth) / 10.0) {
        stack.set_odometry(now + 0.45, Pose::identity(), Velocity::ZERO);
        stack.add_scan(0, empty_scan(now - 0.6));
        stack.step(now);
    }
    assert!(stack.diagnostics().concat().contains("are scans late"), "{:?}", stack.diagnostics());
}

#[test]
fn a_timed_task_fails_when_odometry_falls_silent() {
    let mut rig = Rig::new(&Config::default());
    rig.stack.start(Task::Drive { distance: 5.0, speed: 0.2, allowance: 60.0 }).unwrap();
    assert!(rig.run(1.0).is_none() && rig.has_moved());
    rig.has_odometry = false;
    assert!(matches!(rig.run(6.0), Some(Err(Failure::UnknownFrame(_)))) && rig.velocity.is_zero());
}

#[test]
fn a_path_is_computed_by_the_configured_planner_and_only_between_places_on_the_map() {
    let compute = |planner, goal| {
        let mut rig = Rig::new(&Config::default().with_global_planner(planner).unwrap());
        rig.stack.set_map(wall().map(Occupancy::of_value));
        rig.run(1.0);
        rig.stack.compute_path(Frame::Map, None, &[goal]).map(|(_, path)| path)
    };
    let [by_grid, by_tree] = ["grid", "drrt"].map(|planner| compute(planner, pose(14.0, 0.0, 0.0)).unwrap());
    assert_ne!(by_grid, by_tree);
    assert!([by_grid, by_tree].iter().all(|path| path.iter().any(|pose| pose.translation.y.abs() > 0.75)));
    let outside = compute("grid", pose(19.0, 0.0, 0.0)).unwrap_err();
    assert!(outside.to_string().contains("outside"), "{outside}");
}

#[test]
fn readings_that_are_not_finite_count_as_silence() {
    let mut rig = Rig::new(&Config::default());
    rig.go_to(12.0, 0.0);
    for odd in [f64::NAN, f64::INFINITY, 1e300] {
        rig.stack.set_odometry(0.0, pose(odd, 0.0, 0.0), Velocity::new(odd, 0.0, odd));
        rig.stack.set_map_from_odom(0.0, pose(0.0, odd, odd));
        rig.stack.set_mount(7, &lift(&pose(odd, 0.0, 0.0)));
        rig.stack.add_scan(7, empty_scan(odd));
        rig.stack.add_scan(0, empty_scan(odd));
        assert!(rig.run(0.2).is_none());
    }
    assert_eq!(rig.run(20.0), Some(Ok(())));
}

#[test]
fn a_robot_that_is_speeding_up_does_not_pass_a_limit_that_comes_meanwhile() {
    for tenths in 4..12 {
        let mut rig = Rig::new(&Config::default());
        rig.go_to(22.0, 0.0);
        rig.run(f64::from(tenths) / 10.0);
        let limit = rig.velocity.linear.x.max(0.05);
        rig.stack.set_speed_limit(SpeedLimit::Absolute(limit));
        rig.run(2.0);
        let fastest = rig.trail.iter().map(|&(_, speed)| speed).fold(0.0, f64::max);
        assert!((fastest - limit).abs() < 1e-6, "{fastest} under a limit of {limit}");
    }
}
