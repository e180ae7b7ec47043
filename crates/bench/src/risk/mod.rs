//! Whether the stated probability of collision comes true among recorded people, and what `accepted_risk` changes.

mod diagram;

use super::driving::Series;
use super::{Arguments, crossings, mean};
use anyhow::Result;
use rayon::prelude::*;
use serde_json::{Value, json};
use sidestep_output::{progress_bar, rounded};
use sidestep_sim::Prediction;
use sidestep_sim::parts::{AuditedPlan, audit_plans};

/// The borders of the bands of stated probability.
const BORDERS: [f64; 9] = [0.0, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0];
const ACCEPTED_RISKS: [f64; 4] = [0.2, 0.05, 0.01, 0.002];

/// The plans whose stated probability lies between two borders.
struct Band {
    borders: [f64; 2],
    /// The mean of their probabilities.
    stated: f64,
    /// The share that would have touched someone.
    observed: f64,
    plans: usize,
    /// The drives with such a touching plan. The plans of one drive are far from independent.
    drives: usize,
}

pub fn run(arguments: &Arguments) -> Result<Vec<Value>> {
    let scenes = arguments.scenes();
    let places = [("street", scenes.streets), ("plaza", scenes.plazas), ("indoor", scenes.indoors)];
    let parts: Vec<_> = places
        .map(|(name, scenes)| (name, Some(scenes)))
        .into_iter()
        .chain([("accepted_risk", None)])
        .collect();
    let (parts, seeds) = (arguments.rows(&parts)?, arguments.seeds(100));
    let places: Vec<_> = parts.iter().filter_map(|(_, scenes)| *scenes).collect();
    let episodes = places.into_iter().map(|scenes| crossings::draw_all(arguments, scenes, &seeds));
    let episodes = episodes.collect::<Result<Vec<_>>>()?.concat();

    let mut rows = Vec::new();
    for planner in arguments.local_planners().into_iter().filter(|_| !episodes.is_empty()) {
        let (config, progress) =
            (crossings::config().with_local_planner(planner)?, progress_bar(episodes.len() as u64));
        let drives = episodes.par_iter().with_max_len(1).enumerate();
        let drives = drives
            .map(|(index, episode)| audit_plans(episode, &config, arguments.seed.wrapping_add(index as u64)));
        let bands = bands(&drives.inspect(|_| progress.inc(1)).collect::<Vec<_>>());
        if let Some(folder) = &arguments.pictures {
            diagram::draw(&bands, folder, planner)?;
        }
        rows.extend(bands.iter().map(|band| band.row(planner)));
    }
    if parts.iter().any(|(_, scenes)| scenes.is_none()) {
        let streets = crossings::draw_all(arguments, scenes.streets, &seeds)?;
        for accepted_risk in ACCEPTED_RISKS {
            let mut config = crossings::config();
            config.accepted_risk = accepted_risk;
            let series =
                Series { name: "street", config, prediction: Prediction::On, episodes: streets.clone() };
            rows.extend(series.rows(arguments, |row, reports| {
                row["accepted_risk"] = accepted_risk.into();
                row["least_gap_m"] = rounded(mean(reports.iter().map(|report| report.clearance))).into();
                row["distance_m"] = rounded(mean(reports.iter().map(|report| report.distance))).into();
            })?);
        }
    }
    Ok(rows)
}

/// Those that hold any plan.
fn bands(drives: &[Vec<AuditedPlan>]) -> Vec<Band> {
    let band = |index: usize| {
        let holds = |plan: &&AuditedPlan| {
            BORDERS[1..BORDERS.len() - 1].partition_point(|&it| it <= plan.stated) == index
        };
        let plans = || drives.iter().flatten().filter(holds);
        Band {
            borders: [BORDERS[index], BORDERS[index + 1]],
            stated: mean(plans().map(|plan| plan.stated)),
            observed: mean(plans().map(|plan| plan.touches.into())),
            plans: plans().count(),
            drives: drives.iter().filter(|plans| plans.iter().filter(holds).any(|plan| plan.touches)).count(),
        }
    };
    (0..BORDERS.len() - 1).map(band).filter(|band| band.plans > 0).collect()
}

impl Band {
    fn row(&self, planner: &str) -> Value {
        json!({
            "planner": planner,
            "from": self.borders[0],
            "to": self.borders[1],
            "stated": rounded(self.stated),
            "observed": rounded(self.observed),
            "plans": self.plans,
            "drives_touching": self.drives,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_plan_falls_into_one_band() {
        let plan = |stated, touches| AuditedPlan { stated, touches };
        let drives = [
            vec![plan(0.0, false), plan(0.1, true), plan(0.12, true)],
            vec![plan(0.14, false), plan(1.0, true)],
        ];
        let summary = |band: &Band| {
            (band.borders[0], rounded(band.stated), rounded(band.observed), band.plans, band.drives)
        };
        let expected = [(0.0, 0.0, 0.0, 1, 0), (0.1, 0.12, 0.6667, 3, 1), (0.5, 1.0, 1.0, 1, 1)];
        assert_eq!(bands(&drives).iter().map(summary).collect::<Vec<_>>(), expected);
    }
}
