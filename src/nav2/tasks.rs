//! Nav2's actions that move the robot, in terms of tasks.

use super::layouts::{self, Motion, WithError};
use super::{Server, codes};
use crate::convert::{duration, duration_seconds, stamped_pose_from};
use r2r::WrappedActionTypeSupport;
use r2r::geometry_msgs::msg::{Point, PoseStamped};
use r2r::nav_msgs::msg::Path;
use r2r::nav2_msgs::action::*;
use sidestep_core::Frame;
use sidestep_planning::{Failure, Progress, Task};
use sidestep_stack::stages::navigator::Request;

/// What a task's messages are made from.
pub struct Report<'a> {
    pub progress: &'a Progress,
    pub robot: PoseStamped,
    /// `None` also for a goal that was cancelled or replaced, whose code is 0.
    pub failure: Option<&'a Failure>,
    /// Empty after a success.
    pub message: String,
}

pub trait TaskAction: WrappedActionTypeSupport + 'static {
    const NAME: &str;
    const SERVER: Server;

    /// In the user's frames.
    fn poses(_: &Self::Goal) -> Vec<PoseStamped> {
        Vec::new()
    }

    /// The fields that mean nothing here, and their values.
    fn unheeded(_: &Self::Goal) -> Vec<(&'static str, &str)> {
        Vec::new()
    }

    fn request(goal: &Self::Goal) -> Result<Request, Failure>;
    fn feedback(goal: &Self::Goal, report: Report) -> Self::Feedback;
    fn result(goal: &Self::Goal, report: Report) -> Self::Result;
}

/// The navigator fills `poses` into the task once it has them in the global frame.
fn request_for(task: Task, poses: &[PoseStamped]) -> Result<Request, Failure> {
    Ok(Request::Task(task, poses.iter().map(stamped_pose_from).collect::<Result<_, _>>()?))
}

/// As in Nav2, the path's own header counts for all its poses.
pub fn poses_along(path: &Path) -> Vec<PoseStamped> {
    let header =
        |own: &PoseStamped| if path.header.frame_id.is_empty() { &own.header } else { &path.header }.clone();
    path.poses.iter().map(|own| PoseStamped { header: header(own), pose: own.pose.clone() }).collect()
}

/// Nav2's rule: none when the robot is all but still, or all but there.
fn time_remaining(progress: &Progress) -> f64 {
    if progress.speed > 0.01 && progress.remaining > 0.1 { progress.remaining / progress.speed } else { 0.0 }
}

impl TaskAction for NavigateToPose::Action {
    const NAME: &str = "navigate_to_pose";
    const SERVER: Server = Server::Navigator;

    fn poses(goal: &Self::Goal) -> Vec<PoseStamped> {
        vec![goal.pose.clone()]
    }

    fn unheeded(goal: &Self::Goal) -> Vec<(&'static str, &str)> {
        vec![("behavior_tree", &goal.behavior_tree)]
    }

    fn request(goal: &Self::Goal) -> Result<Request, Failure> {
        request_for(Task::Through { frame: Frame::Odom, poses: Vec::new() }, &Self::poses(goal))
    }

    fn feedback(_: &Self::Goal, Report { progress, robot, .. }: Report) -> Self::Feedback {
        NavigateToPose::Feedback {
            current_pose: robot,
            navigation_time: duration(progress.elapsed),
            estimated_time_remaining: duration(time_remaining(progress)),
            number_of_recoveries: progress.recoveries as i16,
            distance_remaining: progress.remaining as f32,
            ..Default::default()
        }
    }

    fn result(_: &Self::Goal, report: Report) -> Self::Result {
        Self::Result::default()
            .with_error(codes::of_navigation(codes::TO_POSE, report.failure), report.message)
    }
}

impl TaskAction for NavigateThroughPoses::Action {
    const NAME: &str = "navigate_through_poses";
    const SERVER: Server = Server::Navigator;

    fn poses(goal: &Self::Goal) -> Vec<PoseStamped> {
        layouts::poses_of(&goal.poses)
    }

