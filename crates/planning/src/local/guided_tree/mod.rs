//! `guided_tree`: the paper's execution loop on the local grid. Its goal is where the route leaves that grid.
//!
//! Each cycle drives the last solution's aims again from the true state, and searches only if they meet
//! something or fall short. A short search without them follows, or their first detour would stay for ever.
//! The paper has no people; here a state is blocked while someone may be there, and [`evasion`] prices the rest.

mod evasion;
pub mod frontier;
pub mod growth;
pub mod regions;
pub mod search;

use crate::local::planner::{Decision, Planner};
use crate::local::problem::Problem;
use crate::model::state::{VehicleState, VehicleStep};
use crate::model::vehicle::Vehicle;
use crate::risk::contact::ContactRisk;
use evasion::Evasion;
use growth::Query;
use regions::ClearancePricing;
use search::{GuidedTree, Tuning};
use sidestep_core::{Config, GuidedTreeConfig, Point, Pose, Vector, Velocity, position};

/// Seconds in a simulated step.
const STEP_TIME: f64 = 0.1;
/// People are avoided for this many seconds plus the braking time.
const PEOPLE_HORIZON: f64 = evasion::HORIZON;
/// Seconds that a solution found afresh must save to replace the last one.
const MIN_TIME_SAVING: f64 = 0.5;
/// The search that ignores the last solution gets the budget divided by this.
const FRESH_BUDGET_DIVISOR: usize = 8;
/// A solution that starts more than this many seconds from now is dropped.
const MAX_SOLUTION_AGE: f64 = 0.5;
/// Metres kept from still obstacles.
const MARGIN: f64 = 0.06;
/// The side of the largest regions, in half-widths of the vehicle.
const BLOCK_SIDE: f64 = 1.5;
/// More clearance than this makes a region no cheaper, in half-widths of the vehicle.
const AMPLE_CLEARANCE: f64 = 3.0;
/// The local goal keeps this share of the grid's side from the border. The same distance is its tolerance.
const BORDER_INSET: f64 = 0.08;
/// At the route's end the tree aims for this share of the goal's tolerance.
const TOLERANCE_SHARE: f64 = 0.6;

#[derive(Debug)]
pub struct GuidedPlanner {
    config: GuidedTreeConfig,
    tree: GuidedTree,
    contact_risk: ContactRisk,
    /// The last solution, in the last cycle's field frame.
    previous: Vec<VehicleStep>,
    odom_from_field: Pose,
}

impl GuidedPlanner {
    pub fn new(config: &Config, seed: u64) -> Self {
        Self {
            config: config.guided_tree,
            tree: GuidedTree::new(seed),
            contact_risk: ContactRisk::default(),
            previous: Vec::new(),
            odom_from_field: Pose::identity(),
        }
    }

    fn tuning(&self, vehicle: &Vehicle, side: f64) -> Tuning {
        let towed = if vehicle.trailers.count > 0 { vehicle.trailers.width / 2.0 } else { 0.0 };
        let least = vehicle.robot.footprint.clearance_radius().max(towed);
        let ample = AMPLE_CLEARANCE * least + vehicle.turning_room() / 4.0;
        let pricing = ClearancePricing { exponent: self.config.clearance_exponent, ample, least };
        Tuning { blocks: ((side / (BLOCK_SIDE * least)) as usize).clamp(8, 48), pricing }
    }
}

impl Planner for GuidedPlanner {
    fn plan(&mut self, problem: &Problem, vehicle: &Vehicle, accepted_risk: f64, decision: Decision) {
        let shift = problem.shift_from(&mut self.odom_from_field);
        self.previous.iter_mut().for_each(|step| step.aim.point = shift * step.aim.point);
        // After a pause, or a clock that was set back, the last solution's times are meaningless.
        if self
            .previous
            .first()
            .is_some_and(|first| (first.state.time - problem.time).abs() > MAX_SOLUTION_AGE)
        {
            self.previous.clear();
        }
        let (start, sites) = (problem.start(), problem.obstacles.sites());
        let size = Vector::new(sites.lattice().width as f64, sites.lattice().height as f64)
            * sites.lattice().resolution;
        let inset = BORDER_INSET * size.min();
        let is_inside = |place: &Point| place.coords.inf(&(size - place.coords)).min() > inset;
        let inside = problem.route.iter().map(position).take_while(is_inside).count();
        let stops_there = inside == problem.route.len();

        self.contact_risk.rebuild(
            &problem.forecaster,
            position(&problem.pose),
            vehicle,
            false,
            PEOPLE_HORIZON + vehicle.braking_time(),
        );
        let (links, margin) = (vehicle.links(), problem.stopping(vehicle, MARGIN).margin);
        let least_margin = problem.stopping(vehicle, MARGIN / 2.0).margin;
        let is_clear = |state: &VehicleState, margin: f64, accepted_risk: f64| {
            let is_safe = |(shape, pose): (&_, Pose)| {
                problem.obstacles.is_clear_by(shape, &pose, margin)
                    && (accepted_risk >= 1.0
                        || self.contact_risk.probability(shape, &pose, state.time) <= accepted_risk)
            };
            sites.at(state.place()).is_some() && links.at(state).all(is_safe)
        };
        let query = Query {
            vehicle,
            start,
            goal: position(&problem.route[inside.saturating_sub(1)]),
            tolerance: if stops_there { TOLERANCE_SHARE * problem.tolerance.position } else { inset },
            stops_there,
            is_clear: &|state| is_clear(state, margin, accepted_risk),
            stays_clear: &|state| is_clear(state, least_margin, 2.0 * accepted_risk),
            previous: &self.previous,
            step: STEP_TIME,
            budget: self.config.steps,
        };
        let tuning = self.tuning(vehicle, size.min());
        let mut search = |query: &Query| self.tree.plan(query, sites, |site| site.is_some(), tuning);
        let kept = search(&query);
        let fresh = search(&Query { previous: &[], budget: query.budget / FRESH_BUDGET_DIVISOR, ..query });
        let arrival = |steps: &[VehicleStep]| {
            let last = steps.iter().rfind(|step| step.aim.speed != 0.0).map_or(start, |step| step.state);
            last.time + (query.goal - last.place()).norm() / vehicle.robot.max_speed
        };
        let is_better = fresh.arrives
            && (!kept.arrives || arrival(&fresh.steps) + MIN_TIME_SAVING < arrival(&kept.steps));
        let solution = if is_better { fresh } else { kept };
        let among_walls = Query {
            tolerance: f64::NEG_INFINITY,
            stops_there: false,
            is_clear: &|state| is_clear(state, margin, 1.0),
            previous: &[],
            ..query
        };
        let evasion =
            Evasion { problem, query: &among_walls, contact_risk: &self.contact_risk, accepted_risk };
        self.previous = evasion.improve(&solution.steps, solution.arrives).unwrap_or(solution.steps);
        let command =
            self.previous.first().map(|first| vehicle.step(&start, first.aim, STEP_TIME).state.velocity);
        let states = self.previous.iter().map(|step| step.state.timed_pose());
        decision.through(problem, command.unwrap_or(Velocity::ZERO), states);
    }
}
