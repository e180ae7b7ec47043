//! The normal distribution, as probabilities of collision need it.

use std::f64::consts::SQRT_2;

/// A Gaussian is ignored beyond this many standard deviations from its mean.
pub const NEGLIGIBLE_SIGMAS: f64 = 3.0;
/// A square of this half-side has the area of the unit disc.
pub const SQUARE_OF_DISC: f64 = 0.886;

/// P(Z > z) for a standard normal Z.
#[inline]
pub fn upper_tail(z: f64) -> f64 {
    libm::erfc(z / SQRT_2) / 2.0
}

/// P(Z > z) for a standard normal Z, within 3e-4 (Abramowitz and Stegun, 26.2.18).
#[inline]
pub fn rough_upper_tail(z: f64) -> f64 {
    let x = z.abs();
    let tail = 0.5 / (1.0 + x * (0.196854 + x * (0.115194 + x * (0.000344 + x * 0.019527)))).powi(4);
    if z < 0.0 { 1.0 - tail } else { tail }
}
