//! Trees of motions that obey the robot's dynamics, with or without trailers.

mod frontier;
mod growth;
mod guided;
mod regions;

pub use frontier::Frontier;
pub use growth::{Growth, Query, Trajectory};
pub use guided::{GuidedTree, Tuning};
pub use regions::{Pricing, RegionId, Regions};

use rand::{Rng, RngExt};
use sidestep_core::{Vector, direction};

/// Uniform in the unit disc.
pub fn in_disc(random: &mut impl Rng) -> Vector {
    direction(random.random_range(0.0..std::f64::consts::TAU)) * random.random::<f64>().sqrt()
}
