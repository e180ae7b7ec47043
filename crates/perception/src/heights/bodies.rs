//! The tracked people, as the height sensors meet them. Their points widen them, and leave no marks.

use super::memory::Mark;
use sidestep_core::{Point, Tracks};
use std::collections::BTreeMap;

/// A point up to this many metres outside a track's disc is its own: an arm, a bag or a stick.
const REACH: f64 = 0.35;
/// A mark that is younger than this many seconds may be of someone who was not yet tracked.
const YOUNG: f64 = 0.7;
/// A body is widened to hold this share of its voxels, if there are so many.
const HELD_SHARE: f64 = 0.9;
const MIN_VOXELS: usize = 6;
/// The weight of one frame in a body's width, and the seconds for which that holds unseen.
const SMOOTHING: f64 = 0.3;
const WIDTH_LIFE: f64 = 2.0;

/// A track at the time of a frame.
#[derive(Debug)]
pub struct Body {
    pub id: u64,
    centre: Point,
    radius: f64,
    /// Otherwise it may be furniture, and is marked like that.
    pub is_mover: bool,
    /// Of its voxels in this frame, from its centre.
    distances: Vec<f64>,
}

impl Body {
    pub fn reaches(&self, place: Point) -> bool {
        (place - self.centre).norm_squared() < (self.radius + REACH).powi(2)
    }

    /// Whether a mark was made by this body before it was known to move.
    pub fn has_left(&self, mark: &Mark, now: f64) -> bool {
        self.is_mover
            && (mark.owner == Some(self.id) || now - mark.born < YOUNG && self.reaches(mark.at.xy()))
    }

    pub fn add(&mut self, place: Point) {
        self.distances.push((place - self.centre).norm());
    }
}

#[derive(Debug, Default)]
pub struct Bodies {
    tracks: Tracks,
    /// By track: the radius that cameras have seen, and when.
    widths: BTreeMap<u64, (f64, f64)>,
}

impl Bodies {
    /// Takes the newest tracks, and widens them.
    pub fn exchange(&mut self, tracks: &mut Tracks) {
        self.tracks.clone_from(tracks);
        self.widths.retain(|_, (_, seen)| (tracks.stamp - *seen).abs() < WIDTH_LIFE);
        for track in &mut tracks.tracks {
            track.radius =
                self.widths.get(&track.id).map_or(track.radius, |(seen, _)| seen.max(track.radius));
        }
    }

    /// Movers first.
    pub fn at(&self, stamp: f64) -> Vec<Body> {
        let elapsed = Some(stamp - self.tracks.stamp).filter(|elapsed| elapsed.abs() < YOUNG);
        let bodies = self.tracks.tracks.iter().filter_map(|track| {
            Some(Body {
                id: track.id,
                centre: track.position() + track.velocity() * elapsed?,
                radius: track.radius,
                is_mover: track.confirmed && !track.stationary,
                distances: Vec::new(),
            })
        });
        let mut bodies: Vec<_> = bodies.collect();
        bodies.sort_by_key(|body| !body.is_mover);
        bodies
    }

    /// Takes the bodies back, with the points that a frame has added.
    pub fn measure(&mut self, bodies: Vec<Body>, stamp: f64) {
        for mut body in bodies.into_iter().filter(|body| body.distances.len() >= MIN_VOXELS) {
            let held = (HELD_SHARE * body.distances.len() as f64) as usize;
            let (_, seen, _) = body.distances.select_nth_unstable_by(held, f64::total_cmp);
            let (width, when) = self.widths.entry(body.id).or_insert((body.radius, stamp));
            (*width, *when) = (*width + SMOOTHING * (*seen - *width), stamp);
        }
    }
}
