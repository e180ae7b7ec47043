//! One destination's Markov chain over the floor's cells.
//!
//! As in the risk RRT paper, a step is likelier the more it lessens the distance to the destination. It
//! has eight neighbours where the paper has four, or diagonal walkers would be forecast too slow.

use crate::search::marching::FastMarching;
use nalgebra::Matrix2;
use rustc_hash::FxHashMap;
use sidestep_core::{Cell, Gaussian, Grid, Point, Vector};
use std::sync::Arc;

/// What a metre costs in a cell that holds an obstacle. It is finite, so that every cell knows a way out.
pub const BLOCKED_COST: f32 = 30.0;
/// A step straight at the destination is e to this power as likely as one across.
const GOAL_ATTRACTION: f32 = 5.0;
/// Steps of one cell that a forecast covers.
const STEPS: usize = 18;
/// States with less probability are dropped.
const NEGLIGIBLE: f32 = 2e-3;
/// The most forecasts that are cached, by their starting cell.
const CACHE_SIZE: usize = 512;
/// The offsets of the cells that a walker may step to.
const NEIGHBOURS: [[i32; 2]; 8] = [[1, 0], [1, 1], [0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1], [1, -1]];

/// For each step, the metres that the mean has walked and the displacement from the start. The first entry is
/// zero.
pub type Displacements = Arc<[(f64, Gaussian)]>;

#[derive(Debug)]
pub struct DestinationChain {
    pub destination: Point,
    distances: Grid<f32>,
    forecasts: FxHashMap<Cell, Displacements>,
}

impl DestinationChain {
    /// A destination outside the floor is reached from the floor's border in a straight line.
    pub fn new(destination: Point, floor: &Grid<f32>, marching: &mut FastMarching) -> Self {
        let (lattice, mut distances) = (floor.lattice(), floor.clone());
        let is_inside = floor.at(destination).is_some();
        let is_seed = |&cell: &Cell| match is_inside {
            true => (cell - lattice.cell_at(destination)).amax() <= 1,
            false => cell.x.min(cell.y).min((lattice.last() - cell).min()) == 0,
        };
        let seeds = (0..lattice.cell_count()).map(|index| lattice.cell(index)).filter(is_seed);
        marching.run(floor, seeds.map(|cell| (cell, (lattice.centre(cell) - destination).norm() as f32)));
        (0..)
            .zip(distances.cells_mut())
            .for_each(|(index, distance)| *distance = marching.cost(lattice.cell(index)));
        Self { destination, distances, forecasts: FxHashMap::default() }
    }

    /// The probability of each neighbour; `None` at the destination or outside.
    fn transitions(&self, cell: Cell) -> Option<[f32; 8]> {
        let side = self.distances.lattice().resolution as f32;
        let here = self.distances.get(cell).filter(|&distance| distance > side)?;
        let weights = NEIGHBOURS.map(|[x, y]| {
            let length = side * ((x * x + y * y) as f32).sqrt();
            let gain = |there: f32| ((here - there) / length).min(1.0);
            self.distances
                .get(Cell::new(cell.x + x, cell.y + y))
                .map_or(0.0, |there| (GOAL_ATTRACTION * gain(there)).exp())
        });
        let total: f32 = weights.iter().sum();
        (total > 0.0).then(|| weights.map(|weight| weight / total))
    }

    /// The unit vector of the mean step from a place.
    pub fn direction_at(&self, place: Point) -> Option<Vector> {
        let lattice = self.distances.lattice();
        let steps = NEIGHBOURS.iter().zip(self.transitions(lattice.cell_at(place))?);
        let mean: Vector =
            steps.map(|(step, share)| Vector::from(step.map(f64::from)) * f64::from(share)).sum();
        (lattice.origin * mean).try_normalize(1e-6)
    }

    /// The displacements of a walker who starts at `place`. They end early when most walkers have arrived.
    pub fn forecast(&mut self, place: Point) -> Displacements {
        let start = self.distances.lattice().cell_at(place);
        if let Some(known) = self.forecasts.get(&start) {
            return known.clone();
        }
        if self.forecasts.len() >= CACHE_SIZE {
            self.forecasts.clear();
        }
        let displacements = self.propagate(start);
        self.forecasts.insert(start, displacements.clone());
        displacements
    }

    fn propagate(&self, start: Cell) -> Displacements {
        let lattice = self.distances.lattice();
        let mut displacements = vec![(0.0, Gaussian { mean: Point::origin(), covariance: Matrix2::zeros() })];
        let (mut belief, mut next) = (vec![(start, 1.0)], FxHashMap::<Cell, f32>::default());
        for _ in 0..STEPS {
            for &(cell, probability) in &belief {
                for ([x, y], share) in NEIGHBOURS.into_iter().zip(self.transitions(cell).unwrap_or_default())
                {
                    *next.entry(Cell::new(cell.x + x, cell.y + y)).or_default() += probability * share;
                }
            }
            belief.clear();
            belief.extend(next.drain().filter(|&(_, probability)| probability > NEGLIGIBLE));
            let underway: f32 = belief.iter().map(|(_, probability)| probability).sum();
            if underway < 0.5 {
                break;
            }
            let spread = Gaussian::of_mixture(belief.iter().map(|&(cell, probability)| {
                let mean = (lattice.centre(cell) - lattice.centre(start)).into();
                (f64::from(probability / underway), Gaussian { mean, covariance: Matrix2::zeros() })
            }));
            let (walked, last) = displacements[displacements.len() - 1];
            displacements.push((walked + (spread.mean - last.mean).norm().max(1e-3), spread));
        }
        displacements.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{SeedableRng, rngs::Xoshiro256PlusPlus, seq::IndexedRandom};
    use sidestep_core::Lattice;

    #[test]
    fn the_forecast_matches_sampled_walks() {
        let mut floor = Grid::filled(Lattice::around(Point::origin(), 10.0, 0.33), 1.0);
        let (lattice, mut random) = (*floor.lattice(), Xoshiro256PlusPlus::seed_from_u64(1));
        (20..34).for_each(|row| *floor.get_mut(Cell::new(35, row)).unwrap() = BLOCKED_COST);
        let (mut chain, start) = (
            DestinationChain::new(Point::new(8.0, 0.0), &floor, &mut FastMarching::default()),
            Cell::new(30, 30),
        );
        let mut walk = || {
            (0..12).fold(start, |cell, _| {
                let steps: Vec<_> = NEIGHBOURS.into_iter().zip(chain.transitions(cell).unwrap()).collect();
                cell + nalgebra::Vector2::from(steps.choose_weighted(&mut random, |step| step.1).unwrap().0)
            })
        };
        let ends: Vec<_> =
            (0..5000).map(|_| (lattice.centre(walk()) - lattice.centre(start)).into()).collect();
        let sampled = Gaussian::of_mixture(
            ends.iter().map(|&mean| (2e-4, Gaussian { mean, covariance: Matrix2::zeros() })),
        );
        let (_, stated) = chain.forecast(lattice.centre(start))[12];
        assert!((stated.mean - sampled.mean).norm() < 0.05 && sampled.mean.y > 0.5);
        assert!((stated.covariance - sampled.covariance).norm() < 0.25 * sampled.covariance.norm());
    }
}
