//! Holds scans until tf can place them, and splits each into tracks and still returns.

use super::{Joint, RawScan, borrowed};
use nalgebra::Vector3;
use sidestep_core::{BadScan, Config, Localisation, Scan, StaticScan, Tracks};
use sidestep_perception::{FrameError, FrameTree, Lidars, Placement, ScanQueue, flatten};

/// Bounds the planners' work for one message of another source.
const MAX_EXTERNAL_TRACKS: usize = 500;
/// The least cosine between up and the z axis of another source's frame. It refuses a camera's optical frame.
const MIN_UPRIGHTNESS: f64 = 0.9;

#[derive(Debug, Default)]
pub struct Inputs {
    pub scans: Vec<RawScan>,
    /// From another source, with the name of their frame in tf.
    pub external_tracks: Option<(String, Tracks)>,
    pub joints: Vec<Joint>,
}

#[derive(Debug, Default)]
pub struct Outputs {
    /// One for each scan that could be used, oldest first.
    pub perceptions: Vec<Perception>,
    /// Why an input was ignored.
    pub warnings: Vec<String>,
}

/// What one scan showed, in the odometry frame.
#[derive(Debug)]
pub struct Perception {
    /// Of all lidars together.
    pub tracks: Tracks,
    pub static_scan: StaticScan,
    /// The robot's newest pose, for the stages that do not read tf.
    pub localisation: Option<Localisation>,
}

#[derive(Debug)]
pub struct Stage {
    odom_frame: String,
    lidars: Lidars,
    /// By lidar.
    queues: Vec<ScanQueue>,
    dropping: Option<FrameError>,
}

impl Stage {
    pub fn new(config: &Config) -> Self {
        Self {
            odom_frame: config.frames.odom.clone(),
            lidars: Lidars::new(config),
            queues: config.topics.scans.iter().map(|_| ScanQueue::default()).collect(),
            dropping: None,
        }
    }

    pub fn update(&mut self, Inputs { scans, external_tracks, joints }: Inputs, tree: &FrameTree) -> Outputs {
        let mut outputs = Outputs::default();
        self.lidars.set_joints(borrowed(&joints));
        match external_tracks.map(|(frame, tracks)| self.in_odom(&frame, &tracks, tree)) {
            Some(Ok(tracks)) => self.lidars.set_external_tracks(&tracks),
            Some(Err(cause)) => outputs.warnings.push(format!("ignoring `external_tracks`: {cause}")),
            None => {}
        }
        for RawScan { lidar, frame, scan } in scans {
            if let Some(Err(cause)) = self.queues.get_mut(lidar).map(|queue| queue.push(frame, scan, tree)) {
                self.dropping = Some(cause);
            }
        }
        for lidar in 0..self.queues.len() {
            while let Some((scan, placement)) = self.queues[lidar].pop(tree) {
                match self.perceive(lidar, &scan, &placement, tree) {
                    Ok(perception) => outputs.perceptions.push(perception),
                    Err(cause) => outputs.warnings.push(cause.to_string()),
                }
            }
        }
        outputs
    }

    /// Tracks a scan whose placement is known. `lidar` must be the index of a configured one.
    pub fn perceive(
        &mut self,
        lidar: usize,
        scan: &Scan,
        placement: &Placement,
        tree: &FrameTree,
    ) -> Result<Perception, BadScan> {
        let (tracks, static_scan) = self.lidars.update(lidar, scan, placement)?;
        self.dropping = None;
        Ok(Perception { tracks, static_scan, localisation: tree.localisation().ok() })
    }

    /// Whether a scan waits for tf, so that another update should follow soon.
    pub fn is_waiting(&self) -> bool {
        !self.queues.iter().all(ScanQueue::is_empty)
    }

    /// Why scans are being dropped, until one is used again.
    pub fn trouble(&self) -> Option<String> {
        self.dropping.as_ref().map(|cause| format!("scans are dropped: {cause}"))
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
