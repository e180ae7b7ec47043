//! `straight_line`, the baseline of `problp`.

use super::waypoint::{MARGIN, STEP, next_waypoint};
use crate::local::planner::{LocalPlan, Planner};
use crate::local::problem::Problem;
use crate::model::state::{Aim, State};
use crate::model::vehicle::Vehicle;
use crate::risk::contact::Hazards;
use sidestep_core::{Velocity, position};

/// Seconds beyond those of braking for which `straight_line` minds people.
const FORESIGHT: f64 = 0.7;

/// Drives at the next waypoint, and stands while someone is in the way. It never swerves.
#[derive(Debug, Default)]
pub struct StraightLine {
    hazards: Hazards,
}

impl Planner for StraightLine {
    fn plan(&mut self, problem: &Problem, vehicle: &Vehicle, accepted_risk: f64, plan: &mut LocalPlan) {
        let horizon = FORESIGHT + vehicle.braking_time();
        let (point, shape) = (next_waypoint(problem, vehicle).0, &vehicle.links().tug);
        self.hazards.rebuild(&problem.forecaster(), position(&problem.pose), vehicle, &[], horizon);
        let step = |state: &State| {
            let aim =
                vehicle.slowed(Aim { point, speed: vehicle.robot.max_speed }, (point - state.place()).norm());
            Some(vehicle.step(state, aim, STEP).state)
        };
        let states: Vec<_> =
            std::iter::successors(step(&problem.start()), step).take((horizon / STEP) as usize).collect();
        if states.iter().any(|state| self.hazards.probability(shape, &state.pose, state.time) > accepted_risk)
        {
            *plan = LocalPlan::stop(problem);
            return;
        }
        // Too fast for a bend, it still turns while it brakes.
        let (command, stopping) = (states[0].velocity, problem.stopping(vehicle, MARGIN));
        let command =
            if stopping.allows(command) { command } else { Velocity::new(0.0, 0.0, command.angular) };
        *plan = LocalPlan::through(problem, command, states);
    }
}
