//! Fast marching: the cheapest way from every cell to the nearest seed, in any direction.

use sidestep_core::{Cell, Grid, Lattice};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// It keeps its buffers from run to run.
#[derive(Debug, Default)]
pub struct Marching {
    tentative: Vec<f32>,
    settled: Vec<f32>,
    /// A cost's bits, which order as it does, above a cell's index.
    front: BinaryHeap<Reverse<u64>>,
}

impl Marching {
    /// `per_metre` holds what a metre costs in each cell. Seeds outside it are ignored.
    pub fn run(&mut self, per_metre: &Grid<f32>, seeds: impl IntoIterator<Item = (Cell, f32)>) {
        let lattice = per_metre.lattice();
        for costs in [&mut self.tentative, &mut self.settled] {
            costs.clear();
            costs.resize(lattice.cell_count(), f32::INFINITY);
        }
        for (index, cost) in seeds.into_iter().filter_map(|(cell, cost)| Some((lattice.index(cell)?, cost))) {
            self.offer(index, cost);
        }
        while let Some(Reverse(entry)) = self.front.pop() {
            let index = entry as u32 as usize;
            if self.settled[index].is_finite() {
                continue;
            }
            self.settled[index] = self.tentative[index];
            let cell = lattice.cell(index);
            for next in [(1, 0), (-1, 0), (0, 1), (0, -1)].map(|(dx, dy)| Cell::new(cell.x + dx, cell.y + dy))
            {
                if let Some(index) = lattice.index(next).filter(|&index| self.settled[index].is_infinite()) {
                    let [a, b] = self.neighbours(lattice, next).map(|[before, after]| before.min(after));
                    let step = per_metre.cells()[index] * lattice.resolution as f32;
                    let from_both = || (a + b + (2.0 * step * step - (a - b).powi(2)).sqrt()) / 2.0;
                    self.offer(index, if (a - b).abs() < step { from_both() } else { a.min(b) + step });
                }
            }
        }
    }

    fn offer(&mut self, index: usize, cost: f32) {
        if cost < self.tentative[index] {
            self.tentative[index] = cost;
            self.front.push(Reverse(u64::from(cost.to_bits()) << 32 | index as u64));
        }
    }

    /// Of the last run, row by row.
    pub fn costs(&self) -> &[f32] {
        &self.settled
    }

    /// The costs before and after a cell, along x and along y.
    pub fn neighbours(&self, lattice: &Lattice, cell: Cell) -> [[f32; 2]; 2] {
        let at = |dx, dy| {
            lattice
                .index(Cell::new(cell.x + dx, cell.y + dy))
                .map_or(f32::INFINITY, |index| self.settled[index])
        };
        [[at(-1, 0), at(1, 0)], [at(0, -1), at(0, 1)]]
    }
}
