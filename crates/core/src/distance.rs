use crate::{Cell, Grid};
use std::ops::Range;

/// Finds each cell's nearest obstacle cell, exactly and in linear time, by the lower envelope of
/// parabolas of Felzenszwalb and Huttenlocher. It keeps its buffers from call to call.
#[derive(Debug, Default)]
pub struct DistanceTransform {
    /// For each cell, the row of the nearest obstacle in its column.
    nearest_rows: Vec<i32>,
    envelope: Vec<Parabola>,
}

#[derive(Clone, Copy, Debug)]
struct Parabola {
    obstacle: Cell,
    /// Squared distance from column 0 of the current row.
    offset: i64,
    /// The first column at which this obstacle is the nearest.
    from: i64,
}

const NO_ROW: i32 = -(1 << 29);

impl DistanceTransform {
    /// Calls `visit(cell, nearest_obstacle)` for all cells, row by row; for none if there is no obstacle.
    pub fn run<T: Copy>(
        &mut self,
        grid: &Grid<T>,
        is_obstacle: impl Fn(T) -> bool,
        mut visit: impl FnMut(Cell, Cell),
    ) {
        self.run_by_spans(grid, is_obstacle, |row, columns, obstacle| {
            columns.for_each(|column| visit(Cell::new(column as i32, row as i32), obstacle));
        });
    }

    /// The same as `visit(row, columns, nearest_obstacle)`, for each stretch of a row that shares one.
    pub fn run_by_spans<T: Copy>(
        &mut self,
        grid: &Grid<T>,
        is_obstacle: impl Fn(T) -> bool,
        mut visit: impl FnMut(usize, Range<usize>, Cell),
    ) {
        let width = grid.lattice().width;
        if grid.cells().is_empty() {
            return;
        }
        self.search_columns(grid, is_obstacle);
        for (row, nearest_rows) in (0..).zip(self.nearest_rows.chunks_exact(width)) {
            build_envelope(&mut self.envelope, row, nearest_rows);
            for (i, parabola) in self.envelope.iter().enumerate() {
                let until = self.envelope.get(i + 1).map_or(width as i64, |next| next.from);
                visit(row as usize, parabola.from as usize..until as usize, parabola.obstacle);
            }
        }
    }

    /// Distance from each cell's centre to the nearest obstacle cell's, up to `limit`.
    pub fn distances<T: Copy>(
        &mut self,
        grid: &Grid<T>,
        is_obstacle: impl Fn(T) -> bool,
        limit: f32,
    ) -> Grid<f32> {
        let mut distances = Grid::filled(*grid.lattice(), limit);
        let resolution = grid.lattice().resolution as f32;
        let mut cells = distances.cells_mut().iter_mut();
        self.run(grid, is_obstacle, |cell, obstacle| {
            if let Some(distance) = cells.next() {
                let (dx, dy) = ((cell.x - obstacle.x) as f32, (cell.y - obstacle.y) as f32);
                *distance = limit.min((dx * dx + dy * dy).sqrt() * resolution);
            }
        });
        distances
    }

    /// The longest reach of [`Self::squared_within`], in cells. Beyond it the exact transform is as fast.
    #[doc(hidden)]
    pub const MAX_REACH: usize = 100;

