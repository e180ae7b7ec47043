//! Nav2's actions that move the robot, in terms of tasks.

use crate::convert::{duration, duration_seconds};
use r2r::WrappedActionTypeSupport;
use r2r::geometry_msgs::msg::{Point, PoseStamped};
use r2r::nav2_msgs::action::*;
use r2r::nav2_msgs::msg::MissedWaypoint;
use sidestep_core::Frame;
use sidestep_planning::{Failure, NoPath, Progress, Task};

/// Nav2's error codes count up from these.
pub const COMPUTE_PATH_TO_POSE: u16 = 200;
pub const COMPUTE_PATH_THROUGH_POSES: u16 = 300;
const FAILED_TO_MAKE_PROGRESS: u16 = FollowPath::Result::FAILED_TO_MAKE_PROGRESS as u16;

/// What a task's messages are made from.
pub struct Report<'a> {
    pub progress: &'a Progress,
    pub robot: PoseStamped,
    /// `None` also for a goal that was cancelled or replaced, whose code is 0.
    pub failure: Option<&'a Failure>,
    pub message: String,
}

pub trait TaskAction: WrappedActionTypeSupport + 'static {
    const NAME: &str;

    /// In the user's frames.
    fn poses(_: &Self::Goal) -> Vec<PoseStamped> {
        Vec::new()
    }

    /// The fields that mean nothing here, and their values.
    fn unheeded(_: &Self::Goal) -> Vec<(&'static str, &str)> {
        Vec::new()
    }

    /// Without its poses, which the navigator fills in once it has them in the global frame.
    fn task(goal: &Self::Goal) -> Result<Task, Failure>;
    fn feedback(goal: &Self::Goal, report: Report) -> Self::Feedback;
    fn result(goal: &Self::Goal, report: Report) -> Self::Result;
}

/// `first` is that of one of the two planning actions.
pub fn planning_code(first: u16, cause: NoPath) -> u16 {
    use ComputePathToPose::Result as Codes;
    let code = match cause {
        NoPath::StartOutside => Codes::START_OUTSIDE_MAP as u16,
        NoPath::GoalOutside | NoPath::TooFar => Codes::GOAL_OUTSIDE_MAP as u16,
        NoPath::BlockedStart => Codes::START_OCCUPIED as u16,
        NoPath::BlockedGoal => Codes::GOAL_OCCUPIED as u16,
        NoPath::Exhausted => Codes::TIMEOUT as u16,
        NoPath::Unreachable => Codes::NO_VALID_PATH as u16,
    };
    code - COMPUTE_PATH_TO_POSE + first
}

/// As in Nav2, the planner's code or the controller's, and 0 for a goal that was never started.
fn navigation_code(first: u16, failure: Option<&Failure>) -> u16 {
    match failure {
        Some(Failure::NoPath(cause)) => planning_code(first, *cause),
        Some(Failure::Stuck(_) | Failure::People(_)) => FAILED_TO_MAKE_PROGRESS,
        Some(Failure::Lost(_) | Failure::ClockReset) => FollowPath::Result::TF_ERROR as u16,
        _ => 0,
    }
}

/// Nav2's rule: none when the robot is all but still, or all but there.
fn time_remaining(progress: &Progress) -> f64 {
    if progress.speed > 0.01 && progress.remaining > 0.1 { progress.remaining / progress.speed } else { 0.0 }
}

impl TaskAction for NavigateToPose::Action {
    const NAME: &str = "navigate_to_pose";

    fn poses(goal: &Self::Goal) -> Vec<PoseStamped> {
        vec![goal.pose.clone()]
    }

    fn unheeded(goal: &Self::Goal) -> Vec<(&'static str, &str)> {
        vec![("behavior_tree", &goal.behavior_tree)]
    }

    fn task(_: &Self::Goal) -> Result<Task, Failure> {
        Ok(Task::Through { frame: Frame::Odom, poses: Vec::new() })
    }

