//! The trait that each local planner implements, and its answer.

use super::problem::Problem;
use crate::model::goal::Hindrance;
use crate::model::vehicle::Vehicle;
use sidestep_core::{Point, Pose, Robot, Velocity};
use std::fmt::Debug;

/// One cycle's decision.
#[derive(Clone, Debug, Default)]
pub struct LocalPlan {
    /// The velocity to hold until the next cycle.
    pub command: Velocity,
    /// The poses that the command is the start of, in the odometry frame. Empty when the robot must stop.
    pub trajectory: Vec<Pose>,
    /// The id of the goal that the plan serves, and what is in the way of that goal.
    pub hindrance: (u64, Hindrance),
}

/// Where a planner writes its answer. It holds that of the last cycle before.
pub struct Decision<'a> {
    pub plan: &'a mut LocalPlan,
    /// Seconds from the problem's start to each pose of the trajectory.
    pub times: &'a mut Vec<f64>,
}

impl Decision<'_> {
    /// From the problem's start through `poses`, which are in the field frame and come with their times on the
    /// problem's clock.
    pub(super) fn through(
        self,
        problem: &Problem,
        command: Velocity,
        poses: impl IntoIterator<Item = (f64, Pose)>,
    ) {
        self.plan.command = command;
        self.plan.trajectory.clear();
        self.times.clear();
        for (time, pose) in [(problem.time, problem.pose)].into_iter().chain(poses) {
            self.plan.trajectory.push(problem.field_from_odom.inv_mul(&pose));
            self.times.push(time - problem.time);
        }
    }

    /// To brake and stand.
    pub(super) fn stop(self, problem: &Problem) {
        self.through(problem, Velocity::ZERO, []);
    }
}

/// Chooses a velocity command in each cycle. The stage refuses a command that leaves no room to stop.
pub trait Planner: Debug + Send + Sync {
    fn plan(&mut self, problem: &Problem, vehicle: &Vehicle, accepted_risk: f64, decision: Decision);

    /// Takes the robot with its current speed limits, in every cycle, whichever planner then runs.
    fn set_limits(&mut self, _robot: &Robot) {}

    /// The trajectories that the last plan was chosen from, for display. Each is in the odometry frame, and comes
    /// with its probability of a collision divided by the accepted one.
    fn options(&self) -> Vec<(Vec<Point>, f64)> {
        Vec::new()
    }

    /// What each cost of the last plan came to, in seconds. Empty for a planner that does not add up costs.
    fn costs(&self) -> Vec<(&'static str, f64)> {
        Vec::new()
    }
}
