//! Parameter files as users write them, and the manual's table of parameters.
#![cfg(test)]

use sidestep_core::params::{ParameterFile, Values};
use sidestep_core::{Config, Drive, Footprint, GlobalMethod, LocalMethod, StackConfig};
use std::path::Path;

fn load(text: &str) -> Result<Config, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    Config::from_file(file.path()).map_err(|error| error.to_string())
}

fn load_robot(robot: &str) -> Result<Config, String> {
    load(&format!("/**:\n  ros__parameters:\n    robot: {{{robot}}}\n"))
}

#[test]
fn integers_and_quoted_numbers_are_numbers() {
    let robot = load_robot("drive: holonomic, radius: 1, max_speed: '0.8'").unwrap().robot;
    assert_eq!((robot.drive, robot.footprint), (Drive::Holonomic, Footprint::Disc(1.0)));
    assert_eq!((robot.max_speed, robot.max_reverse_speed), (0.8, 0.8));
}

#[test]
fn a_choice_may_be_in_any_letter_case() {
    let file = |[drive, side, order, auto, planner]: [&str; 5]| {
        load(&format!(
            "/**: {{ros__parameters: {{robot.drive: {drive}, comfort.side: {side}, planner: {auto}, \
             scan: {{beam_order: {order}, time_offset: {auto}}}}}}}\n\
             local_planner: {{ros__parameters: {{planner: {planner}}}}}"
        ))
    };
    let config = file(["Holonomic", "LEFT", "Newest_First", "Auto", "ProbLP"]).unwrap();
    assert_eq!((config.robot.drive, config.local_method), (Drive::Holonomic, LocalMethod::Problp));
    assert_eq!(Ok(config), file(["holonomic", "left", "newest_first", "auto", "problp"]));
}

#[test]
fn a_list_for_each_lidar_of_the_wrong_length_is_named_with_both_lengths() {
    for (keys, expected) in [
        ("scan.time_offset: [0.1, 0.2]", "scan.time_offset has 2 entries, but topics.scans has 1"),
        ("scan.beam_order: [auto, auto], topics.scans: [a, b, c]", "has 2 entries, but topics.scans has 3"),
        ("scan.time_offset: []", "has 0 entries"),
    ] {
        let message = load(&format!("/**: {{ros__parameters: {{{keys}}}}}")).unwrap_err();
        assert!(message.contains(expected) && message.lines().count() == 1, "{message}");
    }
}

#[test]
fn a_bad_value_is_refused_with_its_key_and_range() {
    for (given, expected) in [
        ("max_speed: -1", "robot.max_speed is -1, but must be a number from 0.05 to 5 m/s"),
        ("radius: wide", "robot.radius is \"wide\", but must be a number from 0.02 to 5 m"),
        ("radius: 'nan'", "robot.radius is \"nan\", but must be a number from 0.02 to 5 m"),
        ("radius: .inf", "robot.radius is \".inf\", but must be a number from 0.02 to 5 m"),
        ("drive: tank", "robot.drive is \"tank\", but must be one of differential, holonomic"),
        ("drive: ackermann", "robot.min_turning_radius is missing"),
        ("min_turning_radius: 1", "robot.drive is missing"),
        ("max_sped: 1", "robot.max_sped is not a parameter; the nearest is robot.max_speed"),
        ("position_tolerance: 1", "the nearest is goal.position_tolerance"),
        ("footprint: '[[1, 1], [0, 0]]'", "robot.footprint must be"),
    ] {
        let message = load_robot(given).unwrap_err();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn all_mistakes_are_reported_at_once() {
    assert_eq!(load_robot("radius: 0, max_speed: 0, colour: red").unwrap_err().lines().count(), 3);
}

#[test]
fn each_planner_node_has_its_own_planners() {
    let file = |node| {
        format!(
            "/**: {{ros__parameters: {{use_sim_time: true}}}}\n{node}: {{ros__parameters: {{planner: grid}}}}"
        )
    };
    assert!(load(&file("global_planner")).is_ok());
    assert!(load(&file("local_planner")).unwrap_err().contains("one of auto, risk_mpc"));
}

#[test]
fn a_car_is_refused_a_planner_that_ignores_its_turning_radius() {
    let car = load_robot("drive: ackermann, min_turning_radius: 1").unwrap();
    assert_eq!(car.global_method, GlobalMethod::HybridAStar);
    assert!(car.with_global_planner("grid").unwrap_err().to_string().contains("use auto or hybrid_astar"));
}

#[test]
fn only_what_is_safe_changes_at_run_time() {
    let change = |node, key: &str, value: f64| {
        let changed = Config::default().changed(node, key, &Values::from([(key.to_owned(), value.into())]));
        changed.map(|(config, _)| config.robot.max_speed).map_err(|cause| cause.to_string())
    };
    assert_eq!(change("local_planner", "robot.max_speed", 0.2), Ok(0.2));
    for (node, key, value, cause) in [
        ("local_planner", "robot.max_speed", 0.6, "cannot go above"),
        ("local_planner", "robot.max_speed", -1.0, "must be a number from"),
        ("guard", "robot.max_speed", 0.2, "on `local_planner` only"),
        ("local_planner", "robot.radius", 0.2, "read once"),
    ] {
        assert!(change(node, key, value).unwrap_err().contains(cause), "{cause}");
    }
}

#[test]
fn a_file_that_would_be_ignored_is_refused() {
    for text in [
        "",
        "robot: {radius: 0.5}",
        "ros__parameters: {robot: {radius: 0.5}}",
        "amcl: {ros__parameters: {a: 1}}",
    ] {
        assert!(load(text).unwrap_err().contains("/**:"), "{text}");
    }
}

#[test]
fn the_shipped_files_load() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../config");
    let drive = |name| Config::from_file(&folder.join(name)).unwrap().robot.drive;
    assert_eq!(
        [drive("differential.yaml"), drive("holonomic.yaml")],
        [Drive::Differential, Drive::Holonomic]
    );
    assert!(matches!(drive("ackermann.yaml"), Drive::Ackermann(_)));
}

/// With `UPDATE_DOCS=1` this rewrites the table instead.
#[test]
fn the_manual_lists_every_parameter() {
    let mut table = String::from("| Key | Default | Valid | Meaning |\n|---|---|---|---|\n");
    let declared = |node| Config::for_node(node, &Values::new()).unwrap().1;
    let shared = declared("guard").into_iter().map(|row| (String::new(), row));
    let own = ["global_planner", "local_planner"]
        .map(|node| (format!(" of `{node}`"), declared(node).pop().unwrap()));
    for (owner, row) in shared.chain(own) {
        table += &format!("| `{}`{owner} | `{}` | {} | {} |\n", row.key, row.value, row.valid, row.meaning);
    }
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs/parameters.md");
    let manual = std::fs::read_to_string(&path).unwrap();
    let expected = format!("{}{table}", &manual[..manual.find("| Key |").unwrap()]);
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(&path, &expected).unwrap();
    } else {
        assert_eq!(manual, expected, "run this test with UPDATE_DOCS=1");
    }
}

