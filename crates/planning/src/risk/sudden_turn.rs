//! The chance that a walker does what no forecast foresees: stops, swerves or turns about. It is small,
//! but without it the robot shaves past people's heels, where it would have no time to react.

use crate::collision::obstacle_field::ObstacleField;
use nalgebra::Matrix2;
use sidestep_core::{Gaussian, Point, Pose, Track, Vector};

/// A slower track counts as standing and makes no sudden turn, m/s.
const MIN_WALKING_SPEED: f64 = 0.3;
/// Sudden turns a second on open floor.
const BASE_RATE: f64 = 0.13;
/// Further sudden turns a second for someone who is about to walk into a wall.
const WALL_RATE: f64 = 1.0;
/// A wall starts to raise the rate this many seconds before the walker would reach it.
const WALL_LOOK_AHEAD: f64 = 2.5;
/// A walker has reached a wall within this many metres of it.
const WALL_DISTANCE: f64 = 0.12;
/// Only turns within this many seconds count, since a new plan can answer later ones.
const REACTION_TIME: f64 = 0.6;
/// The uncertainty of the walker's position grows for this many seconds.
const SPREAD_TIME: f64 = 1.0;
/// After this many seconds the robot has had time to get clear, and the turn no longer counts.
const HORIZON: f64 = 1.4;
/// After a turn the walker's mean position lies backwards, by this share of the distance that they would have
/// walked.
const BACKTRACK_SHARE: f64 = 0.3;
/// The standard deviation of the position after a turn, as a share of the distance that they would have
/// walked.
const SPREAD_SHARE: f64 = 0.5;
/// Metres added to the standard deviation of the position after a turn.
const MIN_SPREAD: f64 = 0.05;

/// One walker's chance of a sudden turn, in the odometry frame.
#[derive(Clone, Copy)]
pub struct SuddenTurn {
    place: Point,
    velocity: Vector,
    rate: f64,
}

impl SuddenTurn {
    /// `None` for a track that stands.
    pub fn of(track: &Track, obstacles: &ObstacleField, field_from_odom: &Pose) -> Option<Self> {
        let (place, velocity) = (track.position(), track.velocity());
        let meets_wall =
            |&time: &f64| obstacles.distance(field_from_odom * (place + velocity * time)) < WALL_DISTANCE;
        (velocity.norm() > MIN_WALKING_SPEED).then(|| {
            let mut times =
                (3..).map(|tenth| f64::from(tenth) / 10.0).take_while(|&time| time < WALL_LOOK_AHEAD);
            let nearness = times.find(meets_wall).map_or(0.0, |time| 1.0 - time / WALL_LOOK_AHEAD);
            Self { place, velocity, rate: BASE_RATE + WALL_RATE * nearness }
        })
    }

    /// A further component of the track's mixture, and its weight, `time` seconds after the track's stamp.
    pub fn after(self, time: f64) -> Option<(f64, Gaussian)> {
        let displacement = self.velocity * time.min(SPREAD_TIME);
        let covariance = Matrix2::identity() * (SPREAD_SHARE * displacement.norm() + MIN_SPREAD).powi(2);
        (0.0..HORIZON).contains(&time).then(|| {
            (
                self.rate * time.min(REACTION_TIME),
                Gaussian { mean: self.place - displacement * BACKTRACK_SHARE, covariance },
            )
        })
    }
}
