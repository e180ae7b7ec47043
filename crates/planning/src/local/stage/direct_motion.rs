//! A turn on the spot or a straight drive. It never swerves: when something is in the way it stands.

use sidestep_core::{Pose, Robot, Velocity};

/// Metres kept from still obstacles, and from people.
pub const MARGIN: f64 = 0.05;
/// rad/s, as Nav2's spin.
const SPIN_RATE: f64 = 1.0;
/// Near the end the speed is this many times what is left, 1/s.
const GAIN: f64 = 3.0;

/// Towards `goal`, which is in the robot's frame: at `speed`, or by turning if there is none.
pub fn command(robot: &Robot, goal: &Pose, speed: Option<f64>) -> Velocity {
    let approach = |left: f64, top: f64, braking: f64| {
        top.abs().min((braking * left.abs()).sqrt()).min(GAIN * left.abs()).copysign(left)
    };
    robot.limit(match speed {
        None => {
            Velocity::new(0.0, 0.0, approach(goal.rotation.angle(), SPIN_RATE, robot.max_turn_acceleration))
        }
        Some(speed) => {
            let speed = approach(goal.translation.x, speed, robot.max_acceleration);
            Velocity::new(speed, 0.0, goal.rotation.angle() * GAIN * speed.abs())
        }
    })
}
