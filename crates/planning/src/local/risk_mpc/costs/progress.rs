//! The time to the goal: that of the rollout, and an estimate of the rest.

use super::CostContext;
use crate::local::risk_mpc::lanes::{Lanes, load};
use crate::local::risk_mpc::rollout::Batch;
use crate::risk::horizon::{STEPS, step_end, step_length};
use fearless_simd::prelude::*;

/// The extra cost of each second, for each second that the robot lags behind driving at top speed, 1/s. It
/// makes early progress beat late progress.
pub const DELAY_WEIGHT: f32 = 0.2;
/// The cost of a comfortable change of speed that is still to come, for each second that it takes: half of it is
/// lost, and the rest is effort.
pub const SPEED_CHANGE_WEIGHT: f32 = 0.85;
/// The cost in seconds of each metre by which the robot would overshoot its stop, braking comfortably.
pub const OVERSHOOT_WEIGHT: f32 = 4.0;
/// A car's extra distance to go for each unit of 1 − cos of its heading error, in turning radii.
pub const TURNING_DETOUR: f32 = 1.6;
/// The cost in seconds of a quarter turn that is still to come, at a comfortable angular acceleration of 1 rad/s².
pub const TURNING_WEIGHT: f32 = 2.0;

/// The cost in seconds for each unit of 1 − cos of a heading error at the rollout's end.
pub fn turning_weight(context: &CostContext) -> f32 {
    let rollout = &context.rollout;
    match rollout.problem.reference_path.filter(|_| rollout.is_car()) {
        Some(path) => TURNING_DETOUR * path.radius / rollout.path_speed(path),
        None => {
            let by_acceleration = TURNING_WEIGHT / (rollout.gentle.max_turn_acceleration as f32).sqrt();
            by_acceleration.max(std::f32::consts::FRAC_PI_2 / rollout.robot.max_turn_rate as f32)
        }
    }
}

#[inline(always)]
pub fn cost<S: Simd>(simd: S, context: &CostContext, batch: &Batch) -> Lanes<S> {
    let mut cost = Lanes::splat(simd, 0.0);
    for (index, step) in batch.steps.iter().enumerate() {
        let lag = load(simd, step.seconds_to_go) - load(simd, batch.first_seconds_to_go) + step_end(index);
        cost += (1.0 + DELAY_WEIGHT * lag.max(0.0)) * step_length(index) * load(simd, step.underway);
    }
    let (rollout, end) = (&context.rollout, &batch.end);
    let (top_speed, acceleration) = (rollout.cruising_speed(), rollout.gentle.max_acceleration as f32);
    let cruise = (load(simd, end.stopping_distance) * (2.0 * acceleration)).sqrt().min(top_speed);
    let shortfall = (cruise - load(simd, end.speed)).max(0.0);
    let speed_changes =
        (shortfall * shortfall * (1.0 / top_speed) + cruise) * (SPEED_CHANGE_WEIGHT / acceleration);
    // A robot that is too fast to stop in time overshoots, and must come back.
    let speed = load(simd, end.speed).max(0.0);
    let overshoot = (speed * speed * (0.5 / acceleration) - load(simd, end.stopping_distance)).max(0.0);
    let speed_changes = speed_changes + overshoot * OVERSHOOT_WEIGHT;
    let turn = (1.0 - load(simd, end.alignment)) * turning_weight(context);
    cost + (speed_changes + turn + load(simd, batch.steps[STEPS - 1].seconds_to_go))
        * load(simd, end.underway)
}
