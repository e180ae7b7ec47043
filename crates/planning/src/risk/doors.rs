//! People who are still out of sight, and may step out of a door or from behind a corner.

use nalgebra::Matrix2;
use sidestep_core::{Gaussian, Point};

/// Someone who steps out has this radius and speed, and strays by this share of the way.
pub const NEWCOMER: (f64, f64, f64) = (0.25, 1.0, 0.4);

/// Someone who stepped out at any moment of the last `time` seconds, and walks at the robot.
pub fn newcomer(door: Point, robot: Point, time: f64) -> Gaussian {
    let (way, furthest) = ((robot - door).try_normalize(1e-9).unwrap_or_default(), NEWCOMER.1 * time);
    let straying = Matrix2::identity() * (NEWCOMER.2 * furthest / 2.0 + 0.05).powi(2);
    Gaussian {
        mean: door + way * furthest / 2.0,
        covariance: way * way.transpose() * furthest.powi(2) / 12.0 + straying,
    }
}
