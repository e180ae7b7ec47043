//! Coming near people, and being fast while near them.

use super::CostContext;
use crate::local::risk_mpc::lanes::{Lanes, Pair, load};
use crate::local::risk_mpc::rollout::Batch;
use crate::risk::horizon::{step_end, step_length};
use fearless_simd::prelude::*;

/// The cost in seconds of a second with no gap to someone, at rest. It falls with the square, to nothing at
/// `comfort.room`.
pub const RESTING_WEIGHT: f32 = 0.5;
/// Added to that at top speed.
pub const MOVING_WEIGHT: f32 = 3.0;
/// An overlap counts up to this share of `comfort.room`, with the room itself.
pub const MAX_INTRUSION: f32 = 1.5;
/// The cost in seconds of a second in which the robot exceeds the speed allowed near someone by its top speed.
pub const HASTE_WEIGHT: f32 = 12.0;
/// `comfort.passing_speed` is allowed up to this gap, m: Hall's intimate distance and a tracker's error.
pub const ARMS_REACH: f32 = 0.6;
/// Each further metre allows so many m/s more.
pub const SPEED_PER_GAP: f32 = 2.0;
/// Below this gap the allowed speed falls in proportion, m.
pub const CREEPING_GAP: f32 = 0.25;
/// It falls to no less than this share of the passing speed.
pub const MIN_CREEP_SHARE: f32 = 0.4;
/// The robot slows as for a certain person for a track of this probability.
pub const LIKELY: f32 = 0.5;
/// A step t seconds ahead counts 1 / (1 + t times this), since people stray from their line, 1/s.
pub const FADING_RATE: f32 = 0.3;

#[inline(always)]
pub fn cost<S: Simd>(simd: S, context: &CostContext, batch: &Batch) -> Lanes<S> {
    let (rollout, zero) = (&context.rollout, Lanes::splat(simd, 0.0));
    let (room, passing_speed) = (context.comfort.room as f32, context.comfort.passing_speed as f32);
    let top_speed = rollout.robot.max_speed as f32;
    let far = room.max(ARMS_REACH + (top_speed - passing_speed) / SPEED_PER_GAP) + rollout.body.outer_radius;
    let mut cost = zero;
    for (index, step) in batch.steps.iter().enumerate() {
        let (at, facing) = (Pair::load(simd, step.at), Pair::load(simd, step.facing));
        let (speed, time) = (load(simd, step.speed), step_end(index));
        let (mut nearness, mut haste) = (zero, zero);
        for neighbour in rollout.problem.company {
            let offset = Pair::splat(simd, neighbour.place_after(time)) - at;
            if !offset.dot(offset).simd_lt((far + neighbour.radius).powi(2)).any_true() {
                continue;
            }
            let gap = rollout.body.distance(offset, facing) - neighbour.radius;
            let intrusion = (1.0 - gap * (1.0 / room)).max(0.0).min(MAX_INTRUSION);
            nearness += intrusion * intrusion * neighbour.weight;
            let creep = (gap * (1.0 / CREEPING_GAP)).max(MIN_CREEP_SHARE).min(1.0);
            let allowed = creep * passing_speed + (gap - ARMS_REACH).max(0.0) * SPEED_PER_GAP;
            haste = haste.max((speed - allowed) * (neighbour.weight / LIKELY).min(1.0));
        }
        let rate = nearness * (RESTING_WEIGHT + speed * (MOVING_WEIGHT / top_speed))
            + haste * (HASTE_WEIGHT / top_speed);
        cost += rate * (step_length(index) / (1.0 + time * FADING_RATE)) * load(simd, step.underway);
    }
    cost
}
