//! The trait that each global planner implements, with its question and its answer.

use crate::collision::costmap::Costmap;
use crate::model::interrupt::Interrupt;
use crate::model::no_path::NoPath;
use crate::risk::obstacle::Obstacle;
use sidestep_core::{Gaussian, Pose, Tolerance};
use std::fmt::Debug;

/// The robot drives up to a blocked goal if it can get within this many metres, since what blocks it may move
/// away.
pub const MAX_STANDOFF: f64 = 2.0;

/// Seconds between searches for a better route while the old one is valid.
pub const SEARCH_PERIOD: f64 = 0.9;

/// What a driving robot asks for, in the grid's frame.
#[derive(Clone, Copy, Debug)]
pub struct RouteRequest<'a> {
    pub now: f64,
    pub start: Pose,
    pub goal: Pose,
    pub tolerance: Tolerance,
    /// The last route to this goal; empty if there is none.
    pub old: &'a [Pose],
    /// The forecasts of moving tracks; empty unless the planner [`Needs`] them.
    pub people: &'a [Obstacle],
    pub interrupt: Interrupt<'a>,
}

/// The route to follow from now on.
#[derive(Debug)]
pub struct RouteUpdate {
    pub poses: Vec<Pose>,
    /// Why the poses end short of the goal, if the planner has found only a part of the way.
    pub obstruction: Option<NoPath>,
}

impl From<Vec<Pose>> for RouteUpdate {
    fn from(poses: Vec<Pose>) -> Self {
        Self { poses, obstruction: None }
    }
}

/// What a planner had to leave out to find any route.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs)]
pub enum Caveat {
    #[error("no route keeps clear of the people, so this one ignores them and the local planner gives way")]
    IgnoresPeople,
    #[error("no route was found on which the trailers fit, so this one is for the tug alone")]
    IgnoresTrailers,
}

/// The inputs that take time to compute, and that only some planners read.
#[derive(Clone, Copy, Debug, Default)]
pub struct Needs {
    /// [`Costmap::offsets`].
    pub obstacle_offsets: bool,
    /// [`RouteRequest::people`].
    pub people: bool,
}

/// Finds paths on a costmap. Their poses are in the costmap's frame, and at most 0.1 m apart.
pub trait Planner: Debug + Send + Sync {
    /// Answers a single query. The start and the goal lie inside the costmap.
    fn plan(
        &mut self,
        costmap: &Costmap,
        start: Pose,
        goal: Pose,
        tolerance: Tolerance,
    ) -> Result<Vec<Pose>, NoPath>;

    /// Keeps the old route of a driving robot while it is valid, or finds a new one. If the goal is blocked, the
    /// route may end near it.
    fn update_route(&mut self, costmap: &Costmap, request: &RouteRequest) -> Result<RouteUpdate, NoPath>;

    /// Of the last route.
    fn caveat(&self) -> Option<Caveat> {
        None
    }

    /// The optional inputs that the stage must compute for this planner.
    fn needs(&self) -> Needs {
        Needs::default()
    }

    /// Allocates buffers for a new map, so that the first query on it need not.
    fn reserve(&mut self, _costmap: &Costmap) {}

    /// The uncertainty of the robot's position at each pose of a path; empty if the planner does not model it.
    fn spread_along(&self, _path: &[Pose]) -> Vec<Gaussian> {
        Vec::new()
    }
}
