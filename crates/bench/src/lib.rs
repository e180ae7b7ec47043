//! `sidestep bench`: the measurements of docs/benchmarks.md and docs/papers.md. Only that command and the
//! `benchmark` node may use this.
#![doc(hidden)]

mod barn;
mod building;
mod clouds;
mod crossings;
mod driving;
pub mod fit;
mod followed;
mod global;
mod guided_tree;
mod hybrid_astar;
mod movingai;
mod perception;
mod planning;
pub mod player;
mod prediction;
mod problp;
mod real_logs;
mod recordings;
mod replanning;
mod risk;
mod risk_rrt;
mod soak;
mod table;
mod tracking;

use anyhow::{Result, bail};
use sidestep_output::{Output, rounded};
use sidestep_sim::{Report, World};
use std::path::PathBuf;
use std::time::Instant;

/// Measure a part of the stack.
#[derive(clap::Args)]
pub struct Arguments {
    name: Benchmark,
    /// The folder of public data; docs/benchmarks.md gives its layout.
    #[arg(long, value_name = "DIR", env = "SIDESTEP_DATA", default_value = "../shared/data")]
    data: PathBuf,
    /// Runs for each row [default: depends on the benchmark].
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=100_000))]
    trials: Option<u64>,
    /// Decides which runs are drawn.
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// Play only these scenes, environments, crowd sizes or kinds of hardware.
    #[arg(long, value_name = "ROW", value_delimiter = ',')]
    only: Vec<String>,
    /// Measure these planners; docs/papers.md names each benchmark's.
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    planner: Vec<String>,
    /// Write an animation of each failed drive into this folder.
    #[arg(long, value_name = "DIR")]
    failures: Option<PathBuf>,
    /// For `crowd` and `risk`: play the recordings that were tuned on, not those set aside.
    #[arg(long)]
    fitted: bool,
    /// Draw into this folder: each path of `hybrid-astar` and `guided-tree`, or the diagram of `risk`.
    #[arg(long, value_name = "DIR")]
    pictures: Option<PathBuf>,
    #[command(flatten)]
    building: building::Options,
    #[command(flatten)]
    guided_tree: guided_tree::Options,
    #[command(flatten)]
    problp: problp::Options,
    #[command(flatten)]
    replanning: replanning::Options,
    #[command(flatten)]
    hybrid_astar: hybrid_astar::Options,
    /// `None` for lock step.
    #[arg(skip)]
    player: Option<Box<player::Player>>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Benchmark {
    /// How well recorded crowds are tracked from a lidar.
    Tracking,
    /// Ghosts, recall and ids on logs of real lidars.
    Logs,
    /// How well recorded crowds are predicted, and whether the stated uncertainty is true.
    Prediction,
    /// How long tracking and mapping take for a scan. Needs no data.
    Perception,
    /// How long a depth camera's or a 3D lidar's cloud takes. Needs no data.
    Clouds,
    /// How often the whole stack crosses recorded crowds.
    Crowd,
    /// Whether the stated probability of collision comes true, and what `accepted_risk` changes.
    Risk,
    /// How often, and how politely, it gets through real buildings among people, on each kind of hardware.
    Building,
    /// How often, and how fast, it gets through BARN's still obstacles.
    Barn,
    /// How often it gets through DynaBARN's moving ones.
    Dynabarn,
    /// How long a cycle of the local planner takes. Needs no data.
    Planning,
    /// Whether the global planner's search finds the shortest paths.
    Movingai,
    /// How the global planners compare with Nav2's, on its benchmark maps.
    Global,
    /// The tables of the Hybrid A* paper, with true probabilities of collision. Needs no data.
    HybridAstar,
    /// The risk RRT paper's hall with doors: collisions in motion and at rest. Needs no data.
    RiskRrt,
    /// The guided tree paper's unknown worlds, against RRT and GUST. Only its floor plans need data.
    GuidedTree,
    /// The ProbLP paper's 48 set-ups among large moving obstacles. Needs no data.
    Problp,
    /// The replanning family in the multi-stage thesis's worlds. Needs no data.
    Replanning,
    /// Whether hours of random goals among people, with failing drivers, keep the promises of docs/safety.md.
    /// Needs no data.
    Soak,
}

