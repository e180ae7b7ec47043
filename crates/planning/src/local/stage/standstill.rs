//! Why the local planner lets the robot stand although it has a goal.

use super::LocalPlanner;
use crate::model::goal::{Hindrance, Manner};
use sidestep_core::{Localisation, position};

/// A slower command is taken for standing, in m/s and rad/s.
const MIN_SPEED: f64 = 0.06;
const MIN_TURN_RATE: f64 = 0.12;
/// The robot may be giving way to anyone within this many metres.
const GIVING_WAY_RANGE: f64 = 4.0;

/// Each says it in words.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[allow(missing_docs)]
pub enum Standstill {
    #[error("the tracks are {0:.1} s off odometry's time; are scans late, or is odometry stamped ahead?")]
    OldTracks(f64),
    #[error("no tracks have come from `tracker`")]
    NoTracks,
    #[error("no fresh local grid has come from `mapper`")]
    OldGrid,
    #[error(
        "the base does not follow its commands; is an emergency stop pressed, or robot.min_speed too low?"
    )]
    Unheeded,
    #[error("waiting for a route")]
    NoRoute,
    #[error("waiting for someone who is in the way")]
    People,
    #[error("waiting, since something blocks the way")]
    Blocked,
    #[error("giving way to people")]
    GivingWay,
    #[error("coming to rest at the goal")]
    Arriving,
    #[error("held back by a speed limit")]
    SpeedLimit,
    #[error("there is too little room to get on")]
    NoRoom,
}

impl Standstill {
    /// Otherwise it is part of ordinary driving.
    pub fn is_fault(self) -> bool {
        matches!(self, Self::OldTracks(_) | Self::NoTracks | Self::OldGrid | Self::Unheeded)
    }
}

impl LocalPlanner {
    /// As of the last update, which had this `localisation`. `None` while the robot drives, or has no goal.
    #[doc(hidden)]
    pub fn standstill(&self, localisation: &Localisation) -> Option<Standstill> {
        let (goal, command, now) = (self.goal?, self.plan.command, localisation.stamp);
        if command.linear.norm() > MIN_SPEED || command.angular.abs() > MIN_TURN_RATE {
            return self.odometry_check.is_unheeded().then_some(Standstill::Unheeded);
        }
        let robot = position(&localisation.odom_from_base);
        let has_company = self
            .tracks
            .tracks
            .iter()
            .any(|track| track.confirmed && (track.position() - robot).norm() < GIVING_WAY_RANGE);
        let is_at_goal = localisation
            .robot_in(goal.frame)
            .is_some_and(|robot| (position(&robot) - position(&goal.pose)).norm() <= goal.tolerance.position);
        Some(match self.plan.hindrance.1 {
            _ if !self.tracks.stamp.is_finite() => Standstill::NoTracks,
            _ if !self.has_fresh_tracks(now) => Standstill::OldTracks((now - self.tracks.stamp).abs()),
            _ if !self.has_fresh_inputs(now) => Standstill::OldGrid,
            Hindrance::People => Standstill::People,
            Hindrance::Obstacle => Standstill::Blocked,
            _ if matches!(goal.manner, Manner::Turn | Manner::Drive(_)) => return None,
            _ if is_at_goal => Standstill::Arriving,
            _ if !self.progress.leads_to_goal => Standstill::NoRoute,
            _ if self.waiting.place().is_some() => Standstill::Blocked,
            _ if self.vehicle.robot.max_speed <= MIN_SPEED => Standstill::SpeedLimit,
            _ if has_company => Standstill::GivingWay,
            _ => Standstill::NoRoom,
        })
    }
}
