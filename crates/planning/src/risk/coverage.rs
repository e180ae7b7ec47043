//! Learns how wrong the forecasts have lately been, and scales their spread so that they keep their stated coverage.
//! This is adaptive conformal inference (Gibbs and Candès, 2021), applied to the logarithm of the scale.

use super::company::STANDING_SPEED;
use super::prediction::Predictor;
use sidestep_core::{Gaussian, Point, Track, Tracks, Vector};
use std::collections::VecDeque;

/// Forecasts are checked this many seconds on, which is where most decisions are made.
const LEAD_TIME: f64 = 1.5;
/// Seconds between the forecasts that are kept for checking. Closer ones would repeat each other's errors.
const PERIOD: f64 = 0.5;
/// A forecast is checked only against tracks at most this many seconds later than it is for.
const MAX_LATENESS: f64 = 0.3;
/// Only people within this many metres of the robot are checked. Farther ones are no threat, and are tracked worse.
const MAX_RANGE: f64 = 4.0;
/// The share of people who should end up outside the forecast's likeliest region.
const MISS_RATE: f64 = 0.1;
/// Each miss raises the scale's logarithm by about this much. A few dozen checks correct a quarter.
const LEARNING_RATE: f64 = 0.03;
/// The bounds of the scale. People who have long walked straight may still turn, and a tracker's trouble must not
/// freeze the robot.
const MIN_SCALE: f64 = 0.7;
const MAX_SCALE: f64 = 2.0;

/// A forecast that waits to be checked, in the odometry frame.
#[derive(Debug)]
struct Claim {
    id: u64,
    due: f64,
    /// The track's velocity, which takes the forecast on to the time of the check.
    velocity: Vector,
    mixture: Vec<(f64, Gaussian)>,
}

#[derive(Debug)]
pub struct Coverage {
    /// The factor on the growth of a forecast's standard deviations.
    scale: f64,
    /// The earliest first.
    claims: VecDeque<Claim>,
    last_stamp: f64,
    last_claim: f64,
}

impl Default for Coverage {
    fn default() -> Self {
        Self { scale: 1.0, claims: VecDeque::new(), last_stamp: f64::NAN, last_claim: f64::NAN }
    }
}

impl Coverage {
    pub fn scale(&self) -> f64 {
        self.scale
    }

    /// Takes the newest tracks, as often as the caller likes. `robot` is in their frame.
    pub fn update(&mut self, tracks: &Tracks, robot: Point, predictor: &Predictor) {
        let (now, before) = (tracks.stamp, std::mem::replace(&mut self.last_stamp, tracks.stamp));
        if now < before {
            self.claims.clear();
        }
        let confirmed = || tracks.tracks.iter().filter(|track| track.confirmed);
        // A track that was in doubt meanwhile may now follow someone else.
        self.claims.retain(|claim| confirmed().any(|track| track.id == claim.id));
        let due = self.claims.partition_point(|claim| claim.due <= now);
        for claim in self.claims.drain(..due) {
            let track = confirmed().find(|track| track.id == claim.id);
            if let Some(track) = track.filter(|_| now - claim.due < MAX_LATENESS) {
                let seen = track.predict(0.0);
                let place = Gaussian { mean: seen.mean - claim.velocity * (now - claim.due), ..seen };
                let is_miss = mass_beyond(&claim.mixture, &place) < MISS_RATE;
                let change = (LEARNING_RATE * (f64::from(is_miss) - MISS_RATE)).exp();
                self.scale = (self.scale * change).clamp(MIN_SCALE, MAX_SCALE);
            }
        }
        if now.is_finite() && !(self.last_claim..self.last_claim + PERIOD).contains(&now) {
            self.last_claim = now;
            let claim = |track: &Track| Claim {
                id: track.id,
                due: now + LEAD_TIME,
                velocity: track.velocity(),
                mixture: scaled_mixture(predictor, track, self.scale, LEAD_TIME).collect(),
            };
            let matters = |track: &&Track| {
                track.velocity().norm() > STANDING_SPEED && (track.position() - robot).norm() < MAX_RANGE
            };
            self.claims.extend(confirmed().filter(matters).map(claim));
        }
    }
}

/// The predictor's mixture, with standard deviations that grow to `scale` times its own by [`LEAD_TIME`].
#[inline]
pub fn scaled_mixture<'a>(
    predictor: &'a Predictor,
    track: &'a Track,
    scale: f64,
    time: f64,
) -> impl Iterator<Item = (f64, Gaussian)> + use<'a> {
    let factor = (1.0 + (scale - 1.0) * (time / LEAD_TIME).clamp(0.0, 1.0)).powi(2);
    predictor
        .mixture(track, time)
        .map(move |(weight, place)| (weight, Gaussian { covariance: place.covariance * factor, ..place }))
}

/// The probability of being measured farther out than `place`, with its error. It is exact for modes of one centre and
/// shape.
fn mass_beyond(mixture: &[(f64, Gaussian)], place: &Gaussian) -> f64 {
    let surprise = |mode: &Gaussian| {
        Gaussian { covariance: mode.covariance + place.covariance, ..*mode }.surprise(place.mean)
    };
    mixture.iter().map(|(weight, mode)| weight * (-surprise(mode) / 2.0).exp()).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
    use rand_distr::StandardNormal;

    /// The scale after ten minutes among people who end up `factor` times as far off as they are forecast to.
    fn learned(factor: f64) -> f64 {
        let (mut coverage, predictor) = (Coverage::default(), Predictor::default());
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        for round in 0..300 {
            let walkers = (0..5).map(|id| Track::walker(5 * round + id, Point::origin(), Vector::x(), 0.25));
            let mut tracks =
                Tracks { stamp: 2.0 * round as f64, tracks: walkers.collect(), doors: Vec::new() };
            coverage.update(&tracks, Point::origin(), &predictor);
            tracks.stamp += LEAD_TIME;
            for track in &mut tracks.tracks {
                let forecast = track.predict(LEAD_TIME);
                let error = Vector::from_fn(|_, _| random.sample::<f64, _>(StandardNormal));
                let place = forecast.mean + error * forecast.covariance.m11.sqrt() * factor;
                *track = Track::walker(track.id, place, Vector::x(), 0.25);
                track.modes[0].covariance *= 1e-6;
            }
            coverage.update(&tracks, Point::origin(), &predictor);
        }
        coverage.scale()
    }

    #[test]
    fn the_scale_follows_the_true_error_within_its_bounds() {
        for factor in [1.0, 1.5] {
            assert!((learned(factor) / factor - 1.0).abs() < 0.15, "{} for {factor}", learned(factor));
        }
        assert_eq!([learned(0.2), learned(20.0)], [MIN_SCALE, MAX_SCALE]);
    }
}
