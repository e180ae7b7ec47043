use anyhow::Result;
use serde_json::json;
use sidestep_core::Config;
use sidestep_output::{Output, rounded};
use sidestep_sim::{Animation, Scenario};
use std::path::PathBuf;

/// Drive through a scenario in lock step, without ROS.
#[derive(clap::Args)]
pub struct Arguments {
    /// A scenario file, or one of: crowd, corridor, office, posts, bay, parallel, swap, rough, maze.
    scenario: PathBuf,
    /// A parameter file [default: the robot of config/differential.yaml].
    #[arg(long, value_name = "FILE")]
    params: Option<PathBuf>,
    /// Decides where people start, the lidar's noise and the planner's samples.
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Write an animation.
    #[arg(long, value_name = "FILE.gif")]
    out: Option<PathBuf>,
}

pub fn run(arguments: &Arguments, output: Output) -> Result<()> {
    let config =
        arguments.params.as_deref().map_or_else(|| Ok(sidestep_sim::example_config()), Config::from_file)?;
    let scenario = Scenario::load(&arguments.scenario, arguments.seed)?;
    let mut animation =
        arguments.out.as_deref().map(|path| Animation::create(path, scenario.bounds())).transpose()?;
    let report = sidestep_sim::run(&scenario, &config, arguments.seed, |scene| {
        animation.iter_mut().for_each(|animation| animation.add(scene));
    });
    animation.map(Animation::finish).transpose()?;
    Ok(output.rows(&[json!({
        "outcome": report.outcome.to_string(),
        "time_s": rounded(report.time),
        "distance_m": rounded(report.distance),
        "clearance_m": rounded(report.clearance),
    })])?)
}
