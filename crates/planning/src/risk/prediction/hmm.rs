//! The goal-directed hidden Markov model. A walker's hidden state is a cell and a destination, or that they
//! head for none. The track gives the cell, and its velocity is the evidence for the destination.

use super::chain::{BLOCKED, Chain, Spreads};
use super::destinations::Destinations;
use crate::search::marching::Marching;
use rustc_hash::FxHashMap;
use sidestep_core::{
    Frame, Gaussian, Grid, Lattice, Localisation, Occupancy, OccupancyGrid, Point, Pose, PredictionConfig,
    Track, Tracks, Vector, position,
};

/// The side of a cell, m: a doorway holds at least one.
const CELL: f64 = 0.33;
/// The floor reaches this many metres around the robot, and moves on when the robot has gone so far.
const WINDOW: (f64, f64) = (20.0, 6.0);
/// Seconds between looks at a changed grid.
const FLOOR_PERIOD: f64 = 3.0;
/// A learned destination that has moved this many metres gets a new chain.
const MOVED: f64 = 0.5;
/// Slower tracks stand, m/s. A track that ends after this many metres was a walk.
const WALKING: f64 = 0.3;
const WALK: f64 = 2.0;
/// The log-likelihood that a metre of walking loses for each unit of 1 − cos off a destination's way, and
/// the 1 − cos at which heading for none explains it as well.
const EVIDENCE: (f64, f64) = (8.0, 0.12);
/// Changes of mind for each metre.
const FICKLENESS: f64 = 0.05;
/// The likeliest destinations of a walker, which are forecast.
const COURSES: usize = 2;
/// The most weight that they have together.
const TRUST: f64 = 0.85;
/// Seconds in which a walker's present velocity gives way to the chain.
const INERTIA: f64 = 1.5;

/// A way in which a walker may go on.
#[derive(Debug)]
pub struct Course {
    pub weight: f64,
    spreads: Spreads,
    /// Both with the odometry frame's axes.
    velocity: Vector,
    odom_from_frame: Pose,
}

impl Course {
    /// What it adds to a forecast at constant velocity. Those who arrive walk straight on, as through an exit.
    pub fn bend(&self, time: f64) -> Gaussian {
        let (time, spreads) = (time.max(1e-3), &self.spreads);
        let come = self.velocity.norm() * time;
        let next = spreads.partition_point(|&(reached, _)| reached < come).clamp(1, spreads.len() - 1);
        let ((from, before), (to, after)) = (spreads[next - 1], spreads[next]);
        let share = (come - from) / (to - from);
        let covariance = before.covariance + (after.covariance - before.covariance) * share.min(1.0);
        let chain = Gaussian { mean: before.mean.lerp(&after.mean, share), covariance }
            .transformed(&self.odom_from_frame);
        let blend = 1.0 - INERTIA * (1.0 - (-time / INERTIA).exp()) / time;
        Gaussian {
            mean: (chain.mean - self.velocity * time) * blend,
            covariance: chain.covariance * blend * blend,
        }
    }
}

#[derive(Debug)]
struct Walker {
    first: Point,
    last: Point,
    /// The probability of each chain's destination. The rest is that of none.
    belief: [f64; PredictionConfig::MOST_DESTINATIONS],
    courses: Vec<Course>,
}

/// Places are in the frame of the grid.
#[derive(Debug)]
pub struct Hmm {
    given: Vec<Point>,
    learner: Destinations,
    frame: Frame,
    grid: Option<OccupancyGrid>,
    grid_is_new: bool,
    /// What a metre costs, and when that was read off the grid.
    floor: Grid<f32>,
    floor_stamp: f64,
    marching: Marching,
    /// Each with whether the floor has changed under it.
    chains: Vec<(Chain, bool)>,
    walkers: FxHashMap<u64, Walker>,
    stamp: f64,
}

impl Hmm {
    pub fn new(given: &[Point]) -> Self {
        Self {
            given: given.iter().copied().take(PredictionConfig::MOST_DESTINATIONS).collect(),
            learner: Destinations::default(),
            frame: Frame::Odom,
            grid: None,
            grid_is_new: true,
            floor: Grid::filled(Lattice::around(Point::origin(), 0.0, CELL), 1.0),
            floor_stamp: f64::NEG_INFINITY,
            marching: Marching::default(),
            chains: Vec::new(),
            walkers: FxHashMap::default(),
            stamp: f64::NEG_INFINITY,
        }
    }

    pub fn set_grid(&mut self, frame: Frame, grid: &OccupancyGrid) {
        if frame != self.frame {
            *self = Self { frame, ..Self::new(&self.given) };
        }
        (self.grid, self.grid_is_new) = (Some(grid.clone()), true);
    }

    pub fn courses(&self, id: u64) -> &[Course] {
        self.walkers.get(&id).map_or(&[], |walker| &walker.courses)
    }

