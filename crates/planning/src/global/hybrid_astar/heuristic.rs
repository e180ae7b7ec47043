//! The heuristic that knows obstacles but no turning radius: a grid search from the target, resumed
//! only as far as Hybrid A* asks.

use crate::collision::terrain::Terrain;
use crate::search::grid_search::GridSearch;
use sidestep_core::{Cell, Point};

pub struct GridHeuristic<'a> {
    terrain: Terrain<'a>,
    search: &'a mut GridSearch,
    target: Point,
}

impl<'a> GridHeuristic<'a> {
    /// The first cost asked for should be near `origin`, towards which the search is directed.
    pub fn new(terrain: Terrain<'a>, search: &'a mut GridSearch, origin: Point, target: Point) -> Self {
        search.begin(&terrain, terrain.lattice().cell_at(target), terrain.lattice().cell_at(origin));
        Self { terrain, search, target }
    }

    pub fn is_interrupted(&self) -> bool {
        self.terrain.interrupt.has_fired()
    }

    /// The cost to the target, in metres of open floor; `None` if there is no way.
    #[inline]
    pub fn cost_to_go(&mut self, from: Point) -> Option<f64> {
        let lattice = self.terrain.lattice();
        let cell: Cell = lattice.cell_at(from);
        let per_metre = self.terrain.per_metre(cell)?;
        self.search.settle(&self.terrain, cell, usize::MAX).ok()?;
        // By way of the next cell, so that the cost also falls within this one.
        let Some(next) = self.search.previous(cell) else { return Some((self.target - from).norm()) };
        Some(
            self.search.cells_of_cost(next) * lattice.resolution
                + (lattice.centre(next) - from).norm() * per_metre,
        )
    }
}
