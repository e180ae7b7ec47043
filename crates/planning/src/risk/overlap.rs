//! The probability that a Gaussian position lies within a disc.

use super::normal::{SQUARE_OF_DISC, rough_upper_tail};
use sidestep_core::{Gaussian, Point};

/// The mass of a Gaussian within `radius` of a point, taking that disc for a square that faces its mean.
#[inline]
pub fn mass_within(place: &Gaussian, centre: Point, radius: f64) -> f64 {
    mass_swept(place, centre, radius, 0.0)
}

/// As [`mass_within`], for a disc that moves `sweep` metres to each side of the line to the mean.
#[inline]
pub fn mass_swept(place: &Gaussian, centre: Point, radius: f64, sweep: f64) -> f64 {
    let offset = place.mean - centre;
    let way = offset.try_normalize(1e-9).unwrap_or_else(sidestep_core::Vector::x);
    let along = way.dot(&(place.covariance * way)).max(1e-8);
    let across = (place.covariance.trace() - along).max(1e-8);
    let beyond = |distance: f64, variance: f64| rough_upper_tail(distance / variance.sqrt());
    let abreast = beyond(offset.norm() - radius, along) - beyond(offset.norm() + radius, along);
    abreast * (1.0 - 2.0 * beyond(SQUARE_OF_DISC * radius + sweep, across))
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::Matrix2;
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
    use sidestep_core::Vector;

    #[test]
    fn the_mass_in_a_disc_matches_sampling_and_errs_on_the_safe_side() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
        for (distance, sigmas) in
            [(0.3, [0.1, 0.1]), (0.8, [0.1, 0.3]), (1.1, [0.4, 0.1]), (0.0, [0.8, 0.8]), (1.2, [0.8, 0.5])]
        {
            let (mean, sigmas) = (Point::new(distance, 0.0), Vector::from(sigmas));
            let place =
                Gaussian { mean, covariance: Matrix2::from_diagonal(&sigmas.map(|sigma| sigma * sigma)) };
            let mut draw =
                || mean + sigmas.map(|sigma| sigma * random.sample::<f64, _>(rand_distr::StandardNormal));
            let sampled = (0..100_000).filter(|_| draw().coords.norm() < 0.65).count() as f64 / 1e5;
            let stated = mass_within(&place, Point::origin(), 0.65);
            assert!((sampled - 0.01..sampled + 0.08).contains(&stated), "{distance}: {stated} for {sampled}");
        }
    }
}
