//! The errors of global planning.

use sidestep_core::MAX_CELLS;

/// Why there is no path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NoPath {
    /// Only a fixed map has an outside.
    #[error("the start is outside the map")]
    StartOutside,
    /// As above.
    #[error("the goal is outside the map")]
    GoalOutside,
    /// A robot that drives is never told this: it is led out.
    #[error("the robot does not fit at the start")]
    BlockedStart,
    /// Nor anywhere within the tolerance.
    #[error("the robot does not fit at the goal")]
    BlockedGoal,
    /// The search ran out of places to try.
    #[error("every way to the goal is blocked")]
    Unreachable,
    /// There may be a way.
    #[error("the search for a route ran out of its budget")]
    Exhausted,
    /// A live grid grows to hold the goal, up to a limit.
    #[error("the goal is too far away: the grid would need more than {MAX_CELLS} cells")]
    TooFar,
}

impl NoPath {
    /// In the order of their discriminants.
    pub const ALL: [Self; 7] = [
        Self::StartOutside,
        Self::GoalOutside,
        Self::BlockedStart,
        Self::BlockedGoal,
        Self::Unreachable,
        Self::Exhausted,
        Self::TooFar,
    ];
}
