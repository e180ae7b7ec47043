//! Each driver's timing, and people of whom a lidar sees little.
#![cfg(test)]

use sidestep_core::{BeamOrder, Config, Point, Pose, Velocity, pose};
use sidestep_perception::parts::Observation;
use sidestep_perception::{FrameTree, Lidars, lift};
use sidestep_sim::parts::{Episode, Recording, play};
use sidestep_sim::{Fleet, Outcome, Scenario, Walk, example_config, run};

const ROOM: &str = "walls: [[[-3, -2.5], [4, -2.5], [4, 3], [1, 3], [1, 2], [-3, 2], [-3, -2.5]]]
posts: [[2, -1.5, 0.02], [2.4, -1.5, 0.02], [2, -1.9, 0.02], [2.4, -1.9, 0.02], [-2, 1, 0.3]]";

fn episode(keys: &str) -> Episode {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("scenario.yaml");
    std::fs::write(&path, format!("format: 1\nstart: [0, 0, 0]\ngoal: [3, 1, 3]\n{ROOM}\n{keys}")).unwrap();
    Episode::load(&path, &example_config(), 0).unwrap()
}

/// Drives to and fro and turns both ways for 15 s. Each observation comes with the world's frame in odometry's.
fn wander(episode: &Episode, config: &Config) -> Vec<(Observation, sidestep_core::Scan, Pose)> {
    let (mut fleet, mut lidars) = (Fleet::of(episode, config, 0), Lidars::new(config));
    let (world, mut tree, mut seen) =
        (&mut fleet.worlds[0], FrameTree::new(config.frames.clone()), Vec::new());
    tree.insert("base_link", "laser", None, &lift(&episode.scenario.lidar.mount)).unwrap();
    while world.time() < 15.0 {
        let time = world.time().max(0.0);
        world.command(Velocity::new(0.4 * (1.1 * time).sin(), 0.0, 1.4 * (1.7 * time).sin()));
        world.step();
        let readings = world.readings();
        if let Some((pose, _)) = readings.odometry {
            tree.insert("odom", "base_link", Some(world.time()), &lift(&pose)).unwrap();
        }
        readings.scans.into_iter().for_each(|(_, scan)| drop(lidars.push(0, "laser", scan, &tree)));
        while let Some(processed) = lidars.pop(&tree) {
            seen.push((
                processed.result.unwrap(),
                processed.scan,
                world.odometry().0 * world.truth().0.inverse(),
            ));
        }
    }
    seen
}

#[test]
fn each_drivers_timing_is_measured_and_an_empty_room_has_no_walkers() {
    use BeamOrder::*;
    // The LDS and LD drivers stamp the end of the sweep, which is one period late.
    for (hardware, order, lateness) in [
        ("generic", OldestFirst, 0.0),
        ("rplidar_a1", NewestFirst, 0.0),
        ("lds_01", NewestFirst, 0.2),
        ("lds_02", NewestFirst, 0.1),
        ("ld19", NewestFirst, 0.1),
        ("hokuyo", OldestFirst, 0.0),
    ] {
        for stamps_ahead in [0.0, 0.3, -0.1] {
            let episode = episode(&format!("hardware: {hardware}\nlidar: {{time_offset: {stamps_ahead}}}"));
            let mut config = example_config();
            config.invalid_is_clear = true;
            let seen = wander(&episode, &config);
            let calibration = seen.last().unwrap().0.calibration;
            let case = format!("{hardware}, {stamps_ahead}: {calibration:?}");
            assert!(calibration.knows_offset && calibration.timing.order == order, "{case}");
            assert!((calibration.timing.offset + lateness + stamps_ahead).abs() < 0.025, "{case}");
            let tracks = seen.iter().flat_map(|(seen, ..)| &seen.tracks.tracks);
            let ghosts = tracks.filter(|track| track.confirmed && track.velocity().norm() > 0.3).count();
            assert!(ghosts * 50 <= seen.len(), "{ghosts} ghosts; {case}");
        }
    }
}

#[test]
fn a_pinned_timing_stays() {
    let (episode, mut config) = (episode("hardware: lds_01"), example_config());
    (config.pinned_timings[0].offset, config.pinned_timings[0].order) =
        (Some(0.05), Some(BeamOrder::OldestFirst));
    let timing = wander(&episode, &config).last().unwrap().0.calibration.timing;
    assert_eq!((timing.offset, timing.order), (0.05, BeamOrder::OldestFirst));
}

