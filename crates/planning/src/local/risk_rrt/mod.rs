//! `risk_rrt`: the probabilistic RRT of Fulgenzi, Spalanzani and Laugier, as a partial motion planner.
//!
//! Each cycle prunes the tree to what lies ahead, drives it again from the true state with the newest
//! forecasts, grows it, and starts the best path that is safe enough and ends in safe braking. The horizon
//! grows for as long as the observations bear that path out.

mod evaluator;

use crate::local::planner::{Decision, Planner};
use crate::local::problem::Problem;
use crate::model::route::SPACING;
use crate::model::state::{Aim, VehicleState};
use crate::model::vehicle::Vehicle;
use crate::risk::contact::ContactRisk;
use crate::search::sampling::in_disc;
use crate::search::tree::{NodeId, Tree};
use evaluator::{Ending, Evaluator, MIN_STANDING_TIME, Node};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use sidestep_core::{Config, Point, Pose, RiskRrtConfig, Velocity, position};
use std::cmp::Ordering;

/// Seconds in an edge: the paper's τ.
const EDGE_TIME: f64 = 0.4;
/// Seconds between collision checks along an edge.
const STEP_TIME: f64 = 0.1;
/// The bounds of the horizon: the seconds from the root to the deepest node.
const MIN_HORIZON: f64 = 3.2;
const MAX_HORIZON: f64 = 4.8;
/// An edge that ends within this many seconds counts as done.
const MIN_EDGE_TIME: f64 = 0.05;
/// Metres kept from still obstacles.
const MARGIN: f64 = 0.05;
/// The share of sampled points that lie on the route.
const GOAL_BIAS: f64 = 0.25;
/// Those lie up to this share of the tree's reach along it.
const MAX_ROUTE_SHARE: f64 = 1.3;
/// The share of branches that start at the root.
const ROOT_SHARE: f64 = 0.6;
/// The share of branches that brake.
const STOP_SHARE: f64 = 0.08;
/// The share of branches that brake or, if their point lies behind, reverse.
const STOP_OR_REVERSE_SHARE: f64 = 0.4;
/// Old edges off the chosen path get the budget divided by this. They all begin as that path does.
const KEPT_WORK_DIVISOR: usize = 6;
/// The most edges that a branch grows towards one point.
const MAX_BRANCH_EDGES: i32 = 6;
/// After this many rejected nodes, a branch starts at the root.
const MAX_NODE_DRAWS: usize = 100;
/// The cost of each second that a path takes, in seconds of driving at top speed.
const TIME_COST: f64 = 0.3;
/// The cost of a path whose risk equals `accepted_risk`, in seconds of driving at top speed.
const RISK_COST: f64 = 0.2;
/// The cost of an exposure of `accepted_risk` for a second, in the same unit.
const EXPOSURE_COST: f64 = 3.0;
/// The most paths whose braking is simulated.
const FINALISTS: usize = 60;

/// A path whose braking has been simulated.
struct Finalist {
    id: NodeId,
    is_dead_end: bool,
    is_too_risky: bool,
    cost: f64,
    success: f64,
    braking: Vec<VehicleState>,
}

impl Finalist {
    /// The better path is the lesser. Avoiding a dead end comes first, then the accepted risk, then the cost.
    fn compare(&self, other: &Self) -> Ordering {
        let faults = |path: &Self| (path.is_dead_end, path.is_too_risky);
        faults(self).cmp(&faults(other)).then(self.cost.total_cmp(&other.cost))
    }
}

#[derive(Debug)]
pub struct RiskRrt {
    config: RiskRrtConfig,
    random: Xoshiro256PlusPlus,
    contact_risk: ContactRisk,
    /// The last cycle's tree, in that cycle's field frame.
    tree: Tree<Node>,
    /// The path that the last cycle chose, from the root.
    path: Vec<NodeId>,
    horizon: f64,
    odom_from_field: Pose,
}

impl RiskRrt {
    pub fn new(config: &Config, seed: u64) -> Self {
        Self {
            config: config.risk_rrt,
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            contact_risk: ContactRisk::default(),
            tree: Tree::default(),
            path: Vec::new(),
            horizon: MIN_HORIZON,
            odom_from_field: Pose::identity(),
        }
    }