    fn unheeded(goal: &Self::Goal) -> Vec<(&'static str, &str)> {
        vec![("behavior_tree", &goal.behavior_tree)]
    }

    fn request(goal: &Self::Goal) -> Result<Request, Failure> {
        request_for(Task::Through { frame: Frame::Odom, poses: Vec::new() }, &Self::poses(goal))
    }

    fn feedback(goal: &Self::Goal, Report { progress, robot, .. }: Report) -> Self::Feedback {
        NavigateThroughPoses::Feedback {
            current_pose: robot,
            navigation_time: duration(progress.elapsed),
            estimated_time_remaining: duration(time_remaining(progress)),
            number_of_recoveries: progress.recoveries as i16,
            distance_remaining: progress.remaining as f32,
            number_of_poses_remaining: Self::poses(goal).len().saturating_sub(progress.waypoint) as i16,
            ..layouts::through_poses_feedback(goal, progress.waypoint)
        }
    }

    fn result(goal: &Self::Goal, report: Report) -> Self::Result {
        let passed = report.progress.waypoint + usize::from(report.message.is_empty());
        let code = codes::of_navigation(codes::THROUGH_POSES, report.failure);
        layouts::through_poses_result(goal, passed).with_error(code, report.message)
    }
}

impl TaskAction for FollowWaypoints::Action {
    const NAME: &str = "follow_waypoints";
    const SERVER: Server = Server::Navigator;

    fn poses(goal: &Self::Goal) -> Vec<PoseStamped> {
        goal.poses.clone()
    }

    fn request(goal: &Self::Goal) -> Result<Request, Failure> {
        let (first, loops) = layouts::first_and_loops(goal);
        request_for(Task::Waypoints { frame: Frame::Odom, poses: Vec::new(), first, loops }, &goal.poses)
    }

    fn feedback(_: &Self::Goal, report: Report) -> Self::Feedback {
        FollowWaypoints::Feedback { current_waypoint: report.progress.waypoint as u32 }
    }

    fn result(goal: &Self::Goal, report: Report) -> Self::Result {
        let mut result = Self::Result::default();
        for (index, failure) in &report.progress.missed {
            let (pose, code) =
                (goal.poses.get(*index).cloned(), codes::of_navigation(codes::TO_POSE, Some(failure)));
            layouts::add_missed_waypoint(
                &mut result,
                *index,
                pose.unwrap_or_default(),
                code,
                failure.to_string(),
            );
        }
        result.with_error(report.failure.map_or(codes::NONE, |_| codes::WAYPOINTS_UNKNOWN), report.message)
    }
}

impl TaskAction for FollowPath::Action {
    const NAME: &str = "follow_path";
    const SERVER: Server = Server::Controller;

    fn poses(goal: &Self::Goal) -> Vec<PoseStamped> {
        poses_along(&goal.path)
    }

    fn unheeded(goal: &Self::Goal) -> Vec<(&'static str, &str)> {
        layouts::follow_path_ids(goal)
    }

    fn request(goal: &Self::Goal) -> Result<Request, Failure> {
        request_for(Task::Follow { frame: Frame::Odom, poses: Vec::new() }, &Self::poses(goal))
    }

    fn feedback(goal: &Self::Goal, report: Report) -> Self::Feedback {
        layouts::follow_path_feedback(goal, report)
    }

    fn result(_: &Self::Goal, report: Report) -> Self::Result {
        let code = report.failure.map_or(codes::NONE, |failure| match failure {
            Failure::Invalid(_) => codes::INVALID_PATH,
            Failure::UnknownFrame(_) | Failure::Lost(_) | Failure::ClockReset => codes::FOLLOW_TF_ERROR,
            _ => codes::FAILED_TO_MAKE_PROGRESS,
        });
        Self::Result::default().with_error(code, report.message)
    }
}

/// The result of one of the behaviour server's actions, whose types are alike. `$code` takes the failure.
macro_rules! behavior_result {
    ($action:ident, $code:expr) => {
        const SERVER: Server = Server::Behavior;

        fn result(_: &Self::Goal, report: Report) -> Self::Result {
            $action::Result { total_elapsed_time: duration(report.progress.elapsed), ..Default::default() }
                .with_error($code(report.failure), report.message)
        }
    };
}

