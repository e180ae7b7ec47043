//! Why the local planner lets the robot stand or slow down although it has a goal.

use super::LocalPlanner;
use crate::model::goal::{Hindrance, Manner};
use crate::model::milestones::{Milestones, PROGRESS_DISTANCE};
use sidestep_core::{Localisation, Pose, Track, position};

/// A slower command is taken for standing, in m/s and rad/s.
const MIN_SPEED: f64 = 0.06;
const MIN_TURN_RATE: f64 = 0.12;
/// The robot gives way to whoever would come within this many metres of it, were it to drive on or to stay.
const GIVING_WAY_GAP: f64 = 0.8;
/// That is looked ahead for so many steps, of so many seconds each.
const LOOK_AHEAD_STEPS: u8 = 12;
const LOOK_AHEAD_STEP: f64 = 0.25;
/// Below this share of its top speed the robot has slowed down.
const SLOW_SHARE: f64 = 0.7;
/// A robot that moves without getting on for this many seconds is as good as standing.
const STRUGGLE_TIME: f64 = 5.0;
/// Seconds that a robot takes to get its route and to gather speed.
const SETTING_OFF_TIME: f64 = 1.0;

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
    #[error("the robot is not localised")]
    Lost,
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

/// When the robot last got on.
#[derive(Debug, Default)]
pub struct Headway {
    milestones: Milestones,
    last: f64,
}

impl Headway {
    /// `robot` is in the odometry frame.
    pub fn observe(&mut self, now: f64, robot: &Pose) {
        if self.milestones.advance(robot) {
            self.last = now;
        }
    }
}

impl LocalPlanner {
    /// As of the last update, which had this `localisation`. `None` while the robot drives, or has no goal.
    #[doc(hidden)]
    pub fn standstill(&self, localisation: &Localisation) -> Option<Standstill> {
        let (goal, command, now) = (self.goal?, self.plan.command, localisation.stamp);
        if command.linear.norm() > MIN_SPEED || command.angular.abs() > MIN_TURN_RATE {
            if self.odometry_check.is_unheeded() {
                return Some(Standstill::Unheeded);
            }
            if now - self.headway.last < STRUGGLE_TIME + PROGRESS_DISTANCE / self.vehicle.robot.max_speed {
                return None;
            }
        }
        let robot = localisation.robot_in(goal.frame);
        let is_at_goal = robot
            .is_some_and(|robot| (position(&robot) - position(&goal.pose)).norm() <= goal.tolerance.position);
        Some(match self.plan.hindrance.1 {
            _ if !self.tracks.stamp.is_finite() => Standstill::NoTracks,
            _ if !self.has_fresh_tracks(now) => Standstill::OldTracks((now - self.tracks.stamp).abs()),
            _ if !self.has_fresh_inputs(now) => Standstill::OldGrid,
            _ if robot.is_none() => Standstill::Lost,
            _ if now - self.headway.last < SETTING_OFF_TIME => return None,
            Hindrance::People => Standstill::People,
            Hindrance::Obstacle => Standstill::Blocked,
            _ if matches!(goal.manner, Manner::Turn | Manner::Drive(_)) => return None,
            _ if is_at_goal => Standstill::Arriving,
            _ if !self.progress.leads_to_goal => Standstill::NoRoute,
            _ if self.waiting.place().is_some() => Standstill::Blocked,
            _ if self.vehicle.robot.max_speed <= MIN_SPEED => Standstill::SpeedLimit,
            _ if self.person_in_the_way(localisation).is_some() => Standstill::GivingWay,
            _ => Standstill::NoRoom,
        })
    }

    /// Whom a robot that still drives has slowed down for. What has never moved may be a post, and is not named.
    #[doc(hidden)]
    pub fn slows_for(&self, localisation: &Localisation) -> Option<&Track> {
        let top_speed = self.vehicle.robot.max_speed;
        let braking_distance = top_speed.powi(2) / self.comfort.gentle(&self.base).max_acceleration;
        let is_slow = self.plan.command.linear.norm() < SLOW_SHARE * top_speed;
        if !is_slow || self.progress.is_within(braking_distance) {
            return None;
        }
        self.person_in_the_way(localisation).filter(|track| !track.stationary)
    }

    /// Whoever would come nearest to the robot, if that is near. One that has never moved may be a post, and counts
    /// only while the robot waits for it.
    #[doc(hidden)]
    pub fn person_in_the_way(&self, localisation: &Localisation) -> Option<&Track> {
        let (robot, is_waiting) =
            (position(&localisation.odom_from_base), self.plan.hindrance.1 == Hindrance::People);
        let route =
            super::along(self.progress.ahead.iter().map(|pose| self.odom_from_field * position(pose)));
        let reach = |time: f64| time * self.vehicle.robot.max_speed.max(1.0);
        let times = || (0..=LOOK_AHEAD_STEPS).map(|step| f64::from(step) * LOOK_AHEAD_STEP);
        let farthest = reach(f64::from(LOOK_AHEAD_STEPS) * LOOK_AHEAD_STEP);
        let route: Vec<_> = route.take_while(|(along, _)| *along <= farthest).collect();
        let gap = |track: &Track| {
            let gap_at = |time: f64| {
                let driven =
                    route.iter().rfind(|(along, _)| *along <= reach(time)).map_or(robot, |(_, at)| *at);
                let person = track.position() + track.velocity() * time;
                (person - driven).norm().min((person - robot).norm())
            };
            times().map(gap_at).fold(f64::INFINITY, f64::min)
                - track.radius
                - self.base.footprint.outer_radius()
        };
        let people =
            self.tracks.tracks.iter().filter(|it| if it.stationary { is_waiting } else { it.confirmed });
        let nearest = people.map(|track| (gap(track), track)).min_by(|a, b| a.0.total_cmp(&b.0));
        nearest.filter(|(gap, _)| is_waiting || *gap < GIVING_WAY_GAP).map(|(_, track)| track)
    }
}