    /// Keeps the subtree of the edge that the robot is on: the chosen path, and other nodes up to a part of the
    /// budget. It recomputes Eq. 9's product, which has the effect of Eqs. 12 and 13. Returns the number of
    /// edges simulated.
    fn prune_and_reweight(&mut self, evaluator: &Evaluator, accepted_risk: f64) -> usize {
        let (start, shift) =
            (evaluator.problem.start(), evaluator.problem.shift_from(&mut self.odom_from_field));
        let aim = Aim { point: start.place(), speed: 0.0 };
        let root = Node {
            aim,
            state: start,
            success: 1.0,
            exposure: 0.0,
            depth: 0,
            length: 0.0,
            success_per_edge: 1.0,
        };
        let old = std::mem::replace(&mut self.tree, Tree::rooted_at(root));
        let is_current = |&id: &NodeId| {
            (MIN_EDGE_TIME..EDGE_TIME + 2.0 * MIN_EDGE_TIME).contains(&(old[id].state.time - start.time))
        };
        let horizon = std::mem::replace(&mut self.horizon, MIN_HORIZON);
        let Some(current) = self.path.iter().copied().find(is_current) else { return 0 };
        let (mut renumbered, mut work) = (vec![None; old.ids().len()], 0);
        for id in current..old.ids().end {
            let parent =
                if id == current { Some(0) } else { old.parent(id).and_then(|parent| renumbered[parent]) };
            let Some(parent) =
                parent.filter(|_| work < self.config.edges / KEPT_WORK_DIVISOR || self.path.contains(&id))
            else {
                continue;
            };
            let aim = Aim { point: shift * old[id].aim.point, ..old[id].aim };
            let child =
                evaluator.child(&self.tree[parent], aim, old[id].state.time - self.tree[parent].state.time);
            (renumbered[id], work) = (child.map(|child| self.tree.add(Some(parent), child)), work + 1);
        }
        let end = self.path.last().and_then(|&end| renumbered[end]);
        if end.is_some_and(|end| self.tree[end].success >= 1.0 - accepted_risk) {
            self.horizon = (horizon + (start.time - old[0].state.time).abs()).min(MAX_HORIZON);
        }
        work
    }

    /// Adds branches until the budget is spent. Only those from the root can change what the robot does now, so some
    /// start there, and go on to the shortest horizon: along the route, or as they began.
    fn grow(&mut self, evaluator: &Evaluator, mut work: usize) {
        let mut drive = |tree: &mut Tree<Node>, mut parent: NodeId, aim: Aim, until: f64| {
            work += 1;
            while tree[parent].state.time < until {
                work += 1;
                let Some(child) = evaluator.child(&tree[parent], aim, EDGE_TIME) else { break };
                parent = tree.add(Some(parent), child);
            }
            (parent, work)
        };
        let now = evaluator.problem.time;
        loop {
            let (point, is_from_root) = (self.choose_point(evaluator), self.random.random_bool(ROOT_SHARE));
            let parent = if is_from_root { 0 } else { self.choose_node(point) };
            let aim = self.choose_aim(evaluator, parent, point);
            let edges = f64::from(self.random.random_range(1..=MAX_BRANCH_EDGES));
            let until = (self.tree[parent].state.time + (edges - 0.5) * EDGE_TIME).min(now + self.horizon);
            let (end, mut work) = drive(&mut self.tree, parent, aim, until);
            if is_from_root && end != 0 {
                let onward = Aim {
                    point: self.route_point(evaluator, MAX_ROUTE_SHARE),
                    speed: evaluator.vehicle.robot.max_speed,
                };
                let aim = if self.random.random_bool(GOAL_BIAS) { aim } else { onward };
                (_, work) = drive(&mut self.tree, end, aim, now + MIN_HORIZON - EDGE_TIME);
            }
            if work >= self.config.edges {
                break;
            }
        }
    }

    fn choose_aim(&mut self, evaluator: &Evaluator, parent: NodeId, point: Point) -> Aim {
        let robot = &evaluator.vehicle.robot;
        let is_behind = self.tree[parent].state.pose.inverse_transform_point(&point).x < 0.0;
        let speed = match self.random.random::<f64>() {
            draw if draw < STOP_SHARE => 0.0,
            draw if draw < STOP_OR_REVERSE_SHARE && is_behind && robot.max_reverse_speed > 0.0 => {
                -robot.max_reverse_speed
            }
            _ => robot.max_speed * self.random.random_range(0.1..2.0_f64).min(1.0),
        };
        Aim { point, speed }
    }

    fn choose_point(&mut self, evaluator: &Evaluator) -> Point {
        if !self.random.random_bool(GOAL_BIAS) {
            return position(&evaluator.problem.pose) + in_disc(&mut self.random) * self.reach(evaluator);
        }
        let share = self.random.random_range(0.1..MAX_ROUTE_SHARE);
        self.route_point(evaluator, share)
    }

    /// Metres that the tree can cover.
    fn reach(&self, evaluator: &Evaluator) -> f64 {
        self.horizon * evaluator.vehicle.robot.max_speed + evaluator.vehicle.turning_room()
    }

