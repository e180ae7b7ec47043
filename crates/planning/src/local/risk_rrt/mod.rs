//! `risk_rrt`: the probabilistic RRT of Fulgenzi, Spalanzani and Laugier, as a partial motion planner.
//!
//! Each cycle prunes the tree to what lies ahead, drives it again from the true state with the newest
//! forecasts, grows it, and starts the best path that is safe enough and ends in safe braking.

mod evaluator;

use crate::local::planner::{LocalPlan, Planner};
use crate::local::problem::Problem;
use crate::model::route::SPACING;
use crate::model::state::{Aim, State};
use crate::model::vehicle::Vehicle;
use crate::risk::contact::Hazards;
use crate::search::sampling::in_disc;
use crate::search::tree::{NodeId, Tree};
use evaluator::{LINGERING, Node, World};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use sidestep_core::{Config, Point, Pose, RiskRrtConfig, Velocity, position};

/// Seconds in an edge, the paper's τ; between checks along it; and from the root to the deepest node.
const EDGE: f64 = 0.4;
const STEP: f64 = 0.1;
const HORIZON: f64 = 3.2;
/// An edge that ends within this many seconds is over.
const OVER: f64 = 0.05;
/// Metres kept from still obstacles.
const MARGIN: f64 = 0.05;
/// The share of points that are drawn down the cost-to-go.
const GOAL_BIAS: f64 = 0.4;
/// A path is worth its progress, less this share of top speed for its time and these seconds of top
/// speed for each accepted risk.
const HASTE: f64 = 0.3;
const RISK_COST: f64 = 0.5;
/// The most paths whose braking is simulated.
const FINALISTS: usize = 60;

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
        let along = (self.random.random_range(0.1..1.3) * reach / SPACING) as usize;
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
        for (id, parent) in self.tree.edges() {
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
    fn plan(&mut self, problem: &Problem, vehicle: &Vehicle, accepted_risk: f64, plan: &mut LocalPlan) {
        let (shape, mut hazards) = (&vehicle.links().tug, std::mem::take(&mut self.hazards));
        let horizon = HORIZON + EDGE + vehicle.braking_time() + LINGERING;
        hazards.rebuild(
            &problem.forecaster(),
            position(&problem.pose),
            vehicle,
            &problem.tracks.doors,
            horizon,
        );
        let margin = problem.stopping(vehicle, MARGIN).margin;
        let world = World { problem, vehicle, shape, hazards: &hazards, margin };

        let work = self.prune_and_reweight(&world);
        self.grow(&world, work);
        let (end, braking) = self.best_path(&world, accepted_risk);
        self.path = self.tree.path_to(end);

        let start = problem.start();
        let command = self.path.get(1).map_or(Velocity::ZERO, |&first| {
            let aim = self.tree[first].aim;
            vehicle.step(&start, world.slowed(aim, &start), STEP).state.velocity
        });
        self.hazards = hazards;
        let states = self.path[1..].iter().map(|&id| self.tree[id].state).chain(braking);
        *plan = LocalPlan::through(problem, command, states);
    }
}