    /// Each cell's squared distance to the nearest obstacle cell, in cells, up to the square of `reach`. It tries
    /// every offset within reach, which compilers vectorise, and so is several times as fast as the exact transform.
    #[doc(hidden)]
    pub fn squared_within<T: Copy>(
        grid: &Grid<T>,
        is_obstacle: impl Fn(T) -> bool,
        reach: usize,
    ) -> Grid<i16> {
        let (width, reach) = (grid.lattice().width.max(1), reach.min(Self::MAX_REACH));
        let far = reach as i16;
        let mut distances = grid.map(|cell| if is_obstacle(cell) { 0 } else { far });
        let sweep = |rows: &mut dyn Iterator<Item = &mut [i16]>| {
            rows.reduce(|before, row| {
                row.iter_mut().zip(&*before).for_each(|(own, other)| *own = (*own).min(other + 1));
                row
            });
        };
        sweep(&mut distances.cells_mut().chunks_mut(width));
        sweep(&mut distances.cells_mut().chunks_mut(width).rev());
        let mut padded = vec![far * far; width + 2 * reach];
        for row in distances.cells_mut().chunks_mut(width) {
            row.iter_mut().for_each(|cells| *cells *= *cells);
            padded[reach..reach + width].copy_from_slice(row);
            for offset in 1..reach {
                let (beside, across) =
                    (padded[reach - offset..].iter().zip(&padded[reach + offset..]), offset.pow(2));
                for (own, (left, right)) in row.iter_mut().zip(beside) {
                    *own = (*own).min(*left.min(right) + across as i16);
                }
            }
        }
        distances
    }

    fn search_columns<T: Copy>(&mut self, grid: &Grid<T>, is_obstacle: impl Fn(T) -> bool) {
        let (width, height) = (grid.lattice().width, grid.lattice().height);
        let rows = &mut self.nearest_rows;
        rows.clear();
        rows.resize(width, NO_ROW);
        for (row, cells) in grid.cells().chunks_exact(width).enumerate() {
            if row > 0 {
                rows.extend_from_within((row - 1) * width..);
            }
            for (nearest, &cell) in rows[row * width..].iter_mut().zip(cells) {
                *nearest = if is_obstacle(cell) { row as i32 } else { *nearest };
            }
        }
        for row in (0..height - 1).rev() {
            let (this, above) = rows[row * width..].split_at_mut(width);
            for (nearest, &other) in this.iter_mut().zip(above.iter()) {
                let closer = (other - row as i32).abs() < (*nearest - row as i32).abs();
                *nearest = if closer { other } else { *nearest };
            }
        }
    }
}

fn build_envelope(envelope: &mut Vec<Parabola>, row: i32, nearest_rows: &[i32]) {
    envelope.clear();
    for (column, &nearest) in (0..).zip(nearest_rows).filter(|(_, nearest)| **nearest != NO_ROW) {
        let offset = i64::from(column).pow(2) + i64::from(nearest - row).pow(2);
        let mut from = 0;
        while let Some(last) = envelope.last() {
            let (rise, run) = (offset - last.offset, 2 * i64::from(column - last.obstacle.x));
            if rise >= last.from * run {
                from = rise / run + 1;
                break;
            }
            envelope.pop();
        }
        if from < nearest_rows.len() as i64 {
            envelope.push(Parabola { obstacle: Cell::new(column, nearest), offset, from });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Lattice, Pose};
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    #[test]
    fn matches_brute_force() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut transform = DistanceTransform::default();
        for density in [0.0, 0.002, 0.02, 0.3, 1.0].repeat(20) {
            let (width, height) = (random.random_range(1..40), random.random_range(1..40));
            let lattice = Lattice { origin: Pose::identity(), resolution: 0.5, width, height };
            let cells = (0..width * height).map(|_| random.random_bool(density)).collect();
            let grid = Grid::from_cells(lattice, cells).unwrap();
            let fast = transform.distances(&grid, |occupied| occupied, 99.0);
            let near = DistanceTransform::squared_within(&grid, |occupied| occupied, 7);
            assert_eq!(near, fast.map(|metres| (metres / 0.5).powi(2).min(49.0).round() as i16));
            let centre = |index| lattice.centre(lattice.cell(index));
            for (index, &distance) in fast.cells().iter().enumerate() {
                let obstacles = (0..width * height).filter(|&other| grid.cells()[other]);
                let expected =
                    obstacles.map(|other| (centre(other) - centre(index)).norm()).fold(99.0, f64::min);
                assert!((f64::from(distance) - expected).abs() < 1e-4);
            }
        }
    }
}
