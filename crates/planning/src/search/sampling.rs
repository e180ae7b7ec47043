//! Random samples that several planners draw.

use rand::{Rng, RngExt};
use sidestep_core::{Vector, direction};

/// A vector drawn uniformly from the unit disc.
pub fn in_disc(random: &mut impl Rng) -> Vector {
    direction(random.random_range(0.0..std::f64::consts::TAU)) * random.random::<f64>().sqrt()
}