    /// At a share of the reach along the route.
    fn route_point(&self, evaluator: &Evaluator, share: f64) -> Point {
        let along = (share * self.reach(evaluator) / SPACING) as usize;
        position(evaluator.problem.route.get(along).unwrap_or(&evaluator.problem.goal))
    }

    /// Draws a node in proportion to the weights of Eqs. 10 and 11, by rejection: no weight exceeds the
    /// root's.
    fn choose_node(&mut self, point: Point) -> NodeId {
        let weight = |node: &Node| {
            node.success_per_edge / (node.length + (point - node.state.place()).norm()).max(1e-6)
        };
        let accepted = (0..MAX_NODE_DRAWS).find_map(|_| {
            let id = self.random.random_range(self.tree.ids());
            (self.random.random::<f64>() * weight(&self.tree[0]) <= weight(&self.tree[id])).then_some(id)
        });
        accepted.unwrap_or(0)
    }

    /// The end of the best path that is safe enough, with its braking. Failing that it is the least dangerous, or by the
    /// paper's rule the root.
    fn best_path(&self, evaluator: &Evaluator, accepted_risk: f64) -> (NodeId, Vec<VehicleState>) {
        let top_speed = evaluator.vehicle.robot.max_speed;
        let only_safe = self.config.only_safe_paths;
        let price = |risk: f64, exposure: f64| {
            let cost = if only_safe { 0.0 } else { RISK_COST * risk + EXPOSURE_COST * exposure };
            cost * top_speed / accepted_risk
        };
        let mut may_start = vec![true; self.tree.ids().len()];
        let mut ranked = Vec::new();
        for (id, parent) in self.tree.edges() {
            let node = &self.tree[id];
            may_start[id] = if parent == 0 {
                evaluator.stops_in_time(node.aim, self.config.walker_speed)
            } else {
                may_start[parent]
            };
            let cost = evaluator.cost_to_go(&node.state)
                + TIME_COST * top_speed * (node.state.time - evaluator.problem.time);
            let is_offered = may_start[id] && !(only_safe && 1.0 - node.success > accepted_risk);
            ranked.extend(is_offered.then_some((cost + price(1.0 - node.success, node.exposure), cost, id)));
        }
        ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        // The best, and an even sample of the rest in case none of those ends well.
        let stride = (ranked.len() / FINALISTS).max(1);
        let finalists =
            ranked.iter().take(FINALISTS / 2).chain(ranked.iter().skip(FINALISTS / 2).step_by(2 * stride));
        let root = (0.0, evaluator.cost_to_go(&self.tree[0].state), 0);
        let judged = finalists.chain([&root]).map(|&(_, cost, id)| {
            let Ending { braking, success, standing_risk, exposure } = evaluator.ending(&self.tree[id]);
            let risk = 1.0 - success * if only_safe { 1.0 } else { 1.0 - standing_risk };
            let is_dead_end = evaluator.is_dead_end(&braking.last().unwrap_or(&self.tree[id].state).pose);
            Finalist {
                id,
                is_dead_end,
                is_too_risky: risk > accepted_risk,
                cost: cost + price(risk, exposure),
                success,
                braking,
            }
        });
        let is_allowed =
            |path: &Finalist| if only_safe { !path.is_too_risky } else { path.success > 0.0 || path.id == 0 };
        let best = judged.filter(is_allowed).min_by(Finalist::compare);
        best.map_or((0, Vec::new()), |best| (best.id, best.braking))
    }
}

impl Planner for RiskRrt {
    fn plan(&mut self, problem: &Problem, vehicle: &Vehicle, accepted_risk: f64, decision: Decision) {
        let (shape, mut contact_risk) = (&vehicle.links().tug, std::mem::take(&mut self.contact_risk));
        let horizon = MAX_HORIZON + EDGE_TIME + vehicle.braking_time() + MIN_STANDING_TIME;
        contact_risk.rebuild(&problem.forecaster, position(&problem.pose), vehicle, true, horizon);
        let margin = problem.stopping(vehicle, MARGIN).margin;
        let evaluator = Evaluator { problem, vehicle, shape, contact_risk: &contact_risk, margin };

        let work = self.prune_and_reweight(&evaluator, accepted_risk);
        self.grow(&evaluator, work);
        let (end, braking) = self.best_path(&evaluator, accepted_risk);
        self.path = self.tree.path_to(end);

        let start = problem.start();
        let command = self.path.get(1).map_or(Velocity::ZERO, |&first| {
            let aim = self.tree[first].aim;
            vehicle.step(&start, evaluator.slowed(aim, &start), STEP_TIME).state.velocity
        });
        self.contact_risk = contact_risk;
        let states = self.path[1..].iter().map(|&id| self.tree[id].state).chain(braking);
        decision.through(problem, command, states.map(|state| state.timed_pose()));
    }
}
