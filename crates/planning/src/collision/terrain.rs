//! A view of the costmap for one search, with exceptions around its start and its end.

use super::cells::cells_around;
use super::clearance::MAX_UNSQUEEZED_COST;
use super::costmap::{OCCUPIED, OPEN, TOO_NEAR};
use crate::model::interrupt::Interrupt;
use sidestep_core::{Cell, Grid, Lattice, Point};

/// In choosing where to wait near a blocked goal, a metre from the robot counts as this many metres from the
/// goal.
const DETOUR_WEIGHT: f64 = 0.4;
/// A route may end only in a cell that costs less than this, which leaves the robot a little room.
const ROOMY_COST: u8 = 6 * OPEN;

/// The cells that a search may enter, and their costs.
#[derive(Clone, Copy, Debug)]
pub struct Terrain<'a> {
    costs: &'a Grid<u8>,
    start: Cell,
    /// Within this many cells of the start the robot may cross cells that are too near an obstacle, to get
    /// out.
    escape_radius: i32,
    /// Costlier cells are open only within `end_radius` cells of the start and of `end`.
    max_cost: u8,
    end: Cell,
    end_radius: i32,
    pub interrupt: Interrupt<'a>,
}

impl<'a> Terrain<'a> {
    pub fn new(costs: &'a Grid<u8>, start: Point, escape_radius: f64) -> Self {
        let lattice = costs.lattice();
        Self {
            costs,
            start: lattice.cell_at(start),
            escape_radius: (escape_radius / lattice.resolution) as i32,
            max_cost: u8::MAX,
            end: Cell::origin(),
            end_radius: 0,
            interrupt: Interrupt::default(),
        }
    }

    pub fn until(self, interrupt: Interrupt<'a>) -> Self {
        Self { interrupt, ..self }
    }

    /// Closes the cells where the robot barely fits, except within `radius` metres of the start and of `end`.
    pub fn without_squeezes(self, end: Point, radius: f64) -> Self {
        Self {
            max_cost: (MAX_UNSQUEEZED_COST * f32::from(OPEN)) as u8,
            end: self.lattice().cell_at(end),
            end_radius: (radius / self.lattice().resolution) as i32,
            ..self
        }
    }

    pub fn lattice(&self) -> &Lattice {
        self.costs.lattice()
    }

    /// A cell's cost, which is [`OPEN`] on open floor; `None` if it cannot be entered.
    #[inline]
    pub fn cost(&self, cell: Cell) -> Option<u8> {
        self.costs.get(cell).filter(|&cost| match cost {
            OCCUPIED => cell == self.start,
            TOO_NEAR => (cell - self.start).amax() <= self.escape_radius,
            _ if cost <= self.max_cost => true,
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

    /// The cells on a straight line, sampled at even steps of up to half a cell.
    #[inline]
    fn cells_along(&self, from: Point, to: Point) -> impl ExactSizeIterator<Item = Cell> {
        let (a, b) = (self.lattice().coordinates(from), self.lattice().coordinates(to));
        let samples = ((b - a).norm() * 2.0).ceil().max(1.0);
        let step = (b - a) / samples;
        (0..samples as u32).map(move |sample| Lattice::cell_of(a + step * (f64::from(sample) + 0.5)))
    }

    pub fn path_cost(&self, points: &[Point]) -> f64 {
        points.windows(2).map(|ends| self.line_cost(ends[0], ends[1])).sum()
    }

    /// `goal` if the robot fits there with a little room, else the nearest such place within `tolerance`.
    /// Failing that, a place within `reach`, preferably on the robot's side so that it need not circle the
    /// obstacle.
    pub fn nearest_free_place(&self, goal: Point, tolerance: f64, reach: f64) -> Option<Point> {
        let lattice = self.lattice();
        let is_roomy = |cell| self.costs.get(cell).is_some_and(|cost| cost < ROOMY_COST);
        let (centre, radius) = (lattice.cell_at(goal), (reach / lattice.resolution) as i32 + 1);
        if is_roomy(centre) {
            return Some(goal);
        }
        let badness = |place: &Point| match (place - goal).norm() {
            near if near <= tolerance => near,
            far => far + DETOUR_WEIGHT * (place - lattice.centre(self.start)).norm(),
        };
        let cells = cells_around(centre, radius);
        let places = cells.filter(|&cell| is_roomy(cell)).map(|cell| lattice.centre(cell));
        places.filter(|place| (place - goal).norm() <= reach).min_by(|a, b| badness(a).total_cmp(&badness(b)))
    }
}
