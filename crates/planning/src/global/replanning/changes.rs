//! Where a terrain differs from that of the last update, so that the trees are checked again only there.

use crate::collision::terrain::Terrain;
use nalgebra::Vector2;
use sidestep_core::{Cell, Grid, Lattice, Point};

/// The side of a tile, in cells. A tile has changed if any of its cells has opened or closed.
const TILE: usize = 8;

/// Which cells were open at the last update.
#[derive(Debug, Default)]
pub struct ChangeWatch(Option<Grid<bool>>);

impl ChangeWatch {
    /// `None` if there is no last terrain on the same lattice.
    pub fn update(&mut self, terrain: &Terrain) -> Option<Changes> {
        let (lattice, mut open) = (*terrain.lattice(), Grid::filled(*terrain.lattice(), false));
        for (y, row) in (0..).zip(open.cells_mut().chunks_mut(lattice.width.max(1))) {
            (0..).zip(row).for_each(|(x, cell)| *cell = terrain.cost(Cell::new(x, y)).is_some());
        }
        let changes =
            self.0.as_ref().filter(|old| *old.lattice() == lattice).map(|old| Changes::between(old, &open));
        self.0 = Some(open);
        changes
    }
}

/// A summed-area table of the changed tiles.
#[derive(Debug)]
pub struct Changes {
    lattice: Lattice,
    /// Row by row, with a first row and column of zeros.
    sums: Vec<u32>,
    width: usize,
}

impl Changes {
    fn between(old: &Grid<bool>, new: &Grid<bool>) -> Self {
        let lattice = *new.lattice();
        let width = lattice.width.div_ceil(TILE) + 1;
        let mut sums = vec![0; width * (lattice.height.div_ceil(TILE) + 1)];
        let rows = old.cells().chunks(lattice.width.max(1)).zip(new.cells().chunks(lattice.width.max(1)));
        for (y, (old, new)) in rows.enumerate() {
            for (x, (old, new)) in old.chunks(TILE).zip(new.chunks(TILE)).enumerate() {
                sums[(y / TILE + 1) * width + x + 1] |= u32::from(old != new);
            }
        }
        for index in (width..sums.len()).filter(|index| !index.is_multiple_of(width)) {
            sums[index] += sums[index - 1] + sums[index - width] - sums[index - width - 1];
        }
        Self { lattice, sums, width }
    }

    /// Whether a tile has changed in the box of cells between two places.
    pub fn touch(&self, from: Point, to: Point) -> bool {
        let [a, b] =
            [from, to].map(|end| self.lattice.cell_at(end).sup(&Cell::origin()).inf(&self.lattice.last()));
        let [low, high] = [a.inf(&b), a.sup(&b)].map(|cell| cell.coords.map(|index| index as usize / TILE));
        let (high, sum) = (high + Vector2::repeat(1), |x: usize, y: usize| self.sums[y * self.width + x]);
        sum(high.x, high.y) + sum(low.x, low.y) > sum(low.x, high.y) + sum(high.x, low.y)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::collision::costmap::{OCCUPIED, OPEN};
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
    use sidestep_core::Vector;

    #[test]
    fn no_changed_segment_is_missed_and_most_others_are_spared() {
        let (mut random, mut watch) = (Xoshiro256PlusPlus::seed_from_u64(1), ChangeWatch::default());
        let mut costs = Grid::filled(Lattice::around(Point::origin(), 5.0, 0.1), OPEN);
        let (mut changed, mut spared) = (0, 0);
        assert!(watch.update(&Terrain::new(&costs, Point::origin(), 0.0)).is_none());
        for _ in 0..100 {
            let old = costs.clone();
            let first = random.random_range(0..9000);
            costs.cells_mut()[first..first + 9].fill(OCCUPIED);
            let [before, after] = [&old, &costs].map(|costs| Terrain::new(costs, Point::origin(), 0.0));
            let changes = watch.update(&after).unwrap();
            for _ in 0..100 {
                let from = Point::from(Vector::from_fn(|_, _| random.random_range(-5.0..5.0)));
                let to = from + Vector::from_fn(|_, _| random.random_range(-2.0..2.0));
                let differs = before.first_hit(from, to) != after.first_hit(from, to);
                assert!(!differs || changes.touch(from, to));
                (changed, spared) =
                    (changed + u32::from(differs), spared + u32::from(!changes.touch(from, to)));
            }
        }
        assert!(changed > 20 && spared > 8500, "{changed} {spared}");
    }
}
