//! A tree of motions while it grows: what the guided tree shares with its baselines.

use crate::model::state::{Aim, VehicleState, VehicleStep};
use crate::model::vehicle::Vehicle;
use crate::search::tree::{NodeId, Tree};
use sidestep_core::Point;

/// A step of the previous solution that ends within this many seconds counts as done.
const MIN_STEP_TIME: f64 = 0.03;

/// What a tree is asked.
#[derive(Clone, Copy)]
pub struct Query<'a> {
    /// The vehicle to plan for.
    pub vehicle: &'a Vehicle,
    /// The state at the tree's root.
    pub start: VehicleState,
    /// The middle of the goal region.
    pub goal: Point,
    /// The radius of the goal region, m.
    pub tolerance: f64,
    /// Whether to slow down for the goal.
    pub stops_there: bool,
    /// Whether a state is clear of obstacles.
    pub is_clear: &'a dyn Fn(&VehicleState) -> bool,
    /// Whether a state of the previous solution is still clear. A more lenient check keeps noise from
    /// changing the plan.
    pub stays_clear: &'a dyn Fn(&VehicleState) -> bool,
    /// The last solution, whose aims are tried again as far as they hold.
    pub previous: &'a [VehicleStep],
    /// Seconds in a step.
    pub step: f64,
    /// The most steps to simulate, besides the previous solution's.
    pub budget: usize,
}

/// A tree's answer. It ends at rest, or is empty if not even braking is clear.
#[derive(Clone, Debug, Default)]
pub struct Trajectory {
    /// The steps from the start, which is not among them.
    pub steps: Vec<VehicleStep>,
    /// False if it only leads as near as the search came.
    pub arrives: bool,
    /// The steps that the search simulated.
    pub work: usize,
}

/// The tree, its budget, and whether it has arrived.
pub struct Growth<'a> {
    /// The query that the tree answers.
    pub query: &'a Query<'a>,
    /// The tree, whose node 0 is the start.
    pub tree: Tree<VehicleStep>,
    is_clear: &'a dyn Fn(&VehicleState) -> bool,
    work: usize,
    arrival: Option<NodeId>,
}

impl<'a> Growth<'a> {
    /// A tree of the start and of what still holds of the previous solution.
    pub fn new(query: &'a Query<'a>) -> Self {
        let root = VehicleStep { aim: Aim { point: query.goal, speed: 0.0 }, state: query.start };
        let mut growth =
            Self { query, tree: Tree::rooted_at(root), is_clear: query.stays_clear, work: 0, arrival: None };
        growth.note_arrival(0);
        let mut last = 0;
        let ahead = query.previous.iter().filter(|step| step.state.time > query.start.time + MIN_STEP_TIME);
        for step in ahead.take_while(|step| step.aim.speed != 0.0) {
            let duration = step.state.time - growth.tree[last].state.time;
            let next = growth.arrival.is_none().then(|| growth.add(last, step.aim, duration));
            let Some(next) = next.flatten() else { break };
            last = next;
        }
        Self { is_clear: query.is_clear, ..growth }
    }

    /// True once it has arrived or spent its budget.
    pub fn is_done(&self) -> bool {
        self.arrival.is_some() || self.work >= self.query.budget
    }

    /// One step from a node. `None` if that is not allowed, or the growth is done.
    #[inline]
    pub fn extend(&mut self, from: NodeId, aim: Aim) -> Option<NodeId> {
        if self.is_done() {
            return None;
        }
        self.work += 1;
        self.add(from, aim, self.query.step)
    }

    #[inline]
    fn add(&mut self, from: NodeId, mut aim: Aim, duration: f64) -> Option<NodeId> {
        let (&Query { vehicle, goal, stops_there, .. }, state) = (self.query, &self.tree[from].state);
        if stops_there {
            aim = vehicle.slowed(aim, (goal - state.place()).norm());
        }
        let step = Some(vehicle.step(state, aim, duration)).filter(|step| self.admits(&step.state))?;
        let id = self.tree.add(Some(from), step);
        self.note_arrival(id);
        Some(id)
    }

    #[inline]
    fn admits(&self, state: &VehicleState) -> bool {
        let Query { vehicle, start, .. } = self.query;
        vehicle.may_bend(&start.hitches, &state.hitches) && (self.is_clear)(state)
    }

    fn can_stop(&self, id: NodeId) -> bool {
        self.query.vehicle.braking(&self.tree[id].state, self.query.step).all(|step| self.admits(&step.state))
    }

    #[inline]
    fn note_arrival(&mut self, id: NodeId) {
        let is_there = (self.tree[id].state.place() - self.query.goal).norm() <= self.query.tolerance;
        if is_there && self.can_stop(id) {
            self.arrival = Some(id);
        }
    }

    /// The way to the goal, or else towards the node that has the least `cost`. That node tends to face
    /// whatever stopped the search, so a partial trajectory ends the vehicle's turning room before it.
    pub fn finish(self, cost: impl Fn(&VehicleState) -> f64) -> Trajectory {
        let Self { query: &Query { vehicle, .. }, ref tree, .. } = self;
        let end = self.arrival.or_else(|| {
            let costs = tree.ids().map(|id| (cost(&tree[id].state), id));
            let (_, best) = costs.min_by(|a, b| a.0.total_cmp(&b.0))?;
            let is_far = |id: NodeId| {
                (tree[id].state.place() - tree[best].state.place()).norm() >= vehicle.turning_room()
            };
            tree.ancestry(best).find(|&id| (id == 0 || is_far(id)) && self.can_stop(id))
        });
        let steps = end.map_or(Vec::new(), |end| self.steps_to(end));
        Trajectory { steps, arrives: self.arrival.is_some(), work: self.work }
    }

    /// The way to the last node up to `id` from which the vehicle can stop, and that stop.
    pub(super) fn stopping_by(&self, id: NodeId) -> Option<Vec<VehicleStep>> {
        self.tree.ancestry(id).find(|&id| self.can_stop(id)).map(|end| self.steps_to(end))
    }

    fn steps_to(&self, end: NodeId) -> Vec<VehicleStep> {
        let driven = self.tree.path_to(end).into_iter().skip(1).map(|id| self.tree[id]);
        driven.chain(self.query.vehicle.braking(&self.tree[end].state, self.query.step)).collect()
    }
}
