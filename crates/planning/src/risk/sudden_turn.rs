//! The chance that someone does what their past does not foretell: stops, swerves, turns about or sets off.

use crate::collision::obstacle_field::ObstacleField;
use nalgebra::Matrix2;
use sidestep_core::{Gaussian, Point, Vector};

/// Sudden turns a second on open floor, among recorded people.
pub const USUAL_RATE: f64 = 0.015;
/// The rate that planners allow for, since some people are far more erratic than most, 1/s.
pub const CAUTIOUS_RATE: f64 = 0.06;
/// Further sudden turns a second for someone who is about to walk into something.
const WALL_RATE: f64 = 1.0;
/// Something in their way starts to raise the rate this many seconds before they would reach it.
const WALL_LOOK_AHEAD: f64 = 2.5;
/// They have reached it within this many metres.
const WALL_DISTANCE: f64 = 0.12;
/// A slower track heads for nothing, m/s.
const MIN_WALKING_SPEED: f64 = 0.3;
/// Only turns within this many seconds count here. Later ones are part of the track's own spread.
const ONSET_TIME: f64 = 0.6;
/// The mean velocity after a turn, as a share of that before it.
const KEPT_SHARE: f64 = 0.2;
/// The standard deviation of each component of that velocity, as a share of the speed before.
const SPREAD_SHARE: f64 = 0.5;
/// Added to that, so that someone who stands may set off, m/s.
const SETTING_OFF_SPREAD: f64 = 0.25;

/// One track's chance of a sudden turn, in the field frame.
#[derive(Clone, Copy)]
pub struct SuddenTurn {
    start: Gaussian,
    velocity: Vector,
    rate: f64,
}

impl SuddenTurn {
    /// `rate` holds on open floor, 1/s.
    pub fn new(start: Gaussian, velocity: Vector, rate: f64, obstacles: &ObstacleField) -> Self {
        let meets_wall = |&time: &f64| obstacles.distance(start.mean + velocity * time) < WALL_DISTANCE;
        let times = (3..).map(|tenth| f64::from(tenth) / 10.0).take_while(|&time| time < WALL_LOOK_AHEAD);
        let meeting = times.take_while(|_| velocity.norm() > MIN_WALKING_SPEED).find(meets_wall);
        let nearness = meeting.map_or(0.0, |time| 1.0 - time / WALL_LOOK_AHEAD);
        Self { start, velocity, rate: rate + WALL_RATE * nearness }
    }

    /// The probability of a turn by `time` seconds after the track's stamp, and where it leads.
    pub fn after(self, time: f64) -> (f64, Gaussian) {
        let onset = time.clamp(0.0, ONSET_TIME);
        let since = time - onset / 2.0;
        let spread = (SPREAD_SHARE * self.velocity.norm() + SETTING_OFF_SPREAD) * since;
        let mean: Point = self.start.mean + self.velocity * (time - (1.0 - KEPT_SHARE) * since);
        let covariance = self.start.covariance + Matrix2::identity() * spread * spread;
        (1.0 - (-self.rate * onset).exp(), Gaussian { mean, covariance })
    }
}
