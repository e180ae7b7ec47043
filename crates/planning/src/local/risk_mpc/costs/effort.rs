//! Accelerating and turning harder than need be.

use super::{CostContext, path};
use crate::local::risk_mpc::lanes::{Lanes, Pair, load};
use crate::local::risk_mpc::rollout::Batch;
use crate::model::reference_path::ReferencePath;
use crate::risk::horizon::step_length;
use fearless_simd::prelude::*;

/// The cost in seconds of a second at the comfortable acceleration. Below that it falls with the square.
pub const LINEAR_WEIGHT: f32 = 0.35;
/// The same for the comfortable angular acceleration.
pub const ANGULAR_WEIGHT: f32 = 0.6;
/// The extra cost of a second for each further comfortable acceleration. It exceeds the time that this would gain, and
/// grows no faster, so that an emergency can afford all that the base has.
pub const LINEAR_EXCESS_WEIGHT: f32 = 2.0;
/// The same for turning.
pub const ANGULAR_EXCESS_WEIGHT: f32 = 1.0;
/// The cost of a second of turning, for each radian that it takes twice over to stop the turn comfortably. It keeps
/// lines straight.
pub const TURNING_WEIGHT: f32 = 0.1;
/// The cost in seconds of full urgency, whose high gains amplify noise that a rollout does not show.
pub const URGENCY_WEIGHT: f32 = 0.2;

/// On a binding path, and in a car that is parking, steering costs only this share. Otherwise the robot would cut
/// corners, and miss its cusps.
const PRECISE_SHARE: f32 = 0.1;

/// The factor on all that turning costs.
pub fn steering_share(context: &CostContext) -> f32 {
    let needs_precision =
        |path: &ReferencePath| path.is_binding || path::end_error_weight(context, path) > 0.0;
    if context.rollout.problem.reference_path.is_some_and(needs_precision) { PRECISE_SHARE } else { 1.0 }
}

/// The cost of a second at `share` of the comfortable acceleration, with `weight` at that acceleration.
#[inline(always)]
fn rate<S: Simd>(share: Lanes<S>, weight: f32, excess_weight: f32) -> Lanes<S> {
    let within = share.min(1.0);
    within * within * weight + (share - within) * excess_weight
}

#[inline(always)]
pub fn cost<S: Simd>(simd: S, context: &CostContext, batch: &Batch) -> Lanes<S> {
    let (gentle, urgency) = (context.rollout.gentle, Pair::load(simd, batch.urgency));
    let steering = steering_share(context);
    let mut cost = (urgency.x * urgency.x + urgency.y * urgency.y * steering) * URGENCY_WEIGHT;
    for (index, step) in batch.steps.iter().enumerate() {
        let linear = Pair::load(simd, step.acceleration).length() * (1.0 / gentle.max_acceleration as f32);
        let angular = load(simd, step.turn_acceleration).abs() * (1.0 / gentle.max_turn_acceleration as f32);
        let turn_rate = load(simd, step.turn_rate);
        let turning = turn_rate * turn_rate * (TURNING_WEIGHT / gentle.max_turn_acceleration as f32);
        cost += (rate(linear, LINEAR_WEIGHT, LINEAR_EXCESS_WEIGHT)
            + (rate(angular, ANGULAR_WEIGHT, ANGULAR_EXCESS_WEIGHT) + turning) * steering)
            * step_length(index)
            * load(simd, step.underway);
    }
    cost
}
