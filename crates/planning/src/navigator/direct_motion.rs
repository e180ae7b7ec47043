//! A spin or a straight drive, measured by odometry.

use super::task::Failure;
use crate::model::goal::{Goal, Hindrance, Manner};
use sidestep_core::{Frame, Pose, Tolerance};

/// A drive or a spin has ended when no more than this remains.
const END_TOLERANCE: Tolerance = Tolerance { position: 0.01, heading: 0.02 };
/// A spin's goal lies at most this many radians ahead, since a heading cannot say how many turns remain.
const MAX_SPIN_LEAD: f64 = 2.5;
/// A spin's goal is moved on when it is fewer than this many radians ahead.
const MIN_SPIN_LEAD: f64 = 1.5;
/// The motion fails once something has been in the way for this many seconds.
const MAX_HINDERED_TIME: f64 = 1.0;

#[derive(Debug)]
pub struct DirectMotion {
    pub goal: Goal,
    /// Signed metres or radians so far.
    pub travelled: f64,
    /// Signed metres or radians to travel in all.
    amount: f64,
    /// The radians from a spin's start at which its goal now lies.
    aim: f64,
    last: Pose,
    /// Seconds that remain of the allowance.
    time_left: f64,
    /// Seconds for which something has been in the way.
    hindered_time: f64,
}

impl DirectMotion {
    /// `manner` is a turn or a drive, and `from` is in the odometry frame.
    pub fn new(id: u64, manner: Manner, amount: f64, allowance: f64, from: Pose) -> Self {
        let pose = if manner == Manner::Turn { from } else { from * Pose::translation(amount, 0.0) };
        Self {
            goal: Goal { id, frame: Frame::Odom, pose, tolerance: END_TOLERANCE, manner },
            travelled: 0.0,
            amount,
            aim: 0.0,
            last: from,
            time_left: if allowance > 0.0 { allowance } else { f64::INFINITY },
            hindered_time: 0.0,
        }
    }

    /// Returns how it ended, once it has.
    pub fn update(&mut self, robot: Pose, hindrance: Hindrance, dt: f64) -> Option<Result<(), Failure>> {
        let (moved, is_turn) =
            (std::mem::replace(&mut self.last, robot).inv_mul(&robot), self.goal.manner == Manner::Turn);
        self.travelled += if is_turn { moved.rotation.angle() } else { moved.translation.x };
        let left = self.amount - self.travelled;
        if is_turn && self.aim != self.amount && (self.aim - self.travelled).abs() < MIN_SPIN_LEAD {
            self.aim = if left.abs() <= MAX_SPIN_LEAD {
                self.amount
            } else {
                self.travelled + MAX_SPIN_LEAD.copysign(left)
            };
            self.goal.pose = robot * Pose::rotation(self.aim - self.travelled);
        }
        self.time_left -= dt;
        self.hindered_time = if matches!(hindrance, Hindrance::None | Hindrance::Blindness) {
            0.0
        } else {
            self.hindered_time + dt
        };
        if left * self.amount.signum() <= if is_turn { END_TOLERANCE.heading } else { END_TOLERANCE.position }
        {
            Some(Ok(()))
        } else if self.hindered_time > MAX_HINDERED_TIME {
            Some(Err(Failure::CollisionAhead))
        } else {
            (self.time_left < 0.0).then_some(Err(Failure::Timeout))
        }
    }
}
