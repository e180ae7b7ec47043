//! Speeds and accelerations. Where several of Nav2's nodes give a limit, the strictest holds.

use super::source::{CONTROLLER, Source};
use sidestep_core::params::{Values, as_number};

const SMOOTHER: &str = "velocity_smoother";
/// What Nav2's default trees back up at, m/s.
const BACK_UP_SPEED: f64 = 0.15;

/// Our key, its names in the common controllers, and its entries in the smoother's lists.
type Limit = (&'static str, &'static [&'static str], &'static [(&'static str, usize)]);
const MAXIMA: [Limit; 4] = [
    (
        "robot.max_speed",
        &[
            "vx_max",
            "max_vel_x",
            "desired_linear_vel",
            "max_linear_vel",
            "v_linear_max",
            "max_trans_vel",
            "max_speed_xy",
        ],
        &[("max_velocity", 0)],
    ),
    (
        "robot.max_turn_rate",
        &["wz_max", "max_vel_theta", "v_angular_max", "max_rot_vel", "max_angular_vel"],
        &[("max_velocity", 2)],
    ),
    (
        "robot.max_acceleration",
        &["ax_max", "ax_min", "acc_lim_x", "decel_lim_x", "max_linear_accel", "max_linear_decel"],
        &[("max_accel", 0), ("max_decel", 0)],
    ),
    (
        "robot.max_turn_acceleration",
        &["az_max", "acc_lim_theta", "decel_lim_theta", "max_angular_accel"],
        &[("max_accel", 2), ("max_decel", 2)],
    ),
];
const DEAD_BANDS: [Limit; 2] = [
    ("robot.min_speed", &["min_speed_xy"], &[("deadband_velocity", 0)]),
    ("robot.min_turn_rate", &["min_speed_theta"], &[("deadband_velocity", 2)]),
];

/// `controller` is the name of the controller's plug-in.
pub fn limits(source: &mut Source, controller: &str) -> Values {
    let mut values = Values::new();
    for limit @ (ours, ..) in MAXIMA {
        // A limit of zero is one that the controller does not use.
        let least = given(source, controller, limit)
            .into_iter()
            .map(f64::abs)
            .filter(|&it| it > 0.0)
            .reduce(f64::min);
        match least {
            Some(least) => drop(values.insert(ours.to_owned(), least.into())),
            None => source.remark(format!("nothing gives {ours}, so its default holds")),
        }
    }
    for limit @ (ours, ..) in DEAD_BANDS {
        let widest = given(source, controller, limit).into_iter().fold(0.0, f64::max);
        values.extend((widest > 0.0).then(|| (ours.to_owned(), widest.into())));
    }
    values.extend(reversing(source, controller));
    values
}

fn given(source: &mut Source, controller: &str, (_, names, entries): Limit) -> Vec<f64> {
    let mut given: Vec<_> =
        names.iter().filter_map(|name| source.number(CONTROLLER, &format!("{controller}.{name}"))).collect();
    given
        .extend(entries.iter().filter_map(|&(list, index)| as_number(&source.entry(SMOOTHER, list, index)?)));
    given
}

/// The controller's limit is for driving backwards. The smoother's holds for Nav2's `backup` too.
fn reversing(source: &mut Source, controller: &str) -> Values {
    let own = |key: &str| format!("{controller}.{key}");
    let backwards = |speeds: Vec<f64>| speeds.into_iter().map(|speed| speed.min(0.0).abs()).reduce(f64::min);
    let of_smoother = backwards(given(source, controller, ("", &[], &[("min_velocity", 0)])));
    let plugins =
        ["plugin", "primary_controller"].map(|key| source.text(CONTROLLER, &own(key)).unwrap_or_default());
    let switch =
        source.flag(CONTROLLER, &own("allow_reversing")).or(source.flag(CONTROLLER, &own("allow_backward")));
    let only_forwards = plugins.iter().any(|name| name.contains("PurePursuit") || name.contains("Graceful"));
    let of_controller = backwards(given(source, controller, ("", &["vx_min", "min_vel_x"], &[])))
        .or(source.number(CONTROLLER, &own("max_vel_x_backwards")))
        .or((!switch.unwrap_or(!only_forwards)).then_some(0.0));

    let mut values = Values::new();
    let wanted = of_controller.map(|speed| if speed > 0.0 { speed } else { BACK_UP_SPEED });
    match wanted.into_iter().chain(of_smoother).reduce(f64::min) {
        Some(speed) => drop(values.insert("robot.max_reverse_speed".to_owned(), speed.into())),
        None => source.remark("nothing gives robot.max_reverse_speed, so its default holds".into()),
    }
    if of_smoother == Some(0.0) {
        source.remark(
            "the robot will never reverse, not even to back out; raise robot.max_reverse_speed to allow it"
                .into(),
        );
    } else if of_controller == Some(0.0) {
        values.insert("comfort.drives_backwards".to_owned(), false.into());
    }
    values
}
