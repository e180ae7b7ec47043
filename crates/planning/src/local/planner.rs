//! The trait that each local planner implements, and its answer.

use super::problem::Problem;
use crate::model::goal::Hindrance;
use crate::model::state::VehicleState;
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

impl LocalPlan {
    /// A plan from the problem's start through `states`, which are in the field frame.
    pub(super) fn through(
        problem: &Problem,
        command: Velocity,
        states: impl IntoIterator<Item = VehicleState>,
    ) -> Self {
        let poses = [problem.pose].into_iter().chain(states.into_iter().map(|state| state.pose));
        let trajectory = poses.map(|pose| problem.field_from_odom.inv_mul(&pose)).collect();
        Self { command, trajectory, ..Self::default() }
    }

    /// A plan to brake and stand.
    pub(super) fn stop(problem: &Problem) -> Self {
        Self::through(problem, Velocity::ZERO, [])
    }
}

/// Chooses a velocity command in each cycle. The stage refuses a command that leaves no room to stop.
pub trait Planner: Debug + Send + Sync {
    /// `plan` holds the last cycle's plan, and receives this cycle's command and trajectory.
    fn plan(&mut self, problem: &Problem, vehicle: &Vehicle, accepted_risk: f64, plan: &mut LocalPlan);

    /// Takes the robot with its current speed limits, in every cycle, whichever planner then runs.
    fn set_limits(&mut self, _robot: &Robot) {}

    /// The trajectories that the last plan was chosen from, for display. Each is in the odometry frame, and comes
    /// with its probability of a collision divided by the accepted one.
    fn options(&self) -> Vec<(Vec<Point>, f64)> {
        Vec::new()
    }
}