#[test]
fn a_train_gets_the_planner_that_minds_it_and_its_mistakes_are_named() {
    let train = |keys: &str| load(&format!("/**:\n  ros__parameters: {{{keys}}}\n"));
    let config = train("trailers: {count: 2.0}").unwrap();
    assert_eq!(config.robot.max_reverse_speed, 0.0);
    assert_eq!((config.local_method, &config.trailers.joints[1][..]), (LocalMethod::GuidedTree, "hitch_2"));
    assert!(
        config.with_local_planner("risk_mpc").unwrap_err().to_string().contains("use auto or guided_tree")
    );
    for (keys, cause) in [
        ("trailers: {count: 2.5}", "a whole number from 0 to 10"),
        ("trailers: {count: 2, joints: [first]}", "has 1 names"),
        ("trailers: {count: 1, drawbar: 1}", "leaves no body"),
        ("trailers: {count: 2, length: 0.1}", "inside the robot's footprint"),
        ("prediction: {destinations: [1, 2]}", "prediction.destinations is [1,2]"),
    ] {
        assert!(train(keys).unwrap_err().contains(cause), "{keys}");
    }
}

fn stages(text: &str, namespace: Option<&str>) -> StackConfig {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    StackConfig::from_file(file.path(), namespace).unwrap()
}

#[test]
fn each_robot_and_each_node_gets_the_sections_that_cover_it() {
    let text = "/**: {ros__parameters: {robot: {max_speed: 0.9}}}
/robot1/**: {ros__parameters: {robot: {max_speed: 0.3}}}
/*/guard: {ros__parameters: {robot: {radius: 0.5}}}
/**/local_planner: {ros__parameters: {planner: problp}}
robot2: {navigator: {ros__parameters: {goal: {position_tolerance: 2.0}}}}";
    let summary = |namespace| {
        let StackConfig { guard, local_planner, navigator, simulator, .. } = stages(text, namespace);
        assert_eq!((local_planner.local_method, &simulator.robot), (LocalMethod::Problp, &guard.robot));
        (local_planner.robot.max_speed, guard.robot.footprint.outer_radius(), navigator.goal.position)
    };
    assert_eq!(summary(Some("/")), (0.9, 0.3, 0.25));
    assert_eq!(summary(Some("robot1")), (0.3, 0.5, 0.25));
    assert_eq!(summary(Some("/robot2")), (0.9, 0.5, 2.0));
    assert_eq!(summary(None), summary(Some("robot1")));
}

#[test]
fn the_goals_tolerance_is_the_navigators_and_elsewhere_gets_a_warning() {
    for (node, tolerance, warnings) in [("navigator", 2.0, 0), ("local_planner", 0.25, 1)] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, format!("{node}: {{ros__parameters: {{goal.position_tolerance: 2}}}}"))
            .unwrap();
        assert_eq!(Config::from_file(file.path()).unwrap().goal.position, tolerance);
        assert_eq!(
            StackConfig::misplaced_keys(&ParameterFile::read(file.path()).unwrap(), node).len(),
            warnings
        );
    }
}

#[test]
fn a_section_or_a_group_that_is_written_twice_is_merged_as_in_ros() {
    let text = "/**:\n  ros__parameters:\n    robot: {radius: 0.4}\n    robot: {max_speed: 0.1}\n\
                /**:\n  ros__parameters:\n    robot: {max_speed: 0.2}\n";
    let robot = load(text).unwrap().robot;
    assert_eq!((robot.footprint, robot.max_speed), (Footprint::Disc(0.4), 0.2));
}

#[test]
fn a_ros_command_line_merges_its_files_and_rules_in_order() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "/**: {ros__parameters: {a: 1, b: 1}}\n/r/*: {ros__parameters: {c: 1}}\nidle: {}")
        .unwrap();
    let line = format!(
        "guard -p z:=0 --ros-args -p a:=0 --params-file {} -p b:=[x,z] --param guard:d:=true -p mapper:e:=1 \
         -p f:=/maps/#1.yaml -- -p z:=0",
        file.path().display()
    );
    let values =
        ParameterFile::from_ros_arguments(line.split(' ').map(str::to_owned)).unwrap().values_of("/r/guard");
    let expected = serde_json::json!({"a": 1, "b": ["x", "z"], "c": 1, "d": true, "f": "/maps/#1.yaml"});
    assert_eq!(serde_json::json!(values), expected);
}
