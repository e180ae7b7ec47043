//! Kinodynamic RRT and GUST, on the guided tree's vehicle, controller, checks and reuse of the last solution.
//! Their constants are the best of a search on seed 1.

use rand::{RngExt, rngs::Xoshiro256PlusPlus, seq::IndexedRandom};
use sidestep_core::{Grid, Point, Vector};
use sidestep_planning::parts::{
    Aim, Frontier, Growth, Nearest, NodeId, Pricing, Query, Regions, Trajectory, Tuning, in_disc,
};

type Random = Xoshiro256PlusPlus;

/// The controller has reached its target within this many metres.
const REACHED: f64 = 0.75;
/// The most steps of a branch.
const STEPS: u32 = 30;
const GOAL_BIAS: f64 = 0.1;
/// GUST weighs a region by its cost to the minus this power.
const COST_EXPONENT: f64 = 8.0;
/// Each selection multiplies a region's weight by this.
const SELECTION_DISCOUNT: f64 = 0.6;
/// The share of GUST's targets that lie along the shortest path.
const GUIDED_SHARE: f64 = 0.9;
/// GUST's targets lie up to this many metres away.
const TARGET_REACH: f64 = 10.0;

/// Steers at `target` for up to `steps`, and tells `added` of each node.
fn drive(
    growth: &mut Growth,
    mut node: NodeId,
    target: Point,
    random: &mut Random,
    mut added: impl FnMut(&Growth, NodeId),
) {
    let robot = &growth.query.vehicle.robot;
    let is_behind = growth.tree[node].state.pose.inverse_transform_point(&target).x < 0.0;
    let speed = match is_behind && random.random_bool(0.15) {
        true => -robot.max_reverse_speed,
        false => robot.max_speed * random.random_range(0.3..1.5_f64).min(1.0),
    };
    for _ in 0..STEPS {
        let Some(next) = growth.extend(node, Aim { point: target, speed }) else { return };
        added(growth, next);
        if (growth.tree[next].state.place() - target).norm() < REACHED {
            return;
        }
        node = next;
    }
}

/// LaValle and Kuffner's, with a goal bias.
pub fn rrt(query: &Query, size: Vector, random: &mut Random) -> Trajectory {
    let (mut growth, mut nearest) = (Growth::new(query), Nearest::default());
    growth.tree.ids().for_each(|id| nearest.add(growth.tree[id].state.place(), id));
    while !growth.is_done() {
        let anywhere = size.map(|side| random.random_range(0.0..side)).into();
        let target = if random.random_bool(GOAL_BIAS) { query.goal } else { anywhere };
        let from = nearest.to(target).unwrap_or(0);
        drive(&mut growth, from, target, random, |growth, id| nearest.add(growth.tree[id].state.place(), id));
    }
    growth.finish(|state| (state.place() - query.goal).norm())
}

/// Plaku's guided sampling tree: nodes are grouped by region, and a group is expanded the more often the
/// shorter its region's path to the goal. Paths mind only that the vehicle fits.
#[derive(Default)]
pub struct Gust {
    regions: Regions,
    frontier: Frontier,
}

impl Gust {
    pub fn plan(
        &mut self,
        query: &Query,
        walls: &Grid<bool>,
        tuning: Tuning,
        random: &mut Random,
    ) -> Trajectory {
        let mut growth = Growth::new(query);
        if !growth.is_done() {
            self.regions.rebuild(
                walls,
                |wall| wall,
                tuning.blocks,
                Pricing { exponent: 0.0, ample: 1.0, ..tuning.pricing },
                [query.start.place(), query.goal],
            );
            self.frontier.reset(&self.regions);
            growth.tree.ids().for_each(|id| self.join(&growth, id));
        }
        while !growth.is_done() {
            let Some(region) = self.frontier.select(SELECTION_DISCOUNT) else { break };
            let (centre, distance) =
                (self.regions.centre(region), random.random_range(0.3..1.0) * TARGET_REACH);
            let target = if random.random_bool(GUIDED_SHARE) {
                let ahead = self
                    .regions
                    .path_from(region)
                    .find(|&id| (self.regions.centre(id) - centre).norm() > distance);
                ahead.map_or(query.goal, |ahead| self.regions.sample(ahead, random) + in_disc(random))
            } else {
                centre + in_disc(random) * TARGET_REACH
            };
            let from = self.frontier.nodes(region).choose(random).copied().unwrap_or(0);
            drive(&mut growth, from, target, random, |growth, id| self.join(growth, id));
        }
        growth.finish(|state| self.regions.known_cost(state.place()))
    }

    fn join(&mut self, growth: &Growth, id: NodeId) {
        self.frontier.add(&mut self.regions, growth, id, COST_EXPONENT);
    }
}
