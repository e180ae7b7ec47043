//! The trait that each planner of the replanning family implements, and the state that they all have.

use super::checker::CollisionChecker;
use super::path::Path;
use super::rrt::Extension;
use rand::rngs::Xoshiro256PlusPlus;
use sidestep_core::{Point, ReplanningConfig};
use std::fmt::Debug;

pub type Random = Xoshiro256PlusPlus;

/// One planner of the family, for one goal.
pub trait Method: Debug + Send + Sync {
    /// Brings the state's path up to date within the checker's budget. On entry it starts at the robot, or is
    /// empty. Returns whether it now leads to the goal, free of obstacles.
    fn update(&mut self, checker: &mut CollisionChecker, state: &mut ReplanningState) -> bool;

    /// Forgets the path, but not what may help to find the next.
    fn restart(&mut self) {}
}

/// What all methods keep or are told.
#[derive(Debug)]
pub struct ReplanningState {
    pub config: ReplanningConfig,
    /// The size of the changes that repair a path, m.
    pub vicinity: f64,
    /// See [`Extension`]. Only ERRT sets it.
    pub cost_penalty: f64,
    pub random: Random,
    pub now: f64,
    pub robot: Point,
    pub goal: Point,
    pub path: Path,
}

impl ReplanningState {
    pub fn extension(&self) -> Extension {
        let Self { config, vicinity, cost_penalty, .. } = *self;
        Extension { step: config.step, vicinity, retracts: config.retraction, cost_penalty }
    }
}
