//! The risk of touching someone.
//!
//! It starts from each span's probability as [`crate::risk::collision`] defines it. As a cost, that is padded,
//! discounted, and lowered for those who are expected to give way.

use super::CostContext;
use crate::local::risk_mpc::lanes::{Lanes, Pair, load, pick, upper_tail};
use crate::local::risk_mpc::rollout::Batch;
use crate::risk::collision::swept_spans;
use crate::risk::crowd::{Appearance, Component};
use crate::risk::horizon::step_end;
use crate::risk::normal::SQUARE_OF_DISC;
use crate::risk::surroundings::Surroundings;
use fearless_simd::prelude::*;

/// The cost in seconds of a certain contact at once.
pub const WEIGHT: f32 = 50.0;
/// Added to that for the part of the risk above `accepted_risk`.
pub const EXCESS_WEIGHT: f32 = 60.0;
/// A second of contact costs this many contacts more, so that the robot leaves one that it cannot avoid.
pub const EXPOSURE_WEIGHT: f32 = 0.25;
/// A contact this many seconds ahead counts 1/e, since there will be time to plan again.
const DISCOUNT_TIME: f32 = 2.0;
/// Metres added to each person's radius, so that a graze is avoided too.
pub const PADDING: f32 = 0.04;
/// From this speed on the robot counts as driving, to which fewer people give way, m/s.
pub const DRIVING_SPEED: f32 = 0.6;
/// Without `comfort.people_give_way`, nobody is counted on this many seconds before a contact. From twice as many on,
/// they are as usual.
const LAST_CHANCE: f32 = 1.0;
/// Each person's risk is scaled by this before they are combined, and the result scaled back. A second person then
/// still adds to the cost where contact with the first is certain.
pub const HEADROOM: f32 = 0.5;
/// The `accepted_risk` at which the weights hold as they stand.
const USUAL_ACCEPTED_RISK: f32 = 0.05;
/// The weights grow by this power as `accepted_risk` falls.
const CAUTION_POWER: f32 = 0.5;
/// With so many people about, a crowd is dense.
const DENSE_CROWD: f32 = 16.0;
/// Risk costs only this share in a dense crowd, where every second of waiting is a risk as well.
const DENSE_SHARE: f32 = 0.25;

pub struct Risk<T> {
    /// The discounted chance of touching anyone.
    pub chance: T,
    /// The discounted seconds of contact that are to be expected.
    pub exposure: T,
}

/// What a contact at the end of a step counts.
pub fn discount(step: usize) -> f32 {
    (-step_end(step) / DISCOUNT_TIME).exp()
}

/// How surely someone whom the robot would touch at the end of a step will no longer give way, from 0 to 1.
#[inline(always)]
pub fn lateness(context: &CostContext, step: usize) -> f32 {
    if context.comfort.people_give_way { 0.0 } else { (2.0 - step_end(step) / LAST_CHANCE).clamp(0.0, 1.0) }
}

/// 1 at the usual `accepted_risk`, and more at a lower one.
pub fn caution(accepted_risk: f32) -> f32 {
    (USUAL_ACCEPTED_RISK / accepted_risk).powf(CAUTION_POWER)
}

/// The factor on all that contact costs.
pub fn price(accepted_risk: f32, surroundings: Surroundings) -> f32 {
    let density = (surroundings.crowd / DENSE_CROWD).powi(2).min(1.0);
    caution(accepted_risk) * (1.0 - (1.0 - DENSE_SHARE) * density)
}

#[inline(always)]
pub fn cost<S: Simd>(context: &CostContext, risk: &Risk<Lanes<S>>) -> Lanes<S> {
    let excess = (risk.chance - context.accepted_risk).max(0.0);
    (WEIGHT * (risk.chance + EXPOSURE_WEIGHT * risk.exposure) + EXCESS_WEIGHT * excess) * context.risk_price
}

