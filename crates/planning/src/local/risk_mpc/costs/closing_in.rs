//! Driving at someone faster than the robot could stop before them.
//!
//! Where contact seems certain, its probability no longer tells manoeuvres apart. This cost then makes the robot
//! stand, so that someone who stops or swerves at the last step is not touched.

use super::CostContext;
use crate::local::risk_mpc::lanes::{Lanes, Pair, load};
use crate::local::risk_mpc::rollout::Batch;
use crate::risk::horizon::{step_end, step_length};
use fearless_simd::prelude::*;

/// The cost in seconds of each metre that the robot closes in too fast, at once. It outweighs all but a real escape.
pub const WEIGHT: f32 = 200.0;
/// The cost fades to nothing over this many seconds.
pub const HORIZON: f32 = 1.7;
/// The robot may close a gap in no less than this many seconds.
pub const HEADWAY: f32 = 0.6;
/// Metres taken off the gap, for the tracker's error.
pub const MARGIN: f32 = 0.1;
/// For this many seconds each person also counts where they were last seen, since they may have stopped.
pub const STOPPING_HORIZON: f32 = 0.65;

/// When the tracks were seen, in seconds from the start of the rollout. A robot that must evade takes it for now.
#[inline(always)]
pub fn seen_time(context: &CostContext) -> f32 {
    let problem = context.rollout.problem;
    (problem.tracks.stamp - problem.time) as f32 * context.politeness
}

#[inline(always)]
pub fn cost<S: Simd>(simd: S, context: &CostContext, batch: &Batch) -> Lanes<S> {
    let (rollout, zero) = (&context.rollout, Lanes::splat(simd, 0.0));
    let far = rollout.body.outer_radius + MARGIN + HEADWAY * rollout.problem.top_speed(rollout.robot) as f32;
    let mut cost = zero;
    for (index, step) in batch.steps.iter().enumerate().take_while(|(index, _)| step_end(*index) < HORIZON) {
        let (at, facing, time) = (Pair::load(simd, step.at), Pair::load(simd, step.facing), step_end(index));
        let (velocity, mut worst) = (Pair::load(simd, step.velocity).rotated(facing), zero);
        for neighbour in rollout.problem.company.iter().filter(|it| it.is_person) {
            let stops = (time < STOPPING_HORIZON).then_some(seen_time(context));
            for walked in [Some(time), stops].into_iter().flatten() {
                let offset = Pair::splat(simd, neighbour.place_after(walked)) - at;
                if offset.dot(offset).simd_lt((far + neighbour.radius).powi(2)).any_true() {
                    let gap = rollout.body.distance(offset, facing) - neighbour.radius;
                    let approach = velocity.dot(offset) / offset.length().max(1e-3);
                    worst =
                        worst.max((approach - (gap - MARGIN).max(0.0) * (1.0 / HEADWAY)) * neighbour.weight);
                }
            }
        }
        cost += worst * (step_length(index) * (1.0 - time / HORIZON)) * load(simd, step.underway);
    }
    cost * WEIGHT
}
