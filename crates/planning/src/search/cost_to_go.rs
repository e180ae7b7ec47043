//! The route spread over the local grid as a cost-to-go, by fast marching, so that the robot knows
//! the way on from wherever people have pushed it.

use super::marching::FastMarching;
use crate::collision::cells::cells_around;
use crate::collision::clearance::ClearanceCost;
use crate::collision::obstacle_field::ObstacleField;
use sidestep_core::{Cell, Grid, Lattice, Occupancy, OccupancyGrid, Point, Pose, nearest_on_segment};

/// The cost of a metre where the robot does not fit. It is finite, so that every cell knows a way out.
const BLOCKED_COST: f32 = 80.0;
/// The robot may leave the grid this many metres beside the route, if nothing lies between.
const EXIT_WIDTH: f64 = 3.0;
/// Where the route leaves the grid, the robot heads for the end of its next straight stretch. That stretch
/// has at most this many points.
const MAX_EXIT_POINTS: usize = 120;
/// A stretch of route is straight if it keeps within this many metres of its chord.
const STRAIGHTNESS_TOLERANCE: f64 = 0.15;
/// The exit from the grid ends at the first cell in which a metre costs more than this.
const MAX_EXIT_COST: f32 = 1.5;

/// The cost-to-go around a cell's centre, in metres of open floor.
#[derive(Clone, Copy, Debug, Default)]
pub struct Slope {
    pub cost: f32,
    /// The negated gradient, which points towards the goal.
    pub descent: [f32; 2],
    /// 1 where the lidar has never seen the floor, else 0.
    pub unseen: f32,
}

/// A navigation function on cells twice the size of the obstacle field's, in the field frame.
#[derive(Debug)]
pub struct CostToGo {
    clearance: ClearanceCost,
    per_metre: Grid<f32>,
    seeds: Vec<(Cell, f32)>,
    marching: FastMarching,
    slopes: Grid<Slope>,
}

impl CostToGo {
    pub fn new(clearance: ClearanceCost) -> Self {
        let blank = Grid::filled(Lattice::around(Point::origin(), 1.0, 1.0), 0.0);
        let slopes = blank.map(|_| Slope::default());
        Self { clearance, per_metre: blank, seeds: Vec::new(), marching: FastMarching::default(), slopes }
    }

    pub fn slopes(&self) -> &Grid<Slope> {
        &self.slopes
    }

    /// `route` is in the field frame and starts near the robot. It must not be empty.
    pub fn rebuild(&mut self, obstacles: &ObstacleField, grid: &OccupancyGrid, route: &[Point]) {
        let fine = grid.lattice();
        let (width, height) = (fine.width.div_ceil(2), fine.height.div_ceil(2));
        let lattice = Lattice { origin: Pose::identity(), resolution: 2.0 * fine.resolution, width, height };
        self.price_cells(obstacles, lattice);
        match route.iter().position(|&point| self.per_metre.at(point).is_none()) {
            Some(outside) => self.seed_exit(&route[outside.saturating_sub(1)..]),
            None => self.seed_goal(route[route.len() - 1]),
        }
        self.marching.run(&self.per_metre, self.seeds.drain(..));
        self.take_slopes(grid);
    }

    /// A cell gets the largest clearance of its four quarters, which keeps narrow gaps open.
    fn price_cells(&mut self, obstacles: &ObstacleField, lattice: Lattice) {
        let (nearest, side) = (obstacles.nearest(), lattice.resolution as f32 / 2.0);
        self.per_metre.reset(lattice, 0.0);
        let widest = self.per_metre.cells_mut();
        for (row, cells) in nearest.cells().chunks_exact(nearest.lattice().width).enumerate() {
            for (column, [x, y]) in cells.iter().enumerate() {
                let (dx, dy) = (x - (column as f32 + 0.5) * side, y - (row as f32 + 0.5) * side);
                let squared = &mut widest[row / 2 * lattice.width + column / 2];
                *squared = squared.max(dx * dx + dy * dy);
            }
        }
        widest.iter_mut().for_each(|cell| {
            *cell = self.clearance.per_metre(cell.sqrt(), side / 4.0).unwrap_or(BLOCKED_COST)
        });
    }

    fn seed(&mut self, cell: Cell, cost: f32) {
        self.seeds.push((cell, cost));
    }

    fn seed_goal(&mut self, goal: Point) {
        let lattice = *self.per_metre.lattice();
        let centre = lattice.cell_at(goal);
        for cell in cells_around(centre, 1) {
            self.seed(
                cell,
                (lattice.centre(cell) - goal).norm() as f32
                    * self.per_metre.get(cell).unwrap_or(BLOCKED_COST),
            );
        }
    }

    /// `beyond` starts with the route's last point inside the grid.
    fn seed_exit(&mut self, beyond: &[Point]) {
        let lattice = *self.per_metre.lattice();
        let is_straight = |&end: &usize| {
            beyond[..end].iter().all(|&point| {
                (point - nearest_on_segment(point, beyond[0], beyond[end])).norm() < STRAIGHTNESS_TOLERANCE
            })
        };
        let aim = beyond
            [(0..beyond.len().min(MAX_EXIT_POINTS)).step_by(4).take_while(is_straight).last().unwrap_or(0)];
        let exit = lattice.cell_at(beyond[0]).sup(&Cell::origin()).inf(&lattice.last());
        let cost = |cell| (lattice.centre(cell) - aim).norm() as f32;
        self.seed(exit, cost(exit));
        let is_on_border = |cell: Cell| cell.x.min(cell.y).min((lattice.last() - cell).min()) <= 1;
        for (dx, dy) in [(1, 0), (-1, 0), (0, 1), (0, -1)] {
            for step in 1..(EXIT_WIDTH / lattice.resolution) as i32 {
                let cell = Cell::new(exit.x + dx * step, exit.y + dy * step);
                if !is_on_border(cell) || self.per_metre.get(cell).is_none_or(|cost| cost > MAX_EXIT_COST) {
                    break;
                }
                self.seed(cell, cost(cell));
            }
        }
    }

    fn take_slopes(&mut self, grid: &OccupancyGrid) {
        let lattice = *self.per_metre.lattice();
        self.slopes.reset(lattice, Slope::default());
        let cells =
            (0..lattice.height as i32).flat_map(|y| (0..lattice.width as i32).map(move |x| Cell::new(x, y)));
        for (index, cell) in cells.enumerate() {
            let cost = self.marching.cost(cell);
            let descent = self.marching.neighbours(cell).map(|[before, after]| {
                let drop = (cost - before.min(after)).max(0.0) / lattice.resolution as f32;
                if before < after { -drop } else { drop }
            });
            let is_unseen = |quarter| {
                grid.get(Cell::new(2 * cell.x + quarter, 2 * cell.y + quarter)) == Some(Occupancy::Unknown)
            };
            self.slopes.cells_mut()[index] =
                Slope { cost, descent, unseen: f32::from(is_unseen(0) && is_unseen(1)) };
        }
    }
}
