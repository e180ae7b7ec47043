//! The search itself: A* whose nodes keep continuous states, the cheapest in each cell.

use super::belief::Step;
use super::heuristic::Guide;
use super::model::{Model, State};
use super::query::{Lattice, PATIENCE, Target};
use crate::model::arc::Arc;
use crate::model::curves::{Curve, Curves};
use rustc_hash::FxHashMap;
use sidestep_core::{Pose, position};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f64::consts::TAU;

/// Farther than this many turning radii from the target, the turning radius hardly adds to the way.
const NEAR: f64 = 8.0;
/// A primitive is repeated until it leaves its cell, at most this often.
const MAX_REPEATS: u8 = 8;

/// Column, row, heading, gear and time.
type Key = (i32, i32, u8, bool, u16);

struct Node {
    state: State,
    parent: Option<u32>,
    /// The way from the parent.
    arc: Arc,
    to_go: f64,
    /// Whether `to_go` knows the turning radius yet, which is worked out only when it matters.
    is_refined: bool,
    key: Key,
}

/// A whole way: to a node, and from there by a curve to the target or to one of the other tree's nodes.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    pub node: u32,
    pub shot: [Arc; 5],
    pub met: Option<u32>,
    cost: f64,
}

/// Why [`Tree::grow`] returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Growth {
    /// Nothing open can beat the best arrival, or nothing is open.
    Finished,
    /// It has come no nearer for a while, or has spent its budget.
    Stalled,
}

/// A node of the other tree, and the cost from it to that tree's root.
pub type Meeting = (u32, Pose, f64);

pub struct Tree<'a> {
    model: Model<'a>,
    lattice: Lattice,
    curves: Curves,
    guide: Guide<'a>,
    target: Target,
    /// Forwards, then backwards: left, straight and right.
    primitives: [[Step; 3]; 2],
    /// Time tells nodes apart for this many seconds.
    horizon: f64,
    nodes: Vec<Node>,
    cheapest: FxHashMap<Key, u32>,
    /// The bits of an estimate, which order as it does, and a node.
    open: BinaryHeap<Reverse<(u64, u32)>>,
    nearest: u32,
    until_shot: f64,
    pub arrival: Option<Arrival>,
    pub expansions: usize,
}

impl<'a> Tree<'a> {
    pub fn new(
        model: Model<'a>,
        lattice: Lattice,
        guide: Guide<'a>,
        roots: &[State],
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
            guide,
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

    /// Expands until it finishes, has expanded `budget` nodes in all, or `patience` in a row to no gain.
    pub fn grow(&mut self, budget: usize, patience: usize, meetings: &[Meeting]) -> Growth {
        let mut last_gain = self.expansions;
        while self.expansions < budget && self.expansions - last_gain < patience {
            let Some(index) = self.next_open() else { return Growth::Finished };
            self.expansions += 1;
            if self.node(index).to_go < self.node(self.nearest).to_go {
                (self.nearest, last_gain) = (index, self.expansions);
            }
            self.try_to_arrive(index, self.expansions - last_gain, meetings);
            self.expand(index);
        }
        Growth::Stalled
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
            if unobstructed <= node.to_go || unobstructed.is_infinite() {
                return Some(index);
            }
            node.to_go = unobstructed;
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

    /// False if any primitive of this gear is forbidden.
    fn drive_all(&mut self, index: u32, gear: usize) -> bool {
        let mut all_are_free = true;
        for step in self.primitives[gear] {
            if !self.drive(index, &step, MAX_REPEATS) {
                all_are_free = false;
                if self.lattice.inches {
                    let short = |share| self.model.rules.noise.step(step.arc.scaled(share));
                    let _ = [short(0.6), short(0.3)].iter().any(|step| self.drive(index, step, 1));
                }
            }
        }
        all_are_free
    }

    /// False if it is forbidden.
    fn drive(&mut self, parent: u32, step: &Step, most_repeats: u8) -> bool {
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

    fn add(&mut self, state: State, key: Key, parent: Option<u32>, arc: Arc) {
        let place = position(&state.belief.pose);
        let Some(to_go) = self.guide.cost_to_go(place) else { return };
        let is_refined = (place - position(&self.target.pose)).norm() > NEAR * self.lattice.radius;
        self.cheapest.insert(key, self.nodes.len() as u32);
        self.nodes.push(Node { state, parent, arc, to_go, is_refined, key });
        self.push(self.nodes.len() as u32 - 1);
    }

    fn push(&mut self, index: u32) {
        let Node { state, to_go, .. } = self.node(index);
        self.open.push(Reverse(((state.cost + self.lattice.greed * to_go).to_bits(), index)));
    }

    /// Shots grow more frequent as the target nears, and rarer with each expansion that gains nothing.
    fn try_to_arrive(&mut self, index: u32, fruitless: usize, meetings: &[Meeting]) {
        let Node { state, to_go, .. } = *self.node(index);
        if self.target.tolerance.admits(&self.target.pose, &state.belief.pose) {
            self.consider(index, Default::default(), None, self.lattice.radius);
        }
        self.until_shot -=
            (2.0 * self.lattice.radius / to_go).min(1.0) / (1.0 + fruitless as f64 / PATIENCE as f64);
        if self.until_shot > 0.0 {
            return;
        }
        self.until_shot = 1.0;
        let shot = self.shot(&state);
        if shot.cost.is_finite() {
            self.consider(index, shot.arcs, None, 0.0);
        }
        let reach = NEAR / 2.0 * self.lattice.radius;
        let near = || {
            meetings
                .iter()
                .filter(|(_, pose, _)| (position(pose) - position(&state.belief.pose)).norm() < reach)
        };
        if let Some((met, pose, rest)) = near().nth(self.expansions % near().count().max(1)) {
            self.consider(
                index,
                self.curves.onto_pose(&state.belief.pose, state.gear, pose).arcs,
                Some(*met),
                *rest,
            );
        }
    }

    fn shot(&self, State { belief, gear, .. }: &State) -> Curve {
        let curve = if self.target.takes_any_heading() { Curves::onto_point } else { Curves::onto_pose };
        curve(&self.curves, &belief.pose, *gear, &self.target.pose)
    }

    fn consider(&mut self, node: u32, shot: [Arc; 5], met: Option<u32>, rest: f64) {
        let limit = self.arrival.map_or(f64::INFINITY, |arrival| arrival.cost) - rest;
        if let Some(end) =
            self.model.follow(&self.node(node).state, &shot, limit).filter(|end| end.cost < limit)
        {
            self.arrival = Some(Arrival { node, shot, met, cost: end.cost + rest });
        }
    }

    #[inline]
    fn key(&self, State { belief, gear, .. }: &State) -> Key {
        let (Lattice { cell, headings, .. }, at) = (self.lattice, belief.pose.translation.vector);
        let heading = (belief.pose.rotation.angle() / TAU * f64::from(headings)).round() as i32;
        let time = belief.time.min(self.horizon) * self.model.rules.noise.speed / (2.0 * cell);
        let [column, row] = [at.x, at.y].map(|coordinate| (coordinate / cell).floor() as i32);
        (column, row, heading.rem_euclid(headings.into()) as u8, *gear < 0.0, time as u16)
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

    /// The branch that has come nearest to the target, for the other tree to shoot at.
    pub fn meetings(&self) -> Vec<Meeting> {
        let meeting = |index| (index, self.node(index).state.belief.pose, self.node(index).state.cost);
        self.ancestry(self.nearest).map(meeting).collect()
    }
}
