//! Driving backwards where the route does not. Nobody expects it of a robot.

use super::CostContext;
use crate::local::risk_mpc::lanes::{Lanes, load};
use crate::local::risk_mpc::rollout::Batch;
use crate::risk::horizon::step_length;
use fearless_simd::prelude::*;

/// The cost in seconds of a metre backwards. It exceeds that of turning round on the spot.
pub const WEIGHT: f32 = 12.0;

#[inline(always)]
pub fn cost<S: Simd>(simd: S, context: &CostContext, batch: &Batch) -> Lanes<S> {
    let mut metres = Lanes::splat(simd, 0.0);
    for (index, step) in batch.steps.iter().enumerate().filter(|_| context.rollout.gear() > 0.0) {
        metres += (-load(simd, step.velocity[0])).max(0.0) * step_length(index) * load(simd, step.underway);
    }
    metres * WEIGHT
}
