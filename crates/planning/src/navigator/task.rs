//! What users ask for, and what they are told.

use crate::model::no_path::NoPath;
use crate::model::route::{MAX_PATH_POSES, length_of};
use sidestep_core::{Drive, Frame, Pose, Robot, is_plausible};

/// The most poses to visit.
pub const MAX_WAYPOINTS: usize = 10_000;
/// The longest given path or straight drive, m.
const MAX_PATH_LENGTH: f64 = 20_000.0;

/// One job for the robot. Times are in seconds, and an allowance of zero has no end.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Task {
    /// Past all poses but the last without stopping, and to the last.
    Through {
        frame: Frame,
        poses: Vec<Pose>,
    },
    /// To each pose from `first` on, and `loops` more times to all. One that cannot be reached is left out.
    Waypoints {
        frame: Frame,
        poses: Vec<Pose>,
        first: usize,
        loops: u32,
    },
    /// Along a path, from where it first passes the robot.
    Follow {
        frame: Frame,
        poses: Vec<Pose>,
    },
    /// By an angle, counter-clockwise.
    Spin {
        angle: f64,
        allowance: f64,
    },
    /// Straight ahead, or back if both figures are negative.
    Drive {
        distance: f64,
        speed: f64,
        allowance: f64,
    },
    Wait {
        time: f64,
    },
}

/// Why a task failed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Failure {
    /// The task cannot be carried out as given.
    #[error("{0}")]
    Invalid(String),
    /// tf does not know the task's frame, or odometry has failed.
    #[error("{0}")]
    UnknownFrame(String),
    /// The global planner's verdict, after waiting in vain.
    #[error(transparent)]
    NoPath(#[from] NoPath),
    /// The robot made no progress for this many seconds.
    #[error("the robot made no progress for {0} s")]
    Stuck(f64),
    /// People stood in the way for this many seconds.
    #[error("people have stood in the way for {0} s")]
    People(f64),
    /// The goal is in the map frame, and the robot was not localised for this many seconds.
    #[error("the robot has not been localised for {0} s")]
    Lost(f64),
    /// The clock jumped back, so the world may have been reset too.
    #[error("the clock jumped back; if no simulation was reset, the nodes disagree on use_sim_time")]
    ClockReset,
    /// A spin or a straight drive would have hit something.
    #[error("something is in the way")]
    CollisionAhead,
    /// A spin or a straight drive took longer than its allowance.
    #[error("the time allowed ran out")]
    Timeout,
}

/// How far a task has got. Each kind of task fills in what it has.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Progress {
    /// Seconds since it began, pauses aside.
    pub elapsed: f64,
    /// The robot's speed, m/s.
    pub speed: f64,
    /// Metres along the route, or seconds of waiting.
    pub remaining: f64,
    /// Metres driven straight, or radians turned.
    pub travelled: f64,
    /// How often the robot has planned afresh or backed out.
    pub recoveries: u16,
    /// The index of the pose that it is heading for.
    pub waypoint: usize,
    /// The waypoints that were left out, and why.
    pub missed: Vec<(usize, Failure)>,
}

impl Task {
    /// The poses that it visits.
    pub fn poses(&self) -> Option<(Frame, &[Pose])> {
        match self {
            Self::Through { frame, poses }
            | Self::Waypoints { frame, poses, .. }
            | Self::Follow { frame, poses } => Some((*frame, poses)),
            _ => None,
        }
    }

    pub(super) fn check(&self, robot: &Robot) -> Result<(), Failure> {
        let require = |holds: bool, complaint: &str| {
            holds.then_some(()).ok_or_else(|| Failure::Invalid(complaint.into()))
        };
        if let Some((_, poses)) = self.poses() {
            let most = if matches!(self, Self::Follow { .. }) { MAX_PATH_POSES } else { MAX_WAYPOINTS };
            require(!poses.is_empty(), "there are no poses")?;
            require(poses.len() <= most, &format!("there are more than {most} poses"))?;
            require(poses.iter().all(is_plausible), "the goal is not finite, or absurdly far")?;
        }
        match *self {
            Self::Through { .. } => Ok(()),
            Self::Waypoints { ref poses, first, .. } => {
                require(first < poses.len(), "goal_index is past the last pose")
            }
            Self::Follow { ref poses, .. } => {
                let length = length_of(poses);
                require(length <= MAX_PATH_LENGTH, &format!("the path is longer than {MAX_PATH_LENGTH} m"))
            }
            Self::Spin { angle, .. } => {
                require(!matches!(robot.drive, Drive::Ackermann(_)), "a car cannot turn on the spot")?;
                require(angle.is_finite(), "the angle is not finite")
            }
            Self::Drive { distance, speed, .. } => {
                require(
                    distance.abs() <= MAX_PATH_LENGTH && speed.is_finite(),
                    "the distance or the speed is not finite, or absurd",
                )?;
                require(
                    distance * speed > 0.0 || distance == 0.0,
                    "the distance and the speed must have one sign",
                )?;
                require(
                    distance >= 0.0 || robot.max_reverse_speed > 0.0,
                    "robot.max_reverse_speed forbids reversing",
                )
            }
            Self::Wait { time } => require(time >= 0.0, "the time is negative"),
        }
    }
}
