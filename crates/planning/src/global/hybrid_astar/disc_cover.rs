//! A footprint as a few discs that cover it (the paper's section IV).

use sidestep_core::{Footprint, Point, Vector};

/// The most discs in a row.
const MAX_DISCS_ALONG: f64 = 8.0;
/// One more than the most that [`DiscCover::new`] makes.
pub const MAX_DISCS: usize = 17;

/// Discs of one radius that together cover the robot's footprint.
#[derive(Clone, Debug)]
pub struct DiscCover {
    pub(super) footprint: Footprint,
    pub(super) centres: Vec<Point>,
    pub(super) radius: f64,
    /// How far from the origin the farthest disc's centre is.
    pub(super) lever: f64,
}

impl DiscCover {
    /// Cuts a polygon's bounding box into two rows of nearly square segments, a disc around each.
    pub fn new(footprint: &Footprint) -> Self {
        let corners = footprint.edges().map(|(corner, _)| (corner, corner));
        let Some((low, high)) = corners.reduce(|a, b| (a.0.inf(&b.0), a.1.sup(&b.1))) else {
            let radius = footprint.outer_radius();
            return Self { footprint: footprint.clone(), centres: vec![Point::origin()], radius, lever: 0.0 };
        };
        let size = high - low;
        let counts = size.map(|side| (2.0 * side / size.min()).round().min(MAX_DISCS_ALONG));
        let segment = size.component_div(&counts);
        let radius = segment.norm() / 2.0;
        let places =
            (0..counts.x as u32).flat_map(|x| (0..counts.y as u32).map(move |y| [x, y].map(f64::from)));
        let centres: Vec<_> = places
            .map(|place| low + segment.component_mul(&Vector::from(place).add_scalar(0.5)))
            .filter(|&centre| footprint.distance(centre) <= radius)
            .collect();
        let lever = centres.iter().map(|centre| centre.coords.norm()).fold(0.0, f64::max);
        Self { footprint: footprint.clone(), centres, radius, lever }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_discs_cover_any_outline() {
        let l_shape = [[1.0, 0.2], [0.1, 0.2], [0.1, 0.9], [-0.2, 0.9], [-0.2, -0.2], [1.0, -0.2]];
        let plank = [[3.0, 0.1], [-0.2, 0.1], [-0.2, -0.1], [3.0, -0.1]];
        for corners in [&l_shape[..], &plank] {
            let footprint = Footprint::Polygon(corners.iter().copied().map(Point::from).collect());
            let shape = DiscCover::new(&footprint);
            let points =
                (0..160_000).map(|i| Point::new(f64::from(i % 400 - 50), f64::from(i / 400 - 50)) / 100.0);
            for point in points.filter(|&point| footprint.distance(point) <= 0.0) {
                assert!(shape.centres.iter().any(|centre| (point - centre).norm() <= shape.radius + 1e-9));
            }
            assert!(shape.centres.len() < MAX_DISCS);
        }
    }
}
