//! `sidestep import-nav2` as a user runs it.
#![cfg(test)]

mod common;

use common::sidestep;
use sidestep_core::{Config, Drive, Footprint};

const COSTMAP: &str = r#"
local_costmap:
  local_costmap:
    ros__parameters:
      robot_base_frame: base_footprint
      robot_radius: 0.2
      footprint: "[ [0.4, 0.2], [-0.1, 0.2], [-0.1, -0.2], [0.4, -0.2] ]"
      voxels:
        observation_sources: front rear camera
        front: {topic: /front/scan, data_type: LaserScan}
        rear: {topic: <robot_namespace>/rear/scan}
        camera: {topic: /points, data_type: PointCloud2, max_obstacle_height: 0.9}
      sonars: {plugin: "nav2_costmap_2d::RangeSensorLayer", topics: [/left, /right]}
velocity_smoother:
  ros__parameters: {max_velocity: [0.8, 0.0, 2.0], max_decel: [-1.2, 0.0, -3.0], feedback: OPEN_LOOP, feedback: CLOSED_LOOP}
planner_server:
  ros__parameters: {GridBased: {allow_unknown: false}}
collision_monitor:
  ros__parameters: {polygons: [Stop]}
"#;

/// The result as the nodes would read it, and the notes.
fn import(controller: &str) -> (Option<Config>, String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(
        folder.path().join("nav2.yaml"),
        format!("{COSTMAP}controller_server:\n  ros__parameters: {controller}"),
    )
    .unwrap();
    let output = sidestep(folder.path(), &["import-nav2", "nav2.yaml", "--out", "robot.yaml", "--all"]);
    (Config::from_file(&folder.path().join("robot.yaml")).ok(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn the_strictest_limits_are_taken_and_the_rest_is_named() {
    let (config, notes) = import(
        "{controller_plugins: [Fast], goal_checker_plugins: [near], near: {xy_goal_tolerance: 0.1}, enable_stamped_cmd_vel: true,
          Fast: {motion_model: Omni, vx_max: 1.5, vx_min: -0.35, wz_max: 1, ax_max: 3.0, batch_size: 2000}}",
    );
    let config = config.unwrap();
    let robot = &config.robot;
    assert_eq!(
        [robot.max_speed, robot.max_reverse_speed, robot.max_turn_rate, robot.max_acceleration],
        [0.8, 0.35, 1.0, 1.2]
    );
    assert!(robot.drive == Drive::Holonomic && matches!(robot.footprint, Footprint::Polygon(_)));
    assert!(config.goal.position == 0.1 && config.stamped_commands && config.frames.base == "base_footprint");
    assert_eq!(config.topics.scans, ["front/scan", "rear/scan"]);
    assert!(!config.allow_unknown && config.heights.robot_height == 0.9);
    assert_eq!(Vec::from_iter(config.heights.topics()), ["points", "left", "right"]);
    for expected in [
        "while `points` is silent",
        "collision_monitor: its stop",
        "controller_server: Fast.*",
        "velocity_smoother: feedback",
    ] {
        assert!(notes.contains(expected), "{notes}");
    }
}

#[test]
fn a_car_and_a_robot_that_only_backs_out_are_recognised() {
    let car = import("{FollowPath: {motion_model: Ackermann, AckermannConstraints: {min_turning_r: 1.1}}}")
        .0
        .unwrap();
    assert!(matches!(car.robot.drive, Drive::Ackermann(steering) if steering.min_turning_radius == 1.1));
    let dwb = import("{FollowPath: {min_vel_x: 0.05, max_vel_x: 0.26, max_vel_y: 0.0}}").0;
    let pursuit = import("{FollowPath: {plugin: nav2_rpp::RegulatedPurePursuitController}}").0;
    for config in [dwb, pursuit, import("{FollowPath: {allow_reversing: false}}").0].map(Option::unwrap) {
        assert_eq!((config.comfort.drives_backwards, config.robot.max_reverse_speed), (false, 0.15));
    }
}

#[test]
fn dead_bands_padding_zones_and_kilteds_default_are_not_lost() {
    let nav2 = "
bt_navigator: {ros__parameters: {error_code_name_prefixes: [spin]}}
controller_server: {ros__parameters: {FollowPath: {max_linear_accel: 0.8, max_rot_vel: 0.7}}}
velocity_smoother: {ros__parameters: {deadband_velocity: [0.05, 0.0, 0.1], min_velocity: [0.0, 0.0, -1.0]}}
local_costmap:
  ros__parameters:
    footprint: '[[0.3, 0.0], [-0.2, 0.2], [-0.2, -0.2]]'
    footprint_padding: 0.03
    plugins: [lidars]
    filters: [zones]
    zones: {plugin: 'nav2_costmap_2d::KeepoutFilter', filter_info_topic: /wards}
    lidars: {observation_sources: scan rear}
    unused: {observation_sources: camera, camera: {data_type: PointCloud2}}
";
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("nav2.yaml"), nav2).unwrap();
    let output = sidestep(folder.path(), &["import-nav2", "nav2.yaml", "--out", "robot.yaml"]);
    let (config, notes) = (
        Config::from_file(&folder.path().join("robot.yaml")).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    );
    let robot = &config.robot;
    assert_eq!(
        [robot.min_speed, robot.min_turn_rate, robot.max_acceleration, robot.max_turn_rate],
        [0.05, 0.1, 0.8, 0.7]
    );
    assert_eq!(
        robot.footprint,
        Footprint::Polygon([[0.33, 0.0], [-0.23, 0.23], [-0.23, -0.23]].map(Into::into).into())
    );
    assert!(config.stamped_commands && config.heights.clouds.is_empty() && robot.max_reverse_speed == 0.0);
    for expected in
        ["`wards` running, and have it", "`rear` is silent", "`unused` of local_costmap", "never reverse"]
    {
        assert!(notes.contains(expected), "{notes}");
    }
    assert!(!notes.contains("left out:"), "{notes}");
}

#[test]
fn nothing_is_written_from_an_unusable_file_or_over_the_old_one() {
    let (config, error) = import("{FollowPath: {vx_max: 0.001}}");
    assert!(config.is_none() && error.contains("robot.max_speed is 0.001"), "{error}");
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("nav2.yaml"), COSTMAP).unwrap();
    assert!(!sidestep(folder.path(), &["import-nav2", "nav2.yaml", "--out", "./nav2.yaml"]).status.success());
    assert_eq!(std::fs::read_to_string(folder.path().join("nav2.yaml")).unwrap(), COSTMAP);
}
