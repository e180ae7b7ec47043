use crate::{Point, Pose, Vector};
use nalgebra::Translation2;

/// The most cells that any grid may have: a 400 m square at 5 cm.
pub const MAX_CELLS: usize = 64_000_000;

/// A column and a row. It may lie outside the grid.
pub type Cell = nalgebra::Point2<i32>;

/// Where the cells of a grid lie.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lattice {
    /// The outer corner of cell (0, 0); columns count along its x axis.
    pub origin: Pose,
    /// The side of a cell.
    pub resolution: f64,
    /// Columns.
    pub width: usize,
    /// Rows.
    pub height: usize,
}

impl Lattice {
    /// The sides that a map's cells may have.
    pub const RESOLUTIONS: std::ops::RangeInclusive<f64> = 0.005..=2.0;

    /// A square around `centre`, with cell borders on multiples of `resolution`.
    pub fn around(centre: Point, half_side: f64, resolution: f64) -> Self {
        let half = (half_side / resolution).ceil();
        let corner = centre.map(|coordinate| ((coordinate / resolution).round() - half) * resolution);
        let side = 2 * half as usize;
        Self { origin: Pose::translation(corner.x, corner.y), resolution, width: side, height: side }
    }

    /// How many cells there are.
    #[inline]
    pub fn cell_count(&self) -> usize {
        self.width.saturating_mul(self.height)
    }

    /// A point in units of cells from the origin.
    #[inline]
    pub fn coordinates(&self, point: Point) -> Point {
        self.origin.inverse_transform_point(&point) / self.resolution
    }

    /// The cell that holds a point. Points absurdly far away land in a cell outside any grid.
    #[inline]
    pub fn cell_at(&self, point: Point) -> Cell {
        Self::cell_of(self.coordinates(point))
    }

    /// The same for a point in units of cells. It avoids `floor`, which plain x86-64 has no instruction for.
    #[doc(hidden)]
    #[inline]
    pub fn cell_of(coordinates: Point) -> Cell {
        coordinates.map(|coordinate| {
            let bounded = coordinate.clamp(-1e9, 1e9);
            bounded as i32 - i32::from(bounded < f64::from(bounded as i32))
        })
    }

    /// The middle of a cell.
    #[inline]
    pub fn centre(&self, cell: Cell) -> Point {
        self.origin * ((cell.cast::<f64>() + Vector::new(0.5, 0.5)) * self.resolution)
    }

    /// A cell's place in row-major storage, if it is inside.
    #[inline]
    pub fn index(&self, cell: Cell) -> Option<usize> {
        let (column, row) = (cell.x as usize, cell.y as usize);
        (column < self.width && row < self.height).then(|| row * self.width + column)
    }

    /// The inverse of [`Self::index`].
    #[inline]
    pub fn cell(&self, index: usize) -> Cell {
        Cell::new((index % self.width) as i32, (index / self.width) as i32)
    }

    /// The cells from `first` to `last`, both included, as a lattice of their own.
    pub fn window(&self, first: Cell, last: Cell) -> Self {
        let size = (last - first).map(|span| (span + 1).max(0) as usize);
        let origin = self.origin * Translation2::from(first.coords.cast::<f64>() * self.resolution);
        Self { origin, resolution: self.resolution, width: size.x, height: size.y }
    }

    /// The cell opposite to (0, 0).
    #[inline]
    pub fn last(&self) -> Cell {
        Cell::new(self.width as i32 - 1, self.height as i32 - 1)
    }

    /// This lattice, extended to hold `points` with `spare` metres beyond those that were outside.
    pub fn including(&self, points: impl IntoIterator<Item = Point>, spare: f64) -> Self {
        let spare = nalgebra::Vector2::repeat((spare / self.resolution).ceil() as i32);
        let (mut first, mut last) = (Cell::origin(), self.last());
        for cell in points.into_iter().map(|point| self.cell_at(point)) {
            if self.index(cell).is_none() {
                (first, last) = (first.inf(&(cell - spare)), last.sup(&(cell + spare)));
            }
        }
        self.window(first, last)
    }
}

/// A value for each cell of a lattice.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid<T> {
    lattice: Lattice,
    cells: Vec<T>,
}

impl<T: Copy> Grid<T> {
    /// The same value everywhere.
    pub fn filled(lattice: Lattice, value: T) -> Self {
        Self { lattice, cells: vec![value; lattice.cell_count()] }
    }

    /// From row-major values; `None` unless there is one for each cell.
    pub fn from_cells(lattice: Lattice, cells: Vec<T>) -> Option<Self> {
        (cells.len() == lattice.cell_count()).then_some(Self { lattice, cells })
    }

    /// Where the cells lie.
    pub fn lattice(&self) -> &Lattice {
        &self.lattice
    }

    /// All values, row by row.
    pub fn cells(&self) -> &[T] {
        &self.cells
    }

    /// All values, row by row.
    pub fn cells_mut(&mut self) -> &mut [T] {
        &mut self.cells
    }

    /// All values, row by row.
    pub fn into_cells(self) -> Vec<T> {
        self.cells
    }

    /// A cell's value, if it is inside.
    pub fn get(&self, cell: Cell) -> Option<T> {
        self.lattice.index(cell).map(|index| self.cells[index])
    }

