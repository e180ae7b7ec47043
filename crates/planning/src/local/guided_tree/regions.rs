//! The guided tree's discrete layer: free and unknown floor as rectangles, each with its clearance and
//! its path to the goal (section IV-B1 of the paper).
//!
//! Paths are found on demand, by an A* from the goal to the robot that resumes when it is asked for a region
//! that it has not settled. The costs are Dijkstra's, to rounding, for a fraction of the work.

use radix_heap::RadixHeapMap;
use rand::{Rng, RngExt};
use sidestep_core::{Cell, Grid, Lattice, Point, Vector};
use std::cmp::Reverse;

/// A region's index.
pub type RegionId = usize;

/// The owner of a cell that belongs to no region.
const OCCUPIED: u32 = u32::MAX;
/// A metre costs this many times more in a region with less than the least clearance.
const SQUEEZE_FACTOR: f64 = 1e3;

/// A distance's leading bits, which order as it does to within 0.05%. Few keys make a radix heap fast.
#[inline]
fn key(distance: f64) -> u32 {
    (distance as f32).to_bits() >> 12
}

/// What a metre costs: its clearance, up to `ample`, to the power of minus `exponent` (Eq. 4).
#[derive(Clone, Copy, Debug, Default)]
pub struct ClearancePricing {
    /// The paper's α.
    pub exponent: f64,
    /// The paper's cmax, m.
    pub ample: f64,
    /// A region with less clearance is a last resort, whatever the exponent, m.
    pub least: f64,
}

impl ClearancePricing {
    fn per_metre(&self, clearance: f64) -> f64 {
        let squeeze = if clearance < self.least { SQUEEZE_FACTOR } else { 1.0 };
        squeeze * (self.ample / clearance.min(self.ample)).powf(self.exponent)
    }
}

#[derive(Clone, Copy, Debug)]
struct Region {
    /// Its corner cells, both included.
    first: Cell,
    last: Cell,
    centre: Point,
    clearance: f64,
    per_metre: f64,
    cost: f64,
    length: f64,
    is_settled: bool,
    /// The next region on the way to the goal.
    next: Option<RegionId>,
}

/// A subdivision of a grid into rectangles. It keeps its buffers from call to call.
#[derive(Debug)]
pub struct Regions {
    regions: Vec<Region>,
    /// The region that each cell belongs to.
    owners: Grid<u32>,
    /// A summed-area table: the number of occupied cells below and left of each cell corner.
    sums: Vec<u32>,
    /// The open regions, ordered by [`key`].
    queue: RadixHeapMap<Reverse<u32>, u32>,
    neighbours: Vec<RegionId>,
    pricing: ClearancePricing,
    robot: Point,
}

impl Default for Regions {
    fn default() -> Self {
        let owners = Grid::filled(Lattice::around(Point::origin(), 0.0, 1.0), OCCUPIED);
        Self {
            regions: Vec::new(),
            owners,
            sums: Vec::new(),
            queue: RadixHeapMap::new(),
            neighbours: Vec::new(),
            pricing: ClearancePricing::default(),
            robot: Point::origin(),
        }
    }
}

impl Regions {
    /// Starts from `blocks` by `blocks` rectangles, and quarters those that hold an occupied cell.
    pub fn rebuild<T: Copy>(
        &mut self,
        grid: &Grid<T>,
        is_occupied: impl Fn(T) -> bool,
        blocks: usize,
        pricing: ClearancePricing,
        [robot, goal]: [Point; 2],
    ) {
        (self.pricing, self.robot) = (pricing, robot);
        let lattice = *grid.lattice();
        self.count_occupied(grid, is_occupied);
        self.regions.clear();
        self.owners.reset(lattice, OCCUPIED);
        let corner = |x: usize, y: usize| {
            Cell::new((x * lattice.width / blocks) as i32, (y * lattice.height / blocks) as i32)
        };
        for (x, y) in (0..blocks).flat_map(|y| (0..blocks).map(move |x| (x, y))) {
            self.subdivide(corner(x, y), corner(x + 1, y + 1));
        }
        self.brushfire();
        self.begin_paths(goal);
    }

