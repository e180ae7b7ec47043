//! Turns the filters' estimate into a mixture that holds for seconds ahead.
//!
//! The filters are tuned to follow from scan to scan, and overstate how far people stray. So the forecast has two
//! modes of its own: keeping on, and changing course.

use nalgebra::{Matrix4, Vector4};
use sidestep_core::{Mode, Vector};

/// Seconds that a new track's velocity needs to settle.
const SETTLING_TIME: f64 = 0.6;
/// Seconds over which the velocity is smoothed.
const SMOOTHING_TIME: f64 = 1.0;
/// Seconds over which its distance from the smoothed one is averaged.
const UNREST_TIME: f64 = 2.0;
/// The usual such distance, m/s.
const USUAL_UNREST: f64 = 0.15;

/// What `sidestep fit forecast` prints.
pub const FITTED: ForecastConstants = ForecastConstants {
    change_odds: 0.4092,
    manoeuvring_gain: 10.55,
    change_unrest_power: 0.3,
    steady_velocity_spread: 0.1583,
    steady_noise: 0.0007,
    steady_noise_walking: 0.0282,
    steady_unrest_power: 1.08,
    change_velocity_spread: 0.84,
    change_noise: 0.0529,
};

/// All are positive. A noise is the spectral density of an acceleration, m²/s³.
#[derive(Clone, Copy, Debug)]
pub struct ForecastConstants {
    /// The odds of changing course, for someone of usual unrest who shows no manoeuvre.
    pub change_odds: f64,
    /// Added to the log-odds for the whole weight of the manoeuvring filter.
    pub manoeuvring_gain: f64,
    /// The odds grow with this power of the unrest.
    pub change_unrest_power: f64,
    /// The share of the filters' deviation in velocity that holds for someone who keeps on.
    pub steady_velocity_spread: f64,
    /// The noise of someone who keeps standing.
    pub steady_noise: f64,
    /// Added to that for someone who walks fast.
    pub steady_noise_walking: f64,
    /// That noise grows with this power of the unrest.
    pub steady_unrest_power: f64,
    /// The share of the filters' deviation in velocity that holds for someone who changes course.
    pub change_velocity_spread: f64,
    /// Their noise at the usual unrest.
    pub change_noise: f64,
}

/// How far a velocity has lately strayed. Those who wander go on wandering.
#[derive(Clone, Debug)]
pub struct Unrest {
    age: f64,
    smoothed: Vector,
    /// m/s
    distance: f64,
}

impl Default for Unrest {
    fn default() -> Self {
        Self { age: 0.0, smoothed: Vector::zeros(), distance: USUAL_UNREST }
    }
}

impl Unrest {
    pub fn observe(&mut self, velocity: Vector, duration: f64) {
        self.age += duration;
        let (change, share) = (velocity - self.smoothed, |span: f64| 1.0 - (-duration / span).exp());
        if self.age < SETTLING_TIME {
            self.smoothed = velocity;
        } else {
            self.smoothed += change * share(SMOOTHING_TIME);
            self.distance += (change.norm() - self.distance) * share(UNREST_TIME);
        }
    }

    /// As a multiple of the usual.
    pub fn relative(&self) -> f64 {
        (self.distance / USUAL_UNREST).clamp(0.05, 5.0)
    }
}

/// All that a track's forecast depends on.
#[derive(Clone, Copy, Debug)]
pub struct ForecastInputs {
    /// The filters' blend.
    pub estimate: Mode,
    /// The weight of the filter of that name.
    pub manoeuvring: f64,
    /// As a multiple of the usual.
    pub unrest: f64,
}

impl ForecastInputs {
    /// The likelier mode comes first.
    pub fn mixture(&self, constants: &ForecastConstants) -> Vec<Mode> {
        let &Self { estimate, manoeuvring, unrest } = self;
        let pace = estimate.velocity().norm_squared() / (estimate.velocity().norm_squared() + 1.0);
        let odds_of_change = constants.change_odds
            * (constants.manoeuvring_gain * manoeuvring).exp()
            * unrest.powf(constants.change_unrest_power);
        let mode = |odds: f64, velocity_spread: f64, acceleration_noise: f64| {
            let scale = Matrix4::from_diagonal(&Vector4::new(1.0, 1.0, velocity_spread, velocity_spread));
            Mode {
                weight: odds / (1.0 + odds_of_change),
                covariance: scale * estimate.covariance * scale,
                acceleration_noise,
                ..estimate
            }
        };
        let steady_noise = (constants.steady_noise + constants.steady_noise_walking * pace)
            * unrest.powf(constants.steady_unrest_power);
        let keeps_on = mode(1.0, constants.steady_velocity_spread, steady_noise);
        let changes = mode(odds_of_change, constants.change_velocity_spread, constants.change_noise * unrest);
        if odds_of_change < 1.0 { vec![keeps_on, changes] } else { vec![changes, keeps_on] }
    }
}
