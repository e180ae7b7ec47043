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
use sidestep_output::{progress_bar, rounded};
use std::time::Instant;
use world::{GOAL, MOVEMENT_MODES, SPEED_MODES, START, SetUp, World};

/// Seconds between actions, and the most actions.
const TICK: f64 = 0.2;
const MOST_TICKS: u32 = 5000;
/// m/s
const SPEED: f64 = 1.0;
/// The goal's radius, m.
const ARRIVED: f64 = 0.7;

#[derive(Clone, Copy)]
enum Planner {
    /// With tracks or without.
    Problp(bool),
    StraightLine,
    RiskMpc,
}

const PLANNERS: [(&str, Planner); 4] = [
    ("problp", Planner::Problp(true)),
    ("straight_line", Planner::StraightLine),
    ("risk_mpc", Planner::RiskMpc),
    ("problp_as_published", Planner::Problp(false)),
];

#[derive(Default)]
struct Trial {
    arrived: bool,
    collisions: usize,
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
        let trials = seeds.iter().map(|&seed| trial(planner, set_up, seed)).inspect(|_| progress.inc(1));
        let trials = trials.collect::<Vec<_>>();
        let arrived = || trials.iter().filter(|trial| trial.arrived);
        json!({
            "planner": name,
            "map": set_up.map + 1,
            "speed_mode": speed_mode,
            "movement_mode": movement_mode,
            "success_rate": rounded(arrived().count() as f64 / trials.len() as f64),
            "collisions": rounded(mean(trials.iter().map(|trial| trial.collisions as f64))),
            "path_length": rounded(mean(arrived().map(|trial| trial.length))),
            "planning_ms": rounded(mean(trials.iter().map(|trial| trial.planning_s * 1e3 / f64::from(trial.ticks)))),
        })
    });
    Ok(rows.collect())
}

/// A step into a wall is a collision, and is not taken. Each set-up has obstacles of its own.
fn trial(planner: Planner, set_up: SetUp, seed: u64) -> Trial {
    let own = set_up.map as u64 * 1000
        + (set_up.speeds[0] * 10.0 + set_up.speeds[1] * 100.0) as u64 * 2
        + u64::from(set_up.shuttles);
    let (mut world, guide) =
        (World::new(set_up, seed.wrapping_mul(10_000).wrapping_add(own)), Guide::new(seed));
    let mut driver: Box<dyn Driver> = match planner {
        Planner::Problp(uses_tracks) => Box::new(ProblpDriver::new(guide, uses_tracks, seed)),
        Planner::StraightLine => Box::new(StraightLine(guide)),
        Planner::RiskMpc => Box::new(RiskMpc::new(guide, seed)),
    };
    let (mut trial, mut robot, mut was_at_wall) = (Trial::default(), START, false);
    while !trial.arrived && trial.ticks < MOST_TICKS {
        let (scan, began) = (world.scan(robot), Instant::now());
        let step = driver.act(f64::from(trial.ticks) * TICK, robot, &scan).cap_magnitude(SPEED) * TICK;
        trial.planning_s += began.elapsed().as_secs_f64();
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
