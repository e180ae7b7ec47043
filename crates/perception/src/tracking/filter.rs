//! Interacting Kalman filters for four kinds of motion: walking on, manoeuvring, standing and turning about.

use super::forecast::{ForecastInputs, Unrest};
use nalgebra::{Matrix2, Matrix4, Vector4};
use sidestep_core::{Gaussian, Mode, Point, Vector};

struct Model {
    /// From scan to scan, m²/s³.
    acceleration_noise: f64,
    /// How fast the velocity dies away, 1/s.
    drag: f64,
    /// How often this model gives way to each of the others, 1/s.
    switch_rates: [f64; 4],
    /// The weight of this model in a new track.
    prior: f64,
}

const MODELS: [Model; 4] = [
    Model { acceleration_noise: 0.04, drag: 0.0, switch_rates: [0.0, 0.3, 0.03, 0.01], prior: 0.6 },
    Model { acceleration_noise: 0.9, drag: 0.0, switch_rates: [1.2, 0.0, 0.3, 0.01], prior: 0.3 },
    Model { acceleration_noise: 0.02, drag: 6.0, switch_rates: [0.03, 0.3, 0.0, 0.0], prior: 0.1 },
    Model { acceleration_noise: 2.0, drag: 0.0, switch_rates: [0.0, 10.0, 0.0, 0.0], prior: 1e-4 },
];
/// The model whose velocity is reversed on entry. The others would take many scans to follow that.
const TURNING_ABOUT: usize = 3;
const MANOEUVRING: usize = 1;
/// The standard deviations of the position and the velocity of someone who is taken to stand, m and m/s.
const HALTED_SPREAD: f64 = 0.08;
const HALTED_SPEED: f64 = 0.1;

/// The belief about one object's position and velocity.
#[derive(Clone, Debug)]
pub struct Filter {
    modes: [Mode; 4],
    unrest: Unrest,
}

impl Filter {
    /// At rest, with this standard deviation in each component of the velocity.
    pub fn new(seen: &Gaussian, speed: f64) -> Self {
        let mut covariance = Matrix4::identity() * speed.powi(2);
        covariance.fixed_view_mut::<2, 2>(0, 0).copy_from(&seen.covariance);
        let state = Vector4::new(seen.mean.x, seen.mean.y, 0.0, 0.0);
        let mode = |model: Model| Mode {
            weight: model.prior,
            state,
            covariance,
            acceleration_noise: model.acceleration_noise,
        };
        Self { modes: MODELS.map(mode), unrest: Unrest::default() }
    }

    /// Lets `duration` seconds pass.
    pub fn predict(&mut self, duration: f64) {
        self.unrest.observe(self.velocity(), duration);
        let before = self.modes;
        for (to, (mode, model)) in self.modes.iter_mut().zip(&MODELS).enumerate() {
            let inflow =
                std::array::from_fn(|from| before[from].weight * switch_probability(from, to, duration));
            let sources = std::array::from_fn(|from| {
                if to == TURNING_ABOUT && from != to { reversed(&before[from]) } else { before[from] }
            });
            *mode = Mode { acceleration_noise: model.acceleration_noise, ..blend(&sources, inflow) }
                .advanced(duration, model.drag);
        }
    }

    /// The density of a measurement, 1/m²; zero outside the gate of every model.
    pub fn likelihood(&self, seen: &Gaussian) -> f64 {
        const GATE: f64 = 25.0;
        let in_gate = |mode: &Mode| {
            let expected = expectation(mode, seen);
            (expected.surprise(seen.mean) < GATE).then(|| mode.weight * expected.density(seen.mean))
        };
        self.modes.iter().filter_map(in_gate).sum()
    }

    pub fn correct(&mut self, seen: &Gaussian) {
        for mode in &mut self.modes {
            let expected = expectation(mode, seen);
            let inverse = expected.covariance.try_inverse().unwrap_or_else(Matrix2::zeros);
            let gain = mode.covariance.fixed_columns::<2>(0) * inverse;
            mode.state += gain * (seen.mean - expected.mean);
            mode.covariance -= gain * expected.covariance * gain.transpose();
            mode.weight = (mode.weight * expected.density(seen.mean)).max(1e-12);
        }
        let total: f64 = self.modes.iter().map(|mode| mode.weight).sum();
        self.modes.iter_mut().for_each(|mode| mode.weight /= total);
    }

    pub fn position(&self) -> Point {
        let reference = self.modes[0].position();
        reference + self.modes.iter().map(|mode| (mode.position() - reference) * mode.weight).sum::<Vector>()
    }

