//! Finds and follows what moves in one lidar's scans. It works in that lidar's registered frame.

mod assignment;
mod background;
mod blobs;
mod detection;
mod doors;
pub mod evidence;
mod filter;
pub mod forecast;
mod hypotheses;
mod identities;
pub mod mover_model;
pub mod observation;
mod rays;
mod target;
mod view;

use crate::sensors::{Lidar, Registered, Sweep};
use crate::{FrameTree, Placement};
use background::{Background, History};
use blobs::Blob;
use detection::Detection;
use doors::Doors;
use hypotheses::{Hypotheses, MAX_TARGETS};
use identities::Identities;
use mover_model::MoverModel;
use nalgebra::Isometry3;
use observation::{Inspection, Observation};
use sidestep_core::{
    BadScan, Config, LidarTiming, MoverProbabilities, OccupancyGrid, PinnedTiming, Pose, RayEnd, Scan,
    StaticScan, Track, Tracks,
};
use std::sync::Arc;
use target::{Judge, Target};
use view::View;

/// No track turns up farther than this from where it was expected, in metres.
const MAX_SURPRISE: f64 = 3.0;
/// Seconds after which tracks from another source give way to the lidar's own.
const MAX_EXTERNAL_AGE: f64 = 0.5;
/// A less probable target is no track: even a certain meeting with it would be a small risk.
const MIN_PROBABILITY: f64 = 0.03;
/// The weight in registration of a small thing that is not yet known to stay. That of a wall is 1.
const UNPROVEN_WEIGHT: f64 = 0.05;

/// Finds and follows what moves in a stream of scans.
#[derive(Debug)]
pub struct Tracker {
    lidar: Lidar,
    model: Arc<MoverModel>,
    map: Option<Arc<OccupancyGrid>>,
    background: Background,
    hypotheses: Hypotheses,
    identities: Identities,
    doors: Doors,
    external: Option<Tracks>,
    odom_from_registered: Pose,
}

/// The tracks of a sweep in the registered frame, and the beams that end on those that walk.
struct Movers {
    tracks: Vec<Track>,
    probabilities: MoverProbabilities,
    beams: Vec<usize>,
}

impl Tracker {
    /// How many explanations are kept for each group of tracks that could be mixed up.
    pub const HYPOTHESES: usize = 8;

    /// A tracker that has seen nothing yet.
    pub fn new(config: &Config) -> Self {
        Self::with_hypotheses(config, Self::HYPOTHESES)
    }

    /// With 1, this is a global nearest-neighbour tracker.
    pub fn with_hypotheses(config: &Config, count: usize) -> Self {
        Self::of_lidar(config, config.pinned_timings.first().copied().unwrap_or_default(), count)
    }

    pub(crate) fn of_lidar(config: &Config, pinned: PinnedTiming, hypotheses: usize) -> Self {
        Self {
            lidar: Lidar::new(config, pinned),
            model: MoverModel::fitted(),
            map: None,
            background: Background::default(),
            hypotheses: Hypotheses::new(hypotheses),
            identities: Identities::default(),
            doors: Doors::default(),
            external: None,
            odom_from_registered: Pose::identity(),
        }
    }

    /// Takes tracks from another source, in the odometry frame. While they keep coming they replace
    /// the lidar's own, which are kept up in case they stop.
    pub fn set_external_tracks(&mut self, tracks: Tracks) {
        self.external = Some(tracks);
    }

