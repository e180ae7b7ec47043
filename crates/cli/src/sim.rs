use crate::parameter_file::{self, Namespace};
use anyhow::Result;
use serde_json::json;
use sidestep_core::files::check_outputs;
use sidestep_output::{Output, rounded, warn};
use sidestep_sim::parts::{EpisodeOptions, Played, play};
use std::path::PathBuf;

/// Drive through a scenario or a map in lock step, without ROS.
#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("world").args(["scenario", "map"]).required(true)))]
pub struct Arguments {
    #[command(flatten)]
    episode: EpisodeOptions,
    /// A parameter file [default: the robot of config/differential.yaml].
    #[arg(long, value_name = "FILE")]
    params: Option<PathBuf>,
    #[command(flatten)]
    namespace: Namespace,
}

pub fn run(arguments: &Arguments, output: Output) -> Result<()> {
    check_outputs(&arguments.episode.outputs(), arguments.params.as_slice())?;
    let config = match &arguments.params {
        Some(path) => parameter_file::read(path, &arguments.namespace)?.config,
        None => (&sidestep_sim::example_config()).into(),
    };
    let episode = arguments.episode.episode(&config.simulator)?;
    episode.warnings.iter().for_each(warn);
    let mut recording = arguments.episode.recording(&episode)?;
    let Played { report, manners, rest } = play(&episode, &config, arguments.episode.seed, &mut recording);
    recording.finish()?;

    let mut row = json!({
        "outcome": report.outcome.to_string(),
        "time_s": rounded(report.time),
        "distance_m": rounded(report.distance),
        "clearance_m": rounded(report.clearance),
        "rest_distance_m": rest.map(|offset| rounded(offset.translation.vector.norm())),
        "rest_angle_rad": rest.map(|offset| rounded(offset.rotation.angle().abs())),
    });
    for (name, value) in manners.named() {
        row[name] = rounded(value).into();
    }
    Ok(output.rows(&[row])?)
}
