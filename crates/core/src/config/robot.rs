//! The `robot.*` parameters.

use crate::params::Reader;
use crate::{Drive, Footprint, Robot, Steering};

/// A usual full lock, 30°, as wheelbase over turning radius.
const USUAL_LOCK: f64 = 0.577;

#[rustfmt::skip]
pub fn read_robot(reader: &mut Reader, tows: bool) -> Robot {
    let drive = read_drive(reader);
    let footprint = read_footprint(reader);
    let max_speed = reader.number("robot.max_speed", 0.5, 0.05..=5.0, "m/s", "Top speed.");
    let reverse = if tows { 0.0 } else if drive == Drive::Holonomic { max_speed } else { max_speed / 2.0 };
    let robot = Robot {
        drive,
        footprint,
        max_speed,
        max_reverse_speed: reader.number("robot.max_reverse_speed", reverse, 0.0..=5.0, "m/s",
            "Top speed backwards; 0 forbids reversing. By default half of `max_speed`, all of it if holonomic, \
             and 0 with trailers, which hide what is behind."),
        max_turn_rate: reader.number("robot.max_turn_rate", 1.5, 0.1..=10.0, "rad/s", "Top turn rate."),
        min_speed: reader.number("robot.min_speed", 0.0, 0.0..=1.0, "m/s",
            "The base's dead band: it ignores slower commands."),
        min_turn_rate: reader.number("robot.min_turn_rate", 0.0, 0.0..=2.0, "rad/s",
            "The same for turning on the spot."),
        max_acceleration: reader.number("robot.max_acceleration", 1.0, 0.1..=50.0, "m/s²",
            "What the base can do both speeding up and braking."),
        max_turn_acceleration: reader.number("robot.max_turn_acceleration", 3.0, 0.1..=100.0, "rad/s²",
            "The same for turning."),
        latency: reader.number("robot.latency", 0.0, 0.0..=1.0, "s",
            "From a command until the base starts to obey it."),
    };
    if robot.min_speed >= robot.max_speed || robot.min_turn_rate >= robot.max_turn_rate {
        reader.complain("robot.min_speed and robot.min_turn_rate must be below their maxima".to_owned());
    }
    robot
}

#[rustfmt::skip]
fn read_drive(reader: &mut Reader) -> Drive {
    let drives = [("differential", Some(Drive::Differential)), ("holonomic", Some(Drive::Holonomic)), ("ackermann", None)];
    if reader.is_given("robot.min_turning_radius") && !reader.is_given("robot.drive") {
        reader.complain("robot.min_turning_radius is given, but robot.drive is missing; is it ackermann?".to_owned());
    }
    let unsteered = reader.choice("robot.drive", &drives, "How the base can move.");
    if unsteered.is_none() && !reader.is_given("robot.min_turning_radius") {
        reader.complain("robot.min_turning_radius is missing, but an ackermann drive needs it, in m".to_owned());
    }
    let min_turning_radius = reader.number("robot.min_turning_radius", 1.0, 0.05..=20.0, "m",
        "Ackermann only, and required there: the tightest circle of the base frame, which lies on the rear axle.");
    let steering = Steering {
        min_turning_radius,
        wheelbase: reader.number("robot.wheelbase", USUAL_LOCK * min_turning_radius, 0.02..=12.0, "m",
            "Ackermann only: the distance between the axles. The default makes the largest steering angle 30°."),
        max_rate: reader.number("robot.max_steering_rate", 2.0, 0.1..=50.0, "rad/s",
            "Ackermann only: how fast the steering angle can change."),
    };
    unsteered.unwrap_or(Drive::Ackermann(steering))
}

fn read_footprint(reader: &mut Reader) -> Footprint {
    let radius = reader.number("robot.radius", 0.3, 0.02..=5.0, "m", "Radius of a round robot.");
    let valid = "text such as \"[[0.2, 0.2], [-0.2, 0.2], [-0.2, -0.2], [0.2, -0.2]]\"";
    let meaning = "Corners of any other outline, in m around the base frame. Replaces `radius`, as in Nav2.";
    let outline = reader.text("robot.footprint", "", valid, meaning);
    if outline.is_empty() || outline == "[]" {
        return Footprint::Disc(radius);
    }
    Footprint::parse(&outline).unwrap_or_else(|cause| {
        reader.complain(format!("robot.footprint must be {valid}, but {cause}"));
        Footprint::Disc(radius)
    })
}
