//! The whole stack in lock step.
#![cfg(test)]

use sidestep_core::{Config, Drive, Footprint, Point, pose};
use sidestep_sim::{Disc, Outcome, Report, Scenario, Walk, example_config, run};
use std::path::Path;

fn drive(scenario: &Scenario, config: &Config) -> Report {
    run(scenario, config, 0, |_| {})
}

fn open_floor() -> Scenario {
    Scenario { goal: pose(6.0, 0.0, 0.0), time_limit: 40.0, ..Scenario::default() }
}

fn oblong() -> Footprint {
    Footprint::Polygon([[0.35, 0.2], [-0.15, 0.2], [-0.15, -0.2], [0.35, -0.2]].map(Point::from).into())
}

#[test]
fn the_example_robot_is_the_shipped_one() {
    let shipped = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../config/differential.yaml");
    assert_eq!(Config::from_file(&shipped).unwrap(), example_config());
}

#[test]
fn every_base_finishes_every_built_in_scenario() {
    for name in ["crowd", "corridor", "office", "posts"] {
        let scenario = Scenario::load(Path::new(name), 0).unwrap();
        let disc = Footprint::Disc(0.3);
        for (base, footprint) in
            [(Drive::Differential, disc.clone()), (Drive::Holonomic, disc), (Drive::Differential, oblong())]
        {
            let mut config = example_config();
            (config.robot.drive, config.robot.footprint) = (base, footprint);
            assert_eq!(drive(&scenario, &config).outcome, Outcome::Success, "{name}, {:?}", config.robot);
        }
    }
}

#[test]
fn hybrid_astar_also_guides_a_base_that_turns_on_the_spot() {
    let config = example_config().with_global_planner("hybrid_astar").unwrap();
    assert_eq!(drive(&Scenario::load(Path::new("office"), 0).unwrap(), &config).outcome, Outcome::Success);
}

#[test]
fn every_shipped_robot_gets_past_the_posts() {
    let scenario = Scenario { time_limit: 120.0, ..Scenario::load(Path::new("posts"), 0).unwrap() };
    for name in ["turtlebot3_burger", "turtlebot3_waffle", "turtlebot4", "jackal", "f1tenth"] {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../config/{name}.yaml"));
        assert_eq!(drive(&scenario, &Config::from_file(&path).unwrap()).outcome, Outcome::Success, "{name}");
    }
}

#[test]
fn a_seed_repeats_exactly_and_another_differs() {
    let poses = |seed| {
        let mut poses = Vec::new();
        let scenario = Scenario { time_limit: 6.0, ..Scenario::load(Path::new("crowd"), 0).unwrap() };
        run(&scenario, &example_config(), seed, |scene| poses.push(scene.robot.unwrap().1));
        poses
    };
    assert_eq!(poses(3), poses(3));
    assert_ne!(poses(3), poses(4));
}

#[test]
fn an_open_floor_is_crossed_at_full_speed_and_ends_at_the_goal_heading() {
    let report = drive(&open_floor(), &example_config());
    // 6 s at full speed, and what a comfortable start and stop add.
    assert!(report.outcome == Outcome::Success && report.time < 8.0, "{report:?}");
    let mut last = None;
    let about_turn = Scenario { goal: pose(3.0, 0.0, 3.0), ..open_floor() };
    run(&about_turn, &example_config(), 0, |scene| last = scene.robot.map(|(_, pose)| pose));
    assert!((last.unwrap().rotation.angle() - 3.0).abs() <= 0.25);
}

#[test]
fn someone_who_walks_straight_at_the_robot_is_dodged() {
    let waypoints = vec![(-2.0, Point::new(9.0, 0.0)), (10.0, Point::new(-9.0, 0.0))];
    let scenario = Scenario { walks: vec![Walk { waypoints, radius: 0.25, reacts: false }], ..open_floor() };
    let report = drive(&scenario, &example_config());
    assert!(report.outcome == Outcome::Success && report.clearance > 0.1, "{report:?}");
}

#[test]
fn someone_who_turns_about_before_a_wall_does_not_catch_the_robot() {
    for turn in [2.2, 2.4, 2.6, 2.8, 3.0, 3.2] {
        let (from, to) = (Point::new(3.0, -6.0), Point::new(3.0, 0.6));
        let waypoints = vec![(turn - 5.5, from), (turn, to), (turn + 5.5, from)];
        let mut scenario =
            Scenario { walks: vec![Walk { waypoints, radius: 0.25, reacts: false }], ..open_floor() };
        scenario.scenery.walls.push([Point::new(-1.0, 1.4), Point::new(8.0, 1.4)]);
        assert_eq!(drive(&scenario, &example_config()).outcome, Outcome::Success, "{turn}");
    }
}

#[test]
fn the_judge_sees_a_contact_that_the_lidar_cannot() {
    let mut scenario = Scenario { goal: pose(0.0, 6.0, 0.0), ..open_floor() };
    scenario.lidar.range = 0.06;
    scenario.scenery.walls.push([Point::new(-9.0, 3.0), Point::new(9.0, 3.0)]);
    assert_eq!(drive(&scenario, &example_config()).outcome, Outcome::Hit);
}

