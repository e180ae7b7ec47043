//! The experiments of Barriga's thesis. As there, the planners know exactly whatever is not hidden, and the
//! robot follows its path exactly.

mod worlds;

use super::{Arguments, mean};
use anyhow::Result;
use rayon::prelude::*;
use serde_json::{Value, json};
use sidestep_core::{Config, Replanner};
use sidestep_output::{progress_bar, rounded};
use sidestep_planning::parts::{Probe, Replanning, Work};
use worlds::{GOAL, Knowledge, Layout, ROBOT, SPEED, START, Upkeep, World};

/// Seconds in a tick.
const TICK: f64 = 0.05;
/// Seconds before a run has failed.
const CUTOFF: f64 = 300.0;

/// Experiments on why a finding of the thesis does or does not reproduce.
#[derive(clap::Args)]
#[command(next_help_heading = "For `replanning`")]
#[group(id = "replanning")]
pub struct Options {
    /// The checks and look-ups that a planner may spend in a tick; by default, as many as the thesis's DRRT did.
    #[arg(long, value_name = "N", default_value_t = 230, value_parser = clap::value_parser!(u16).range(10..))]
    work: u16,
    /// The size of repairs, in sides of the robot.
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u8).range(1..))]
    vicinity: u8,
    /// Check every edge again in every tick, also while nothing changes.
    #[arg(long)]
    recheck_all: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Extra {
    None,
    Advance,
    Retraction,
    Evolution,
    NoCostPenalty,
}

const PLANNERS: [(&str, (Replanner, Extra)); 11] = [
    ("multi_stage", (Replanner::MultiStage, Extra::None)),
    ("rrt_epn", (Replanner::RrtEpn, Extra::None)),
    ("drrt", (Replanner::Drrt, Extra::None)),
    ("drrt_advance", (Replanner::Drrt, Extra::Advance)),
    ("mp_rrt", (Replanner::MpRrt, Extra::None)),
    ("mp_rrt_advance", (Replanner::MpRrt, Extra::Advance)),
    ("errt", (Replanner::Errt, Extra::None)),
    ("errt_advance", (Replanner::Errt, Extra::Advance)),
    ("errt_without_penalty", (Replanner::Errt, Extra::NoCostPenalty)),
    ("drrt_retraction", (Replanner::Drrt, Extra::Retraction)),
    ("drrt_evolution", (Replanner::Drrt, Extra::Evolution)),
];

struct Run {
    arrived: bool,
    time: f64,
    length: f64,
    work: Work,
}

pub fn run(arguments: &Arguments) -> Result<Vec<Value>> {
    let both = |knowledge| [Layout::Offices, Layout::Yard].map(|layout| (layout, knowledge)).to_vec();
    let environments = arguments.rows(&[
        ("dynamic", both(Knowledge::Whole(30))),
        ("partly_known", both(Knowledge::Part)),
        ("unknown", vec![(Layout::Offices, Knowledge::None)]),
        ("obstacle_sweep", [10, 20, 40, 50].map(|count| (Layout::Offices, Knowledge::Whole(count))).to_vec()),
        ("narrow_passage", vec![(Layout::Passage, Knowledge::Whole(0))]),
    ])?;
    let (seeds, mut cases) = (arguments.seeds(100), Vec::new());
    for (environment, worlds) in environments {
        let is_usual = |&(replanner, extra): &(Replanner, Extra)| match environment {
            "narrow_passage" => replanner == Replanner::Drrt && extra != Extra::Advance,
            _ => matches!(extra, Extra::None | Extra::Advance),
        };
        let mut planners = arguments.planners(&PLANNERS, PLANNERS.len())?;
        planners.retain(|(_, planner)| !arguments.planner.is_empty() || is_usual(planner));
        cases.extend(
            worlds
                .into_iter()
                .flat_map(|world| planners.iter().map(move |&planner| (environment, world, planner))),
        );
    }
    let progress = progress_bar((cases.len() * seeds.len()) as u64);
    let rows =
        cases.par_iter().with_max_len(1).map(|&(environment, (layout, knowledge), (name, planner))| {
            let play = |upkeep: Upkeep| -> Vec<Run> {
                let run = |&seed: &u64| {
                    let mut world = World::new(layout, knowledge, seed);
                    world.upkeep = upkeep;
                    drive(world, planner, &arguments.replanning, seed)
                };
                seeds.par_iter().map(run).collect()
            };
            let upkeep = if arguments.replanning.recheck_all { Upkeep::Whole } else { Upkeep::CountedTests };
            let (runs, with_free_tests) = (play(upkeep), play(Upkeep::FreeTests));
            progress.inc(seeds.len() as u64);
            let when_free =
                |figure: fn(&Run) -> f64| mean(with_free_tests.iter().filter(|run| run.arrived).map(figure));
            let arrived = || runs.iter().filter(|run| run.arrived);
            let time = mean(arrived().map(|run| run.time));
            json!({
                "planner": name,
                "environment": environment,
                "map": format!("{layout:?}").to_lowercase(),
                "moving_obstacles": if let Knowledge::Whole(count) = knowledge { count } else { 0 },
                "success_rate": rounded(arrived().count() as f64 / runs.len() as f64),
                "collision_checks": mean(arrived().map(|run| run.work.checks as f64)).round(),
                "nearest_lookups": mean(arrived().map(|run| run.work.lookups as f64)).round(),
                "time_s": rounded(time),
                "time_deviation_s": rounded(mean(arrived().map(|run| (run.time - time).powi(2))).sqrt()),
                "length_m": rounded(mean(arrived().map(|run| run.length))),
                "checks_if_change_tests_free": when_free(|run| run.work.checks as f64).round(),
                "time_if_change_tests_free_s": rounded(when_free(|run| run.time)),
            })
        });
    Ok(rows.collect())
}

/// A planner that overdraws its budget misses as many ticks, and its robot waits for it.
fn drive(mut world: World, (replanner, extra): (Replanner, Extra), options: &Options, seed: u64) -> Run {
    let (budget, vicinity) = (usize::from(options.work), f64::from(options.vicinity) * ROBOT);
    let mut config = Config::default().replanning;
    (config.step, config.cost_penalty) = (f64::INFINITY, extra != Extra::NoCostPenalty);
    [config.advance, config.retraction, config.evolution] =
        [Extra::Advance, Extra::Retraction, Extra::Evolution].map(|own| own == extra);
    let mut planner = Replanning::new(replanner, config, GOAL, vicinity, !seed);
    let (mut run, mut robot, mut debt) =
        (Run { arrived: false, time: 0.0, length: 0.0, work: Work::default() }, START, 0);
    while !run.arrived && run.time < CUTOFF {
        world.advance(TICK, robot);
        run.time += TICK;
        if debt >= budget {
            debt -= budget;
            continue;
        }
        let mut probe = Probe::new(&world, budget - debt);
        planner.update(&mut probe, run.time, robot);
        run.work = Work {
            checks: run.work.checks + probe.work.checks,
            lookups: run.work.lookups + probe.work.lookups,
        };
        debt = (debt + probe.work.total()).saturating_sub(budget);
        world.forget_changes();
        let mut left = SPEED * TICK;
        for &corner in planner.way().iter().skip(1) {
            let step = (corner - robot).cap_magnitude(left);
            (robot, left) = (robot + step, (left - step.norm()).max(0.0));
        }
        run.length += SPEED * TICK - left;
        run.arrived = (robot - GOAL).norm() < ROBOT / 2.0;
    }
    run
}
