//! `problp` on a robot, with the next corner of the route as its target. The paper's algorithm is in
//! [`sampler`], and the baseline that it is compared with in [`straight_line`].

pub mod sampler;
pub mod straight_line;
mod waypoint;

use crate::local::planner::{Decision, Planner};
use crate::local::problem::Problem;
use crate::model::state::VehicleState;
use crate::model::vehicle::Vehicle;
use crate::risk::contact::ContactRisk;
use sampler::{Environment, PAPERS_LEAST_SAFETY, Problp, ProblpQuery, papers_probability};
use sidestep_core::{Config, Point, Pose, ProblpConfig, Track, Velocity, position};
use waypoint::{LOOK_AHEAD_TIME, MARGIN, STEP_TIME, next_waypoint};

struct Surroundings<'a> {
    problem: &'a Problem<'a>,
    vehicle: &'a Vehicle,
    margin: f64,
    /// `None` selects the paper's predictor.
    contact_risk: Option<&'a ContactRisk>,
}

impl Environment for Surroundings<'_> {
    fn room(&self, place: Point) -> f64 {
        self.problem.obstacles.distance(place) - self.vehicle.links().tug.inner_radius
    }

    fn is_clear(&self, state: &VehicleState) -> bool {
        self.problem.obstacles.is_clear_by(&self.vehicle.links().tug, &state.pose, self.margin)
    }

    fn danger(&self, state: &VehicleState) -> f64 {
        match self.contact_risk {
            Some(contact_risk) => {
                contact_risk.probability(&self.vehicle.links().tug, &state.pose, state.time)
            }
            None => papers_probability(self.gap(state), state.time - self.problem.time),
        }
    }

    /// Only the paper's predictor asks, and it expects everyone to stay where they are.
    fn gap(&self, state: &VehicleState) -> f64 {
        let (problem, radius) = (self.problem, self.vehicle.links().tug.outer_radius);
        let here = problem.field_from_odom.inverse_transform_point(&state.place());
        let gap = |track: &Track| (track.position() - here).norm() - track.radius - radius;
        problem.likely_walkers().map(gap).fold(f64::INFINITY, f64::min)
    }
}

#[derive(Debug)]
pub struct ProblpPlanner {
    config: ProblpConfig,
    problp: Problp,
    contact_risk: ContactRisk,
    odom_from_field: Pose,
}

impl ProblpPlanner {
    pub fn new(config: &Config, seed: u64) -> Self {
        let problp = Problp::new(config.problp, seed);
        Self {
            config: config.problp,
            problp,
            contact_risk: ContactRisk::default(),
            odom_from_field: Pose::identity(),
        }
    }
}

impl Planner for ProblpPlanner {
    fn plan(&mut self, problem: &Problem, vehicle: &Vehicle, accepted_risk: f64, decision: Decision) {
        let (ProblpConfig { uses_tracks, legs, leg_time, .. }, start) = (self.config, problem.start());
        self.problp.shift(&problem.shift_from(&mut self.odom_from_field));
        if uses_tracks {
            self.contact_risk.rebuild(
                &problem.forecaster,
                position(&problem.pose),
                vehicle,
                false,
                legs as f64 * leg_time + vehicle.braking_time() + STEP_TIME,
            );
        }
        let margin = problem.stopping(vehicle, MARGIN).margin;
        let surroundings = Surroundings {
            problem,
            vehicle,
            margin,
            contact_risk: uses_tracks.then_some(&self.contact_risk),
        };
        let ((target, stops_there), range) =
            (next_waypoint(problem, vehicle), LOOK_AHEAD_TIME * vehicle.robot.max_speed);
        let least_safety = if uses_tracks { 1.0 - accepted_risk } else { PAPERS_LEAST_SAFETY };
        let query = ProblpQuery { vehicle, start, target, stops_there, range, step: STEP_TIME, least_safety };
        let states: Vec<_> = self.problp.plan(&query, &surroundings).iter().map(|step| step.state).collect();
        let command = states.first().map_or(Velocity::ZERO, |first| first.velocity);
        // Near someone the paper's predictor rates all trajectories as certain collisions, and none stops.
        if !uses_tracks && problem.closes_on_someone(vehicle, command) {
            return decision.stop(problem);
        }
        decision.through(problem, command, states.iter().map(|state| state.timed_pose()));
    }
}
