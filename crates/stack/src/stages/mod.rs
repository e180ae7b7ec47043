//! Each stage's inputs, outputs and decisions. A node and [`crate::Stack`] both call these, and decide nothing
//! themselves. They may change in any release.
//!
//! A stage's `Inputs` hold what has come since its last update, and its `Outputs` what it has to send. Both callers
//! name every field, so one that is added does not compile until both have wired it.

pub mod flight;
pub mod global_planner;
pub mod goal_frame;
pub mod guard;
mod keep_out;
pub mod local_planner;
pub mod mapper;
pub mod navigator;
mod odometry_jumps;
mod pace;
pub mod path_check;
pub mod path_query;
pub mod raw_costs;
mod speed_zones;
pub mod status;
pub mod tracker;
pub mod trouble;

use sidestep_core::{Point, Pose, Scan};
use sidestep_perception::parts::HeightReading;

/// A scan as its driver sent it.
#[derive(Clone, Debug)]
pub struct RawScan {
    /// The index of its topic in `topics.scans`.
    pub lidar: usize,
    /// The lidar's frame in tf.
    pub frame: String,
    pub scan: Scan,
}

/// A cloud or a range as its driver sent it.
#[derive(Clone, Debug)]
pub struct RawHeights {
    /// The index of its topic among those of the height sensors.
    pub sensor: usize,
    /// The sensor's frame in tf.
    pub frame: String,
    pub reading: HeightReading,
}

/// Which of the things that the sensors have shown are to be forgotten.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Clearing {
    /// The global grid's, and the marks that are far from the robot.
    Global,
    /// The local grid's, and all marks.
    Local,
    /// All that lies on one side of a square's edge.
    Part(Square),
}

/// A square in the odometry frame, and which side of its edge is meant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Square {
    pub centre: Pose,
    /// m
    pub side: f64,
    pub means_inside: bool,
}

impl Square {
    fn means(&self, place: Point) -> bool {
        (self.centre.inverse_transform_point(&place).coords.amax() <= self.side / 2.0) == self.means_inside
    }
}

/// A joint's name, and its angle in radians.
pub type Joint = (String, f64);

fn borrowed(joints: &[Joint]) -> impl Iterator<Item = (&str, f64)> + Clone {
    joints.iter().map(|(name, angle)| (name.as_str(), *angle))
}
