//! Speed limits that change while the robot drives.

use sidestep_core::{Robot, Velocity};

/// The lowest limit, m/s. A slower robot would be taken for stuck.
const MIN_SPEED_LIMIT: f64 = 0.02;
/// A limit is at least this many times the lowest speed at which the base moves.
pub const DEAD_BAND_FACTOR: f64 = 1.1;

/// A limit that comes and goes while the robot drives.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum SpeedLimit {
    /// No limit beyond the robot's own.
    #[default]
    None,
    /// A share of the robot's top speeds, from 0 to 1.
    Share(f64),
    /// A speed in m/s.
    Absolute(f64),
}

impl SpeedLimit {
    /// In m/s, for a robot with this top speed.
    #[doc(hidden)]
    pub fn speed(self, top: f64) -> f64 {
        match self {
            Self::None => top,
            Self::Share(share) => top * share,
            Self::Absolute(speed) => speed,
        }
        .min(top)
    }

    /// Gives `limited` the speeds of `robot`, lowered by the limits. The turn rate stays, so that a slow
    /// robot can still turn away from people.
    pub(super) fn apply_all(limits: [Self; 3], robot: &Robot, limited: &mut Robot) {
        let slowest = MIN_SPEED_LIMIT.max(DEAD_BAND_FACTOR * robot.min_speed);
        let allowed = |limit: Self, own: f64| limit.speed(own).max(slowest).min(own);
        let lowered = |own: f64| limits.map(|limit| allowed(limit, own)).into_iter().fold(own, f64::min);
        (limited.max_speed, limited.max_reverse_speed) =
            (lowered(robot.max_speed), lowered(robot.max_reverse_speed));
        limited.max_turn_rate = robot.max_turn_rate;
    }
}

/// `command`, slowed along its arc so that it gains no speed above the robot's limit. A plan with bounded jerk would
/// otherwise overshoot a limit that it is speeding up to.
pub(super) fn without_overshoot(command: Velocity, last: Velocity, robot: &Robot) -> Velocity {
    let is_reversing = command.linear.x < 0.0 && command.linear.y == 0.0;
    let limit = if is_reversing { robot.max_reverse_speed.max(MIN_SPEED_LIMIT) } else { robot.max_speed };
    let share = (last.linear.norm().max(limit) / command.linear.norm()).min(1.0);
    Velocity { linear: command.linear * share, angular: command.angular * share, ..command }
}
