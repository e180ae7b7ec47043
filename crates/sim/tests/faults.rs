//! The whole stack, and the guard alone, when things go wrong.
#![cfg(test)]

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::IndexedRandom};
use sidestep_core::*;
use sidestep_perception::lift;
use sidestep_planning::{Failure, Guard, Input, Task};
use sidestep_sim::{
    Disc, Driver, Fault, Outcome, Prediction, Report, Scenario, Stack, Walk, World, example_config, run,
};
use std::f64::consts::PI;
use std::path::Path;

fn wall([a, b, c, d]: [f64; 4]) -> [Point; 2] {
    [Point::new(a, b), Point::new(c, d)]
}

/// A lopsided wall between start and goal.
fn detour() -> Scenario {
    let mut scenario = Scenario { goal: pose(6.0, 0.0, 0.0), time_limit: 40.0, ..Scenario::default() };
    scenario.scenery.walls.push(wall([3.0, -0.6, 3.0, 3.0]));
    scenario
}

fn play(scenario: &Scenario, config: &Config) -> (Report, Vec<Pose>) {
    let mut poses = Vec::new();
    (run(scenario, config, 0, |scene| poses.push(scene.robot.unwrap().1)), poses)
}

fn to(goal: Pose) -> Task {
    Task::Through { frame: Frame::Odom, poses: vec![goal] }
}

