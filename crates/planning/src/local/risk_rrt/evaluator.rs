//! How likely an edge is to succeed, and what a path's end is worth.

use super::{HORIZON, STEP};
use crate::local::problem::Problem;
use crate::model::arc::Arc;
use crate::model::curves::{Curves, Gears};
use crate::model::shape::Shape;
use crate::model::state::{Aim, State};
use crate::model::vehicle::Vehicle;
use crate::risk::contact::Hazards;
use sidestep_core::{Pose, Vector, heading, position};

/// The probability that floor which the lidar has never seen is occupied.
const UNSEEN: f64 = 0.5;
/// Less likely nodes are not kept: the paper's Psmin1. Its Psmin2 is 1 − `accepted_risk`.
const LEAST_SUCCESS: f64 = 0.1;
/// Being walked into after braking counts too, until the horizon and for at least these seconds.
pub const LINGERING: f64 = 1.0;
/// Ways out, as shares of full lock and lengths in turning radii.
const ESCAPES: [(f64, f64); 5] = [(0.0, 3.0), (0.95, 2.5), (-0.95, 2.5), (0.5, 3.0), (-0.5, 3.0)];

#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub aim: Aim,
    pub state: State,
    /// Of the path from the root: Eq. 9's probability of success, its edges and its metres.
    pub success: f64,
    pub depth: u32,
    pub length: f64,
    /// The N-th root of `success`, as in Eq. 10.
    pub success_per_edge: f64,
}

/// What edges are judged by.
pub struct World<'a> {
    pub problem: &'a Problem<'a>,
    pub vehicle: &'a Vehicle,
    pub shape: &'a Shape,
    pub hazards: &'a Hazards,
    pub margin: f64,
}

