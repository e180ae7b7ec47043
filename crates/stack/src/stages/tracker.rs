//! Holds scans until tf can place them, and splits each into tracks and still returns. Clouds and ranges become marks.

use super::odometry_jumps::OdometryJumps;
use super::trouble::{Severity, Trouble};
use super::{Clearing, Joint, RawHeights, RawScan, borrowed};
use nalgebra::{Isometry3, Vector3};
use sidestep_core::lidar_watch::LidarWatch;
use sidestep_core::{Config, Frames, Localisation, OccupancyGrid, Pose, Scan, Tracks};
use sidestep_perception::parts::{Calibration, Heights, Marks, Observation, Processed};
use sidestep_perception::{FrameError, FrameTree, Lidars, Placement, flatten};
use std::collections::BTreeMap;

/// Bounds the planners' work for one message of another source.
const MAX_EXTERNAL_TRACKS: usize = 500;
/// The least cosine between up and the z axis of another source's frame. It refuses a camera's optical frame.
const MIN_UPRIGHTNESS: f64 = 0.9;
/// A sweep time that changes by fewer seconds is not sent again.
const SWEEP_TIME_JITTER: f64 = 0.01;
/// Stamps that are this many seconds apart come from two clocks.
const OTHER_CLOCK: f64 = 1e6;

#[derive(Debug, Default)]
pub struct Inputs {
    pub scans: Vec<RawScan>,
    pub heights: Vec<RawHeights>,
    pub clearings: Vec<Clearing>,
    /// From another source, with the name of their frame in tf.
    pub external_tracks: Option<(String, Tracks)>,
    pub joints: Vec<Joint>,
    /// In the map frame.
    pub map: Option<OccupancyGrid>,
}

#[derive(Debug, Default)]
pub struct Outputs {
    /// One for each scan that could be used, oldest first.
    pub perceptions: Vec<Perception>,
    /// When they have changed.
    pub marks: Option<Marks>,
    /// Of all lidars, when one has changed.
    pub calibrations: Option<Vec<LidarCalibration>>,
    /// Why an input was ignored.
    pub warnings: Vec<String>,
}

/// What one scan showed, in the odometry frame.
#[derive(Debug)]
pub struct Perception {
    /// `None` for the slice of a cloud.
    pub raw: Option<RawScan>,
    /// Its tracks are those of all lidars together.
    pub observation: Observation,
    /// The robot's newest pose, for the stages that do not read tf.
    pub localisation: Option<Localisation>,
}

/// What is known of one lidar's timing.
#[derive(Clone, Debug, PartialEq)]
pub struct LidarCalibration {
    /// The lidar's frame in tf, without a leading slash.
    pub frame: String,
    pub calibration: Calibration,
}

#[derive(Debug)]
pub struct Stage {
    config: Config,
    /// By the index of the topic and the frame. There are no more of them than frames in tf.
    watches: BTreeMap<(usize, String), LidarWatch>,
    lidars: Lidars,
    heights: Heights,
    jumps: OdometryJumps,
    calibrations: Vec<LidarCalibration>,
    /// Why scans are dropped, until one is used again.
    dropping: Option<String>,
}

impl Stage {
    pub fn new(config: &Config) -> Self {
        Self {
            config: config.clone(),
            watches: BTreeMap::new(),
            lidars: Lidars::new(config),
            heights: Heights::new(config),
            jumps: OdometryJumps::new(&config.robot),
            calibrations: Vec::new(),
            dropping: None,
        }
    }

