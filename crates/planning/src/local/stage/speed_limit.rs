use sidestep_core::Robot;

/// Slower than this, in m/s, the robot would be taken for stuck.
const SLOWEST: f64 = 0.02;

/// A limit that comes and goes while the robot drives.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum SpeedLimit {
    /// Only the robot's own.
    #[default]
    None,
    /// Of the robot's top speeds, from 0 to 1.
    Share(f64),
    /// m/s
    Absolute(f64),
}

impl SpeedLimit {
    /// Gives `limited` the speeds of `robot`, lowered. The turn rate stays, so that a slow robot can still turn away from people.
    pub(super) fn apply_all(limits: [Self; 2], robot: &Robot, limited: &mut Robot) {
        let slowest = SLOWEST.max(1.1 * robot.min_speed);
        let allowed = |limit: Self, own: f64| match limit {
            Self::None => own,
            Self::Share(share) => own.min((own * share).max(slowest)),
            Self::Absolute(speed) => own.min(speed.max(slowest)),
        };
        let lowered = |own: f64| limits.map(|limit| allowed(limit, own)).into_iter().fold(own, f64::min);
        (limited.max_speed, limited.max_reverse_speed) =
            (lowered(robot.max_speed), lowered(robot.max_reverse_speed));
        limited.max_turn_rate = robot.max_turn_rate;
    }
}
