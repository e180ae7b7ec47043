//! The walls of a map, as a lidar and a bumper meet them.

use super::clearance::ClearanceField;
use sidestep_core::{
    Cell, DistanceTransform, Footprint, Grid, Occupancy, OccupancyGrid, Point, Pose, Vector, position,
};
use std::f64::consts::SQRT_2;
use std::fmt;

/// Metres beyond which the gap to a wall is of no interest.
const MAX_GAP: f64 = 3.0;
/// Metres at which the distance field is cut off: more than any lidar's range, and finite.
const MAX_DISTANCE: f32 = 1000.0;
/// Cells taken off a distance between two cells' centres to bound the distance between any of their
/// points: a diagonal, and a little for rounding.
const CELL_SLACK: f64 = SQRT_2 + 0.01;

/// The walls of a map: its occupied cells, as solid squares.
#[derive(Clone, PartialEq)]
#[non_exhaustive]
pub struct FloorPlan {
    grid: OccupancyGrid,
    /// Metres from each cell's centre to the nearest occupied cell's.
    distances: Grid<f32>,
    /// To whatever is not known free floor.
    pub(super) clearance: ClearanceField,
}

impl fmt::Debug for FloorPlan {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("FloorPlan").field("lattice", self.grid.lattice()).finish_non_exhaustive()
    }
}

impl FloorPlan {
    /// Takes two distance transforms of the map, so make it once and share it.
    pub fn new(grid: OccupancyGrid) -> Self {
        let is_wall = |cell| cell == Occupancy::Occupied;
        let distances = DistanceTransform::default().distances(&grid, is_wall, MAX_DISTANCE);
        Self { clearance: ClearanceField::of_map(&grid), distances, grid }
    }

    /// The map that it was made from.
    pub fn grid(&self) -> &OccupancyGrid {
        &self.grid
    }

    /// Metres from `from` along the unit `direction` to the first occupied cell, if within `range`.
    ///
    /// The ray leaps over open floor by the distance field, and goes from cell to cell near walls.
    pub(crate) fn cast(&self, from: Point, direction: Vector, range: f64) -> Option<f64> {
        // Lengths are in cells here, and directions in the grid's frame.
        let lattice = self.grid.lattice();
        let cells_per_metre = lattice.resolution.recip();
        let (start, along) = (lattice.coordinates(from), lattice.origin.inverse_transform_vector(&direction));
        if self.grid.cells().is_empty() || !(start.x + start.y + along.x + along.y).is_finite() {
            return None;
        }
        let (slope, last) = (along.map(f64::recip), lattice.last());
        let (mut travelled, mut end) = (0.0_f64, range * cells_per_metre);
        for axis in (0..2).filter(|&axis| along[axis] != 0.0) {
            let [near, far] = [0, last[axis] + 1].map(|edge| (f64::from(edge) - start[axis]) * slope[axis]);
            (travelled, end) = (travelled.max(near.min(far)), end.min(near.max(far)));
        }
        if (0..2).any(|axis| along[axis] == 0.0 && !(0.0..f64::from(last[axis] + 1)).contains(&start[axis])) {
            return None;
        }
        let cell_after = |travelled: f64| (start + along * travelled).map(|x| (x as i32).max(0)).inf(&last);
        let mut cell = cell_after(travelled);
        while travelled <= end {
            let distance = f64::from(self.distances.get(cell)?) * cells_per_metre;
            if distance == 0.0 {
                return Some(travelled * lattice.resolution);
            }
            if distance > CELL_SLACK + 1.0 {
                travelled += distance - CELL_SLACK;
                cell = cell_after(travelled);
                continue;
            }
            let exit = |axis: usize| {
                let border = f64::from(cell[axis] + i32::from(along[axis] > 0.0));
                if along[axis] == 0.0 { f64::INFINITY } else { (border - start[axis]) * slope[axis] }
            };
            let axis = usize::from(exit(1) < exit(0));
            travelled = exit(axis);
            cell[axis] += if along[axis] > 0.0 { 1 } else { -1 };
        }
        None
    }

