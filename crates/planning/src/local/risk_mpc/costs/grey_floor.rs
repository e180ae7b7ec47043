//! Driving where a mask is grey. The cost-to-go counts the toll of the way that is left, so a rollout that did not pay
//! its own would gain by cutting across.

use super::CostContext;
use crate::local::risk_mpc::lanes::{Lanes, load};
use crate::local::risk_mpc::rollout::Batch;
use crate::risk::horizon::step_length;
use fearless_simd::prelude::*;

#[inline(always)]
pub fn cost<S: Simd>(simd: S, context: &CostContext, batch: &Batch) -> Lanes<S> {
    let mut metres = Lanes::splat(simd, 0.0);
    for (index, step) in batch.steps.iter().enumerate() {
        metres +=
            load(simd, step.toll) * load(simd, step.speed) * step_length(index) * load(simd, step.underway);
    }
    metres / context.rollout.robot.max_speed as f32
}
