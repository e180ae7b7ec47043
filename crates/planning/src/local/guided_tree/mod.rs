//! `guided_tree`: the paper's execution loop on the local grid. Its goal is where the route leaves that grid.
//!
//! Each cycle drives the last solution's aims again from the true state, and searches only if they meet
//! something or fall short. A short search without them follows, or their first detour would stay for ever.
//! The paper has no people; here a state is blocked while someone may be there.

pub mod frontier;
pub mod growth;
pub mod regions;
pub mod search;

use crate::local::planner::{LocalPlan, Planner};
use crate::local::problem::Problem;
use crate::model::state::{State, Step};
use crate::model::vehicle::Vehicle;
use crate::risk::contact::Hazards;
use growth::Query;
use regions::Pricing;
use search::{GuidedTree, Tuning};
use sidestep_core::{Config, GuidedTreeConfig, Point, Pose, Vector, Velocity, position};

/// Seconds in a step, and for which people are minded beyond those of braking.
const STEP: f64 = 0.1;
const FORESIGHT: f64 = 2.0;
/// Seconds that a solution found afresh must save.
const SAVING: f64 = 0.5;
/// Metres kept from still obstacles.
const MARGIN: f64 = 0.06;
/// The side of the coarse grid's cells, and the clearance that is ample, in half-widths of the vehicle.
const BLOCK: f64 = 1.5;
const AMPLE: f64 = 3.0;
/// The share of the grid's side that the goal keeps from the border, and that is near enough to it.
const INSET: f64 = 0.08;

#[derive(Debug)]
pub struct GuidedPlanner {
    config: GuidedTreeConfig,
    tree: GuidedTree,
    hazards: Hazards,
    /// In the field's frame of the last cycle.
    previous: Vec<Step>,
    odom_from_field: Pose,
}

impl GuidedPlanner {
    pub fn new(config: &Config, seed: u64) -> Self {
        Self {
            config: config.guided_tree,
            tree: GuidedTree::new(seed),
            hazards: Hazards::default(),
            previous: Vec::new(),
            odom_from_field: Pose::identity(),
        }
    }

    fn tuning(&self, vehicle: &Vehicle, side: f64) -> Tuning {
        let towed = if vehicle.trailers.count > 0 { vehicle.trailers.width / 2.0 } else { 0.0 };
        let least = vehicle.robot.footprint.inner_radius().max(towed);
        let ample = AMPLE * least + vehicle.turning_room() / 4.0;
        let pricing = Pricing { exponent: self.config.clearance_exponent, ample, least };
        Tuning { blocks: ((side / (BLOCK * least)) as usize).clamp(8, 48), pricing }
    }
}

impl Planner for GuidedPlanner {
    fn plan(&mut self, problem: &Problem, vehicle: &Vehicle, accepted_risk: f64, plan: &mut LocalPlan) {
        let shift = problem.shift_from(&mut self.odom_from_field);
        self.previous.iter_mut().for_each(|step| step.aim.point = shift * step.aim.point);
        // After a pause, or a clock that was set back, the times say nothing.
        if self.previous.first().is_some_and(|first| (first.state.time - problem.time).abs() > 0.5) {
            self.previous.clear();
        }
        let (start, sites) = (problem.start(), problem.obstacles.sites());
        let size = Vector::new(sites.lattice().width as f64, sites.lattice().height as f64)
            * sites.lattice().resolution;
        let inset = INSET * size.min();
        let is_inside = |place: &Point| place.coords.inf(&(size - place.coords)).min() > inset;
        let inside = problem.route.iter().map(position).take_while(is_inside).count();
        let stops_there = inside == problem.route.len();

        self.hazards.rebuild(
            &problem.forecaster(),
            position(&problem.pose),
            vehicle,
            &[],
            FORESIGHT + vehicle.braking_time(),
        );
        let (links, margin) = (vehicle.links(), problem.stopping(vehicle, MARGIN).margin);
        let least_margin = problem.stopping(vehicle, MARGIN / 2.0).margin;
        let is_clear = |state: &State, margin: f64, accepted_risk: f64| {
            let is_safe = |(shape, pose): (&_, Pose)| {
                problem.obstacles.keeps(shape, &pose, margin)
                    && self.hazards.probability(shape, &pose, state.time) <= accepted_risk
            };
            sites.at(state.place()).is_some() && links.at(state).all(is_safe)
        };
        let query = Query {
            vehicle,
            start,
            goal: position(&problem.route[inside.saturating_sub(1)]),
            tolerance: if stops_there { 0.6 * problem.tolerance.position } else { inset },
            stops_there,
            is_clear: &|state| is_clear(state, margin, accepted_risk),
            stays_clear: &|state| is_clear(state, least_margin, 2.0 * accepted_risk),
            previous: &self.previous,
            step: STEP,
            budget: self.config.steps,
        };
        let tuning = self.tuning(vehicle, size.min());
        let mut search = |query: &Query| self.tree.plan(query, sites, |site| site.is_some(), tuning);
        let kept = search(&query);
        let fresh = search(&Query { previous: &[], budget: query.budget / 8, ..query });
        let arrival = |steps: &[Step]| {
            let last = steps.iter().rfind(|step| step.aim.speed != 0.0).map_or(start, |step| step.state);
            last.time + (query.goal - last.place()).norm() / vehicle.robot.max_speed
        };
        let is_better =
            fresh.arrives && (!kept.arrives || arrival(&fresh.steps) + SAVING < arrival(&kept.steps));
        self.previous = if is_better { fresh.steps } else { kept.steps };
        let command = self.previous.first().map(|first| vehicle.step(&start, first.aim, STEP).state.velocity);
        let states = self.previous.iter().map(|step| step.state);
        *plan = LocalPlan::through(problem, command.unwrap_or(Velocity::ZERO), states);
    }
}
