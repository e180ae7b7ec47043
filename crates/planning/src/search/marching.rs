//! Fast marching: the cheapest way from every cell to the nearest seed, in any direction.

use super::buckets::Buckets;
use sidestep_core::{Cell, Grid};

/// A solver of the eikonal equation, which keeps its buffers from run to run. Its grids have a border of one
/// cell that is never settled, so that every cell has four neighbours.
#[derive(Debug, Default)]
pub struct FastMarching {
    /// Cells in a row, including the border.
    width: usize,
    /// The cost of crossing each cell that may still be reached; else `CLOSED`.
    steps: Vec<f32>,
    tentative: Vec<f32>,
    settled: Vec<f32>,
    /// The indices of the settled cells, the cheapest first.
    order: Vec<u32>,
    front: Buckets,
}

/// Marks a cell that is settled, or part of the border.
const CLOSED: f32 = -1.0;
/// Cells are settled in any order if their costs differ by less than this share of the cheapest step. The error of a
/// step is of the order of its square.
const DISORDER: f32 = 1.0 / 32.0;

impl FastMarching {
    /// `per_metre` holds what a metre costs in each cell. Seeds outside it are ignored.
    pub fn run(&mut self, per_metre: &Grid<f32>, seeds: impl IntoIterator<Item = (Cell, f32)>) {
        self.reset(per_metre);
        for (cell, cost) in seeds.into_iter().filter(|(cell, _)| per_metre.get(*cell).is_some()) {
            self.relax(self.index(cell), cost);
        }
        while let Some(index) = self.front.pop().map(|index| index as usize) {
            if std::mem::replace(&mut self.steps[index], CLOSED) == CLOSED {
                continue;
            }
            self.settled[index] = self.tentative[index];
            self.order.push(index as u32);
            for next in [index + 1, index - 1, index + self.width, index - self.width] {
                let step = self.steps[next];
                if step != CLOSED {
                    let [a, b] = self.around(next).map(|[before, after]| before.min(after));
                    let from_both = (a + b + (2.0 * step * step - (a - b).powi(2)).sqrt()) / 2.0;
                    self.relax(next, if (a - b).abs() < step { from_both } else { a.min(b) + step });
                }
            }
        }
    }

    fn reset(&mut self, per_metre: &Grid<f32>) {
        let lattice = per_metre.lattice();
        self.width = lattice.width + 2;
        self.order.clear();
        let cheapest =
            per_metre.cells().iter().fold(f32::MAX, |least, &cost| if cost < least { cost } else { least });
        self.front.reset(DISORDER * cheapest * lattice.resolution as f32);
        for (cells, blank) in [
            (&mut self.tentative, f32::INFINITY),
            (&mut self.settled, f32::INFINITY),
            (&mut self.steps, CLOSED),
        ] {
            cells.clear();
            cells.resize(self.width * (lattice.height + 2), blank);
        }
        let rows = per_metre.cells().chunks(lattice.width.max(1));
        for (steps, row) in self.steps.chunks_mut(self.width).skip(1).zip(rows) {
            steps[1..].iter_mut().zip(row).for_each(|(step, cost)| *step = cost * lattice.resolution as f32);
        }
    }

    #[inline]
    fn relax(&mut self, index: usize, cost: f32) {
        if cost < self.tentative[index] {
            self.tentative[index] = cost;
            self.front.push(cost, index as u32);
        }
    }

    #[inline]
    fn index(&self, cell: Cell) -> usize {
        (cell.y + 1) as usize * self.width + (cell.x + 1) as usize
    }

    #[inline]
    fn around(&self, index: usize) -> [[f32; 2]; 2] {
        [1, self.width].map(|stride| [self.settled[index - stride], self.settled[index + stride]])
    }

    /// The cells of the last run, the cheapest first.
    pub fn cheapest_first(&self) -> impl Iterator<Item = Cell> {
        let width = self.width as u32;
        self.order.iter().map(move |index| Cell::new((index % width) as i32 - 1, (index / width) as i32 - 1))
    }

    /// A cell's cost in the last run. The cell must lie in that run's grid.
    #[inline]
    pub fn cost(&self, cell: Cell) -> f32 {
        self.settled[self.index(cell)]
    }

    /// The costs of a cell's two neighbours along x, and of its two along y.
    #[inline]
    pub fn neighbours(&self, cell: Cell) -> [[f32; 2]; 2] {
        self.around(self.index(cell))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
    use sidestep_core::{Lattice, Pose};

    #[test]
    fn it_matches_relaxing_every_cell_until_none_changes() {
        let lattice = Lattice { origin: Pose::identity(), resolution: 0.5, width: 13, height: 9 };
        let (mut random, mut marching) = (Xoshiro256PlusPlus::seed_from_u64(1), FastMarching::default());
        let prices = (0..lattice.cell_count()).map(|_| random.random_range(1.0..9.0)).collect();
        let (per_metre, seed) = (Grid::from_cells(lattice, prices).unwrap(), Cell::new(12, 3));
        marching.run(&per_metre, [(seed, 0.0), (Cell::new(13, 0), 0.0)]);

        let (mut plain, cells) =
            (per_metre.map(|_| 1e6_f32), || (0..lattice.cell_count()).map(|index| lattice.cell(index)));
        for cell in (0..lattice.cell_count()).flat_map(|_| cells()) {
            let at = |dx, dy| plain.get(Cell::new(cell.x + dx, cell.y + dy)).unwrap_or(1e6);
            let (a, b, step) =
                (at(1, 0).min(at(-1, 0)), at(0, 1).min(at(0, -1)), per_metre.get(cell).unwrap() / 2.0);
            let gap = (a - b).abs().min(step);
            let cost = a.min(b) + (gap + (2.0 * step * step - gap * gap).sqrt()) / 2.0;
            *plain.get_mut(cell).unwrap() = if cell == seed { 0.0 } else { cost };
        }
        assert!(cells().all(|cell| (marching.cost(cell) - plain.get(cell).unwrap()).abs() < 1e-3));
    }
}