    fn count_occupied<T: Copy>(&mut self, grid: &Grid<T>, is_occupied: impl Fn(T) -> bool) {
        let width = grid.lattice().width;
        self.sums.clear();
        self.sums.resize((width + 1) * (grid.lattice().height + 1), 0);
        for (row, cells) in grid.cells().chunks_exact(width.max(1)).enumerate() {
            let (below, own) = self.sums[row * (width + 1)..].split_at_mut(width + 1);
            let mut in_row = 0;
            for ((own, below), &cell) in own[1..].iter_mut().zip(&below[1..]).zip(cells) {
                in_row += u32::from(is_occupied(cell));
                *own = below + in_row;
            }
        }
    }

    /// The number of occupied cells in a rectangle. `end` is just beyond its last corner.
    #[inline]
    fn occupied(&self, first: Cell, end: Cell) -> u32 {
        let sum = |x: i32, y: i32| self.sums[y as usize * (self.owners.lattice().width + 1) + x as usize];
        sum(end.x, end.y) + sum(first.x, first.y) - sum(end.x, first.y) - sum(first.x, end.y)
    }

    fn subdivide(&mut self, first: Cell, end: Cell) {
        let (lattice, size) = (*self.owners.lattice(), end - first);
        let occupied = self.occupied(first, end);
        if occupied == (size.x * size.y) as u32 {
            return;
        }
        if occupied > 0 {
            let middle = first + size / 2;
            for [left, right] in [[first.x, middle.x], [middle.x, end.x]] {
                for [bottom, top] in [[first.y, middle.y], [middle.y, end.y]] {
                    self.subdivide(Cell::new(left, bottom), Cell::new(right, top));
                }
            }
            return;
        }
        for row in first.y as usize..end.y as usize {
            self.owners.cells_mut()[row * lattice.width..][first.x as usize..end.x as usize]
                .fill(self.regions.len() as u32);
        }
        let last = Cell::new(end.x - 1, end.y - 1);
        let centre = lattice.centre(first).lerp(&lattice.centre(last), 0.5);
        let (clearance, cost) = (self.pricing.ample, f64::INFINITY);
        self.regions.push(Region {
            first,
            last,
            centre,
            clearance,
            per_metre: 1.0,
            cost,
            length: 0.0,
            is_settled: false,
            next: None,
        });
    }

    /// Lists the regions that share an edge, or a corner that no obstacle touches.
    #[inline]
    fn find_neighbours(&mut self, id: RegionId) {
        let (Region { first, last, .. }, found) = (self.regions[id], &mut self.neighbours);
        let owner =
            |x, y| self.owners.get(Cell::new(x, y)).filter(|&owner| owner != OCCUPIED).map(|id| id as usize);
        found.clear();
        for y in [first.y - 1, last.y + 1] {
            let mut x = first.x;
            while x <= last.x {
                x = 1 + owner(x, y).inspect(|&id| found.push(id)).map_or(x, |id| self.regions[id].last.x);
            }
        }
        for (x, inside_x) in [(first.x - 1, first.x), (last.x + 1, last.x)] {
            let mut y = first.y;
            while y <= last.y {
                y = 1 + owner(x, y).inspect(|&id| found.push(id)).map_or(y, |id| self.regions[id].last.y);
            }
            for (y, inside_y) in [(first.y - 1, first.y), (last.y + 1, last.y)] {
                found.extend(owner(x, inside_y).and(owner(inside_x, y)).and(owner(x, y)));
            }
        }
    }

    /// From the centre to the nearest edge beyond which lies an obstacle or the boundary.
    #[inline]
    fn edge_clearance(&self, Region { first, last, .. }: Region) -> f64 {
        let lattice = self.owners.lattice();
        let along = |axis: usize| {
            let (mut from, mut end) = (first, Cell::new(last.x + 1, last.y + 1));
            (from[axis], end[axis]) = (from[axis] - 1, end[axis] + 1);
            let is_bounded =
                from[axis] < 0 || last[axis] == lattice.last()[axis] || self.occupied(from, end) > 0;
            if is_bounded { f64::from(last[axis] - first[axis] + 1) / 2.0 } else { f64::INFINITY }
        };
        along(0).min(along(1)) * lattice.resolution
    }

