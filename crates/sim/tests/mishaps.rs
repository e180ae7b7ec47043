//! The whole stack while its drivers and its base fail: each way alone, and random mixtures of all.
#![cfg(test)]

use sidestep_core::*;
use sidestep_planning::{Failure, Task};
use sidestep_sim::parts::{Draw, Episode, Mishap, Mishaps, Soak};
use sidestep_sim::{Driver, Fault, Prediction, Scenario, World, example_config};
use std::ops::Range;

struct Run {
    world: World,
    driver: Driver,
}

impl Run {
    /// Down a hall of 14 by 6 m, or over open floor, with a goal 10 m ahead.
    fn new(has_walls: bool, task: Option<Task>, schedule: &[(Range<f64>, Mishap)]) -> Self {
        let mut scenario = Scenario { goal: pose(10.0, 0.0, 0.0), task, ..Scenario::default() };
        let corners = [[-2.0, -3.0], [12.0, -3.0], [12.0, 3.0], [-2.0, 3.0], [-2.0, -3.0]].map(Point::from);
        scenario.scenery.walls =
            corners.windows(2).filter(|_| has_walls).map(|ends| [ends[0], ends[1]]).collect();
        let mut driver = Driver::new(&example_config(), &scenario, Prediction::On, 0);
        driver.mishaps = Some(Mishaps::at(schedule.to_vec()));
        Self { world: World::new(&scenario, &example_config().robot, 0), driver }
    }

    /// Or until the verdict. Returns how far down the hall the robot is.
    fn until(&mut self, time: f64) -> f64 {
        while self.world.time() < time && self.driver.stack.verdict.is_none() {
            self.world.step();
            self.driver.step(&mut self.world);
        }
        self.world.truth().0.translation.x
    }

    fn told(&self) -> String {
        self.driver.stack.diagnostics().join(". ")
    }

    fn failure(&self) -> String {
        self.driver.stack.verdict.clone().unwrap().unwrap_err().to_string()
    }
}

#[test]
fn a_blind_or_frozen_lidar_holds_the_robot_and_is_named() {
    let blind = [0.0, f32::NAN, 0.01, f32::INFINITY].map(Mishap::BlindLidar);
    for mishap in blind.into_iter().chain([Mishap::FrozenLidar]) {
        let mut run = Run::new(true, None, &[(3.0..9.0, mishap)]);
        let (seeing, blind) = (run.until(3.0), run.until(8.0));
        assert!(blind - seeing < 1.0 && run.told().contains("is blind"), "{mishap:?} {blind} {}", run.told());
        run.until(30.0);
        assert_eq!(run.driver.stack.verdict, Some(Ok(())), "{mishap:?}");
    }
}

#[test]
fn a_lidar_that_freezes_before_the_robot_sets_off_holds_it_and_is_named() {
    let mut run = Run::new(true, None, &[(-0.5..5.0, Mishap::FrozenLidar)]);
    assert!(run.until(4.0) == 0.0 && run.told().contains("repeats one scan"), "{}", run.told());
    run.until(30.0);
    assert_eq!(run.driver.stack.verdict, Some(Ok(())));
}

#[test]
fn dust_does_not_release_a_robot_whose_lidar_is_blind() {
    for reading in [0.0, f32::INFINITY] {
        let schedule = [(3.0..99.0, Mishap::BlindLidar(reading)), (4.0..20.0, Mishap::Sensor(Fault::Dust))];
        let mut run = Run::new(true, None, &schedule);
        let (held, later) = (run.until(5.0), run.until(25.0));
        assert!(later == held && run.told().contains("is blind"), "{reading} {later} {}", run.told());
    }
}

#[test]
fn odometry_that_resets_or_stops_counting_ends_the_task() {
    let straight = Task::Drive { distance: 4.0, speed: 0.5, allowance: 0.0 };
    for (has_walls, task, mishap, cause, farthest) in [
        (true, Some(straight.clone()), Mishap::OdometryReset, "odometry jumped", 0.1),
        (true, None, Mishap::OdometryReset, "odometry jumped", 0.1),
        (true, Some(straight), Mishap::DeadEncoders, "encoders", 1.5),
        (true, None, Mishap::DeadEncoders, "encoders", 1.5),
        (false, None, Mishap::DeadEncoders, "sees nothing", 3.0),
    ] {
        let mut run = Run::new(has_walls, task, &[(3.0..99.0, mishap)]);
        let (before, after) = (run.until(3.0), run.until(20.0));
        assert!(
            run.failure().contains(cause) && after - before < farthest,
            "{} {}",
            run.failure(),
            after - before
        );
    }
}

