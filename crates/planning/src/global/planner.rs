//! What a global planner is asked.

use crate::risk::obstacle::Obstacle;
use sidestep_core::{Pose, Tolerance};

/// The robot drives up to a blocked goal if it can get this near, since the blockage may walk away.
pub const BERTH_REACH: f64 = 2.0;

/// Seconds between looks for a better route while the old one holds.
pub const SEARCH_PERIOD: f64 = 0.9;

/// A robot on its way, in the grid's frame.
#[derive(Clone, Copy, Debug)]
pub struct Leg<'a> {
    pub now: f64,
    pub start: Pose,
    pub goal: Pose,
    pub tolerance: Tolerance,
    /// The last answer for this goal.
    pub old: &'a [Pose],
    pub people: &'a [Obstacle],
}
