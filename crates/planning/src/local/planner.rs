//! The trait that each local planner implements, and its answer.

use super::problem::Problem;
use crate::collision::stopping::MARGIN;
use crate::model::goal::Hindrance;
use crate::model::state::State;
use crate::model::vehicle::Vehicle;
use sidestep_core::{Pose, Velocity};
use std::fmt::Debug;

/// One cycle's decision.
#[derive(Clone, Debug, Default)]
pub struct LocalPlan {
    /// To hold until the next cycle.
    pub command: Velocity,
    /// The poses that it starts, in the odometry frame. Empty when the robot must stop.
    pub trajectory: Vec<Pose>,
    /// The goal that it serves, and what is in the way of that.
    pub hindrance: (u64, Hindrance),
}

/// A local planner other than `risk_mpc`, which stays at hand for given paths and for parking.
pub trait Planner: Debug + Send + Sync {
    /// The command, and the states that it starts; none if the robot must stop.
    fn plan(&mut self, problem: &Problem, vehicle: &Vehicle, accepted_risk: f64) -> (Velocity, Vec<State>);

    /// The same, unless the command leaves no room to stop.
    fn checked_plan(&mut self, problem: &Problem, vehicle: &Vehicle, accepted_risk: f64) -> LocalPlan {
        let (mut command, mut states) = self.plan(problem, vehicle, accepted_risk);
        if !command.is_finite() || !problem.stopping(vehicle, MARGIN).allows(command) {
            (command, states) = (Velocity::ZERO, Vec::new());
        }
        let poses = [problem.pose].into_iter().chain(states.iter().map(|state| state.pose));
        let trajectory = poses.map(|pose| problem.field_from_odom.inv_mul(&pose)).collect();
        LocalPlan { command, trajectory, ..LocalPlan::default() }
    }
}
