//! What the navigator asks of the planners, and what the local planner answers.

use sidestep_core::{Frame, Pose, Tolerance};

/// A pose to drive to, fixed in the world.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Goal {
    /// Increases with each new goal.
    pub id: u64,
    /// The frame of `pose`.
    pub frame: Frame,
    /// Where to go.
    pub pose: Pose,
    /// How near counts as there.
    pub tolerance: Tolerance,
    /// How to get there.
    pub manner: Manner,
}

/// How to get to a goal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Manner {
    /// By the global planner's route, or any better way nearby.
    Plan,
    /// Along a route that the navigator gives.
    Follow,
    /// By turning on the spot, the shorter way.
    Turn,
    /// In a straight line at this speed; negative backwards.
    Drive(f64),
}

/// What keeps the robot from getting on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Hindrance {
    /// The local planner knows of no hindrance.
    #[default]
    None,
    /// Someone is in the way, who may leave.
    People,
    /// A turn or a straight drive would meet a still obstacle.
    Obstacle,
    /// The tracks or the grid are too old to drive by.
    Blindness,
}
