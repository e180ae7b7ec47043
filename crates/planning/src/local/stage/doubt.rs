//! How much the robot minds what may be someone who stands, but has never moved and may as well be furniture.

use sidestep_core::{MoverProbabilities, Point, Track, Tracks};

/// An unconfirmed track counts by this power of its probability, or the robot would creep past all furniture.
const DOUBT_POWER: f64 = 2.5;
/// A robot that is slower than this, m/s, is being held up.
const CREEPING_SPEED: f64 = 0.15;
/// Seconds of being held up after which such a track counts 1/e as much. Someone would have shifted by then.
const HOLD_UP_TIME: f64 = 2.0;
/// Metres of driving after which the hold-up is forgotten to 1/e.
const FORGETTING_DISTANCE: f64 = 1.0;
/// A confirmed one keeps this share of its weight, so that the robot passes it slowly. Its disc is an obstacle anyway.
const MIN_CONFIRMED_SHARE: f64 = 0.15;
/// A longer hold-up changes nothing more, s.
const MAX_HOLD_UP: f64 = 5.0 * HOLD_UP_TIME;

#[derive(Debug, Default)]
pub struct Doubt {
    /// s
    held_up: f64,
    last_place: Option<Point>,
}

impl Doubt {
    /// From 1 down to nearly 0, as the robot is held up.
    pub fn composure(&self) -> f64 {
        (-self.held_up / HOLD_UP_TIME).exp()
    }

    /// The weight of each track in planning. `robot` is in the odometry frame, `elapsed` seconds after the last call.
    pub fn weigh(
        &mut self,
        tracks: &Tracks,
        probabilities: &MoverProbabilities,
        robot: Point,
        elapsed: f64,
    ) -> MoverProbabilities {
        let driven = self.last_place.replace(robot).map_or(0.0, |last| (robot - last).norm());
        self.held_up = self.held_up * (-driven / FORGETTING_DISTANCE).exp()
            + if driven < CREEPING_SPEED * elapsed { elapsed } else { 0.0 };
        self.held_up = self.held_up.min(MAX_HOLD_UP);
        let weight = |track: &Track| match probabilities.of(track) {
            doubtful if track.stationary && !track.confirmed => doubtful.powf(DOUBT_POWER) * self.composure(),
            likely if track.stationary => likely * self.composure().max(MIN_CONFIRMED_SHARE),
            probability => probability,
        };
        tracks.tracks.iter().map(|track| (track.id, weight(track))).collect()
    }
}