#[test]
fn a_goal_inside_a_pillar_fails_with_its_cause() {
    let mut scenario = open_floor();
    scenario.scenery.posts.push(Disc { centre: Point::new(6.1, 0.0), radius: 0.2 });
    let report = drive(&scenario, &example_config());
    assert_eq!(report.outcome, Outcome::GaveUp("the robot does not fit at the goal".into()));
}

/// A wall across the way with an opening of this width, a little to the side.
fn doorway(width: f64) -> Scenario {
    let mut scenario = open_floor();
    let (low, high) = (0.63 - width / 2.0, 0.63 + width / 2.0);
    let lines = [
        [3.0, low, 3.0, -3.0],
        [3.0, high, 3.0, 3.0],
        [-1.0, 3.0, 7.0, 3.0],
        [-1.0, -3.0, 7.0, -3.0],
        [-1.0, 3.0, -1.0, -3.0],
    ];
    scenario.scenery.walls = lines.map(|[a, b, c, d]| [Point::new(a, b), Point::new(c, d)]).into();
    scenario
}

#[test]
fn a_gap_four_centimetres_wider_a_side_is_passed_and_a_narrower_one_is_not_tried() {
    for (footprint, width) in [(Footprint::Disc(0.3), 0.6), (oblong(), 0.4)] {
        let mut config = example_config();
        config.robot.footprint = footprint;
        assert_eq!(drive(&doorway(width + 0.08), &config).outcome, Outcome::Success, "{width}");
        assert!(matches!(drive(&doorway(width - 0.04), &config).outcome, Outcome::GaveUp(_)), "{width}");
    }
}

#[test]
fn a_robot_that_must_wait_steps_out_of_the_way() {
    // The goal is in the middle of a thick pillar, so there is nowhere to go but aside.
    let waypoints = vec![(-2.0, Point::new(2.6, 9.0)), (14.0, Point::new(2.6, -7.0))];
    let mut scenario = Scenario {
        goal: pose(3.5, 0.0, 0.0),
        walks: vec![Walk { waypoints, radius: 0.25, reacts: false }],
        ..open_floor()
    };
    scenario.scenery.posts.push(Disc { centre: Point::new(3.5, 0.0), radius: 0.4 });
    assert!(matches!(drive(&scenario, &example_config()).outcome, Outcome::GaveUp(_)));
}

#[test]
fn less_accepted_risk_keeps_more_distance_and_takes_longer() {
    let waypoints = vec![(-2.0, Point::new(3.0, 5.0)), (12.0, Point::new(3.0, -9.0))];
    let scenario = Scenario { walks: vec![Walk { waypoints, radius: 0.25, reacts: false }], ..open_floor() };
    let [careful, bold] = [0.005, 0.4].map(|accepted_risk| {
        let mut config = example_config();
        config.accepted_risk = accepted_risk;
        drive(&scenario, &config)
    });
    assert!(careful.clearance > bold.clearance + 0.1 && careful.time > bold.time, "{careful:?} {bold:?}");
}

#[test]
fn a_blind_corner_costs_time_when_the_robot_must_pass_close() {
    let passage = |opening: f64| {
        let mut scenario = open_floor();
        let lines = [[-1.0, 0.6, 3.0, 0.6], [3.0 + opening, 0.6, 8.0, 0.6], [-1.0, -0.6, 8.0, -0.6]];
        scenario.scenery.walls = lines.map(|[a, b, c, d]| [Point::new(a, b), Point::new(c, d)]).into();
        let mut config = example_config();
        config.accepted_risk = 0.01;
        drive(&scenario, &config).time
    };
    let (closed, open) = (passage(0.0), passage(1.5));
    assert!(open > closed + 0.3, "{closed} {open}");
}

#[test]
fn posts_that_look_like_legs_do_not_close_a_gap() {
    let mut scenario = doorway(3.0);
    scenario.scenery.posts =
        [-0.55, -0.3, 0.65, 0.9].map(|y| Disc { centre: Point::new(3.0, y), radius: 0.06 }).into();
    (scenario.scenery.walls[0][0].y, scenario.scenery.walls[1][0].y) = (-1.2, 1.55);
    let mut stationary = 0;
    let report = run(&scenario, &example_config(), 0, |scene| {
        stationary += scene.tracks.unwrap().tracks.iter().filter(|track| track.stationary).count();
    });
    // They may be people, so the robot hesitates, and then creeps through.
    assert!(
        stationary > 0 && report.outcome == Outcome::Success && report.time < 20.0,
        "{stationary} {report:?}"
    );
}

#[test]
fn the_origin_may_lie_on_or_behind_the_outline() {
    for back in [0.0, 0.1] {
        let (mut config, mut scenario) = (
            example_config(),
            Scenario { goal: pose(8.0, 0.0, 0.0), time_limit: 30.0, ..Scenario::default() },
        );
        config.robot.footprint = Footprint::Polygon(
            [[0.7, 0.25], [back, 0.25], [back, -0.25], [0.7, -0.25]].map(Point::from).into(),
        );
        scenario.scenery.posts.push(Disc { centre: Point::new(4.0, 0.0), radius: 0.3 });
        assert_eq!(run(&scenario, &config, 0, |_| {}).outcome, Outcome::Success, "{back}");
    }
}
