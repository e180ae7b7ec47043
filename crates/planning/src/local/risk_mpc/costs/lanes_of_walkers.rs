//! Being where someone is about to walk. It makes the robot pass behind people, and wait aside from their way.

use super::CostContext;
use crate::local::risk_mpc::lanes::{Lanes, Pair, load};
use crate::local::risk_mpc::rollout::Batch;
use crate::risk::horizon::{STEPS, step_end, step_length};
use fearless_simd::prelude::*;

/// The cost in seconds of a second right in front of someone.
pub const WEIGHT: f32 = 2.5;
/// Their lane reaches as far as they walk in this many seconds.
pub const LENGTH: f32 = 3.0;
/// It begins as far behind them as they walk in this many seconds.
pub const TAIL: f32 = 0.5;
/// It reaches this many metres to each side of where the robot would touch them.
pub const MARGIN: f32 = 0.3;
/// Only one in this many steps is looked at, since the cost is smooth.
pub const STRIDE: usize = 2;
/// Beyond the rollout the robot is taken to drive on along its course for so many more steps. Otherwise it would
/// swerve ahead of someone who crosses, just to put the meeting off until then.
pub const EXTRA_STEPS: u8 = 6;
/// Seconds in each of them.
pub const EXTRA_STEP_TIME: f32 = 0.5;

#[inline(always)]
pub fn cost<S: Simd>(simd: S, context: &CostContext, batch: &Batch) -> Lanes<S> {
    let (rollout, mut cost) = (&context.rollout, Lanes::splat(simd, 0.0));
    let (last, course) = (Pair::load(simd, batch.steps[STEPS - 1].at), Pair::load(simd, batch.end.course));
    for walker in rollout.problem.company.iter().filter(|it| it.is_person) {
        let Some((way, speed)) = walker.way() else { continue };
        let (way, width) = (Pair::splat(simd, way), walker.radius + rollout.body.outer_radius + MARGIN);
        let mut seconds = Lanes::splat(simd, 0.0);
        for (index, step) in batch.steps.iter().enumerate().step_by(STRIDE) {
            let offset = Pair::load(simd, step.at) - Pair::splat(simd, walker.place_after(step_end(index)));
            seconds += share(offset.unrotated(way), speed, width)
                * (STRIDE as f32 * step_length(index))
                * load(simd, step.underway);
        }
        for extra in (1..=EXTRA_STEPS).map(|step| f32::from(step) * EXTRA_STEP_TIME) {
            let place =
                last + course * load(simd, batch.end.stopping_distance).min(rollout.cruising_speed() * extra);
            let offset = place - Pair::splat(simd, walker.place_after(step_end(STEPS - 1) + extra));
            seconds +=
                share(offset.unrotated(way), speed, width) * EXTRA_STEP_TIME * load(simd, batch.end.underway);
        }
        cost += seconds * (WEIGHT * walker.weight);
    }
    cost
}

/// How much a place in a walker's own frame is in their lane, from 0 to 1.
#[inline(always)]
fn share<S: Simd>(place: Pair<S>, speed: f32, width: f32) -> Lanes<S> {
    let (seconds, across) = (place.x * (1.0 / speed), place.y * (1.0 / width));
    (1.0 + seconds * (1.0 / TAIL)).min(1.0 - seconds * (1.0 / LENGTH)).max(0.0)
        * (1.0 - across * across).max(0.0)
}
