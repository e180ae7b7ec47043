//! Driving near still obstacles, and into them.

use super::CostContext;
use crate::local::risk_mpc::lanes::{Lanes, load};
use crate::local::risk_mpc::rollout::Batch;
use crate::risk::horizon::{step_end, step_length};
use fearless_simd::prelude::*;

/// The gap below which a robot at rest is too near, m.
pub const RESTING_GAP: f32 = 0.04;
/// Metres added to [`RESTING_GAP`] for each m/s of speed.
pub const GAP_PER_SPEED: f32 = 0.25;
/// The cost in seconds of a second at top speed with no gap.
pub const NEARNESS_WEIGHT: f32 = 5.0;
/// The share of [`NEARNESS_WEIGHT`] that is added at any speed, so that the robot does not wait against a wall.
pub const SHARE_AT_REST: f32 = 0.1;
/// The cost in seconds of hitting a still obstacle at once. It falls steeply with the time until the crash.
const EARLY_CRASH_COST: f32 = 60.0;
/// The cost in seconds that is added for a crash however late.
pub const LATE_CRASH_COST: f32 = 0.5;

/// The gap beyond which a robot at `speed` pays nothing, m.
pub fn enough(speed: f32) -> f32 {
    RESTING_GAP + GAP_PER_SPEED * speed
}

/// The cost in seconds of hitting a still obstacle in a step.
pub fn crash_cost(step: usize) -> f32 {
    EARLY_CRASH_COST / (1.0 + step_end(step).powi(2)).powi(2) + LATE_CRASH_COST
}

#[inline(always)]
pub fn cost<S: Simd>(simd: S, context: &CostContext, batch: &Batch) -> Lanes<S> {
    let (mut cost, top_speed) = (Lanes::splat(simd, 0.0), context.rollout.robot.max_speed as f32);
    for (index, step) in batch.steps.iter().enumerate() {
        let [speed, clearance, crashes] =
            [step.speed, step.clearance, step.crashes].map(|values| load(simd, values));
        let nearness = (1.0 - clearance / (RESTING_GAP + GAP_PER_SPEED * speed)).max(0.0).min(1.0);
        let rate = NEARNESS_WEIGHT * nearness * nearness * (SHARE_AT_REST + speed * (1.0 / top_speed));
        cost += (rate * step_length(index) + crashes * crash_cost(index)) * load(simd, step.underway);
    }
    cost
}
