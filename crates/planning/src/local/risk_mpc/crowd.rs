//! Where everyone may be at each step of a rollout, and the probability of meeting them.

use super::body::Body;
use super::lanes::{Lanes, Pair, pick};
use super::rollout::{Batch, STEPS, step_end, step_length};
use crate::local::problem::Problem;
use crate::risk::contact::PERSONAL_SPACE;
use crate::risk::doors::NEWCOMER_SPEED;
use crate::risk::normal::{NEGLIGIBLE_SIGMAS, SQUARE_OF_DISC};
use fearless_simd::prelude::*;
use sidestep_core::{Door, Gaussian, Robot, position};
use std::f32::consts::FRAC_1_SQRT_2;
use std::ops::Range;

/// A collision this many seconds ahead counts 1/e as much, since there will be time to plan again.
const DISCOUNT_TIME: f32 = 2.0;
/// Seconds until the robot notices someone who steps out of a door.
pub const DETECTION_TIME: f32 = 0.4;
/// A door's risk falls linearly with the distance from it. This factor makes its mean over that distance one.
pub const DOOR_WEIGHT: f32 = 2.0;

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
    pub discount: f32,
    pub components: Range<usize>,
    /// Robots farther than this from the first component's mean are safe.
    pub reach: f32,
}

#[derive(Debug)]
pub struct Person {
    pub radius: f32,
    pub appearances: Range<usize>,
}

/// The forecasts of those whom the robot could meet, at the steps at which it could.
#[derive(Debug, Default)]
pub struct Crowd {
    pub people: Vec<Person>,
    pub appearances: Vec<PersonAtStep>,
    pub components: Vec<Component>,
    /// Each door's place, and the chance that someone steps out of it within a second.
    pub doors: Vec<([f32; 2], f32)>,
    /// The robot's top speed, m/s.
    top_speed: f32,
    /// The robot's deceleration, m/s².
    braking: f32,
}

/// The risk of each rollout. Both measures are discounted by [`DISCOUNT_TIME`].
pub struct Risk<S: Simd> {
    /// The probability of a collision. Someone's errors at successive steps are nearly the same error, so
    /// each person counts by their worst step; people are independent.
    pub probability: Lanes<S>,
    /// The probability summed over time, in seconds. It still falls when a collision seems certain.
    pub exposure: Lanes<S>,
}

impl Crowd {
    pub fn rebuild(&mut self, problem: &Problem, robot: &Robot) {
        self.people.clear();
        self.appearances.clear();
        self.components.clear();
        self.doors.clear();
        let door = |door: &Door| {
            (
                (problem.field_from_odom * door.position).cast::<f32>().into(),
                door.arrival_probability(1.0) as f32,
            )
        };
        self.doors.extend(problem.tracks.doors.iter().map(door));
        (self.top_speed, self.braking) = (robot.max_speed as f32, robot.max_acceleration as f32);
        let forecaster = problem.forecaster();
        for track in problem.tracks.tracks.iter().filter(|track| !track.stationary) {
            let forecast = forecaster.forecast(track);
            self.add(problem, robot, (track.radius + PERSONAL_SPACE) as f32, |time| forecast.after(time));
        }
    }

