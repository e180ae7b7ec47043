//! Plain shortest paths on a grid.

use crate::collision::costmap::{OCCUPIED, OPEN};
use crate::collision::terrain::Terrain;
use crate::search::grid_search::GridSearch;
use sidestep_core::{Cell, Grid};

/// The `grid` planner's search with clearance costs and smoothing off, for benchmarks.
#[derive(Debug)]
pub struct ShortestPaths {
    costs: Grid<u8>,
    search: GridSearch,
}

impl ShortestPaths {
    /// Takes a grid that is true in blocked cells.
    pub fn new(blocked: &Grid<bool>) -> Self {
        Self {
            costs: blocked.map(|blocked| if blocked { OCCUPIED } else { OPEN }),
            search: GridSearch::default(),
        }
    }

    /// The length of the shortest path, in cells; `None` if there is none.
    pub fn length(&mut self, start: Cell, goal: Cell) -> Option<f64> {
        let terrain = Terrain::new(&self.costs, self.costs.lattice().centre(start), 0.0);
        let path = self.search.run(&terrain, start, goal, usize::MAX).ok()?;
        Some(path.windows(2).map(|step| (step[1] - step[0]).cast::<f64>().norm()).sum())
    }
}
