//! What it costs to cross each cell, repaired only where the grid changed.

use super::clearance::ClearanceCost;
use super::cost_masks::PlacedMasks;
use sidestep_core::{Cell, DistanceTransform, Grid, Lattice, Occupancy, OccupancyGrid, Point};
use std::ops::Range;

/// The cost of a cell in the open; all others are relative to it.
pub const OPEN: u8 = 8;
/// The extra cost of a cell that has never been seen, so that a known way is preferred.
const UNKNOWN_COST: u8 = 1;
/// The side of a coarse cell, in inner radii of the robot.
const COARSE_CELL_SIDE: f64 = 0.7;
/// Marks a cell that is free, but too near an obstacle for the robot to fit.
pub const TOO_NEAR: u8 = 254;
/// Marks a cell that holds an obstacle.
pub const OCCUPIED: u8 = 255;

/// The offset of a cell with no obstacle within reach.
pub const NO_OBSTACLE: [i16; 2] = [i16::MAX; 2];
/// The highest cost of a cell that can be entered. It leaves room for the extra cost of unknown cells.
pub const MAX_COST: u8 = 250;

#[derive(Debug)]
pub struct Costmap {
    clearance: ClearanceCost,
    occupancy: OccupancyGrid,
    costs: Grid<u8>,
    coarse: Grid<u8>,
    /// Empty unless `keeps_offsets` is set.
    offsets: Grid<[i16; 2]>,
    keeps_offsets: bool,
    masks: PlacedMasks,
    /// Then the next update prices every cell.
    has_new_masks: bool,
    transform: DistanceTransform,
}

impl Costmap {
    pub fn new(clearance: ClearanceCost, keeps_offsets: bool) -> Self {
        let costs = Grid::filled(Lattice::around(Point::origin(), 0.0, 1.0), OPEN);
        Self {
            clearance,
            occupancy: costs.map(|_| Occupancy::Unknown),
            coarse: costs.clone(),
            offsets: costs.map(|_| NO_OBSTACLE),
            costs,
            keeps_offsets,
            masks: PlacedMasks::default(),
            has_new_masks: false,
            transform: DistanceTransform::default(),
        }
    }

    /// They count from the next update on.
    pub fn set_masks(&mut self, masks: PlacedMasks) {
        if !masks.is_like(&self.masks) {
            (self.masks, self.has_new_masks) = (masks, true);
        }
    }

    pub fn costs(&self) -> &Grid<u8> {
        &self.costs
    }

    /// A coarser grid that holds the least cost of each block of cells, so that it closes no passage. Its
    /// cells are too small to let a path through a wall. It is kept only together with the offsets.
    pub fn coarse(&self) -> &Grid<u8> {
        &self.coarse
    }

    /// The offset in cells from each cell to its nearest occupied one.
    pub fn offsets(&self) -> &Grid<[i16; 2]> {
        &self.offsets
    }

    /// The offsets hold only obstacles within this many metres.
    pub fn reach(&self) -> f64 {
        self.clearance.reach().into()
    }

    #[cfg(test)]
    pub fn update(&mut self, grid: &OccupancyGrid, lattice: Lattice) {
        self.update_fenced(grid, lattice, []);
    }

    /// Takes `grid`, padded with unknown cells to `lattice`, and with a wall at each place of `fence`.
    pub fn update_fenced(
        &mut self,
        grid: &OccupancyGrid,
        lattice: Lattice,
        fence: impl IntoIterator<Item = Point>,
    ) {
        let mut occupancy = grid.moved_to(lattice, Occupancy::Unknown);
        occupancy.occupy(fence);
        let changed = if !std::mem::take(&mut self.has_new_masks) && lattice == *self.costs.lattice() {
            changed_region(&self.occupancy, &occupancy)
        } else {
            self.reset(lattice);
            Some((Cell::origin(), lattice.last()))
        };
        self.occupancy = occupancy;
        if let Some((first, last)) = changed {
            self.repair(first, last);
        }
    }

