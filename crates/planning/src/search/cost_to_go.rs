//! The route spread over the local grid as a cost-to-go, by fast marching, so that the robot knows
//! the way on from wherever people have pushed it.

use super::marching::FastMarching;
use crate::collision::cells::cells_around;
use crate::collision::clearance::{ClearanceCost, MAX_UNSQUEEZED_COST};
use crate::collision::cost_masks::PlacedMasks;
use crate::collision::obstacle_field::ObstacleField;
use sidestep_core::{
    Cell, Footprint, Grid, Lattice, Occupancy, OccupancyGrid, Point, Pose, nearest_on_segment,
};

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
const MAX_EXIT_COST: f32 = 1.7;
/// A way that costs less than this share of the route is a shortcut that the global planner has turned down.
const SHORTCUT_SHARE: f32 = 0.8;
/// It must also save this many metres.
const MIN_SHORTCUT_SAVING: f32 = 0.7;
/// The gap to still obstacles that the way keeps where that costs little, so that it takes corners wide, m.
const WIDE_BERTH: f32 = 0.9;
/// The extra cost of a metre with none of that gap.
const WIDE_BERTH_COST: f32 = 0.4;
/// The most that a mask adds to the cost of a metre here. It keeps the robot to the lane that the route has chosen.
/// More would make progress on grey floor count for more than the people on it.
const MAX_TOLL: f32 = 0.8;

/// A place to keep away from where there is room, such as someone who stands.
#[derive(Clone, Copy, Debug)]
pub struct Nuisance {
    pub centre: Point,
    pub radius: f64,
    /// The gap from the robot beyond which it costs nothing, m.
    pub room: f64,
    /// The extra cost of a metre with no gap.
    pub weight: f32,
}

/// The cost-to-go around a cell's centre, in metres of open floor.
#[derive(Clone, Copy, Debug, Default)]
pub struct Slope {
    pub cost: f32,
    /// The negated gradient, which points towards the goal.
    pub descent: [f32; 2],
    /// The mean of the unit vectors along the way from here, over about the next [`CostToGo::look_ahead`] metres.
    pub ahead: [f32; 2],
    /// Whether that way leads through a place where the robot does not fit.
    pub is_cut_off: bool,
    /// 1 where the lidar has never seen the floor, else 0.
    pub unseen: f32,
    /// What masks add to the cost of a metre.
    pub toll: f32,
}

/// A navigation function on cells twice the size of the obstacle field's, in the field frame.
#[derive(Debug)]
pub struct CostToGo {
    clearance: ClearanceCost,
    /// m
    look_ahead: f32,
    per_metre: Grid<f32>,
    /// The masks' share of `per_metre`, cell by cell. It is empty without masks.
    tolls: Vec<f32>,
    seeds: Vec<(Cell, f32)>,
    marching: FastMarching,
    slopes: Grid<Slope>,
    /// In the odometry frame, for the next rebuild.
    pub masks: PlacedMasks,
}

impl CostToGo {
    pub fn new(footprint: &Footprint, look_ahead: f64) -> Self {
        let (clearance, look_ahead) = (ClearanceCost::new(footprint), look_ahead as f32);
        let blank = Grid::filled(Lattice::around(Point::origin(), 1.0, 1.0), 0.0);
        let slopes = blank.map(|_| Slope::default());
        Self {
            clearance,
            look_ahead,
            per_metre: blank,
            tolls: Vec::new(),
            seeds: Vec::new(),
            marching: FastMarching::default(),
            slopes,
            masks: PlacedMasks::default(),
        }
    }

    pub fn slopes(&self) -> &Grid<Slope> {
        &self.slopes
    }

    /// Whether the robot does not fit at a place of the grid.
    pub fn is_blocked(&self, place: Point) -> bool {
        self.per_metre.at(place).is_some_and(|cost| cost >= BLOCKED_COST)
    }

    /// `route` is in the field frame and starts near the robot. It must not be empty.
    pub fn rebuild(
        &mut self,
        obstacles: &ObstacleField,
        grid: &OccupancyGrid,
        route: &[Point],
        nuisances: &[Nuisance],
    ) {
        let fine = grid.lattice();
        let (width, height) = (fine.width.div_ceil(2), fine.height.div_ceil(2));
        let lattice = Lattice { origin: Pose::identity(), resolution: 2.0 * fine.resolution, width, height };
        self.price_cells(obstacles, lattice);
        nuisances.iter().for_each(|nuisance| self.add(nuisance));
        let mut inside =
            route.iter().position(|&point| self.per_metre.at(point).is_none()).unwrap_or(route.len());
        self.add_tolls(&fine.origin, &route[..inside]);
        if inside < route.len() {
            self.seed_exit(&route[inside.saturating_sub(1)..]);
        } else {
            self.seed_goal(route[inside - 1]);
        }
        self.marching.run(&self.per_metre, self.seeds.drain(..));
        while self.has_shortcut(&route[..inside]) {
            inside = inside * 2 / 3;
            self.seed_goal(route[inside - 1]);
            self.marching.run(&self.per_metre, self.seeds.drain(..));
        }
        self.take_slopes(grid);
    }

