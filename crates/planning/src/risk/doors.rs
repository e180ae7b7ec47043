//! People who are still out of sight, and may step out of a door or from behind a corner.

use nalgebra::Matrix2;
use sidestep_core::{Gaussian, Point};

/// The radius of someone who steps out, m.
pub const NEWCOMER_RADIUS: f64 = 0.25;
/// The speed of someone who steps out, m/s.
pub const NEWCOMER_SPEED: f64 = 1.0;
/// The standard deviation of their position grows by this much for each metre that they are expected to have
/// walked.
const SPREAD_PER_METRE: f64 = 0.4;
/// The standard deviation of their position at the door, m.
const INITIAL_SPREAD: f64 = 0.05;

/// The position of someone who stepped out at any moment of the last `time` seconds, and walks at the robot.
pub fn newcomer(door: Point, robot: Point, time: f64) -> Gaussian {
    let (way, furthest) = ((robot - door).try_normalize(1e-9).unwrap_or_default(), NEWCOMER_SPEED * time);
    let straying = Matrix2::identity() * (SPREAD_PER_METRE * furthest / 2.0 + INITIAL_SPREAD).powi(2);
    Gaussian {
        mean: door + way * furthest / 2.0,
        covariance: way * way.transpose() * furthest.powi(2) / 12.0 + straying,
    }
}
