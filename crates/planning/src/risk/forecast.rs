//! Where each track may be, in the field frame and from the time at which the next command takes effect.

use super::prediction::Predictor;
use super::sudden_turn::SuddenTurn;
use crate::collision::obstacle_field::ObstacleField;
use sidestep_core::{Gaussian, MoverProbabilities, Pose, Track, Tracks};

/// All that the forecasts of one planning cycle depend on.
#[derive(Clone, Copy)]
pub struct Forecaster<'a> {
    pub field_from_odom: Pose,
    /// When the command will take effect, s.
    pub time: f64,
    /// In the odometry frame.
    pub tracks: &'a Tracks,
    pub probabilities: &'a MoverProbabilities,
    pub predictor: &'a Predictor,
    /// The walls before which walkers are likely to turn.
    pub obstacles: &'a ObstacleField,
}

impl Forecaster<'_> {
    pub fn forecast<'a>(&'a self, track: &'a Track) -> Forecast<'a> {
        Forecast {
            forecaster: self,
            track,
            probability: self.probabilities.of(track),
            sudden_turn: SuddenTurn::of(track, self.obstacles, &self.field_from_odom),
        }
    }
}

/// Where one track may be.
pub struct Forecast<'a> {
    forecaster: &'a Forecaster<'a>,
    track: &'a Track,
    probability: f64,
    sudden_turn: Option<SuddenTurn>,
}

impl Forecast<'_> {
    /// The mixture in the field frame, `time` seconds after the command takes effect. Its weights include the
    /// probability that the track is real.
    #[inline]
    pub fn after(&self, time: f64) -> impl Iterator<Item = (f64, Gaussian)> {
        let Forecaster { field_from_odom, predictor, tracks, .. } = self.forecaster;
        let time = self.forecaster.time - tracks.stamp + time;
        let mixture = predictor
            .mixture(self.track, time)
            .chain(self.sudden_turn.and_then(|sudden_turn| sudden_turn.after(time)));
        mixture.map(move |(weight, place)| (weight * self.probability, place.transformed(field_from_odom)))
    }
}
