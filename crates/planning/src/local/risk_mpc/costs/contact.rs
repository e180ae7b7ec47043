//! The risk of touching someone.

use super::CostContext;
use crate::local::risk_mpc::crowd::Component;
use crate::local::risk_mpc::horizon::{step_end, step_length};
use crate::local::risk_mpc::lanes::{Lanes, Pair, pick};
use crate::local::risk_mpc::rollout::Batch;
use fearless_simd::prelude::*;

/// The cost in seconds of a plan whose risk equals `accepted_risk`.
pub const RISK_WEIGHT: f32 = 1.5;
/// The extra cost in seconds for each further `accepted_risk` above the accepted one.
pub const EXCESS_RISK_WEIGHT: f32 = 3.0;
/// The weight of a plan's exposure in its risk, 1/s.
pub const EXPOSURE_WEIGHT: f32 = 0.3;
/// A collision this many seconds ahead counts 1/e as much.
pub const DISCOUNT_TIME: f32 = 2.0;

/// The risk of each rollout. Both measures are discounted with time, and for people who may give way.
pub struct Risk<S: Simd> {
    /// The probability of a collision. Someone's errors at successive steps are nearly the same error, so
    /// each person counts by their worst step; people are independent.
    pub probability: Lanes<S>,
    /// The probability summed over time, in seconds. It still falls when a collision seems certain.
    pub exposure: Lanes<S>,
}

/// What a collision at the end of a step counts, since there will be time to plan again.
pub fn discount(step: usize) -> f32 {
    (-step_end(step) / DISCOUNT_TIME).exp()
}

#[inline(always)]
pub fn cost<S: Simd>(context: &CostContext, risk: &Risk<S>) -> Lanes<S> {
    let excess = (risk.probability - context.accepted_risk).max(0.0);
    (RISK_WEIGHT * (risk.probability + EXPOSURE_WEIGHT * risk.exposure) + EXCESS_RISK_WEIGHT * excess)
        / context.accepted_risk
}

#[inline(always)]
pub fn risk<S: Simd>(simd: S, context: &CostContext, batch: &Batch) -> Risk<S> {
    let (zero, crowd, body) = (Lanes::splat(simd, 0.0), context.crowd, context.rollout.body);
    let (mut safe, mut exposure) = (zero + 1.0, zero);
    for person in &crowd.people {
        let mut worst = zero;
        for appearance in &crowd.appearances[person.appearances.clone()] {
            let (components, step) =
                (&crowd.components[appearance.components.clone()], &batch.steps[appearance.step]);
            let at = Pair::load(simd, step.at);
            let offset = Pair::splat(simd, components[0].mean) - at;
            let within_reach = offset.dot(offset).simd_lt(appearance.reach * appearance.reach);
            if !within_reach.any_true() {
                continue;
            }
            let (facing, distance) = (Pair::load(simd, step.facing), offset.length());
            let contact = distance - body.distance(offset, facing) + person.radius;
            let mut probability = zero;
            for component in components {
                probability += overlap(component, at, contact);
            }
            let probability = probability
                * person.heedlessness
                * context.discounts[appearance.step]
                * pick(within_reach, step.underway, 0.0);
            worst = worst.max(probability);
            exposure += probability * step_length(appearance.step);
        }
        safe *= 1.0 - worst;
    }
    Risk { probability: 1.0 - safe, exposure }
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
