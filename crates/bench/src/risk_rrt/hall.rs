//! The risk RRT paper's hall: pedestrians cross it from door to door, on a Markov graph of 0.5 m cells.

use nalgebra::Matrix2;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::IndexedRandom};
use sidestep_core::{Gaussian, Grid, Lattice, Occupancy, OccupancyGrid, Point, Pose, Track, Vector};
use sidestep_planning::parts::GivenForecast;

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
/// A forecast is fitted to so many walks on the graph, at so many times, which are so many seconds apart.
const FORECAST_WALKS: usize = 40;
const FORECAST_STEPS: usize = 70;
const FORECAST_STEP: f64 = 0.1;
/// Its least variance, which keeps it from being singular, m².
const MIN_VARIANCE: f64 = 1e-3;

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

#[derive(Clone, Copy)]
pub struct Pedestrian {
    pub id: u64,
    pub place: Point,
    pub velocity: Vector,
    /// On the graph: where they are, the cell that they walk to, and the porch that they leave by.
    unsmoothed: Point,
    next: Point,
    exit: Point,
    /// Each porch that they may leave by, and its probability for someone who has seen their steps.
    beliefs: [(Point, f64); DOORS.len()],
}

/// The cells beside `here`, each with the probability that someone who heads for `exit` steps there.
fn steps_from(here: Point, exit: Point) -> [(Point, f64); 4] {
    let steps = [Vector::x(), Vector::y(), -Vector::x(), -Vector::y()].map(|way| here + way * CELL);
    let odds = |step: Point| {
        f64::from(is_floor(step)) * (RESOLVE * ((exit - here).norm() - (exit - step).norm()) / CELL).exp()
    };
    let steps = steps.map(|step| (step, odds(step)));
    let total: f64 = steps.iter().map(|(_, odds)| odds).sum();
    steps.map(|(step, odds)| (step, odds / total))
}

impl Pedestrian {
    pub fn track(&self) -> Track {
        let mut track = Track::walker(self.id, self.place, self.velocity, RADIUS);
        track.modes[0].covariance.fixed_view_mut::<2, 2>(0, 0).scale_mut(0.01);
        track
    }

    /// The paper's predictor: it knows the graph and their cell on it, but must guess their exit.
    pub fn forecast(&self, random: &mut Xoshiro256PlusPlus) -> GivenForecast {
        let mut guess = || {
            self.beliefs.choose_weighted(random, |(_, belief)| *belief).map_or(self.next, |(exit, _)| *exit)
        };
        let mut walks = [(); FORECAST_WALKS].map(|()| Self { exit: guess(), ..*self });
        let place = |_| {
            let covariance = Matrix2::identity() * MIN_VARIANCE;
            let samples = walks
                .iter()
                .map(|walk| (1.0 / FORECAST_WALKS as f64, Gaussian { mean: walk.place, covariance }));
            let place = Gaussian::of_mixture(samples);
            walks.iter_mut().for_each(|walk| _ = walk.advance(FORECAST_STEP, random));
            place
        };
        GivenForecast { interval: FORECAST_STEP, places: (0..FORECAST_STEPS).map(place).collect() }
    }

    /// Returns the cell that they have reached, if they have.
    fn advance(&mut self, dt: f64, random: &mut Xoshiro256PlusPlus) -> Option<Point> {
        self.unsmoothed += (self.next - self.unsmoothed).cap_magnitude(SPEED * dt);
        self.velocity = (self.unsmoothed - self.place) / SMOOTHING;
        self.place += self.velocity * dt;
        let here = Some(self.next).filter(|next| (next - self.unsmoothed).norm() <= 1e-9)?;
        self.next =
            steps_from(here, self.exit).choose_weighted(random, |step| step.1).map_or(here, |step| step.0);
        Some(here)
    }

    /// Bayes's rule for the step from `here` that they have begun.
    fn note_step(&mut self, here: Point) {
        for (exit, belief) in &mut self.beliefs {
            *belief *= steps_from(here, *exit)
                .iter()
                .find(|(step, _)| *step == self.next)
                .map_or(1.0, |step| step.1);
        }
        let total: f64 = self.beliefs.iter().map(|(_, belief)| belief).sum();
        self.beliefs.iter_mut().for_each(|(_, belief)| *belief /= total);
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
            beliefs: std::array::from_fn(|door| (porches[(1 - side) * DOORS.len() + door], 1.0)),
        }
    }

    pub fn advance(&mut self, dt: f64) {
        for index in 0..self.pedestrians.len() {
            let walker = &mut self.pedestrians[index];
            let Some(here) = walker.advance(dt, &mut self.random) else { continue };
            walker.note_step(here);
            if (here - walker.exit).norm() < CELL / 2.0 {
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

    #[test]
    fn the_graphs_forecast_holds_nineteen_walkers_in_twenty_within_its_ellipse() {
        let (mut crowd, mut random) = (Crowd::new(20, 1), Xoshiro256PlusPlus::seed_from_u64(2));
        let mut surprises = Vec::new();
        for _ in 0..30 {
            let forecasts: Vec<_> =
                crowd.pedestrians.iter().map(|it| (it.id, it.forecast(&mut random).places[20])).collect();
            (0..100).for_each(|_| crowd.advance(0.02));
            let stayed = crowd.pedestrians.iter().zip(forecasts).filter(|(walker, (id, _))| walker.id == *id);
            surprises.extend(stayed.map(|(walker, (_, place))| place.surprise(walker.place)));
        }
        let inside =
            surprises.iter().filter(|&&surprise| surprise < 5.99).count() as f64 / surprises.len() as f64;
        assert!((0.88..0.99).contains(&inside), "{inside}");
    }
}