    /// A cell's value, if it is inside.
    pub fn get_mut(&mut self, cell: Cell) -> Option<&mut T> {
        self.lattice.index(cell).map(|index| &mut self.cells[index])
    }

    /// The value at a point, if it is inside.
    pub fn at(&self, point: Point) -> Option<T> {
        self.get(self.lattice.cell_at(point))
    }

    /// The same grid with a function applied to each value.
    pub fn map<U>(&self, function: impl Fn(T) -> U) -> Grid<U> {
        Grid { lattice: self.lattice, cells: self.cells.iter().map(|&value| function(value)).collect() }
    }

    /// Moves to another lattice and fills it with one value, keeping the allocation.
    pub fn reset(&mut self, lattice: Lattice, value: T) {
        self.lattice = lattice;
        self.cells.clear();
        self.cells.resize(lattice.cell_count(), value);
    }

    /// Combines each cell with the cell of `other` in the same place. The two lattices must differ
    /// by whole cells only.
    pub fn overlay<U: Copy>(&mut self, other: &Grid<U>, combine: impl Fn(T, U) -> T) {
        let corner = self.lattice.cell_at(other.lattice.centre(Cell::origin())).coords;
        let first = Cell::origin().sup(&corner.into());
        let last = self.lattice.last().inf(&(other.lattice.last() + corner));
        let length = (last.x - first.x + 1).max(0) as usize;
        for start in (first.y..=last.y).map(|row| Cell::new(first.x, row)) {
            if let (Some(here), Some(there)) =
                (self.lattice.index(start), other.lattice.index(start - corner))
            {
                for (own, &theirs) in self.cells[here..here + length].iter_mut().zip(&other.cells[there..]) {
                    *own = combine(*own, theirs);
                }
            }
        }
    }

    /// A copy on a lattice that differs by whole cells, with `outside` where this grid has nothing.
    pub fn moved_to(&self, lattice: Lattice, outside: T) -> Self {
        let mut moved = Self::filled(lattice, outside);
        moved.overlay(self, |_, value| value);
        moved
    }
}

/// What is known of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Occupancy {
    /// Never seen.
    Unknown,
    /// Nothing there.
    Free,
    /// Something there.
    Occupied,
}

impl Occupancy {
    /// Of a value in an OccupancyGrid message; walls begin at map_server's default threshold.
    pub fn of_value(value: i8) -> Self {
        match value {
            ..0 => Self::Unknown,
            0..65 => Self::Free,
            65.. => Self::Occupied,
        }
    }

    /// The indices of the occupied cells. It is fast where they are few.
    #[doc(hidden)]
    pub fn walls_among(cells: &[Self]) -> impl Iterator<Item = usize> {
        /// So many cells are compared at once.
        const BLOCK: usize = 16;
        let blocks = (0..).step_by(BLOCK).zip(cells.chunks(BLOCK));
        blocks
            .filter(|(_, block)| block.iter().fold(false, |any, cell| any | (*cell == Self::Occupied)))
            .flat_map(|(start, block)| start..start + block.len())
            .filter(|&index| cells[index] == Self::Occupied)
    }

    /// For an OccupancyGrid message.
    #[doc(hidden)]
    pub fn value(self) -> i8 {
        i8::from(self == Self::Occupied) * 100 - i8::from(self == Self::Unknown)
    }
}

/// A map of still obstacles.
pub type OccupancyGrid = Grid<Occupancy>;

impl OccupancyGrid {
    /// Places outside it are left out.
    #[doc(hidden)]
    pub fn occupy(&mut self, places: impl IntoIterator<Item = Point>) {
        for place in places {
            if let Some(cell) = self.get_mut(self.lattice().cell_at(place)) {
                *cell = Occupancy::Occupied;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pose;

    #[test]
    fn a_turned_grid_keeps_its_values_in_place_as_it_grows() {
        let lattice = Lattice { origin: pose(5e6, -3.0, 1.0), resolution: 0.05, width: 4, height: 3 };
        let grid = Grid::from_cells(lattice, (1..=12).collect()).unwrap();
        let outside = lattice.centre(Cell::new(-7, 9));
        let grown = grid.moved_to(lattice.including([outside], 0.1), 0);
        assert_eq!((grid.at(outside), grown.at(outside)), (None, Some(0)));
        for index in 0..12 {
            assert_eq!(grown.at(lattice.centre(lattice.cell(index))), Some(index + 1));
        }
        assert_eq!(grown.cells().iter().sum::<usize>(), 78);
    }

    #[test]
    fn a_cell_is_the_floor_of_the_coordinates() {
        for x in [-2e9, -3.0, -2.5, -1e-12, 0.0, 0.999, 1.0, 7e8, f64::INFINITY, f64::NAN] {
            assert_eq!(Lattice::cell_of(Point::new(x, 0.5)).x, x.floor().clamp(-1e9, 1e9) as i32, "{x}");
        }
    }

    #[test]
    fn grids_that_do_not_meet_leave_each_other_alone() {
        let lattice = Lattice::around(Point::origin(), 1.0, 0.5);
        let far = Lattice::around(Point::new(9.0, 0.0), 1.0, 0.5);
        assert_eq!(Grid::filled(lattice, 1).moved_to(far, 0), Grid::filled(far, 0));
    }
}
