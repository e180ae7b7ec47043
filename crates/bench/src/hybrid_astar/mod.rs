//! Tables 1 to 3 of Schäfle and Uchiyama, with a Monte Carlo check of each row's path. As in the
//! paper, the planners are given the obstacles' true distributions.

mod baselines;
mod heat_rt;
mod monte_carlo;
mod scenes;

use super::{Arguments, quantile};
use anyhow::{Context, Result, ensure};
use scenes::{Scene, TURNING_RADIUS, floor, footprint, rectangle};
use serde_json::{Value, json};
use sidestep_core::{Point, RiskTreatment, Tolerance};
use sidestep_output::rounded;
use sidestep_planning::Arc;
use sidestep_planning::hybrid::{Lattice, Model, Query, Shape, Target};
use sidestep_sim::PlanPicture;
use std::hint::black_box;
use std::time::Instant;

const USUAL_K: f64 = -1.5;
const TABLE_3: [f64; 7] = [-0.1, -0.5, -1.5, -3.0, -5.0, -10.0, -100.0];
const DRIVES: u32 = 20_000;
/// A search that always gives the same path is timed this often.
const REPEATS: u64 = 5;

/// A search with its treatment of risk and whether it knows the robot's shape, or a baseline.
#[derive(Clone, Copy)]
enum Planner {
    Search(RiskTreatment, bool),
    AStar,
    Rrt,
    ClosedLoopRrt(RiskTreatment),
    HeatRt,
}

const PLANNERS: [(&str, Planner); 14] = [
    ("HA*", Planner::Search(RiskTreatment::None, false)),
    ("CCHA*", Planner::Search(RiskTreatment::Chance, false)),
    ("CCxHA*", Planner::Search(RiskTreatment::ExactChance, false)),
    ("SCHA*", Planner::Search(RiskTreatment::Soft, false)),
    ("ASR HA*", Planner::Search(RiskTreatment::None, true)),
    ("ASR CCHA*", Planner::Search(RiskTreatment::Chance, true)),
    ("ASR CCxHA*", Planner::Search(RiskTreatment::ExactChance, true)),
    ("ASR SCHA*", Planner::Search(RiskTreatment::Soft, true)),
    ("A*", Planner::AStar),
    ("RRT", Planner::Rrt),
    ("CLRRT", Planner::ClosedLoopRrt(RiskTreatment::None)),
    ("CCRRT", Planner::ClosedLoopRrt(RiskTreatment::Chance)),
    ("CCxRRT", Planner::ClosedLoopRrt(RiskTreatment::ExactChance)),
    ("HeAT-RT", Planner::HeatRt),
];
/// The number of the table of gains.
const GAINS: u8 = 3;

/// Experiments on how the findings depend on the layout.
#[derive(clap::Args)]
#[command(next_help_heading = "For `hybrid-astar`")]
#[group(id = "hybrid_astar")]
pub struct Options {
    /// The sides of the obstacles, in per cent of the usual ones.
    #[arg(long, value_name = "PERCENT", default_value_t = 100, value_parser = clap::value_parser!(u16).range(10..=300))]
    block_size: u16,
    /// Replace the obstacles with a fence across the floor, which has one gap of this width.
    #[arg(long, value_name = "CM", value_parser = clap::value_parser!(u16).range(..=1000), conflicts_with = "block_size")]
    gap: Option<u16>,
}

/// A path that was found.
struct Run {
    length: f64,
    /// Expanded by a search, or grown by a tree.
    nodes: Option<usize>,
    /// Empty if the planner has no model of the robot.
    steps: Vec<Arc>,
}

impl Run {
    fn of_steps(steps: Vec<Arc>, nodes: usize) -> Self {
        Self { length: steps.iter().map(|step| step.length.abs()).sum(), nodes: Some(nodes), steps }
    }
}

/// How a planner judges its steps.
#[derive(Clone, Copy)]
struct Variant {
    treatment: RiskTreatment,
    shaped: bool,
    k: f64,
}

struct Table<'a> {
    number: u8,
    scene: Scene,
    arguments: &'a Arguments,
}

