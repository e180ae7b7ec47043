//! Everyone's forecasts at the end of each span of the horizon, cut down to what the robot could meet.

use super::forecast::{Forecast, Forecaster};
use super::horizon::{NEAR_STEPS, Span, spans};
use crate::model::state::VehicleState;
use nalgebra::Matrix2;
use sidestep_core::{Gaussian, Point, Robot};
use std::ops::Range;

/// The standard deviation of the robot's own error in following a plan, m.
const FOLLOWING_ERROR: f64 = 0.015;
/// It grows by this much, m/s.
const FOLLOWING_ERROR_RATE: f64 = 0.02;
/// A Gaussian is ignored where meeting it is less probable than this.
const NEGLIGIBLE_PROBABILITY: f64 = 4e-4;
/// The same after the near steps, where forecasts are wide and only steer the robot roughly.
const NEGLIGIBLE_LATER: f64 = 0.01;

/// One Gaussian of a mixture at one time.
#[derive(Clone, Copy, Debug)]
pub struct Component {
    pub mean: [f32; 2],
    /// The covariance's entries xx, xy and yy, with the robot's own error, m².
    pub covariance: [f32; 3],
    pub weight: f32,
}

/// One person's forecast at the end of a span.
#[derive(Clone, Debug)]
pub struct Appearance {
    pub span: Span,
    components: Range<usize>,
    /// The mean of the first component, and how far that has moved in the span.
    pub centre: [f32; 2],
    pub stride: [f32; 2],
    /// A robot whose origin stays farther than this from the centre is safe, m.
    pub reach: f32,
}

/// Someone whom the robot could meet.
#[derive(Debug)]
pub struct Person {
    /// The index of their track; `None` for someone who may step out of a door.
    pub track: Option<usize>,
    pub radius: f32,
    appearances: Range<usize>,
}

/// In the field frame.
#[derive(Debug, Default)]
pub struct Crowd {
    pub people: Vec<Person>,
    appearances: Vec<Appearance>,
    components: Vec<Component>,
}

/// Where the robot can get to.
#[derive(Clone, Copy)]
pub struct Reach {
    pub start: Point,
    /// Of its outline, m.
    pub radius: f64,
    /// m/s
    pub top_speed: f64,
}

impl Reach {
    /// The robot may still be braking for a new speed limit.
    pub fn of(robot: &Robot, state: &VehicleState) -> Self {
        let top_speed = robot.max_speed.max(state.velocity.linear.norm());
        Self { start: state.place(), radius: robot.footprint.outer_radius(), top_speed }
    }
}

impl Crowd {
    #[inline(always)]
    pub fn appearances_of(&self, person: &Person) -> &[Appearance] {
        &self.appearances[person.appearances.clone()]
    }

    #[inline(always)]
    pub fn components_of(&self, appearance: &Appearance) -> &[Component] {
        &self.components[appearance.components.clone()]
    }

    pub fn rebuild(&mut self, forecaster: &Forecaster, robot: Reach) {
        self.people.clear();
        self.appearances.clear();
        self.components.clear();
        for (index, mut forecast) in forecaster.everyone().enumerate() {
            let (first, mut centre) = (self.appearances.len(), None);
            forecast.after(0.0, |_, place| centre = centre.or(Some(place.mean)));
            for span in spans() {
                centre = centre.map(|before| self.add(&mut forecast, span, before, robot));
            }
            if self.appearances.len() == first {
                continue;
            }
            self.people.push(Person {
                track: forecast.track().map(|_| index),
                radius: forecast.radius() as f32,
                appearances: first..self.appearances.len(),
            });
        }
    }

    /// Returns the centre at the end of the span. `before` is that at its start.
    fn add(&mut self, forecast: &mut Forecast, span: Span, before: Point, robot: Reach) -> Point {
        let (time, first) = (f64::from(span.end()), self.components.len());
        let own_error = Matrix2::identity() * (FOLLOWING_ERROR + FOLLOWING_ERROR_RATE * time).powi(2);
        let (contact, mut centre, mut reach) = (robot.radius + forecast.radius(), None, 0.0_f64);
        let negligible = if span.last < NEAR_STEPS { NEGLIGIBLE_PROBABILITY } else { NEGLIGIBLE_LATER };
        forecast.after(time, |weight, Gaussian { mean, covariance }| {
            let (centre, covariance) = (*centre.get_or_insert(mean), covariance + own_error);
            let spread = (covariance.trace() / 2.0).sqrt();
            let peak = weight * (contact / spread).min(1.0);
            if peak < negligible {
                return;
            }
            // Beyond this the tail of the Gaussian leaves less than that.
            let own_reach = contact + spread * (2.0 * (peak / negligible).ln() - 2.0).max(0.0).sqrt();
            if (mean - robot.start).norm() < own_reach + robot.top_speed * time + (centre - before).norm() {
                reach = reach.max((mean - centre).norm() + own_reach);
                self.components.push(Component {
                    mean: mean.cast::<f32>().into(),
                    covariance: [covariance.m11, covariance.m12, covariance.m22].map(|entry| entry as f32),
                    weight: weight as f32,
                });
            }
        });
        let centre = centre.unwrap_or(before);
        if self.components.len() > first {
            self.appearances.push(Appearance {
                span,
                components: first..self.components.len(),
                centre: centre.cast::<f32>().into(),
                stride: (centre - before).cast::<f32>().into(),
                reach: reach as f32,
            });
        }
        centre
    }
}
