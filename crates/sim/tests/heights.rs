//! The whole stack among things that a lidar's plane misses.
#![cfg(test)]

use sidestep_core::*;
use sidestep_sim::parts::{Episode, Mishap, Mishaps};
use sidestep_sim::{Driver, Fleet, Outcome, Prediction, World, example_config};

const HALL: &str = "walls: [[[-1, -2.5], [9, -2.5], [9, 2.5], [-1, 2.5], [-1, -2.5]]]";
const CORRIDOR: &str = "walls: [[[-1, -1], [9, -1], [9, 1], [-1, 1], [-1, -1]]]";
const TABLE: &str =
    "boxes: [[3, -0.9, 4, 0.7, 0.7, 0.74], [3, -0.9, 3.05, -0.85, 0, 0.7], [3, 0.65, 3.05, 0.7, 0, 0.7],
  [3.95, -0.9, 4, -0.85, 0, 0.7], [3.95, 0.65, 4, 0.7, 0, 0.7]]";
const CHEAP: &str = "hardware: generic";

fn robot(scans: &[&str], clouds: &[&str], ranges: &[&str]) -> Config {
    let (mut config, names) =
        (example_config(), |list: &[&str]| list.iter().map(|it| it.to_string()).collect());
    (config.topics.scans, config.heights.clouds, config.heights.ranges) =
        (names(scans), names(clouds), names(ranges));
    config.heights.robot_height = 1.0;
    config
}

fn with_camera() -> Config {
    robot(&["scan"], &["points"], &[])
}

struct Run {
    fleet: Fleet,
    driver: Driver,
}

impl Run {
    /// From the origin to (7, 0), unless the keys give a goal.
    fn new(config: &Config, keys: &[&str], seed: u64) -> Self {
        let (file, keys) = (tempfile::NamedTempFile::new().unwrap(), keys.join("\n"));
        let goal = if keys.contains("goal:") { "" } else { "goal: [7, 0, 0]" };
        std::fs::write(&file, format!("format: 1\nstart: [0, 0, 0]\n{goal}\n{keys}")).unwrap();
        let episode = Episode::load(file.path(), config, seed).unwrap();
        let driver = Driver::new(config, &episode.scenario, Prediction::On, seed);
        Self { fleet: Fleet::of(&episode, config, seed), driver }
    }

    fn world(&self) -> &World {
        &self.fleet.worlds[0]
    }

    /// Or until it ends.
    fn until(&mut self, time: f64) -> Option<Outcome> {
        std::iter::from_fn(|| {
            self.fleet.step();
            Some(self.driver.step(&mut self.fleet.worlds[0])).filter(|_| self.world().time() < time)
        })
        .find_map(|outcome| outcome)
    }

    /// The occupied cells of the local grid within a box around a place.
    fn occupied_near(&self, x: f64, y: f64, reach: f64) -> usize {
        let grid = self.driver.stack.annotate(Default::default()).grid.unwrap();
        let is_near =
            |index| (grid.lattice().centre(grid.lattice().cell(index)) - Point::new(x, y)).amax() < reach;
        (0..grid.cells().len())
            .filter(|&index| grid.cells()[index] == Occupancy::Occupied && is_near(index))
            .count()
    }
}

/// `FUZZ_CASES` asks for more seeds.
fn assert_each(config: &Config, keys: &[&str], is_right: impl Fn(&Run, Option<Outcome>) -> bool) {
    for seed in 0..std::env::var("FUZZ_CASES").map_or(2, |cases| cases.parse().unwrap()) {
        let mut run = Run::new(config, keys, seed);
        let outcome = run.until(25.0);
        let (gap, place) = (run.world().least_still_clearance(), position(&run.world().truth().0));
        assert!(is_right(&run, outcome.clone()), "{keys:?}, seed {seed}: {outcome:?} at {place}, gap {gap}");
    }
}

fn arrives(_: &Run, outcome: Option<Outcome>) -> bool {
    outcome == Some(Outcome::Success)
}

fn stops_short(run: &Run, _: Option<Outcome>) -> bool {
    run.world().least_still_clearance() > 0.05
}

#[test]
fn a_table_is_driven_round_although_the_lidar_sees_a_way_under_it() {
    assert_eq!(Run::new(&example_config(), &[HALL, TABLE], 0).until(25.0), Some(Outcome::Hit));
    assert_each(&with_camera(), &[HALL, TABLE, CHEAP], arrives);
    assert_each(&robot(&[], &["points"], &[]), &[HALL, TABLE, CHEAP], arrives);
}

#[test]
fn a_beam_is_passed_under_only_if_it_is_high_enough() {
    assert_each(&with_camera(), &[CORRIDOR, "boxes: [[3, -1, 3.2, 1, 1.12, 1.3]]", CHEAP], arrives);
    assert_each(&with_camera(), &[CORRIDOR, "boxes: [[3, -1, 3.2, 1, 0.93, 1.3]]", CHEAP], stops_short);
}

