//! Notices steps of odometry that the robot cannot have made, as when the base's driver restarts.

use sidestep_core::{Localisation, Pose, Robot, Tolerance};
use sidestep_planning::Input;

/// Steps up to this size pass at any time. Filters and visual odometry correct themselves by as much.
const SLACK: Tolerance = Tolerance { position: 0.25, heading: 0.4 };
/// A base may seem this many times as fast as its limits, for its errors and the jitter of its stamps.
const SPEED_MARGIN: f64 = 1.5;
/// Odometry that steps this near to its origin, from beyond [`SLACK`], has been reset.
const ORIGIN: Tolerance = Tolerance { position: 1e-3, heading: 1e-3 };

#[derive(Debug)]
pub struct OdometryJumps {
    robot: Robot,
    last: Option<Localisation>,
    /// Whether the guard has held the robot since then.
    was_held: bool,
}

impl OdometryJumps {
    pub fn new(robot: &Robot) -> Self {
        Self { robot: robot.clone(), last: None, was_held: false }
    }

    /// A robot that the guard holds cannot drive on, however long odometry stays away.
    pub fn note_hold(&mut self) {
        self.was_held = true;
    }

    /// Returns the step since the last pose, if it is a jump. After a clock reset nothing is.
    pub fn observe(&mut self, found: &Localisation) -> Option<Pose> {
        let last = self.last.replace(*found).filter(|last| found.stamp > last.stamp)?;
        let Robot { max_speed, max_turn_rate, max_acceleration, latency, .. } = self.robot;
        let stopping_time = Input::Odometry.timeout() + latency + max_speed / max_acceleration;
        let longest = if std::mem::take(&mut self.was_held) { stopping_time } else { f64::INFINITY };
        let time = SPEED_MARGIN * (found.stamp - last.stamp).min(longest);
        let possible = Tolerance {
            position: SLACK.position + max_speed * time,
            heading: SLACK.heading + max_turn_rate * time,
        };
        let (from, to) = (&last.odom_from_base, &found.odom_from_base);
        let was_reset = ORIGIN.admits(&Pose::identity(), to) && !SLACK.admits(from, to);
        (was_reset || !possible.admits(from, to)).then(|| from.inv_mul(to))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use sidestep_core::{Config, pose};

    #[test]
    fn a_step_is_a_jump_unless_the_robot_had_the_time_for_it() {
        let is_jump = |seconds, to, is_held| {
            let mut jumps = OdometryJumps::new(&Config::default().robot);
            let at = |stamp, odom_from_base| Localisation { stamp, odom_from_base, map_from_odom: None };
            jumps.observe(&at(0.0, pose(0.6, 0.0, 0.0)));
            if is_held {
                jumps.note_hold();
            }
            jumps.observe(&at(seconds, to)).is_some()
        };
        let (ahead, turned) = (pose(3.0, 0.0, 0.0), pose(0.6, 0.0, 1.0));
        assert!(is_jump(0.1, ahead, false) && !is_jump(6.0, ahead, false) && is_jump(6.0, ahead, true));
        assert!(is_jump(0.1, turned, false) && !is_jump(0.5, turned, false));
        assert!(is_jump(6.0, Pose::identity(), false) && !is_jump(6.0, pose(0.1, 0.0, 0.0), true));
    }
}
