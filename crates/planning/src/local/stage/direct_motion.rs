//! A turn on the spot or a straight drive. It never swerves: when something is in the way it stands.

use super::ramp::stopping_speed;
use sidestep_core::{Pose, Robot, Velocity};

/// Metres kept from still obstacles.
pub const MARGIN: f64 = 0.05;
/// The top turn rate of a spin, as in Nav2, rad/s.
const SPIN_RATE: f64 = 1.0;
/// The curvature that corrects a radian of heading error in a straight drive, 1/m.
const STEERING_GAIN: f64 = 3.0;

/// The velocity towards `goal`, which is in the robot's frame: a drive at `speed`, or a turn if there is none.
/// `gentle` has the comfortable accelerations.
pub fn steer(gentle: &Robot, goal: &Pose, speed: Option<f64>) -> Velocity {
    let angle = goal.rotation.angle();
    gentle.limit(match speed {
        None => Velocity::new(
            0.0,
            0.0,
            stopping_speed(angle, gentle.max_turn_acceleration).clamp(-SPIN_RATE, SPIN_RATE),
        ),
        Some(top) => {
            let speed =
                stopping_speed(goal.translation.x, gentle.max_acceleration).clamp(-top.abs(), top.abs());
            Velocity::new(speed, 0.0, angle * STEERING_GAIN * speed.abs())
        }
    })
}
