//! From a target's evidence to the probability that it is a real mover: a network with one hidden layer.
//!
//! `sidestep fit movers` writes mover_model.txt. docs/perception.md says what it is fitted to.

use super::evidence::Evidence;
use std::fmt;
use std::sync::{Arc, LazyLock};

const INPUTS: usize = Evidence::NAMES.len();
const HIDDEN: usize = 24;

/// Each row has a weight for each hidden unit.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct MoverModel {
    /// By piece of evidence.
    pub weights: Vec<[f32; HIDDEN]>,
    /// Of the hidden units, which are rectified.
    pub biases: [f32; HIDDEN],
    /// From the hidden units to the log-odds.
    pub outputs: [f32; HIDDEN],
    /// Added to the log-odds.
    pub prior: f32,
}

impl MoverModel {
    /// The number of hidden units.
    pub const HIDDEN: usize = HIDDEN;

    /// The shipped one.
    pub fn fitted() -> Arc<Self> {
        static FITTED: LazyLock<Arc<MoverModel>> =
            LazyLock::new(|| Arc::new(MoverModel::parse(include_str!("mover_model.txt"))));
        Arc::clone(&FITTED)
    }

    /// Reads what `Display` writes. A missing row is zero, so that a new piece of evidence can be fitted.
    pub fn parse(text: &str) -> Self {
        let row = |name: &str| -> [f32; HIDDEN] {
            let mut lines = text.lines().map(str::split_whitespace);
            let words = lines.find_map(|mut words| (words.next() == Some(name)).then_some(words));
            let mut numbers = words.into_iter().flatten().flat_map(str::parse);
            std::array::from_fn(|_| numbers.next().unwrap_or(0.0))
        };
        let weights = Evidence::NAMES.iter().map(|name| row(name)).collect();
        Self { weights, biases: row("biases"), outputs: row("outputs"), prior: row("prior")[0] }
    }

    /// The hidden units' values.
    pub fn hidden(&self, values: &[f32; INPUTS]) -> [f32; HIDDEN] {
        let mut units = self.biases;
        for (row, value) in self.weights.iter().zip(values) {
            units.iter_mut().zip(row).for_each(|(unit, weight)| *unit += weight * value);
        }
        units.map(|unit| unit.max(0.0))
    }

    /// From the hidden units' values.
    pub fn output(&self, hidden: &[f32; HIDDEN]) -> f64 {
        let log_odds: f32 = hidden.iter().zip(&self.outputs).map(|(unit, weight)| unit * weight).sum();
        super::sigmoid((self.prior + log_odds).into())
    }

    /// That a target with this evidence is a real mover.
    pub fn probability(&self, evidence: &Evidence) -> f64 {
        self.output(&self.hidden(&evidence.values()))
    }
}

impl fmt::Display for MoverModel {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        writeln!(formatter, "# Written by `sidestep fit movers`. Each column is a hidden unit.")?;
        let inputs = Evidence::NAMES.iter().copied().zip(&self.weights);
        for (name, row) in inputs.chain([("biases", &self.biases), ("outputs", &self.outputs)]) {
            write!(formatter, "{name:21}")?;
            row.iter().try_for_each(|weight| write!(formatter, " {weight:7.3}"))?;
            writeln!(formatter)?;
        }
        writeln!(formatter, "{:21} {:7.3}", "prior", self.prior)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shipped_file_has_exactly_the_rows_of_the_evidence() {
        assert_eq!(MoverModel::fitted().to_string(), include_str!("mover_model.txt"));
    }
}
