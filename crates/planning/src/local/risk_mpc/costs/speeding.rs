//! Being above a speed limit that has just fallen.

use super::CostContext;
use crate::local::risk_mpc::lanes::{Lanes, load};
use crate::local::risk_mpc::rollout::Batch;
use crate::risk::horizon::step_length;
use fearless_simd::prelude::*;

/// The cost in seconds of gaining a second by it. That makes the robot brake about as hard as is comfortable.
pub const WEIGHT: f32 = 3.0;

#[inline(always)]
pub fn cost<S: Simd>(simd: S, context: &CostContext, batch: &Batch) -> Lanes<S> {
    let (limit, mut metres) = (context.rollout.robot.max_speed as f32, Lanes::splat(simd, 0.0));
    for (index, step) in batch.steps.iter().enumerate() {
        metres += (load(simd, step.speed) - limit).max(0.0) * step_length(index) * load(simd, step.underway);
    }
    metres * (WEIGHT / limit)
}