    fn add<M: Iterator<Item = (f64, Gaussian)>>(
        &mut self,
        problem: &Problem,
        robot: &Robot,
        radius: f32,
        predict: impl Fn(f64) -> M,
    ) {
        let (start, contact) = (position(&problem.pose), radius + robot.footprint.outer_radius() as f32);
        let first_appearance = self.appearances.len();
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
            if apart.is_some_and(|apart| apart < reach + robot.max_speed as f32 * time) {
                let discount = (-time / DISCOUNT_TIME).exp();
                self.appearances.push(PersonAtStep {
                    step,
                    discount,
                    components: first..self.components.len(),
                    reach,
                });
            } else {
                self.components.truncate(first);
            }
        }
        self.people.push(Person { radius, appearances: first_appearance..self.appearances.len() });
    }

    #[inline(always)]
    pub fn risk<S: Simd>(&self, simd: S, body: &Body, batch: &Batch) -> Risk<S> {
        let zero = Lanes::splat(simd, 0.0);
        let (mut safe, mut exposure) = (zero + 1.0, zero);
        for person in &self.people {
            let mut worst = zero;
            for appearance in &self.appearances[person.appearances.clone()] {
                let (components, step) =
                    (&self.components[appearance.components.clone()], &batch.steps[appearance.step]);
                let at = Pair::load(simd, step.at);
                let offset = Pair::splat(simd, components[0].mean) - at;
                let within_reach = offset.dot(offset).simd_lt(appearance.reach * appearance.reach);
                if !within_reach.any_true() {
                    continue;
                }
                let contact =
                    offset.length() - body.distance(offset, Pair::load(simd, step.facing)) + person.radius;
                let mut probability = zero;
                for component in components {
                    probability += overlap(component, at, contact);
                }
                let probability = probability * appearance.discount * pick(within_reach, step.underway, 0.0);
                worst = worst.max(probability);
                exposure += probability * step_length(appearance.step);
            }
            safe *= 1.0 - worst;
        }
        Risk { probability: 1.0 - safe * (1.0 - self.door_risk(simd, body, batch)), exposure }
    }

    /// The probability that someone steps out of a door too near for the robot to stop. It falls with
    /// the square of the speed, so the robot slows for blind corners or swings wide of them.
    #[inline(always)]
    fn door_risk<S: Simd>(&self, simd: S, body: &Body, batch: &Batch) -> Lanes<S> {
        let (zero, &Self { top_speed, braking, .. }) = (Lanes::splat(simd, 0.0), self);
        let mut total = zero;
        for (index, step) in batch.steps.iter().enumerate().filter(|_| !self.doors.is_empty()) {
            let (at, speed) = (Pair::load(simd, step.at), Pair::load(simd, step.velocity).length());
            let per_metre = 1.0
                / (body.outer_radius
                    + (DETECTION_TIME + speed / braking) * (NEWCOMER_SPEED as f32 + speed / 2.0));
            let mut worst = zero;
            for &(door, chance) in &self.doors {
                worst = worst.max((1.0 - (Pair::splat(simd, door) - at).length() * per_metre) * chance);
            }
            total += worst
                * speed
                * speed
                * (DOOR_WEIGHT * step_length(index) / (top_speed * top_speed))
                * Lanes::simd_from(simd, step.underway);
        }
        total.min(1.0)
    }
}

/// The mass of a component within `contact` of the robot, taking that disc for a square that faces it.
#[inline(always)]
fn overlap<S: Simd>(component: &Component, robot: Pair<S>, contact: Lanes<S>) -> Lanes<S> {
    let ([x, y], [xx, xy, yy]) = (component.mean, component.covariance);
    let (dx, dy) = (x - robot.x + 1e-5, y - robot.y);
    let squared = dx * dx + dy * dy;
    let per_sigma = (squared / (dx * dx * xx + dx * dy * (2.0 * xy) + dy * dy * yy)).sqrt();
    let distance = squared.sqrt();
    (upper_tail((distance - contact) * per_sigma) - upper_tail((distance + contact) * per_sigma))
        * component.weight
}

/// P(Z > z) for a standard normal Z, within 3e-4 (Abramowitz and Stegun, 26.2.18).
#[inline(always)]
fn upper_tail<S: Simd>(z: Lanes<S>) -> Lanes<S> {
    let x = z.abs().min(8.0);
    let base = 1.0 + x * (0.196854 + x * (0.115194 + x * (0.000344 + x * 0.019527)));
    let tail = 0.5 / ((base * base) * (base * base));
    pick(z.simd_lt(0.0), 1.0 - tail, tail)
}