fn shipped(name: &str) -> Config {
    Config::from_file(&Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../config/{name}.yaml")))
        .unwrap()
}

#[test]
fn a_spoilt_stream_costs_little_time() {
    let clean = play(&detour(), &example_config()).0;
    use Fault::*;
    for fault in [ZeroTwist, ZeroForNoReturn, NanSpeckle, Dust, VaryingLength, OldStamps] {
        let mut config = example_config();
        config.invalid_is_clear = fault == ZeroForNoReturn;
        let report = play(&Scenario { faults: vec![(-9.0..99.0, fault)], ..detour() }, &config).0;
        assert!(report.outcome == Outcome::Success && report.time < clean.time + 1.0, "{fault:?} {report:?}");
    }
}

#[test]
fn an_outage_stops_the_robot_within_a_second_and_the_goal_resumes() {
    for fault in [Fault::ScanOutage, Fault::OdometryOutage] {
        let (report, poses) = play(
            &Scenario { faults: vec![(1.0..45.0, fault)], time_limit: 60.0, ..detour() },
            &example_config(),
        );
        // Braking takes half a second more.
        assert!(report.outcome == Outcome::Success && poses[25] == poses[440], "{fault:?} {report:?}");
    }
}

#[test]
fn a_post_is_remembered_inside_the_lidars_blind_ring() {
    let mut scenario = Scenario { goal: pose(3.5, 0.0, 0.0), time_limit: 30.0, ..Scenario::default() };
    (scenario.lidar.min_range, scenario.scenery.posts) =
        (1.2, vec![Disc { centre: Point::new(2.5, 0.0), radius: 0.1 }]);
    let report = play(&scenario, &example_config()).0;
    assert!(report.outcome == Outcome::Success && report.clearance > 0.1, "{report:?}");
}

#[test]
fn reversing_is_slow_where_the_lidar_does_not_look() {
    let time = |field_of_view| {
        let mut scenario =
            Scenario { task: Some(Task::Drive { distance: -1.0, speed: -0.5, allowance: 0.0 }), ..detour() };
        scenario.lidar.field_of_view = field_of_view;
        play(&scenario, &example_config()).0.time
    };
    assert!(time(2.0 * PI) < 3.0 && time(PI) > 4.0);
}

#[test]
fn someone_who_leaves_through_the_blind_sector_is_forgotten_but_a_wall_is_not() {
    let mut scenario = Scenario {
        task: Some(Task::Through {
            frame: Frame::Odom,
            poses: vec![pose(2.5, 0.0, 0.0), pose(2.5, 0.0, 0.0)],
        }),
        ..detour()
    };
    scenario.scenery.walls = vec![wall([1.0, -1.0, 1.5, -1.0])];
    let waypoints = vec![(-2.0, Point::new(5.0, 1.5)), (20.0, Point::new(-17.0, 1.5))];
    (scenario.lidar.field_of_view, scenario.walks) =
        (PI, vec![Walk { waypoints, radius: 0.25, reacts: false }]);
    let (mut world, mut driver) = (
        World::new(&scenario, &example_config().robot, 0),
        Driver::new(&example_config(), &scenario, Prediction::On, 0),
    );
    let mut most_tracks = 0;
    while world.time() < 10.0 {
        world.step();
        driver.step(&mut world);
        most_tracks = most_tracks.max(driver.stack.annotate(world.scene()).tracks.unwrap().tracks.len());
    }
    let scene = driver.stack.annotate(world.scene());
    let (grid, occupied) = (scene.grid.unwrap(), |cell: &Occupancy| *cell == Occupancy::Occupied);
    let marks: Vec<_> = (0..grid.cells().len())
        .filter(|&index| occupied(&grid.cells()[index]))
        .map(|index| grid.lattice().centre(grid.lattice().cell(index)))
        .collect();
    assert!(most_tracks > 0 && scene.tracks.unwrap().tracks.is_empty());
    assert!(marks.len() >= 5 && marks.iter().all(|mark| (mark.y + 1.0).abs() < 0.1), "{marks:?}");
}

#[test]
fn an_origin_thousands_of_kilometres_away_changes_nothing() {
    let drive = |origin: Pose| {
        let mut scenario = detour();
        (scenario.start, scenario.goal) = (origin, origin * scenario.goal);
        scenario.scenery.walls[0] = scenario.scenery.walls[0].map(|end| origin * end);
        let waypoints = vec![(-2.0, origin * Point::new(5.0, -6.0)), (10.0, origin * Point::new(5.0, 6.0))];
        scenario.walks.push(Walk { waypoints, radius: 0.25, reacts: false });
        let mut seen = Vec::new();
        let report = run(&scenario, &example_config(), 0, |scene| {
            let walker = scene
                .tracks
                .unwrap()
                .tracks
                .first()
                .map(|track| origin.inverse_transform_point(&track.position()));
            seen.push((position(&origin.inv_mul(&scene.robot.unwrap().1)), walker));
        });
        assert_eq!(report.outcome, Outcome::Success);
        seen
    };
    let (near, far) = (drive(Pose::identity()), drive(pose(5e5, 5e6, 0.0)));
    assert!(near.len().abs_diff(far.len()) <= 3 && near[0].1.is_some());
    for (scan, ((robot, walker), (far_robot, far_walker))) in near.into_iter().zip(far).enumerate() {
        // Sooner or later a rounding tips a choice between samples, and the runs part as two seeds do.
        let tolerance = if scan < 15 { 0.03 } else { 0.3 };
        assert!((robot - far_robot).norm() < tolerance, "{scan}: {robot} {far_robot}");
        assert!(
            walker.zip(far_walker).is_none_or(|(a, b)| (a - b).norm() < tolerance),
            "{walker:?} {far_walker:?}"
        );
    }
}

#[test]
fn a_start_against_a_wall_is_left_and_a_start_on_the_goal_succeeds_at_once() {
    for yaw in [0.0, 1.57, 3.1] {
        let report = play(&Scenario { start: pose(2.67, 1.0, yaw), ..detour() }, &example_config()).0;
        assert!(report.outcome == Outcome::Success && report.clearance > 0.015, "{yaw} {report:?}");
    }
    let report = play(&Scenario { goal: Pose::identity(), ..detour() }, &example_config()).0;
    assert!(report.outcome == Outcome::Success && report.time < 0.05 && report.distance == 0.0);
}

#[test]
fn a_sealed_goal_fails_with_its_cause() {
    let mut scenario = Scenario { time_limit: 90.0, ..detour() };
    scenario.scenery.walls =
        [[5.0, -1.0, 7.0, -1.0], [7.0, -1.0, 7.0, 1.0], [7.0, 1.0, 5.0, 1.0], [5.0, 1.0, 5.0, -1.0]]
            .map(wall)
            .into();
    assert_eq!(
        play(&scenario, &example_config()).0.outcome,
        Outcome::GaveUp("every way to the goal is blocked".into())
    );
}

#[test]
fn a_large_lopsided_robot_does_not_sweep_over_a_pole() {
    let (mut config, mut scenario) =
        (example_config(), Scenario { goal: pose(0.0, 4.0, 1.57), time_limit: 60.0, ..Scenario::default() });
    config.robot.footprint =
        Footprint::Polygon([[1.3, 0.6], [-0.3, 0.6], [-0.3, -0.3], [1.3, -0.3]].map(Point::from).into());
    scenario.scenery.posts.push(Disc { centre: Point::new(0.6, 0.9), radius: 0.02 });
    assert_eq!(play(&scenario, &config).0.outcome, Outcome::Success);
}

#[test]
fn a_base_with_a_dead_band_that_obeys_late_still_arrives_precisely() {
    for name in ["differential", "holonomic", "ackermann"] {
        let mut config = shipped(name);
        (config.robot.min_speed, config.robot.min_turn_rate, config.robot.latency) = (0.1, 0.2, 0.2);
        (config.robot.max_acceleration, config.goal) = (0.5, Tolerance { position: 0.08, heading: 0.09 });
        let report = play(&Scenario { goal: pose(6.0, 0.0, 1.0), ..detour() }, &config).0;
        assert_eq!(report.outcome, Outcome::Success, "{name}");
    }
}

#[test]
fn a_goal_replaced_twice_a_second_does_not_halt_the_robot() {
    let scenario = Scenario { goal: pose(5.0, 0.0, 0.0), ..Scenario::default() };
    let (mut world, mut driver) = (
        World::new(&scenario, &example_config().robot, 0),
        Driver::new(&example_config(), &scenario, Prediction::On, 0),
    );
    while world.time() < 8.0 {
        world.step();
        if world.time() > 0.0 && world.is_due(2.0) {
            driver.stack.start(to(pose(5.0 + world.time(), 0.3 * world.time(), 0.0)));
        }
        driver.step(&mut world);
        assert!(world.time() < 2.0 || world.odometry().1.linear.x > 0.85);
    }
}

#[test]
fn a_clock_reset_ends_the_goal_and_a_new_one_is_taken() {
    let (config, scenario) = (example_config(), detour());
    let mut stack = Stack::new(&config, &scenario.lidar, Prediction::On, 0);
    // A new world starts the clock again, and puts the robot back.
    for (goal, until, verdict) in
        [(true, 3.0, None), (false, 1.0, Some(Err(Failure::ClockReset))), (true, 15.0, Some(Ok(())))]
    {
        let (mut world, mut sent) = (World::new(&scenario, &config.robot, 0), Velocity::ZERO);
        while world.time() < until {
            world.step();
            if goal && world.time().abs() < 0.005 {
                stack.start(to(scenario.goal));
            }
            sent = stack
                .update(world.time(), Some(world.odometry()), world.scan().as_ref().map(|(scan, _)| scan))
                .unwrap_or(sent);
            world.command(sent);
        }
        assert_eq!((&stack.verdict, sent.is_zero(), world.contact()), (&verdict, verdict.is_some(), None));
    }
    assert!(Failure::ClockReset.to_string().contains("use_sim_time"));
}

/// Ten commands a second go straight to the guard. Returns the world at the end.
fn guard_alone(world: &mut World, guard: &mut Guard, wanted: Velocity, seconds: f64) {
    let (until, mount) = (world.time() + seconds, lift(&world.scenario().lidar.mount));
    while world.time() < until {
        world.step();
        let now = world.time();
        guard.heard(Input::Odometry, now);
        if let Some((scan, _)) = world.scan() {
            guard.set_scan(0, &scan, &mount);
        }
        if world.is_due(10.0) {
            guard.set_command(now, wanted);
        }
        guard.update(now, now).into_iter().for_each(|command| world.command(command));
    }
}

#[test]
fn the_guard_alone_stops_short_of_a_wall_or_a_pole_and_lets_the_robot_leave() {
    for (name, rate, speed) in [
        ("differential", 10.0, 9.0),
        ("differential", 5.0, 0.15),
        ("jackal", 5.0, 9.0),
        ("f1tenth", 40.0, 9.0),
    ] {
        for (is_pole, latency) in [(false, 0.0), (true, 0.0), (false, 0.2)] {
            let (mut config, mut scenario) = (shipped(name), detour());
            (config.robot.latency, scenario.lidar.rate) = (latency, rate);
            if is_pole {
                scenario.scenery = sidestep_sim::Scenery {
                    walls: vec![],
                    posts: vec![Disc { centre: Point::new(3.0, 0.1), radius: 0.015 }],
                };
            }
            let (mut world, mut guard) = (World::new(&scenario, &config.robot, 0), Guard::new(&config, 0));
            guard_alone(&mut world, &mut guard, Velocity::new(speed, 0.0, 0.0), 40.0);
            let (stopped, gap) = (world.odometry().0.translation.x, world.least_clearance());
            assert!((0.005..0.3).contains(&gap), "{name} {rate} {speed} {is_pole} {latency}: {gap}");
            guard_alone(&mut world, &mut guard, Velocity::new(-0.3, 0.0, 0.0), 2.0);
            assert!(world.odometry().0.translation.x < stopped - 0.3);
        }
    }
}

#[test]
fn the_guard_does_not_let_the_robot_creep_into_a_wall() {
    let (config, scenario) = (example_config(), Scenario { start: pose(2.6, 1.0, 0.3), ..detour() });
    let (mut world, mut guard) = (World::new(&scenario, &config.robot, 0), Guard::new(&config, 0));
    guard_alone(&mut world, &mut guard, Velocity::new(0.02, 0.0, 0.0), 60.0);
    assert!((0.001..0.05).contains(&world.least_clearance()), "{}", world.least_clearance());
}

#[test]
fn a_slow_backup_gets_past_a_wide_dead_band_on_a_sluggish_base() {
    let mut config = example_config();
    (config.robot.min_speed, config.robot.max_acceleration) = (0.2, 0.2);
    let scenario =
        Scenario { task: Some(Task::Drive { distance: -0.3, speed: -0.025, allowance: 0.0 }), ..detour() };
    assert_eq!(play(&scenario, &config).0.outcome, Outcome::Success);
}

/// `FUZZ_CASES` asks for more.
#[test]
fn any_input_yields_a_finite_command_within_the_limits() {
    const ODD: [f64; 10] =
        [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 0.0, -1.0, 1e-9, 7.0, 1e7, -3e9, 1e300];
    let (mut moved, cases) = (0, std::env::var("FUZZ_CASES").map_or(24, |cases| cases.parse().unwrap()));
    for seed in 0..cases {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let config = shipped(["differential", "holonomic", "ackermann"][seed as usize % 3]);
        let (scenario, chance) =
            (Scenario::load(Path::new("crowd"), seed).unwrap(), [0.003, 0.03][seed as usize % 2]);
        let mut odd =
            |usual: f64| if random.random_bool(chance) { *ODD.choose(&mut random).unwrap() } else { usual };
        let (mut world, mut stack) = (
            World::new(&scenario, &config.robot, seed),
            Stack::new(&config, &scenario.lidar, Prediction::On, seed),
        );
        while world.time() < 3.0 {
            world.step();
            if world.is_due(2.0) {
                let goal = pose(odd(odd_goal(seed)), odd(5.0), odd(0.0));
                stack.start(match (world.time() * 2.0 + 9.5) as u64 % 6 {
                    0 => Task::Spin { angle: odd(1.0), allowance: odd(0.0) },
                    1 => Task::Drive { distance: odd(1.0), speed: odd(0.3), allowance: odd(0.0) },
                    2 => Task::Follow { frame: Frame::Odom, poses: vec![scenario.start, goal, goal] },
                    _ => to(goal),
                });
            }
            let scan = world.scan().map(|(scan, _)| Scan {
                stamp: odd(scan.stamp),
                angle_min: odd(scan.angle_min),
                angle_increment: odd(scan.angle_increment),
                time_increment: odd(0.0),
                range_min: odd(scan.range_min),
                range_max: odd(scan.range_max),
                ranges: scan
                    .ranges
                    .iter()
                    .take(odd(720.0) as usize)
                    .map(|&range| odd(range.into()) as f32)
                    .collect(),
            });
            let (at, velocity) = world.odometry();
            let at = pose(odd(at.translation.x), at.translation.y, odd(at.rotation.angle()));
            let odometry =
                (at, Velocity::new(odd(velocity.linear.x), odd(velocity.linear.y), odd(velocity.angular)));
            let Some(command) = stack.update(
                world.time() + odd(0.0).clamp(-9e9, 9e9).max(-9e9),
                Some(odometry),
                scan.as_ref(),
            ) else {
                continue;
            };
            let (robot, speed) = (&config.robot, command.linear.norm());
            assert!(
                command.is_finite()
                    && speed <= robot.max_speed + 1e-9
                    && command.angular.abs() <= robot.max_turn_rate + 1e-9,
                "{seed}"
            );
            assert!(command.linear.x >= -robot.max_reverse_speed - 1e-9, "{seed}");
            moved += u64::from(speed > 0.1);
            world.command(command);
        }
    }
    assert!(moved > 5 * cases, "{moved}");
}

/// Now and then absurdly far.
fn odd_goal(seed: u64) -> f64 {
    [9.0, 9.0, 9.0, 1e300, 9.0, -3e9, 9.0][seed as usize % 7]
}