/// The robot never drives unchecked, whatever a goal asks.
fn unheeded_of_motion(goal: &impl Motion) -> Vec<(&'static str, &str)> {
    vec![("disable_collision_checks", if goal.is_unchecked() { "true" } else { "" })]
}

impl TaskAction for Spin::Action {
    const NAME: &str = "spin";

    fn unheeded(goal: &Self::Goal) -> Vec<(&'static str, &str)> {
        unheeded_of_motion(goal)
    }

    fn request(goal: &Self::Goal) -> Result<Request, Failure> {
        request_for(
            Task::Spin { angle: goal.target_yaw.into(), allowance: duration_seconds(&goal.time_allowance) },
            &[],
        )
    }

    fn feedback(_: &Self::Goal, report: Report) -> Self::Feedback {
        Spin::Feedback { angular_distance_traveled: report.progress.travelled as f32 }
    }

    behavior_result!(Spin, |failure| codes::SPIN.of(failure));
}

fn straight_distance(target: &Point) -> Result<f64, Failure> {
    let is_straight = target.y == 0.0 && target.z == 0.0;
    is_straight
        .then_some(target.x)
        .ok_or_else(|| Failure::Invalid("the target's y and z must be zero".into()))
}

impl TaskAction for BackUp::Action {
    const NAME: &str = "backup";

    fn unheeded(goal: &Self::Goal) -> Vec<(&'static str, &str)> {
        unheeded_of_motion(goal)
    }

    fn request(goal: &Self::Goal) -> Result<Request, Failure> {
        let (distance, speed) = (-straight_distance(&goal.target)?.abs(), -f64::from(goal.speed.abs()));
        request_for(Task::Drive { distance, speed, allowance: duration_seconds(&goal.time_allowance) }, &[])
    }

    fn feedback(_: &Self::Goal, report: Report) -> Self::Feedback {
        BackUp::Feedback { distance_traveled: report.progress.travelled.abs() as f32 }
    }

    behavior_result!(BackUp, |failure| codes::BACK_UP.of(failure));
}

impl TaskAction for DriveOnHeading::Action {
    const NAME: &str = "drive_on_heading";

    fn unheeded(goal: &Self::Goal) -> Vec<(&'static str, &str)> {
        unheeded_of_motion(goal)
    }

    fn request(goal: &Self::Goal) -> Result<Request, Failure> {
        let (distance, allowance) =
            (straight_distance(&goal.target)?, duration_seconds(&goal.time_allowance));
        request_for(Task::Drive { distance, speed: goal.speed.into(), allowance }, &[])
    }

    fn feedback(_: &Self::Goal, report: Report) -> Self::Feedback {
        DriveOnHeading::Feedback { distance_traveled: report.progress.travelled.abs() as f32 }
    }

    behavior_result!(DriveOnHeading, |failure| codes::DRIVE_ON_HEADING.of(failure));
}

impl TaskAction for Wait::Action {
    const NAME: &str = "wait";

    fn request(goal: &Self::Goal) -> Result<Request, Failure> {
        request_for(Task::Wait { time: duration_seconds(&goal.time) }, &[])
    }

    fn feedback(_: &Self::Goal, report: Report) -> Self::Feedback {
        Wait::Feedback { time_left: duration(report.progress.remaining) }
    }

    behavior_result!(Wait, |_| codes::NONE);
}

impl TaskAction for AssistedTeleop::Action {
    const NAME: &str = "assisted_teleop";

    fn request(goal: &Self::Goal) -> Result<Request, Failure> {
        Ok(Request::ByHand(duration_seconds(&goal.time_allowance)))
    }

    fn feedback(_: &Self::Goal, report: Report) -> Self::Feedback {
        AssistedTeleop::Feedback { current_teleop_duration: duration(report.progress.elapsed) }
    }

    behavior_result!(AssistedTeleop, |failure| codes::ASSISTED_TELEOP.of(failure));
}
