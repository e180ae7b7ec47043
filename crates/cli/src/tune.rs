//! `sidestep tune`: a seeded evolution strategy over the parameters of the planners in use.

use crate::parameter_file::{self, Namespace, Resolved};
use anyhow::{Result, ensure};
use indicatif::ProgressBar;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::StandardNormal;
use rayon::prelude::*;
use serde_json::{Value, json};
use sidestep_core::files::{OutputFile, check_outputs};
use sidestep_core::params::{ParameterFile, Values, as_number};
use sidestep_core::{Config, GlobalMethod, LocalMethod, StackConfig};
use sidestep_output::{Output, progress_bar, rounded, tell};
use sidestep_sim::parts::{Episode, Recording};
use sidestep_sim::{Outcome, Report};
use std::io::Write;
use std::path::PathBuf;

/// Candidates that are drawn around the best before it is chosen again.
const GENERATION: usize = 6;
/// The spread of the first and the last generation, as a share of each parameter's range.
const FIRST_SPREAD: f64 = 0.35;
const LAST_SPREAD: f64 = 0.1;
/// What an episode costs in time limits, if it ends in contact or otherwise short of the goal.
const CONTACT: f64 = 3.0;
const FAILURE: f64 = 1.5;

/// Search for better planner parameters for a robot and its scenarios.
#[derive(clap::Args)]
pub struct Arguments {
    /// Scenario files or built-in names.
    #[arg(required = true, value_name = "SCENARIO")]
    scenarios: Vec<PathBuf>,
    /// The robot's parameter file, which also names the planners.
    #[arg(long, value_name = "FILE")]
    params: PathBuf,
    #[command(flatten)]
    namespace: Namespace,
    /// Where to write the tuned copy.
    #[arg(long, value_name = "FILE.yaml")]
    out: PathBuf,
    /// Parameter sets to try.
    #[arg(long, value_name = "N", default_value_t = 24, value_parser = clap::value_parser!(u16).range(1..))]
    candidates: u16,
    /// Episodes of each scenario to search on; as many others judge the result.
    #[arg(long, value_name = "N", default_value_t = 12, value_parser = clap::value_parser!(u16).range(1..=1000))]
    episodes: u16,
    /// Decides the episodes and the candidates.
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

/// A parameter and the range that is searched, on a logarithmic scale. Counts are rounded.
type Knob = (&'static str, [f64; 2]);

/// Work budgets are left alone, since more work is always better in lock step.
fn knobs(config: &StackConfig) -> Vec<Knob> {
    let mut knobs = vec![("accepted_risk", [0.005, 0.3])];
    match config.local_planner.local_method {
        LocalMethod::GuidedTree => knobs.push(("guided_tree.clearance_exponent", [0.3, 8.0])),
        LocalMethod::RiskRrt => knobs.push(("risk_rrt.walker_speed", [0.05, 2.0])),
        LocalMethod::Problp => knobs.extend([
            ("problp.legs", [1.0, 5.0]),
            ("problp.leg_time", [0.3, 1.5]),
            ("problp.spread", [0.4, 2.5]),
            ("problp.caution", [0.2, 0.97]),
        ]),
        _ => {}
    }
    if config.global_planner.global_method == GlobalMethod::HybridAStar {
        knobs.extend([
            ("hybrid_astar.map_noise", [0.005, 0.15]),
            ("hybrid_astar.reverse_cost", [0.2, 10.0]),
            ("hybrid_astar.switch_cost", [0.2, 10.0]),
        ]);
    }
    knobs
}

/// Each scenario with the seed that it was drawn with.
struct Episodes(Vec<(Episode, u64)>);

impl Episodes {
    /// Different `set`s share no seed.
    fn draw(arguments: &Arguments, robot: &Config, set: u64) -> Result<Self> {
        let seeds = (0..u64::from(arguments.episodes))
            .map(|episode| arguments.seed.wrapping_mul(1_000_003).wrapping_add(2 * episode + set));
        let episodes = seeds.flat_map(|seed| {
            arguments.scenarios.iter().map(move |name| Ok((Episode::load(name, robot, seed)?, seed)))
        });
        Ok(Self(episodes.collect::<Result<_>>()?))
    }

    /// Each one's cost in seconds, and its report.
    fn play(
        &self,
        file: &ParameterFile,
        namespace: &str,
        progress: &ProgressBar,
    ) -> Result<Vec<(f64, Report)>> {
        let config = StackConfig::resolve(file, namespace)?;
        let play = |(episode, seed): &(Episode, u64)| {
            let report = sidestep_sim::parts::play(episode, &config, *seed, &mut Recording::default()).report;
            progress.inc(1);
            let cost = match report.outcome {
                Outcome::Success => report.time,
                Outcome::Hit | Outcome::WasHit => CONTACT * episode.scenario.time_limit,
                _ => FAILURE * episode.scenario.time_limit,
            };
            (cost, report)
        };
        Ok(self.0.par_iter().with_max_len(1).map(play).collect())
    }
}

fn cost(results: &[(f64, Report)]) -> f64 {
    results.iter().map(|(cost, _)| cost).sum::<f64>() / results.len() as f64
}

pub fn run(arguments: &Arguments, output: Output) -> Result<()> {
    let scenario_files = arguments.scenarios.iter().flat_map(|name| Episode::files(name));
    let inputs: Vec<_> = scenario_files.chain([arguments.params.clone()]).collect();
    check_outputs(&[("--out", &arguments.out)], &inputs)?;
    let Resolved { file: given, namespace, config } =
        parameter_file::read(&arguments.params, &arguments.namespace)?;
    let knobs = knobs(&config);
    let [searched, held_out] = [0, 1].map(|set| Episodes::draw(arguments, &config.simulator, set));
    let (searched, held_out) = (searched?, held_out?);
    ensure!(!arguments.out.is_dir(), "--out is the folder {}; give a file's name", arguments.out.display());
    let mut out = OutputFile::create(&arguments.out)?;
    let progress = progress_bar((usize::from(arguments.candidates) + 3) as u64 * searched.0.len() as u64);

    let mut first = Values::new();
    for (key, _) in &knobs {
        let node = if key.starts_with("hybrid_astar") { "global_planner" } else { "local_planner" };
        let in_force =
            Config::for_node(node, &given.values_of(&format!("{namespace}/{node}")))?.1.into_iter();
        first.extend(in_force.filter(|row| row.key == *key).map(|row| (row.key.to_owned(), row.value)));
    }
    let (mut best, mut least) = (Values::new(), cost(&searched.play(&given, &namespace, &progress)?));
    let (mut random, mut parent) = (Xoshiro256PlusPlus::seed_from_u64(arguments.seed), first);
    for index in 0..usize::from(arguments.candidates) {
        if index % GENERATION == 0 {
            parent.extend(best.clone());
        }
        let spread =
            FIRST_SPREAD + (LAST_SPREAD - FIRST_SPREAD) * index as f64 / f64::from(arguments.candidates);
        let candidate = knobs
            .iter()
            .map(|knob| (knob.0.to_owned(), varied(knob, &parent[knob.0], spread, &mut random)))
            .collect();
        let own = cost(&searched.play(&given.with(&candidate), &namespace, &progress)?);
        if own < least {
            (best, least) = (candidate, own);
        }
    }

    let tuned = given.with(&best);
    let [before, after] =
        [held_out.play(&given, &namespace, &progress)?, held_out.play(&tuned, &namespace, &progress)?];
    out.write_all(parameter_file::to_yaml(tuned.headed_sections()).as_bytes())?;
    out.finish()?;
    drop(progress);
    let gains: Vec<_> = before.iter().zip(&after).map(|(before, after)| before.0 - after.0).collect();
    let (gain, count) = (cost(&before) - cost(&after), gains.len() as f64);
    let error = (gains.iter().map(|own| (own - gain).powi(2)).sum::<f64>() / (count - 1.0) / count).sqrt();
    let successes = |results: &[(f64, Report)]| {
        results.iter().filter(|(_, report)| report.outcome == Outcome::Success).count()
    };
    if gain <= 2.0 * error || error.is_nan() {
        tell(
            "On the held-out episodes the gain is no more than chance would give. Keep your file, or raise --episodes.",
        );
    }
    Ok(output.rows(&[json!({
        "held_out_episodes": gains.len(),
        "successes_before": successes(&before),
        "successes_after": successes(&after),
        "cost_before_s": rounded(cost(&before)),
        "cost_after_s": rounded(cost(&after)),
        "gain_s": rounded(gain),
        "gain_error_s": rounded(error),
        "changed": best,
    })])?)
}

fn varied((_, [low, high]): &Knob, value: &Value, spread: f64, random: &mut Xoshiro256PlusPlus) -> Value {
    let factor = (high / low).powf(spread * random.sample::<f64, _>(StandardNormal));
    let new = (as_number(value).unwrap_or(*low).clamp(*low, *high) * factor).clamp(*low, *high);
    if value.is_u64() { (new.round() as u64).into() } else { ((new * 1e3).round() / 1e3).into() }
}
