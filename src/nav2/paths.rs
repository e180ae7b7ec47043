//! Nav2's actions that give a path and move nothing, in terms of queries.

use super::layouts::{self, WithError};
use super::tasks::poses_along;
use super::{Server, codes};
use crate::convert::stamped_pose_from;
use r2r::WrappedActionTypeSupport;
use r2r::builtin_interfaces::msg::Duration;
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav_msgs::msg::Path;
use r2r::nav2_msgs::action::{ComputePathThroughPoses, ComputePathToPose, SmoothPath};
use sidestep_planning::Failure;
use sidestep_stack::stages::goal_frame::StampedPose;
use sidestep_stack::stages::path_query::{Query, Refusal};

pub trait PathAction: WrappedActionTypeSupport + 'static {
    const NAME: &str;
    const SERVER: Server;
    /// Where Nav2's server shows the path.
    const TOPIC: &str;
    /// The code of an unknown cause.
    const FIRST_CODE: u16;

    /// The field that names a plug-in, and its value.
    fn plugin(goal: &Self::Goal) -> (&'static str, &str);
    fn query(goal: &Self::Goal) -> Result<Query, Failure>;
    fn result(path: Path, time: Duration, code: u16, message: String) -> Self::Result;

    fn code(refusal: &Refusal) -> u16 {
        match refusal {
            Refusal::NoPath(cause) => codes::of_planning(Self::FIRST_CODE, *cause),
            Refusal::Pose(_) => Self::FIRST_CODE + codes::PLANNER_TF_ERROR,
            Refusal::GoalCount(0) => Self::FIRST_CODE + codes::NO_VIAPOINTS_GIVEN,
            _ => Self::FIRST_CODE,
        }
    }
}

pub fn stamped_poses(poses: &[PoseStamped]) -> Result<Vec<StampedPose>, Failure> {
    poses.iter().map(stamped_pose_from).collect()
}

fn plan(start: Option<&PoseStamped>, goals: &[PoseStamped]) -> Result<Query, Failure> {
    Ok(Query::Plan { start: start.map(stamped_pose_from).transpose()?, goals: stamped_poses(goals)? })
}

impl PathAction for ComputePathToPose::Action {
    const NAME: &str = "compute_path_to_pose";
    const SERVER: Server = Server::Planner;
    const TOPIC: &str = "plan";
    const FIRST_CODE: u16 = codes::TO_POSE;

    fn plugin(goal: &Self::Goal) -> (&'static str, &str) {
        ("planner_id", &goal.planner_id)
    }

    fn query(goal: &Self::Goal) -> Result<Query, Failure> {
        let goals = [layouts::viapoints(goal), std::slice::from_ref(&goal.goal)].concat();
        plan(goal.use_start.then_some(&goal.start), &goals)
    }

    fn result(path: Path, planning_time: Duration, code: u16, message: String) -> Self::Result {
        ComputePathToPose::Result { path, planning_time, ..Default::default() }.with_error(code, message)
    }
}

impl PathAction for ComputePathThroughPoses::Action {
    const NAME: &str = "compute_path_through_poses";
    const SERVER: Server = Server::Planner;
    const TOPIC: &str = "plan";
    const FIRST_CODE: u16 = codes::THROUGH_POSES;

    fn plugin(goal: &Self::Goal) -> (&'static str, &str) {
        ("planner_id", &goal.planner_id)
    }

    fn query(goal: &Self::Goal) -> Result<Query, Failure> {
        plan(goal.use_start.then_some(&goal.start), &layouts::poses_of(&goal.goals))
    }

    fn result(path: Path, planning_time: Duration, code: u16, message: String) -> Self::Result {
        ComputePathThroughPoses::Result { path, planning_time, ..Default::default() }
            .with_error(code, message)
    }
}

impl PathAction for SmoothPath::Action {
    const NAME: &str = "smooth_path";
    const SERVER: Server = Server::Smoother;
    const TOPIC: &str = "plan_smoothed";
    const FIRST_CODE: u16 = codes::SMOOTHER_UNKNOWN;

    fn plugin(goal: &Self::Goal) -> (&'static str, &str) {
        ("smoother_id", &goal.smoother_id)
    }

    fn query(goal: &Self::Goal) -> Result<Query, Failure> {
        Ok(Query::Smooth {
            path: stamped_poses(&poses_along(&goal.path))?,
            must_be_free: goal.check_for_collisions,
        })
    }

    fn result(path: Path, smoothing_duration: Duration, code: u16, message: String) -> Self::Result {
        let was_completed = code == codes::NONE;
        SmoothPath::Result { path, smoothing_duration, was_completed, ..Default::default() }
            .with_error(code, message)
    }

    fn code(refusal: &Refusal) -> u16 {
        match refusal {
            Refusal::Collision(_) => codes::SMOOTHED_PATH_IN_COLLISION,
            Refusal::Pose(_) => codes::SMOOTHER_INVALID_PATH,
            _ => codes::SMOOTHER_UNKNOWN,
        }
    }
}