    pub fn update(
        &mut self,
        Inputs { scans, heights, clearings, external_tracks, joints, map }: Inputs,
        tree: &FrameTree,
    ) -> Outputs {
        if let Some(map) = map {
            self.lidars.set_map(map);
        }
        let mut outputs = Outputs::default();
        self.lidars.set_joints(borrowed(&joints));
        match external_tracks.map(|(frame, tracks)| self.in_odom(&frame, &tracks, tree)) {
            Some(Ok(tracks)) => self.lidars.set_external_tracks(&tracks),
            Some(Err(cause)) => outputs.warnings.push(format!("ignoring `external_tracks`: {cause}")),
            None => {}
        }
        for RawScan { lidar, frame, scan } in scans {
            let (mount, robot) =
                (tree.lookup(&self.config.frames.base, &frame, None), tree.localisation().ok());
            if let (Ok(mount), Some(robot)) = (mount, robot)
                && !self.believes(lidar, &frame, &scan, &mount, robot.odom_from_base)
            {
                continue;
            }
            let lead = robot.map(|robot| scan.stamp - robot.stamp);
            if let Err(cause) = self.lidars.push(lidar, &frame, scan, tree) {
                self.dropping = Some(why_dropped(&cause, lead));
            }
        }
        while let Some(Processed { topic, frame, scan, result }) = self.lidars.pop(tree) {
            match result {
                Ok(observation) => {
                    if self.note_calibration(&frame, observation.calibration) {
                        outputs.calibrations = Some(self.calibrations.clone());
                    }
                    let name = frame.clone();
                    outputs.perceptions.push(self.perceive(
                        &name,
                        Some(RawScan { lidar: topic, frame, scan }),
                        observation,
                        tree,
                    ));
                    self.dropping = None;
                }
                Err(cause) => outputs.warnings.push(cause.to_string()),
            }
        }
        for clearing in clearings {
            match clearing {
                Clearing::Global | Clearing::Local => self.heights.clear(clearing == Clearing::Global),
                Clearing::Part(square) => self.heights.forget_where(|place| square.means(place)),
            }
        }
        self.add_heights(heights, tree, &mut outputs);
        outputs
    }

    fn add_heights(&mut self, readings: Vec<RawHeights>, tree: &FrameTree, outputs: &mut Outputs) {
        for RawHeights { sensor, frame, reading } in readings {
            self.heights.push(sensor, frame, &reading, tree);
        }
        while let Some(cloud) = self.heights.pop(tree) {
            if let Some(observation) =
                cloud.scan().and_then(|(scan, placement)| self.observe_placed(&scan, &placement, tree))
            {
                outputs.perceptions.push(self.perceive("", None, observation, tree));
            }
            self.heights.add_cloud(cloud);
        }
        outputs.marks = self.heights.take_marks();
    }

    fn perceive(
        &mut self,
        frame: &str,
        raw: Option<RawScan>,
        mut observation: Observation,
        tree: &FrameTree,
    ) -> Perception {
        let localisation = tree.localisation().ok();
        if let Some(found) = &localisation {
            if self.jumps.observe(found).is_some() {
                self.heights.clear(false);
            }
            self.heights.add_scan(frame, &mut observation, found);
        }
        Perception { raw, observation, localisation }
    }

    /// Tracks a scan of the first lidar, whose placement is known. `None` if it is of no use.
    pub fn observe_placed(
        &mut self,
        scan: &Scan,
        placement: &Placement,
        tree: &FrameTree,
    ) -> Option<Observation> {
        let map_from_odom = tree.localisation().ok().and_then(|found| found.map_from_odom);
        let is_believed = self.believes(0, "", scan, &placement.base_from_lidar, placement.odom_from_base[0]);
        is_believed.then(|| self.lidars.observe_placed(0, scan, placement, map_from_odom).ok())?
    }

    /// Of each lidar that has been heard.
    pub fn calibrations(&self) -> &[LidarCalibration] {
        &self.calibrations
    }

    /// Whether a scan waits for tf, so that another update should follow soon.
    pub fn is_waiting(&self) -> bool {
        self.lidars.is_waiting() || self.heights.is_waiting()
    }

