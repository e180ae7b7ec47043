//! Which of Nav2's parameters say what Sidestep's do.

use super::layers::layers;
use super::limits::limits;
use super::source::{CONTROLLER, COSTMAPS, Source, relative};
use anyhow::{Context, Result};
use sidestep_core::params::{Value, Values};
use sidestep_output::rounded;

pub fn translate(source: &mut Source) -> Result<Values> {
    let mut values = Values::from([
        shape(source).context("no costmap in it gives robot_radius or footprint; is it Nav2's?")?
    ]);
    let controller = first_plugin(source, CONTROLLER, "controller_plugins", "FollowPath");
    values.extend(drive(source, &controller));
    values.extend(limits(source, &controller));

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
    values.extend(layers(source));
    if let Some(is_stamped) = is_stamped(source) {
        values.insert("enable_stamped_cmd_vel".into(), is_stamped.into());
    }
    let planner = first_plugin(source, "planner_server", "planner_plugins", "GridBased");
    if source.flag("planner_server", &format!("{planner}.allow_unknown")) == Some(false) {
        values.insert("allow_unknown".into(), false.into());
    }
    Ok(values)
}

/// The last node in the chain of commands decides. `None` leaves it to the distribution, as the file does.
fn is_stamped(source: &mut Source) -> Option<bool> {
    let given = ["collision_monitor", "velocity_smoother", CONTROLLER]
        .map(|node| source.flag(node, "enable_stamped_cmd_vel"));
    given.into_iter().flatten().next().or_else(|| {
        // Kilted renamed this key.
        let is_kilted = source.get("bt_navigator", "error_code_name_prefixes").is_some();
        if is_kilted {
            source.remark("the file looks like Kilted's or later, where `cmd_vel` is a TwistStamped; the doctor checks that".into());
        }
        is_kilted.then_some(true)
    })
}

fn first_plugin(source: &mut Source, node: &str, list: &str, usual: &str) -> String {
    source.entry(node, list, 0).as_ref().and_then(Value::as_str).unwrap_or(usual).to_owned()
}

fn shape(source: &mut Source) -> Option<(String, Value)> {
    let mut of_costmap = |costmap| {
        let padding = source.number(costmap, "footprint_padding").unwrap_or(0.0);
        let radius = source.number(costmap, "robot_radius");
        let radius = radius.map(|radius| ("robot.radius".to_owned(), rounded(radius + padding).into()));
        let outline = source.text(costmap, "footprint").filter(|text| !["", "[]"].contains(&text.as_str()));
        outline.map(|text| ("robot.footprint".to_owned(), padded(text, padding).into())).or(radius)
    };
    let [local, global] = COSTMAPS.map(&mut of_costmap);
    if local.is_some() && global.is_some() && local != global {
        source.remark("the costmaps differ on the robot's size; the local one's was taken".into());
    }
    local.or(global)
}

/// As Nav2 pads: each coordinate moves away from zero. An outline that cannot be read stays, to be refused by name.
fn padded(outline: String, padding: f64) -> String {
    let Some(corners) = serde_json::from_str::<Vec<[f64; 2]>>(&outline).ok().filter(|_| padding != 0.0)
    else {
        return outline;
    };
    let pad = |along: f64| if along == 0.0 { along } else { rounded(along + padding * along.signum()) };
    format!("{:?}", Vec::from_iter(corners.iter().map(|corner| corner.map(pad))))
}

fn drive(source: &mut Source, controller: &str) -> Values {
    let planner = first_plugin(source, "planner_server", "planner_plugins", "GridBased");
    let own = |key: &str| format!("{controller}.{key}");
    let model = source.text(CONTROLLER, &own("motion_model")).map(|model| model.to_lowercase());
    let never_spins = source.flag(CONTROLLER, &own("use_rotate_to_heading")) == Some(false);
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
