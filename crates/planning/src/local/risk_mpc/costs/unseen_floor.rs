//! Driving fast onto floor that the lidar has never seen.

use crate::local::risk_mpc::lanes::{Lanes, load};
use crate::local::risk_mpc::rollout::Batch;
use crate::risk::horizon::{step_end, step_length};
use fearless_simd::prelude::*;

/// Up to this speed it costs nothing, m/s.
pub const FREE_SPEED: f32 = 0.25;
/// The cost in seconds of a second on unseen floor, for each (m/s)² above [`FREE_SPEED`].
pub const WEIGHT: f32 = 3.0;
/// Only steps that end within this many seconds count. The lidar may see the rest in time.
pub const HORIZON: f32 = 1.05;

#[inline(always)]
pub fn cost<S: Simd>(simd: S, batch: &Batch) -> Lanes<S> {
    let mut cost = Lanes::splat(simd, 0.0);
    for (index, step) in batch.steps.iter().enumerate().take_while(|(index, _)| step_end(*index) < HORIZON) {
        let excess = (load(simd, step.speed) - FREE_SPEED).max(0.0) * load(simd, step.unseen);
        cost += excess * excess * (WEIGHT * step_length(index)) * load(simd, step.underway);
    }
    cost
}
