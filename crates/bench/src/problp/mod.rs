//! The ProbLP paper's 48 set-ups. As there, the robot is a point that knows where it is, and its sensor
//! tells moving obstacles from still ones.

mod drivers;
mod flow;
mod guide;
mod world;

use super::{Arguments, mean};
use anyhow::Result;
use drivers::{Driver, ProblpDriver, RiskMpc, StraightLine};
use guide::Guide;
use rayon::prelude::*;
use serde_json::{Value, json};
use sidestep_core::Vector;
use sidestep_output::{progress_bar, rounded};
use std::time::Instant;
use world::{GOAL, MOVEMENT_MODES, SPEED_MODES, START, SetUp, World};

/// Seconds between actions, and the most actions.
const TICK: f64 = 0.2;
const MOST_TICKS: u32 = 5000;
/// The authors' program acts and counts collisions once in so many ticks.
const PAPERS_TICKS: u32 = 5;
/// m/s
const SPEED: f64 = 1.0;
/// The goal's radius, m.
const ARRIVED: f64 = 0.7;

/// Experiments on why ProbLP drives farther here than in its paper.
#[derive(clap::Args)]
#[command(next_help_heading = "For `problp`")]
#[group(id = "problp")]
pub struct Options {
    /// The number of moving obstacles; by default, the paper's.
    #[arg(long, value_name = "N", default_value_t = 20)]
    movers: u8,
    /// How far the paper's predictor lets an obstacle reach, in per cent of what its authors' program has.
    #[arg(long, value_name = "PERCENT", default_value_t = 100, value_parser = clap::value_parser!(u8).range(1..))]
    reach: u8,
}

#[derive(Clone, Copy)]
enum Planner {
    /// With tracks or without.
    Problp(bool),
    /// With a margin or without.
    StraightLine(bool),
    /// Set up for this world, or with its defaults.
    RiskMpc(bool),
}

const PLANNERS: [(&str, Planner); 6] = [
    ("problp", Planner::Problp(true)),
    ("straight_line", Planner::StraightLine(true)),
    ("risk_mpc", Planner::RiskMpc(true)),
    ("problp_as_published", Planner::Problp(false)),
    ("straight_line_as_published", Planner::StraightLine(false)),
    ("risk_mpc_with_defaults", Planner::RiskMpc(false)),
];

#[derive(Default)]
struct Trial {
    arrived: bool,
    collisions: usize,
    /// As the authors' program counts: steps that end in an obstacle as it was scanned, but for those in a row.
    papers_collisions: usize,
    actions: u32,
    length: f64,
    ticks: u32,
    planning_s: f64,
}

pub fn run(arguments: &Arguments) -> Result<Vec<Value>> {
    let (seeds, planners) = (arguments.seeds(100), arguments.planners(&PLANNERS, 3)?);
    let mut cases = Vec::new();
    for (_, map) in arguments.rows(&[("1", 0), ("2", 1), ("3", 2), ("4", 3), ("5", 4), ("6", 5)])? {
        for ((speed_mode, speeds), (movement_mode, shuttles)) in
            SPEED_MODES.into_iter().flat_map(|speed| MOVEMENT_MODES.map(|movement| (speed, movement)))
        {
            cases.extend(
                planners
                    .iter()
                    .map(|&planner| (planner, SetUp { map, speeds, shuttles }, speed_mode, movement_mode)),
            );
        }
    }
    let progress = progress_bar((cases.len() * seeds.len()) as u64);
    let rows = cases.par_iter().with_max_len(1).map(|&((name, planner), set_up, speed_mode, movement_mode)| {
        let trials = seeds.iter().map(|&seed| trial(planner, set_up, &arguments.problp, seed)).inspect(|_| progress.inc(1));
        let trials = trials.collect::<Vec<_>>();
        let arrived = || trials.iter().filter(|trial| trial.arrived);
        json!({
            "planner": name,
            "map": set_up.map + 1,
            "speed_mode": speed_mode,
            "movement_mode": movement_mode,
            "success_rate": rounded(arrived().count() as f64 / trials.len() as f64),
            "collisions": rounded(mean(trials.iter().map(|trial| trial.collisions as f64))),
            "collisions_by_papers_count": is_published(planner).then(|| rounded(mean(arrived().map(|trial| trial.papers_collisions as f64)))),
            "path_length": rounded(mean(arrived().map(|trial| trial.length))),
            "planning_ms": rounded(mean(trials.iter().map(|trial| trial.planning_s * 1e3 / f64::from(trial.actions)))),
        })
    });
    Ok(rows.collect())
}

fn is_published(planner: Planner) -> bool {
    matches!(planner, Planner::Problp(false) | Planner::StraightLine(false))
}

/// A step into a wall is a collision, and is not taken. Each set-up has obstacles of its own.
fn trial(planner: Planner, set_up: SetUp, options: &Options, seed: u64) -> Trial {
    let own = set_up.map as u64 * 1000
        + (set_up.speeds[0] * 10.0 + set_up.speeds[1] * 100.0) as u64 * 2
        + u64::from(set_up.shuttles);
    let (mut world, guide) = (
        World::new(set_up, options.movers.into(), seed.wrapping_mul(10_000).wrapping_add(own)),
        Guide::new(seed),
    );
    let mut driver: Box<dyn Driver> = match planner {
        Planner::Problp(uses_tracks) => {
            Box::new(ProblpDriver::new(guide, uses_tracks, f64::from(options.reach) / 100.0, seed))
        }
        Planner::StraightLine(true) => Box::new(StraightLine(guide)),
        Planner::StraightLine(false) => Box::new(StraightLine(guide.without_margin())),
        Planner::RiskMpc(is_set_up) => Box::new(RiskMpc::new(guide, is_set_up, seed)),
    };
    let (mut trial, mut robot, mut was_at_wall) = (Trial::default(), START, false);
    let (ticks, mut velocity, mut was_in_mover) =
        (if is_published(planner) { PAPERS_TICKS } else { 1 }, Vector::zeros(), false);
    while !trial.arrived && trial.ticks < MOST_TICKS {
        if trial.ticks.is_multiple_of(ticks) {
            let (scan, began, period) = (world.scan(robot), Instant::now(), f64::from(ticks) * TICK);
            velocity = driver.act(f64::from(trial.ticks) * TICK, period, robot, &scan).cap_magnitude(SPEED);
            (trial.planning_s, trial.actions) =
                (trial.planning_s + began.elapsed().as_secs_f64(), trial.actions + 1);
            let is_in_mover = world.is_mover(robot + velocity * period);
            trial.papers_collisions +=
                usize::from(!std::mem::replace(&mut was_in_mover, is_in_mover) && is_in_mover);
        }
        let step = velocity * TICK;
        let is_at_wall = world.is_wall(robot + step);
        if !is_at_wall {
            (robot, trial.length) = (robot + step, trial.length + step.norm());
        }
        trial.collisions += world.advance(TICK, robot) + usize::from(is_at_wall && !was_at_wall);
        (trial.ticks, trial.arrived, was_at_wall) =
            (trial.ticks + 1, (robot - GOAL).norm() < ARRIVED, is_at_wall);
    }
    trial
}
