use crate::parameter_file::{self, Namespace};
use anyhow::{Context, Result};
use serde_json::json;
use sidestep_core::files::{OutputFile, check_outputs};
use sidestep_logs::flight::{Event, Memory};
use sidestep_output::{Output, rounded, warn};
use sidestep_sim::parts::{EpisodeOptions, Played, play_recorded};
use std::io::Write;
use std::path::PathBuf;

/// Of a longer run only the end is recorded. This is about half an hour.
const MAX_RECORDED_BYTES: usize = 256 << 20;
/// The stamp of the moment at which the goal is given, s. The world begins before that.
const CLOCK_SHIFT: f64 = 100.0;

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
    /// Write a flight recording of the run, for `sidestep explain`.
    #[arg(long, value_name = "FILE.mcap")]
    record: Option<PathBuf>,
}

pub fn run(arguments: &Arguments, output: Output) -> Result<()> {
    let record = Vec::from_iter(arguments.record.as_deref().map(|path| ("--record", path)));
    check_outputs(&[&arguments.episode.outputs()[..], &record].concat(), arguments.params.as_slice())?;
    let config = match &arguments.params {
        Some(path) => parameter_file::read(path, &arguments.namespace)?.config,
        None => (&sidestep_sim::example_config()).into(),
    };
    let episode = arguments.episode.episode(&config.simulator, &record)?;
    episode.warnings.iter().for_each(warn);
    config.local_planner.unheeded_comfort().into_iter().for_each(warn);
    let mut recording = arguments.episode.recording(&episode)?;
    let file = arguments
        .record
        .as_deref()
        .map(|path| OutputFile::create_as(path, "a recording", "mcap"))
        .transpose()?;
    let mut memory = Memory::new(&config.guard, f64::INFINITY, MAX_RECORDED_BYTES, CLOCK_SHIFT);
    let mut remember = |time, event: &Event| memory.add(time, event).unwrap_or_else(warn);
    let on_event = file.is_some().then_some(&mut remember as _);
    let Played { report, manners, rest } =
        play_recorded(&episode, &config, arguments.episode.seed, &mut recording, on_event);
    recording.finish()?;
    if let Some(mut file) = file {
        let bytes = memory.to_file(&format!("a simulation, with the outcome: {}", report.outcome), 0.0)?;
        file.write_all(&bytes).with_context(|| file.path().display().to_string())?;
        file.finish()?;
    }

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
