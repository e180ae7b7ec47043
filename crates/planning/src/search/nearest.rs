//! The nearest-neighbour index of the sampling planners.

use super::tree::NodeId;
use kiddo::{MutableKdTree, SquaredEuclidean};
use sidestep_core::Point;
use std::num::NonZeroUsize;

/// Finds the node nearest to a point, to within 0.1 mm.
#[derive(Debug, Default)]
pub struct Nearest {
    points: MutableKdTree<f64, 2>,
}

impl Nearest {
    /// Adds a node at `place`, which must be finite.
    pub fn add(&mut self, place: Point, id: NodeId) {
        // A leaf whose points share a coordinate cannot be split, so each is moved by its own tiny offset.
        let jitter = (id as f64 * 0.618_033_988_749_895).fract() * 1e-5;
        // Should that still fail, the node stays in its tree and is just never the nearest.
        let _ = self.points.add(&[place.x + jitter, place.y + jitter], id as u32);
    }

    /// The node nearest to `place`; `None` while there are no nodes.
    pub fn to(&self, place: Point) -> Option<NodeId> {
        (self.points.size() > 0).then(|| {
            self.points.query(&place.into()).nearest_one::<SquaredEuclidean<f64>>().execute().item as NodeId
        })
    }

    /// At most `count` nodes, than which no other is nearer to `place`.
    pub fn around(&self, place: Point, count: NonZeroUsize) -> impl Iterator<Item = NodeId> {
        let found = self.points.query(&place.into()).nearest_n::<SquaredEuclidean<f64>>(count).execute();
        found.into_iter().map(|found| found.item as NodeId)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    #[test]
    fn matches_brute_force_also_on_a_line_and_on_one_spot() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut place = || Point::new(random.random_range(0.0..9.0), random.random_range(0.0..9.0));
        let line = (0..500).map(|step| Point::new(f64::from(step) * 0.02, 3.0));
        let places: Vec<_> =
            line.chain([Point::new(1.0, 1.0); 200]).chain((0..900).map(|_| place())).collect();
        let mut nearest = Nearest::default();
        assert_eq!(nearest.to(place()), None);
        for (id, &added) in places.iter().enumerate() {
            nearest.add(added, id);
            let asked = place();
            let least =
                places[..=id].iter().map(|other| (other - asked).norm()).fold(f64::INFINITY, f64::min);
            assert!((places[nearest.to(asked).unwrap()] - asked).norm() < least + 1e-4);
        }
    }
}
