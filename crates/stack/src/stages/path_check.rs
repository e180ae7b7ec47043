//! Checks and smooths paths that a user gives.

use super::raw_costs::{self, INFLATION, INSCRIBED, LETHAL};
use sidestep_core::{Footprint, Occupancy, OccupancyGrid, Point, Pose, Vector, heading, position};
use sidestep_planning::parts::cells_around;

/// In each pass a place is drawn by these shares back to where it was given, and to the middle of its neighbours.
/// They spread a corner over about five poses to each side.
const FIDELITY: f64 = 0.05;
const SMOOTHNESS: f64 = 0.6;
const PASSES: usize = 100;
/// A pose faces along its path, in either gear, if the cosine between the two exceeds this.
const MIN_ALIGNMENT: f64 = 0.7;
/// Smoothing is repeated at most so often, each time leaving the poses alone that the last brought too near something.
const MAX_ROUNDS: usize = 8;

/// What makes a path invalid besides a collision, as Nav2's clients may ask.
#[derive(Clone, Copy, Debug)]
pub struct Strictness {
    /// A pose with this [raw cost](raw_costs) or more is invalid.
    pub max_cost: u8,
    pub minds_unknown: bool,
    /// Metres of the path that count.
    pub look_ahead: f64,
}

impl Default for Strictness {
    fn default() -> Self {
        Self { max_cost: LETHAL, minds_unknown: false, look_ahead: f64::INFINITY }
    }
}

/// A robot among still obstacles. All poses are in the grid's frame.
#[derive(Clone, Copy, Debug)]
pub struct PathCheck<'a> {
    pub grid: &'a OccupancyGrid,
    pub footprint: &'a Footprint,
}

impl<'a> PathCheck<'a> {
    /// The indices of the poses that are invalid, from the one nearest to `robot` on.
    pub fn invalid_poses(
        self,
        path: &'a [Pose],
        robot: Point,
        strictness: Strictness,
    ) -> impl Iterator<Item = usize> {
        let distance = |&index: &usize| (position(&path[index]) - robot).norm_squared();
        let first = (0..path.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
        let mut along = 0.0;
        let ahead = (first..path.len()).take_while(move |&index| {
            along += (position(&path[index]) - position(&path[index.saturating_sub(1).max(first)])).norm();
            along <= strictness.look_ahead
        });
        ahead.filter(move |&index| !self.fits(&path[index], strictness))
    }

    /// Whether the robot touches nothing at a pose.
    pub fn is_free(self, pose: &Pose) -> bool {
        self.fits(pose, Strictness::default())
    }

    /// An obstacle is at the centre of its cell.
    fn fits(self, pose: &Pose, Strictness { max_cost, minds_unknown, .. }: Strictness) -> bool {
        let (lattice, minds_nearness) = (self.grid.lattice(), max_cost < INSCRIBED);
        let cell = lattice.cell_at(position(pose));
        let Some(held) = self.grid.get(cell) else { return !minds_unknown };
        let reach = self.footprint.outer_radius() + if minds_nearness { INFLATION } else { 0.0 };
        let near = cells_around(cell, (reach / lattice.resolution) as i32 + 1);
        let walls = near.filter(|&cell| self.grid.get(cell) == Some(Occupancy::Occupied));
        let is_in_the_way = |wall: Point| {
            self.footprint.distance(wall) < 0.0
                || minds_nearness
                    && raw_costs::at_distance(wall.coords.norm(), self.footprint.inner_radius()) >= max_cost
        };
        (held != Occupancy::Unknown || !minds_unknown)
            && !walls.map(|wall| pose.inverse_transform_point(&lattice.centre(wall))).any(is_in_the_way)
    }

    /// Rounds off the path's corners, but never into an obstacle. Its ends and cusps stay, and so does the number
    /// of its poses.
    pub fn smooth(self, path: &[Pose]) -> Vec<Pose> {
        let given: Vec<_> = path.iter().map(position).collect();
        let is_end = |index: usize| index == 0 || index + 1 == given.len();
        let is_cusp = |index: usize| {
            let (before, after) = (given[index] - given[index - 1], given[index + 1] - given[index]);
            before.dot(&after) < -MIN_ALIGNMENT * before.norm() * after.norm()
        };
        let mut is_fixed: Vec<_> = (0..given.len()).map(|index| is_end(index) || is_cusp(index)).collect();
        // Most planners leave all headings at zero, which says nothing of the gear.
        let alignment = |index: usize| {
            let along = (given[index + 1] - given[index - 1]).try_normalize(0.0);
            along.map_or(1.0, |along| along.dot(&(path[index] * Vector::x())))
        };
        let has_gears =
            (0..given.len()).all(|index| is_fixed[index] || alignment(index).abs() > MIN_ALIGNMENT);
        for _ in 0..MAX_ROUNDS {
            let places = relaxed(&given, &is_fixed);
            let pose_at = |index: usize| {
                if is_fixed[index] {
                    return path[index];
                }
                let gear = if has_gears { alignment(index).signum() } else { 1.0 };
                Pose::new(places[index].coords, heading((places[index + 1] - places[index - 1]) * gear))
            };
            let smoothed: Vec<_> = (0..path.len()).map(pose_at).collect();
            let is_spoilt = |&index: &usize| !self.is_free(&smoothed[index]) && self.is_free(&path[index]);
            let spoilt: Vec<_> = (0..path.len()).filter(is_spoilt).collect();
            if spoilt.is_empty() {
                return smoothed;
            }
            spoilt.into_iter().for_each(|index| is_fixed[index] = true);
        }
        path.to_vec()
    }
}

/// The first and the last place must be fixed.
fn relaxed(given: &[Point], is_fixed: &[bool]) -> Vec<Point> {
    let mut places = given.to_vec();
    for _ in 0..PASSES {
        for index in (0..given.len()).filter(|&index| !is_fixed[index]) {
            let (own, middle) = (places[index], places[index - 1].lerp(&places[index + 1], 0.5));
            places[index] += (given[index] - own) * FIDELITY + (middle - own) * SMOOTHNESS;
        }
    }
    places
}

#[cfg(test)]
mod tests {
    use super::*;
    use sidestep_core::{Grid, Lattice, pose};

