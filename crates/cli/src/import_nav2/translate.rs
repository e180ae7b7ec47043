//! Which of Nav2's parameters say what Sidestep's do. Where several give a limit, the strictest holds.

use super::source::Source;
use anyhow::{Context, Result};
use sidestep_core::params::{Value, Values, as_flag, as_number};

const CONTROLLER: &str = "controller_server";
const SMOOTHER: &str = "velocity_smoother";
const COSTMAPS: [&str; 2] = ["local_costmap", "global_costmap"];

/// Our key, its names in MPPI, DWB, Regulated Pure Pursuit and Graceful, and its entries in the smoother's lists.
type Limit = (&'static str, &'static [&'static str], &'static [(&'static str, usize)]);
const LIMITS: [Limit; 5] = [
    (
        "robot.max_speed",
        &["vx_max", "max_vel_x", "desired_linear_vel", "max_linear_vel", "v_linear_max"],
        &[("max_velocity", 0)],
    ),
    ("robot.max_reverse_speed", &["vx_min", "min_vel_x"], &[("min_velocity", 0)]),
    ("robot.max_turn_rate", &["wz_max", "max_vel_theta", "v_angular_max"], &[("max_velocity", 2)]),
    (
        "robot.max_acceleration",
        &["ax_max", "ax_min", "acc_lim_x", "decel_lim_x"],
        &[("max_accel", 0), ("max_decel", 0)],
    ),
    (
        "robot.max_turn_acceleration",
        &["az_max", "acc_lim_theta", "decel_lim_theta", "max_angular_accel"],
        &[("max_accel", 2), ("max_decel", 2)],
    ),
];

pub fn translate(source: &mut Source) -> Result<Values> {
    let mut values = Values::from([
        shape(source).context("no costmap in it gives robot_radius or footprint; is it Nav2's?")?
    ]);
    let controller = first_plugin(source, CONTROLLER, "controller_plugins", "FollowPath");
    values.extend(drive(source, &controller));
    values.extend(LIMITS.into_iter().filter_map(|limit| strictest(source, &controller, limit)));
    if values.get("robot.max_reverse_speed").and_then(as_number) == Some(0.0) {
        source.remark(
            "the robot will never reverse, not even to back out; raise robot.max_reverse_speed to allow it"
                .into(),
        );
    }

    let checker = first_plugin(source, CONTROLLER, "goal_checker_plugins", "goal_checker");
    for (ours, theirs) in
        [("goal.position_tolerance", "xy_goal_tolerance"), ("goal.heading_tolerance", "yaw_goal_tolerance")]
    {
        values.extend(
            source
                .number(CONTROLLER, &format!("{checker}.{theirs}"))
                .map(|value| (ours.to_owned(), value.into())),
        );
    }
    for (ours, usual, node, theirs) in [
        ("frames.map", "map", "global_costmap", "global_frame"),
        ("frames.odom", "odom", "local_costmap", "global_frame"),
        ("frames.base", "base_link", "local_costmap", "robot_base_frame"),
        ("topics.odom", "odom", "bt_navigator", "odom_topic"),
        ("topics.cmd_vel", "cmd_vel", "collision_monitor", "cmd_vel_out_topic"),
    ] {
        let name = source.text(node, theirs).map(|name| relative(&name)).filter(|name| name != usual);
        values.extend(name.map(|name| (ours.to_owned(), name.into())));
    }
    // Some set-ups keep the local costmap in the map frame.
    if values.get("frames.odom") == Some(values.get("frames.map").unwrap_or(&"map".into())) {
        values.remove("frames.odom");
    }
    values.extend(scans(source).map(|topics| ("topics.scans".to_owned(), topics.into())));
    if source.get(CONTROLLER, "enable_stamped_cmd_vel").as_ref().and_then(as_flag) == Some(true) {
        values.insert("enable_stamped_cmd_vel".into(), true.into());
    }
    let planner = first_plugin(source, "planner_server", "planner_plugins", "GridBased");
    if source.get("planner_server", &format!("{planner}.allow_unknown")).as_ref().and_then(as_flag)
        == Some(false)
    {
        values.insert("allow_unknown".into(), false.into());
    }
    Ok(values)
}

fn first_plugin(source: &mut Source, node: &str, list: &str, usual: &str) -> String {
    source.entry(node, list, 0).as_ref().and_then(Value::as_str).unwrap_or(usual).to_owned()
}

/// Within the robot's namespace.
fn relative(name: &str) -> String {
    name.trim_start_matches("<robot_namespace>").trim_start_matches('/').to_owned()
}

fn shape(source: &mut Source) -> Option<(String, Value)> {
    let mut of_costmap = |costmap| {
        let radius =
            source.number(costmap, "robot_radius").map(|radius| ("robot.radius".to_owned(), radius.into()));
        let outline = source.text(costmap, "footprint").filter(|text| !["", "[]"].contains(&text.as_str()));
        outline.map(|text| ("robot.footprint".to_owned(), text.into())).or(radius)
    };
    let [local, global] = COSTMAPS.map(&mut of_costmap);
    if local.is_some() && global.is_some() && local != global {
        source.remark("the costmaps differ on the robot's size; the local one's was taken".into());
    }
    local.or(global)
}

fn drive(source: &mut Source, controller: &str) -> Values {
    let planner = first_plugin(source, "planner_server", "planner_plugins", "GridBased");
    let own = |key: &str| format!("{controller}.{key}");
    let model = source.text(CONTROLLER, &own("motion_model")).map(|model| model.to_lowercase());
    let never_spins =
        source.get(CONTROLLER, &own("use_rotate_to_heading")).as_ref().and_then(as_flag) == Some(false);
    let planned_radius = source.number("planner_server", &format!("{planner}.minimum_turning_radius"));
    let drive = match model.as_deref() {
        Some("omni") => "holonomic",
        Some("ackermann") => "ackermann",
        None if source.number(CONTROLLER, &own("max_vel_y")).is_some_and(|speed| speed > 0.0) => "holonomic",
        None if never_spins && planned_radius.is_some() => {
            source.remark("the robot was taken for a car, since it never rotates to a heading".into());
            "ackermann"
        }
        _ => "differential",
    };
    let mut values = Values::from([("robot.drive".to_owned(), drive.into())]);
    if drive == "ackermann" {
        let radii = ["AckermannConstraints.min_turning_r", "ackermann.min_turning_r"]
            .map(|key| source.number(CONTROLLER, &own(key)));
        let radius = radii.into_iter().chain([planned_radius]).flatten().reduce(f64::max);
        values.extend(radius.map(|radius| ("robot.min_turning_radius".to_owned(), radius.into())));
        source.remark("add robot.wheelbase and robot.max_steering_rate, which Nav2 does not know".into());
    }
    values
}

fn strictest(
    source: &mut Source,
    controller: &str,
    (ours, names, entries): Limit,
) -> Option<(String, Value)> {
    let mut given: Vec<_> =
        names.iter().filter_map(|name| source.number(CONTROLLER, &format!("{controller}.{name}"))).collect();
    given
        .extend(entries.iter().filter_map(|&(list, index)| as_number(&source.entry(SMOOTHER, list, index)?)));
    // A least speed above zero means that the robot does not reverse.
    let size =
        |value: f64| if ours == "robot.max_reverse_speed" { value.min(0.0).abs() } else { value.abs() };
    let least = given.into_iter().map(size).reduce(f64::min);
    if least.is_none() {
        source.remark(format!("nothing gives {ours}, so its default holds"));
    }
    Some((ours.to_owned(), least?.into()))
}

/// `None` if that is just `scan`.
fn scans(source: &mut Source) -> Option<Vec<String>> {
    let mut topics = Vec::new();
    for costmap in COSTMAPS {
        for key in source.keys(costmap) {
            let Some(layer) = key.strip_suffix(".observation_sources") else { continue };
            for name in source.text(costmap, &key).unwrap_or_default().split_whitespace() {
                let topic =
                    relative(&source.text(costmap, &format!("{layer}.{name}.topic")).unwrap_or(name.into()));
                if source
                    .text(costmap, &format!("{layer}.{name}.data_type"))
                    .is_some_and(|kind| kind != "LaserScan")
                {
                    source.remark(format!(
                        "obstacles on `{topic}` will not be seen: Sidestep reads LaserScans only"
                    ));
                } else if !topics.contains(&topic) {
                    topics.push(topic);
                }
            }
        }
    }
    (!topics.is_empty() && topics != ["scan"]).then_some(topics)
}
