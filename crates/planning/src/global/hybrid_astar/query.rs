//! One query to Hybrid A*: a search from the start, one from the target if that stalls, and smoothing.

use super::belief::Belief;
use super::heuristic::GridHeuristic;
use super::model::{Model, PathState};
use super::smoothing;
use super::tree::{SearchTree, StopReason};
use crate::collision::terrain::Terrain;
use crate::model::arc::Arc;
use crate::model::curves::Curves;
use crate::model::no_path::NoPath;
use crate::search::grid_search::GridSearch;
use sidestep_core::{Pose, Tolerance, direction, position};
use std::f64::consts::{PI, TAU};

/// After this many expansions that come no nearer, the search turns to the other end of the path.
pub const STALL_EXPANSIONS: usize = 400;

/// How the search divides its space.
#[derive(Clone, Copy, Debug)]
pub struct SearchLattice {
    /// The turning radius, m.
    pub radius: f64,
    /// The side of a cell, m.
    pub cell: f64,
    /// Heading bins in a whole turn.
    pub headings: u8,
    /// The weight of the heuristic: a path may cost this many times the best.
    pub greed: f64,
    /// Whether a blocked primitive is tried at a part of its length, for tight places.
    pub inches: bool,
}

/// Where a path must end.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// Where the path ends if it can.
    pub pose: Pose,
    /// How far from that pose the path may end otherwise.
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
    /// The path's arcs, each no longer than [`Rules::step_length`].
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
    pub lattice: SearchLattice,
    /// Where to begin.
    pub start: PathState,
    /// Where to end.
    pub target: Target,
    /// The most nodes to expand.
    pub budget: usize,
}

impl Query<'_> {
    /// Searches from the start, guided by `terrain`, and smooths. On a grid, a search that stalls is
    /// met by one from the goal: a tight place is much easier to leave than to enter.
    pub(crate) fn solve(
        &self,
        terrain: Terrain,
        [ahead, behind]: &mut [GridSearch; 2],
    ) -> Result<Found, NoPath> {
        let (here, there) = (position(&self.start.belief.pose), position(&self.target.pose));
        let heuristic = GridHeuristic::new(terrain, ahead, here, there);
        let mut forward = SearchTree::new(self.model, self.lattice, heuristic, &[self.start], self.target);
        let stall_limit = if self.model.walls.is_some() { STALL_EXPANSIONS } else { usize::MAX };
        let stop_reason = forward.grow(self.budget, stall_limit, &[]);
        let (arcs, expansions) = match forward.arrival {
            Some(arrival) => {
                ([&forward.arcs_to(arrival.node)[..], &arrival.shot].concat(), forward.expansions)
            }
            None if stop_reason == StopReason::Finished => return Err(NoPath::Unreachable),
            None => {
                self.meet(forward, self.backward_tree(GridHeuristic::new(terrain, behind, there, here)))?
            }
        };
        let curves = Curves { radius: self.lattice.radius, gears: self.model.rules.gears };
        Ok(Found { steps: smoothing::smooth(&self.model, &curves, &self.start, &arcs), expansions })
    }

    fn backward_tree<'a>(&'a self, heuristic: GridHeuristic<'a>) -> SearchTree<'a> {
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
        SearchTree::new(
            model,
            self.lattice,
            heuristic,
            &roots,
            Target { pose: self.start.belief.pose, tolerance: exactly },
        )
    }

    /// Grows both trees in turn. Each tries to connect to the other's best branch by a single curve.
    fn meet(&self, mut forward: SearchTree, mut backward: SearchTree) -> Result<(Vec<Arc>, usize), NoPath> {
        let retraced = |arcs: Vec<Arc>| arcs.into_iter().rev().map(Arc::retraced).collect::<Vec<_>>();
        let is_allowed = |arcs: &Vec<Arc>| self.model.follow(&self.start, arcs, f64::INFINITY).is_some();
        let mut way_out_exists = false;
        while forward.expansions + backward.expansions < self.budget {
            let stop_reason =
                backward.grow(self.budget - forward.expansions, STALL_EXPANSIONS, &forward.meetings());
            // The backward tree ignores risk, so what it finds is checked from the start.
            if let Some(arrival) = backward.arrival.take() {
                let head = arrival.met.map_or_else(Vec::new, |met| forward.arcs_to(met));
                let arcs =
                    [head, retraced([&backward.arcs_to(arrival.node)[..], &arrival.shot].concat())].concat();
                if is_allowed(&arcs) {
                    return Ok((arcs, forward.expansions + backward.expansions));
                }
                way_out_exists = true;
            } else if stop_reason == StopReason::Finished && !way_out_exists {
                return Err(NoPath::Unreachable);
            }

            let stop_reason =
                forward.grow(self.budget - backward.expansions, STALL_EXPANSIONS, &backward.meetings());
            if let Some(arrival) = forward.arrival.take() {
                let tail = arrival.met.map_or_else(Vec::new, |met| retraced(backward.arcs_to(met)));
                let arcs = [&forward.arcs_to(arrival.node)[..], &arrival.shot, &tail].concat();
                if is_allowed(&arcs) {
                    return Ok((arcs, forward.expansions + backward.expansions));
                }
            } else if stop_reason == StopReason::Finished {
                return Err(NoPath::Unreachable);
            }
        }
        Err(NoPath::Exhausted)
    }
}
