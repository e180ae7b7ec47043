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
use worlds::{GOAL, Knowledge, Layout, ROBOT, SPEED, START, World};

/// Seconds in a tick, and the checks and look-ups that each planner may spend in one. That is the rate at
/// which the thesis's DRRT worked.
const TICK: f64 = 0.05;
const BUDGET: usize = 230;
/// Seconds before a run has failed.
const CUTOFF: f64 = 300.0;
/// The size of repairs, in sides of the robot.
const VICINITY: f64 = 5.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Extra {
    None,
    Advance,
    Retraction,
    Evolution,
}

const PLANNERS: [(&str, (Replanner, Extra)); 10] = [
    ("multi_stage", (Replanner::MultiStage, Extra::None)),
    ("rrt_epn", (Replanner::RrtEpn, Extra::None)),
    ("drrt", (Replanner::Drrt, Extra::None)),
    ("drrt_advance", (Replanner::Drrt, Extra::Advance)),
    ("mp_rrt", (Replanner::MpRrt, Extra::None)),
    ("mp_rrt_advance", (Replanner::MpRrt, Extra::Advance)),
    ("errt", (Replanner::Errt, Extra::None)),
    ("errt_advance", (Replanner::Errt, Extra::Advance)),
    ("drrt_retraction", (Replanner::Drrt, Extra::Retraction)),
    ("drrt_evolution", (Replanner::Drrt, Extra::Evolution)),
];

struct Run {
    arrived: bool,
    time: f64,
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
            let runs =
                seeds.par_iter().map(|&seed| drive(World::new(layout, knowledge, seed), planner, seed));
            let runs: Vec<_> = runs.inspect(|_| progress.inc(1)).collect();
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
            })
        });
    Ok(rows.collect())
}

/// A planner that overdraws its budget misses as many ticks, and its robot waits for it.
fn drive(mut world: World, (replanner, extra): (Replanner, Extra), seed: u64) -> Run {
    let mut config = Config::default().replanning;
    config.step = f64::INFINITY;
    [config.advance, config.retraction, config.evolution] =
        [Extra::Advance, Extra::Retraction, Extra::Evolution].map(|own| own == extra);
    let mut planner = Replanning::new(replanner, config, GOAL, VICINITY * ROBOT, !seed);
    let (mut run, mut robot, mut debt) = (Run { arrived: false, time: 0.0, work: Work::default() }, START, 0);
    while !run.arrived && run.time < CUTOFF {
        world.advance(TICK, robot);
        run.time += TICK;
        if debt >= BUDGET {
            debt -= BUDGET;
            continue;
        }
        let mut probe = Probe::new(&world, BUDGET - debt);
        planner.update(&mut probe, run.time, robot);
        run.work = Work {
            checks: run.work.checks + probe.work.checks,
            lookups: run.work.lookups + probe.work.lookups,
        };
        debt = (debt + probe.work.total()).saturating_sub(BUDGET);
        world.forget_changes();
        let mut left = SPEED * TICK;
        for &corner in planner.way().iter().skip(1) {
            let step = (corner - robot).cap_magnitude(left);
            (robot, left) = (robot + step, (left - step.norm()).max(0.0));
        }
        run.arrived = (robot - GOAL).norm() < ROBOT / 2.0;
    }
    run
}
