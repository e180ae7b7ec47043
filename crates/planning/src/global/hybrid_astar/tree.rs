//! The search itself: A* whose nodes keep continuous states, the cheapest in each cell.

use super::belief::MotionPrimitive;
use super::heuristic::GridHeuristic;
use super::model::{Model, PathState};
use super::query::{STALL_EXPANSIONS, SearchLattice, Target};
use crate::model::arc::Arc;
use crate::model::curves::{Curve, Curves};
use rustc_hash::FxHashMap;
use sidestep_core::{Pose, position};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f64::consts::TAU;

/// The interrupt is asked after so many expansions, which take about a millisecond.
const UNINTERRUPTED: usize = 256;
/// Farther than this many turning radii from the target, the turning radius hardly adds to the way.
const NEAR_TARGET: f64 = 8.0;
/// A primitive is repeated until it leaves its cell, at most this often.
const MAX_REPEATS: u8 = 8;
/// A blocked primitive is tried at these shares of its length, in turn.
const SHORTENED_STEPS: [f64; 2] = [0.6, 0.3];

/// A cell of the search lattice.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    column: i32,
    row: i32,
    heading: u8,
    is_reversing: bool,
    time: u16,
}

struct Node {
    state: PathState,
    parent: Option<u32>,
    /// The way from the parent.
    arc: Arc,
    cost_to_go: f64,
    /// Whether `cost_to_go` allows for the turning radius yet. That is costly, so it waits until the node is
    /// popped.
    is_refined: bool,
    key: Key,
}

/// A whole path: through the tree to `node`, and then by the curve `shot` to the target or to the other
/// tree's node `met`.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    pub node: u32,
    pub shot: [Arc; 5],
    pub met: Option<u32>,
    cost: f64,
}

/// Why [`SearchTree::grow`] returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StopReason {
    /// Nothing open can beat the best arrival, or nothing is open.
    Finished,
    /// It has come no nearer for a while, or has spent its budget.
    Stalled,
}

/// A node of the other tree, to which this tree may connect.
pub struct MeetingNode {
    index: u32,
    pose: Pose,
    /// The cost from the node to its tree's root.
    cost: f64,
}

pub struct SearchTree<'a> {
    model: Model<'a>,
    lattice: SearchLattice,
    curves: Curves,
    heuristic: GridHeuristic<'a>,
    target: Target,
    /// Forwards, then backwards: left, straight and right.
    primitives: [[MotionPrimitive; 3]; 2],
    /// Seconds for which obstacles move. Until then, nodes at different times are in different cells.
    horizon: f64,
    nodes: Vec<Node>,
    cheapest: FxHashMap<Key, u32>,
    /// The bits of a node's estimated total cost, which sort as the cost does, and its index.
    open: BinaryHeap<Reverse<(u64, u32)>>,
    /// The expanded node with the least cost to go.
    nearest: u32,
    /// Counts down to the next analytic expansion.
    until_shot: f64,
    pub arrival: Option<Arrival>,
    pub expansions: usize,
}

impl<'a> SearchTree<'a> {
    pub fn new(
        model: Model<'a>,
        lattice: SearchLattice,
        heuristic: GridHeuristic<'a>,
        roots: &[PathState],
        target: Target,
    ) -> Self {
        let step = |gear: f64, side: f64| {
            model
                .rules
                .noise
                .step(Arc { curvature: side / lattice.radius, length: gear * model.rules.step_length })
        };
        let mut tree = Self {
            model,
            lattice,
            curves: Curves { radius: lattice.radius, gears: model.rules.gears },
            heuristic,
            target,
            primitives: [1.0, -1.0].map(|gear| [1.0, 0.0, -1.0].map(|side| step(gear, side))),
            horizon: model.obstacles.iter().map(|obstacle| obstacle.horizon()).fold(0.0, f64::max),
            nodes: Vec::new(),
            cheapest: FxHashMap::default(),
            open: BinaryHeap::new(),
            nearest: 0,
            until_shot: 0.0,
            arrival: None,
            expansions: 0,
        };
        roots.iter().for_each(|&root| tree.add(root, tree.key(&root), None, Arc::default()));
        tree
    }

