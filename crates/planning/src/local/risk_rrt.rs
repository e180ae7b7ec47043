//! `risk_rrt`: the probabilistic RRT of Fulgenzi, Spalanzani and Laugier, as a partial motion planner.
//!
//! Each cycle prunes the tree to what lies ahead, drives it again from the true state with the newest
//! forecasts, grows it, and starts the best path that is safe enough and ends in safe braking.

use super::hazards::Hazards;
use super::problem::{Planner, Problem};
use super::stopping::Stopping;
use crate::Arc;
use crate::hybrid::{Curves, Gears};
use crate::kinodynamic::{Aim, State, Vehicle, in_disc};
use crate::shape::Shape;
use crate::tree::{NodeId, Tree};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use sidestep_core::{Config, Point, Pose, RiskRrtConfig, Vector, Velocity, heading, position};

/// Seconds in an edge, the paper's τ; between checks along it; and from the root to the deepest node.
const EDGE: f64 = 0.4;
const STEP: f64 = 0.1;
const HORIZON: f64 = 3.2;
/// An edge that ends within this many seconds is over.
const OVER: f64 = 0.05;
/// Metres kept from still obstacles.
const MARGIN: f64 = 0.05;
/// The probability that floor which the lidar has never seen is occupied.
const UNSEEN: f64 = 0.5;
/// Less likely nodes are not kept: the paper's Psmin1. Its Psmin2 is 1 − `accepted_risk`.
const LEAST_SUCCESS: f64 = 0.1;
/// The share of points that are drawn down the cost-to-go.
const GOAL_BIAS: f64 = 0.4;
/// A path is worth its progress, less this share of top speed for its time and these seconds of top
/// speed for each accepted risk.
const HASTE: f64 = 0.3;
const RISK_COST: f64 = 0.5;
/// Being walked into after braking counts too, until the horizon and for at least these seconds.
const LINGERING: f64 = 1.0;
/// Ways out, as shares of full lock and lengths in turning radii.
const ESCAPES: [(f64, f64); 5] = [(0.0, 3.0), (0.95, 2.5), (-0.95, 2.5), (0.5, 3.0), (-0.5, 3.0)];
/// The most paths whose braking is simulated.
const FINALISTS: usize = 60;

#[derive(Clone, Copy, Debug)]
struct Node {
    aim: Aim,
    state: State,
    /// Of the path from the root: Eq. 9's probability of success, its edges and its metres.
    success: f64,
    depth: u32,
    length: f64,
    /// The N-th root of `success`, as in Eq. 10.
    success_per_edge: f64,
}

