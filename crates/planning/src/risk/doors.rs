//! People who are still out of sight, and may step out of a door or from behind a corner.

use nalgebra::Matrix2;
use sidestep_core::{Gaussian, Point};

/// The radius of someone who steps out, m.
pub const NEWCOMER_RADIUS: f64 = 0.25;
/// Their speed, m/s.
pub const NEWCOMER_SPEED: f64 = 1.2;
/// The standard deviation of their position at the door, m.
const INITIAL_SPREAD: f64 = 0.15;

/// The position of someone who stepped out at any moment of the last `time` seconds, in any direction.
pub fn newcomer(door: Point, time: f64) -> Gaussian {
    // The mean square of the time walked is a third of `time` squared, and each axis has half of it.
    let spread = INITIAL_SPREAD + NEWCOMER_SPEED * time / 6.0_f64.sqrt();
    Gaussian { mean: door, covariance: Matrix2::identity() * spread * spread }
}