pub fn run(arguments: &Arguments) -> Result<Vec<Value>> {
    let (planners, mut rows) = (arguments.planners(&PLANNERS, PLANNERS.len())?, Vec::new());
    let tables = [
        ("still", (1, scenes::still())),
        ("moving", (2, scenes::moving())),
        ("gains", (GAINS, scenes::still())),
    ];
    for (_, (number, mut scene)) in arguments.rows(&tables)? {
        let scale = f64::from(arguments.hybrid_astar.block_size) / 100.0;
        scene.blocks.iter_mut().for_each(|block| block.size = block.size.map(|side| side * scale));
        if let Some(gap) = arguments.hybrid_astar.gap {
            scene.blocks = scenes::fence(f64::from(gap) / 100.0);
        }
        let table = Table { number, scene, arguments };
        for &(name, planner) in &planners {
            if number != GAINS {
                rows.push(table.measure(name, planner, USUAL_K)?);
            } else if matches!(planner, Planner::Search(RiskTreatment::Soft, false)) {
                for k in TABLE_3 {
                    rows.push(table.measure(&format!("{name} k={k}"), planner, k)?);
                }
            }
        }
    }
    ensure!(!rows.is_empty(), "the table `gains` has only the planner SCHA*");
    Ok(rows)
}

fn search(scene: &Scene, Variant { treatment, shaped, k }: Variant) -> Option<Run> {
    let (shape, obstacles) = (Shape::new(&footprint(shaped)), scene.obstacles());
    let model = Model::new(scene.rules(treatment, k), &shape, &obstacles);
    let query = Query {
        model,
        lattice: Lattice { radius: TURNING_RADIUS, cell: 0.5, headings: 72, greed: 1.1, inches: false },
        start: model.start(scene.belief(), 0.0),
        target: Target { pose: scene.goal, tolerance: Tolerance { position: 0.0, heading: 0.0 } },
        budget: 1_000_000,
    };
    query.solve_within(floor(0.25)).ok().map(|found| Run::of_steps(found.steps, found.expansions))
}

