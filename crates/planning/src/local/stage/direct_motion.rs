//! A turn on the spot or a straight drive. It never swerves: when something is in the way it stands.

use sidestep_core::{Pose, Robot, Velocity};

/// Metres kept from still obstacles.
pub const MARGIN: f64 = 0.05;
/// The top turn rate of a spin, as in Nav2, rad/s.
const SPIN_RATE: f64 = 1.0;
/// The top speed for each metre or radian that remains, 1/s.
const APPROACH_GAIN: f64 = 3.0;

/// The command towards `goal`, which is in the robot's frame: a drive at `speed`, or a turn if there is none.
pub fn command(robot: &Robot, goal: &Pose, speed: Option<f64>) -> Velocity {
    let approach = |left: f64, top: f64, braking: f64| {
        top.abs().min((braking * left.abs()).sqrt()).min(APPROACH_GAIN * left.abs()).copysign(left)
    };
    robot.limit(match speed {
        None => {
            Velocity::new(0.0, 0.0, approach(goal.rotation.angle(), SPIN_RATE, robot.max_turn_acceleration))
        }
        Some(speed) => {
            let speed = approach(goal.translation.x, speed, robot.max_acceleration);
            Velocity::new(speed, 0.0, goal.rotation.angle() * APPROACH_GAIN * speed.abs())
        }
    })
}