    /// Takes joints' names and angles, among which may be the hitches'. Returns on trailers are ignored.
    pub fn set_joints<'a>(&mut self, joints: impl IntoIterator<Item = (&'a str, f64)>) {
        self.lidar.towing.measure(joints);
    }

    /// Splits a scan into tracks and the rest. Until something is known to move, it is still. The scan's timing is
    /// taken as the placement has it.
    pub fn update(&mut self, scan: &Scan, placement: &Placement) -> Result<(Tracks, StaticScan), BadScan> {
        self.observe_placed(scan, placement, None).map(|seen| (seen.tracks, seen.static_scan))
    }

    /// As [`Self::update`], with all that was learned.
    #[doc(hidden)]
    pub fn observe_placed(
        &mut self,
        scan: &Scan,
        placement: &Placement,
        map_from_odom: Option<Pose>,
    ) -> Result<Observation, BadScan> {
        let registered = self.lidar.register_placed(scan, placement)?;
        Ok(self.track(scan, &placement.base_from_lidar, registered, map_from_odom))
    }

    /// For fitting: another model than the shipped one.
    #[doc(hidden)]
    pub fn set_model(&mut self, model: Arc<MoverModel>) {
        self.model = model;
    }

    /// For fitting: every target that the last scan detected, however improbable.
    #[doc(hidden)]
    pub fn inspect(&self) -> impl Iterator<Item = Inspection> {
        let detected = self.hypotheses.best().filter(|target| target.detection.is_some());
        detected.map(|target| Inspection {
            track: target.track(1.0).transformed(&self.odom_from_registered),
            evidence: target.evidence(),
            forecast_inputs: target.forecast_inputs(),
            odom_from_registered: self.odom_from_registered,
        })
    }

    pub(crate) fn set_map(&mut self, map: Option<Arc<OccupancyGrid>>) {
        self.map = map;
    }

    pub(crate) fn timing(&self, scan: &Scan) -> LidarTiming {
        self.lidar.timing(scan)
    }

    /// For a scan that tf covers at its [timing](Self::timing).
    pub(crate) fn observe(
        &mut self,
        scan: &Scan,
        mount: &Isometry3<f64>,
        tree: &FrameTree,
    ) -> Result<Observation, BadScan> {
        let registered = self.lidar.register(scan, mount, tree)?;
        let map_from_odom = self.map.as_ref().and_then(|_| tree.localisation().ok()?.map_from_odom);
        Ok(self.track(scan, mount, registered, map_from_odom))
    }

    fn track(
        &mut self,
        scan: &Scan,
        mount: &Isometry3<f64>,
        registered: Registered,
        map_from_odom: Option<Pose>,
    ) -> Observation {
        let Registered { sweep, time, elapsed, odom_from_base, odom_from_registered, drift } = registered;
        self.odom_from_registered = odom_from_registered;
        if elapsed.is_none() {
            (self.background, self.identities, self.doors) = Default::default();
            self.hypotheses.clear();
        }
        let view = View::new(&sweep, drift);
        let (blobs, flats) = blobs::find(&sweep);
        let histories = self.background.judge(&sweep, &view, &blobs, &flats);

        self.hypotheses.predict(elapsed.unwrap_or(0.0), &view);
        let expected: Vec<_> = self.hypotheses.best().map(Target::expectation).collect();
        let mut detections = detection::detect(&sweep, &blobs, &histories, &flats, &expected);
        if let Some((map, map_from_odom)) = self.map.as_ref().zip(map_from_odom) {
            detections.iter_mut().for_each(|it| it.look_up(map, &(map_from_odom * odom_from_registered)));
        }
        keep_relevant(&mut detections, &expected);
        let known: Vec<_> = self.hypotheses.best().filter_map(Target::as_mover).collect();
        self.hypotheses
            .update(&detections, Judge { background: &self.background, model: &self.model, movers: &known });

        let movers =
            self.external_movers(&sweep, time).unwrap_or_else(|| self.own_movers(&sweep, &detections));
        let mut ends = rays::ends(&sweep, &blobs, |point| self.background.has_seen(point));
        movers.beams.iter().for_each(|&beam| ends[beam] = Some(RayEnd::Moving));
        let doors = self.doors.update(&sweep, &view, &ends, &movers.tracks);
        let static_scan = rays::static_scan(&sweep, &ends, &movers.tracks);
        let known = self.hypotheses.best().filter(|it| it.as_mover().is_some()).filter_map(|it| it.detection);
        let people =
            detections.iter().filter(|it| it.has_a_figure()).chain(known.map(|index| &detections[index]));
        self.lidar.remember(&sweep, &stillness(&ends, &blobs, &histories, people));
        self.background.remember(&sweep, view, &blobs);

        let observation = Observation {
            tracks: Tracks { stamp: time, tracks: movers.tracks, doors },
            probabilities: movers.probabilities,
            static_scan: StaticScan { stamp: time, ..static_scan },
            calibration: self.lidar.calibration(scan),
            odom_from_lidar: crate::lift(&odom_from_base) * mount,
        };
        observation.moved(&odom_from_registered)
    }

    fn own_movers(&mut self, sweep: &Sweep, detections: &[Detection]) -> Movers {
        let matters =
            |(target, _): &(&Target, f64)| target.matters() && target.probability() > MIN_PROBABILITY;
        let mut targets: Vec<_> = self.hypotheses.best_with_support().filter(matters).collect();
        targets.sort_by_key(|(target, _)| target.id);
        let mut tracks: Vec<_> = targets
            .iter()
            .map(|(target, support)| (target.track(*support), target.detection.is_some()))
            .collect();
        self.identities.assign(sweep.stamp, &mut tracks);
        let walking =
            targets.iter().filter(|(target, _)| target.is_walking()).filter_map(|(it, _)| it.detection);
        Movers {
            beams: walking.flat_map(|index| &detections[index].beams).copied().collect(),
            probabilities: tracks
                .iter()
                .zip(&targets)
                .map(|((track, _), (it, _))| (track.id, it.probability()))
                .collect(),
            tracks: tracks.into_iter().map(|(track, _)| track).collect(),
        }
    }

    /// If another source has sent some lately. `time` is the sweep's, on odometry's clock.
    fn external_movers(&self, sweep: &Sweep, time: f64) -> Option<Movers> {
        let external = self.external.as_ref().filter(|it| (time - it.stamp).abs() <= MAX_EXTERNAL_AGE)?;
        let registered_from_odom = self.odom_from_registered.inverse();
        let now = |track: &Track| track.advanced(time - external.stamp).transformed(&registered_from_odom);
        let tracks: Vec<_> = external.tracks.iter().map(now).collect();
        let beams = tracks.iter().flat_map(|track| rays::beams_on(sweep, track)).collect();
        Some(Movers { tracks, probabilities: MoverProbabilities::default(), beams })
    }
}

