//! Paths that a user asks for without driving them.

use super::goal_frame::{StampedPose, TF_PATIENCE, to_global_frame};
use nalgebra::Isometry3;
use sidestep_core::{Config, Frame, OccupancyGrid, Pose, Tolerance, position};
use sidestep_perception::FrameTree;
use sidestep_planning::parts::Territory;
use sidestep_planning::{Failure, MAX_WAYPOINTS, NoPath, Router};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Query {
    /// `None` starts from the robot.
    pub start: Option<StampedPose>,
    pub goals: Vec<StampedPose>,
}

/// What a query is answered from.
#[derive(Clone, Debug, Default)]
pub struct Maps {
    pub global_grid: Option<(Frame, Arc<OccupancyGrid>)>,
    /// Of the served map, if there is one.
    pub territory: Option<Arc<Territory>>,
}

/// Why a query has no path.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Refusal {
    #[error("it needs from 1 to {MAX_WAYPOINTS} goals")]
    GoalCount(usize),
    /// A pose cannot be taken into the global frame.
    #[error(transparent)]
    Pose(Failure),
    #[error("there is no `grid` yet; do scans arrive?")]
    NoGrid,
    #[error(transparent)]
    NoPath(#[from] NoPath),
}

impl Refusal {
    /// Whether a query that has waited for so many seconds should try again, since tf or the grid may still come.
    pub fn may_pass(&self, waited: f64) -> bool {
        matches!(self, Self::Pose(Failure::UnknownFrame(_)) | Self::NoGrid) && waited < TF_PATIENCE
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Pose(failure) => failure,
            Refusal::NoPath(cause) => cause.into(),
            other => Self::Invalid(other.to_string()),
        }
    }
}

/// A query that was accepted. It owns what it needs, so it can run on another thread.
#[derive(Debug)]
pub struct Search {
    /// The frame of the path.
    pub frame: Frame,
    router: Router,
    grid: Arc<OccupancyGrid>,
    poses: Vec<Pose>,
}

impl Search {
    /// `global_planner` holds that stage's parameters, and `tolerance` is the navigator's.
    pub fn new(
        Query { start, goals }: &Query,
        global_planner: &Config,
        tolerance: Tolerance,
        maps: &Maps,
        tree: &FrameTree,
    ) -> Result<Self, Refusal> {
        if !(1..=MAX_WAYPOINTS).contains(&goals.len()) {
            return Err(Refusal::GoalCount(goals.len()));
        }
        let mut config = global_planner.clone();
        config.goal = tolerance;
        let robot =
            || StampedPose { frame: config.frames.base.clone(), stamp: 0.0, pose: Isometry3::identity() };
        let given = [&[start.clone().unwrap_or_else(robot)], &goals[..]].concat();
        let (frame, poses) = to_global_frame(&given, &config.frames, tree).map_err(Refusal::Pose)?;
        let (_, grid) = maps.global_grid.clone().filter(|(own, _)| *own == frame).ok_or(Refusal::NoGrid)?;

        let territory = maps.territory.clone().filter(|_| frame == Frame::Map);
        let is_outside = |pose: &Pose| territory.as_ref().is_some_and(|map| !map.covers(position(pose)));
        match poses.iter().position(is_outside) {
            Some(0) => Err(NoPath::StartOutside.into()),
            Some(_) => Err(NoPath::GoalOutside.into()),
            None => {
                let mut router = Router::new(&config);
                router.set_territory(territory);
                Ok(Self { frame, router, grid, poses })
            }
        }
    }

    /// Gives up between two goals once the path is no longer wanted.
    pub fn run(mut self, is_wanted: impl Fn() -> bool) -> Result<Vec<Pose>, NoPath> {
        self.router.plan_through(&self.grid, &self.poses, is_wanted)
    }
}
