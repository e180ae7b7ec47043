//! How likely an edge is to succeed, and what a path's end is worth.

use super::{MIN_HORIZON, STEP_TIME};
use crate::local::problem::{Problem, metres_for_turning};
use crate::model::arc::Arc;
use crate::model::curves::{Curves, Gears};
use crate::model::shape::Shape;
use crate::model::state::{Aim, VehicleState};
use crate::model::vehicle::Vehicle;
use crate::risk::contact::{ContactRisk, discount};
use sidestep_core::{Pose, Vector, position};

/// The probability that floor which the lidar has never seen is occupied.
const UNSEEN_OCCUPANCY: f64 = 0.5;
/// A node with a lower probability of success is dropped: the paper's Psmin1. Its Psmin2 is 1 −
/// `accepted_risk`.
const MIN_SUCCESS: f64 = 0.1;
/// Being walked into after braking counts too: until the shortest horizon, and for at least this many seconds.
pub const MIN_STANDING_TIME: f64 = 1.0;
/// A state within this share of the goal's tolerance has arrived.
const TOLERANCE_SHARE: f64 = 0.6;
/// A car's cost of turning is that of reaching a point this many turning radii down the cost-to-go.
const CAR_LOOK_AHEAD: f64 = 4.0;
/// The cost of a metre backwards in a car's cost of turning, m.
const CAR_REVERSE_COST: f64 = 3.0;
/// A car's cost of turning assumes this many times its least turning radius.
const CAR_RADIUS_FACTOR: f64 = 1.1;

/// An arc on which a car might drive on.
struct Escape {
    /// The share of full steering lock; positive to the left.
    lock: f64,
    /// The arc's length in turning radii.
    radii: f64,
}

/// A car that cannot reverse is in a dead end if all of these are blocked.
const ESCAPES: [Escape; 5] = [
    Escape { lock: 0.0, radii: 3.0 },
    Escape { lock: 0.95, radii: 2.5 },
    Escape { lock: -0.95, radii: 2.5 },
    Escape { lock: 0.5, radii: 3.0 },
    Escape { lock: -0.5, radii: 3.0 },
];

/// What follows if a path ends at a node.
pub struct Ending {
    /// The states of braking from the node to rest.
    pub braking: Vec<VehicleState>,
    /// The probability of no collision from the root until the robot is at rest.
    pub success: f64,
    /// The probability of being walked into while at rest.
    pub standing_risk: f64,
    /// [`ContactRisk::exposure`] from the root on.
    pub exposure: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub aim: Aim,
    pub state: VehicleState,
    /// The probability of no collision on the path from the root (Eq. 9).
    pub success: f64,
    /// The discounted seconds of contact that are to be expected on that path.
    pub exposure: f64,
    /// Edges from the root.
    pub depth: u32,
    /// Metres from the root.
    pub length: f64,
    /// The N-th root of `success`, as in Eq. 10.
    pub success_per_edge: f64,
}

/// What edges are judged by.
pub struct Evaluator<'a> {
    pub problem: &'a Problem<'a>,
    pub vehicle: &'a Vehicle,
    pub shape: &'a Shape,
    pub contact_risk: &'a ContactRisk,
    pub margin: f64,
}