/// Most of a cluttered room is neither a newcomer nor near a track. Of the rest, the nearest are kept.
fn keep_relevant(detections: &mut Vec<Detection>, expected: &[detection::Expectation]) {
    let is_expected = |detection: &Detection| {
        expected.iter().any(|track| (track.centre - detection.centre.mean).norm() < MAX_SURPRISE)
    };
    detections.retain(|detection| Target::is_newcomer(detection) || is_expected(detection));
    let range = |detection: &Detection| (detection.centre.mean - detection.seen_from).norm_squared();
    detections.sort_by(|a, b| range(a).total_cmp(&range(b)));
    detections.truncate(MAX_TARGETS);
}

/// For each beam, how sure it is that its end stays. What is in no blob is a wall. What may be one of the `people` is no
/// landmark: if they set off slowly, they would drag the frame along and seem to stand.
fn stillness<'a>(
    ends: &[Option<RayEnd>],
    blobs: &[Blob],
    histories: &[History],
    people: impl Iterator<Item = &'a Detection>,
) -> Vec<f64> {
    let mut weights: Vec<_> = ends.iter().map(|&end| f64::from(end == Some(RayEnd::Still))).collect();
    for (blob, _) in
        blobs.iter().zip(histories).filter(|(blob, history)| !history.is_still() && !blob.on_wall)
    {
        blob.beams.iter().for_each(|&beam| weights[beam] *= UNPROVEN_WEIGHT);
    }
    people.flat_map(|it| &it.beams).for_each(|&beam| weights[beam] = weights[beam].min(UNPROVEN_WEIGHT));
    weights
}

/// From log-odds to a probability.
fn sigmoid(log_odds: f64) -> f64 {
    1.0 / (1.0 + (-log_odds).exp())
}
