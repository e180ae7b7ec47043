//! Convex obstacles whose places are Gaussian.

use nalgebra::Matrix2;
use sidestep_core::{Gaussian, Point, Vector};

/// A convex polygon or a disc. It may move, but does not turn.
#[derive(Clone, Debug)]
pub struct Obstacle {
    /// Each edge's outward normal, and its distance from the centre. None for a disc.
    edges: Vec<(Vector, f64)>,
    /// The radius of the circle around the centre that holds it, m.
    pub(crate) radius: f64,
    /// Its centre at times 0, `interval`, and so on; after the last it is gone. One entry stays for ever.
    forecast: Vec<Gaussian>,
    interval: f64,
}

impl Obstacle {
    /// `corners` are relative to the centre, counter-clockwise. `forecast` gives that centre every
    /// `interval` seconds; a single entry makes a still obstacle.
    pub fn polygon(corners: &[Vector], forecast: Vec<Gaussian>, interval: f64) -> Self {
        let edge = |(a, b): (&Vector, &Vector)| {
            let normal = Vector::new(b.y - a.y, a.x - b.x).normalize();
            (normal, normal.dot(a))
        };
        let edges = corners.iter().zip(corners.iter().cycle().skip(1)).map(edge).collect();
        Self { edges, radius: corners.iter().map(Vector::norm).fold(0.0, f64::max), forecast, interval }
    }

    /// A disc whose centre is at `place(time)` for `horizon` seconds.
    pub(crate) fn of_person(radius: f64, horizon: f64, place: impl Fn(f64) -> Gaussian) -> Self {
        const INTERVAL: f64 = 0.25;
        let at = |index: u32| place(f64::from(index) * INTERVAL);
        let forecast = (0..=(horizon / INTERVAL).ceil() as u32).map(at).collect();
        Self { edges: Vec::new(), radius, forecast, interval: INTERVAL }
    }

    pub(crate) fn moves(&self) -> bool {
        self.forecast.len() > 1
    }

    /// Seconds that its forecast covers; 0 for a still obstacle.
    pub(crate) fn horizon(&self) -> f64 {
        self.forecast.len().saturating_sub(1) as f64 * self.interval
    }

    #[inline]
    pub(crate) fn centre(&self, time: f64) -> Option<Gaussian> {
        if !self.moves() {
            return self.forecast.first().copied();
        }
        let place = time / self.interval;
        let (a, b, share) =
            (self.forecast.get(place as usize)?, self.forecast.get(place as usize + 1)?, place.fract());
        let covariance = a.covariance + (b.covariance - a.covariance) * share;
        Some(Gaussian { mean: a.mean.lerp(&b.mean, share), covariance })
    }

    /// A lower bound on the distance from its outline to a point; negative inside.
    #[inline]
    pub(crate) fn gap(&self, centre: Point, point: Point) -> f64 {
        let by_edges = self.edges.iter().map(|(normal, offset)| normal.dot(&(point - centre)) - offset);
        by_edges.reduce(f64::max).unwrap_or_else(|| (point - centre).norm() - self.radius)
    }

    /// By how many standard deviations a disc stays outside the edge that best keeps it out (the argument of
    /// Eq. 32 in the Hybrid A* paper). A round obstacle's edge is its tangent.
    #[inline]
    pub(crate) fn sigma_margin(&self, centre: &Gaussian, disc: &Gaussian, radius: f64) -> f64 {
        let (offset, covariance) = (disc.mean - centre.mean, disc.covariance + centre.covariance);
        let beyond = |&(normal, distance): &(Vector, f64)| {
            (normal.dot(&offset) - distance - radius) / deviation(&covariance, normal)
        };
        let tangent = || beyond(&(offset.try_normalize(1e-9).unwrap_or_else(Vector::x), self.radius));
        self.edges.iter().map(beyond).reduce(f64::max).unwrap_or_else(tangent)
    }
}

/// The standard deviation along a unit vector; never quite zero.
#[inline]
pub fn deviation(covariance: &Matrix2<f64>, along: Vector) -> f64 {
    along.dot(&(covariance * along)).max(1e-12).sqrt()
}