impl Table<'_> {
    fn measure(&self, name: &str, planner: Planner, k: f64) -> Result<Value> {
        let (scene, seeds, repeats) = (&self.scene, self.arguments.seeds(100), Vec::from_iter(0..REPEATS));
        let plain = Variant { treatment: RiskTreatment::None, shaped: false, k };
        match planner {
            Planner::Search(treatment, shaped) => {
                let variant = Variant { treatment, shaped, k };
                self.row(name, variant, &repeats, |_| search(scene, variant))
            }
            Planner::AStar => self.row(name, plain, &repeats, |_| baselines::a_star(scene)),
            Planner::Rrt => self.row(name, plain, &seeds, |seed| baselines::rrt(scene, seed)),
            Planner::ClosedLoopRrt(treatment) => {
                self.row(name, Variant { treatment, ..plain }, &seeds, |seed| {
                    baselines::closed_loop_rrt(scene, treatment, seed)
                })
            }
            Planner::HeatRt => self.row(name, plain, &seeds, |seed| heat_rt::heat_rt(scene, seed)),
        }
    }

    /// As in the paper, nodes and collisions are those of the shortest path.
    fn row(
        &self,
        name: &str,
        variant: Variant,
        seeds: &[u64],
        plan: impl Fn(u64) -> Option<Run>,
    ) -> Result<Value> {
        let (mut times, mut runs) = (Vec::new(), Vec::new());
        for &seed in seeds {
            let began = Instant::now();
            runs.extend(plan(seed));
            times.push(began.elapsed().as_secs_f64() * 1e3);
        }
        let best = runs.iter().min_by(|a, b| a.length.total_cmp(&b.length));
        let steps = best.map(|run| &run.steps[..]).filter(|steps| !steps.is_empty());
        let collisions =
            steps.map(|steps| monte_carlo::check(&self.scene, steps, DRIVES, self.arguments.seed));
        let is_bounded = matches!(variant.treatment, RiskTreatment::Chance | RiskTreatment::ExactChance);
        self.draw(name, variant, steps.unwrap_or_default())?;
        let (mean_time, time_deviation) = mean_and_deviation(&times);
        let (mean_length, length_deviation) =
            mean_and_deviation(&runs.iter().map(|run| run.length).collect::<Vec<_>>());
        Ok(json!({
            "table": self.number,
            "scene": self.scene.name,
            "planner": name,
            "success_rate": rounded(runs.len() as f64 / seeds.len() as f64),
            "shortest_m": best.map(|run| rounded(run.length)),
            "mean_m": mean_length,
            "sigma_m": length_deviation,
            "nodes": best.and_then(|run| run.nodes),
            "check_us": steps.map(|steps| rounded(self.time_a_node(variant, steps))),
            "mean_ms": mean_time,
            "sigma_ms": time_deviation,
            "bound": is_bounded.then_some(self.scene.bound),
            "worst_step_collision": collisions.map(|found| found.worst_step),
            "path_collision": collisions.map(|found| found.whole_path),
        }))
    }

    /// Microseconds to make a node along the path: motion, covariance, sweep and risk.
    fn time_a_node(&self, Variant { treatment, shaped, k }: Variant, steps: &[Arc]) -> f64 {
        let (rules, shape, obstacles) =
            (self.scene.rules(treatment, k), Shape::new(&footprint(shaped)), self.scene.obstacles());
        let model = Model::new(rules, &shape, &obstacles);
        let (start, steps) = (
            model.start(self.scene.belief(), 0.0),
            steps.iter().map(|&arc| rules.noise.step(arc)).collect::<Vec<_>>(),
        );
        let once = |_| {
            let began = Instant::now();
            black_box(
                steps
                    .iter()
                    .fold(start, |state, step| model.advance(black_box(&state), step).unwrap_or(state)),
            );
            began.elapsed().as_secs_f64() * 1e6 / steps.len() as f64
        };
        quantile((0..101).map(once).collect(), 0.5)
    }

    fn draw(&self, name: &str, variant: Variant, steps: &[Arc]) -> Result<()> {
        let (Some(folder), scene) = (&self.arguments.pictures, &self.scene) else { return Ok(()) };
        std::fs::create_dir_all(folder).with_context(|| folder.display().to_string())?;
        let (noise, mut beliefs) = (scene.rules(variant.treatment, variant.k).noise, vec![scene.belief()]);
        steps.iter().for_each(|&arc| beliefs.push(beliefs[beliefs.len() - 1].after(&noise.step(arc))));
        let picture = PlanPicture {
            map: None,
            polygons: &scene
                .blocks
                .iter()
                .map(|block| rectangle(&block.pose, block.size).into())
                .collect::<Vec<_>>(),
            footprint: &footprint(true),
            ends: [scene.start, scene.goal],
            path: &beliefs.iter().map(|belief| belief.pose).collect::<Vec<_>>(),
            spread: &beliefs.iter().map(|belief| belief.of_point(Point::origin())).collect::<Vec<_>>(),
        };
        Ok(picture.save(&folder.join(format!(
            "{}-{}.png",
            scene.name,
            name.replace('*', "").replace(' ', "-")
        )))?)
    }
}

/// NaN if there are no values.
fn mean_and_deviation(values: &[f64]) -> (f64, f64) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64;
    (rounded(mean), rounded(variance.sqrt()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
    use sidestep_core::Vector;

    #[test]
    fn shaped_chance_constraints_hold_on_other_layouts_and_plain_search_breaks_them() {
        let (mut random, mut checked, mut broken) = (Xoshiro256PlusPlus::seed_from_u64(1), 0, 0);
        for mut scene in (0..8).flat_map(|_| [scenes::still(), scenes::moving()]) {
            for block in &mut scene.blocks {
                block.pose.translation.vector += Vector::from_fn(|_, _| random.random_range(-1.0..1.0));
            }
            let worst = |treatment, shaped| {
                let run = search(&scene, Variant { treatment, shaped, k: USUAL_K })?;
                Some(monte_carlo::check(&scene, &run.steps, 4000, 0).worst_step)
            };
            for found in [RiskTreatment::Chance, RiskTreatment::ExactChance]
                .map(|treatment| worst(treatment, true))
                .into_iter()
                .flatten()
            {
                assert!(found <= scene.bound, "{found} in {scene:?}");
                checked += 1;
            }
            broken += usize::from(worst(RiskTreatment::None, false).unwrap() > scene.bound);
        }
        assert!(checked >= 24 && broken >= 8, "{checked} {broken}");
    }
}
