//! Where everyone may be at each step of a rollout.

use super::horizon::{STEPS, step_end};
use crate::local::problem::Problem;
use crate::risk::contact::PERSONAL_SPACE;
use crate::risk::normal::{NEGLIGIBLE_SIGMAS, SQUARE_OF_DISC};
use sidestep_core::{Gaussian, Robot, position};
use std::f32::consts::FRAC_1_SQRT_2;
use std::ops::Range;

/// One Gaussian of a mixture at one step.
#[derive(Clone, Copy, Debug)]
pub struct Component {
    pub mean: [f32; 2],
    /// The covariance's entries xx, xy and yy, m².
    pub covariance: [f32; 3],
    /// Its share of the mixture, times the probability of being within contact distance across the line to
    /// the robot.
    pub weight: f32,
}

/// One person's forecast at one step.
#[derive(Clone, Debug)]
pub struct PersonAtStep {
    pub step: usize,
    pub components: Range<usize>,
    /// Robots farther than this from the first component's mean are safe.
    pub reach: f32,
}

#[derive(Debug)]
pub struct Person {
    pub radius: f32,
    /// The probability that they do not give way.
    pub heedlessness: f32,
    pub appearances: Range<usize>,
}

/// The forecasts of those whom the robot could meet, at the steps at which it could.
#[derive(Debug, Default)]
pub struct Crowd {
    pub people: Vec<Person>,
    pub appearances: Vec<PersonAtStep>,
    pub components: Vec<Component>,
}

impl Crowd {
    pub fn rebuild(&mut self, problem: &Problem, robot: &Robot) {
        self.people.clear();
        self.appearances.clear();
        self.components.clear();
        let (forecaster, own) = (problem.forecaster(), problem.field_from_odom.inv_mul(&problem.pose));
        // A confirmed one that has never moved is among the still obstacles.
        for track in problem.tracks.tracks.iter().filter(|track| !(track.stationary && track.confirmed)) {
            // What has never moved is taken to stay, and may be furniture, so it gets no margin.
            let (margin, pace) = if track.stationary { (0.0, 0.0) } else { (PERSONAL_SPACE, 1.0) };
            let (forecast, radius) = (forecaster.forecast(track), (track.radius + margin) as f32);
            let appearances = self.add(problem, robot, radius, |time| forecast.after(time * pace));
            let heedlessness = problem.surroundings.heedlessness(
                track,
                track.position() - position(&own),
                own * problem.velocity.linear,
            );
            self.people.push(Person { radius, heedlessness, appearances });
        }
    }

    fn add<M: Iterator<Item = (f64, Gaussian)>>(
        &mut self,
        problem: &Problem,
        robot: &Robot,
        radius: f32,
        predict: impl Fn(f64) -> M,
    ) -> Range<usize> {
        let (start, contact) = (position(&problem.pose), radius + robot.footprint.outer_radius() as f32);
        let (first_appearance, top_speed) = (self.appearances.len(), problem.top_speed(robot) as f32);
        for step in 0..STEPS {
            let (time, first) = (step_end(step), self.components.len());
            let mut reach = 0.0_f32;
            for (weight, Gaussian { mean, covariance }) in predict(time.into()) {
                let (mean, covariance) = (mean.cast::<f32>(), covariance.cast::<f32>());
                let spread = (covariance.trace() / 2.0).sqrt().max(1e-3);
                let abreast = libm::erff(SQUARE_OF_DISC as f32 * contact / spread * FRAC_1_SQRT_2);
                let covariance = [covariance.m11 + 1e-6, covariance.m12, covariance.m22 + 1e-6];
                self.components.push(Component {
                    mean: mean.into(),
                    covariance,
                    weight: weight as f32 * abreast,
                });
                reach = reach.max(
                    (mean - nalgebra::Point2::from(self.components[first].mean)).norm()
                        + contact
                        + NEGLIGIBLE_SIGMAS as f32 * spread,
                );
            }
            let apart = self
                .components
                .get(first)
                .map(|main| (start.cast() - nalgebra::Point2::from(main.mean)).norm());
            if apart.is_some_and(|apart| apart < reach + top_speed * time) {
                self.appearances.push(PersonAtStep { step, components: first..self.components.len(), reach });
            } else {
                self.components.truncate(first);
            }
        }
        first_appearance..self.appearances.len()
    }
}
