//! The planners besides the default ones, and trailers, in lock step.
#![cfg(test)]

use sidestep_core::{Config, Drive, Grid, Lattice, Occupancy, Point, Pose, Towing, pose, position};
use sidestep_planning::parts::Caveat;
use sidestep_planning::{NoPath, Router, Task};
use sidestep_sim::{Disc, Driver, Lidar, Outcome, Prediction, Scenario, Walk, World, example_config, run};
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
fn each_planner_but_the_baseline_steps_aside_for_someone_who_comes_straight_at_it() {
    let waypoints = vec![(-2.0, Point::new(7.0, 0.0)), (8.0, Point::new(-6.0, 0.0))];
    let walks = vec![Walk { waypoints, radius: 0.25, reacts: false }];
    let scenario = Scenario { goal: pose(8.0, 0.0, 0.0), walks, time_limit: 25.0, ..Scenario::default() };
    for (planner, seed) in
        TREES.iter().chain(&["problp"]).flat_map(|planner| (0..3).map(move |seed| (planner, seed)))
    {
        let report = run(&scenario, &example_config().with_local_planner(planner).unwrap(), seed, |_| {});
        assert_eq!(report.outcome, Outcome::Success, "{planner} {seed}");
    }
}

#[test]
fn every_planner_arrives_at_rest_and_only_risk_mpc_claims_to_obey_the_comfort_parameters() {
    let scenario = Scenario { goal: pose(4.0, 1.0, 0.0), ..Scenario::default() };
    for planner in ["risk_mpc", "risk_rrt", "guided_tree", "problp", "straight_line"] {
        let config = example_config().with_local_planner(planner).unwrap();
        let mut world = World::new(&scenario, &config.robot, 0);
        let mut driver = Driver::new(&config, &scenario, Prediction::On, 0);
        while driver.stack.verdict.is_none() {
            world.step();
            driver.step(&mut world);
        }
        let (robot, velocity) = world.truth();
        assert!(
            config.goal.admits(&scenario.goal, &robot) && velocity.linear.norm() < 0.01,
            "{planner} {velocity:?}"
        );
        assert_eq!(config.unheeded_comfort().is_none(), planner == "risk_mpc");
    }
}

/// A wall across the way has a gap of 0.9 m straight ahead, and a wide one to the side.
#[test]
fn a_tugs_route_takes_no_gap_that_is_too_narrow_for_its_trailers() {
    let lattice = Lattice::around(Point::origin(), 8.0, 0.05);
    let mut map = Grid::filled(lattice, Occupancy::Free);
    map.occupy((-160..80).map(|step| Point::new(0.0, f64::from(step) * 0.05)).filter(|at| at.y.abs() > 0.45));
    for planner in ["hybrid_astar", "grid"] {
        let strays = |width: f64| {
            let mut config = shipped("tug.yaml");
            (config.robot.drive, config.trailers.width) = (Drive::Differential, width);
            let mut router = Router::new(&config.with_global_planner(planner).unwrap());
            router.set_map(&map);
            router
                .plan(pose(-4.0, 0.0, 0.0), pose(5.0, 0.0, 0.0))
                .unwrap()
                .iter()
                .any(|at| at.translation.y > 3.0)
        };
        assert_eq!([0.5, 1.1].map(strays), [false, true], "{planner}");
    }
}

#[test]
fn a_tugs_route_says_when_the_trailers_do_not_fit() {
    let mut map = Grid::filled(Lattice::around(Point::origin(), 5.0, 0.05), Occupancy::Free);
    map.occupy(
        (-100..100).map(|step| Point::new(0.0, f64::from(step) * 0.05)).filter(|at| at.y.abs() > 0.45),
    );
    let plan = |width: f64, start: Pose| {
        let mut config = shipped("tug.yaml");
        config.trailers.width = width;
        let mut router = Router::new(&config);
        router.set_map(&map);
        router.plan(start, pose(4.0, start.translation.y, 0.0)).map(|_| router.caveat())
    };
    assert_eq!(plan(0.5, pose(-2.0, 0.0, 0.0)), Ok(None));
    assert_eq!(plan(1.2, pose(-2.0, 0.0, 0.0)), Err(NoPath::Unreachable));
    assert_eq!(plan(0.5, pose(1.0, 2.0, 0.0)), Ok(Some(Caveat::IgnoresTrailers)));
}

#[test]
fn a_tugs_route_leaves_its_trailers_room_at_the_end_of_a_wall() {
    let (config, lattice) = (shipped("tug.yaml"), Lattice::around(Point::origin(), 8.0, 0.05));
    let (wall, mut map) = (
        (-160..=20).map(|step| Point::new(f64::from(step) * 0.05, 1.0)),
        Grid::filled(lattice, Occupancy::Free),
    );
    map.occupy(wall.clone());
    let least_gap = |count: usize| {
        let (mut planned_for, mut towing) = (config.clone(), Towing::new(&config.trailers));
        planned_for.trailers.count = count;
        let mut router = Router::new(&planned_for);
        router.set_map(&map);
        let gap = |tug: Pose| {
            towing.follow(tug);
            let gaps = wall
                .clone()
                .map(|at| config.trailers.distance(&towing.hitches, tug.inverse_transform_point(&at)));
            gaps.fold(f64::INFINITY, f64::min)
        };
        router
            .plan(pose(-3.0, 0.0, 0.0), pose(-4.0, 2.0, 3.1))
            .unwrap()
            .into_iter()
            .map(gap)
            .fold(f64::INFINITY, f64::min)
    };
    assert!(least_gap(0) == 0.0 && least_gap(3) > 0.0, "{} {}", least_gap(0), least_gap(3));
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
    let mut world = World::new(&scenario, &config.robot, 0);
    world.tow(&config.trailers);
    let mut driver = Driver::new(&unaware, &scenario, Prediction::On, 0);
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
