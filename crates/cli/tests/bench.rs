//! The papers' benchmarks, at their smallest.
#![cfg(test)]

use serde_json::Value;
use std::process::Command;

fn bench(arguments: &str) -> Result<Vec<Value>, String> {
    let output = Command::new(env!("CARGO_BIN_EXE_sidestep"))
        .args(["--json", "bench"])
        .args(arguments.split(' '))
        .output()
        .unwrap();
    let rows = String::from_utf8(output.stdout)
        .unwrap()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    if output.status.success() { Ok(rows) } else { Err(String::from_utf8(output.stderr).unwrap()) }
}

#[test]
fn the_car_reaches_its_goals_in_the_hall_without_driving_into_anyone() {
    let rows = bench("risk-rrt --trials 8 --only 10").unwrap();
    assert_eq!([&rows[0]["goals"], &rows[0]["moving_collisions"]], [8, 0]);
}

#[test]
fn the_snake_gets_through_unknown_worlds_on_a_shorter_way_than_with_rrt() {
    let rows = bench("guided-tree --trials 4 --only waves,maze --planner guided_tree,rrt").unwrap();
    for pair in rows.chunks(2) {
        assert_eq!((&pair[0]["solvable"], &pair[0]["success_rate"]), (&4.into(), &1.0.into()));
        assert!(pair[1]["distance_over_first"].as_f64() > Some(1.0));
    }
}

#[test]
fn a_wrong_name_is_answered_with_the_right_ones() {
    assert!(bench("guided-tree --only mase").unwrap_err().contains("waves, obstacles, maze"));
    assert!(bench("risk-rrt --planner gust").unwrap_err().contains("among risk_rrt"));
}

#[test]
fn problp_meets_fewer_obstacles_than_the_straight_line() {
    let rows = bench("problp --trials 3 --only 2,4 --planner problp,straight_line").unwrap();
    let collisions = |planner: &str| -> f64 {
        rows.iter()
            .filter(|row| row["planner"] == planner)
            .map(|row| row["collisions"].as_f64().unwrap())
            .sum()
    };
    assert!(rows.len() == 32 && collisions("problp") < 0.5 * collisions("straight_line"));
}

#[test]
fn every_replanner_arrives_and_retraction_saves_work_in_the_passage() {
    let rows = bench("replanning --trials 5 --only dynamic,narrow_passage").unwrap();
    assert!(rows.iter().all(|row| row["success_rate"] == 1.0));
    let [.., plain, retracting, _] = &rows[..] else { panic!("{rows:?}") };
    assert!(retracting["collision_checks"].as_f64() < plain["collision_checks"].as_f64());
}

#[test]
fn tests_against_moving_obstacles_count_as_checks_and_cost_a_tree_more_than_a_single_path() {
    let rows = bench("replanning --trials 10 --only dynamic --planner multi_stage,drrt").unwrap();
    let added = |row: &Value| {
        row["collision_checks"].as_f64().unwrap() / row["checks_if_change_tests_free"].as_f64().unwrap()
    };
    assert!(added(&rows[0]) < 1.5 && added(&rows[1]) > 2.0, "{rows:?}");
}

#[test]
fn hybrid_astar_plays_only_the_tables_and_planners_that_are_named() {
    let rows = bench("hybrid-astar --trials 3 --only moving --planner CCHA*,HeAT-RT").unwrap();
    let played: Vec<_> = rows.iter().map(|row| [&row["scene"], &row["planner"]]).collect();
    assert_eq!(played, [["moving", "CCHA*"], ["moving", "HeAT-RT"]]);
    assert!(bench("hybrid-astar --only gains --planner RRT").unwrap_err().contains("SCHA*"));
}
