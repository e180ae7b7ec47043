//! Hybrid A* with a probability of collision, after Schäfle and Uchiyama (IEEE Access, 2021).
//!
//! One search serves the `hybrid_astar` planner, on a grid and tracks, and the paper's scenes, on
//! polygons. docs/cars.md lists where it departs from the paper.

use super::belief::Belief;
use super::heuristic::Guide;
use super::model::{Model, State};
use super::smoothing;
use super::tree::{Growth, Tree};
use crate::collision::terrain::Terrain;
use crate::model::arc::Arc;
use crate::model::curves::Curves;
use crate::model::no_path::NoPath;
use crate::search::grid_search::Search;
use sidestep_core::{Pose, Tolerance, direction, position};
use std::f64::consts::{PI, TAU};

/// Expansions without gain after which the search turns to the other end of the path.
pub const PATIENCE: usize = 400;

/// How the search divides its space.
#[derive(Clone, Copy, Debug)]
pub struct Lattice {
    /// The turning radius, m.
    pub radius: f64,
    /// The side of a cell, m.
    pub cell: f64,
    /// In a whole turn.
    pub headings: u8,
    /// The weight of the heuristic: a path may cost this many times the best.
    pub greed: f64,
    /// Whether a blocked primitive is tried at a part of its length, for tight places.
    pub inches: bool,
}

/// Where a path must end.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// Where it ends if it can.
    pub pose: Pose,
    /// How far off it may end otherwise.
    pub tolerance: Tolerance,
}

impl Target {
    pub(super) fn takes_any_heading(&self) -> bool {
        self.tolerance.heading >= PI
    }

    /// The pose itself, then others on the edge of the tolerance.
    pub(crate) fn poses(self) -> impl Iterator<Item = Pose> {
        let Self { pose, tolerance } = self;
        let turns: Vec<_> = match self.takes_any_heading() {
            true => (0..16).map(|step| f64::from(step) * TAU / 16.0).collect(),
            false => vec![0.0, tolerance.heading, -tolerance.heading],
        };
        let shifts = (0..9).map(move |way| {
            direction(f64::from(way) * TAU / 8.0) * tolerance.position * f64::from(way.min(1))
        });
        shifts.flat_map(move |shift| turns.clone().into_iter().map(move |turn| pose * Pose::new(shift, turn)))
    }
}

/// A path, and what it took to find.
#[derive(Clone, Debug)]
pub struct Found {
    /// Each no longer than [`Rules::step_length`].
    pub steps: Vec<Arc>,
    /// Nodes expanded.
    pub expansions: usize,
}

/// One question to the search.
#[derive(Clone, Copy, Debug)]
pub struct Query<'a> {
    /// The robot, the obstacles and the rules.
    pub model: Model<'a>,
    /// How finely to search.
    pub lattice: Lattice,
    /// Where to begin.
    pub start: State,
    /// Where to end.
    pub target: Target,
    /// The most nodes to expand.
    pub budget: usize,
}

impl Query<'_> {
    /// Searches from the start, guided by `terrain`, and smooths. On a grid, a search that stalls is
    /// met by one from the goal: a tight place is much easier to leave than to enter.
    pub(crate) fn solve(&self, terrain: Terrain, [ahead, behind]: &mut [Search; 2]) -> Result<Found, NoPath> {
        let (here, there) = (position(&self.start.belief.pose), position(&self.target.pose));
        let guide = Guide::new(terrain, ahead, here, there);
        let mut forward = Tree::new(self.model, self.lattice, guide, &[self.start], self.target);
        let patience = if self.model.walls.is_some() { PATIENCE } else { usize::MAX };
        let growth = forward.grow(self.budget, patience, &[]);
        let (arcs, expansions) = match forward.arrival {
            Some(arrival) => {
                ([&forward.arcs_to(arrival.node)[..], &arrival.shot].concat(), forward.expansions)
            }
            None if growth == Growth::Finished => return Err(NoPath::Unreachable),
            None => self.meet(forward, self.backward_tree(Guide::new(terrain, behind, there, here)))?,
        };
        let curves = Curves { radius: self.lattice.radius, gears: self.model.rules.gears };
        Ok(Found { steps: smoothing::smooth(&self.model, &curves, &self.start, &arcs), expansions })
    }

    fn backward_tree<'a>(&'a self, guide: Guide<'a>) -> Tree<'a> {
        let model = self.model.retraced();
        let roots = self.target.poses().map(|pose| {
            let mut root = model.start(Belief { pose, ..self.start.belief }, 0.0);
            let is_exact = pose == self.target.pose
                || self.target.takes_any_heading() && pose.translation == self.target.pose.translation;
            root.cost = if is_exact { 0.0 } else { 2.0 * self.lattice.radius };
            root
        });
        let mut roots: Vec<_> = roots.filter(|root| root.gap >= 0.0).collect();
        // A later root replaces an earlier one in its cell.
        roots.reverse();
        let exactly = Tolerance { position: -1.0, heading: 0.0 };
        Tree::new(
            model,
            self.lattice,
            guide,
            &roots,
            Target { pose: self.start.belief.pose, tolerance: exactly },
        )
    }

    /// Grows both trees in turn, each shooting at the other's best branch.
    fn meet(&self, mut forward: Tree, mut backward: Tree) -> Result<(Vec<Arc>, usize), NoPath> {
        let retraced = |arcs: Vec<Arc>| arcs.into_iter().rev().map(Arc::retraced).collect::<Vec<_>>();
        let is_allowed = |arcs: &Vec<Arc>| self.model.follow(&self.start, arcs, f64::INFINITY).is_some();
        let mut way_out_exists = false;
        while forward.expansions + backward.expansions < self.budget {
            let growth = backward.grow(self.budget - forward.expansions, PATIENCE, &forward.meetings());
            // It knows nothing of risk, so what it finds is checked from the start.
            if let Some(arrival) = backward.arrival.take() {
                let head = arrival.met.map_or_else(Vec::new, |met| forward.arcs_to(met));
                let arcs =
                    [head, retraced([&backward.arcs_to(arrival.node)[..], &arrival.shot].concat())].concat();
                if is_allowed(&arcs) {
                    return Ok((arcs, forward.expansions + backward.expansions));
                }
                way_out_exists = true;
            } else if growth == Growth::Finished && !way_out_exists {
                return Err(NoPath::Unreachable);
            }

            let growth = forward.grow(self.budget - backward.expansions, PATIENCE, &backward.meetings());
            if let Some(arrival) = forward.arrival.take() {
                let tail = arrival.met.map_or_else(Vec::new, |met| retraced(backward.arcs_to(met)));
                let arcs = [&forward.arcs_to(arrival.node)[..], &arrival.shot, &tail].concat();
                if is_allowed(&arcs) {
                    return Ok((arcs, forward.expansions + backward.expansions));
                }
            } else if growth == Growth::Finished {
                return Err(NoPath::Unreachable);
            }
        }
        Err(NoPath::Exhausted)
    }
}
