//! The goal-directed hidden Markov model. A walker's hidden state is a cell and a destination, or that they
//! head for none. The track gives the cell, and its velocity is the evidence for the destination.

use super::chain::{BLOCKED_COST, DestinationChain, Displacements};
use super::destinations::Destinations;
use crate::search::marching::FastMarching;
use rustc_hash::FxHashMap;
use sidestep_core::{
    Frame, Gaussian, Grid, Lattice, Localisation, Occupancy, OccupancyGrid, Point, Pose, PredictionConfig,
    Track, Tracks, Vector, position,
};

/// The side of a cell, m. A doorway holds at least one.
const CELL_SIDE: f64 = 0.33;
/// The modelled floor reaches this many metres around the robot.
const FLOOR_RADIUS: f64 = 20.0;
/// The floor is centred on the robot again once that is this many metres from its middle.
const RECENTRE_DISTANCE: f64 = 6.0;
/// The least seconds between updates of the floor from a changed grid.
const FLOOR_PERIOD: f64 = 3.0;
/// A learned destination that has moved this many metres gets a new chain.
const DESTINATION_TOLERANCE: f64 = 0.5;
/// A slower track counts as standing, m/s.
const MIN_WALKING_SPEED: f64 = 0.3;
/// A track that ends at least this many metres from where it began teaches a destination.
const MIN_WALK_LENGTH: f64 = 2.0;
/// The log-likelihood that a destination loses in a metre of walking, for each unit of 1 − cos of the angle
/// off the direction to it.
const HEADING_EVIDENCE: f64 = 8.0;
/// The 1 − cos of a heading error at which a destination is as likely as having none.
const NEUTRAL_HEADING_ERROR: f64 = 0.12;
/// How often a walker changes destination, 1/m.
const DESTINATION_CHANGE_RATE: f64 = 0.05;
/// This many of a walker's likeliest destinations are forecast.
const MAX_HYPOTHESES: usize = 2;
/// A destination with a lower probability is not forecast.
const MIN_BELIEF: f64 = 0.05;
/// The most weight that the destinations have in a forecast. The rest goes to walking straight on.
const MAX_DESTINATION_WEIGHT: f64 = 0.85;
/// The time constant with which a forecast passes from the walker's present velocity to the chain, s.
const VELOCITY_DECAY_TIME: f64 = 1.5;

/// The hypothesis that a walker heads for one destination.
#[derive(Debug)]
pub struct Hypothesis {
    pub weight: f64,
    displacements: Displacements,
    /// The walker's, in the odometry frame.
    velocity: Vector,
    /// The rotation from the grid's frame to the odometry frame.
    odom_from_frame: Pose,
}

impl Hypothesis {
    /// What the hypothesis adds to a forecast at constant velocity. Those who arrive walk straight on, as
    /// through an exit.
    pub fn deviation(&self, time: f64) -> Gaussian {
        let (time, displacements) = (time.max(1e-3), &self.displacements);
        let walked = self.velocity.norm() * time;
        let next =
            displacements.partition_point(|&(reached, _)| reached < walked).clamp(1, displacements.len() - 1);
        let ((from, before), (to, after)) = (displacements[next - 1], displacements[next]);
        let share = (walked - from) / (to - from);
        let covariance = before.covariance + (after.covariance - before.covariance) * share.min(1.0);
        let chain = Gaussian { mean: before.mean.lerp(&after.mean, share), covariance }
            .transformed(&self.odom_from_frame);
        let blend = 1.0 - VELOCITY_DECAY_TIME * (1.0 - (-time / VELOCITY_DECAY_TIME).exp()) / time;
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
    hypotheses: Vec<Hypothesis>,
}

/// The model of all walkers. Its positions are in the frame of the global grid.
#[derive(Debug)]
pub struct Hmm {
    given: Vec<Point>,
    learner: Destinations,
    frame: Frame,
    grid: Option<OccupancyGrid>,
    grid_is_new: bool,
    /// The cost of a metre in each cell.
    floor: Grid<f32>,
    /// When the floor was last read from the grid.
    floor_stamp: f64,
    marching: FastMarching,
    /// A chain for each destination, and whether the floor has changed since it was built.
    chains: Vec<(DestinationChain, bool)>,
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
            floor: Grid::filled(Lattice::around(Point::origin(), 0.0, CELL_SIDE), 1.0),
            floor_stamp: f64::NEG_INFINITY,
            marching: FastMarching::default(),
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

