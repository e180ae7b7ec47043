//! Real lidars as their makers' ROS 2 drivers present them.

use super::base::BaseFlaws;
use super::spinning_lidar::{BeamOrder, Spin, StampAt};
use crate::Lidar;
use std::f64::consts::{PI, TAU};

/// The names of the presets. All but the first come on a cheap base, and see legs.
pub const PRESETS: [&str; 7] = ["ideal", "generic", "rplidar_a1", "lds_01", "lds_02", "ld19", "hokuyo"];

/// A cheap lidar whose driver keeps to the definition of LaserScan.
const GENERIC: Spin = Spin {
    first_angle: -PI,
    order: BeamOrder::OldestFirst,
    stamp: StampAt::Start,
    no_return: f32::INFINITY,
    stated_range: None,
    latency: 0.03,
    most_time_offset: 0.05,
    noise_per_metre: 0.004,
    mixed_share: 0.25,
    dropout_share: 0.03,
    dark_range: 3.0,
};
/// The LDS and LD drivers count from straight ahead, and stamp a turn when it is complete.
const STAMPED_AT_END: Spin =
    Spin { first_angle: 0.0, order: BeamOrder::NewestFirst, stamp: StampAt::End, ..GENERIC };

/// The standard deviation of a range before it grows with distance, m.
const NEAR_NOISE: f64 = 0.005;

/// The lidar of a preset, how it spins, and its base. The error lists the names.
pub(crate) fn preset(name: &str) -> Result<(Lidar, Option<Spin>, BaseFlaws), String> {
    let lidar = |beams, rate, min_range, range| Lidar {
        beams,
        rate,
        min_range,
        range,
        noise: NEAR_NOISE,
        sees_legs: true,
        ..Lidar::default()
    };
    let (lidar, spin) = match name {
        "ideal" => return Ok((Lidar::default(), None, BaseFlaws::default())),
        "generic" => (lidar(400, 6.25, 0.12, 10.0), GENERIC),
        "rplidar_a1" => (lidar(1080, 7.0, 0.15, 12.0), Spin { order: BeamOrder::NewestFirst, ..GENERIC }),
        "lds_01" => (lidar(360, 5.0, 0.12, 3.5), Spin { no_return: 0.0, dark_range: 2.0, ..STAMPED_AT_END }),
        "lds_02" => (
            lidar(230, 10.0, 0.16, 8.0),
            Spin { no_return: f32::NAN, stated_range: Some(100.0), ..STAMPED_AT_END },
        ),
        "ld19" => (
            lidar(450, 10.0, 0.02, 12.0),
            Spin { no_return: f32::NAN, noise_per_metre: 0.002, ..STAMPED_AT_END },
        ),
        "hokuyo" => (
            Lidar { field_of_view: 0.75 * TAU, noise: 0.01, ..lidar(1081, 40.0, 0.06, 10.0) },
            Spin {
                no_return: f32::NAN,
                latency: 0.005,
                most_time_offset: 0.02,
                noise_per_metre: 0.001,
                dropout_share: 0.002,
                dark_range: 4.0,
                ..GENERIC
            },
        ),
        _ => return Err(format!("hardware is `{name}`, but must be one of {}", PRESETS.join(", "))),
    };
    Ok((lidar, Some(spin), BaseFlaws::CHEAP))
}
