//! `straight_line`, the baseline of `problp`.

use super::waypoint::{MARGIN, STEP_TIME, next_waypoint};
use crate::local::planner::{Decision, Planner};
use crate::local::problem::Problem;
use crate::model::state::{Aim, VehicleState};
use crate::model::vehicle::Vehicle;
use crate::risk::contact::ContactRisk;
use sidestep_core::{Velocity, position};

/// The robot stops for people whom it would meet within this many seconds plus the braking time.
const PEOPLE_HORIZON: f64 = 0.7;

/// Drives at the next waypoint, and stands while someone is in the way. It never swerves.
#[derive(Debug, Default)]
pub struct StraightLine {
    contact_risk: ContactRisk,
}

impl Planner for StraightLine {
    fn plan(&mut self, problem: &Problem, vehicle: &Vehicle, accepted_risk: f64, decision: Decision) {
        let horizon = PEOPLE_HORIZON + vehicle.braking_time();
        let (point, shape) = (next_waypoint(problem, vehicle).0, &vehicle.links().tug);
        self.contact_risk.rebuild(&problem.forecaster, position(&problem.pose), vehicle, false, horizon);
        let step = |state: &VehicleState| {
            let aim =
                vehicle.slowed(Aim { point, speed: vehicle.robot.max_speed }, (point - state.place()).norm());
            Some(vehicle.step(state, aim, STEP_TIME).state)
        };
        let states: Vec<_> = std::iter::successors(step(&problem.start()), step)
            .take((horizon / STEP_TIME) as usize)
            .collect();
        if states
            .iter()
            .any(|state| self.contact_risk.probability(shape, &state.pose, state.time) > accepted_risk)
        {
            return decision.stop(problem);
        }
        // A robot that is too fast for a bend still turns while it brakes.
        let (command, stopping) = (states[0].velocity, problem.stopping(vehicle, MARGIN));
        let command =
            if stopping.allows(command) { command } else { Velocity::new(0.0, 0.0, command.angular) };
        decision.through(problem, command, states.iter().map(VehicleState::timed_pose));
    }
}
