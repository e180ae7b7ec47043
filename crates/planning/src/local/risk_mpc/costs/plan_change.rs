//! Leaving the last cycle's choice. It stops dithering.

use super::CostContext;
use crate::local::risk_mpc::lanes::{Lanes, Pair};
use crate::local::risk_mpc::rollout::Batch;
use fearless_simd::prelude::*;

/// Manoeuvres are compared by their position after this step, which ends at 2 s.
pub const COMPARISON_STEP: usize = 12;
/// The cost in seconds of each metre between them.
pub const WEIGHT: f32 = 0.15;

#[inline(always)]
pub fn cost<S: Simd>(simd: S, context: &CostContext, batch: &Batch) -> Lanes<S> {
    let Some(last_choice) = context.last_choice else { return Lanes::splat(simd, 0.0) };
    let place = Pair::load(simd, batch.steps[COMPARISON_STEP].at);
    (place - Pair::splat(simd, last_choice.cast::<f32>().into())).length() * WEIGHT
}