#[inline(always)]
pub fn risk<S: Simd>(simd: S, context: &CostContext, batch: &Batch) -> Risk<Lanes<S>> {
    let (zero, crowd) = (Lanes::splat(simd, 0.0), context.rollout.problem.crowd);
    let (mut safety, mut exposure) = (zero + 1.0, zero);
    for (person, heedlessness) in crowd.people.iter().zip(context.heedlessness) {
        let mut worst = zero;
        for appearance in crowd.appearances_of(person) {
            let Some(probability) = in_span(simd, context, appearance, person.radius + PADDING, batch) else {
                continue;
            };
            let step = &batch.steps[appearance.span.last];
            let driving = (load(simd, step.speed) * (1.0 / DRIVING_SPEED)).min(1.0);
            let heedless = heedlessness.at_rest + (heedlessness.in_motion - heedlessness.at_rest) * driving;
            let heedless =
                heedless + (heedlessness.too_late - heedless) * lateness(context, appearance.span.last);
            let risk =
                probability * heedless * context.discounts[appearance.span.last] * load(simd, step.underway);
            worst = worst.max(risk);
            exposure += risk * appearance.span.length();
        }
        safety *= 1.0 - worst * HEADROOM;
    }
    Risk { chance: (1.0 - safety) * (1.0 / HEADROOM), exposure }
}

/// [`crate::risk::collision::in_span`] for each lane; `None` if all are out of reach.
#[inline(always)]
fn in_span<S: Simd>(
    simd: S,
    context: &CostContext,
    appearance: &Appearance,
    radius: f32,
    batch: &Batch,
) -> Option<Lanes<S>> {
    let (rollout, step) = (&context.rollout, &batch.steps[appearance.span.last]);
    let at = Pair::load(simd, step.at);
    let before = match appearance.span.first.checked_sub(1) {
        Some(index) => Pair::load(simd, batch.steps[index].at),
        None => Pair::splat(simd, rollout.problem.pose.translation.vector.cast().into()),
    };
    let motion = Pair::splat(simd, appearance.stride) - (at - before);
    let at_end = Pair::splat(simd, appearance.centre) - at;
    let since = motion * (at_end.dot(motion) / (motion.dot(motion) + 1e-9)).max(0.0).min(1.0);
    let offset = at_end - since;
    let is_within_reach = offset.dot(offset).simd_lt(appearance.reach * appearance.reach);
    if !is_within_reach.any_true() {
        return None;
    }
    let distance = offset.length().max(1e-4);
    let contact = distance - rollout.body.distance(offset, Pair::load(simd, step.facing)) + radius;
    let sweep = motion.unrotated(offset).y.abs() / distance * swept_spans(appearance.span);
    let mut probability = Lanes::splat(simd, 0.0);
    for component in rollout.problem.crowd.components_of(appearance) {
        probability += mass_swept(component, at + since, contact, sweep) * component.weight;
    }
    Some(pick(is_within_reach, probability, 0.0))
}

/// [`crate::risk::overlap::mass_swept`] for each lane.
#[inline(always)]
fn mass_swept<S: Simd>(
    component: &Component,
    robot: Pair<S>,
    contact: Lanes<S>,
    sweep: Lanes<S>,
) -> Lanes<S> {
    let ([x, y], [xx, xy, yy]) = (component.mean, component.covariance);
    // The nudge gives a direction to a robot that is right on the mean.
    let (dx, dy) = (x - robot.x + 1e-5, y - robot.y);
    let squared = dx * dx + dy * dy;
    let along = (dx * dx * xx + dx * dy * (2.0 * xy) + dy * dy * yy) / squared;
    let (distance, per_sigma) = (squared.sqrt(), 1.0 / along.sqrt());
    let beside = upper_tail((contact * SQUARE_OF_DISC as f32 + sweep) / (xx + yy - along).sqrt());
    (upper_tail((distance - contact) * per_sigma) - upper_tail((distance + contact) * per_sigma))
        * (1.0 - 2.0 * beside)
}
