//! `sidestep replay`: the tracker and the mapper on a recorded log.

mod outputs;

use anyhow::{Context, Result};
use outputs::Outputs;
use serde_json::json;
use sidestep_core::Config;
use sidestep_core::files::check_outputs;
use sidestep_logs::{Log, Summary, Wanted, find_sources, play};
use sidestep_output::{Output, progress_bar, rounded, tell, warn};
use sidestep_perception::Lidars;
use sidestep_perception::parts::{Calibration, Heights};
use std::path::PathBuf;

/// Track people and build a map from a recorded log.
#[derive(clap::Args)]
pub struct Arguments {
    /// A rosbag2 folder, an .mcap or .db3 file, a ROS 1 bag, or a CARMEN log.
    log: PathBuf,
    /// Write the confirmed tracks of each scan.
    #[arg(long, value_name = "FILE.csv")]
    tracks: Option<PathBuf>,
    /// Write every track that a planner would mind, with its probability.
    #[arg(long, value_name = "FILE.csv")]
    all_tracks: Option<PathBuf>,
    /// Write a map_server map; its image goes beside it.
    #[arg(long, value_name = "FILE.yaml")]
    map: Option<PathBuf>,
    /// Write what the clouds have marked by the end, as x, y and z.
    #[arg(long, value_name = "FILE.csv")]
    marks: Option<PathBuf>,
    /// Write an animation.
    #[arg(long, value_name = "FILE.gif")]
    out: Option<PathBuf>,
    /// The lidar's topic, if the log has several. It may be a 3D lidar's.
    #[arg(long, value_name = "TOPIC")]
    scan: Option<String>,
    /// The topics of depth cameras or 3D lidars, to be played beside it.
    #[arg(long, value_name = "TOPIC", value_delimiter = ',')]
    cloud: Vec<String>,
    /// The tf or Odometry topic of the lidar's robot, if the log has several.
    #[arg(long, value_name = "TOPIC")]
    poses: Option<String>,
    /// A parameter file, for the robot's outline and height, and the `scan` keys.
    #[arg(long, value_name = "FILE")]
    params: Option<PathBuf>,
}

pub fn run(arguments: &Arguments, output: Output) -> Result<()> {
    let name = || arguments.log.display().to_string();
    let mut config = arguments.params.as_deref().map_or_else(|| Ok(Config::default()), Config::from_file)?;
    let log = Log::open(&arguments.log).with_context(name)?;
    let inputs: Vec<_> = log.files().chain(arguments.params.as_deref()).collect();
    check_outputs(&Outputs::paths(arguments), &inputs)?;
    log.warnings.iter().for_each(warn);
    let wanted = Wanted {
        scans: arguments.scan.as_deref(),
        clouds: &arguments.cloud,
        poses: arguments.poses.as_deref(),
    };
    let sources = find_sources(&log, wanted).with_context(name)?;
    let mut outputs = Outputs::create(arguments)?;
    sources.notes.iter().for_each(|note| tell(format_args!("note: {note}")));

    keep_only_lidar(&mut config, &sources.scan_topic);
    config.topics.scans.retain(|topic| !sources.cloud_topics.contains(topic));
    (config.heights.clouds, config.heights.ranges) = (sources.cloud_topics.clone(), Vec::new());
    let heights = (!sources.cloud_topics.is_empty()).then(|| Heights::new(&config));
    let (progress, mut calibration) = (progress_bar(log.bytes), None);
    let summary =
        play(&log, &sources, Lidars::new(&config), heights, &progress, &mut |_| {}, &mut |tracked| {
            calibration = Some(tracked.observation.calibration);
            outputs.add(tracked.index, tracked.scan.stamp, tracked.observation, tracked.marks)
        });
    progress.finish_and_clear();
    let Summary { used, marks, warnings } = summary.with_context(name)?;
    warnings.iter().for_each(warn);
    let known = |is_known: fn(&Calibration) -> bool| calibration.filter(is_known).map(|known| known.timing);
    Ok(output.rows(&[json!({
        "topic": sources.scan_topic,
        "frame": sources.frames.odom,
        "scans": used,
        "tracks": outputs.finish(&marks)?,
        "time_offset_s": known(|it| it.knows_offset).map(|timing| rounded(timing.offset)),
        "beam_order": known(|it| it.knows_order).map(|timing| timing.order.name()),
    })])?)
}

/// The log's lidar is the one of `topics.scans` that its topic ends in, or else the first.
fn keep_only_lidar(config: &mut Config, topic: &str) {
    let index = config.topics.scans.iter().position(|own| topic.ends_with(own.as_str())).unwrap_or(0);
    config.pinned_timings = config.pinned_timings.get(index).copied().into_iter().collect();
    config.topics.scans = vec![topic.to_owned()];
}