    /// Expands until it finishes, has expanded `budget` nodes in all, or `stall_limit` in a row that came no
    /// nearer.
    pub fn grow(&mut self, budget: usize, stall_limit: usize, meetings: &[MeetingNode]) -> StopReason {
        let mut last_gain = self.expansions;
        while self.expansions < budget && self.expansions - last_gain < stall_limit {
            if self.expansions % UNINTERRUPTED == UNINTERRUPTED - 1 && self.heuristic.is_interrupted() {
                return StopReason::Finished;
            }
            let Some(index) = self.next_open() else { return StopReason::Finished };
            self.expansions += 1;
            if self.node(index).cost_to_go < self.node(self.nearest).cost_to_go {
                (self.nearest, last_gain) = (index, self.expansions);
            }
            self.try_to_arrive(index, self.expansions - last_gain, meetings);
            self.expand(index);
        }
        StopReason::Stalled
    }

    fn next_open(&mut self) -> Option<u32> {
        loop {
            let Reverse((estimate, index)) = self.open.pop()?;
            if self.arrival.is_some_and(|arrival| arrival.cost <= f64::from_bits(estimate)) {
                return None;
            }
            let node = self.node(index);
            if self.cheapest.get(&node.key) != Some(&index) {
                continue;
            }
            let unobstructed = if node.is_refined { 0.0 } else { self.shot(&node.state).cost };
            let node = &mut self.nodes[index as usize];
            node.is_refined = true;
            if unobstructed <= node.cost_to_go || unobstructed.is_infinite() {
                return Some(index);
            }
            node.cost_to_go = unobstructed;
            self.push(index);
        }
    }

    /// As in the paper, the other gear is tried only where this one meets something.
    fn expand(&mut self, index: u32) {
        let (node, gears) = (self.node(index), self.model.rules.gears);
        let (preferred, is_root) = (usize::from(gears.reverse < gears.forward), node.parent.is_none());
        let is_in_other_gear = usize::from(node.state.gear < 0.0) != preferred;
        let is_hindered = !self.drive_all(index, preferred);
        if (is_hindered || is_root || is_in_other_gear) && gears.forward.max(gears.reverse).is_finite() {
            self.drive_all(index, 1 - preferred);
        }
    }

    /// Adds a child for each primitive of a gear. Returns false if any of them is forbidden.
    fn drive_all(&mut self, index: u32, gear: usize) -> bool {
        let mut all_are_free = true;
        for step in self.primitives[gear] {
            if !self.drive(index, &step, MAX_REPEATS) {
                all_are_free = false;
                if self.lattice.inches {
                    let short = |share| self.model.rules.noise.step(step.arc.scaled(share));
                    let _ = SHORTENED_STEPS.map(short).iter().any(|step| self.drive(index, step, 1));
                }
            }
        }
        all_are_free
    }

    /// Repeats a primitive until it leaves the parent's cell, and adds a child there. Returns false if it is
    /// forbidden.
    fn drive(&mut self, parent: u32, step: &MotionPrimitive, most_repeats: u8) -> bool {
        let Node { mut state, key: from, .. } = *self.node(parent);
        for repeats in 1..=most_repeats {
            let Some(next) = self.model.advance(&state, step) else { return false };
            let key = self.key(&next);
            if key != from {
                if self.cheapest.get(&key).is_none_or(|&rival| next.cost < self.node(rival).state.cost) {
                    self.add(next, key, Some(parent), step.arc.scaled(repeats.into()));
                }
                break;
            }
            state = next;
        }
        true
    }

    fn add(&mut self, state: PathState, key: Key, parent: Option<u32>, arc: Arc) {
        let place = position(&state.belief.pose);
        let Some(cost_to_go) = self.heuristic.cost_to_go(place) else { return };
        let is_refined = (place - position(&self.target.pose)).norm() > NEAR_TARGET * self.lattice.radius;
        self.cheapest.insert(key, self.nodes.len() as u32);
        self.nodes.push(Node { state, parent, arc, cost_to_go, is_refined, key });
        self.push(self.nodes.len() as u32 - 1);
    }

