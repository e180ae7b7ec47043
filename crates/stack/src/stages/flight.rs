//! What a flight recording holds: the stack's inputs and decisions.

use super::RawScan;
use super::mapper::MaskEvent;
use super::status::Status;
use nalgebra::Isometry3;
use sidestep_core::{Footprint, Frame, OccupancyGrid, Pose, Tracks, Velocity};
use sidestep_planning::{Goal, SpeedLimit};

/// The pose of one frame in another.
#[derive(Clone, Debug)]
pub struct Link {
    pub parent: String,
    pub child: String,
    /// None if it holds for all time.
    pub stamp: Option<f64>,
    pub pose: Isometry3<f64>,
}

/// `goal_status` calls a cancelled goal failed, with this reason.
pub const CANCELLED: &str = "it was cancelled";

/// What has become of a goal.
#[derive(Clone, Debug, PartialEq)]
pub enum Fate {
    Active,
    Reached,
    Cancelled,
    /// With the reason.
    Failed(String),
}

impl Fate {
    /// From the state and the reason of GoalStatus.msg.
    pub fn of_status(state: u8, reason: String) -> Self {
        match state {
            0 => Self::Active,
            1 => Self::Reached,
            _ if reason == CANCELLED => Self::Cancelled,
            _ => Self::Failed(reason),
        }
    }

    /// The inverse.
    pub fn to_status(&self) -> (u8, &str) {
        match self {
            Self::Active => (0, ""),
            Self::Reached => (1, ""),
            Self::Cancelled => (2, CANCELLED),
            Self::Failed(reason) => (2, reason),
        }
    }
}

/// One message. Unless a frame is given, places are in the odometry frame.
#[derive(Clone, Debug)]
pub enum Event {
    /// All stamped, or all static.
    Transforms(Vec<Link>),
    /// With its stamp.
    Odometry(f64, Pose, Velocity),
    Scan(RawScan),
    Map(OccupancyGrid),
    /// With its name.
    Mask(String, MaskEvent),
    SpeedLimit(SpeedLimit),
    Footprint(Footprint),
    /// The user's goal, with its last pose.
    Goal(Frame, Pose, Fate),
    /// The navigator's order to the planners.
    Order(Option<Goal>),
    Route(Frame, Vec<Pose>),
    Tracks(Tracks),
    LocalGrid(OccupancyGrid),
    Trajectory(Vec<Pose>),
    /// That trajectory's probability of collision.
    Risk(f64),
    /// The local planner's command, and what the guard sent to the base.
    Planned(Velocity),
    Sent(Velocity),
    Status(Status),
}