pub fn run(arguments: &Arguments, output: Output) -> Result<()> {
    let rows = match arguments.name {
        Benchmark::Tracking => tracking::run(arguments)?,
        Benchmark::Logs => real_logs::run(arguments)?,
        Benchmark::Prediction => prediction::run(arguments)?,
        Benchmark::Perception => perception::run(arguments)?,
        Benchmark::Clouds => clouds::run(arguments)?,
        Benchmark::Crowd => driving::crowd(arguments)?,
        Benchmark::Risk => risk::run(arguments)?,
        Benchmark::Building => building::run(arguments)?,
        Benchmark::Barn => driving::barn(arguments)?,
        Benchmark::Dynabarn => driving::dynabarn(arguments)?,
        Benchmark::Planning => planning::run(arguments)?,
        Benchmark::Global => global::run(arguments)?,
        Benchmark::HybridAstar => hybrid_astar::run(arguments)?,
        Benchmark::RiskRrt => risk_rrt::run(arguments)?,
        Benchmark::GuidedTree => guided_tree::run(arguments)?,
        Benchmark::Problp => problp::run(arguments)?,
        Benchmark::Replanning => replanning::run(arguments)?,
        Benchmark::Soak => soak::run(arguments)?,
        Benchmark::Movingai => movingai::run(arguments)?,
    };
    Ok(output.rows(&rows)?)
}

impl Arguments {
    fn scenes(&self) -> recordings::Scenes {
        if self.fitted { recordings::FITTED } else { recordings::HELD_OUT }
    }

    /// A seed for each trial; different `--seed`s share none.
    fn seeds(&self, default_trials: u64) -> Vec<u64> {
        (0..self.trials.unwrap_or(default_trials))
            .map(|trial| self.seed.wrapping_mul(1_000_003).wrapping_add(trial))
            .collect()
    }

    /// The local planners that `--planner` names, or the default one.
    fn local_planners(&self) -> Vec<&str> {
        self.planner.iter().map(String::as_str).chain(self.planner.is_empty().then_some("risk_mpc")).collect()
    }

    /// What a row calls the driver of its episodes.
    fn label<'a>(&self, planner: &'a str) -> &'a str {
        if self.player.is_some() { "--stack" } else { planner }
    }

    /// Those that `--only` names, or all.
    fn rows<'a, T: Clone>(&self, all: &[(&'a str, T)]) -> Result<Vec<(&'a str, T)>> {
        chosen("--only", &self.only, all)
    }

    /// Those that `--planner` names, or the first `usual` ones.
    fn planners<'a, T: Clone>(&self, all: &[(&'a str, T)], usual: usize) -> Result<Vec<(&'a str, T)>> {
        chosen("--planner", &self.planner, if self.planner.is_empty() { &all[..usual] } else { all })
    }
}

fn chosen<'a, T: Clone>(flag: &str, wanted: &[String], all: &[(&'a str, T)]) -> Result<Vec<(&'a str, T)>> {
    let names: Vec<_> = all.iter().map(|(name, _)| *name).collect();
    if let Some(stranger) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        bail!("{flag} is `{stranger}`, but must be among {}", names.join(", "));
    }
    Ok(all
        .iter()
        .filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|own| own == name))
        .cloned()
        .collect())
}

/// A result, and the seconds that it took.
fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let began = Instant::now();
    (work(), began.elapsed().as_secs_f64())
}

/// The share of a core that was taken, from each episode's seconds of computing.
fn cores<'a>(episodes: impl Iterator<Item = (f64, &'a Report)>) -> f64 {
    let (work, time) = episodes
        .fold((0.0, 0.0), |(work, time), (own, report)| (work + own, time + World::WARM_UP + report.time));
    rounded(work / time)
}

/// NaN if there are no values.
fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// The value below which this share of the values lie; NaN if there are none.
fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get((values.len().saturating_sub(1) as f64 * share).round() as usize).copied().unwrap_or(f64::NAN)
}
