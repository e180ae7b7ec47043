//! The planners besides the default ones, and trailers, in lock step.
#![cfg(test)]

use sidestep_core::{Config, Drive, Point, pose, position};
use sidestep_planning::Task;
use sidestep_sim::{Disc, Lidar, Outcome, Scenario, Walk, example_config, run};
use std::path::Path;

const TREES: [&str; 2] = ["risk_rrt", "guided_tree"];

fn shipped(name: &str) -> Config {
    Config::from_file(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../../config").join(name)).unwrap()
}

#[test]
fn each_tree_waits_for_a_walker_whom_driving_on_would_meet() {
    let waypoints = vec![(-3.0, Point::new(4.0, -7.3)), (10.0, Point::new(4.0, 5.7))];
    let walks = vec![Walk { waypoints, radius: 0.25, reacts: false }];
    let scenario = Scenario { goal: pose(8.0, 0.0, 0.0), walks, time_limit: 25.0, ..Scenario::default() };
    for (planner, is_goal_directed) in
        [("risk_rrt", false), ("guided_tree", false), ("risk_rrt", true), ("risk_mpc", true)]
    {
        let mut config = example_config().with_local_planner(planner).unwrap();
        config.prediction.is_goal_directed = is_goal_directed;
        config.prediction.destinations = vec![Point::new(4.0, 9.0)];
        let report = run(&scenario, &config, 0, |_| {});
        assert!(report.outcome == Outcome::Success && report.clearance > 0.1, "{planner}: {report:?}");
    }
}

#[test]
fn each_tree_ends_at_the_goals_heading_with_each_drive() {
    let scenario = Scenario { goal: pose(-4.0, 3.0, 1.0), time_limit: 40.0, ..Scenario::default() };
    for (planner, file) in
        TREES.iter().flat_map(|tree| ["differential", "holonomic", "ackermann"].map(|file| (tree, file)))
    {
        let config = shipped(&format!("{file}.yaml")).with_local_planner(planner).unwrap();
        let mut last = scenario.start;
        assert_eq!(
            run(&scenario, &config, 0, |scene| last = scene.robot.unwrap().1).outcome,
            Outcome::Success
        );
        assert!(config.goal.heading < 1.0 && config.goal.admits(&scenario.goal, &last), "{planner}, {file}");
    }
}

#[test]
fn a_tug_turns_about_in_the_mazes_dead_end_and_gets_through() {
    let car = shipped("tug.yaml");
    let mut differential = car.clone();
    differential.robot.drive = Drive::Differential;
    for config in [car, differential.with_global_planner("grid").unwrap()] {
        let mut rightmost_below = 0.0_f64;
        let report = run(&Scenario::load(Path::new("maze"), 0).unwrap(), &config, 0, |scene| {
            let place = position(&scene.robot.unwrap().1);
            rightmost_below = if place.y < 11.0 { rightmost_below.max(place.x) } else { rightmost_below };
        });
        assert!(report.outcome == Outcome::Success && rightmost_below > 14.0, "{report:?}");
    }
}

/// A post on the inside of a turn, which the tug alone would pass.
#[test]
fn trailers_cut_corners_and_only_a_planner_that_knows_them_swings_wide() {
    let mut scenario = Scenario { goal: pose(0.0, 4.0, 0.0), time_limit: 40.0, ..Scenario::default() };
    scenario.scenery.walls =
        vec![[Point::new(-6.0, 0.8), Point::new(3.0, 0.8)], [Point::new(3.0, 0.8), Point::new(-6.0, 6.0)]];
    scenario.scenery.posts = vec![Disc { centre: Point::new(3.0, 0.8), radius: 0.05 }];
    // Or the stack that knows no trailers would take them for obstacles.
    scenario.lidar.field_of_view = 3.0;
    let config = shipped("tug.yaml");
    let report = run(&scenario, &config, 0, |_| {});
    assert!(report.outcome == Outcome::Success && report.clearance > 0.02, "{report:?}");

    let mut unaware = config.clone();
    unaware.trailers.count = 0;
    let unaware = unaware.with_local_planner("auto").unwrap();
    let mut world = sidestep_sim::World::new(&scenario, &config.robot, 0);
    world.tow(&config.trailers);
    let mut driver = sidestep_sim::Driver::new(&unaware, &scenario, sidestep_sim::Prediction::On, 0);
    let outcome = (0..4000).find_map(|_| {
        world.step();
        driver.step(&mut world)
    });
    assert_eq!(outcome, Some(Outcome::Hit));
}

fn looking_past_the_trailers() -> Lidar {
    Lidar { mount: pose(0.0, 2.0, 0.0), ..Lidar::default() }
}

#[test]
fn backing_up_stops_before_the_last_trailer_meets_a_wall() {
    let mut config = shipped("tug.yaml");
    config.robot.max_reverse_speed = 0.3;
    let mut scenario = Scenario { time_limit: 20.0, ..Scenario::default() };
    scenario.scenery.walls = vec![[Point::new(-3.2, -3.0), Point::new(-3.2, 3.0)]];
    scenario.lidar = looking_past_the_trailers();
    scenario.task = Some(Task::Drive { distance: -1.5, speed: -0.2, allowance: 0.0 });
    let report = run(&scenario, &config, 0, |_| {});
    assert!(
        matches!(report.outcome, Outcome::GaveUp(_)) && report.distance > 0.2 && report.clearance > 0.0,
        "{report:?}"
    );
}

#[test]
fn backing_up_waits_for_someone_behind_the_last_trailer() {
    let mut config = shipped("tug.yaml");
    config.robot.max_reverse_speed = 0.3;
    let places = [(-3.0, [-3.6, 4.0]), (1.0, [-3.6, 0.7]), (1.5, [-3.6, 0.45]), (30.0, [-3.6, 0.45])];
    let walks = vec![Walk {
        waypoints: places.map(|(time, at)| (time, at.into())).into(),
        radius: 0.25,
        reacts: false,
    }];
    let task = Some(Task::Drive { distance: -1.5, speed: -0.2, allowance: 0.0 });
    let report = run(
        &Scenario { walks, task, lidar: looking_past_the_trailers(), time_limit: 9.0, ..Scenario::default() },
        &config,
        0,
        |_| {},
    );
    assert!(report.distance > 0.2 && report.clearance > 0.0, "{report:?}");
}

/// Every pair that the parameters accept gets round a wall and a post to a goal.
#[test]
fn every_valid_pair_of_planners_arrives() {
    let names = |node| {
        let valid = Config::for_node(node, &Default::default()).unwrap().1.pop().unwrap().valid;
        valid.trim_start_matches("one of auto, ").split(", ").map(str::to_owned).collect::<Vec<_>>()
    };
    let mut scenario = Scenario { goal: pose(5.5, 0.0, 0.0), time_limit: 40.0, ..Scenario::default() };
    scenario.scenery.walls = vec![[Point::new(2.5, -2.5), Point::new(2.5, 0.6)]];
    scenario.scenery.posts = vec![Disc { centre: Point::new(4.2, 0.2), radius: 0.1 }];
    let mut played = [0; 3];
    for (file, played) in ["differential", "holonomic", "ackermann"].iter().zip(&mut played) {
        let mut robot = shipped(&format!("{file}.yaml"));
        (robot.goal.position, robot.goal.heading) = (0.25, 3.15);
        for (global, local) in names("global_planner")
            .iter()
            .flat_map(|global| names("local_planner").into_iter().map(move |local| (global, local)))
        {
            let Ok(config) = robot
                .clone()
                .with_global_planner(global)
                .and_then(|config| config.with_local_planner(&local))
            else {
                continue;
            };
            let report = run(&scenario, &config, 0, |_| {});
            assert_eq!(report.outcome, Outcome::Success, "{file} with {global} and {local}");
            *played += 1;
        }
    }
    assert_eq!(played, [35, 35, 3]);
}
