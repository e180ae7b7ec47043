//! The rapidly exploring evolutionary tree of Martin, Wright and Sheppard: a population of biases takes the
//! place of uniform samples.
//!
//! Their fitness is read off the path of a kd-tree's insertion, to prefer nodes far from the tree's centre.
//! kiddo does not tell that path, so here fitness is that distance itself.

use sidestep_core::Point;

/// Biases in a generation.
const POPULATION: usize = 16;

#[derive(Debug, Default)]
pub struct Evolution {
    /// This generation's biases so far, with their fitness.
    evaluated: Vec<(f64, Point)>,
    /// The better half of the last generation, which is still to be tried.
    elite: Vec<Point>,
}

impl Evolution {
    /// The next of the elite; `None` when a uniform sample is due.
    pub fn next_bias(&mut self) -> Option<Point> {
        self.elite.pop()
    }

    /// `fitness` is 0 for a bias that added no node, or that has been reached.
    pub fn record_fitness(&mut self, bias: Point, fitness: f64) {
        self.evaluated.push((fitness, bias));
        if self.evaluated.len() == POPULATION {
            self.evaluated.sort_by(|a, b| b.0.total_cmp(&a.0));
            let fittest = self.evaluated.drain(..).take(POPULATION / 2);
            self.elite = fittest.filter(|(fitness, _)| *fitness > 0.0).map(|(_, bias)| bias).collect();
        }
    }
}
