//! Trees of motions that obey the robot's dynamics, with or without trailers.

use rand::{Rng, RngExt};
use sidestep_core::{Vector, direction};

/// Uniform in the unit disc.
pub fn in_disc(random: &mut impl Rng) -> Vector {
    direction(random.random_range(0.0..std::f64::consts::TAU)) * random.random::<f64>().sqrt()
}
