//! The paper's execution module (Algorithm 1): drive, sense, and replan on each discovery.

use super::baselines::{Gust, rrt};
use super::instance::{Instance, is_clear};
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use sidestep_core::Pose;
use sidestep_planning::parts::{GuidedTree, Pricing, Query, State, Step, Trajectory, Tuning, Vehicle};
use std::time::Instant;

/// Seconds in a step, and the radius of the goal in metres.
const STEP: f64 = 0.2;
const TOLERANCE: f64 = 1.5;
/// The steps that any planner may simulate for one instance, and that the robot may drive.
const BUDGET: usize = 2_000_000;
const LONGEST_DRIVE: usize = 20_000;
/// A gap of one cell is a last resort, for GUST too.
const LEAST: f64 = 0.8;
/// The best of a search on seed 1, and the paper's α and cmax.
const PRICING: Pricing = Pricing { exponent: 1.0, ample: 2.0, least: 0.0 };
const PAPERS_PRICING: Pricing = Pricing { exponent: 6.0, ample: 4.0, least: 0.0 };
/// A cmax that our gaps reach, m.
const SMALL_AMPLE: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Planner {
    GuidedTree,
    PapersTuning,
    /// The paper's tuning but for [`SMALL_AMPLE`].
    SmallCmax,
    Gust,
    Rrt,
}

#[derive(Clone, Copy)]
pub struct Conditions<'a> {
    pub vehicle: &'a Vehicle,
    /// m; without a sensor the whole map is known.
    pub sensor_range: Option<f64>,
    pub reuses: bool,
}

#[derive(Default)]
pub struct Drive {
    pub arrived: bool,
    pub planning_s: f64,
    pub distance: f64,
    pub work: usize,
    pub poses: Vec<Pose>,
    pub last: State,
}

/// A drive ends unarrived when it touches a true wall, cannot brake, or has spent its budget.
pub fn execute(instance: &Instance, planner: Planner, conditions: Conditions, seed: u64) -> Drive {
    let (Conditions { vehicle, sensor_range, reuses }, world) = (conditions, &instance.world);
    let mut known = world.walls.map(|wall| wall && sensor_range.is_none());
    let (mut guided, mut gust, mut random) =
        (GuidedTree::new(seed), Gust::default(), Xoshiro256PlusPlus::seed_from_u64(seed));
    let (mut drive, mut trajectory, mut next) =
        (Drive { last: instance.start, ..Drive::default() }, Trajectory::default(), 0);
    let call_budget = if planner == Planner::Rrt { 300_000 } else { 100_000 };
    // Half the paper's blocks along each side serve both planners better.
    let tuning = match planner {
        Planner::PapersTuning => Tuning { blocks: world.blocks, pricing: PAPERS_PRICING },
        Planner::SmallCmax => {
            Tuning { blocks: world.blocks, pricing: Pricing { ample: SMALL_AMPLE, ..PAPERS_PRICING } }
        }
        _ => Tuning {
            blocks: world.blocks / 2,
            pricing: Pricing { least: LEAST * world.walls.lattice().resolution, ..PRICING },
        },
    };
    while drive.work < BUDGET
        && drive.poses.len() < LONGEST_DRIVE
        && is_clear(vehicle, &world.walls, &drive.last)
    {
        let state = drive.last;
        if (state.place() - instance.goal).norm() <= TOLERANCE {
            drive.arrived = true;
            break;
        }
        let discovered =
            sensor_range.map_or(Vec::new(), |range| instance.sense(state.place(), range, &mut known));
        let (began, ahead) = (Instant::now(), &trajectory.steps[next..]);
        let is_clear = |state: &State| is_clear(vehicle, &known, state);
        // A solution that still holds would come back unchanged, and only what is near a discovery can have changed.
        let holds = || {
            let reach = (vehicle.trailers.reach() + 2.0).powi(2);
            let is_near = |step: &&Step| {
                discovered.iter().any(|wall| (wall - step.state.place()).norm_squared() < reach)
            };
            reuses && trajectory.arrives && ahead.iter().filter(is_near).all(|step| is_clear(&step.state))
        };
        if ahead.is_empty() || !discovered.is_empty() && !holds() {
            let query = Query {
                vehicle,
                start: state,
                goal: instance.goal,
                tolerance: TOLERANCE,
                stops_there: false,
                is_clear: &is_clear,
                stays_clear: &is_clear,
                previous: if reuses { ahead } else { &[] },
                step: STEP,
                budget: call_budget.min(BUDGET - drive.work),
            };
            let found = match planner {
                Planner::GuidedTree | Planner::PapersTuning | Planner::SmallCmax => {
                    guided.plan(&query, &known, |wall| wall, tuning)
                }
                Planner::Gust => gust.plan(&query, &known, tuning, &mut random),
                Planner::Rrt => rrt(&query, world.size(), &mut random),
            };
            // A call that finds no way to search still counts, so that a hopeless drive ends.
            (drive.work, trajectory, next) =
                (drive.work + found.work.max(if found.steps.is_empty() { call_budget } else { 0 }), found, 0);
        }
        drive.planning_s += began.elapsed().as_secs_f64();
        if let Some(step) = trajectory.steps.get(next) {
            (drive.last, next) = (step.state, next + 1);
            drive.distance += (step.state.place() - state.place()).norm();
            drive.poses.push(step.state.pose);
        } else if !state.velocity.is_zero() {
            break;
        }
    }
    drive
}