    pub fn hypotheses(&self, id: u64) -> &[Hypothesis] {
        self.walkers.get(&id).map_or(&[], |walker| &walker.hypotheses)
    }

    pub fn update(&mut self, tracks: &Tracks, localisation: &Localisation) {
        if std::mem::replace(&mut self.stamp, tracks.stamp) == tracks.stamp {
            return;
        }
        let Some(frame_from_odom) = localisation.transform(self.frame, Frame::Odom) else {
            return self.walkers.clear();
        };
        self.update_floor(position(&(frame_from_odom * localisation.odom_from_base)));
        self.renew_a_chain();
        let mut gone = std::mem::take(&mut self.walkers);
        for track in tracks.tracks.iter().filter(|track| !track.stationary) {
            let walker = self.observe(gone.remove(&track.id), track, &frame_from_odom);
            self.walkers.insert(track.id, walker);
        }
        let walks = gone.into_values().filter(|walker| (walker.last - walker.first).norm() > MIN_WALK_LENGTH);
        walks.for_each(|walker| self.learner.walk_ended(walker.last));
    }

    fn update_floor(&mut self, robot: Point) {
        let lattice = self.floor.lattice();
        let middle = lattice.centre(lattice.last() / 2);
        let has_left = self.floor.cells().is_empty() || (robot - middle).amax() > RECENTRE_DISTANCE;
        if !(has_left || self.grid_is_new && (self.stamp - self.floor_stamp).abs() > FLOOR_PERIOD) {
            return;
        }
        let mut floor = Grid::filled(
            if has_left { Lattice::around(robot, FLOOR_RADIUS, CELL_SIDE) } else { *lattice },
            1.0,
        );
        if let Some(grid) = &self.grid {
            let occupied = grid.cells().iter().enumerate().filter(|(_, cell)| **cell == Occupancy::Occupied);
            for place in occupied.map(|(index, _)| grid.lattice().centre(grid.lattice().cell(index))) {
                if let Some(cost) = floor.get_mut(floor.lattice().cell_at(place)) {
                    *cost = BLOCKED_COST;
                }
            }
        }
        if floor != self.floor {
            self.chains.iter_mut().for_each(|(_, is_stale)| *is_stale = true);
        }
        (self.floor, self.floor_stamp, self.grid_is_new) = (floor, self.stamp, false);
    }

    /// Builds one missing or stale chain. One a scan bounds the work of a cycle.
    fn renew_a_chain(&mut self) {
        let wanted =
            if self.given.is_empty() { self.learner.learned().collect() } else { self.given.clone() };
        let serves = |chain: &DestinationChain, place: &Point| {
            (chain.destination - place).norm() < DESTINATION_TOLERANCE
        };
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
        let chain = (DestinationChain::new(destination, &self.floor, &mut self.marching), false);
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
        let mut walker =
            walker.unwrap_or(Walker { first: place, last: place, belief, hypotheses: Vec::new() });
        let walked = (place - std::mem::replace(&mut walker.last, place)).norm().min(1.0);
        walker.hypotheses.clear();
        if velocity.norm() < MIN_WALKING_SPEED {
            return walker;
        }
        let mut total = 1.0 - walker.belief.iter().sum::<f64>();
        total += (0.5 - total) * DESTINATION_CHANGE_RATE * walked;
        for (belief, (chain, _)) in walker.belief.iter_mut().zip(&self.chains) {
            let off = chain.direction_at(place).map_or(1.0, |own| 1.0 - own.dot(&way));
            *belief += (prior - *belief) * DESTINATION_CHANGE_RATE * walked;
            *belief *= (HEADING_EVIDENCE * (NEUTRAL_HEADING_ERROR - off) * walked).exp();
            total += *belief;
        }
        walker.belief.iter_mut().for_each(|belief| *belief /= total);

        let mut likeliest: Vec<_> = (0..self.chains.len()).collect();
        likeliest.sort_by(|&a, &b| walker.belief[b].total_cmp(&walker.belief[a]));
        let odom_from_frame = Pose::from_parts(Vector::zeros().into(), frame_from_odom.rotation.inverse());
        for slot in
            likeliest.into_iter().take(MAX_HYPOTHESES).filter(|&slot| walker.belief[slot] > MIN_BELIEF)
        {
            let (weight, displacements) =
                (MAX_DESTINATION_WEIGHT * walker.belief[slot], self.chains[slot].0.forecast(place));
            walker.hypotheses.extend((displacements.len() > 2).then_some(Hypothesis {
                weight,
                displacements,
                velocity,
                odom_from_frame,
            }));
        }
        walker
    }
}
