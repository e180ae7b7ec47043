//! Meeting someone on the wrong side. It begins metres before the meeting, so that the robot shows its side early.

use super::CostContext;
use super::lanes_of_walkers::STRIDE;
use crate::local::risk_mpc::lanes::{Lanes, Pair, load};
use crate::local::risk_mpc::rollout::Batch;
use crate::risk::horizon::{step_end, step_length};
use fearless_simd::prelude::*;

/// The cost in seconds of a second on the worst line.
pub const WEIGHT: f32 = 2.0;
/// On open floor that line lies this many metres to the wrong side of theirs.
pub const WORST_OFFSET: f32 = 0.45;
/// Between walls it lies where the robot would pass them, or the side with a little more room would win, m.
pub const WORST_OFFSET_INDOORS: f32 = 1.0;
/// The cost falls to nothing this many metres to the proper side, and as steeply beyond the worst line. Farther out,
/// crossing over would be the ruder thing.
pub const FREE_OFFSET: f32 = 0.75;
/// It begins this many metres ahead of them, and fades in and out over a metre.
pub const RANGE: f32 = 6.0;

/// How squarely someone who walks along `way` comes towards the robot: 1 head on, and 0 from 60° off.
pub fn oncoming(context: &CostContext, way: [f32; 2]) -> f32 {
    let course = context.rollout.problem.course().cast::<f32>();
    (-2.0 * (way[0] * course.x + way[1] * course.y) - 1.0).max(0.0)
}

/// Metres to the wrong side of someone's line at which the cost is highest.
pub fn worst_offset(context: &CostContext) -> f32 {
    WORST_OFFSET + (WORST_OFFSET_INDOORS - WORST_OFFSET) * context.rollout.problem.surroundings.enclosure
}

#[inline(always)]
pub fn cost<S: Simd>(simd: S, context: &CostContext, batch: &Batch) -> Lanes<S> {
    let (side, mut cost) = (context.comfort.side.sign() as f32, Lanes::splat(simd, 0.0));
    let worst = worst_offset(context);
    for walker in context.rollout.problem.company.iter().filter(|it| it.is_person && side != 0.0) {
        let Some((way, _)) = walker.way() else { continue };
        let weight = walker.weight * oncoming(context, way);
        for (index, step) in batch.steps.iter().enumerate().step_by(STRIDE).filter(|_| weight > 0.0) {
            let offset = Pair::load(simd, step.at) - Pair::splat(simd, walker.place_after(step_end(index)));
            let Pair { x: ahead, y: left } = offset.unrotated(Pair::splat(simd, way));
            let across = (1.0 - (left * side - worst).abs() * (1.0 / (worst + FREE_OFFSET))).max(0.0);
            let along = (ahead + 1.0).min(RANGE - ahead).max(0.0).min(1.0);
            cost += across * along * (step_length(index) * weight) * load(simd, step.underway);
        }
    }
    cost * (WEIGHT * STRIDE as f32)
}
