//! The risk RRT paper's hall: pedestrians cross it from door to door, on a Markov graph of 0.5 m cells.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::IndexedRandom};
use sidestep_core::{Grid, Lattice, Occupancy, OccupancyGrid, Point, Pose, Track, Vector};

/// The paper gives neither the hall's size nor its doors' places, m.
pub const SIZE: Vector = Vector::new(30.0, 20.0);
const DOORS: [f64; 4] = [4.25, 11.25, 18.75, 25.75];
const DOOR_WIDTH: f64 = 1.2;
/// Pedestrians come and go this many metres behind the doors.
const PORCH: f64 = 1.25;
const CELL: f64 = 0.5;
pub const RADIUS: f64 = 0.3;
/// Along the graph, m/s.
pub const SPEED: f64 = 1.0;
/// A step that gains a whole cell is e to this power as likely as one that gains nothing.
const RESOLVE: f64 = 3.0;
/// Seconds by which the smoothing filter lags.
const SMOOTHING: f64 = 0.8;

/// Behind each door: those of one long side, then those of the other.
pub fn porches() -> Vec<Point> {
    [-PORCH, SIZE.y + PORCH].into_iter().flat_map(|y| DOORS.map(|x| Point::new(x, y))).collect()
}

pub fn is_floor(point: Point) -> bool {
    let is_in_hall = point.coords.inf(&(SIZE - point.coords)).min() > 1e-6;
    let is_in_doorway = DOORS.iter().any(|door| (point.x - door).abs() < DOOR_WIDTH / 2.0 - 1e-6);
    is_in_hall || is_in_doorway && (-PORCH - CELL..SIZE.y + PORCH + CELL).contains(&point.y)
}

/// The middles of the walls' first cells lie on the walls, where a lidar's returns would.
pub fn map() -> OccupancyGrid {
    let [width, height] = [SIZE.x, SIZE.y].map(|side| (side * 10.0) as usize + 40);
    let lattice = Lattice { origin: Pose::translation(-2.05, -2.05), resolution: 0.1, width, height };
    let mut map = Grid::filled(lattice, Occupancy::Free);
    for (index, cell) in map.cells_mut().iter_mut().enumerate() {
        if !is_floor(lattice.centre(lattice.cell(index))) {
            *cell = Occupancy::Occupied;
        }
    }
    map
}

pub struct Pedestrian {
    pub id: u64,
    pub place: Point,
    pub velocity: Vector,
    /// On the graph: where they are, the cell that they walk to, and the porch that they leave by.
    unsmoothed: Point,
    next: Point,
    exit: Point,
}

impl Pedestrian {
    pub fn track(&self) -> Track {
        let mut track = Track::walker(self.id, self.place, self.velocity, RADIUS);
        track.modes[0].covariance.fixed_view_mut::<2, 2>(0, 0).scale_mut(0.01);
        track
    }
}

/// Whoever leaves is replaced. Nobody minds the robot.
pub struct Crowd {
    pub pedestrians: Vec<Pedestrian>,
    random: Xoshiro256PlusPlus,
    entered: u64,
}

impl Crowd {
    pub fn new(count: usize, seed: u64) -> Self {
        let mut crowd =
            Self { pedestrians: Vec::new(), random: Xoshiro256PlusPlus::seed_from_u64(seed), entered: 0 };
        for _ in 0..count {
            let newcomer = crowd.newcomer();
            crowd.pedestrians.push(newcomer);
            (0..600 / count).for_each(|_| crowd.advance(0.05));
        }
        crowd
    }

    fn newcomer(&mut self) -> Pedestrian {
        let (porches, side) = (porches(), self.random.random_range(0..2));
        let [place, exit] = [side, 1 - side]
            .map(|side| porches[side * DOORS.len() + self.random.random_range(0..DOORS.len())]);
        self.entered += 1;
        Pedestrian {
            id: self.entered,
            place,
            velocity: Vector::zeros(),
            unsmoothed: place,
            next: place,
            exit,
        }
    }

    pub fn advance(&mut self, dt: f64) {
        for index in 0..self.pedestrians.len() {
            let walker = &mut self.pedestrians[index];
            walker.unsmoothed += (walker.next - walker.unsmoothed).cap_magnitude(SPEED * dt);
            walker.velocity = (walker.unsmoothed - walker.place) / SMOOTHING;
            walker.place += walker.velocity * dt;
            if (walker.next - walker.unsmoothed).norm() > 1e-9 {
                continue;
            }
            let (here, exit) = (walker.next, walker.exit);
            let steps = [Vector::x(), Vector::y(), -Vector::x(), -Vector::y()].map(|way| here + way * CELL);
            let likelihood = |&step: &Point| {
                f64::from(is_floor(step))
                    * (RESOLVE * ((exit - here).norm() - (exit - step).norm()) / CELL).exp()
            };
            walker.next = steps.choose_weighted(&mut self.random, likelihood).copied().unwrap_or(here);
            if (here - exit).norm() < CELL / 2.0 {
                self.pedestrians[index] = self.newcomer();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pedestrians_get_across_and_keep_their_speed() {
        let mut crowd = Crowd::new(10, 1);
        for _ in 0..6000 {
            crowd.advance(0.05);
            assert!(crowd.pedestrians.iter().all(|walker| walker.velocity.norm() <= SPEED + 1e-9));
        }
        assert!(crowd.entered > 60, "{}", crowd.entered);
    }
}
