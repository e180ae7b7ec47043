//! Leaving a path that a user gave, and a car's missing its pose at a cusp or at the goal.

use super::CostContext;
use crate::local::risk_mpc::lanes::{Lanes, load};
use crate::local::risk_mpc::rollout::Batch;
use crate::model::reference_path::ReferencePath;
use crate::risk::horizon::{STEPS, step_end, step_length};
use fearless_simd::prelude::*;

/// The cost of a second beside a given path, in seconds for each metre of offset and for its square.
pub const OFFSET_WEIGHT: f32 = 10.0;
/// The cost in seconds of each metre of error in a car's pose at a cusp or at the goal.
const END_ERROR_WEIGHT: f32 = 15.0;
/// A larger error than this many metres costs no more.
pub const MAX_END_ERROR: f32 = 0.4;

/// [`END_ERROR_WEIGHT`] if a car can reach a cusp or its goal within a rollout, else zero.
pub fn end_error_weight(context: &CostContext, path: &ReferencePath) -> f32 {
    let rollout = &context.rollout;
    let matters = rollout.is_car() && (path.ends_in_cusp || rollout.min_heading_cosine().is_finite());
    if matters && path.length < rollout.path_speed(path) * step_end(STEPS - 1) {
        END_ERROR_WEIGHT
    } else {
        0.0
    }
}

#[inline(always)]
pub fn cost<S: Simd>(simd: S, context: &CostContext, batch: &Batch) -> Lanes<S> {
    let Some(path) = context.rollout.problem.reference_path else { return Lanes::splat(simd, 0.0) };
    let mut cost = load(simd, batch.end.pose_error).min(MAX_END_ERROR) * end_error_weight(context, path);
    for (index, step) in batch.steps.iter().enumerate().filter(|_| path.is_binding) {
        let offset = load(simd, step.path_offset).abs();
        cost += (offset + offset * offset)
            * (OFFSET_WEIGHT * context.rollout.problem.composure * step_length(index))
            * load(simd, step.underway);
    }
    cost
}
