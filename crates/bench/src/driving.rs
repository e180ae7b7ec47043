//! Benchmarks that drive the whole stack from lidar to command.

use super::player::Usage;
use super::{Arguments, barn, crossings, quantile, timed};
use anyhow::{Context, Result};
use rayon::prelude::*;
use serde_json::{Value, json};
use sidestep_core::{Config, Drive, Robot, Steering, position};
use sidestep_output::{progress_bar, rounded};
use sidestep_sim::parts::{Episode, Judge, run_episode};
use sidestep_sim::{Outcome, Prediction, Report};

/// A row of a table: one robot in many episodes.
#[derive(Clone)]
pub struct Series<'a> {
    pub name: &'a str,
    pub config: Config,
    pub prediction: Prediction,
    pub episodes: Vec<Episode>,
}

pub fn crowd(arguments: &Arguments) -> Result<Vec<Value>> {
    let (seeds, scenes, config) = (arguments.seeds(200), arguments.scenes(), crossings::config());
    let draw = |scenes| crossings::draw_all(arguments, scenes, &seeds);
    let streets = draw(scenes.streets)?;
    let mut legs = streets.clone();
    legs.iter_mut().for_each(|episode| episode.scenario.lidar.sees_legs = true);
    let rough =
        streets.iter().zip(&seeds).map(|(episode, &seed)| crossings::roughen(episode, seed)).collect();

    let mut holonomic = config.clone();
    holonomic.robot.drive = Drive::Holonomic;
    let steering = Steering { min_turning_radius: 0.8, wheelbase: 0.46, max_rate: 2.0 };
    let car = config.clone().with_robot(Robot { drive: Drive::Ackermann(steering), ..config.robot.clone() });
    let series =
        |name, episodes| Series { name, config: config.clone(), prediction: Prediction::On, episodes };
    let table = [
        series("street", streets.clone()),
        series("street_legs", legs),
        Series { config: holonomic, ..series("street_holonomic", streets.clone()) },
        Series { config: car, ..series("street_car", streets.clone()) },
        series("street_rough", rough),
        Series { prediction: Prediction::Off, ..series("street_no_prediction", streets) },
        series("plaza", draw(scenes.plazas)?),
    ];
    let mut table = Vec::from(table.map(|series| (series.name, (series, None))));
    table.retain(|(_, (series, _))| series.prediction == Prediction::On || arguments.player.is_none());
    // These are read only if they are played, so that the other rows need no more data than they use.
    table.extend(scenes.indoors.iter().map(|scene| (*scene, (series(scene, Vec::new()), Some([*scene])))));
    let mut rows = Vec::new();
    for (_, (mut series, indoors)) in arguments.rows(&table)? {
        if let Some(scene) = indoors {
            series.episodes = crossings::draw_all(arguments, &scene, &seeds)?;
        }
        rows.extend(series.rows(arguments, |_, _| {})?);
    }
    Ok(rows)
}

pub fn barn(arguments: &Arguments) -> Result<Vec<Value>> {
    let (series, reference_times) = barn::still_worlds(arguments)?;
    series.rows(arguments, |row, reports| {
        let successes =
            reports.iter().zip(&reference_times).filter(|(report, _)| report.outcome == Outcome::Success);
        let score: f64 =
            successes.map(|(report, reference)| 1.0 / (report.time / reference).clamp(2.0, 8.0)).sum();
        row["score"] = rounded(score / reports.len() as f64).into();
    })
}

pub fn dynabarn(arguments: &Arguments) -> Result<Vec<Value>> {
    barn::moving_worlds(arguments)?.rows(arguments, |_, _| {})
}

impl Series<'_> {
    /// One for each local planner that `--planner` names, which `complete` may add to.
    pub fn rows(
        &self,
        arguments: &Arguments,
        complete: impl Fn(&mut Value, &[Report]),
    ) -> Result<Vec<Value>> {
        let row = |planner: &str| {
            let config = self.config.clone().with_local_planner(planner)?;
            let (reports, work): (Vec<_>, Vec<_>) =
                Self { config, ..self.clone() }.play(arguments)?.into_iter().unzip();
            let mut row = self.row(arguments.label(planner), &reports);
            Usage::add_to(&mut row, work.into_iter().zip(&reports));
            complete(&mut row, &reports);
            Ok(row)
        };
        arguments.local_planners().into_iter().map(row).collect()
    }

    fn play(&self, arguments: &Arguments) -> Result<Vec<(Report, Usage)>> {
        let progress = progress_bar(self.episodes.len() as u64);
        let play = |(index, episode): (usize, &Episode)| {
            let seed = arguments.seed.wrapping_add(index as u64);
            if let Some(player) = &arguments.player {
                let (played, usage) = player(episode, &self.config, seed, Judge::new(false))?;
                progress.inc(1);
                return Ok((played.report, usage));
            }
            let (report, work) = timed(|| run_episode(episode, &self.config, self.prediction, seed, |_| {}));
            if let Some(folder) = arguments.failures.as_ref().filter(|_| report.outcome != Outcome::Success) {
                std::fs::create_dir_all(folder).with_context(|| folder.display().to_string())?;
                let path =
                    folder.join(format!("{}-{index}-{}.gif", self.name, report.outcome).replace(' ', "_"));
                let mut animation = episode.animation(&path)?;
                run_episode(episode, &self.config, self.prediction, seed, |scene| animation.add(scene));
                animation.finish()?;
            }
            progress.inc(1);
            Ok((report, Usage::in_lock_step(work)))
        };
        self.episodes.par_iter().with_max_len(1).enumerate().map(play).collect()
    }

    fn row(&self, planner: &str, reports: &[Report]) -> Value {
        let count = |outcome: Outcome| reports.iter().filter(|report| report.outcome == outcome).count();
        let straight_time = |Episode { scenario, .. }: &Episode| {
            (position(&scenario.goal) - position(&scenario.start)).norm() / self.config.robot.max_speed
        };
        let successes =
            reports.iter().zip(&self.episodes).filter(|(report, _)| report.outcome == Outcome::Success);
        let ratios = successes.map(|(report, episode)| report.time / straight_time(episode)).collect();
        let [success, hit, was_hit] = [Outcome::Success, Outcome::Hit, Outcome::WasHit].map(count);
        json!({
            "planner": planner,
            "scene": self.name,
            "episodes": reports.len(),
            "success_rate": rounded(success as f64 / reports.len() as f64),
            "hit": hit,
            "was_hit": was_hit,
            "stuck": reports.len() - success - hit - was_hit,
            "time_over_straight": rounded(quantile(ratios, 0.5)),
        })
    }
}
