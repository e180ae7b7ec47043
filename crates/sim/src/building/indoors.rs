//! Telling a map's main indoor area from free specks and from the ground around the building.

use super::routes::{NODE_SPACING, Router};
use sidestep_core::{Cell, Grid, Occupancy, OccupancyGrid, Point};
use std::ops::Range;

/// Square metres that walls must enclose for a map to count as a building. Any other is open ground.
const MIN_INDOOR_AREA: f64 = 4.0;

/// The part of a map that has something other than free floor on all four sides.
pub(super) struct Indoors<'a> {
    map: &'a OccupancyGrid,
    /// For each row, the columns from its first cell that is not free to its last.
    rows: Vec<Range<i32>>,
    /// For each column, the rows likewise.
    columns: Vec<Range<i32>>,
}

impl<'a> Indoors<'a> {
    pub fn of(map: &'a OccupancyGrid) -> Self {
        let lattice = map.lattice();
        let (mut rows, mut columns) = (vec![0..0; lattice.height], vec![0..0; lattice.width]);
        let extend = |span: &mut Range<i32>, to| *span = if span.end == 0 { to } else { span.start }..to + 1;
        for ((y, cells), row) in (0..).zip(map.cells().chunks(lattice.width.max(1))).zip(&mut rows) {
            for ((x, &cell), column) in (0..).zip(cells).zip(&mut columns) {
                if cell != Occupancy::Free {
                    extend(row, x);
                    extend(column, y);
                }
            }
        }
        Self { map, rows, columns }
    }

    pub fn contains(&self, point: Point) -> bool {
        let cell = self.map.lattice().cell_at(point);
        self.map.lattice().index(cell).is_some()
            && self.rows[cell.y as usize].contains(&cell.x)
            && self.columns[cell.x as usize].contains(&cell.y)
    }

    /// The indoor nodes of the connected area that has the most of them; on open ground, all nodes of
    /// the largest area.
    pub fn main_area(&self, router: &Router) -> Vec<Point> {
        let nodes = router.nodes;
        let mut visited = Grid::filled(nodes, false);
        let (mut most_indoors, mut largest) = (Vec::new(), Vec::new());
        for seed in 0..nodes.cell_count() {
            if visited.cells()[seed] {
                continue;
            }
            let area = flood(router, nodes.cell(seed), &mut visited);
            let indoors: Vec<_> = area.iter().copied().filter(|&point| self.contains(point)).collect();
            most_indoors = std::cmp::max_by_key(most_indoors, indoors, Vec::len);
            largest = std::cmp::max_by_key(largest, area, Vec::len);
        }
        if most_indoors.len() as f64 * NODE_SPACING.powi(2) >= MIN_INDOOR_AREA {
            most_indoors
        } else {
            largest
        }
    }
}

/// The nodes with room that are joined to `seed` and not yet visited. A flat grid of marks makes this
/// several times faster than a general graph search, which matters on a million nodes.
fn flood(router: &Router, seed: Cell, visited: &mut Grid<bool>) -> Vec<Point> {
    let (mut area, mut pending) = (Vec::new(), Vec::new());
    let mut visit = |node: Cell, pending: &mut Vec<Cell>| {
        let is_new = visited.get_mut(node).is_some_and(|mark| !std::mem::replace(mark, true));
        if is_new && router.fits(router.nodes.centre(node)) {
            pending.push(node);
        }
    };
    visit(seed, &mut pending);
    while let Some(node) = pending.pop() {
        area.push(router.nodes.centre(node));
        for [x, y] in [[1, 0], [-1, 0], [0, 1], [0, -1]] {
            visit(Cell::new(node.x + x, node.y + y), &mut pending);
        }
    }
    area
}
