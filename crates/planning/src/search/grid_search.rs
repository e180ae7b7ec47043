//! A* over eight neighbours, never cutting a corner.

use crate::collision::costmap::OPEN;
use crate::collision::terrain::Terrain;
use crate::model::no_path::NoPath;
use nalgebra::Vector2;
use radix_heap::RadixHeapMap;
use sidestep_core::{Cell, Lattice};
use std::cmp::Reverse;
use std::ops::Range;

/// The straight moves, then the diagonal between each and the next.
const MOVES: [[i32; 2]; 8] = [[1, 0], [0, 1], [-1, 0], [0, -1], [1, 1], [-1, 1], [-1, -1], [1, -1]];
/// The length of a straight move, in units that keep costs whole numbers.
const STRAIGHT: u32 = 169;
/// The length of a diagonal move. Its ratio to a straight one is the root of two within 0.00002.
const DIAGONAL: u32 = 239;
/// The terrain's interrupt is asked after so many expansions, which take about a millisecond.
const UNINTERRUPTED: usize = 1 << 14;
/// Costs in a page of memory.
const PAGE: usize = 1024;

/// A search that can be resumed to learn the cost of any cell. It keeps its buffers from search to search.
#[derive(Debug, Default)]
pub struct GridSearch {
    /// Each cell's cost from the source, plus one; zero where it has not been reached.
    costs: Vec<u32>,
    /// The move that reached each cell.
    moves: Vec<u8>,
    /// The part of `costs` that may not be zero.
    reached: Range<usize>,
    open: RadixHeapMap<Reverse<u32>, Cell>,
    /// No open cell has a lower estimate.
    frontier: u32,
    source: Cell,
    toward: Cell,
    width: usize,
    /// Since the search began.
    pub expansions: usize,
}

impl GridSearch {
    /// The cheapest path, both ends included, expanding at most `budget` cells.
    pub fn run(
        &mut self,
        terrain: &Terrain,
        start: Cell,
        goal: Cell,
        budget: usize,
    ) -> Result<Vec<Cell>, NoPath> {
        self.begin(terrain, start, goal);
        self.settle(terrain, goal, budget)?;
        let mut path: Vec<_> = std::iter::successors(Some(goal), |&cell| self.previous(cell)).collect();
        path.reverse();
        Ok(path)
    }

    /// Clears the buffers, and sizes them for a lattice. Pages that no search reaches are never written, and so take
    /// no memory.
    pub fn make_room(&mut self, lattice: &Lattice) {
        let reached = std::mem::take(&mut self.reached);
        if self.costs.len() != lattice.cell_count() {
            (self.costs, self.moves) = (vec![0; lattice.cell_count()], vec![0; lattice.cell_count()]);
            return;
        }
        let is_written = |page: &&mut [u32]| page.iter().fold(0, |any, cost| any | cost) != 0;
        self.costs[reached].chunks_mut(PAGE).filter(is_written).for_each(|page| page.fill(0));
    }

    /// Starts afresh. Cells on the way from `source` to `toward` are the quickest to settle.
    pub fn begin(&mut self, terrain: &Terrain, source: Cell, toward: Cell) {
        let lattice = terrain.lattice();
        self.make_room(lattice);
        self.open.clear();
        self.expansions = 0;
        (self.source, self.toward, self.width, self.frontier) = (source, toward, lattice.width, 0);
        if let Some(first) = lattice.index(source) {
            (self.costs[first], self.reached) = (1, first..first + 1);
            self.open.push(Reverse(1 + octile_cost(source, toward)), source);
        }
    }

    /// Goes on until the cheapest way to `cell` is known.
    #[inline]
    pub fn settle(&mut self, terrain: &Terrain, cell: Cell, mut budget: usize) -> Result<(), NoPath> {
        let (index, rest) =
            (terrain.lattice().index(cell).ok_or(NoPath::Unreachable)?, octile_cost(cell, self.toward));
        while self.costs[index] == 0 || self.costs[index] + rest > self.frontier {
            if self.expansions % UNINTERRUPTED == UNINTERRUPTED - 1 && terrain.interrupt.has_fired() {
                return Err(NoPath::Exhausted);
            }
            let (Reverse(estimate), next) = self.open.pop().ok_or(NoPath::Unreachable)?;
            self.frontier = estimate;
            if self.costs[self.index(next)] + octile_cost(next, self.toward) == estimate {
                budget =
                    budget.checked_sub(1).filter(|_| estimate < u32::MAX / 2).ok_or(NoPath::Exhausted)?;
                self.expansions += 1;
                self.expand(terrain, next);
            }
        }
        Ok(())
    }

    fn expand(&mut self, terrain: &Terrain, cell: Cell) {
        let here = self.index(cell);
        let so_far = self.costs[here];
        self.reached.start = self.reached.start.min(here.saturating_sub(self.width + 1));
        self.reached.end = self.reached.end.max(here + self.width + 2).min(self.costs.len());
        let around: [_; 8] = std::array::from_fn(|direction| terrain.cost(cell + step(direction)));
        for (direction, cost) in around.iter().enumerate() {
            let cuts_corner =
                direction >= 4 && (around[direction - 4].is_none() || around[(direction - 3) % 4].is_none());
            let Some(cost) = cost.filter(|_| !cuts_corner) else { continue };
            let (next, total) = (
                cell + step(direction),
                so_far + u32::from(cost) * if direction < 4 { STRAIGHT } else { DIAGONAL },
            );
            let index = self.index(next);
            if self.costs[index] == 0 || total < self.costs[index] {
                (self.costs[index], self.moves[index]) = (total, direction as u8);
                self.open.push(Reverse(total + octile_cost(next, self.toward)), next);
            }
        }
    }

    /// The cell before a settled one, on the way from the source.
    #[inline]
    pub fn previous(&self, cell: Cell) -> Option<Cell> {
        (cell != self.source).then(|| cell - step(self.moves[self.index(cell)].into()))
    }

    /// A settled cell's cost, in cells of open floor.
    #[inline]
    pub fn cells_of_cost(&self, cell: Cell) -> f64 {
        f64::from(self.costs[self.index(cell)] - 1) / f64::from(u32::from(OPEN) * STRAIGHT)
    }

    #[inline]
    fn index(&self, cell: Cell) -> usize {
        cell.y as usize * self.width + cell.x as usize
    }
}

fn step(direction: usize) -> Vector2<i32> {
    MOVES[direction].into()
}

/// The heuristic: the cost between two cells on open floor.
fn octile_cost(from: Cell, to: Cell) -> u32 {
    let (dx, dy) = (from.x.abs_diff(to.x), from.y.abs_diff(to.y));
    u32::from(OPEN) * (STRAIGHT * dx.abs_diff(dy) + DIAGONAL * dx.min(dy))
}
