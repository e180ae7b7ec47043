mod assignment;
mod blobs;
mod detection;
mod doors;
mod filter;
mod forecast;
mod hypotheses;
mod motion;
mod probation;
mod rays;
mod target;
mod view;

use crate::Placement;
use crate::body::Body;
use crate::sweep::Sweep;
use detection::Detection;
use doors::Doors;
use hypotheses::{Hypotheses, MAX_TARGETS};
use motion::MotionDetector;
use sidestep_core::{BadScan, Config, RayEnd, Scan, StaticScan, Track, Tracks};
use target::Target;
use view::View;

/// After a longer gap between scans, or a step back in time, the past says nothing.
const MAX_GAP: f64 = 2.0;
/// No track turns up farther than this from where it was expected, in metres.
const MAX_SURPRISE: f64 = 3.0;
/// Seconds after which tracks from another source give way to the lidar's own.
const MAX_EXTERNAL_AGE: f64 = 0.5;

/// Finds and follows what moves in a stream of scans.
#[derive(Debug)]
pub struct Tracker {
    body: Body,
    invalid_is_clear: bool,
    stamp: Option<f64>,
    motion: MotionDetector,
    hypotheses: Hypotheses,
    doors: Doors,
    external: Option<Tracks>,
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
        Self {
            body: Body::new(config),
            invalid_is_clear: config.invalid_is_clear,
            stamp: None,
            motion: MotionDetector::default(),
            hypotheses: Hypotheses::new(count),
            doors: Doors::default(),
            external: None,
        }
    }

    /// Takes tracks from another source, in the odometry frame. While they keep coming they replace
    /// the lidar's own, which are kept up in case they stop.
    pub fn set_external_tracks(&mut self, tracks: Tracks) {
        self.external = Some(tracks);
    }

    /// Takes joints' names and angles, among which may be the hitches'. Returns on trailers are ignored.
    pub fn set_joints<'a>(&mut self, joints: impl IntoIterator<Item = (&'a str, f64)>) {
        self.body.towing.measure(joints);
    }

    /// Splits a scan into tracks and the rest. Until something is known to move, it is still.
    pub fn update(&mut self, scan: &Scan, placement: &Placement) -> Result<(Tracks, StaticScan), BadScan> {
        self.body.towing.follow(placement.odom_from_base[1]);
        let sweep = Sweep::clean(scan, placement, &self.body, self.invalid_is_clear)?;
        let elapsed = self.advance_clock(sweep.stamp)?;
        let view = View::new(&sweep);
        let (blobs, flats) = blobs::find(&sweep);
        let evidence = self.motion.judge(&sweep, &view, &blobs, &flats);

        self.hypotheses.predict(elapsed, &view);
        let expected: Vec<_> = self.hypotheses.best().map(Target::expectation).collect();
        let mut detections = detection::detect(&sweep, &blobs, &evidence, &flats, &expected);
        // Most of a cluttered room is neither a newcomer nor near a track.
        let is_expected = |detection: &Detection| {
            expected.iter().any(|track| (track.centre - detection.centre.mean).norm() < MAX_SURPRISE)
        };
        detections.retain(|detection| Target::is_newcomer(detection) || is_expected(detection));
        let range = |detection: &Detection| (detection.centre.mean - sweep.origin).norm_squared();
        detections.sort_by(|a, b| range(a).total_cmp(&range(b)));
        detections.truncate(MAX_TARGETS);
        self.hypotheses.update(&detections);

        let (tracks, moving_beams) =
            self.external_tracks(&sweep).unwrap_or_else(|| self.own_tracks(&detections));
        let mut ends = rays::ends(&sweep, &blobs, |point| self.motion.has_seen(point));
        moving_beams.into_iter().for_each(|beam| ends[beam] = Some(RayEnd::Moving));
        let doors = self.doors.update(&sweep, &view, &ends, &tracks);
        let rest = rays::static_scan(&sweep, &ends, &tracks);
        self.motion.remember(&sweep, view, &blobs);
        Ok((Tracks { stamp: sweep.stamp, tracks, doors }, rest))
    }

    /// Returns the seconds since the last scan.
    fn advance_clock(&mut self, stamp: f64) -> Result<f64, BadScan> {
        let elapsed = self.stamp.map_or(f64::INFINITY, |last| stamp - last);
        if elapsed.abs() > MAX_GAP {
            self.motion = MotionDetector::default();
            self.hypotheses.clear();
            self.doors = Doors::default();
        } else if elapsed <= 0.0 {
            return Err(BadScan::OutOfOrder);
        }
        self.stamp = Some(stamp);
        Ok(elapsed)
    }

    /// The tracks, and the beams that end on those that move.
    fn own_tracks(&self, detections: &[Detection]) -> (Vec<Track>, Vec<usize>) {
        let mut tracks: Vec<_> =
            self.hypotheses.best_with_support().map(|(target, support)| target.track(support)).collect();
        tracks.sort_by_key(|track| track.id);
        let moving = self
            .hypotheses
            .best()
            .filter(|target| !target.is_standing())
            .filter_map(|target| target.detection);
        (tracks, moving.flat_map(|index| &detections[index].beams).copied().collect())
    }

    /// As [`Self::own_tracks`], if another source has sent some lately.
    fn external_tracks(&self, sweep: &Sweep) -> Option<(Vec<Track>, Vec<usize>)> {
        let external = self
            .external
            .as_ref()
            .filter(|external| (sweep.stamp - external.stamp).abs() <= MAX_EXTERNAL_AGE)?;
        let tracks: Vec<_> =
            external.tracks.iter().map(|track| track.advanced(sweep.stamp - external.stamp)).collect();
        let beams = tracks.iter().flat_map(|track| rays::beams_on(sweep, track)).collect();
        Some((tracks, beams))
    }
}
