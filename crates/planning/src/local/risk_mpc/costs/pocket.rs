//! Ending in a pocket that people are closing. It looks coarsely beyond the rollout.

use super::CostContext;
use crate::local::risk_mpc::lanes::{Lanes, Pair, load};
use crate::local::risk_mpc::rollout::Batch;
use crate::risk::horizon::{STEPS, step_end};
use fearless_simd::prelude::*;

/// The cost in seconds of each walker who will pass right through the robot's place.
pub const WEIGHT: f32 = 0.7;
/// Seconds that it looks beyond the rollout.
pub const HORIZON: f32 = 2.5;
/// A walker counts within this many metres of touching, since by then they will have strayed about so far.
pub const SPREAD: f32 = 0.9;

/// The robot can drive on or wait, and takes the better.
#[inline(always)]
pub fn cost<S: Simd>(simd: S, context: &CostContext, batch: &Batch) -> Lanes<S> {
    let (rollout, zero) = (&context.rollout, Lanes::splat(simd, 0.0));
    let last = Pair::load(simd, batch.steps[STEPS - 1].at);
    let onward = load(simd, batch.end.stopping_distance).min(rollout.cruising_speed() * HORIZON);
    let (drives, mut meetings) = ([Pair::load(simd, batch.end.course) * onward, last * 0.0], [zero; 2]);
    for walker in rollout.problem.company.iter().filter(|it| it.is_walker()) {
        let offset = Pair::splat(simd, walker.place_after(step_end(STEPS - 1))) - last;
        let range = walker.radius + rollout.body.outer_radius + SPREAD;
        let weight = rollout.problem.surroundings.heedlessness(walker.radius, walker.weight).in_motion;
        for (drive, meetings) in drives.iter().zip(&mut meetings) {
            let motion = Pair::splat(simd, walker.velocity) * HORIZON - *drive;
            let miss =
                offset - motion * (offset.dot(motion) / (motion.dot(motion) + 1e-9)).min(0.0).max(-1.0);
            let nearness = (1.0 - miss.dot(miss) * (1.0 / (range * range))).max(0.0);
            *meetings += nearness * nearness * weight;
        }
    }
    meetings[0].min(meetings[1]) * WEIGHT * load(simd, batch.end.underway)
}
