//! The rapidly exploring evolutionary tree of Martin, Wright and Sheppard: a population of biases takes the
//! place of uniform samples.
//!
//! Their fitness is read off the path of a kd-tree's insertion, to prefer nodes far from the tree's centre.
//! kiddo does not tell that path, so here fitness is that distance itself.

use sidestep_core::Point;

const POPULATION: usize = 16;

#[derive(Debug, Default)]
pub struct Evolution {
    /// This generation's biases with their fitness, and the last one's better half, which is still to be tried.
    judged: Vec<(f64, Point)>,
    elite: Vec<Point>,
}

impl Evolution {
    /// `None` when it is time for a newcomer.
    pub fn next_bias(&mut self) -> Option<Point> {
        self.elite.pop()
    }

    /// `fitness` is 0 for a bias that added no node, or that has been reached.
    pub fn judge(&mut self, bias: Point, fitness: f64) {
        self.judged.push((fitness, bias));
        if self.judged.len() == POPULATION {
            self.judged.sort_by(|a, b| b.0.total_cmp(&a.0));
            let fittest = self.judged.drain(..).take(POPULATION / 2);
            self.elite = fittest.filter(|(fitness, _)| *fitness > 0.0).map(|(_, bias)| bias).collect();
        }
    }
}
