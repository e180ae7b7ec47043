//! Driving that gains no ground. It makes the robot wait for a gap, rather than roam or flee.

use super::CostContext;
use crate::local::risk_mpc::lanes::{Lanes, load};
use crate::local::risk_mpc::rollout::Batch;
use crate::risk::horizon::step_length;
use fearless_simd::prelude::*;

/// The cost in seconds of each second of progress that a drive falls short by.
pub const WEIGHT: f32 = 2.0;
/// It should gain this share of the distance driven, which a detour of up to 66° off the way does.
pub const LEAST_GAIN: f32 = 0.4;

#[inline(always)]
pub fn cost<S: Simd>(simd: S, context: &CostContext, batch: &Batch) -> Lanes<S> {
    let (mut cost, mut before) = (Lanes::splat(simd, 0.0), load(simd, batch.first_seconds_to_go));
    for (index, step) in batch.steps.iter().enumerate() {
        let driven = load(simd, step.speed) * (step_length(index) / context.rollout.cruising_speed());
        let gained = std::mem::replace(&mut before, load(simd, step.seconds_to_go)) - before;
        cost += (driven * LEAST_GAIN - gained.max(-driven)).max(0.0) * load(simd, step.underway);
    }
    cost * (WEIGHT * context.caution)
}