    fn reset(&mut self, lattice: Lattice) {
        let block = (f64::from(self.clearance.inner_radius) * COARSE_CELL_SIDE / lattice.resolution)
            .clamp(1.0, 8.0) as usize;
        let (width, height) = (lattice.width.div_ceil(block), lattice.height.div_ceil(block));
        self.coarse
            .reset(Lattice { resolution: lattice.resolution * block as f64, width, height, ..lattice }, OPEN);
        self.costs.reset(lattice, OPEN);
        if self.keeps_offsets {
            self.offsets.reset(lattice, NO_OBSTACLE);
        }
    }

    /// Recomputes the costs around a changed box. Cells within one reach of it may change, and they depend on
    /// obstacles within two.
    fn repair(&mut self, first: Cell, last: Cell) {
        let (lattice, reach) = (*self.costs.lattice(), self.clearance.reach());
        let padded = |reaches: i32| {
            let pad = nalgebra::Vector2::repeat(reaches * (reach / lattice.resolution as f32).ceil() as i32);
            lattice.window((first - pad).sup(&Cell::origin()), (last + pad).inf(&lattice.last()))
        };
        let seen = self.occupancy.moved_to(padded(2), Occupancy::Unknown);
        let cells = (reach / lattice.resolution as f32) as usize + 1;
        let mut patch = if self.keeps_offsets || cells > DistanceTransform::MAX_REACH {
            let offsets = self.offsets_on(&seen).moved_to(padded(1), NO_OBSTACLE);
            if self.keeps_offsets {
                self.offsets.overlay(&offsets, |_, offset| offset);
            }
            let (far, squared) = (self.price(f32::MAX), |[x, y]: [f32; 2]| x * x + y * y);
            offsets.map(
                |offset| if offset == NO_OBSTACLE { far } else { self.price(squared(offset.map(f32::from))) },
            )
        } else {
            let prices: Vec<_> = (0..=cells * cells).map(|squared| self.price(squared as f32)).collect();
            let squares = DistanceTransform::squared_within(&seen, |cell| cell == Occupancy::Occupied, cells);
            let mut patch = Grid::filled(padded(1), OPEN);
            patch.overlay(&squares, |_, squared| prices[squared as usize]);
            patch
        };
        self.add_tolls(&mut patch);
        patch.overlay(&seen, |cost, cell| match cell {
            Occupancy::Occupied => OCCUPIED,
            Occupancy::Unknown if cost < TOO_NEAR => cost + UNKNOWN_COST,
            _ => cost,
        });
        self.costs.overlay(&patch, |_, cost| cost);
        if self.keeps_offsets {
            self.update_coarse(patch.lattice());
        }
    }

    /// Of a cell whose squared distance from the nearest obstacle is so many cells.
    fn price(&self, squared: f32) -> u8 {
        let resolution = self.costs.lattice().resolution as f32;
        let cost = self.clearance.per_metre(squared.sqrt() * resolution, resolution / 2.0);
        cost.map_or(TOO_NEAR, |cost| (cost * f32::from(OPEN) + 0.5).min(MAX_COST.into()) as u8)
    }

    /// To the obstacles within reach.
    fn offsets_on(&mut self, grid: &OccupancyGrid) -> Grid<[i16; 2]> {
        let (reach, resolution) = (self.clearance.reach(), grid.lattice().resolution as f32);
        let mut offsets = grid.map(|_| NO_OBSTACLE);
        let distance = |[x, y]: [f32; 2]| (x * x + y * y).sqrt() * resolution;
        let (width, cells) = (grid.lattice().width, offsets.cells_mut());
        let within = (reach / resolution) as i32 + 1;
        let fill = |row: usize, columns: Range<usize>, obstacle: Cell| {
            let near = columns.start.max((obstacle.x - within).max(0) as usize)
                ..columns.end.min((obstacle.x + within + 1) as usize);
            let down = obstacle.y - row as i32;
            for column in near.filter(|_| down.abs() <= within) {
                let offset = [obstacle.x - column as i32, down];
                if distance(offset.map(|cells| cells as f32)) < reach {
                    cells[row * width + column] = offset.map(|cells| cells as i16);
                }
            }
        };
        self.transform.run_by_spans(grid, |cell| cell == Occupancy::Occupied, fill);
        offsets
    }

