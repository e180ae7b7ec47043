//! The costmap as one search sees it.

use super::cells::cells_around;
use super::clearance::DEAREST_UNSQUEEZED;
use super::costmap::{OCCUPIED, OPEN, TOO_NEAR};
use sidestep_core::{Cell, Grid, Lattice, Point};

/// Metres from a blocked goal that a metre of driving is worth.
const DETOUR_WEIGHT: f64 = 0.4;

/// A robot that stands too near to something may cross such cells around itself, to get out.
#[derive(Clone, Copy, Debug)]
pub struct Terrain<'a> {
    costs: &'a Grid<u8>,
    start: Cell,
    /// In cells.
    escape_radius: i32,
    /// Dearer cells are open only within `end_radius` cells of the start and of `end`.
    dearest: u8,
    end: Cell,
    end_radius: i32,
}

impl<'a> Terrain<'a> {
    pub fn new(costs: &'a Grid<u8>, start: Point, escape_radius: f64) -> Self {
        let lattice = costs.lattice();
        Self {
            costs,
            start: lattice.cell_at(start),
            escape_radius: (escape_radius / lattice.resolution) as i32,
            dearest: u8::MAX,
            end: Cell::origin(),
            end_radius: 0,
        }
    }

    /// Closes the squeezes, but for those within `radius` of the start and of `end`.
    pub fn without_squeezes(self, end: Point, radius: f64) -> Self {
        Self {
            dearest: (DEAREST_UNSQUEEZED * f32::from(OPEN)) as u8,
            end: self.lattice().cell_at(end),
            end_radius: (radius / self.lattice().resolution) as i32,
            ..self
        }
    }

    pub fn lattice(&self) -> &Lattice {
        self.costs.lattice()
    }

    /// In units of which [`OPEN`] is the least; `None` if the cell cannot be entered.
    #[inline]
    pub fn cost(&self, cell: Cell) -> Option<u8> {
        self.costs.get(cell).filter(|&cost| match cost {
            OCCUPIED => cell == self.start,
            TOO_NEAR => (cell - self.start).amax() <= self.escape_radius,
            _ if cost <= self.dearest => true,
            _ => (cell - self.start).amax().min((cell - self.end).amax()) <= self.end_radius,
        })
    }

    /// What a metre in a cell costs, in metres of open floor.
    pub fn per_metre(&self, cell: Cell) -> Option<f64> {
        self.cost(cell).map(|cost| f64::from(cost) / f64::from(OPEN))
    }

    /// The cost of a straight line in metres of open floor; infinite if it is blocked.
    pub fn line_cost(&self, from: Point, to: Point) -> f64 {
        let cells = self.cells_along(from, to);
        let samples = cells.len() as f64;
        let total: Option<u64> = cells.map(|cell| self.cost(cell).map(u64::from)).sum();
        total.map_or(f64::INFINITY, |total| total as f64 / samples / f64::from(OPEN) * (to - from).norm())
    }

    /// The share of a straight line that lies before the first cell that cannot be entered.
    pub fn first_hit(&self, from: Point, to: Point) -> Option<f64> {
        let mut cells = self.cells_along(from, to);
        let samples = cells.len() as f64;
        cells
            .position(|cell| self.cost(cell).is_none())
            .map(|sample| (sample as f64 - 0.5).max(0.0) / samples)
    }

    /// At even steps of up to half a cell.
    #[inline]
    fn cells_along(&self, from: Point, to: Point) -> impl ExactSizeIterator<Item = Cell> {
        let (a, b) = (self.lattice().coordinates(from), self.lattice().coordinates(to));
        let samples = ((b - a).norm() * 2.0).ceil().max(1.0);
        (0..samples as u32).map(move |sample| {
            (a + (b - a) * ((f64::from(sample) + 0.5) / samples)).map(|at| at.floor() as i32)
        })
    }

    pub fn path_cost(&self, points: &[Point]) -> f64 {
        points.windows(2).map(|ends| self.line_cost(ends[0], ends[1])).sum()
    }

    /// `goal` if the robot fits there with a little room, else the nearest such place within `tolerance`.
    /// Failing that, a place within `reach` on the robot's side, or it would circle the obstacle.
    pub fn nearest_berth(&self, goal: Point, tolerance: f64, reach: f64) -> Option<Point> {
        let lattice = self.lattice();
        let is_roomy = |cell| self.costs.get(cell).is_some_and(|cost| cost < 6 * OPEN);
        let (centre, radius) = (lattice.cell_at(goal), (reach / lattice.resolution) as i32 + 1);
        if is_roomy(centre) {
            return Some(goal);
        }
        let misfit = |place: &Point| match (place - goal).norm() {
            near if near <= tolerance => near,
            far => far + DETOUR_WEIGHT * (place - lattice.centre(self.start)).norm(),
        };
        let cells = cells_around(centre, radius);
        let places = cells.filter(|&cell| is_roomy(cell)).map(|cell| lattice.centre(cell));
        places.filter(|place| (place - goal).norm() <= reach).min_by(|a, b| misfit(a).total_cmp(&misfit(b)))
    }
}
