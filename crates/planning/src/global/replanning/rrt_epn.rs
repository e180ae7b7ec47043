//! Barriga's RRT-EP/N: Xiao, Michalewicz and Zhang's evolutionary planner/navigator, seeded by an RRT.

use super::bidirectional::{Search, anywhere, first_path};
use super::method::{Method, Trip};
use super::operators::{Operator, turns};
use super::path::Path;
use super::probe::Probe;
use rand::RngExt;
use rand::seq::IndexedRandom;

const POPULATION: usize = 12;
/// The most generations in one update: while the best path is free, and while it is not.
const GENERATIONS: (usize, usize) = (20, 400);
/// Seconds without a free path before an RRT adds one.
const STUCK: f64 = 2.0;
/// What a radian of turning, and a corner that lacks room, cost in vicinities.
const TURN_COST: f64 = 0.1;
const CRAMP_COST: f64 = 0.1;
/// A corner lacks room if this share of the vicinity on the inside of its turn is not free.
const ROOM: f64 = 0.1;
/// How fast an operator's success ratio follows its results, and the least that it counts for.
const LEARNING: (f64, f64) = (0.05, 0.03);
/// Of a path. More would be slow to check, and is never needed.
const MOST_POINTS: usize = 200;

#[derive(Debug)]
struct Individual {
    path: Path,
    /// What its corners lack in room, as last judged.
    cramp: f64,
}

impl Individual {
    fn new(probe: &mut Probe, path: Path, vicinity: f64) -> Self {
        let is_cramped = |corner: &&[sidestep_core::Point]| {
            let inwards = [corner[0], corner[2]].map(|end| (end - corner[1]).cap_magnitude(ROOM * vicinity));
            !probe.is_free(corner[1], corner[1] + (inwards[0] + inwards[1]).cap_magnitude(ROOM * vicinity))
        };
        let is_free = path.collisions().next().is_none();
        let cramped = if is_free { path.points().windows(3).filter(is_cramped).count() } else { 0 };
        Self { cramp: cramped as f64 * CRAMP_COST * vicinity, path }
    }

    /// Lower is better. Eq. 2.2 counts collisions, and Eq. 2.1 weighs length, smoothness and clearance.
    fn fitness(&self, vicinity: f64) -> (usize, f64) {
        let turning: f64 = turns(self.path.points()).sum();
        (self.path.collisions().count(), self.path.length() + TURN_COST * vicinity * turning + self.cramp)
    }
}

#[derive(Debug, Default)]
pub struct RrtEpn {
    search: Option<Search>,
    /// The best first.
    population: Vec<Individual>,
    success_ratios: Vec<(Operator, f64)>,
    /// When the best path was last free, or an RRT last helped.
    last_free: f64,
}

impl Method for RrtEpn {
    fn update(&mut self, probe: &mut Probe, trip: &mut Trip) -> bool {
        // The trip's path is the best one, and has been brought up to date already.
        self.population.first_mut().into_iter().for_each(|best| best.path = trip.path.clone());
        for Individual { path, .. } in self.population.iter_mut().skip(1) {
            path.refresh(probe);
            path.start_at(probe, trip.robot);
        }
        self.rank(trip.vicinity);
        let is_free = |population: &[Individual]| {
            population.first().is_some_and(|best| best.path.collisions().next().is_none())
        };
        if self.population.is_empty()
            || !is_free(&self.population) && (trip.now - self.last_free).abs() >= STUCK
        {
            self.seed(probe, trip);
        }
        for generation in 0..GENERATIONS.1 {
            if self.population.is_empty()
                || probe.is_spent()
                || generation >= GENERATIONS.0 && is_free(&self.population)
            {
                break;
            }
            self.breed(probe, trip);
        }
        trip.path = self.population.first().map(|best| best.path.clone()).unwrap_or_default();
        if is_free(&self.population) {
            (self.last_free, self.search) = (trip.now, None);
        }
        is_free(&self.population)
    }

    fn restart(&mut self) {
        *self = Self::default();
    }
}

impl RrtEpn {
    fn rank(&mut self, vicinity: f64) {
        self.population.sort_by_cached_key(|individual| {
            let (collisions, cost) = individual.fitness(vicinity);
            (collisions, cost.to_bits())
        });
        self.population.truncate(POPULATION);
    }

    /// Adds an RRT's path once there is one. The first comes with random ones.
    fn seed(&mut self, probe: &mut Probe, trip: &mut Trip) {
        if !first_path(&mut self.search, probe, trip) {
            return;
        }
        trip.path.shorten(probe);
        self.population.truncate(POPULATION - 1);
        self.population.push(Individual::new(probe, trip.path.clone(), trip.vicinity));
        while self.population.len() < POPULATION {
            let middle: Vec<_> =
                (0..trip.random.random_range(1..4)).map(|_| anywhere(probe, &mut trip.random)).collect();
            let path = Path::checked(probe, [&[trip.robot], &middle[..], &[trip.goal]].concat(), &[]);
            self.population.push(Individual::new(probe, path, trip.vicinity));
        }
        if self.success_ratios.is_empty() {
            self.success_ratios =
                Operator::ALL.map(|operator| (operator, trip.random.random_range(0.1..0.5))).into();
        }
        self.last_free = trip.now;
        self.rank(trip.vicinity);
    }

    /// One generation: an operator's offspring replace the worst, unless they are worse still.
    fn breed(&mut self, probe: &mut Probe, trip: &mut Trip) {
        let mut tournament =
            || [(); 2].map(|()| trip.random.random_range(0..self.population.len())).into_iter().min();
        let [first, second] = [tournament(), tournament()].map(|rank| &self.population[rank.unwrap_or(0)]);
        let slots: Vec<_> = (0..self.success_ratios.len())
            .filter(|&slot| self.success_ratios[slot].0.suits(&first.path))
            .collect();
        let Ok(&slot) =
            slots.choose_weighted(&mut trip.random, |&slot| self.success_ratios[slot].1 + LEARNING.1)
        else {
            return;
        };
        let (operator, ratio) = &mut self.success_ratios[slot];
        let (mut offspring, mut has_improved) = (Vec::new(), false);
        for points in operator.apply(probe, trip, &first.path, &second.path) {
            if points.len() <= MOST_POINTS
                && self.population.iter().all(|other| other.path.points() != points)
            {
                let path = Path::checked(probe, points, &[&first.path, &second.path]);
                let child = Individual::new(probe, path, trip.vicinity);
                has_improved |= child.fitness(trip.vicinity) < first.fitness(trip.vicinity);
                offspring.push(child);
            }
        }
        *ratio += LEARNING.0 * (f64::from(has_improved) - *ratio);
        self.population.extend(offspring);
        self.rank(trip.vicinity);
    }
}