#[test]
fn a_low_box_and_stairs_down_stop_the_robot_even_with_a_crooked_camera() {
    for obstacle in
        ["boxes: [[4, -1, 4.4, 1, 0, 0.08]]", "drops: [[4, -1, 4.3, 1, 0.17], [4.3, -1, 6, 1, 0.34]]"]
    {
        for camera in ["clouds: [{pitch_error: 0.04}]", "clouds: [{pitch_error: -0.04}]"] {
            assert_each(&with_camera(), &[CORRIDOR, obstacle, camera, CHEAP], stops_short);
        }
    }
    assert_each(&with_camera(), &[CORRIDOR, "clouds: [{pitch_error: 0.04}]", CHEAP], arrives);
}

#[test]
fn a_table_is_remembered_while_the_robot_turns_beside_it() {
    let mut run = Run::new(&with_camera(), &[HALL, TABLE, "goal: [3.5, 1.3, 1.57]"], 0);
    assert_eq!(run.until(25.0), Some(Outcome::Success));
    assert!(run.occupied_near(3.5, 0.4, 0.3) > 50);
    run.driver
        .stack
        .start(sidestep_planning::Task::Through { frame: Frame::Odom, poses: vec![pose(3.5, -1.7, 0.0)] });
    assert_eq!(run.until(60.0), Some(Outcome::Success));
}

#[test]
fn a_walker_is_tracked_and_leaves_no_marks() {
    for config in [with_camera(), robot(&[], &["points"], &[])] {
        let keys = ["goal: [0, 0, 0]", "people: [{path: [[2, -30], [2, 30]]}]", "lidar: {sees_legs: true}"];
        let (mut run, mut was_tracked, mut passed) = (Run::new(&config, &keys, 0), false, None);
        while passed.is_none_or(|then| run.world().time() < then + 3.0) {
            run.until(run.world().time() + 0.1);
            let walker =
                run.world().people().first().map_or(Point::new(9.0, 9.0), |person| person.body.centre);
            if walker.y.abs() < 0.3 {
                let tracks = &run.driver.stack.annotate(Default::default()).tracks.unwrap().tracks;
                was_tracked |= tracks.iter().any(|it| it.confirmed && (it.position() - walker).norm() < 0.3);
                passed = Some(run.world().time());
            }
        }
        assert_eq!((was_tracked, run.occupied_near(2.0, 0.0, 2.0)), (true, 0));
    }
}

#[test]
fn a_high_lidar_does_not_clear_what_only_a_low_one_has_seen() {
    let lidars = "lidar: {mounts: [[0.1, 0, 0], [0, 0, 3.14]], heights: [0.1, 0.6], field_of_view: 3.0}";
    let keys = [HALL, lidars, "boxes: [[2, 0.8, 2.4, 1.2, 0, 0.3]]", "goal: [4, 0, 0]"];
    let mut run = Run::new(&robot(&["low", "high"], &[], &[]), &keys, 0);
    assert_eq!(run.until(25.0), Some(Outcome::Success));
    assert!(run.occupied_near(2.2, 1.0, 0.3) > 8);
}

#[test]
fn a_sonar_finds_a_kerb_and_a_cliff_sensor_a_drop() {
    let config = robot(&["scan"], &[], &["range"]);
    assert_each(&config, &[HALL, "boxes: [[4, -0.3, 4.3, 0.3, 0, 0.12]]"], arrives);
    assert_each(&config, &[CORRIDOR], arrives);
    let (mut slow, sensor) = (config, "ranges: [{mount: [0.3, 0, 0.3, 0.7, 0], field_of_view: 0.1}]");
    slow.robot.max_speed = 0.3;
    let mut run = Run::new(&slow, &[CORRIDOR, "drops: [[2, -1, 3, 1, 0.2]]", sensor], 0);
    assert!(run.until(25.0) != Some(Outcome::Hit) && run.world().truth().0.translation.x > 1.2);
}

#[test]
fn a_drop_on_open_floor_is_driven_round() {
    assert_each(&with_camera(), &["drops: [[3.5, -2, 4.5, 2, 0.17]]"], arrives);
}

#[test]
fn a_camera_that_looks_elsewhere_than_tf_says_is_named() {
    let mut run = Run::new(&with_camera(), &[HALL, "clouds: [{pitch_error: 0.15}]"], 0);
    run.until(1.0);
    assert!(run.driver.stack.diagnostics().concat().contains("tilted by 8."));
}

#[test]
fn a_silent_camera_holds_the_robot_and_is_named() {
    let mut run = Run::new(&with_camera(), &[HALL], 0);
    run.driver.mishaps = Some(Mishaps::at(vec![(2.0..6.0, Mishap::HeightsOutage)]));
    run.until(3.5);
    assert!(run.world().truth().1.is_zero() && run.driver.stack.diagnostics().concat().contains("`points`"));
    assert_eq!(run.until(25.0), Some(Outcome::Success));
}