    fn feedback(_: &Self::Goal, Report { progress, robot, .. }: Report) -> Self::Feedback {
        NavigateToPose::Feedback {
            current_pose: robot,
            navigation_time: duration(progress.elapsed),
            estimated_time_remaining: duration(time_remaining(progress)),
            number_of_recoveries: progress.recoveries as i16,
            distance_remaining: progress.remaining as f32,
        }
    }

    fn result(_: &Self::Goal, report: Report) -> Self::Result {
        NavigateToPose::Result {
            error_code: navigation_code(COMPUTE_PATH_TO_POSE, report.failure),
            error_msg: report.message,
        }
    }
}

impl TaskAction for NavigateThroughPoses::Action {
    const NAME: &str = "navigate_through_poses";

    fn poses(goal: &Self::Goal) -> Vec<PoseStamped> {
        goal.poses.clone()
    }

    fn unheeded(goal: &Self::Goal) -> Vec<(&'static str, &str)> {
        vec![("behavior_tree", &goal.behavior_tree)]
    }

    fn task(_: &Self::Goal) -> Result<Task, Failure> {
        Ok(Task::Through { frame: Frame::Odom, poses: Vec::new() })
    }

    fn feedback(goal: &Self::Goal, Report { progress, robot, .. }: Report) -> Self::Feedback {
        NavigateThroughPoses::Feedback {
            current_pose: robot,
            navigation_time: duration(progress.elapsed),
            estimated_time_remaining: duration(time_remaining(progress)),
            number_of_recoveries: progress.recoveries as i16,
            distance_remaining: progress.remaining as f32,
            number_of_poses_remaining: goal.poses.len().saturating_sub(progress.waypoint) as i16,
        }
    }

    fn result(_: &Self::Goal, report: Report) -> Self::Result {
        let error_code = navigation_code(COMPUTE_PATH_THROUGH_POSES, report.failure);
        NavigateThroughPoses::Result { error_code, error_msg: report.message }
    }
}

impl TaskAction for FollowWaypoints::Action {
    const NAME: &str = "follow_waypoints";

    fn poses(goal: &Self::Goal) -> Vec<PoseStamped> {
        goal.poses.clone()
    }

    fn task(goal: &Self::Goal) -> Result<Task, Failure> {
        Ok(Task::Waypoints {
            frame: Frame::Odom,
            poses: Vec::new(),
            first: goal.goal_index as usize,
            loops: goal.number_of_loops,
        })
    }

    fn feedback(_: &Self::Goal, report: Report) -> Self::Feedback {
        FollowWaypoints::Feedback { current_waypoint: report.progress.waypoint as u32 }
    }

    fn result(goal: &Self::Goal, report: Report) -> Self::Result {
        let missed = |(index, failure): &(usize, Failure)| {
            let error_code = navigation_code(COMPUTE_PATH_TO_POSE, Some(failure));
            Some(MissedWaypoint { index: *index as u32, goal: goal.poses.get(*index)?.clone(), error_code })
        };
        FollowWaypoints::Result {
            missed_waypoints: report.progress.missed.iter().filter_map(missed).collect(),
            error_code: report.failure.map_or(0, |_| FollowWaypoints::Result::UNKNOWN as u16),
            error_msg: report.message,
        }
    }
}

impl TaskAction for FollowPath::Action {
    const NAME: &str = "follow_path";

    /// As in Nav2, the path's own header counts for all its poses.
    fn poses(FollowPath::Goal { path, .. }: &Self::Goal) -> Vec<PoseStamped> {
        let header = |own: &PoseStamped| {
            if path.header.frame_id.is_empty() { &own.header } else { &path.header }.clone()
        };
        path.poses.iter().map(|own| PoseStamped { header: header(own), pose: own.pose.clone() }).collect()
    }

    fn unheeded(goal: &Self::Goal) -> Vec<(&'static str, &str)> {
        vec![
            ("controller_id", &goal.controller_id),
            ("goal_checker_id", &goal.goal_checker_id),
            ("progress_checker_id", &goal.progress_checker_id),
        ]
    }

    fn task(_: &Self::Goal) -> Result<Task, Failure> {
        Ok(Task::Follow { frame: Frame::Odom, poses: Vec::new() })
    }