impl World<'_> {
    /// Eq. 7.
    fn collision_probability(&self, state: &State) -> f64 {
        let Self { problem, shape, .. } = self;
        let slope = problem.cost_to_go.slopes().at(state.place());
        let Some(slope) = slope.filter(|_| problem.obstacles.keeps(shape, &state.pose, self.margin)) else {
            return 1.0;
        };
        // The lidar cannot see the floor that the robot stands on, or right behind it.
        let is_far = (state.place() - position(&problem.pose)).norm() > shape.outer_radius;
        let unseen = if is_far { UNSEEN * f64::from(slope.unseen) } else { 0.0 };
        1.0 - (1.0 - unseen) * (1.0 - self.hazards.probability(shape, &state.pose, state.time))
    }

    /// `None` if its path is too unlikely to keep. An edge is as dangerous as its worst moment.
    pub fn child(&self, parent: &Node, aim: Aim, duration: f64) -> Option<Node> {
        let (steps, mut state, mut worst) = ((duration / STEP - 0.01).ceil(), parent.state, 0.0_f64);
        for _ in 0..steps as u32 {
            state = self.vehicle.step(&state, self.slowed(aim, &state), duration / steps).state;
            worst = Some(worst.max(self.collision_probability(&state))).filter(|&worst| worst < 1.0)?;
        }
        let (success, depth) = (parent.success * (1.0 - worst), parent.depth + 1);
        (success >= LEAST_SUCCESS).then(|| Node {
            aim,
            state,
            success,
            depth,
            length: parent.length + (state.place() - parent.state.place()).norm(),
            success_per_edge: success.powf(1.0 / f64::from(depth)),
        })
    }

    /// Slower near the aim's point and near the goal, so as not to overshoot them.
    pub fn slowed(&self, aim: Aim, state: &State) -> Aim {
        let nearest =
            (aim.point - state.place()).norm().min((position(&self.problem.goal) - state.place()).norm());
        self.vehicle.slowed(aim, nearest)
    }

    /// Metres still to go, with those that turning into the right direction is worth.
    pub fn remaining(&self, state: &State) -> f64 {
        let (slopes, robot) = (self.problem.cost_to_go.slopes(), &self.vehicle.robot);
        let to_goal = (position(&self.problem.goal) - state.place()).norm();
        if to_goal < 0.6 * self.problem.tolerance.position {
            return 0.0;
        }
        slopes.at(state.place()).map_or(f64::INFINITY, |slope| {
            let (descent, lattice) = (Vector::from(slope.descent.map(f64::from)), slopes.lattice());
            let within_cell = descent
                .cap_magnitude(2.0)
                .dot(&(state.place() - lattice.centre(lattice.cell_at(state.place()))));
            let (radius, is_near) =
                (self.vehicle.turning_radius(), to_goal < 4.0 * self.vehicle.turning_radius());
            let turning = if radius == 0.0 {
                heading(state.pose.inverse_transform_vector(&descent)).abs() * 0.5 * robot.max_speed
                    / robot.max_turn_rate
            } else {
                let ahead = state.place() + descent.try_normalize(1e-9).unwrap_or_default() * 4.0 * radius;
                let aim = if is_near { position(&self.problem.goal) } else { ahead };
                let reverse = if robot.max_reverse_speed > 0.0 { 3.0 } else { f64::INFINITY };
                let curves =
                    Curves { radius: 1.1 * radius, gears: Gears { forward: 1.0, reverse, switch: 0.0 } };
                curves.onto_point(&state.pose, 0.0, &aim.into()).cost - (aim - state.place()).norm()
            };
            f64::from(slope.cost) - within_cell + turning
        })
    }

    /// The states of braking from a node, its probability of success to the end of them, and the probability
    /// of then being walked into.
    pub fn ending(&self, node: &Node) -> (Vec<State>, f64, f64) {
        let braking: Vec<_> = self.vehicle.braking(&node.state, STEP).map(|step| step.state).collect();
        let worst = braking.iter().map(|state| self.collision_probability(state)).fold(0.0, f64::max);
        let rest = braking.last().unwrap_or(&node.state);
        let until = (rest.time + LINGERING).max(self.problem.time + HORIZON);
        let times =
            (1..).map(|step| rest.time + f64::from(step) * 2.0 * STEP).take_while(|&time| time <= until);
        let standing =
            times.map(|time| self.hazards.probability(self.shape, &rest.pose, time)).fold(0.0, f64::max);
        (braking, node.success * (1.0 - worst), standing)
    }

    /// Whether a car that cannot reverse would be stuck for good: it has room neither to turn nor to go on.
    pub fn is_dead_end(&self, rest: &Pose) -> bool {
        let radius = self.vehicle.turning_radius();
        let has_room = |&(lock, radii): &(f64, f64)| {
            let (part, parts) = Arc { curvature: lock / radius, length: radii * radius }.divided(0.3);
            let mut poses =
                std::iter::successors(Some(*rest), |pose| Some(pose * part.motion())).take(parts + 1);
            poses.all(|pose| self.problem.obstacles.keeps(self.shape, &pose, 2.0 * self.margin))
        };
        radius > 0.0 && self.vehicle.robot.max_reverse_speed == 0.0 && !ESCAPES.iter().any(has_room)
    }

    /// Whether, after one step to `aim`, the robot could stand before anyone at `walker_speed` reached it.
    pub fn stands_in_time(&self, aim: Aim, walker_speed: f64) -> bool {
        let Self { problem, vehicle, shape, .. } = self;
        let start = problem.start();
        let first = vehicle.step(&start, self.slowed(aim, &start), 1.5 * STEP).state;
        let moving = [first].into_iter().chain(vehicle.braking(&first, STEP).map(|step| step.state));
        let people = || problem.tracks.tracks.iter().filter(|track| !track.stationary);
        walker_speed == 0.0
            || first.velocity.is_zero()
            || moving.into_iter().all(|state| {
                let robot_from_odom = state.pose.inv_mul(&problem.field_from_odom);
                let come = walker_speed * (state.time - problem.tracks.stamp);
                people().all(|track| {
                    shape.footprint.distance(robot_from_odom * track.position()) > track.radius + come
                })
            })
    }
}