    fn add_tolls(&self, costs: &mut Grid<u8>) {
        if self.masks.is_empty() {
            return;
        }
        let lattice = *costs.lattice();
        for (index, cost) in costs.cells_mut().iter_mut().enumerate().filter(|(_, cost)| **cost < TOO_NEAR) {
            let toll = self.masks.toll_at(lattice.centre(lattice.cell(index))) * f32::from(OPEN);
            *cost = cost.saturating_add(toll.ceil() as u8).min(MAX_COST);
        }
    }

    fn update_coarse(&mut self, changed: &Lattice) {
        let (fine, coarse) = (*self.costs.lattice(), *self.coarse.lattice());
        let block = (coarse.resolution / fine.resolution).round() as usize;
        let [first, last] =
            [Cell::origin(), changed.last()].map(|corner| coarse.cell_at(changed.centre(corner)));
        let (left, right) = (first.x as usize, last.x as usize);
        for row in first.y as usize..=last.y as usize {
            let pooled = &mut self.coarse.cells_mut()[row * coarse.width..][left..=right];
            pooled.fill(OCCUPIED);
            for costs in self.costs.cells().chunks(fine.width).skip(row * block).take(block) {
                for (least, costs) in pooled.iter_mut().zip(costs[left * block..].chunks(block)) {
                    *least = costs.iter().copied().fold(*least, u8::min);
                }
            }
        }
    }
}

/// The corners of the box that holds all differences between two grids on one lattice.
fn changed_region(old: &OccupancyGrid, new: &OccupancyGrid) -> Option<(Cell, Cell)> {
    let width = new.lattice().width.max(1);
    let rows = (0..).zip(old.cells().chunks(width).zip(new.cells().chunks(width)));
    let spans = rows.filter_map(|(row, (old, new))| {
        let differences = || old.iter().zip(new).map(|(a, b)| a != b);
        differences().fold(false, |any, differs| any | differs).then_some(())?;
        let (first, last) =
            (differences().position(|differs| differs)?, differences().rposition(|differs| differs)?);
        Some((Cell::new(first as i32, row), Cell::new(last as i32, row)))
    });
    spans.reduce(|a, b| (a.0.inf(&b.0), a.1.sup(&b.1)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
    use sidestep_core::Footprint;

    #[test]
    fn repairs_equal_a_fresh_start() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(5);
        let (clearance, lattice) =
            (ClearanceCost::new(&Footprint::Disc(0.2)), Lattice::around(Point::origin(), 2.0, 0.05));
        let (mut repaired, mut grid) =
            (Costmap::new(clearance, true), Grid::filled(lattice, Occupancy::Unknown));
        let mut without_offsets = Costmap::new(clearance, false);
        for step in 0..120 {
            let cell = random.random_range(0..40) * 157;
            grid.cells_mut()[cell] = if step % 3 == 0 { Occupancy::Occupied } else { Occupancy::Free };
            let mut fresh = Costmap::new(clearance, true);
            repaired.update(&grid, lattice);
            fresh.update(&grid, lattice);
            assert_eq!((repaired.costs(), repaired.coarse()), (fresh.costs(), fresh.coarse()));
            let distances = |costmap: &Costmap| costmap.offsets().map(|[x, y]| f32::from(x).hypot(y.into()));
            assert_eq!(distances(&repaired), distances(&fresh));
            without_offsets.update(&grid, lattice);
            assert_eq!(without_offsets.costs(), fresh.costs());
        }
    }
}