    /// Leads to `goal` instead, over the same floor.
    pub fn redirect(&mut self, grid: &OccupancyGrid, goal: Point) {
        self.seed_goal(goal);
        self.marching.run(&self.per_metre, self.seeds.drain(..));
        self.take_slopes(grid);
    }

    /// Whether the last march has found a much cheaper way than `route`, which lies within the grid. The global
    /// planner knows of reasons against it: the robot's length, or that it has been stuck there.
    fn has_shortcut(&self, route: &[Point]) -> bool {
        let ([first, .., last], lattice) = (route, self.per_metre.lattice()) else { return false };
        let per_metre = |point: Point| self.per_metre.at(point).unwrap_or(1.0).min(MAX_UNSQUEEZED_COST);
        let along: f32 =
            route.windows(2).map(|ends| (ends[1] - ends[0]).norm() as f32 * per_metre(ends[0])).sum();
        let [from, to] = [first, last].map(|&end| self.marching.cost(lattice.cell_at(end)));
        route.len() > 3 && (from - to).max(0.0) < (SHORTCUT_SHARE * along).min(along - MIN_SHORTCUT_SAVING)
    }

    /// Only what exceeds the least toll along `route` counts, so floor that is grey all over is like open floor.
    fn add_tolls(&mut self, odom_from_field: &Pose, route: &[Point]) {
        self.tolls.clear();
        if self.masks.is_empty() {
            return;
        }
        let (lattice, toll_at) =
            (*self.per_metre.lattice(), |place| self.masks.toll_at(odom_from_field * place));
        let least = route.iter().copied().map(toll_at).reduce(f32::min).unwrap_or(0.0);
        for (index, cost) in self.per_metre.cells_mut().iter_mut().enumerate() {
            let toll = (toll_at(lattice.centre(lattice.cell(index))) - least).clamp(0.0, MAX_TOLL);
            *cost += toll;
            self.tolls.push(toll);
        }
    }

    fn add(&mut self, nuisance: &Nuisance) {
        let lattice = *self.per_metre.lattice();
        let touching = nuisance.radius + f64::from(self.clearance.inner_radius);
        let cells = ((touching + nuisance.room) / lattice.resolution) as i32 + 1;
        for cell in cells_around(lattice.cell_at(nuisance.centre), cells) {
            let gap = (lattice.centre(cell) - nuisance.centre).norm() - touching;
            let intrusion = (1.0 - gap / nuisance.room).clamp(0.0, 1.5) as f32;
            if let Some(cost) = self.per_metre.get_mut(cell) {
                *cost += nuisance.weight * intrusion * intrusion;
            }
        }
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
            let nearness = (1.0 - (cell.sqrt() - self.clearance.inner_radius) / WIDE_BERTH).max(0.0);
            let cost = self.clearance.per_metre(cell.sqrt(), side / 4.0);
            *cell = cost.map_or(BLOCKED_COST, |cost| cost + WIDE_BERTH_COST * nearness * nearness)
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
        let (side, per_side) = (lattice.resolution as f32, 1.0 / lattice.resolution as f32);
        for cell in self.marching.cheapest_first() {
            let cost = self.marching.cost(cell);
            let fall = |[before, after]: [f32; 2]| {
                let drop = (cost - before.min(after)).max(0.0) * per_side;
                if before < after { -drop } else { drop }
            };
            let [along_x, along_y] = self.marching.neighbours(cell);
            let descent = [fall(along_x), fall(along_y)];
            let is_unseen = |quarter| {
                grid.get(Cell::new(2 * cell.x + quarter, 2 * cell.y + quarter)) == Some(Occupancy::Unknown)
            };
            // The way goes on through the two cheaper neighbours, which are done.
            let [x, y] = descent;
            let beside = |dx, dy| self.slopes.get(Cell::new(cell.x + dx, cell.y + dy)).unwrap_or_default();
            let towards = |drop: f32| if drop.is_sign_negative() { -1 } else { 1 };
            let next = [beside(towards(x), 0), beside(0, towards(y))];
            let (length, sum) = ((x * x + y * y).sqrt().max(1e-6), (x.abs() + y.abs()).max(1e-6));
            // The cell's own direction and the way onward count as the step through it does to the look-ahead.
            let scale = 1.0 / (side * length + self.look_ahead * sum);
            let ahead = |axis: usize| {
                let onward = next[0].ahead[axis] * x.abs() + next[1].ahead[axis] * y.abs();
                (side * descent[axis] + self.look_ahead * onward) * scale
            };
            let ahead = [ahead(0), ahead(1)];
            let is_cut_off = self.per_metre.get(cell).is_some_and(|cost| cost >= BLOCKED_COST)
                || sum > 1e-6 && next[usize::from(y.abs() > x.abs())].is_cut_off;
            if let Some(slope) = self.slopes.get_mut(cell) {
                *slope = Slope {
                    cost,
                    descent,
                    ahead,
                    is_cut_off,
                    unseen: f32::from(is_unseen(0) && is_unseen(1)),
                    toll: lattice.index(cell).and_then(|index| self.tolls.get(index)).copied().unwrap_or(0.0),
                };
            }
        }
    }
}
