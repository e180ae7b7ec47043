//! `sidestep fit`: the programs that make the tracker's fitted constants.

mod forecast;
mod mover_samples;
mod training;
mod wear;

use anyhow::{Context, Result};
use sidestep_perception::parts::MoverModel;
use std::path::PathBuf;
use std::sync::Arc;

/// Fit the tracker's models to public data. It is for those who change the tracker.
#[derive(clap::Args)]
pub struct Arguments {
    model: Model,
    /// The folder of public data; docs/benchmarks.md gives its layout.
    #[arg(long, value_name = "DIR", env = "SIDESTEP_DATA", default_value = "../shared/data")]
    data: PathBuf,
    /// For `movers`: simulated drives in each round.
    #[arg(long, value_name = "N", default_value_t = 300, value_parser = clap::value_parser!(u64).range(1..=10_000))]
    drives: u64,
    /// For `movers`: each round tracks with the model of the one before, since that decides which targets live.
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..=10))]
    rounds: u64,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Model {
    /// Prints crates/perception/src/tracking/mover_model.txt.
    Movers,
    /// Prints the constants of crates/perception/src/tracking/forecast.rs.
    Forecast,
}

/// Returns the text to print.
pub fn run(arguments: &Arguments) -> Result<String> {
    let Arguments { data, drives, rounds, .. } = arguments;
    match arguments.model {
        Model::Forecast => forecast::fit(data).map(|constants| format!("{constants:#.4?}\n")),
        Model::Movers => {
            let round = |model: Arc<MoverModel>, round: u64| {
                let samples = mover_samples::gather(data, &model, round * drives..(round + 1) * drives)?;
                training::train(&samples).map(Arc::new).context("there is nothing to learn from")
            };
            (0..*rounds).try_fold(MoverModel::fitted(), round).map(|model| model.to_string())
        }
    }
}