    /// The gap between a robot and the walls: not positive on contact, and infinite beyond 3 m.
    pub(crate) fn gap(&self, footprint: &Footprint, robot: &Pose) -> f64 {
        let lattice = self.grid.lattice();
        let middle = lattice.cell_at(position(robot));
        let reach = ((footprint.outer_radius() + MAX_GAP) / lattice.resolution).min(f64::from(1 << 24));
        let reach = nalgebra::Vector2::repeat(reach as i32 + 1);
        let (first, last) = ((middle - reach).sup(&Cell::origin()), (middle + reach).inf(&lattice.last()));
        let mut search = GapSearch {
            distances: &self.distances,
            footprint,
            robot_from_grid: robot.inv_mul(&lattice.origin),
            least: MAX_GAP,
        };
        if first.x <= last.x && first.y <= last.y {
            search.visit(first, last);
        }
        if search.least < MAX_GAP { search.least } else { f64::INFINITY }
    }
}

/// Branch and bound over blocks of cells for the occupied one that is nearest to a footprint.
struct GapSearch<'a> {
    distances: &'a Grid<f32>,
    footprint: &'a Footprint,
    robot_from_grid: Pose,
    /// The smallest gap so far, in metres.
    least: f64,
}

impl GapSearch<'_> {
    /// Searches the cells from `first` to `last`, both included.
    fn visit(&mut self, first: Cell, last: Cell) {
        let resolution = self.distances.lattice().resolution;
        let span = last - first;
        let middle = first + span / 2;
        let distance = self.distances.get(middle).map_or(f64::INFINITY, f64::from);
        // Half a cell covers the rounding of the stored distance.
        let is_empty = distance > ((last - middle).cast::<f64>().norm() + 0.5) * resolution;
        if is_empty || self.least <= 0.0 || self.lower_bound(first, last) >= self.least {
            return;
        }
        if first == last {
            self.least = self.least.min(self.gap_to(first));
            return;
        }
        let axis = usize::from(span.y > span.x);
        let (mut low_last, mut high_first) = (last, first);
        (low_last[axis], high_first[axis]) = (middle[axis], middle[axis] + 1);
        let mut halves = [(first, low_last), (high_first, last)];
        // The half on the robot's side goes first, so that the bound tightens early.
        let robot = self.robot_from_grid.inverse_transform_point(&Point::origin());
        if robot[axis] > f64::from(high_first[axis]) * resolution {
            halves.reverse();
        }
        for (first, last) in halves {
            self.visit(first, last);
        }
    }

    fn lower_bound(&self, first: Cell, last: Cell) -> f64 {
        let resolution = self.distances.lattice().resolution;
        let half = (last - first).cast::<f64>().add_scalar(1.0) * resolution / 2.0;
        let centre = first.cast::<f64>() * resolution + half;
        self.footprint.distance(self.robot_from_grid * centre) - half.norm()
    }

    fn gap_to(&self, cell: Cell) -> f64 {
        let side = self.distances.lattice().resolution;
        let low = cell.cast::<f64>() * side;
        let to_square = |point: &Point| {
            let point = self.robot_from_grid.inverse_transform_point(point);
            (point - point.sup(&low).inf(&(low + Vector::repeat(side)))).norm()
        };
        let outline = match self.footprint {
            Footprint::Disc(radius) => return to_square(&Point::origin()) - radius,
            Footprint::Polygon(outline) => outline,
        };
        // Two polygons that are apart are nearest at a corner of one of them.
        let corners = [[0.0, 0.0], [side, 0.0], [side, side], [0.0, side]].map(|to| low + Vector::from(to));
        let from_corners =
            corners.iter().map(|corner| self.footprint.distance(self.robot_from_grid * corner));
        let gap = from_corners.chain(outline.iter().map(to_square)).fold(f64::INFINITY, f64::min);
        let is_pierced =
            gap < side && self.footprint.overlaps(&Footprint::Polygon(corners.into()), &self.robot_from_grid);
        if is_pierced { gap.min(0.0) } else { gap }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Scenery;
    use crate::building::testing::seeded;
    use rand::{Rng, RngExt};
    use sidestep_core::{Lattice, direction, pose};

    /// A turned map with scattered occupied cells, and the same cells as four segments each.
    fn speckled(random: &mut impl Rng) -> (FloorPlan, Scenery) {
        let lattice = Lattice { origin: pose(1.0, -2.0, 0.7), resolution: 0.1, width: 60, height: 45 };
        let (mut grid, mut scenery) = (Grid::filled(lattice, Occupancy::Free), Scenery::default());
        for _ in 0..random.random_range(0..120) {
            let index = random.random_range(0..lattice.cell_count());
            grid.cells_mut()[index] = Occupancy::Occupied;
            let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]
                .map(|to| lattice.origin * ((lattice.cell(index).cast() + Vector::from(to)) * 0.1));
            scenery.walls.extend((0..4).map(|side| [corners[side], corners[(side + 1) % 4]]));
        }
        (FloorPlan::new(grid), scenery)
    }

    fn somewhere(random: &mut impl Rng) -> Pose {
        pose(random.random_range(-3.0..7.0), random.random_range(-3.0..7.0), random.random_range(-4.0..4.0))
    }

    #[test]
    fn rays_match_brute_force() {
        let random = &mut seeded(1);
        for _ in 0..20 {
            let (floor, scenery) = speckled(random);
            for ray in 0..500 {
                let from = position(&somewhere(random));
                // Some rays run along the grid's rows.
                let along = direction(if ray % 10 == 0 { 0.7 } else { random.random_range(-4.0..4.0) });
                let hits = scenery.walls.iter().filter_map(|&[a, b]| {
                    let [range, share] = [b - a, along].map(|v| (a - from).perp(&v) / along.perp(&(b - a)));
                    ((0.0..=5.0).contains(&range) && (0.0..=1.0).contains(&share)).then_some(range)
                });
                let is_inside = floor.grid().at(from) == Some(Occupancy::Occupied);
                let expected = if is_inside { 0.0 } else { hits.fold(9.0, f64::min) };
                assert!((floor.cast(from, along, 5.0).unwrap_or(9.0) - expected).abs() < 1e-9);
            }
        }
    }

    #[test]
    fn gaps_match_brute_force() {
        let random = &mut seeded(2);
        let notched = [[0.6, 0.2], [-0.2, 0.2], [-0.2, -0.2], [0.6, -0.2], [0.2, 0.0]].map(Point::from);
        for footprint in [Footprint::Disc(0.27), Footprint::Polygon(notched.into())].iter().cycle().take(20) {
            let (floor, scenery) = speckled(random);
            for _ in 0..100 {
                let robot = somewhere(random);
                let (gap, expected) = (floor.gap(footprint, &robot), scenery.gap(footprint, &robot));
                let error = gap.clamp(0.0, MAX_GAP) - expected.clamp(0.0, MAX_GAP);
                assert!(error.abs() < 1e-9, "{gap} for {expected}");
            }
        }
    }

    #[test]
    fn nonsense_meets_no_wall() {
        let (floor, _) = speckled(&mut seeded(3));
        assert_eq!(floor.cast(Point::new(f64::NAN, 0.0), Vector::x(), 5.0), None);
        assert_eq!(floor.cast(Point::new(1e300, 0.0), Vector::zeros(), f64::INFINITY), None);
        assert_eq!(floor.gap(&Footprint::Disc(0.3), &pose(1e300, 0.0, 0.0)), f64::INFINITY);
    }
}