#[test]
fn a_robot_that_drove_with_dead_encoders_does_not_succeed_where_it_believes_itself() {
    let mut run = Run::new(true, Some(Task::Wait { time: 99.0 }), &[(0.0..99.0, Mishap::DeadEncoders)]);
    let go_to = |x| Task::Through { frame: Frame::Odom, poses: vec![pose(x, 0.0, 0.0)] };
    run.until(1.0);
    run.driver.stack.start(go_to(5.0));
    run.until(2.3);
    run.driver.stack.start(go_to(0.0));
    let driven = run.until(4.5);
    assert!(driven > 0.3 && run.driver.stack.verdict.is_none(), "{driven} {:?}", run.driver.stack.verdict);
    assert!(run.told().contains("do the encoders count"), "{}", run.told());
    run.until(60.0);
    assert!(matches!(run.driver.stack.verdict, Some(Err(_))), "{:?}", run.driver.stack.verdict);
}

#[test]
fn an_overloaded_processor_slows_the_robot_and_is_named() {
    let mut run = Run::new(true, None, &[]);
    let mut drive = |load: f64, tenths: Range<u32>| {
        for tenth in tenths {
            run.driver.stack.stages().set_load(load);
            run.until(f64::from(tenth) / 10.0);
        }
        let status = run.driver.stack.stages().status().to_string();
        (run.world.truth().1.linear.x, run.told().contains("overloaded"), status.contains("overloaded"))
    };
    let (starved, freed) = (drive(0.9, 0..80), drive(0.02, 80..130));
    assert!(matches!(starved, (0.25..0.36, true, true)), "{starved:?}");
    assert!(matches!(freed, (0.9.., false, false)), "{freed:?}");
    run.until(30.0);
    assert_eq!(run.driver.stack.verdict, Some(Ok(())));
}

#[test]
fn an_emergency_stop_is_named_and_outlasted() {
    let mut run = Run::new(true, None, &[(3.0..15.0, Mishap::EmergencyStop)]);
    run.until(5.5);
    assert!(run.told().contains("emergency stop"), "{}", run.told());
    run.until(40.0);
    assert_eq!(run.driver.stack.verdict, Some(Ok(())));
}

#[test]
fn late_odometry_and_absurd_twists_cost_little_time() {
    let time = |schedule: &[_]| {
        let mut run = Run::new(true, None, schedule);
        for tenth in 10..400 {
            run.until(f64::from(tenth) / 10.0);
            assert!(!run.told().contains("base") && !run.told().contains("holding"), "{}", run.told());
        }
        assert_eq!(run.driver.stack.verdict, Some(Ok(())), "{schedule:?}");
        run.world.time()
    };
    let clean = time(&[]);
    for mishap in [Mishap::LateOdometry, Mishap::AbsurdTwists] {
        let spoilt = time(&[(-9.0..99.0, mishap)]);
        assert!(spoilt < clean + 3.0, "{mishap:?} {spoilt} {clean}");
    }
}

#[test]
fn a_goal_at_a_stale_pose_waits_for_odometry() {
    let here = Task::Through { frame: Frame::Odom, poses: vec![Pose::identity()] };
    let mut run = Run::new(true, Some(here), &[(-1.0..5.0, Mishap::Sensor(Fault::OdometryOutage))]);
    run.until(4.9);
    assert!(run.driver.stack.verdict.is_none() && run.told().contains("odometry"));
    run.until(6.0);
    assert_eq!(run.driver.stack.verdict, Some(Ok::<_, Failure>(())));
}

#[test]
fn a_path_that_ends_where_it_starts_is_driven() {
    let poses =
        [[0.35, 0.0], [4.0, 0.0], [4.0, 2.0], [0.0, 2.0], [0.0, 0.0]].map(|[x, y]| pose(x, y, 0.0)).into();
    let mut run = Run::new(true, Some(Task::Follow { frame: Frame::Odom, poses }), &[]);
    run.until(60.0);
    assert_eq!(run.driver.stack.verdict, Some(Ok(())));
    assert!(run.world.manners().distance > 10.5);
}

/// `FUZZ_CASES` asks for more.
#[test]
fn any_mixture_of_mishaps_brings_no_crash_no_false_success_and_no_silent_standstill() {
    let (cases, mut reached) = (std::env::var("FUZZ_CASES").map_or(6, |cases| cases.parse().unwrap()), 0);
    let (config, mut breaches) = (example_config(), Vec::new());
    for seed in 0..cases {
        let draw = Draw { chairs: 2, pedestrians: 2, ..Draw::default() };
        let mut episode = Episode::draw(&Soak::ward(), &config, draw, seed).unwrap();
        episode.set_hardware(["ideal", "generic"][seed as usize % 2]).unwrap();
        let mut soak = Soak::new(&episode, &config, seed);
        soak.run_until(150.0);
        breaches.extend(soak.tally.breaches.iter().map(|breach| format!("seed {seed} {breach}")));
        reached += u64::from(soak.tally.reached);
    }
    assert!(breaches.is_empty(), "{breaches:#?}");
    assert!(reached > 2 * cases, "{reached}");
}
