//! `problp` and its baseline `straight_line` on a robot. Their target is the next corner of the route.

use super::hazards::Hazards;
use super::problem::{Planner, Problem};
use super::stopping::Stopping;
use crate::kinodynamic::{Aim, State, Vehicle};
use crate::problp::{Errand, Outlook, Problp, papers_probability};
use sidestep_core::{Config, Point, Pose, ProblpConfig, Velocity, position};

/// Seconds between checks.
const STEP: f64 = 0.1;
/// Metres kept from still obstacles.
const MARGIN: f64 = 0.05;
/// Seconds at top speed that rays and the target reach.
const REACH: f64 = 3.0;
/// Seconds beyond those of braking for which `straight_line` minds people.
const FORESIGHT: f64 = 0.7;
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

/// The last place of the route, within reach, that the robot could drive to in a straight line with the room
/// that the route keeps; and whether the route ends there.
fn next_waypoint(problem: &Problem, vehicle: &Vehicle) -> (Point, bool) {
    let (robot, obstacles, radius) =
        (position(&problem.pose), problem.obstacles, vehicle.links().tug.inner_radius);
    let (mut last, mut needed) = (0, obstacles.distance(robot).min(radius + 4.0 * MARGIN));
    for (index, place) in problem.route.iter().map(position).enumerate() {
        let distance = (place - robot).norm();
        needed = needed.min(obstacles.distance(place));
        let parts = (distance / (2.0 * MARGIN)).ceil();
        let is_in_sight = || {
            (1..parts as u32).all(|part| {
                obstacles.distance(robot.lerp(&place, f64::from(part) / parts)) >= needed - MARGIN / 2.0
            })
        };
        if distance > radius
            && index > 2
            && (distance > REACH * vehicle.robot.max_speed.max(radius) || !is_in_sight())
        {
            break;
        }
        last = index;
    }
    (position(&problem.route[last]), last + 1 == problem.route.len())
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
    fn plan(&mut self, problem: &Problem, vehicle: &Vehicle, accepted_risk: f64) -> (Velocity, Vec<State>) {
        let (ProblpConfig { uses_tracks, legs, leg_time, .. }, start) = (self.config, problem.start());
        self.problp.shift(&problem.shift_from(&mut self.odom_from_field));
        if uses_tracks {
            self.hazards.rebuild(
                problem,
                vehicle,
                &[],
                legs as f64 * leg_time + vehicle.braking_time() + STEP,
            );
        }
        let margin = Stopping::of(problem, vehicle, MARGIN).margin;
        let surroundings =
            Surroundings { problem, vehicle, margin, hazards: uses_tracks.then_some(&self.hazards) };
        let ((target, stops_there), range) =
            (next_waypoint(problem, vehicle), REACH * vehicle.robot.max_speed);
        let least_safety = if uses_tracks { 1.0 - accepted_risk } else { LEAST_SAFETY };
        let errand = Errand { vehicle, start, target, stops_there, range, step: STEP, least_safety };
        let states: Vec<_> = self.problp.plan(&errand, &surroundings).iter().map(|step| step.state).collect();
        let command = states.first().map_or(Velocity::ZERO, |first| first.velocity);
        // Near someone the paper's predictor finds every way equally fatal, and its robot cannot stop.
        if !uses_tracks && problem.closes_on_someone(vehicle, command) {
            (Velocity::ZERO, Vec::new())
        } else {
            (command, states)
        }
    }
}

/// Drives at the next waypoint, and stands while someone is in the way. It never swerves.
#[derive(Debug, Default)]
pub struct StraightLine {
    hazards: Hazards,
}

impl Planner for StraightLine {
    fn plan(&mut self, problem: &Problem, vehicle: &Vehicle, accepted_risk: f64) -> (Velocity, Vec<State>) {
        let horizon = FORESIGHT + vehicle.braking_time();
        let (point, shape) = (next_waypoint(problem, vehicle).0, &vehicle.links().tug);
        self.hazards.rebuild(problem, vehicle, &[], horizon);
        let step = |state: &State| {
            let speed = vehicle.robot.max_speed.min(vehicle.approach_speed((point - state.place()).norm()));
            Some(vehicle.step(state, Aim { point, speed }, STEP).state)
        };
        let states: Vec<_> =
            std::iter::successors(step(&problem.start()), step).take((horizon / STEP) as usize).collect();
        if states.iter().any(|state| self.hazards.probability(shape, &state.pose, state.time) > accepted_risk)
        {
            return (Velocity::ZERO, Vec::new());
        }
        // Too fast for a bend, it still turns while it brakes.
        let (command, stopping) = (states[0].velocity, Stopping::of(problem, vehicle, MARGIN));
        (if stopping.allows(command) { command } else { Velocity::new(0.0, 0.0, command.angular) }, states)
    }
}
