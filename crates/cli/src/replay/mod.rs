//! `sidestep replay`: the tracker and the mapper on a recorded log.

mod outputs;
mod survey;

use crate::logs::{Link, Log, Message};
use anyhow::{Context, Result, anyhow};
use outputs::Outputs;
use serde_json::json;
use sidestep_core::{Config, Scan};
use sidestep_output::{Output, progress_bar};
use sidestep_perception::{FrameTree, ScanQueue, Tracker};
use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::path::PathBuf;
use survey::Sources;

/// Track people and build a map from a recorded log.
#[derive(clap::Args)]
pub struct Arguments {
    /// A rosbag2 folder, an .mcap or .db3 file, a ROS 1 bag, or a CARMEN log.
    log: PathBuf,
    /// Write the confirmed tracks of each scan.
    #[arg(long, value_name = "FILE.csv")]
    tracks: Option<PathBuf>,
    /// Write a map_server map; its image goes beside it.
    #[arg(long, value_name = "FILE.yaml")]
    map: Option<PathBuf>,
    /// Write an animation.
    #[arg(long, value_name = "FILE.gif")]
    out: Option<PathBuf>,
    /// The lidar's topic, if the log has several.
    #[arg(long, value_name = "TOPIC")]
    scan: Option<String>,
    /// A parameter file, for the robot's outline and the `scan` keys.
    #[arg(long, value_name = "FILE")]
    params: Option<PathBuf>,
}

pub fn run(arguments: &Arguments, output: Output) -> Result<()> {
    let name = || arguments.log.display().to_string();
    let config = arguments.params.as_deref().map_or_else(|| Ok(Config::default()), Config::from_file)?;
    let log = Log::open(&arguments.log).with_context(name)?;
    let sources = survey::find_sources(&log, arguments.scan.as_deref()).with_context(name)?;
    let mut replay = Replay::new(&config, &sources, Outputs::create(arguments)?);
    match (&sources.assumed, &sources.odometry_topic) {
        (Some(link), Some(_)) => {
            eprintln!("note: tf has no mount for `{}`; taking it to sit at `{}`", link.child, link.parent)
        }
        (Some(link), None) => {
            eprintln!("note: the log has no poses for `{}`; taking it for a fixed scanner", link.child)
        }
        (None, _) => {}
    }

    let (progress, mut failure) = (progress_bar(log.bytes), None);
    let faults = log.read(&progress, &mut |topic, message| {
        failure = replay.take(topic, message).err();
        if failure.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    progress.finish_and_clear();
    failure.map_or(Ok(()), Err)?;
    faults.iter().for_each(|fault| eprintln!("warning: {fault:#}; using what came before"));

    let Replay { read, used, outputs, last_refusal, .. } = replay;
    let cause = last_refusal.unwrap_or_else(|| "tf does not cover their times".to_owned());
    if used == 0 {
        return Err(anyhow!("none of its {read} scans could be used: {cause}").context(name()));
    } else if used < read {
        eprintln!("warning: {} of {read} scans were skipped: {cause}", read - used);
    }
    let tracks = outputs.finish()?;
    Ok(output.rows(&[
        json!({"topic": sources.scan_topic, "frame": sources.frames.odom, "scans": used, "tracks": tracks}),
    ])?)
}

struct Replay<'a> {
    sources: &'a Sources,
    tree: FrameTree,
    queue: ScanQueue,
    /// The stamps and indices of the scans that may still be in the queue.
    waiting: VecDeque<(f64, usize)>,
    tracker: Tracker,
    outputs: Outputs,
    read: usize,
    used: usize,
    last_refusal: Option<String>,
}

impl<'a> Replay<'a> {
    fn new(config: &Config, sources: &'a Sources, outputs: Outputs) -> Self {
        let (tree, tracker) = (FrameTree::new(sources.frames.clone()), Tracker::new(config));
        let mut replay = Self {
            sources,
            tree,
            queue: ScanQueue::default(),
            waiting: VecDeque::new(),
            tracker,
            outputs,
            read: 0,
            used: 0,
            last_refusal: None,
        };
        sources.assumed.iter().for_each(|link| replay.add_link(link));
        replay
    }

    fn take(&mut self, topic: &str, message: Message) -> Result<()> {
        match message {
            Message::Scan(lidar, scan) if topic == self.sources.scan_topic => self.add_scan(lidar, scan),
            Message::Tf(links) if self.sources.uses_tf => links.iter().for_each(|link| self.add_link(link)),
            Message::Odometry(link) if self.sources.odometry_topic.as_deref() == Some(topic) => {
                self.add_link(&link)
            }
            _ => return Ok(()),
        }
        while let Some((scan, placement)) = self.queue.pop(&self.tree) {
            let mut waiting = std::iter::from_fn(|| self.waiting.pop_front());
            let index = waiting.find(|(stamp, _)| *stamp == scan.stamp).map_or(self.read, |(_, index)| index);
            match self.tracker.update(&scan, &placement) {
                Ok((tracks, rest)) => {
                    self.used += 1;
                    self.outputs.add(index, scan.stamp, &placement, &tracks, &rest)?;
                }
                Err(cause) => self.last_refusal = Some(cause.to_string()),
            }
        }
        Ok(())
    }

    fn add_link(&mut self, link: &Link) {
        if let Err(cause) = self.tree.insert(&link.parent, &link.child, link.stamp, &link.pose) {
            self.last_refusal = Some(cause.to_string());
        }
    }

    fn add_scan(&mut self, lidar: String, scan: Scan) {
        self.waiting.push_back((scan.stamp, self.read));
        self.waiting.drain(..self.waiting.len().saturating_sub(ScanQueue::CAPACITY));
        self.read += 1;
        if let Err(cause) = self.queue.push(lidar, scan, &self.tree) {
            self.last_refusal = Some(cause.to_string());
        }
    }
}