    fn floor(walls: impl IntoIterator<Item = Point>) -> OccupancyGrid {
        let mut grid = Grid::filled(Lattice::around(Point::origin(), 4.0, 0.05), Occupancy::Free);
        grid.occupy(walls);
        grid
    }

    /// East for 2 m, and north for 2 m from the origin.
    fn corner() -> Vec<Pose> {
        (-20..=20)
            .map(|step| f64::from(step) / 10.0)
            .map(|along| pose(along.min(0.0), along.max(0.0), 0.0))
            .collect()
    }

    #[test]
    fn only_what_lies_ahead_of_the_robot_makes_a_path_invalid() {
        let (grid, path) = (floor([Point::new(-0.99, 0.11)]), corner());
        let check = PathCheck { grid: &grid, footprint: &Footprint::Disc(0.2) };
        let invalid =
            |x, strictness| check.invalid_poses(&path, Point::new(x, 0.0), strictness).collect::<Vec<_>>();
        assert_eq!(invalid(-2.0, Strictness::default()), [9, 10, 11]);
        assert!(invalid(-0.7, Strictness::default()).is_empty());
        assert!(invalid(-2.0, Strictness { look_ahead: 0.5, ..Strictness::default() }).is_empty());
        assert!(!invalid(-0.7, Strictness { max_cost: 100, ..Strictness::default() }).is_empty());
    }

    #[test]
    fn a_corner_is_rounded_unless_something_stands_in_it() {
        let (footprint, path) = (Footprint::Disc(0.2), corner());
        let cut = |grid: &OccupancyGrid| {
            let check = PathCheck { grid, footprint: &footprint };
            let smoothed = check.smooth(&path);
            assert!(smoothed.iter().zip(&path).all(|(new, old)| check.is_free(new) || !check.is_free(old)));
            // Where the given path touches already, the overlap stays within half a cell.
            let lenient = PathCheck { grid, footprint: &Footprint::Disc(0.175) };
            assert!(smoothed.iter().all(|pose| lenient.is_free(pose)));
            assert_eq!([smoothed[0], smoothed[40]], [path[0], path[40]]);
            position(&smoothed[20]).coords.norm()
        };
        let (open, tight) = (cut(&floor([])), cut(&floor([Point::new(-0.18, 0.22)])));
        assert!(open > 0.12 && tight < 0.05, "{open} {tight}");
        // That post touches the given path already. This one leaves it 2.5 cm.
        let grid = floor([Point::new(-0.22, 0.22)]);
        let check = PathCheck { grid: &grid, footprint: &footprint };
        assert!(check.smooth(&path).iter().all(|pose| check.is_free(pose)));
    }

    #[test]
    fn a_cusp_and_the_gears_stay() {
        let path: Vec<_> =
            (-10..=10).map(|step: i32| pose(-f64::from(step.abs()) / 10.0, 0.0, 0.0)).collect();
        let smoothed = PathCheck { grid: &floor([]), footprint: &Footprint::Disc(0.2) }.smooth(&path);
        assert!(
            smoothed.iter().zip(&path).all(|(a, b)| (a.to_homogeneous() - b.to_homogeneous()).amax() < 1e-9)
        );
    }
}
