//! The guided tree's planning module (Algorithm 2 of Khanal, Bui, Stein and Plaku): a controller drives
//! branches along the regions' paths to the goal.

use super::frontier::Frontier;
use super::growth::{Growth, Query, Trajectory};
use super::regions::{ClearancePricing, RegionId, Regions};
use crate::model::state::Aim;
use crate::search::sampling::in_disc;
use crate::search::tree::NodeId;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::IndexedRandom};
use sidestep_core::{Grid, Point};

/// A region's weight is multiplied by this each time it is selected: the paper's β in Eq. 5.
const REGION_PENALTY: f64 = 0.7;
/// A group's weight is multiplied by this each time it is selected: the paper's β in Eq. 6.
const GROUP_PENALTY: f64 = 0.25;
/// A region is given up after this many branches in a row that got no further along its path.
const MAX_FAILED_BRANCHES: u32 = 6;
/// Seconds for which a branch may go without reaching its waypoint.
const BRANCH_TIME: f64 = 6.0;
/// A waypoint counts as passed from at least this share of the turning room away.
const MIN_LOOK_AHEAD: f64 = 0.5;
/// Groups more than this many behind the furthest have too little weight to be chosen.
const LOOK_BACK: usize = 40;
/// The share of retries that first drive forwards at random.
const FORWARD_WANDER_SHARE: f64 = 0.2;
/// The share of retries that first drive backwards at random, if the vehicle may.
const REVERSE_WANDER_SHARE: f64 = 0.15;

/// The discrete layer's settings.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// The number of largest regions along each side of the grid.
    pub blocks: usize,
    /// What a metre of a region's path costs.
    pub pricing: ClearancePricing,
}

/// A place on a region's path, and the nodes that seek to reach it.
struct Group {
    region: RegionId,
    nodes: Vec<NodeId>,
    selections: u32,
}

/// Plans a trajectory on a grid, taking unknown cells for free.
#[derive(Debug)]
pub struct GuidedTree {
    random: Xoshiro256PlusPlus,
    regions: Regions,
    frontier: Frontier,
}

impl GuidedTree {
    /// The same seed and queries give the same answers.
    pub fn new(seed: u64) -> Self {
        let random = Xoshiro256PlusPlus::seed_from_u64(seed);
        Self { random, regions: Regions::default(), frontier: Frontier::default() }
    }

    /// Searches until the goal is reached or the budget is spent. A previous solution that is still clear to
    /// its end is returned at once.
    pub fn plan<T: Copy>(
        &mut self,
        query: &Query,
        grid: &Grid<T>,
        is_occupied: impl Fn(T) -> bool,
        tuning: Tuning,
    ) -> Trajectory {
        let mut growth = Growth::new(query);
        if !growth.is_done() {
            self.regions.rebuild(
                grid,
                is_occupied,
                tuning.blocks,
                tuning.pricing,
                [query.start.place(), query.goal],
            );
            self.frontier.reset(&self.regions);
            self.register_previous(&growth, tuning.pricing.ample);
        }
        while !growth.is_done() {
            let Some(region) = self.frontier.select(REGION_PENALTY) else { break };
            self.follow_path(&mut growth, region, tuning.pricing.ample);
        }
        growth.finish(|state| self.regions.known_cost(state.place()))
    }

    /// The paper grows from all that holds of the previous solution, and so drives up to a new wall before it
    /// turns. Here that part counts only until it becomes a detour.
    fn register_previous(&mut self, growth: &Growth, ample: f64) {
        let (mut driven, mut least, mut last) = (0.0, f64::INFINITY, growth.query.start.place());
        for id in growth.tree.ids() {
            let place = growth.tree[id].state.place();
            driven += (place - std::mem::replace(&mut last, place)).norm();
            let whole = driven + self.regions.length_from(place);
            least = least.min(whole);
            if whole > least + ample {
                break;
            }
            self.register(growth, id);
        }
    }

    fn register(&mut self, growth: &Growth, id: NodeId) {
        self.frontier.add(&mut self.regions, growth, id, 1.0);
    }

    /// Grows branches along a region's path to the goal (lines 8 to 28 of Algorithm 2).
    fn follow_path(&mut self, growth: &mut Growth, region: RegionId, ample: f64) {
        let mut groups = self.groups_along(region, ample);
        groups[0].nodes.extend(self.frontier.nodes(region).choose(&mut self.random));
        let (mut furthest, mut failures) = (0, 0);
        while failures < MAX_FAILED_BRANCHES && !growth.is_done() {
            // 2^j overflows on long paths, so weights are compared by their logarithms.
            let weight =
                |&j: &usize| j as f64 * 2.0_f64.ln() + f64::from(groups[j].selections) * GROUP_PENALTY.ln();
            let available = (usize::saturating_sub(furthest, LOOK_BACK)..=furthest)
                .filter(|&j| !groups[j].nodes.is_empty());
            let Some(chosen) = available.max_by(|a, b| weight(a).total_cmp(&weight(b))) else { return };
            let reached = self.branch(growth, &mut groups, chosen, ample);
            (furthest, failures) = if reached > furthest { (reached, 0) } else { (furthest, failures + 1) };
        }
    }