    fn push(&mut self, index: u32) {
        let Node { state, cost_to_go, .. } = self.node(index);
        self.open.push(Reverse(((state.cost + self.lattice.greed * cost_to_go).to_bits(), index)));
    }

    /// Now and then tries an analytic expansion, or shot: one curve to the target. Shots grow more frequent
    /// as the target nears, and rarer with each expansion that gains nothing.
    fn try_to_arrive(&mut self, index: u32, stalled_for: usize, meetings: &[MeetingNode]) {
        let Node { state, cost_to_go, .. } = *self.node(index);
        if self.target.tolerance.admits(&self.target.pose, &state.belief.pose) {
            self.try_arrival(index, Default::default(), None, self.lattice.radius);
        }
        self.until_shot -= (2.0 * self.lattice.radius / cost_to_go).min(1.0)
            / (1.0 + stalled_for as f64 / STALL_EXPANSIONS as f64);
        if self.until_shot > 0.0 {
            return;
        }
        self.until_shot = 1.0;
        let shot = self.shot(&state);
        if shot.cost.is_finite() {
            self.try_arrival(index, shot.arcs, None, 0.0);
        }
        let reach = NEAR_TARGET / 2.0 * self.lattice.radius;
        let near = || {
            meetings
                .iter()
                .filter(|node| (position(&node.pose) - position(&state.belief.pose)).norm() < reach)
        };
        if let Some(MeetingNode { index: met, pose, cost: rest }) =
            near().nth(self.expansions % near().count().max(1))
        {
            self.try_arrival(
                index,
                self.curves.onto_pose(&state.belief.pose, state.gear, pose).arcs,
                Some(*met),
                *rest,
            );
        }
    }

    fn shot(&self, PathState { belief, gear, .. }: &PathState) -> Curve {
        let curve = if self.target.takes_any_heading() { Curves::onto_point } else { Curves::onto_pose };
        curve(&self.curves, &belief.pose, *gear, &self.target.pose)
    }

    fn try_arrival(&mut self, node: u32, shot: [Arc; 5], met: Option<u32>, rest: f64) {
        let limit = self.arrival.map_or(f64::INFINITY, |arrival| arrival.cost) - rest;
        if let Some(end) =
            self.model.follow(&self.node(node).state, &shot, limit).filter(|end| end.cost < limit)
        {
            self.arrival = Some(Arrival { node, shot, met, cost: end.cost + rest });
        }
    }

    #[inline]
    fn key(&self, PathState { belief, gear, .. }: &PathState) -> Key {
        let (SearchLattice { cell, headings, .. }, at) = (self.lattice, belief.pose.translation.vector);
        let heading = (belief.pose.rotation.angle() / TAU * f64::from(headings)).round() as i32;
        let time = belief.time.min(self.horizon) * self.model.rules.noise.speed / (2.0 * cell);
        let [column, row] = [at.x, at.y].map(|coordinate| (coordinate / cell).floor() as i32);
        Key {
            column,
            row,
            heading: heading.rem_euclid(headings.into()) as u8,
            is_reversing: *gear < 0.0,
            time: time as u16,
        }
    }

    fn node(&self, index: u32) -> &Node {
        &self.nodes[index as usize]
    }

    fn ancestry(&self, index: u32) -> impl Iterator<Item = u32> + '_ {
        std::iter::successors(Some(index).filter(|_| !self.nodes.is_empty()), |&index| {
            self.node(index).parent
        })
    }

    /// The arcs from a node's root to it.
    pub fn arcs_to(&self, index: u32) -> Vec<Arc> {
        let mut arcs: Vec<_> = self.ancestry(index).map(|index| self.node(index).arc).collect();
        arcs.reverse();
        arcs
    }

    /// The branch that has come nearest to the target, for the other tree to connect to.
    pub fn meetings(&self) -> Vec<MeetingNode> {
        let meeting = |index| {
            let PathState { belief, cost, .. } = self.node(index).state;
            MeetingNode { index, pose: belief.pose, cost }
        };
        self.ancestry(self.nearest).map(meeting).collect()
    }
}
