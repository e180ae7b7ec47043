//! All that differs between the `nav2_msgs` of Humble, Jazzy, Kilted and Lyrical. build.rs sets `nav2` to one of them.

// A field that only some distributions have leaves an argument unused, or a value unchanged, in the others.
#![allow(unused_variables, unused_mut, unused_imports, dead_code)]

use super::tasks::Report;
use crate::convert;
use crate::node::{Inbox, Node};
use anyhow::Result;
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav2_msgs::action::*;
use r2r::nav2_msgs::{msg, srv};
use sidestep_stack::stages::path_check::Strictness;

/// Whether `cmd_vel` is a TwistStamped unless a parameter says otherwise.
pub const STAMPS_COMMANDS: bool = cfg!(any(nav2 = "kilted", nav2 = "lyrical"));

/// An action's result.
pub trait WithError {
    /// Humble has no place for either.
    fn with_error(self, code: u16, message: String) -> Self;
}

macro_rules! with_error {
    ($($action:ident),*) => {$(
        impl WithError for $action::Result {
            fn with_error(mut self, code: u16, message: String) -> Self {
                #[cfg(not(nav2 = "humble"))]
                {
                    (self.error_code, self.error_msg) = (code, message);
                }
                self
            }
        }
    )*};
}

with_error!(
    NavigateToPose,
    NavigateThroughPoses,
    FollowWaypoints,
    FollowPath,
    Spin,
    BackUp,
    DriveOnHeading,
    Wait
);
with_error!(AssistedTeleop, ComputePathToPose, ComputePathThroughPoses, SmoothPath);

/// The poses that a goal leads through.
#[cfg(any(nav2 = "humble", nav2 = "jazzy"))]
pub fn poses_of(poses: &[PoseStamped]) -> Vec<PoseStamped> {
    poses.to_vec()
}

/// The poses that a goal leads through. One without a frame has that of the list.
#[cfg(any(nav2 = "kilted", nav2 = "lyrical"))]
pub fn poses_of(list: &r2r::nav_msgs::msg::Goals) -> Vec<PoseStamped> {
    let mut poses = list.goals.clone();
    poses
        .iter_mut()
        .filter(|own| own.header.frame_id.is_empty())
        .for_each(|own| own.header = list.header.clone());
    poses
}

/// The poses on the way to the goal's own.
pub fn viapoints(goal: &ComputePathToPose::Goal) -> &[PoseStamped] {
    #[cfg(nav2 = "lyrical")]
    return &goal.viapoints;
    #[cfg(not(nav2 = "lyrical"))]
    &[]
}

/// The index of the first waypoint, and the number of further rounds.
pub fn first_and_loops(goal: &FollowWaypoints::Goal) -> (usize, u32) {
    #[cfg(nav2 = "humble")]
    return (0, 0);
    #[cfg(not(nav2 = "humble"))]
    (goal.goal_index as usize, goal.number_of_loops)
}

pub fn add_missed_waypoint(
    result: &mut FollowWaypoints::Result,
    index: usize,
    pose: PoseStamped,
    code: u16,
    cause: String,
) {
    #[cfg(nav2 = "humble")]
    let missed = index as i32;
    #[cfg(nav2 = "jazzy")]
    let missed = msg::MissedWaypoint { index: index as u32, goal: pose, error_code: code };
    #[cfg(any(nav2 = "kilted", nav2 = "lyrical"))]
    let missed = msg::WaypointStatus {
        waypoint_status: msg::WaypointStatus::FAILED as u8,
        waypoint_index: index as u32,
        waypoint_pose: pose,
        error_code: code,
        error_msg: cause,
    };
    result.missed_waypoints.push(missed);
}

/// Says of each pose whether it is among the first `passed`.
#[cfg(any(nav2 = "kilted", nav2 = "lyrical"))]
fn waypoint_statuses(goal: &NavigateThroughPoses::Goal, passed: usize) -> Vec<msg::WaypointStatus> {
    use msg::WaypointStatus as Status;
    let status = |(index, waypoint_pose)| Status {
        waypoint_status: if index < passed { Status::COMPLETED as u8 } else { Status::PENDING as u8 },
        waypoint_index: index as u32,
        waypoint_pose,
        ..Status::default()
    };
    poses_of(&goal.poses).into_iter().enumerate().map(status).collect()
}

pub fn through_poses_feedback(
    goal: &NavigateThroughPoses::Goal,
    passed: usize,
) -> NavigateThroughPoses::Feedback {
    NavigateThroughPoses::Feedback {
        #[cfg(any(nav2 = "kilted", nav2 = "lyrical"))]
        waypoint_statuses: waypoint_statuses(goal, passed),
        ..Default::default()
    }
}

pub fn through_poses_result(
    goal: &NavigateThroughPoses::Goal,
    passed: usize,
) -> NavigateThroughPoses::Result {
    NavigateThroughPoses::Result {
        #[cfg(any(nav2 = "kilted", nav2 = "lyrical"))]
        waypoint_statuses: waypoint_statuses(goal, passed),
        ..Default::default()
    }
}

/// The plug-ins that the goal asks for, by their fields.
pub fn follow_path_ids(goal: &FollowPath::Goal) -> Vec<(&'static str, &str)> {
    vec![
        ("controller_id", &goal.controller_id),
        ("goal_checker_id", &goal.goal_checker_id),
        #[cfg(not(nav2 = "humble"))]
        ("progress_checker_id", &goal.progress_checker_id),
        #[cfg(nav2 = "lyrical")]
        ("path_handler_id", &goal.path_handler_id),
    ]
}

