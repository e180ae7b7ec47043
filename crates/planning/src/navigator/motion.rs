//! A spin or a straight drive, measured by odometry.

use super::task::Failure;
use crate::model::goal::{Goal, Hindrance, Manner};
use sidestep_core::{Frame, Pose, Tolerance};

const DONE: Tolerance = Tolerance { position: 0.01, heading: 0.02 };
/// A heading cannot say how many turns remain, so a spin aims at most the first ahead, in radians, and
/// aims again when less than the second is left.
const AIM: (f64, f64) = (2.5, 1.5);
/// Seconds for which something may be in the way.
const PATIENCE: f64 = 1.0;

#[derive(Debug)]
pub struct Motion {
    pub goal: Goal,
    /// Signed metres or radians, as is `amount`.
    pub travelled: f64,
    amount: f64,
    aim: f64,
    last: Pose,
    /// Seconds.
    time_left: f64,
    hindered: f64,
}

impl Motion {
    /// `manner` is a turn or a drive, and `from` is in the odometry frame.
    pub fn new(id: u64, manner: Manner, amount: f64, allowance: f64, from: Pose) -> Self {
        let pose = if manner == Manner::Turn { from } else { from * Pose::translation(amount, 0.0) };
        Self {
            goal: Goal { id, frame: Frame::Odom, pose, tolerance: DONE, manner },
            travelled: 0.0,
            amount,
            aim: 0.0,
            last: from,
            time_left: if allowance > 0.0 { allowance } else { f64::INFINITY },
            hindered: 0.0,
        }
    }

    /// Returns how it ended, once it has.
    pub fn update(&mut self, robot: Pose, hindrance: Hindrance, dt: f64) -> Option<Result<(), Failure>> {
        let (moved, is_turn) =
            (std::mem::replace(&mut self.last, robot).inv_mul(&robot), self.goal.manner == Manner::Turn);
        self.travelled += if is_turn { moved.rotation.angle() } else { moved.translation.x };
        let left = self.amount - self.travelled;
        if is_turn && self.aim != self.amount && (self.aim - self.travelled).abs() < AIM.1 {
            self.aim = if left.abs() <= AIM.0 { self.amount } else { self.travelled + AIM.0.copysign(left) };
            self.goal.pose = robot * Pose::rotation(self.aim - self.travelled);
        }
        self.time_left -= dt;
        self.hindered = if matches!(hindrance, Hindrance::None | Hindrance::Blindness) {
            0.0
        } else {
            self.hindered + dt
        };
        if left * self.amount.signum() <= if is_turn { DONE.heading } else { DONE.position } {
            Some(Ok(()))
        } else if self.hindered > PATIENCE {
            Some(Err(Failure::CollisionAhead))
        } else {
            (self.time_left < 0.0).then_some(Err(Failure::Timeout))
        }
    }
}