    pub fn update(&mut self, tracks: &Tracks, localisation: &Localisation) {
        if std::mem::replace(&mut self.stamp, tracks.stamp) == tracks.stamp {
            return;
        }
        let Some(frame_from_odom) = localisation.transform(self.frame, Frame::Odom) else {
            return self.walkers.clear();
        };
        self.keep_floor(position(&(frame_from_odom * localisation.odom_from_base)));
        self.renew_a_chain();
        let mut gone = std::mem::take(&mut self.walkers);
        for track in tracks.tracks.iter().filter(|track| !track.stationary) {
            let walker = self.observe(gone.remove(&track.id), track, &frame_from_odom);
            self.walkers.insert(track.id, walker);
        }
        let walks = gone.into_values().filter(|walker| (walker.last - walker.first).norm() > WALK);
        walks.for_each(|walker| self.learner.walk_ended(walker.last));
    }

    fn keep_floor(&mut self, robot: Point) {
        let lattice = self.floor.lattice();
        let middle = lattice.centre(lattice.last() / 2);
        let has_left = self.floor.cells().is_empty() || (robot - middle).amax() > WINDOW.1;
        if !(has_left || self.grid_is_new && (self.stamp - self.floor_stamp).abs() > FLOOR_PERIOD) {
            return;
        }
        let mut floor =
            Grid::filled(if has_left { Lattice::around(robot, WINDOW.0, CELL) } else { *lattice }, 1.0);
        if let Some(grid) = &self.grid {
            let occupied = grid.cells().iter().enumerate().filter(|(_, cell)| **cell == Occupancy::Occupied);
            for place in occupied.map(|(index, _)| grid.lattice().centre(grid.lattice().cell(index))) {
                floor.get_mut(floor.lattice().cell_at(place)).into_iter().for_each(|cost| *cost = BLOCKED);
            }
        }
        if floor != self.floor {
            self.chains.iter_mut().for_each(|(_, is_stale)| *is_stale = true);
        }
        (self.floor, self.floor_stamp, self.grid_is_new) = (floor, self.stamp, false);
    }

    /// One a scan at most, which bounds the work of a cycle.
    fn renew_a_chain(&mut self) {
        let wanted =
            if self.given.is_empty() { self.learner.learned().collect() } else { self.given.clone() };
        let serves = |chain: &Chain, place: &Point| (chain.destination - place).norm() < MOVED;
        let missing = wanted.iter().find(|place| !self.chains.iter().any(|(chain, _)| serves(chain, place)));
        let (slot, destination) = if let Some(&missing) = missing {
            let unwanted =
                self.chains.iter().position(|(chain, _)| !wanted.iter().any(|place| serves(chain, place)));
            (unwanted.unwrap_or(self.chains.len()), missing)
        } else if let Some(stale) = self.chains.iter().position(|(_, is_stale)| *is_stale) {
            (stale, self.chains[stale].0.destination)
        } else {
            return;
        };
        let chain = (Chain::new(destination, &self.floor, &mut self.marching), false);
        match self.chains.get_mut(slot) {
            Some(old) => *old = chain,
            None if slot < PredictionConfig::MOST_DESTINATIONS => self.chains.push(chain),
            None => {}
        }
    }

    /// One step of the forward algorithm, weighted by the metres walked.
    fn observe(&mut self, walker: Option<Walker>, track: &Track, frame_from_odom: &Pose) -> Walker {
        let (place, velocity) = (frame_from_odom * track.position(), track.velocity());
        let (prior, way) = (0.5 / self.chains.len().max(1) as f64, (frame_from_odom * velocity).normalize());
        let belief = std::array::from_fn(|slot| if slot < self.chains.len() { prior } else { 0.0 });
        let mut walker = walker.unwrap_or(Walker { first: place, last: place, belief, courses: Vec::new() });
        let walked = (place - std::mem::replace(&mut walker.last, place)).norm().min(1.0);
        walker.courses.clear();
        if velocity.norm() < WALKING {
            return walker;
        }
        let mut total = 1.0 - walker.belief.iter().sum::<f64>();
        total += (0.5 - total) * FICKLENESS * walked;
        for (belief, (chain, _)) in walker.belief.iter_mut().zip(&self.chains) {
            let off = chain.way_at(place).map_or(1.0, |own| 1.0 - own.dot(&way));
            *belief += (prior - *belief) * FICKLENESS * walked;
            *belief *= (EVIDENCE.0 * (EVIDENCE.1 - off) * walked).exp();
            total += *belief;
        }
        walker.belief.iter_mut().for_each(|belief| *belief /= total);

        let mut likeliest: Vec<_> = (0..self.chains.len()).collect();
        likeliest.sort_by(|&a, &b| walker.belief[b].total_cmp(&walker.belief[a]));
        let odom_from_frame = Pose::from_parts(Vector::zeros().into(), frame_from_odom.rotation.inverse());
        for slot in likeliest.into_iter().take(COURSES).filter(|&slot| walker.belief[slot] > 0.05) {
            let (weight, spreads) = (TRUST * walker.belief[slot], self.chains[slot].0.forecast(place));
            walker.courses.extend((spreads.len() > 2).then_some(Course {
                weight,
                spreads,
                velocity,
                odom_from_frame,
            }));
        }
        walker
    }
}
