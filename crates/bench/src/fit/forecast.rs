//! Fits the forecast's constants: the greatest likelihood of where people were 1, 2 and 3 s on.

use crate::followed::follow;
use crate::mean;
use crate::prediction::{FITTED_SCENES, HORIZONS, LEAST_DENSITY, mass_denser_than};
use crate::recordings::Recording;
use anyhow::Result;
use rayon::prelude::*;
use sidestep_core::{Gaussian, Point};
use sidestep_perception::Tracker;
use sidestep_perception::parts::{FITTED_FORECAST, ForecastConstants, ForecastInputs};
use std::path::Path;

/// Excerpts of each scene. Odd ones see legs.
const EXCERPTS: u64 = 10;
/// The factors by which the search tries each constant up and down, in turn.
const FACTORS: [f64; 5] = [2.0, 1.4, 1.2, 1.1, 1.04];
/// A step must gain this much log-likelihood a sample.
const MIN_GAIN: f64 = 1e-4;
/// The share of the truths that the stated 95% region must hold.
const COVERAGE: f64 = 0.95;

struct Sample {
    inputs: ForecastInputs,
    horizon: f64,
    truth: Point,
}

impl Sample {
    fn mixture(&self, constants: &ForecastConstants) -> Vec<(f64, Gaussian)> {
        self.inputs.mixture(constants).iter().map(|mode| (mode.weight, mode.predict(self.horizon))).collect()
    }
}

pub fn fit(data: &Path) -> Result<ForecastConstants> {
    let scenes = FITTED_SCENES.par_iter().map(|scene| gather(&Recording::load(data, scene)?));
    let scenes = scenes.collect::<Result<Vec<_>>>()?;
    // Each scene counts alike, however crowded it is.
    let average = |value: &(dyn Fn(&Sample) -> f64 + Sync)| {
        mean(scenes.par_iter().map(|samples| mean(samples.iter().map(value))).collect::<Vec<_>>().into_iter())
    };
    let likeliest = maximise(|constants| {
        average(&|sample| {
            let densities =
                sample.mixture(constants).into_iter().map(|(weight, it)| weight * it.density(sample.truth));
            densities.sum::<f64>().max(LEAST_DENSITY).ln()
        })
    });

    // The noises are then scaled together, by bisection, until the stated region is true.
    let (mut low, mut high) = (0.25_f64, 4.0_f64);
    for _ in 0..7 {
        let middle = (low * high).sqrt();
        let constants = with_noise_scaled(likeliest, middle);
        let coverage =
            average(&|it| f64::from(mass_denser_than(&it.mixture(&constants), it.truth) <= COVERAGE));
        *if coverage < COVERAGE { &mut low } else { &mut high } = middle;
    }
    Ok(with_noise_scaled(likeliest, (low * high).sqrt()))
}

fn gather(recording: &Recording) -> Result<Vec<Sample>> {
    let (mut samples, mut scans) = (Vec::new(), 0);
    for seed in 0..EXCERPTS {
        follow(recording, seed % 2 == 1, Tracker::HYPOTHESES, seed, |comparison| {
            scans += 1;
            for target in comparison.tracker.inspect().filter(|_| scans % 5 == 0) {
                let mut tracked =
                    comparison.visible.iter().filter_map(|(person, track)| Some((person, (*track)?)));
                let Some((person, _)) =
                    tracked.find(|(_, it)| (it.position() - target.track.position()).norm() < 1e-6)
                else {
                    continue;
                };
                samples.extend(HORIZONS.into_iter().filter_map(|horizon| {
                    let truth = comparison.scenario.walks[person.id].at(comparison.time + horizon)?;
                    let truth = target.odom_from_registered.inverse_transform_point(&truth);
                    Some(Sample { inputs: target.forecast_inputs, horizon, truth })
                }));
            }
        })?;
    }
    Ok(samples)
}

/// A coordinate search from the shipped constants.
fn maximise(score: impl Fn(&ForecastConstants) -> f64) -> ForecastConstants {
    let (mut best, mut best_score) = (FITTED_FORECAST, score(&FITTED_FORECAST));
    for factor in FACTORS.into_iter().flat_map(|factor| [factor, 1.0 / factor].repeat(2)) {
        for index in 0..fields(&mut best).len() {
            let mut trial = best;
            *fields(&mut trial)[index] *= factor;
            let trial_score = score(&trial);
            if trial_score > best_score + MIN_GAIN {
                (best, best_score) = (trial, trial_score);
            }
        }
    }
    best
}

fn fields(constants: &mut ForecastConstants) -> [&mut f64; 9] {
    [
        &mut constants.change_odds,
        &mut constants.manoeuvring_gain,
        &mut constants.change_unrest_power,
        &mut constants.steady_velocity_spread,
        &mut constants.steady_noise,
        &mut constants.steady_noise_walking,
        &mut constants.steady_unrest_power,
        &mut constants.change_velocity_spread,
        &mut constants.change_noise,
    ]
}

fn with_noise_scaled(constants: ForecastConstants, scale: f64) -> ForecastConstants {
    ForecastConstants {
        steady_noise: constants.steady_noise * scale,
        steady_noise_walking: constants.steady_noise_walking * scale,
        change_noise: constants.change_noise * scale,
        ..constants
    }
}
