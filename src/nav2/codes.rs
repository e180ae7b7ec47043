//! Nav2's error codes. They are spelt out because Humble's messages have none.

use sidestep_planning::{Failure, NoPath};

/// Also that of a goal that was cancelled or replaced.
pub const NONE: u16 = 0;

pub const FOLLOW_TF_ERROR: u16 = 102;
pub const INVALID_PATH: u16 = 103;
pub const FAILED_TO_MAKE_PROGRESS: u16 = 105;

/// The codes of the two planning actions count up from these, which mean an unknown cause.
pub const TO_POSE: u16 = 200;
pub const THROUGH_POSES: u16 = 300;
/// Added to either.
pub const PLANNER_TF_ERROR: u16 = 2;
const START_OUTSIDE_MAP: u16 = 3;
const GOAL_OUTSIDE_MAP: u16 = 4;
const START_OCCUPIED: u16 = 5;
const GOAL_OCCUPIED: u16 = 6;
const PLANNER_TIMEOUT: u16 = 7;
const NO_VALID_PATH: u16 = 8;
pub const NO_VIAPOINTS_GIVEN: u16 = 9;

pub const SMOOTHER_UNKNOWN: u16 = 500;
pub const SMOOTHED_PATH_IN_COLLISION: u16 = 503;
pub const SMOOTHER_INVALID_PATH: u16 = 505;

pub const WAYPOINTS_UNKNOWN: u16 = 600;

/// The codes of one of the behaviour server's actions.
pub struct Behavior {
    timeout: u16,
    tf_error: u16,
    collision_ahead: u16,
    invalid: u16,
}

pub const SPIN: Behavior = Behavior { timeout: 701, tf_error: 702, collision_ahead: 703, invalid: 700 };
pub const BACK_UP: Behavior = Behavior { timeout: 711, tf_error: 712, collision_ahead: 714, invalid: 713 };
pub const DRIVE_ON_HEADING: Behavior =
    Behavior { timeout: 721, tf_error: 722, collision_ahead: 723, invalid: 724 };
pub const ASSISTED_TELEOP: Behavior =
    Behavior { timeout: 731, tf_error: 732, collision_ahead: 730, invalid: 730 };

impl Behavior {
    pub fn of(&self, failure: Option<&Failure>) -> u16 {
        failure.map_or(NONE, |failure| match failure {
            Failure::Timeout => self.timeout,
            Failure::UnknownFrame(_) | Failure::ClockReset => self.tf_error,
            Failure::CollisionAhead => self.collision_ahead,
            _ => self.invalid,
        })
    }
}

/// `first` is that of one of the two planning actions.
pub fn of_planning(first: u16, cause: NoPath) -> u16 {
    first
        + match cause {
            NoPath::StartOutside => START_OUTSIDE_MAP,
            NoPath::GoalOutside | NoPath::TooFar => GOAL_OUTSIDE_MAP,
            NoPath::BlockedStart => START_OCCUPIED,
            NoPath::BlockedGoal => GOAL_OCCUPIED,
            NoPath::Exhausted => PLANNER_TIMEOUT,
            NoPath::Unreachable => NO_VALID_PATH,
        }
}

/// As in Nav2, the planner's code or the controller's, and none for a goal that was never started.
pub fn of_navigation(first: u16, failure: Option<&Failure>) -> u16 {
    match failure {
        Some(Failure::NoPath(cause)) => of_planning(first, *cause),
        Some(Failure::Stuck(_) | Failure::People(_)) => FAILED_TO_MAKE_PROGRESS,
        Some(Failure::Lost(_) | Failure::ClockReset) => FOLLOW_TF_ERROR,
        _ => NONE,
    }
}
