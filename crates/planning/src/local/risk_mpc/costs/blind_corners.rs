//! Passing a door or a corner too fast to stop for someone who steps out. It falls with the square of the
//! speed, so the robot slows there or swings wide.

use super::CostContext;
use crate::local::risk_mpc::lanes::{Lanes, Pair, load};
use crate::local::risk_mpc::rollout::Batch;
use crate::risk::doors::NEWCOMER_SPEED;
use crate::risk::horizon::step_length;
use fearless_simd::prelude::*;

/// Seconds until the robot notices someone who steps out of a door.
pub const DETECTION_TIME: f32 = 0.4;
/// The cost in seconds of a second at top speed right at a door, if someone is sure to step out of it within a second.
pub const WEIGHT: f32 = 110.0;

#[inline(always)]
pub fn cost<S: Simd>(simd: S, context: &CostContext, batch: &Batch) -> Lanes<S> {
    let (zero, rollout) = (Lanes::splat(simd, 0.0), &context.rollout);
    let (top_speed, braking) = (rollout.robot.max_speed as f32, rollout.robot.max_acceleration as f32);
    let mut total = zero;
    for (index, step) in batch.steps.iter().enumerate().filter(|_| !context.doors.is_empty()) {
        let (at, speed) = (Pair::load(simd, step.at), load(simd, step.speed));
        let stopping_time = DETECTION_TIME + speed * (1.0 / braking);
        let per_metre =
            1.0 / (rollout.body.outer_radius + stopping_time * (NEWCOMER_SPEED as f32 + speed * 0.5));
        let mut worst = zero;
        for &(door, chance) in context.doors {
            worst = worst.max((1.0 - (Pair::splat(simd, door) - at).length() * per_metre) * chance);
        }
        total += worst
            * speed
            * speed
            * (step_length(index) / (top_speed * top_speed))
            * load(simd, step.underway);
    }
    total * (WEIGHT * context.caution)
}
