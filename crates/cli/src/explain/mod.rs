//! `sidestep explain`: a flight recording in words and in a picture.

mod picture;
mod rerun;
mod timeline;

use crate::parameter_file::{self, Namespace};
use anyhow::{Context, Result};
use serde_json::json;
use sidestep_core::files::check_outputs;
use sidestep_logs::flight::Recording;
use sidestep_output::{Output, print, rounded, warn};
use std::path::PathBuf;

/// Tell what happened in a flight recording, and why.
#[derive(clap::Args)]
pub struct Arguments {
    /// Of the flight recorder, or of `sidestep sim --record`.
    #[arg(value_name = "FILE.mcap")]
    recording: PathBuf,
    /// Draw one moment as a .png, or all of it as a .gif.
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The moment of a .png, on the timeline's clock [default: the incident, or a simulation's end].
    #[arg(long, value_name = "SECONDS", requires = "out", allow_negative_numbers = true)]
    at: Option<f64>,
    /// Play the inputs to a stack with these parameters, and tell where its commands differ.
    #[arg(long, value_name = "FILE")]
    params: Option<PathBuf>,
    #[command(flatten)]
    namespace: Namespace,
}

/// One line of the timeline.
struct Entry {
    /// On the recording's clock.
    time: f64,
    kind: &'static str,
    words: String,
    /// Seconds, for what lasts.
    duration: Option<f64>,
}

pub fn run(arguments: &Arguments, output: Output) -> Result<()> {
    let inputs: Vec<_> = [&arguments.recording].into_iter().chain(&arguments.params).collect();
    check_outputs(&Vec::from_iter(arguments.out.as_deref().map(|path| ("--out", path))), &inputs)?;
    let params = arguments
        .params
        .as_deref()
        .map(|path| parameter_file::read(path, &arguments.namespace))
        .transpose()?;
    let recording =
        Recording::read(&arguments.recording).with_context(|| arguments.recording.display().to_string())?;
    if let Some(cause) = &recording.damage {
        warn(format_args!("only the start of the recording can be read: {cause:#}"));
    }
    let mut entries = timeline::of(&recording);
    let commands = params.map(|params| rerun::commands(&recording, params.config));
    if let Some(commands) = &commands {
        entries.extend(rerun::differences(&recording, commands));
    }
    if let Some(path) = &arguments.out {
        picture::draw(&recording, commands.as_deref(), path, arguments.at)?;
    }
    entries.sort_by(|a, b| a.time.total_cmp(&b.time));
    tell(&recording, &entries, output)
}

fn tell(recording: &Recording, entries: &[Entry], output: Output) -> Result<()> {
    if output.json {
        let row = |Entry { time, kind, words, duration }: &Entry| json!({"time_s": rounded(time - recording.zero), "kind": kind, "words": words, "duration_s": duration.map(rounded)});
        return Ok(output.rows(&entries.iter().map(row).collect::<Vec<_>>())?);
    }
    print(&format!("Recorded for {}\nTime 0 is the stamp {:.3}.\n\n", recording.cause, recording.zero))?;
    for Entry { time, words, duration, .. } in entries {
        let duration = duration.map(|seconds| format!(" [{seconds:.1} s]")).unwrap_or_default();
        print(&format!("{:7.1} s  {words}{duration}\n", time - recording.zero))?;
    }
    Ok(())
}
