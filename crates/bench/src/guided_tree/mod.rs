//! The guided tree paper's experiments. As there, the robot's state and its sensor are exact.

mod baselines;
mod execution;
mod instance;
mod worlds;

use super::{Arguments, mean, quantile};
use anyhow::{Context, Result};
use execution::{Conditions, Drive, Planner, execute};
use instance::{Instance, snake};
use rayon::prelude::*;
use serde_json::{Value, json};
use sidestep_core::Occupancy;
use sidestep_output::{progress_bar, rounded, warn};
use sidestep_sim::PlanPicture;
use worlds::Kind;

const PLANNERS: [(&str, Planner); 5] = [
    ("guided_tree", Planner::GuidedTree),
    ("gust", Planner::Gust),
    ("rrt", Planner::Rrt),
    ("guided_tree_as_published", Planner::PapersTuning),
    ("guided_tree_small_cmax", Planner::SmallCmax),
];

/// The paper's studies.
#[derive(clap::Args)]
#[command(next_help_heading = "For `guided-tree`")]
#[group(id = "guided_tree")]
pub struct Options {
    /// The trailers that the snake pulls.
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u8).range(0..=10))]
    links: u8,
    /// The sensor's range in metres.
    #[arg(long, value_name = "M", default_value_t = 50, value_parser = clap::value_parser!(u16).range(3..=1000))]
    sensor_range: u16,
    /// Do not give the planners their previous solution.
    #[arg(long)]
    no_reuse: bool,
    /// One level of difficulty; offices and floor plans have three [default: each in turn].
    #[arg(long, value_name = "1..6", value_parser = clap::value_parser!(u8).range(1..=6))]
    level: Option<u8>,
}

pub fn run(arguments: &Arguments) -> Result<Vec<Value>> {
    let (options, seeds) = (&arguments.guided_tree, arguments.seeds(30));
    let (planners, mut kinds) = (arguments.planners(&PLANNERS, 3)?, arguments.rows(&Kind::ALL)?);
    if arguments.only.is_empty() && !arguments.data.join("maps").is_dir() {
        warn(format_args!("{} holds no maps, so floor_plan is left out", arguments.data.display()));
        kinds.retain(|(_, kind)| *kind != Kind::FloorPlan);
    }
    let vehicle = snake(options.links.into());
    let conditions = Conditions {
        vehicle: &vehicle,
        sensor_range: Some(options.sensor_range.into()),
        reuses: !options.no_reuse,
    };
    let progress = progress_bar((kinds.len() * seeds.len()) as u64);
    let trial = |(name, kind): (&str, Kind), index: usize| -> Result<Option<Vec<Drive>>> {
        let level =
            options.level.map_or(index % kind.levels(), |level| usize::from(level).min(kind.levels()) - 1);
        let (seed, world) = (seeds[index], kind.draw(level, seeds[index], &arguments.data)?);
        let instance = Instance::new(world, &vehicle, seed).context("a world has no room for the snake")?;
        let drives: Vec<_> =
            planners.iter().map(|&(_, planner)| execute(&instance, planner, conditions, seed)).collect();
        for ((planner, _), drive) in planners.iter().zip(&drives) {
            draw(arguments, &format!("{name}-{index}-{planner}"), &instance, conditions, drive)?;
        }
        let on_known_map = |planner| {
            execute(&instance, planner, Conditions { sensor_range: None, reuses: true, ..conditions }, !seed)
        };
        let is_solvable = drives.iter().any(|drive| drive.arrived)
            || [Planner::GuidedTree, Planner::Gust].into_iter().any(|planner| on_known_map(planner).arrived);
        progress.inc(1);
        Ok(is_solvable.then_some(drives))
    };
    let mut rows = Vec::new();
    for &kind in &kinds {
        let trials = (0..seeds.len()).into_par_iter().with_max_len(1).map(|index| trial(kind, index));
        let solvable: Vec<_> = trials.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
        for (column, (planner, _)) in planners.iter().enumerate() {
            let drives = || solvable.iter().map(|drives| &drives[column]);
            let both_arrived = solvable.iter().filter(|drives| drives[0].arrived && drives[column].arrived);
            rows.push(json!({
                "planner": planner,
                "environment": kind.0,
                "instances": seeds.len(),
                "solvable": solvable.len(),
                "success_rate": rounded(drives().filter(|drive| drive.arrived).count() as f64 / solvable.len() as f64),
                "planning_s": rounded(trimmed_mean(drives().map(|drive| drive.planning_s))),
                "distance_m": rounded(trimmed_mean(drives().filter(|drive| drive.arrived).map(|drive| drive.distance))),
                "distance_over_first": rounded(quantile(
                    both_arrived.map(|drives| drives[column].distance / drives[0].distance).collect(), 0.5)),
            }));
        }
    }
    Ok(rows)
}

/// Without the lowest and the highest fifth, as in the paper.
fn trimmed_mean(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    let middle = &values[values.len() / 5..values.len() - values.len() / 5];
    mean(middle.iter().copied())
}

fn draw(
    arguments: &Arguments,
    name: &str,
    instance: &Instance,
    conditions: Conditions,
    drive: &Drive,
) -> Result<()> {
    let Some(folder) = &arguments.pictures else { return Ok(()) };
    std::fs::create_dir_all(folder).with_context(|| folder.display().to_string())?;
    let map = instance.world.walls.map(|wall| if wall { Occupancy::Occupied } else { Occupancy::Free });
    let vehicle = conditions.vehicle;
    let (body, last) = (vehicle.trailers.body().outline(), &drive.last);
    let trailers = vehicle.trailers.poses(&last.pose, &last.hitches);
    let picture = PlanPicture {
        map: Some(&map),
        polygons: &trailers.map(|pose| body.iter().map(|corner| pose * corner).collect()).collect::<Vec<_>>(),
        footprint: &vehicle.robot.footprint,
        ends: [instance.start.pose, instance.goal.into()],
        path: &drive.poses,
        spread: &[],
    };
    Ok(picture.save(&folder.join(format!("{name}.png")))?)
}