    pub fn trouble(&self, tree: &FrameTree) -> Option<Trouble> {
        let blind = self.watches.iter().find_map(|((topic, _), watch)| {
            Some(format!(
                "the lidar on `{}` is blind: {}",
                self.config.topics.scans.iter().chain(&self.config.heights.clouds).nth(*topic)?,
                watch.blindness()?
            ))
        });
        // Other frames may be none of the robot's.
        let Frames { odom, base, .. } = &self.config.frames;
        let matters = |&(child, parents): &(&str, &[String; 2])| {
            self.dropping.is_some() || child == base || child == odom || parents.contains(odom)
        };
        let rivals = tree.rival_parents().find(matters).map(|(child, parents)| {
            let [one, other] =
                [parents.iter().min(), parents.iter().max()].map(|name| name.cloned().unwrap_or_default());
            format!("`{child}` has two parents in tf, `{one}` and `{other}`; only one may be published")
        });
        let dropping = || {
            Some(Severity::Warning.because(format_args!("scans are dropped: {}", self.dropping.as_ref()?)))
        };
        let refused = || {
            let (sensor, flaw) = self.heights.flaw()?;
            let topic = self.config.heights.topics().nth(sensor)?;
            Some(format!("`{topic}` cannot be used: {flaw}"))
        };
        let askew = || {
            let (sensor, advice) = self.heights.advice()?;
            Some(
                Severity::Warning
                    .because(format_args!("`{}`: {advice}", self.config.heights.clouds.get(sensor)?)),
            )
        };
        rivals
            .or(blind)
            .or_else(refused)
            .map(|cause| Severity::Error.because(cause))
            .or_else(dropping)
            .or_else(askew)
    }

    /// A scan that fails its check is left to the tracker, which says why.
    fn believes(
        &mut self,
        topic: usize,
        frame: &str,
        scan: &Scan,
        mount: &Isometry3<f64>,
        robot: Pose,
    ) -> bool {
        let key = (topic, frame.trim_start_matches('/').to_owned());
        scan.check().is_err()
            || self
                .watches
                .entry(key)
                .or_insert_with(|| LidarWatch::new(&self.config))
                .believes(scan, mount, robot)
    }

    /// True if it is news.
    fn note_calibration(&mut self, frame: &str, mut calibration: Calibration) -> bool {
        let index = self.calibrations.iter().position(|known| known.frame == frame);
        let Some(known) = index.map(|index| &mut self.calibrations[index].calibration) else {
            self.calibrations.push(LidarCalibration { frame: frame.to_owned(), calibration });
            return true;
        };
        if (calibration.timing.sweep_time - known.timing.sweep_time).abs() < SWEEP_TIME_JITTER {
            calibration.timing.sweep_time = known.timing.sweep_time;
        }
        std::mem::replace(known, calibration) != calibration
    }

    fn in_odom(&self, frame: &str, given: &Tracks, tree: &FrameTree) -> Result<Tracks, String> {
        if given.tracks.len() > MAX_EXTERNAL_TRACKS {
            return Err(format!("it has more than {MAX_EXTERNAL_TRACKS} tracks"));
        }
        if let Some((id, flaw)) = given.tracks.iter().find_map(|track| Some((track.id, track.flaw()?))) {
            return Err(format!("track {id}: {flaw}"));
        }
        let odom_from_source = tree
            .lookup_near(&self.config.frames.odom, frame, given.stamp)
            .map_err(|cause| cause.to_string())?;
        if (odom_from_source.rotation * Vector3::z()).z <= MIN_UPRIGHTNESS {
            return Err(format!("its frame `{frame}` must have z pointing up"));
        }
        let tracks =
            given.tracks.iter().map(|track| track.transformed(&flatten(&odom_from_source))).collect();
        Ok(Tracks { stamp: given.stamp, tracks, doors: Vec::new() })
    }
}

/// `lead` is by how many seconds the newest scan is stamped after odometry's newest pose.
fn why_dropped(cause: &FrameError, lead: Option<f64>) -> String {
    match lead.filter(|_| matches!(cause, FrameError::NotAtThatTime(..))) {
        None => cause.to_string(),
        Some(lead) if lead.abs() > OTHER_CLOCK => format!("{cause}; do all nodes agree on use_sim_time?"),
        Some(lead) if lead > 0.0 => {
            format!("they are stamped {lead:.1} s after odometry's newest transform in tf")
        }
        Some(lead) => format!("they are stamped {:.1} s before odometry's newest transform in tf", -lead),
    }
}
