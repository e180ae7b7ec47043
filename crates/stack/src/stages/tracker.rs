//! Holds scans until tf can place them, and splits each into tracks and still returns.

use super::{Joint, RawScan, borrowed};
use nalgebra::Vector3;
use sidestep_core::{BadScan, Config, Localisation, OccupancyGrid, Scan, Tracks};
use sidestep_perception::parts::{Calibration, Observation, Processed};
use sidestep_perception::{FrameError, FrameTree, Lidars, Placement, flatten};

/// Bounds the planners' work for one message of another source.
const MAX_EXTERNAL_TRACKS: usize = 500;
/// The least cosine between up and the z axis of another source's frame. It refuses a camera's optical frame.
const MIN_UPRIGHTNESS: f64 = 0.9;
/// A sweep time that changes by fewer seconds is not sent again.
const SWEEP_TIME_JITTER: f64 = 0.01;

#[derive(Debug, Default)]
pub struct Inputs {
    pub scans: Vec<RawScan>,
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
    /// Of all lidars, when one has changed.
    pub calibrations: Option<Vec<LidarCalibration>>,
    /// Why an input was ignored.
    pub warnings: Vec<String>,
}

/// What one scan showed, in the odometry frame.
#[derive(Debug)]
pub struct Perception {
    pub raw: RawScan,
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
    odom_frame: String,
    lidars: Lidars,
    calibrations: Vec<LidarCalibration>,
    dropping: Option<FrameError>,
}

impl Stage {
    pub fn new(config: &Config) -> Self {
        Self {
            odom_frame: config.frames.odom.clone(),
            lidars: Lidars::new(config),
            calibrations: Vec::new(),
            dropping: None,
        }
    }

    pub fn update(
        &mut self,
        Inputs { scans, external_tracks, joints, map }: Inputs,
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
            if let Err(cause) = self.lidars.push(lidar, &frame, scan, tree) {
                self.dropping = Some(cause);
            }
        }
        while let Some(Processed { topic, frame, scan, result }) = self.lidars.pop(tree) {
            match result {
                Ok(observation) => {
                    if self.note_calibration(&frame, observation.calibration) {
                        outputs.calibrations = Some(self.calibrations.clone());
                    }
                    let raw = RawScan { lidar: topic, frame, scan };
                    outputs.perceptions.push(Perception {
                        raw,
                        observation,
                        localisation: tree.localisation().ok(),
                    });
                    self.dropping = None;
                }
                Err(cause) => outputs.warnings.push(cause.to_string()),
            }
        }
        outputs
    }

    /// Tracks a scan of the first lidar, whose placement is known.
    pub fn observe_placed(&mut self, scan: &Scan, placement: &Placement) -> Result<Observation, BadScan> {
        self.lidars.observe_placed(0, scan, placement)
    }

    /// Of each lidar that has been heard.
    pub fn calibrations(&self) -> &[LidarCalibration] {
        &self.calibrations
    }

    /// Whether a scan waits for tf, so that another update should follow soon.
    pub fn is_waiting(&self) -> bool {
        self.lidars.is_waiting()
    }

    /// Why scans are being dropped, until one is used again.
    pub fn trouble(&self) -> Option<String> {
        self.dropping.as_ref().map(|cause| format!("scans are dropped: {cause}"))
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
        let odom_from_source =
            tree.lookup_near(&self.odom_frame, frame, given.stamp).map_err(|cause| cause.to_string())?;
        if (odom_from_source.rotation * Vector3::z()).z <= MIN_UPRIGHTNESS {
            return Err(format!("its frame `{frame}` must have z pointing up"));
        }
        let tracks =
            given.tracks.iter().map(|track| track.transformed(&flatten(&odom_from_source))).collect();
        Ok(Tracks { stamp: given.stamp, tracks, doors: Vec::new() })
    }
}