    /// A group for each waypoint of a region's path. Regions beside walls are single cells, so the path is
    /// thinned.
    fn groups_along(&self, region: RegionId, ample: f64) -> Vec<Group> {
        let (mut groups, mut path) = (Vec::<Group>::new(), self.regions.path_from(region).peekable());
        while let Some(region) = path.next() {
            let gap = |last: &Group| (self.regions.centre(last.region) - self.regions.centre(region)).norm();
            if path.peek().is_none() || groups.last().is_none_or(|last| gap(last) >= ample / 4.0) {
                groups.push(Group { region, nodes: Vec::new(), selections: 0 });
            }
        }
        groups
    }

    /// Drives on from a node of group `j`, from waypoint to waypoint. Returns the last group that it joined.
    fn branch(&mut self, growth: &mut Growth, groups: &mut [Group], mut j: usize, ample: f64) -> usize {
        let Query { vehicle, goal, tolerance, step, .. } = *growth.query;
        let is_retry = groups[j..].iter().take(2).any(|group| group.selections > 0) || j > 0;
        groups[j].selections += 1;
        let mut vary = |usual: f64, range| if is_retry { self.random.random_range(range) } else { usual };
        let (speed, look_ahead_scale) =
            (vehicle.robot.max_speed * vary(1.0, 0.3..1.5).min(1.0), vary(1.0, 0.5..1.5));
        let scatter = in_disc(&mut self.random) * f64::from(is_retry);
        let last = groups.len() - 1;
        let target_of = |this: &mut Self, j: usize, region: RegionId| match this.regions.clearance(region) {
            _ if j == last => goal + scatter * tolerance,
            room if is_retry => this.regions.sample(region, &mut this.random) + scatter * room.min(ample),
            _ => this.regions.centre(region),
        };
        let mut target = target_of(self, j, groups[j].region);
        let Some(mut node) = self.pick(growth, &groups[j].nodes, target) else { return j };
        if is_retry {
            node = self.wander(growth, node);
        }
        let (mut deadline, mut leg) =
            ((BRANCH_TIME / step) as u32, (target - growth.tree[node].state.place()).norm());
        while deadline > 0 {
            let place = growth.tree[node].state.place();
            // Within its clearance a waypoint is in plain view, and the next can be aimed at.
            let reach = |group: &Group| {
                look_ahead_scale
                    * self
                        .regions
                        .clearance(group.region)
                        .min(ample)
                        .max(vehicle.turning_room() * MIN_LOOK_AHEAD)
            };
            if j < last && (place - self.regions.centre(groups[j].region)).norm() < reach(&groups[j]) {
                j += 1;
                (target, deadline) = (target_of(self, j, groups[j].region), (BRANCH_TIME / step) as u32);
                leg = (target - place).norm();
                continue;
            }
            let Some(next) = growth.extend(node, Aim { point: target, speed }) else { break };
            self.register(growth, next);
            if (place - target).norm() > leg + vehicle.turning_room() + ample {
                break;
            }
            groups[j].nodes.push(next);
            (node, deadline) = (next, deadline - 1);
        }
        j
    }

    /// Half the time the node nearest to `target`, as in the paper, and otherwise a random one: the nearest
    /// may be unable to avoid a collision.
    fn pick(&mut self, growth: &Growth, nodes: &[NodeId], target: Point) -> Option<NodeId> {
        let distance = |&id: &NodeId| (growth.tree[id].state.place() - target).norm_squared();
        match self.random.random_bool(0.5) {
            true => nodes.iter().copied().min_by(|a, b| distance(a).total_cmp(&distance(b))),
            false => nodes.choose(&mut self.random).copied(),
        }
    }

    /// Now and then a branch first drives somewhere at random, which finds wide swings and three-point turns.
    fn wander(&mut self, growth: &mut Growth, mut node: NodeId) -> NodeId {
        let Query { vehicle, step, .. } = *growth.query;
        let speed = match self.random.random::<f64>() {
            draw if draw < FORWARD_WANDER_SHARE => {
                vehicle.robot.max_speed * self.random.random_range(0.2..1.0)
            }
            draw if draw < FORWARD_WANDER_SHARE + REVERSE_WANDER_SHARE => -vehicle.robot.max_reverse_speed,
            _ => 0.0,
        };
        if speed == 0.0 {
            return node;
        }
        let reach = vehicle.turning_room() + 2.0 * vehicle.robot.footprint.outer_radius();
        let offset = in_disc(&mut self.random) + sidestep_core::Vector::x() * (0.5 * speed.signum());
        let aim = Aim { point: growth.tree[node].state.pose * Point::from(offset * reach), speed };
        for _ in 0..(self.random.random_range(0.3..3.0) / step) as u32 {
            let Some(next) = growth.extend(node, aim) else { break };
            self.register(growth, next);
            node = next;
        }
        node
    }
}