    pub fn velocity(&self) -> Vector {
        self.modes.iter().map(|mode| mode.velocity() * mode.weight).sum()
    }

    /// Takes it to stand where it is, ready to set off.
    pub fn halt(&mut self) {
        let covariance = Matrix2::identity() * HALTED_SPREAD.powi(2);
        *self = Self::new(&Gaussian { mean: self.position(), covariance }, HALTED_SPEED);
    }

    pub fn forecast_inputs(&self) -> ForecastInputs {
        ForecastInputs {
            estimate: blend(&self.modes, self.modes.map(|mode| mode.weight)),
            manoeuvring: self.modes[MANOEUVRING].weight,
            unrest: self.unrest.relative(),
        }
    }
}

fn reversed(mode: &Mode) -> Mode {
    let signs = Vector4::new(1.0, 1.0, -1.0, -1.0);
    Mode {
        state: mode.state.component_mul(&signs),
        covariance: mode.covariance.component_mul(&(signs * signs.transpose())),
        ..*mode
    }
}

fn switch_probability(from: usize, to: usize, duration: f64) -> f64 {
    let rates = &MODELS[from].switch_rates;
    let total: f64 = rates.iter().sum();
    let stay = (-total * duration).exp();
    if from == to { stay } else { (1.0 - stay) * rates[to] / total }
}

/// The Gaussian with the mean and covariance of a mixture, and the sum of the weights.
fn blend(modes: &[Mode; 4], weights: [f64; 4]) -> Mode {
    let weight: f64 = weights.iter().sum();
    let shares = || modes.iter().zip(weights.map(|part| part / weight));
    let state = modes[0].state
        + shares().map(|(mode, share)| (mode.state - modes[0].state) * share).sum::<Vector4<f64>>();
    let spread = |mode: &Mode| mode.covariance + (mode.state - state) * (mode.state - state).transpose();
    Mode { weight, state, covariance: shares().map(|(mode, share)| spread(mode) * share).sum(), ..modes[0] }
}

fn expectation(mode: &Mode, seen: &Gaussian) -> Gaussian {
    Gaussian { mean: mode.position(), covariance: mode.covariance.fixed_view::<2, 2>(0, 0) + seen.covariance }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn follow(filter: &mut Filter, from: Point, velocity: Vector) {
        for step in 1..=15 {
            filter.predict(0.1);
            filter.correct(&Gaussian {
                mean: from + velocity * f64::from(step) * 0.1,
                covariance: Matrix2::identity() * 1e-3,
            });
        }
    }

    #[test]
    fn each_motion_finds_its_model() {
        let mut filter =
            Filter::new(&Gaussian { mean: Point::origin(), covariance: Matrix2::identity() * 1e-3 }, 1.0);
        follow(&mut filter, Point::origin(), Vector::new(1.0, -0.5));
        assert!((filter.velocity() - Vector::new(1.0, -0.5)).norm() < 0.02 && filter.modes[0].weight > 0.7);
        follow(&mut filter, Point::new(1.5, -0.75), Vector::zeros());
        assert!(filter.velocity().norm() < 0.02 && filter.modes[2].weight > 0.5);
    }

    #[test]
    fn an_about_turn_is_followed_within_two_scans() {
        let seen = |x| Gaussian { mean: Point::new(x, 0.0), covariance: Matrix2::identity() * 1e-3 };
        let mut filter = Filter::new(&seen(0.0), 1.0);
        follow(&mut filter, Point::origin(), Vector::new(1.2, 0.0));
        for x in [1.68, 1.56] {
            filter.predict(0.1);
            assert!(filter.likelihood(&seen(x)) > 0.01);
            filter.correct(&seen(x));
        }
        assert!((filter.velocity().x + 1.2).abs() < 0.2);
    }

    #[test]
    fn the_closed_form_prediction_equals_stepping() {
        let covariance = Matrix4::from_fn(|row, column| 0.5_f64.powi(row.abs_diff(column) as i32));
        let start = Mode {
            weight: 1.0,
            state: Vector4::new(1.0, 2.0, 3.0, 4.0),
            covariance,
            acceleration_noise: 0.9,
        };
        let mut stepped = start;
        (0..20).for_each(|_| stepped = stepped.advanced(0.1, 0.0));
        let direct = start.predict(2.0);
        assert!((direct.mean - stepped.position()).norm() < 1e-9);
        assert!((direct.covariance - stepped.covariance.fixed_view::<2, 2>(0, 0)).norm() < 1e-9);
    }
}
