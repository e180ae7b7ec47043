//! Barriga's RRT-EP/N: Xiao, Michalewicz and Zhang's evolutionary planner/navigator, seeded by an RRT.

use super::bidirectional::{BidirectionalSearch, first_path, uniform_sample};
use super::checker::CollisionChecker;
use super::method::{Method, ReplanningState};
use super::operators::{Operator, turns};
use super::path::Path;
use rand::RngExt;
use rand::seq::IndexedRandom;

/// Paths in the population.
const POPULATION: usize = 12;
/// The most generations in one update while the best path is free.
const MAX_GENERATIONS_WHEN_FREE: usize = 20;
/// The most generations in one update while the best path is blocked.
const MAX_GENERATIONS: usize = 400;
/// Seconds without a free path before an RRT adds one.
const RESEED_TIME: f64 = 2.0;
/// The cost of a radian of turning, in vicinities.
const TURN_COST: f64 = 0.1;
/// The cost of a corner that lacks clearance, in vicinities.
const TIGHT_CORNER_COST: f64 = 0.1;
/// The clearance that a corner needs on the inside of its turn, in vicinities.
const CORNER_CLEARANCE: f64 = 0.1;
/// The weight of an operator's newest result in its success ratio.
const LEARNING_RATE: f64 = 0.05;
/// Added to each success ratio when an operator is drawn, so that none dies out.
const MIN_OPERATOR_WEIGHT: f64 = 0.03;
/// The most points in a path. More would be slow to check, and are never needed.
const MAX_POINTS: usize = 200;

#[derive(Debug)]
struct Individual {
    path: Path,
    /// The cost of its tight corners when it was created, m.
    clearance_cost: f64,
}

impl Individual {
    fn new(checker: &mut CollisionChecker, path: Path, vicinity: f64) -> Self {
        let is_tight = |corner: &&[sidestep_core::Point]| {
            let inwards = [corner[0], corner[2]]
                .map(|end| (end - corner[1]).cap_magnitude(CORNER_CLEARANCE * vicinity));
            !checker.is_free(
                corner[1],
                corner[1] + (inwards[0] + inwards[1]).cap_magnitude(CORNER_CLEARANCE * vicinity),
            )
        };
        let is_free = path.collisions().next().is_none();
        let tight_corners = if is_free { path.points().windows(3).filter(is_tight).count() } else { 0 };
        Self { clearance_cost: tight_corners as f64 * TIGHT_CORNER_COST * vicinity, path }
    }

    /// Lower is better. Eq. 2.2 counts collisions, and Eq. 2.1 weighs length, smoothness and clearance.
    fn fitness(&self, vicinity: f64) -> (usize, f64) {
        let turning: f64 = turns(self.path.points()).sum();
        (
            self.path.collisions().count(),
            self.path.length() + TURN_COST * vicinity * turning + self.clearance_cost,
        )
    }
}

#[derive(Debug, Default)]
pub struct RrtEpn {
    search: Option<BidirectionalSearch>,
    /// Sorted by fitness, the best first.
    population: Vec<Individual>,
    success_ratios: Vec<(Operator, f64)>,
    /// When the best path was last free, or an RRT last helped.
    last_free: f64,
}

impl Method for RrtEpn {
    fn update(&mut self, checker: &mut CollisionChecker, state: &mut ReplanningState) -> bool {
        // The state's path is the best one, and has been brought up to date already.
        if let Some(best) = self.population.first_mut() {
            best.path = state.path.clone();
        }
        for Individual { path, .. } in self.population.iter_mut().skip(1) {
            path.refresh(checker);
            path.start_at(checker, state.robot);
        }
        self.rank(state.vicinity);
        let is_free = |population: &[Individual]| {
            population.first().is_some_and(|best| best.path.collisions().next().is_none())
        };
        if self.population.is_empty()
            || !is_free(&self.population) && (state.now - self.last_free).abs() >= RESEED_TIME
        {
            self.seed(checker, state);
        }
        for generation in 0..MAX_GENERATIONS {
            if self.population.is_empty()
                || checker.is_spent()
                || generation >= MAX_GENERATIONS_WHEN_FREE && is_free(&self.population)
            {
                break;
            }
            self.breed(checker, state);
        }
        state.path = self.population.first().map(|best| best.path.clone()).unwrap_or_default();
        if is_free(&self.population) {
            (self.last_free, self.search) = (state.now, None);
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

    /// Adds an RRT's path once there is one, and fills the population with random paths.
    fn seed(&mut self, checker: &mut CollisionChecker, state: &mut ReplanningState) {
        if !first_path(&mut self.search, checker, state) {
            return;
        }
        state.path.shorten(checker);
        self.population.truncate(POPULATION - 1);
        self.population.push(Individual::new(checker, state.path.clone(), state.vicinity));
        while self.population.len() < POPULATION {
            let middle: Vec<_> = (0..state.random.random_range(1..4))
                .map(|_| uniform_sample(checker, &mut state.random))
                .collect();
            let path = Path::checked(checker, [&[state.robot], &middle[..], &[state.goal]].concat(), &[]);
            self.population.push(Individual::new(checker, path, state.vicinity));
        }
        if self.success_ratios.is_empty() {
            self.success_ratios =
                Operator::ALL.map(|operator| (operator, state.random.random_range(0.1..0.5))).into();
        }
        self.last_free = state.now;
        self.rank(state.vicinity);
    }

    /// One generation: an operator's offspring replace the worst, unless they are worse still.
    fn breed(&mut self, checker: &mut CollisionChecker, state: &mut ReplanningState) {
        let mut tournament =
            || [(); 2].map(|()| state.random.random_range(0..self.population.len())).into_iter().min();
        let [first, second] = [tournament(), tournament()].map(|rank| &self.population[rank.unwrap_or(0)]);
        let slots: Vec<_> = (0..self.success_ratios.len())
            .filter(|&slot| self.success_ratios[slot].0.applies_to(&first.path))
            .collect();
        let Ok(&slot) = slots
            .choose_weighted(&mut state.random, |&slot| self.success_ratios[slot].1 + MIN_OPERATOR_WEIGHT)
        else {
            return;
        };
        let (operator, ratio) = &mut self.success_ratios[slot];
        let (mut offspring, mut has_improved) = (Vec::new(), false);
        for points in operator.apply(checker, state, &first.path, &second.path) {
            if points.len() <= MAX_POINTS && self.population.iter().all(|other| other.path.points() != points)
            {
                let path = Path::checked(checker, points, &[&first.path, &second.path]);
                let child = Individual::new(checker, path, state.vicinity);
                has_improved |= child.fitness(state.vicinity) < first.fitness(state.vicinity);
                offspring.push(child);
            }
        }
        *ratio += LEARNING_RATE * (f64::from(has_improved) - *ratio);
        self.population.extend(offspring);
        self.rank(state.vicinity);
    }
}