#[cfg(not(nav2 = "lyrical"))]
pub fn follow_path_feedback(_: &FollowPath::Goal, Report { progress, .. }: Report) -> FollowPath::Feedback {
    FollowPath::Feedback { distance_to_goal: progress.remaining as f32, speed: progress.speed as f32 }
}

/// The tracking errors are from the nearest pose, and NaN for a path that is not in the robot's global frame.
#[cfg(nav2 = "lyrical")]
pub fn follow_path_feedback(
    goal: &FollowPath::Goal,
    Report { progress, robot, .. }: Report,
) -> FollowPath::Feedback {
    let here =
        convert::pose_from(&robot.pose).ok().filter(|_| goal.path.header.frame_id == robot.header.frame_id);
    let offset_from = |(index, own): (usize, &PoseStamped)| {
        Some((index, convert::pose_from(&own.pose).ok()?.inv_mul(&here?)))
    };
    let offsets = goal.path.poses.iter().enumerate().filter_map(offset_from);
    let nearest =
        offsets.min_by(|(_, a), (_, b)| a.translation.vector.norm().total_cmp(&b.translation.vector.norm()));
    let tracking_feedback = msg::TrackingFeedback {
        header: robot.header.clone(),
        position_tracking_error: nearest.map_or(f64::NAN, |(_, offset)| offset.translation.y) as f32,
        heading_tracking_error: nearest.map_or(f64::NAN, |(_, offset)| offset.rotation.angle()) as f32,
        current_path_index: nearest.map_or(0, |(index, _)| index as u32),
        robot_pose: robot,
        distance_to_goal: progress.remaining as f32,
        speed: progress.speed as f32,
        remaining_path_length: progress.remaining as f32,
    };
    FollowPath::Feedback { tracking_feedback }
}

/// The goal of a spin or of a straight drive.
pub trait Motion {
    /// Whether it asks to be carried out whatever is in the way.
    fn is_unchecked(&self) -> bool;
}

macro_rules! motion {
    ($($action:ident),*) => {$(
        impl Motion for $action::Goal {
            fn is_unchecked(&self) -> bool {
                #[cfg(any(nav2 = "kilted", nav2 = "lyrical"))]
                return self.disable_collision_checks;
                #[cfg(any(nav2 = "humble", nav2 = "jazzy"))]
                false
            }
        }
    )*};
}

motion!(Spin, BackUp, DriveOnHeading);

/// The response of a clearing service.
pub trait Cleared: Default {
    /// Only Lyrical can tell of a failure.
    fn of(is_done: bool) -> Self;
}

macro_rules! cleared {
    ($($service:ident),*) => {$(
        impl Cleared for srv::$service::Response {
            fn of(is_done: bool) -> Self {
                Self {
                    #[cfg(nav2 = "lyrical")]
                    success: is_done,
                    ..Default::default()
                }
            }
        }
    )*};
}

cleared!(ClearEntireCostmap, ClearCostmapAroundRobot, ClearCostmapExceptRegion);
#[cfg(nav2_has = "clear_around_pose")]
cleared!(ClearCostmapAroundPose);

/// A request to clear a square of this side round a pose, and how to answer it.
pub type AroundPose = (PoseStamped, f64, Box<dyn FnOnce(bool) -> r2r::Result<()>>);

/// It stays empty where the distribution lacks the service.
pub fn serve_clearing_around_pose(node: &mut Node, name: &str) -> Result<Inbox<AroundPose>> {
    #[cfg(nav2_has = "clear_around_pose")]
    return Ok(node.serve::<srv::ClearCostmapAroundPose::Service>(name)?.map(|request| -> AroundPose {
        let (pose, side) = (request.message.pose.clone(), request.message.reset_distance);
        (pose, side, Box::new(|is_done| request.respond(Cleared::of(is_done))))
    }));
    #[cfg(not(nav2_has = "clear_around_pose"))]
    Ok(Inbox::empty())
}

/// How strictly a path is to be judged, and the most invalid poses to list.
pub fn validity_options(request: &srv::IsPathValid::Request) -> (Strictness, usize) {
    let (mut strictness, mut most) = (Strictness::default(), usize::MAX);
    #[cfg(any(nav2 = "kilted", nav2 = "lyrical"))]
    {
        (strictness.max_cost, strictness.minds_unknown) =
            (request.max_cost, request.consider_unknown_as_obstacle);
    }
    #[cfg(nav2 = "lyrical")]
    {
        if request.max_lookahead_distance > 0.0 {
            strictness.look_ahead = request.max_lookahead_distance;
        }
        if request.stop_at_first_collision {
            most = 1;
        }
    }
    (strictness, most)
}

/// The fields of the request that mean nothing here, and their values.
pub fn validity_unheeded(request: &srv::IsPathValid::Request) -> Vec<(&'static str, &str)> {
    vec![
        #[cfg(nav2 = "lyrical")]
        ("layer_name", &request.layer_name),
        #[cfg(nav2 = "lyrical")]
        ("footprint", &request.footprint),
    ]
}

/// `invalid` holds the indices of the invalid poses, or is `None` if the path could not be judged.
pub fn validity_response(invalid: Option<Vec<i32>>) -> srv::IsPathValid::Response {
    srv::IsPathValid::Response {
        #[cfg(nav2 = "lyrical")]
        success: invalid.is_some(),
        is_valid: invalid.as_ref().is_some_and(Vec::is_empty),
        invalid_pose_indices: invalid.unwrap_or_default(),
    }
}
