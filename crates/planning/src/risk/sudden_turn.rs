//! The chance that a walker does what no forecast foresees: stops, swerves or turns about. It is small,
//! but without it the robot shaves past people's heels, where it would have no time to react.

use crate::collision::obstacle_field::ObstacleField;
use nalgebra::Matrix2;
use sidestep_core::{Gaussian, Point, Pose, Track, Vector};

/// Slower tracks stand, m/s.
const WALKING: f64 = 0.3;
/// Whims a second: anywhere, and on top of that right before a wall.
const RATE: (f64, f64) = (0.13, 1.0);
/// A wall counts from this many seconds before the walker would come within this many metres of it.
const WALL: (f64, f64) = (2.5, 0.12);
/// Seconds: later whims can be answered by a new plan, the walker's spread grows no more, and the
/// robot has had time to get clear.
const UNANSWERED: f64 = 0.6;
const SPREADING: f64 = 1.0;
const HORIZON: f64 = 1.4;
/// After a whim the walker is this share of the expected way back, give or take this share and these metres.
const BACK: f64 = 0.3;
const SPREAD: (f64, f64) = (0.5, 0.05);

/// In the odometry frame.
#[derive(Clone, Copy)]
pub struct Whim {
    place: Point,
    velocity: Vector,
    rate: f64,
}

impl Whim {
    pub fn of(track: &Track, obstacles: &ObstacleField, field_from_odom: &Pose) -> Option<Self> {
        let (place, velocity) = (track.position(), track.velocity());
        let meets_wall =
            |&time: &f64| obstacles.distance(field_from_odom * (place + velocity * time)) < WALL.1;
        (velocity.norm() > WALKING).then(|| {
            let mut times = (3..).map(|tenth| f64::from(tenth) / 10.0).take_while(|&time| time < WALL.0);
            let nearness = times.find(meets_wall).map_or(0.0, |time| 1.0 - time / WALL.0);
            Self { place, velocity, rate: RATE.0 + RATE.1 * nearness }
        })
    }

    /// A further component of the track's mixture, and its weight, `time` seconds after the track's stamp.
    pub fn after(self, time: f64) -> Option<(f64, Gaussian)> {
        let way = self.velocity * time.min(SPREADING);
        let covariance = Matrix2::identity() * (SPREAD.0 * way.norm() + SPREAD.1).powi(2);
        (0.0..HORIZON).contains(&time).then(|| {
            (self.rate * time.min(UNANSWERED), Gaussian { mean: self.place - way * BACK, covariance })
        })
    }
}
