//! Has the last word on each command.

use super::RawScan;
use super::tracker::LidarCalibration;
use sidestep_core::{Config, LidarTiming, Velocity};
use sidestep_perception::FrameTree;
use sidestep_planning::{Guard, Input};

/// A frame that has come in so many scans is a lidar, and must keep coming. A stray message is none.
const ESTABLISHED_SCANS: u32 = 10;

#[derive(Debug)]
pub struct Inputs {
    pub scans: Vec<RawScan>,
    /// The tracker's. Until they come, scans are timed as they state.
    pub calibrations: Option<Vec<LidarCalibration>>,
    /// The stamp of the newest odometry.
    pub odometry: Option<f64>,
    /// The local planner's, with its stamp.
    pub command: Option<(f64, Velocity)>,
    /// The index of each node that showed life, and when, on the steady clock.
    pub pulses: Vec<(usize, f64)>,
    /// Whether anyone listens to the commands.
    pub is_heard_by_base: bool,
}

#[derive(Debug)]
pub struct Outputs {
    /// For the base.
    pub command: Option<Velocity>,
    /// Whether the robot is held for want of an input, when that has changed.
    pub is_held: Option<bool>,
    /// Each stamped input of this update, for telling the user what is missing.
    pub arrivals: Vec<Arrival>,
}

#[derive(Debug)]
pub struct Arrival {
    pub input: Input,
    pub stamp: f64,
    /// Why the message was of no use.
    pub flaw: Option<String>,
}

/// One lidar. Several may share a topic.
#[derive(Debug)]
struct Source {
    topic: usize,
    frame: String,
    stamp: f64,
    scans: u32,
}

#[derive(Debug)]
pub struct Stage {
    sources: Vec<Source>,
    calibrations: Vec<LidarCalibration>,
    base_frame: String,
    guard: Guard,
    was_held: Option<bool>,
}

impl Stage {
    /// It expects the pulses of so many `nodes`.
    pub fn new(config: &Config, nodes: usize) -> Self {
        Self {
            sources: Vec::new(),
            calibrations: Vec::new(),
            base_frame: config.frames.base.clone(),
            guard: Guard::new(config, nodes),
            was_held: None,
        }
    }

    /// `now` is on the clock of the stamps, and `steady` on one that never jumps or stands.
    pub fn update(&mut self, inputs: Inputs, tree: &FrameTree, now: f64, steady: f64) -> Outputs {
        let Inputs { scans, calibrations, odometry, command, pulses, is_heard_by_base } = inputs;
        if let Some(calibrations) = calibrations {
            self.calibrations = calibrations;
        }
        self.guard.reckon(now);
        let arrival = |raw: &RawScan| {
            let flaw = self.take_scan(raw, tree).err();
            Arrival { input: Input::Scan(raw.lidar), stamp: raw.scan.stamp, flaw }
        };
        let mut arrivals: Vec<_> = scans.iter().map(arrival).collect();
        if let Some(stamp) = odometry {
            self.guard.heard(Input::Odometry, stamp);
            arrivals.push(Arrival { input: Input::Odometry, stamp, flaw: None });
        }
        if let Some((stamp, velocity)) = command {
            self.guard.set_command(stamp, velocity);
            arrivals.push(Arrival { input: Input::Command, stamp, flaw: None });
        }
        for (node, time) in pulses {
            self.guard.heard(Input::Node(node), time);
        }
        self.guard.set_heard_by_base(is_heard_by_base);

        let command = self.guard.update(now, steady);
        let is_held = self.guard.stale_inputs(now, steady).next().is_some();
        let has_changed = self.was_held.replace(is_held) != Some(is_held);
        Outputs { command, is_held: has_changed.then_some(is_held), arrivals }
    }

    /// For asking what it misses.
    pub fn guard(&self) -> &Guard {
        &self.guard
    }

    fn take_scan(
        &mut self,
        RawScan { lidar, frame, scan }: &RawScan,
        tree: &FrameTree,
    ) -> Result<(), String> {
        let mount = tree.lookup(&self.base_frame, frame, None).map_err(|cause| cause.to_string())?;
        scan.check().map_err(|cause| cause.to_string())?;
        let frame = frame.trim_start_matches('/');
        let calibration = self.calibrations.iter().find(|known| known.frame == frame);
        let timing =
            calibration.map_or_else(|| LidarTiming::stated_by(scan), |known| known.calibration.timing);
        let source = self.note_source(*lidar, frame, scan.stamp);
        self.guard.set_timed_scan(source, scan, &mount, timing);

        // A topic is as fresh as the stalest of its lidars.
        let others =
            self.sources.iter().filter(|other| other.topic == *lidar && other.scans >= ESTABLISHED_SCANS);
        let stalest = others.min_by(|a, b| a.stamp.total_cmp(&b.stamp));
        self.guard.heard(Input::Scan(*lidar), stalest.map_or(scan.stamp, |source| source.stamp));
        match stalest.filter(|source| scan.stamp - source.stamp > Input::Scan(*lidar).timeout() / 2.0) {
            Some(source) => Err(format!("its lidar `{}` has fallen silent", source.frame)),
            None => Ok(()),
        }
    }

    /// Returns the lidar's index. There are no more of them than frames in tf.
    fn note_source(&mut self, topic: usize, frame: &str, stamp: f64) -> usize {
        let known = self.sources.iter().position(|source| source.topic == topic && source.frame == frame);
        let index = known.unwrap_or_else(|| {
            self.sources.push(Source { topic, frame: frame.to_owned(), stamp, scans: 0 });
            self.sources.len() - 1
        });
        let source = &mut self.sources[index];
        (source.stamp, source.scans) = (stamp, source.scans.saturating_add(1));
        index
    }
}