    fn feedback(_: &Self::Goal, Report { progress, .. }: Report) -> Self::Feedback {
        FollowPath::Feedback { distance_to_goal: progress.remaining as f32, speed: progress.speed as f32 }
    }

    fn result(_: &Self::Goal, report: Report) -> Self::Result {
        let error_code = report.failure.map_or(0, |failure| match failure {
            Failure::Invalid(_) => FollowPath::Result::INVALID_PATH as u16,
            Failure::UnknownFrame(_) | Failure::Lost(_) | Failure::ClockReset => {
                FollowPath::Result::TF_ERROR as u16
            }
            _ => FAILED_TO_MAKE_PROGRESS,
        });
        FollowPath::Result { error_code, error_msg: report.message, ..Default::default() }
    }
}

/// The result of a spin or a straight drive, whose types are alike but for their codes.
macro_rules! motion_result {
    ($action:ident, $invalid:ident) => {
        fn result(_: &Self::Goal, report: Report) -> Self::Result {
            let error_code = report.failure.map_or(0, |failure| match failure {
                Failure::Timeout => $action::Result::TIMEOUT as u16,
                Failure::UnknownFrame(_) | Failure::ClockReset => $action::Result::TF_ERROR as u16,
                Failure::CollisionAhead => $action::Result::COLLISION_AHEAD as u16,
                _ => $action::Result::$invalid as u16,
            });
            $action::Result {
                total_elapsed_time: duration(report.progress.elapsed),
                error_code,
                error_msg: report.message,
            }
        }
    };
}

impl TaskAction for Spin::Action {
    const NAME: &str = "spin";

    fn task(goal: &Self::Goal) -> Result<Task, Failure> {
        Ok(Task::Spin { angle: goal.target_yaw.into(), allowance: duration_seconds(&goal.time_allowance) })
    }

    fn feedback(_: &Self::Goal, report: Report) -> Self::Feedback {
        Spin::Feedback { angular_distance_traveled: report.progress.travelled as f32 }
    }

    motion_result!(Spin, UNKNOWN);
}

fn straight_distance(target: &Point) -> Result<f64, Failure> {
    let is_straight = target.y == 0.0 && target.z == 0.0;
    is_straight
        .then_some(target.x)
        .ok_or_else(|| Failure::Invalid("the target's y and z must be zero".into()))
}

impl TaskAction for BackUp::Action {
    const NAME: &str = "backup";

    fn task(goal: &Self::Goal) -> Result<Task, Failure> {
        let (distance, speed) = (-straight_distance(&goal.target)?.abs(), -f64::from(goal.speed.abs()));
        Ok(Task::Drive { distance, speed, allowance: duration_seconds(&goal.time_allowance) })
    }

    fn feedback(_: &Self::Goal, report: Report) -> Self::Feedback {
        BackUp::Feedback { distance_traveled: report.progress.travelled.abs() as f32 }
    }

    motion_result!(BackUp, INVALID_INPUT);
}

impl TaskAction for DriveOnHeading::Action {
    const NAME: &str = "drive_on_heading";

    fn task(goal: &Self::Goal) -> Result<Task, Failure> {
        let allowance = duration_seconds(&goal.time_allowance);
        Ok(Task::Drive { distance: straight_distance(&goal.target)?, speed: goal.speed.into(), allowance })
    }

    fn feedback(_: &Self::Goal, report: Report) -> Self::Feedback {
        DriveOnHeading::Feedback { distance_traveled: report.progress.travelled.abs() as f32 }
    }

    motion_result!(DriveOnHeading, INVALID_INPUT);
}

impl TaskAction for Wait::Action {
    const NAME: &str = "wait";

    fn task(goal: &Self::Goal) -> Result<Task, Failure> {
        Ok(Task::Wait { time: duration_seconds(&goal.time) })
    }

    fn feedback(_: &Self::Goal, report: Report) -> Self::Feedback {
        Wait::Feedback { time_left: duration(report.progress.remaining) }
    }

    fn result(_: &Self::Goal, report: Report) -> Self::Result {
        Wait::Result {
            total_elapsed_time: duration(report.progress.elapsed),
            error_code: 0,
            error_msg: report.message,
        }
    }
}
