//! Who plays the episodes of the driving benchmarks: lock step, or the simulator node against any stack.

use super::{Arguments, Benchmark, cores, quantile, run};
use anyhow::{Result, ensure};
use serde_json::Value;
use sidestep_core::Config;
use sidestep_output::{Output, rounded};
use sidestep_sim::Report;
use sidestep_sim::parts::{Episode, Judge, Played};

/// What an episode took of the computer.
#[derive(Clone, Copy, Debug)]
pub struct Usage {
    /// Of computing, from the start of the warm-up to the report's time.
    pub seconds: f64,
    /// Unknown in lock step.
    pub megabytes: Option<f64>,
}

impl Usage {
    pub(crate) fn in_lock_step(seconds: f64) -> Self {
        Self { seconds, megabytes: None }
    }

    /// Adds a row's cores, and its median memory if that is known.
    pub(crate) fn add_to<'a>(row: &mut Value, episodes: impl Iterator<Item = (Self, &'a Report)> + Clone) {
        row["cores"] = cores(episodes.clone().map(|(usage, report)| (usage.seconds, report))).into();
        if let Some(sizes) = episodes.map(|(usage, _)| usage.megabytes).collect() {
            row["memory_mb"] = rounded(quantile(sizes, 0.5)).into();
        }
    }
}

/// Plays an episode with a robot and a seed, until the judge ends it.
pub type Player = dyn Fn(&Episode, &Config, u64, Judge) -> Result<(Played, Usage)> + Send + Sync;

/// As [`run`], but `player` gets each episode in turn.
pub fn run_with(mut arguments: Arguments, player: Box<Player>, output: Output) -> Result<()> {
    use Benchmark::{Barn, Building, Crowd, Dynabarn};
    ensure!(
        matches!(arguments.name, Building | Crowd | Barn | Dynabarn),
        "only building, crowd, barn and dynabarn can be played over ROS 2"
    );
    ensure!(
        arguments.planner.is_empty() && arguments.failures.is_none() && !arguments.building.ring_lidar,
        "--planner, --failures and --ring-lidar work only with `sidestep bench`"
    );
    arguments.player = Some(player);
    rayon::ThreadPoolBuilder::new().num_threads(1).build()?.install(|| run(&arguments, output))
}