    /// Spreads clearance outwards from the obstacles, until it is ample.
    fn brushfire(&mut self) {
        self.queue.clear();
        for id in 0..self.regions.len() {
            self.relax_clearance(id, self.edge_clearance(self.regions[id]));
        }
        while let Some((Reverse(bits), id)) = self.queue.pop() {
            let (id, Region { clearance, centre, .. }) = (id as RegionId, self.regions[id as usize]);
            if key(clearance) != bits {
                continue;
            }
            self.regions[id].per_metre = self.pricing.per_metre(clearance);
            if clearance + self.owners.lattice().resolution < self.pricing.ample {
                self.find_neighbours(id);
                for index in 0..self.neighbours.len() {
                    let other = self.neighbours[index];
                    self.relax_clearance(other, clearance + (self.regions[other].centre - centre).norm());
                }
            }
        }
    }

    #[inline]
    fn relax_clearance(&mut self, id: RegionId, clearance: f64) {
        if clearance < self.regions[id].clearance {
            self.regions[id].clearance = clearance;
            self.queue.push(Reverse(key(clearance)), id as u32);
        }
    }

    fn begin_paths(&mut self, goal: Point) {
        let distance = |&id: &RegionId| (self.regions[id].centre - goal).norm_squared();
        let nearest = || (0..self.regions.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let first = self.at(goal).or_else(nearest);
        self.queue.clear();
        if let Some(id) = first {
            // A weight divides by the cost, so not even the goal's is zero.
            self.regions[id].cost = self.owners.lattice().resolution;
            self.queue.push(Reverse(0), id as u32);
        }
    }

    /// The cost of a region's path to the goal, in metres of floor with ample clearance; infinite if there is
    /// none.
    #[inline]
    pub fn cost(&mut self, id: RegionId) -> f64 {
        while !self.regions[id].is_settled && self.settle_next() {}
        self.regions[id].cost
    }

    /// The length of the path from a point to the goal, m; infinite if there is none.
    pub fn length_from(&mut self, point: Point) -> f64 {
        let Some(id) = self.at(point).filter(|&id| self.cost(id).is_finite()) else { return f64::INFINITY };
        let next = self.regions[self.regions[id].next.unwrap_or(id)];
        next.length + (next.centre - point).norm()
    }

    fn settle_next(&mut self) -> bool {
        let Some((Reverse(least), id)) = self.queue.pop() else { return false };
        let (id, own) = (id as RegionId, self.regions[id as usize]);
        if !std::mem::replace(&mut self.regions[id].is_settled, true) {
            self.find_neighbours(id);
            for &neighbour in &self.neighbours {
                let other = &mut self.regions[neighbour];
                let step = (other.centre - own.centre).norm();
                let offer = own.cost + step * own.per_metre.max(other.per_metre);
                if offer < other.cost && !other.is_settled {
                    (other.cost, other.length, other.next) = (offer, own.length + step, Some(id));
                    // Rounding must not take a key below the last one, which a radix heap forbids.
                    let estimate = key(offer + (other.centre - self.robot).norm()).max(least);
                    self.queue.push(Reverse(estimate), neighbour as u32);
                }
            }
        }
        true
    }

    /// The number of regions.
    pub fn count(&self) -> usize {
        self.regions.len()
    }

    /// The region that holds a point; `None` in an occupied cell, or outside the grid.
    #[inline]
    pub fn at(&self, point: Point) -> Option<RegionId> {
        self.owners.at(point).filter(|&owner| owner != OCCUPIED).map(|owner| owner as RegionId)
    }

    /// A region's middle.
    pub fn centre(&self, id: RegionId) -> Point {
        self.regions[id].centre
    }

    /// The clearance of a region's centre, up to what is ample, m.
    pub fn clearance(&self, id: RegionId) -> f64 {
        self.regions[id].clearance
    }

    /// [`Self::cost`] for a point, if that has been found already; else infinite.
    pub fn known_cost(&self, point: Point) -> f64 {
        self.at(point)
            .map(|id| self.regions[id])
            .filter(|region| region.is_settled)
            .map_or(f64::INFINITY, |region| region.cost)
    }

    /// From a region to the goal's, both included. Its cost must have been asked for.
    pub fn path_from(&self, id: RegionId) -> impl Iterator<Item = RegionId> + '_ {
        std::iter::successors(Some(id), |&id| self.regions[id].next)
    }

