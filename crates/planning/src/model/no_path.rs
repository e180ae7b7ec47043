//! The errors of global planning.

use sidestep_core::MAX_CELLS;

/// Why there is no path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NoPath {
    /// The start lies outside a fixed map. A live grid grows instead.
    #[error("the start is outside the map")]
    StartOutside,
    /// The goal lies outside a fixed map, or outside a served one that no way leaves.
    #[error("the goal is outside the map")]
    GoalOutside,
    /// The start touches an obstacle. Only single queries fail so: a driving robot is led out.
    #[error("the robot does not fit at the start")]
    BlockedStart,
    /// The robot fits neither at the goal nor anywhere within its tolerance.
    #[error("the robot does not fit at the goal")]
    BlockedGoal,
    /// The search ran out of places to try.
    #[error("every way to the goal is blocked")]
    Unreachable,
    /// The search gave up, although a path may exist.
    #[error("the search for a route ran out of its budget")]
    Exhausted,
    /// A live grid grows to hold the goal, up to a limit.
    #[error("the goal is too far away: the grid would need more than {MAX_CELLS} cells")]
    TooFar,
}

impl NoPath {
    /// Every variant, in the order of their discriminants.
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
