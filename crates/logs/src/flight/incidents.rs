//! What is worth a recording.

use super::{Event, Fate};
use sidestep_core::{Footprint, Frames, Tracks};
use sidestep_perception::{FrameTree, flatten};
use std::fmt;

/// The guard brakes hard if it halves a command of at least this speed, m/s, and the planner has not asked for that.
const MIN_BRAKING_SPEED: f64 = 0.25;
/// A near miss is a smaller gap to a person, m, while the robot has a goal or is faster than this, m/s.
const NEAR_MISS_GAP: f64 = 0.1;
const NEAR_MISS_SPEED: f64 = 0.1;
/// An incident that repeats within this many seconds is the same one.
const SAME_INCIDENT: f64 = 2.0;

#[derive(Clone, Debug, PartialEq)]
pub enum Incident {
    /// With the reason.
    GoalFailed(String),
    /// From this speed, m/s.
    HardBraking(f64),
    /// With the track's id, and the gap in m.
    NearMiss(u64, f64),
}

impl Incident {
    /// For a file's name.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::GoalFailed(_) => "goal_failed",
            Self::HardBraking(_) => "hard_braking",
            Self::NearMiss(..) => "near_miss",
        }
    }
}

impl fmt::Display for Incident {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::GoalFailed(reason) => write!(out, "the goal failed: {reason}"),
            Self::HardBraking(speed) => write!(out, "the guard braked hard from {speed:.2} m/s"),
            Self::NearMiss(id, gap) => write!(out, "a near miss: track {id} came within {gap:.2} m"),
        }
    }
}

/// Follows the events.
pub struct Watch {
    frames: Frames,
    pub tree: FrameTree,
    pub footprint: Footprint,
    has_goal: bool,
    /// In m/s: by odometry, as planned, and as sent.
    speed: f64,
    planned: f64,
    sent: f64,
    /// The last incident's kind and time.
    last: Option<(&'static str, f64)>,
}

impl Watch {
    /// The robot is a point until an event gives its footprint.
    pub fn new(frames: &Frames) -> Self {
        let (tree, footprint) = (FrameTree::new(frames.clone()), Footprint::Disc(0.0));
        Self {
            frames: frames.clone(),
            tree,
            footprint,
            has_goal: false,
            speed: 0.0,
            planned: 0.0,
            sent: 0.0,
            last: None,
        }
    }

    pub fn observe(&mut self, now: f64, event: &Event) -> Option<Incident> {
        let incident = self.incident_in(event)?;
        let last = self.last.replace((incident.kind(), now));
        let repeats =
            last.is_some_and(|(kind, then)| kind == incident.kind() && (now - then).abs() < SAME_INCIDENT);
        (!repeats).then_some(incident)
    }

    /// The id of the nearest track that has been seen to move, and its gap to the robot in m.
    pub fn nearest(&self, tracks: &Tracks) -> Option<(u64, f64)> {
        let robot = flatten(&self.tree.lookup_near(&self.frames.odom, &self.frames.base, tracks.stamp).ok()?);
        let people = tracks.tracks.iter().filter(|track| track.confirmed && !track.stationary);
        let gaps = people.map(|it| {
            (it.id, self.footprint.distance(robot.inverse_transform_point(&it.position())) - it.radius)
        });
        gaps.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn incident_in(&mut self, event: &Event) -> Option<Incident> {
        match event {
            Event::Transforms(links) => {
                links
                    .iter()
                    .for_each(|link| _ = self.tree.insert(&link.parent, &link.child, link.stamp, &link.pose));
            }
            Event::Footprint(footprint) => self.footprint = footprint.clone(),
            Event::Order(goal) => self.has_goal = goal.is_some(),
            Event::Odometry(_, _, velocity) => self.speed = velocity.linear.norm(),
            Event::Planned(velocity) => self.planned = velocity.linear.norm(),
            Event::Sent(velocity) => {
                let before = std::mem::replace(&mut self.sent, velocity.linear.norm());
                let is_hard = before >= MIN_BRAKING_SPEED && self.sent < before.min(self.planned) / 2.0;
                return is_hard.then_some(Incident::HardBraking(before));
            }
            Event::Tracks(tracks) if self.has_goal || self.speed > NEAR_MISS_SPEED => {
                let (id, gap) = self.nearest(tracks)?;
                return (gap < NEAR_MISS_GAP).then_some(Incident::NearMiss(id, gap.max(0.0)));
            }
            Event::Goal(_, _, Fate::Failed(reason)) => return Some(Incident::GoalFailed(reason.clone())),
            _ => {}
        }
        None
    }
}
