//! The goal in the odometry frame, without the localiser's jitter.

use sidestep_core::{Pose, position};

/// Seconds over which a robot at rest averages the goal.
const AVERAGING_TIME: f64 = 3.0;
/// Metres of driving over which it does, since odometry drifts.
const AVERAGING_DISTANCE: f64 = 1.0;
/// A goal that jumps by more metres or radians has been moved, or the robot has been relocalised.
const MAX_JITTER: f64 = 0.25;

#[derive(Debug, Default)]
pub struct SteadyGoal {
    /// The time, the robot's pose and the mean of the goal at the last update.
    last: Option<(f64, Pose, Pose)>,
}

impl SteadyGoal {
    /// Both poses are in the odometry frame, and so is the result.
    pub fn update(&mut self, now: f64, robot: Pose, goal: Pose) -> Pose {
        let mean = self.last.map_or(goal, |(then, there, mean)| {
            let jump = mean.inv_mul(&goal);
            let is_jitter = jump.translation.vector.norm().max(jump.rotation.angle().abs()) < MAX_JITTER;
            let driven = (position(&robot) - position(&there)).norm();
            let share = (now - then).abs() / AVERAGING_TIME + driven / AVERAGING_DISTANCE;
            if is_jitter { mean.lerp_slerp(&goal, share.min(1.0)) } else { goal }
        });
        self.last = Some((now, robot, mean));
        mean
    }
}
