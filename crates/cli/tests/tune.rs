//! `sidestep tune`, as a user runs it.
#![cfg(test)]

use serde_json::Value;
use sidestep_core::params::ParameterFile;
use sidestep_core::{Config, LocalMethod, Replanner};
use std::path::Path;
use std::process::{Command, Output};

/// Trajectories of 24 s are far too long to steer by.
const POOR: &str = "/**:
  ros__parameters:
    robot: {max_speed: 1.0, footprint: '[[0.2, 0.2], [-0.2, 0.2], [-0.2, -0.2], [0.2, -0.2]]'}
    goal: {heading_tolerance: 3.15}
camera: {ros__parameters: {\"odd: key\": 1.0e-9, a: 1, a.b: [2.0, 3.5]}}
/robot2/**: {ros__parameters: {accepted_risk: 0.04}}
/robot1/global_planner: {ros__parameters: {planner: drrt}}
local_planner: {ros__parameters: {planner: problp, problp: {legs: 8, leg_time: 3.0, samples: 8}}}
";

fn tune(folder: &Path, out: &str) -> Output {
    std::fs::write(folder.join("robot.yaml"), POOR).unwrap();
    let world = "format: 1\nstart: [0, 0, 0]\ngoal: [4, 0, 0]\ntime_limit: 25\nwalls: [[[2, -2], [2, 0.5]]]";
    std::fs::write(folder.join("world.yaml"), world).unwrap();
    let arguments = "tune world.yaml --json --params robot.yaml --candidates 4 --episodes 2 --out".split(' ');
    Command::new(env!("CARGO_BIN_EXE_sidestep"))
        .current_dir(folder)
        .args(arguments)
        .arg(out)
        .output()
        .unwrap()
}

#[test]
fn a_poor_setting_is_improved_in_a_file_that_keeps_all_else_and_a_seed_repeats() {
    let folder = tempfile::tempdir().unwrap();
    let [first, second] = ["a.yaml", "b.yaml"].map(|out| tune(folder.path(), out).stdout);
    let row: Value = serde_json::from_slice(&first).unwrap();
    assert!(first == second && row["gain_s"].as_f64() > Some(0.0), "{row}");
    let [given, tuned] =
        ["robot.yaml", "a.yaml"].map(|name| Config::from_file(&folder.path().join(name)).unwrap());
    assert_eq!((tuned.replanner, tuned.local_method), (Some(Replanner::Drrt), LocalMethod::Problp));
    assert_eq!((tuned.robot, tuned.problp.samples), (given.robot, 8));
    assert_eq!(row["changed"]["problp.leg_time"], tuned.problp.leg_time);
    let [given, tuned] =
        ["robot.yaml", "a.yaml"].map(|name| ParameterFile::read(&folder.path().join(name)).unwrap());
    assert_eq!(given.sections()[1], tuned.sections()[1]);
    assert_eq!(row["changed"]["accepted_risk"], tuned.sections()[2].1["accepted_risk"]);
}

#[test]
fn the_users_file_is_never_replaced() {
    let folder = tempfile::tempdir().unwrap();
    assert!(String::from_utf8(tune(folder.path(), "./robot.yaml").stderr).unwrap().contains("would replace"));
    assert_eq!(std::fs::read_to_string(folder.path().join("robot.yaml")).unwrap(), POOR);
}
