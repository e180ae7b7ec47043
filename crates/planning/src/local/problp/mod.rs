//! `problp` on a robot. Its target is the next corner of the route.

pub mod sampler;
pub mod straight_line;
mod waypoint;

use crate::local::planner::{LocalPlan, Planner};
use crate::local::problem::Problem;
use crate::model::state::State;
use crate::model::vehicle::Vehicle;
use crate::risk::contact::Hazards;
use sampler::{Errand, Outlook, Problp, papers_probability};
use sidestep_core::{Config, Point, Pose, ProblpConfig, Velocity, position};
use waypoint::{MARGIN, REACH, STEP, next_waypoint};

/// The paper's least safety, which suits its predictor.
const LEAST_SAFETY: f64 = 0.1;

struct Surroundings<'a> {
    problem: &'a Problem<'a>,
    vehicle: &'a Vehicle,
    margin: f64,
    /// Without them, the paper's predictor counts.
    hazards: Option<&'a Hazards>,
}

impl Outlook for Surroundings<'_> {
    fn room(&self, place: Point) -> f64 {
        self.problem.obstacles.distance(place) - self.vehicle.links().tug.inner_radius
    }

    fn is_clear(&self, state: &State) -> bool {
        self.problem.obstacles.keeps(&self.vehicle.links().tug, &state.pose, self.margin)
    }

    fn danger(&self, state: &State) -> f64 {
        let (Self { problem, .. }, shape) = (self, &self.vehicle.links().tug);
        if let Some(hazards) = self.hazards {
            return hazards.probability(shape, &state.pose, state.time);
        }
        let here = problem.field_from_odom.inverse_transform_point(&state.place());
        let moving = problem.tracks.tracks.iter().filter(|track| !track.stationary);
        let gaps = moving.map(|track| (track.position() - here).norm() - track.radius - shape.outer_radius);
        papers_probability(gaps.fold(f64::INFINITY, f64::min), state.time - problem.time)
    }
}

#[derive(Debug)]
pub struct ProblpPlanner {
    config: ProblpConfig,
    problp: Problp,
    hazards: Hazards,
    odom_from_field: Pose,
}

impl ProblpPlanner {
    pub fn new(config: &Config, seed: u64) -> Self {
        let problp = Problp::new(config.problp, seed);
        Self { config: config.problp, problp, hazards: Hazards::default(), odom_from_field: Pose::identity() }
    }
}

impl Planner for ProblpPlanner {
    fn plan(&mut self, problem: &Problem, vehicle: &Vehicle, accepted_risk: f64, plan: &mut LocalPlan) {
        let (ProblpConfig { uses_tracks, legs, leg_time, .. }, start) = (self.config, problem.start());
        self.problp.shift(&problem.shift_from(&mut self.odom_from_field));
        if uses_tracks {
            self.hazards.rebuild(
                &problem.forecaster(),
                position(&problem.pose),
                vehicle,
                &[],
                legs as f64 * leg_time + vehicle.braking_time() + STEP,
            );
        }
        let margin = problem.stopping(vehicle, MARGIN).margin;
        let surroundings =
            Surroundings { problem, vehicle, margin, hazards: uses_tracks.then_some(&self.hazards) };
        let ((target, stops_there), range) =
            (next_waypoint(problem, vehicle), REACH * vehicle.robot.max_speed);
        let least_safety = if uses_tracks { 1.0 - accepted_risk } else { LEAST_SAFETY };
        let errand = Errand { vehicle, start, target, stops_there, range, step: STEP, least_safety };
        let states: Vec<_> = self.problp.plan(&errand, &surroundings).iter().map(|step| step.state).collect();
        let command = states.first().map_or(Velocity::ZERO, |first| first.velocity);
        // Near someone the paper's predictor finds every way equally fatal, and its robot cannot stop.
        *plan = if !uses_tracks && problem.closes_on_someone(vehicle, command) {
            LocalPlan::stop(problem)
        } else {
            LocalPlan::through(problem, command, states)
        };
    }
}