    /// A point drawn uniformly from a region.
    pub fn sample(&self, id: RegionId, random: &mut impl Rng) -> Point {
        let (Region { first, last, centre, .. }, lattice) = (self.regions[id], self.owners.lattice());
        let size = (last - first).map(|span| f64::from(span + 1) * lattice.resolution);
        centre + lattice.origin * size.component_mul(&Vector::from_fn(|_, _| random.random_range(-0.5..0.5)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
    use sidestep_core::Pose;

    fn floor(width: usize, height: usize, mut is_occupied: impl FnMut(Cell) -> bool) -> Grid<bool> {
        let lattice = Lattice { origin: Pose::identity(), resolution: 0.5, width, height };
        Grid::from_cells(lattice, (0..width * height).map(|index| is_occupied(lattice.cell(index))).collect())
            .unwrap()
    }

    fn regions(grid: &Grid<bool>, exponent: f64, goal: Point) -> Regions {
        let mut regions = Regions::default();
        regions.rebuild(
            grid,
            |occupied| occupied,
            12,
            ClearancePricing { exponent, ample: 4.0, least: 0.0 },
            [Point::origin(), goal],
        );
        regions
    }

    #[test]
    fn regions_tile_the_free_cells_and_have_paths_exactly_where_a_flood_fill_gets() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
        for density in [0.01, 0.1, 0.4] {
            let grid =
                floor(53, 7 + (density * 90.0) as usize, |cell| cell.x > 0 && random.random_bool(density));
            let (lattice, mut regions) = (*grid.lattice(), regions(&grid, 6.0, Point::new(0.1, 0.1)));
            let (mut flooded, mut open) = (grid.map(|_| false), vec![Cell::origin()]);
            while let Some(cell) = open.pop() {
                if grid.get(cell) == Some(false) && !std::mem::replace(flooded.get_mut(cell).unwrap(), true) {
                    open.extend(
                        [(1, 0), (-1, 0), (0, 1), (0, -1)].map(|(x, y)| Cell::new(cell.x + x, cell.y + y)),
                    );
                }
            }
            for index in 0..lattice.cell_count() {
                let place = lattice.centre(lattice.cell(index));
                assert_eq!(regions.at(place).is_none(), grid.cells()[index]);
                assert_eq!(
                    regions.at(place).is_some_and(|id| regions.cost(id).is_finite()),
                    flooded.cells()[index]
                );
            }
        }
    }

    #[test]
    fn clearance_is_the_distance_to_the_wall_and_a_high_exponent_takes_the_wide_gap() {
        let grid =
            floor(96, 96, |cell| cell.y == 48 && !(10..13).contains(&cell.x) && !(60..80).contains(&cell.x));
        let crossing = |exponent| {
            let mut regions = regions(&grid, exponent, Point::new(6.0, 40.0));
            let (near_wall, start) =
                (regions.at(Point::new(18.0, 22.0)).unwrap(), regions.at(Point::new(6.0, 8.0)).unwrap());
            assert_eq!((regions.clearance(near_wall), regions.clearance(start)), (2.0, 4.0));
            assert!(regions.cost(start) > 30.0);
            let mut path = regions.path_from(start);
            regions.centre(path.find(|&id| regions.centre(id).y > 24.0).unwrap()).x
        };
        assert!(crossing(0.0) < 7.0 && crossing(6.0) > 30.0);
    }
}
