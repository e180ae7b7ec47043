use super::Arguments;
use super::followed::follow;
use super::recordings::Recording;
use anyhow::Result;
use rayon::prelude::*;
use serde_json::{Value, json};
use sidestep_core::{Config, Gaussian, Localisation, Point, Track, Tracks, direction};
use sidestep_output::{progress_bar, rounded};
use sidestep_perception::Tracker;
use sidestep_planning::parts::Predictor;

/// The tracker's models were fitted to these recordings alone.
pub const FITTED_SCENES: [&str; 4] = ["biwi_hotel", "crowds_zara03", "students001", "uni_examples"];
const SCENES: [(&str, &[&str]); 2] = [
    ("fitted", &FITTED_SCENES),
    ("held_out", &["biwi_eth", "crowds_zara01", "crowds_zara02", "students003"]),
];
pub const HORIZONS: [f64; 3] = [1.0, 2.0, 3.0];
/// So that one wrong match cannot decide the mean, 1/m².
pub const LEAST_DENSITY: f64 = 1e-4;

struct Sample {
    horizon: f64,
    error: f64,
    constant_velocity_error: f64,
    is_covered: bool,
    log_likelihood: f64,
}

pub fn run(arguments: &Arguments) -> Result<Vec<Value>> {
    let (seeds, methods) =
        (arguments.seeds(10), arguments.planners(&[("mixture", false), ("hmm", true)], 2)?);
    let scenes = SCENES.iter().flat_map(|(role, scenes)| scenes.iter().map(move |scene| (*role, *scene)));
    let cases: Vec<_> =
        methods.iter().flat_map(|&method| scenes.clone().map(move |scene| (method, scene))).collect();
    let progress = progress_bar(cases.len() as u64);
    let rows = cases.par_iter().map(|&((method, is_goal_directed), (role, scene))| {
        let samples = sample(&Recording::load(&arguments.data, scene)?, is_goal_directed, &seeds)?;
        progress.inc(1);
        Ok(HORIZONS.map(|horizon| {
            let samples: Vec<_> = samples.iter().filter(|sample| sample.horizon == horizon).collect();
            let mean = |value: fn(&Sample) -> f64| {
                rounded(samples.iter().copied().map(value).sum::<f64>() / samples.len() as f64)
            };
            json!({
                "planner": method,
                "scene": scene,
                "role": role,
                "horizon_s": horizon,
                "error_m": mean(|sample| sample.error),
                "constant_velocity_error_m": mean(|sample| sample.constant_velocity_error),
                "coverage_95": mean(|sample| sample.is_covered.into()),
                "log_likelihood": mean(|sample| sample.log_likelihood),
                "samples": samples.len(),
            })
        }))
    });
    Ok(rows.collect::<Result<Vec<_>>>()?.concat())
}

/// One predictor sees the excerpts in turn, and learns destinations as it goes. Odd seeds see legs.
fn sample(recording: &Recording, is_goal_directed: bool, seeds: &[u64]) -> Result<Vec<Sample>> {
    let mut config = Config::default();
    config.prediction.is_goal_directed = is_goal_directed;
    let (mut predictor, mut samples) = (Predictor::new(&config), Vec::new());
    for &seed in seeds {
        let mut scans = 0;
        follow(recording, seed % 2 == 1, Tracker::HYPOTHESES, seed, |comparison| {
            let localisation = Localisation {
                stamp: comparison.time,
                odom_from_base: comparison.robot,
                map_from_odom: None,
            };
            if scans == 0 {
                // Ids start again with each excerpt.
                predictor.update(&Tracks { stamp: -1.0, ..Tracks::default() }, &localisation);
            }
            predictor.update(comparison.tracks, &localisation);
            scans += 1;
            let tracked = comparison
                .visible
                .iter()
                .filter(|_| scans % 3 == 0)
                .filter_map(|(person, track)| Some((person, (*track)?)));
            for (person, track) in tracked {
                samples.extend(HORIZONS.into_iter().filter_map(|horizon| {
                    let truth = comparison.scenario.walks[person.id].at(comparison.time + horizon)?;
                    Some(judge(&predictor, track, horizon, truth))
                }));
            }
        })?;
    }
    Ok(samples)
}

/// The error is that of the mixture's mean; the baseline carries the track's velocity on.
fn judge(predictor: &Predictor, track: &Track, horizon: f64, truth: Point) -> Sample {
    let mixture: Vec<_> = predictor.mixture(track, horizon).collect();
    let density: f64 = mixture.iter().map(|(weight, mode)| weight * mode.density(truth)).sum();
    Sample {
        horizon,
        error: (Gaussian::of_mixture(mixture.iter().copied()).mean - truth).norm(),
        constant_velocity_error: (track.position() + track.velocity() * horizon - truth).norm(),
        is_covered: mass_denser_than(&mixture, truth) <= 0.95,
        log_likelihood: density.max(LEAST_DENSITY).ln(),
    }
}

/// The probability of the smallest region that holds `point`, from a spiral of samples of each mode.
pub fn mass_denser_than(mixture: &[(f64, Gaussian)], point: Point) -> f64 {
    const SAMPLES: u32 = 200;
    const GOLDEN_ANGLE: f64 = 2.399_963;
    let density = |at: Point| mixture.iter().map(|(weight, mode)| weight * mode.density(at)).sum::<f64>();
    let threshold = density(point);
    let share = |mode: &Gaussian| {
        let root = mode.covariance.cholesky().map_or_else(nalgebra::Matrix2::zeros, |factors| factors.l());
        let normal =
            |i: f64| direction(i * GOLDEN_ANGLE) * (-2.0 * ((i + 0.5) / f64::from(SAMPLES)).ln()).sqrt();
        (0..SAMPLES).filter(|&i| density(mode.mean + root * normal(i.into())) > threshold).count() as f64
            / f64::from(SAMPLES)
    };
    mixture.iter().map(|(weight, mode)| weight * share(mode)).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_gaussian_has_the_regions_of_the_chi_squared_law() {
        let mixture = [(
            1.0,
            Gaussian { mean: Point::new(1.0, 2.0), covariance: nalgebra::Matrix2::new(4.0, 0.0, 0.0, 1.0) },
        )];
        for sigmas in [0.5_f64, 1.0, 2.448] {
            let expected = 1.0 - (-sigmas * sigmas / 2.0).exp();
            assert!(
                (mass_denser_than(&mixture, Point::new(1.0 + 2.0 * sigmas, 2.0)) - expected).abs() < 0.005
            );
        }
    }
}