impl Evaluator<'_> {
    /// The probability that a state collides with anything still, unseen or moving (Eq. 7).
    fn collision_probability(&self, state: &VehicleState) -> f64 {
        let Self { problem, shape, .. } = self;
        let slope = problem.cost_to_go.slopes().at(state.place());
        let Some(slope) = slope.filter(|_| problem.obstacles.is_clear_by(shape, &state.pose, self.margin))
        else {
            return 1.0;
        };
        // The lidar cannot see the floor that the robot stands on, or right behind it.
        let is_far = (state.place() - position(&problem.pose)).norm() > shape.outer_radius;
        let unseen = if is_far { UNSEEN_OCCUPANCY * f64::from(slope.unseen) } else { 0.0 };
        1.0 - (1.0 - unseen) * (1.0 - self.contact_risk.probability(shape, &state.pose, state.time))
    }

    /// The node reached by holding `aim`; `None` if its path is too unlikely to keep. An edge is as dangerous
    /// as its worst moment.
    pub fn child(&self, parent: &Node, aim: Aim, duration: f64) -> Option<Node> {
        let (steps, mut state, mut worst) = ((duration / STEP_TIME - 0.01).ceil(), parent.state, 0.0_f64);
        for _ in 0..steps as u32 {
            state = self.vehicle.step(&state, self.slowed(aim, &state), duration / steps).state;
            worst = Some(worst.max(self.collision_probability(&state))).filter(|&worst| worst < 1.0)?;
        }
        let (success, depth) = (parent.success * (1.0 - worst), parent.depth + 1);
        (success >= MIN_SUCCESS).then(|| Node {
            aim,
            state,
            success,
            exposure: parent.exposure
                + worst * duration * discount(state.time - duration / 2.0 - self.problem.time),
            depth,
            length: parent.length + (state.place() - parent.state.place()).norm(),
            success_per_edge: success.powf(1.0 / f64::from(depth)),
        })
    }

    /// Slower near the aim's point and near the goal, so as not to overshoot them.
    pub fn slowed(&self, aim: Aim, state: &VehicleState) -> Aim {
        let nearest =
            (aim.point - state.place()).norm().min((position(&self.problem.goal) - state.place()).norm());
        self.vehicle.slowed(aim, nearest)
    }

    /// Metres still to go, plus the metres that turning into the right direction is worth.
    pub fn cost_to_go(&self, state: &VehicleState) -> f64 {
        let (slopes, robot) = (self.problem.cost_to_go.slopes(), &self.vehicle.robot);
        let to_goal = (position(&self.problem.goal) - state.place()).norm();
        if to_goal < TOLERANCE_SHARE * self.problem.tolerance.position {
            return 0.0;
        }
        slopes.at(state.place()).map_or(f64::INFINITY, |slope| {
            let (descent, lattice) = (Vector::from(slope.descent.map(f64::from)), slopes.lattice());
            let within_cell = descent
                .cap_magnitude(2.0)
                .dot(&(state.place() - lattice.centre(lattice.cell_at(state.place()))));
            let (radius, is_near) =
                (self.vehicle.turning_radius(), to_goal < CAR_LOOK_AHEAD * self.vehicle.turning_radius());
            let turning = if radius == 0.0 {
                metres_for_turning(robot, state, &descent)
            } else {
                let ahead =
                    state.place() + descent.try_normalize(1e-9).unwrap_or_default() * CAR_LOOK_AHEAD * radius;
                let aim = if is_near { position(&self.problem.goal) } else { ahead };
                let reverse = if robot.max_reverse_speed > 0.0 { CAR_REVERSE_COST } else { f64::INFINITY };
                let curves = Curves {
                    radius: CAR_RADIUS_FACTOR * radius,
                    gears: Gears { forward: 1.0, reverse, switch: 0.0 },
                };
                curves.onto_point(&state.pose, 0.0, &aim.into()).cost - (aim - state.place()).norm()
            };
            f64::from(slope.cost) - within_cell + turning
        })
    }

    /// Simulates braking from a node, and then standing.
    pub fn ending(&self, node: &Node) -> Ending {
        let braking: Vec<_> = self.vehicle.braking(&node.state, STEP_TIME).map(|step| step.state).collect();
        let worst = braking.iter().map(|state| self.collision_probability(state)).fold(0.0, f64::max);
        let rest = braking.last().unwrap_or(&node.state);
        let until = (rest.time + MIN_STANDING_TIME).max(self.problem.time + MIN_HORIZON);
        let times =
            (1..).map(|step| rest.time + f64::from(step) * 2.0 * STEP_TIME).take_while(|&time| time <= until);
        let standing_risk =
            times.map(|time| self.contact_risk.probability(self.shape, &rest.pose, time)).fold(0.0, f64::max);
        let exposure = node.exposure
            + self.contact_risk.exposure(self.vehicle, [node.state].iter().chain(&braking).copied());
        Ending { exposure, braking, success: node.success * (1.0 - worst), standing_risk }
    }

    /// Whether a car that cannot reverse would be stuck for good: it has room neither to turn nor to go on.
    pub fn is_dead_end(&self, rest: &Pose) -> bool {
        let radius = self.vehicle.turning_radius();
        let has_room = |&Escape { lock, radii }: &Escape| {
            let (part, parts) = Arc { curvature: lock / radius, length: radii * radius }.divided(0.3);
            let mut poses =
                std::iter::successors(Some(*rest), |pose| Some(pose * part.motion())).take(parts + 1);
            poses.all(|pose| self.problem.obstacles.is_clear_by(self.shape, &pose, 2.0 * self.margin))
        };
        radius > 0.0 && self.vehicle.robot.max_reverse_speed == 0.0 && !ESCAPES.iter().any(has_room)
    }

    /// Whether, after one step to `aim`, the robot could stand before anyone at `walker_speed` reached it.
    pub fn stops_in_time(&self, aim: Aim, walker_speed: f64) -> bool {
        let Self { problem, vehicle, shape, .. } = self;
        let start = problem.start();
        let first = vehicle.step(&start, self.slowed(aim, &start), 1.5 * STEP_TIME).state;
        let moving = [first].into_iter().chain(vehicle.braking(&first, STEP_TIME).map(|step| step.state));
        let people = || problem.likely_walkers();
        walker_speed == 0.0
            || first.velocity.is_zero()
            || moving.into_iter().all(|state| {
                let robot_from_odom = state.pose.inv_mul(&problem.field_from_odom);
                let walked = walker_speed * (state.time - problem.tracks.stamp);
                people().all(|track| {
                    shape.footprint.distance(robot_from_odom * track.position()) > track.radius + walked
                })
            })
    }
}
