//! Things that have a height, and holes in the floor.
#![allow(missing_docs)]

use nalgebra::{Point3, Vector3};
use sidestep_core::Point;

/// Blocks that are fewer metres apart touch.
const TOUCHING: f64 = 1e-9;

/// A box along the world's axes.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub low: Point3<f64>,
    pub high: Point3<f64>,
}

impl Block {
    /// Its sides, seen from above.
    pub fn outline(&self) -> [[Point; 2]; 4] {
        let (low, high) = (self.low.xy(), self.high.xy());
        let corners = [low, Point::new(high.x, low.y), high, Point::new(low.x, high.y)];
        std::array::from_fn(|side| [corners[side], corners[(side + 1) % 4]])
    }

    /// The distances along a ray at which it enters and leaves, if it meets the block. `slowness` holds the reciprocals
    /// of its direction.
    #[inline]
    fn crossing(&self, from: &Point3<f64>, slowness: &Vector3<f64>) -> Option<[f64; 2]> {
        let (mut enters, mut leaves) = (f64::NEG_INFINITY, f64::INFINITY);
        for axis in 0..3 {
            let [a, b] = [self.low[axis], self.high[axis]].map(|side| (side - from[axis]) * slowness[axis]);
            (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
        }
        (enters <= leaves && leaves > 0.0).then_some([enters, leaves])
    }
}

#[derive(Clone, Debug, Default)]
pub struct Solids {
    pub boxes: Vec<Block>,
    /// Each reaches up to the floor.
    pub drops: Vec<Block>,
}

impl Solids {
    /// The outlines of the boxes that reach between two heights.
    pub fn walls_between(&self, bottom: f64, top: f64) -> impl Iterator<Item = [Point; 2]> {
        self.boxes.iter().filter(move |it| it.low.z <= top && it.high.z >= bottom).flat_map(Block::outline)
    }

    /// Metres along the unit `direction` to a box, the floor or the inside of a drop; infinite if there is none.
    pub(crate) fn cast(&self, from: &Point3<f64>, direction: &Vector3<f64>) -> f64 {
        let mut to_floor = if direction.z < 0.0 { from.z / -direction.z } else { f64::INFINITY };
        let slowness = direction.map(f64::recip);
        // A ray may go on from one step of a stair into the next.
        let holds = |[enters, leaves]: &[f64; 2], at: f64| *enters <= at + TOUCHING && at < *leaves;
        while let Some([_, leaves]) =
            self.drops.iter().filter_map(|drop| drop.crossing(from, &slowness)).find(|it| holds(it, to_floor))
        {
            to_floor = leaves;
        }
        let boxes = self.boxes.iter().filter_map(|block| block.crossing(from, &slowness));
        boxes.map(|[enters, _]| enters.max(0.0)).fold(to_floor, f64::min)
    }
}
