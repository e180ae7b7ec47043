//! Gentle changes of velocity, for commands that no planner has shaped.

use sidestep_core::{Robot, Velocity};

/// The share of its deceleration with which the robot means to brake, which leaves some for corrections.
const BRAKING_SHARE: f64 = 0.8;
/// The top speed for each metre or radian that remains, 1/s.
const APPROACH_GAIN: f64 = 3.0;
/// A robot that is too fast brakes with this multiple of the comfortable deceleration, which every base can.
const CATCHING_UP: f64 = 1.25;

/// The speed from which the robot stops gently within `left` metres or radians, with their sign.
pub fn stopping_speed(left: f64, deceleration: f64) -> f64 {
    // The last stretch is approached in proportion, and no harder braked for than the rest.
    let knee = BRAKING_SHARE * deceleration / APPROACH_GAIN.powi(2);
    let speed = match left.abs() {
        near if near < knee => APPROACH_GAIN * near,
        far => (BRAKING_SHARE * deceleration * (2.0 * far - knee)).sqrt(),
    };
    speed.copysign(left)
}

/// The command that follows `last` after `elapsed` seconds, on the way to `wanted`. `gentle` has the comfortable
/// accelerations. A robot that is too fast to stop in time brakes a little harder.
pub fn towards(wanted: Velocity, last: Velocity, elapsed: f64, gentle: &Robot) -> Velocity {
    let [soft, hard] = [elapsed, elapsed * CATCHING_UP].map(|time| gentle.accelerate(last, wanted, time));
    let overshoots = |last: f64, wanted: f64| wanted != 0.0 && last.abs() > wanted.abs();
    Velocity {
        linear: if overshoots(last.linear.norm(), wanted.linear.norm()) { hard.linear } else { soft.linear },
        angular: if overshoots(last.angular, wanted.angular) { hard.angular } else { soft.angular },
        ..soft
    }
}

/// The command that follows `last` after `elapsed` seconds, while the robot brakes gently along its arc.
pub fn to_rest(last: Velocity, elapsed: f64, gentle: &Robot) -> Velocity {
    let time =
        (last.linear.norm() / gentle.max_acceleration).max(last.angular.abs() / gentle.max_turn_acceleration);
    let kept = if elapsed < time { 1.0 - elapsed / time } else { 0.0 };
    Velocity { linear: last.linear * kept, angular: last.angular * kept, ..last }
}
