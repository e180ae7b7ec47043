//! Paths that a user asks for without driving them.

use super::goal_frame::{StampedPose, TF_PATIENCE, to_global_frame};
use super::path_check::{PathCheck, Strictness};
use nalgebra::Isometry3;
use sidestep_core::{Config, Footprint, Frame, Frames, OccupancyGrid, Pose, Tolerance, position};
use sidestep_perception::FrameTree;
use sidestep_planning::parts::{CostMasks, Territory};
use sidestep_planning::{Failure, MAX_WAYPOINTS, NoPath, Router};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub enum Query {
    /// `None` starts from the robot.
    Plan {
        start: Option<StampedPose>,
        goals: Vec<StampedPose>,
    },
    Smooth {
        path: Vec<StampedPose>,
        must_be_free: bool,
    },
}

/// What a query is answered from.
#[derive(Clone, Debug, Default)]
pub struct Maps {
    pub global_grid: Option<(Frame, Arc<OccupancyGrid>)>,
    /// Of the served map, if there is one.
    pub territory: Option<Arc<Territory>>,
    pub cost_masks: CostMasks,
    /// The last answer. It is kept while it serves, so that a robot that asks each second keeps to one side of an
    /// obstacle.
    pub last_path: Option<(Frame, Arc<[Pose]>)>,
}

impl Maps {
    /// The indices of a path's invalid poses, of which at most `most` are sought.
    pub fn invalid_poses(
        &self,
        path: &[StampedPose],
        (strictness, most): (Strictness, usize),
        config: &Config,
        tree: &FrameTree,
    ) -> Result<Vec<usize>, Refusal> {
        let (_, grid, poses) =
            self.place(&[&[robot_of(config)], not_empty(path)?].concat(), &config.frames, tree)?;
        let check = PathCheck { grid: &grid, footprint: &config.robot.footprint };
        Ok(check.invalid_poses(&poses[1..], position(&poses[0]), strictness).take(most).collect())
    }

    /// Takes a user's poses into the global frame, and gives that frame's grid.
    fn place(
        &self,
        poses: &[StampedPose],
        frames: &Frames,
        tree: &FrameTree,
    ) -> Result<(Frame, Arc<OccupancyGrid>, Vec<Pose>), Refusal> {
        let (frame, poses) = to_global_frame(poses, frames, tree).map_err(Refusal::Pose)?;
        let (_, grid) = self.global_grid.clone().filter(|(own, _)| *own == frame).ok_or(Refusal::NoGrid)?;
        Ok((frame, grid, poses))
    }
}

fn robot_of(config: &Config) -> StampedPose {
    StampedPose { frame: config.frames.base.clone(), stamp: 0.0, pose: Isometry3::identity() }
}

fn not_empty(path: &[StampedPose]) -> Result<&[StampedPose], Refusal> {
    if path.is_empty() {
        Err(Refusal::Pose(Failure::Invalid("the path has no poses".into())))
    } else {
        Ok(path)
    }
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
    #[error("the robot does not fit at pose {0} of the path")]
    Collision(usize),
    #[error("the search failed")]
    Crashed,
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
    grid: Arc<OccupancyGrid>,
    poses: Vec<Pose>,
    method: Method,
}

#[derive(Debug)]
enum Method {
    FromStart(Router),
    /// With the last path to the same goal, which may be empty.
    FromRobot(Router, Arc<[Pose]>),
    Smooth {
        footprint: Footprint,
        must_be_free: bool,
    },
}

impl Search {
    /// `global_planner` holds that stage's parameters, and `tolerance` is the navigator's.
    pub fn new(
        query: &Query,
        global_planner: &Config,
        tolerance: Tolerance,
        maps: &Maps,
        tree: &FrameTree,
    ) -> Result<Self, Refusal> {
        let mut config = global_planner.clone();
        config.goal = tolerance;
        match *query {
            Query::Plan { ref start, ref goals } => Self::of_plan(start.as_ref(), goals, &config, maps, tree),
            Query::Smooth { ref path, must_be_free } => {
                let (frame, grid, poses) = maps.place(not_empty(path)?, &config.frames, tree)?;
                Ok(Self {
                    frame,
                    grid,
                    poses,
                    method: Method::Smooth { footprint: config.robot.footprint, must_be_free },
                })
            }
        }
    }

    fn of_plan(
        start: Option<&StampedPose>,
        goals: &[StampedPose],
        config: &Config,
        maps: &Maps,
        tree: &FrameTree,
    ) -> Result<Self, Refusal> {
        if !(1..=MAX_WAYPOINTS).contains(&goals.len()) {
            return Err(Refusal::GoalCount(goals.len()));
        }
        let given = [&[start.cloned().unwrap_or_else(|| robot_of(config))], goals].concat();
        let (frame, grid, poses) = maps.place(&given, &config.frames, tree)?;
        let territory = maps.territory.clone().filter(|_| frame == Frame::Map);
        let is_outside = |pose: &Pose| territory.as_ref().is_some_and(|map| !map.covers(position(pose)));
        if let Some(index) = poses.iter().position(is_outside) {
            return Err(if index == 0 { NoPath::StartOutside } else { NoPath::GoalOutside }.into());
        }

        let mut router = Router::new(config);
        router.set_territory(territory);
        let map_from_odom = tree.localisation().ok().and_then(|found| found.map_from_odom);
        router.set_cost_masks(maps.cost_masks.placed_in(frame, map_from_odom));
        let is_at_goal = |end: &Pose| (position(end) - position(&poses[1])).norm() <= config.goal.position;
        let serves =
            |(own, path): &(Frame, Arc<[Pose]>)| *own == frame && path.last().is_some_and(is_at_goal);
        let method = match start {
            Some(_) => Method::FromStart(router),
            None => Method::FromRobot(
                router,
                maps.last_path.clone().filter(serves).map(|(_, path)| path).unwrap_or_default(),
            ),
        };
        Ok(Self { frame, grid, poses, method })
    }

    /// Whether the answer should become [`Maps::last_path`].
    pub fn leads_from_robot_to_goal(&self) -> bool {
        matches!(self.method, Method::FromRobot(..)) && self.poses.len() == 2
    }

    /// Gives up between two goals once the path is no longer wanted.
    pub fn run(self, is_wanted: impl Fn() -> bool) -> Result<Vec<Pose>, Refusal> {
        let Self { grid, poses, method, .. } = self;
        match method {
            Method::FromStart(mut router) => Ok(router.plan_through(&grid, &poses, is_wanted)?),
            Method::FromRobot(mut router, old) => Ok(router.plan_from_robot(&grid, &poses, &old, is_wanted)?),
            Method::Smooth { footprint, must_be_free } => {
                let check = PathCheck { grid: &grid, footprint: &footprint };
                let smoothed = check.smooth(&poses);
                let collision = smoothed.iter().position(|pose| must_be_free && !check.is_free(pose));
                collision.map_or(Ok(smoothed), |index| Err(Refusal::Collision(index)))
            }
        }
    }
}