#[test]
fn the_still_scan_lies_on_the_walls_and_lacks_the_walker() {
    let episode = episode("hardware: rplidar_a1\npeople: [{path: [[2.8, 2.4], [2.8, -0.7]], speed: 1}]");
    let scenery = &episode.scenario.scenery;
    let to_scenery = |point: Point| {
        let walls = scenery
            .walls
            .iter()
            .map(|&[a, b]| (sidestep_core::nearest_on_segment(point, a, b) - point).norm());
        walls.chain(scenery.posts.iter().map(|it| (it.centre - point).norm() - it.radius)).fold(9.0, f64::min)
    };
    let (mut stray, mut all, mut tracked) = (0, 0, 0);
    let seen = wander(&episode, &example_config());
    for (observation, raw, odom_from_world) in &seen[seen.len() / 2..] {
        let (scan, lidar) =
            (observation.still_scan(raw), sidestep_perception::flatten(&observation.odom_from_lidar));
        assert_eq!((scan.ranges.len(), scan.time_increment), (raw.ranges.len(), 0.0));
        tracked += observation.tracks.tracks.iter().filter(|track| track.confirmed).count();
        for (index, &range) in scan.ranges.iter().enumerate().filter(|(_, range)| range.is_finite()) {
            let aim = pose(0.0, 0.0, scan.angle_min + index as f64 * scan.angle_increment);
            let end = odom_from_world.inverse() * lidar * aim * Point::new(range.into(), 0.0);
            (stray, all) = (stray + usize::from(to_scenery(end) > 0.15), all + 1);
        }
    }
    // The walker's legs take 1.3% of the raw beams.
    assert!(
        tracked > seen.len() * 4 / 10 && all > 400 * seen.len() && stray * 200 < all,
        "{tracked} {stray} {all}"
    );
}

#[test]
fn the_robot_arrives_with_every_driver() {
    for hardware in sidestep_sim::parts::PRESETS {
        let episode = episode(&format!("hardware: {hardware}"));
        let played = play(&episode, &(&example_config()).into(), 0, &mut Recording::default());
        assert_eq!(played.report.outcome, Outcome::Success, "{hardware}");
    }
}

fn legs_on(path: &[(f64, [f64; 2])]) -> Scenario {
    let waypoints = path.iter().map(|&(time, place)| (time, place.into())).collect();
    let walks = vec![Walk { waypoints, radius: 0.25, reacts: false }];
    let mut scenario = Scenario { goal: pose(7.0, 0.0, 0.0), time_limit: 25.0, walks, ..Scenario::default() };
    scenario.lidar.sees_legs = true;
    scenario
}

#[test]
fn someone_who_has_always_stood_beside_a_wall_keeps_a_bodys_room() {
    // Between their legs and the other wall the robot would fit, but not beside their body.
    let mut scenario = legs_on(&[(-3.0, [4.0, -0.2]), (99.0, [4.0, -0.2])]);
    scenario.scenery.walls = [-0.55, 0.62].map(|y| [Point::new(-1.0, y), Point::new(9.0, y)]).into();
    let report = run(&scenario, &example_config(), 0, |_| {});
    assert!(report.clearance > 0.0 && report.distance > 2.0, "{report:?}");
}

#[test]
fn someone_who_steps_into_the_blind_ring_is_not_forgotten() {
    let mut scenario = legs_on(&[(-3.0, [4.0, 0.0]), (1.0, [0.65, 0.0]), (99.0, [0.65, 0.0])]);
    scenario.lidar.min_range = 0.7;
    let (config, mut world) =
        (example_config(), sidestep_sim::World::new(&scenario, &example_config().robot, 0));
    let mut stack = sidestep_sim::Stack::new(&config, &scenario.lidar, sidestep_sim::Prediction::On, 0);
    while world.time() < 30.0 && stack.verdict.is_none() {
        world.step();
        if (world.time() - 8.0).abs() < 1e-6 {
            stack.start(sidestep_planning::Task::Through {
                frame: sidestep_core::Frame::Odom,
                poses: vec![scenario.goal],
            });
        }
        let scan = world.scan().map(|(scan, _)| scan);
        if let Some(command) = stack.update(world.time(), Some(world.odometry()), scan.as_ref()) {
            world.command(command);
        }
    }
    assert_eq!((world.contact(), stack.verdict), (None, Some(Ok(()))));
}