/// What edges are judged by.
struct World<'a> {
    problem: &'a Problem<'a>,
    vehicle: &'a Vehicle,
    shape: &'a Shape,
    hazards: &'a Hazards,
    margin: f64,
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
    fn child(&self, parent: &Node, mut aim: Aim, duration: f64) -> Option<Node> {
        let (steps, mut state, mut worst) = ((duration / STEP - 0.01).ceil(), parent.state, 0.0_f64);
        let told = aim;
        for _ in 0..steps as u32 {
            aim.speed = self.speed(told, &state);
            state = self.vehicle.step(&state, aim, duration / steps).state;
            worst = Some(worst.max(self.collision_probability(&state))).filter(|&worst| worst < 1.0)?;
        }
        let (success, depth) = (parent.success * (1.0 - worst), parent.depth + 1);
        (success >= LEAST_SUCCESS).then(|| Node {
            aim: told,
            state,
            success,
            depth,
            length: parent.length + (state.place() - parent.state.place()).norm(),
            success_per_edge: success.powf(1.0 / f64::from(depth)),
        })
    }

    /// Slower near the aim's point and near the goal, so as not to overshoot them.
    fn speed(&self, aim: Aim, state: &State) -> f64 {
        let nearest =
            (aim.point - state.place()).norm().min((position(&self.problem.goal) - state.place()).norm());
        aim.speed.abs().min(self.vehicle.approach_speed(nearest)).copysign(aim.speed)
    }

    /// Metres still to go, with those that turning into the right direction is worth.
    fn remaining(&self, state: &State) -> f64 {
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
    fn ending(&self, node: &Node) -> (Vec<State>, f64, f64) {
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
    fn is_dead_end(&self, rest: &Pose) -> bool {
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
    fn stands_in_time(&self, aim: Aim, walker_speed: f64) -> bool {
        let Self { problem, vehicle, shape, .. } = self;
        let start = problem.start();
        let first = vehicle.step(&start, Aim { speed: self.speed(aim, &start), ..aim }, 1.5 * STEP).state;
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

#[derive(Debug)]
pub struct RiskRrt {
    config: RiskRrtConfig,
    random: Xoshiro256PlusPlus,
    hazards: Hazards,
    /// In the field's frame of the last cycle, with the path that it chose.
    tree: Tree<Node>,
    path: Vec<NodeId>,
    odom_from_field: Pose,
}

impl RiskRrt {
    pub fn new(config: &Config, seed: u64) -> Self {
        Self {
            config: config.risk_rrt,
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            hazards: Hazards::default(),
            tree: Tree::default(),
            path: Vec::new(),
            odom_from_field: Pose::identity(),
        }
    }

    /// Keeps what hangs from the edge that the robot is on: the chosen path, and other nodes up to half the
    /// budget. Taking Eq. 9's product again does what Eqs. 12 and 13 mean. Returns the edges simulated.
    fn prune_and_reweight(&mut self, world: &World) -> usize {
        let (start, shift) = (world.problem.start(), world.problem.shift_from(&mut self.odom_from_field));
        let aim = Aim { point: start.place(), speed: 0.0 };
        let root = Node { aim, state: start, success: 1.0, depth: 0, length: 0.0, success_per_edge: 1.0 };
        let old = std::mem::replace(&mut self.tree, Tree::rooted_at(root));
        let is_current =
            |&id: &NodeId| (OVER..EDGE + 2.0 * OVER).contains(&(old[id].state.time - start.time));
        let Some(current) = self.path.iter().copied().find(is_current) else { return 0 };
        let (mut renumbered, mut work) = (vec![None; old.ids().len()], 0);
        for id in current..old.ids().end {
            let parent =
                if id == current { Some(0) } else { old.parent(id).and_then(|parent| renumbered[parent]) };
            let Some(parent) = parent.filter(|_| work < self.config.edges / 2 || self.path.contains(&id))
            else {
                continue;
            };
            let aim = Aim { point: shift * old[id].aim.point, ..old[id].aim };
            let child =
                world.child(&self.tree[parent], aim, old[id].state.time - self.tree[parent].state.time);
            (renumbered[id], work) = (child.map(|child| self.tree.add(Some(parent), child)), work + 1);
        }
        work
    }

    /// Every fourth branch starts at the root, since only those can change what the robot does now.
    fn grow(&mut self, world: &World, mut work: usize) {
        let robot = &world.vehicle.robot;
        for branch in 0.. {
            if work >= self.config.edges {
                break;
            }
            let point = self.choose_point(world);
            let mut parent = if branch % 4 == 0 { 0 } else { self.choose_node(point) };
            let is_behind = self.tree[parent].state.pose.inverse_transform_point(&point).x < 0.0;
            let speed = match self.random.random::<f64>() {
                draw if draw < 0.08 => 0.0,
                draw if draw < 0.4 && is_behind && robot.max_reverse_speed > 0.0 => -robot.max_reverse_speed,
                _ => robot.max_speed * self.random.random_range(0.1..2.0_f64).min(1.0),
            };
            for _ in 0..self.random.random_range(1..=6) {
                let from = &self.tree[parent];
                let is_open = from.state.time < world.problem.time + HORIZON;
                work += 1;
                let Some(child) = is_open.then(|| world.child(from, Aim { point, speed }, EDGE)).flatten()
                else {
                    break;
                };
                parent = self.tree.add(Some(parent), child);
            }
        }
    }

    fn choose_point(&mut self, world: &World) -> Point {
        let (problem, vehicle) = (world.problem, world.vehicle);
        let reach = HORIZON * vehicle.robot.max_speed + vehicle.turning_room();
        if !self.random.random_bool(GOAL_BIAS) {
            return position(&problem.pose) + in_disc(&mut self.random) * reach;
        }
        let along = (self.random.random_range(0.1..1.3) * reach / crate::route::SPACING) as usize;
        problem.route.get(along).map_or(position(&problem.goal), position)
    }

    /// In proportion to the weights of Eqs. 10 and 11, by rejection: no weight exceeds the root's.
    fn choose_node(&mut self, point: Point) -> NodeId {
        let weight = |node: &Node| {
            node.success_per_edge / (node.length + (point - node.state.place()).norm()).max(1e-6)
        };
        let accepted = (0..100).find_map(|_| {
            let id = self.random.random_range(self.tree.ids());
            (self.random.random::<f64>() * weight(&self.tree[0]) <= weight(&self.tree[id])).then_some(id)
        });
        accepted.unwrap_or(0)
    }

    /// The end of the best path that is safe enough, or of the least dangerous, with its braking.
    fn best_path(&self, world: &World, accepted_risk: f64) -> (NodeId, Vec<State>) {
        let top_speed = world.vehicle.robot.max_speed;
        let price = |risk: f64| RISK_COST * top_speed * risk / accepted_risk;
        let mut may_start = vec![true; self.tree.ids().len()];
        let mut ranked = Vec::new();
        for (id, parent) in self.tree.ids().filter_map(|id| Some((id, self.tree.parent(id)?))) {
            let node = &self.tree[id];
            may_start[id] = if parent == 0 {
                world.stands_in_time(node.aim, self.config.walker_speed)
            } else {
                may_start[parent]
            };
            let cost =
                world.remaining(&node.state) + HASTE * top_speed * (node.state.time - world.problem.time);
            ranked.extend(may_start[id].then_some((cost + price(1.0 - node.success), cost, id)));
        }
        ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        // The best, and an even sample of the rest in case none of those ends well.
        let stride = (ranked.len() / FINALISTS).max(1);
        let finalists =
            ranked.iter().take(FINALISTS / 2).chain(ranked.iter().skip(FINALISTS / 2).step_by(2 * stride));
        let root = (0.0, world.remaining(&self.tree[0].state), 0);
        let judged = finalists.chain([&root]).map(|&(_, cost, id)| {
            let (braking, success, standing) = world.ending(&self.tree[id]);
            let risk = 1.0 - success * (1.0 - standing);
            let is_dead_end = world.is_dead_end(&braking.last().unwrap_or(&self.tree[id].state).pose);
            (((is_dead_end, risk > accepted_risk), cost + price(risk)), success, id, braking)
        });
        let best = judged
            .filter(|&(_, success, id, _)| success > 0.0 || id == 0)
            .min_by(|a, b| a.0.0.cmp(&b.0.0).then(a.0.1.total_cmp(&b.0.1)));
        best.map_or((0, Vec::new()), |(_, _, id, braking)| (id, braking))
    }
}

impl Planner for RiskRrt {
    fn plan(&mut self, problem: &Problem, vehicle: &Vehicle, accepted_risk: f64) -> (Velocity, Vec<State>) {
        let (shape, mut hazards) = (&vehicle.links().tug, std::mem::take(&mut self.hazards));
        let horizon = HORIZON + EDGE + vehicle.braking_time() + LINGERING;
        hazards.rebuild(problem, vehicle, &problem.tracks.doors, horizon);
        let margin = Stopping::of(problem, vehicle, MARGIN).margin;
        let world = World { problem, vehicle, shape, hazards: &hazards, margin };

        let work = self.prune_and_reweight(&world);
        self.grow(&world, work);
        let (end, braking) = self.best_path(&world, accepted_risk);
        self.path = self.tree.path_to(end);

        let start = problem.start();
        let command = self.path.get(1).map_or(Velocity::ZERO, |&first| {
            let aim = self.tree[first].aim;
            vehicle.step(&start, Aim { speed: world.speed(aim, &start), ..aim }, STEP).state.velocity
        });
        self.hazards = hazards;
        (command, self.path[1..].iter().map(|&id| self.tree[id].state).chain(braking).collect())
    }
}
