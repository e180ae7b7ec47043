//! One step of a simulated robot, within its manoeuvre's acceleration and jerk.

use super::controller::ManoeuvreLanes;
use super::lanes::{Lanes, Pair, load, pick};
use super::rollout::{LaneVelocity, RolloutContext, RolloutState};
use fearless_simd::prelude::*;
use sidestep_core::Drive;

/// The turn rate follows the wanted one this many times as fast as the heading does, which damps the two
/// nearly critically.
pub const TURN_RATE_GAIN_FACTOR: f32 = 3.5;

/// `vector`, shortened to at most `most`.
#[inline(always)]
fn capped<S: Simd>(vector: Pair<S>, most: Lanes<S>) -> Pair<S> {
    vector * (most / vector.length().max(1e-9)).min(1.0)
}

impl RolloutContext<'_> {
    /// Accelerates towards the wanted motion, and moves by the step's mean.
    #[inline(always)]
    pub fn advance<S: Simd>(
        &self,
        state: &RolloutState<S>,
        legs: &ManoeuvreLanes,
        wanted: LaneVelocity<S>,
        dt: f32,
    ) -> RolloutState<S> {
        let LaneVelocity { velocity, turn_rate, mut curvature } = state.motion;
        let acceleration = accelerate(state, legs, wanted.velocity - velocity, dt);
        let turn_acceleration = if let Drive::Ackermann(steering) = self.robot.drive {
            let speed = velocity.x + acceleration.x * dt;
            curvature = self.turn_wheels(steering, legs, [curvature, wanted.curvature, speed], dt);
            (speed * curvature - turn_rate) * (1.0 / dt)
        } else {
            accelerate_turn(state, legs, wanted.turn_rate - turn_rate, dt)
        };
        let half = (turn_rate + turn_acceleration * (dt / 2.0)) * (dt / 2.0);
        // Taylor series of the cosine and the sine, which give the same bits on every processor.
        let squared = half * half;
        let half_turn = Pair {
            x: 1.0 - squared * (1.0 / 2.0 - squared * (1.0 / 24.0 - squared * (1.0 / 720.0))),
            y: half * (1.0 - squared * (1.0 / 6.0 - squared * (1.0 / 120.0))),
        };
        let midway = state.facing.rotated(half_turn);
        RolloutState {
            at: state.at + (velocity + acceleration * (dt / 2.0)).rotated(midway) * dt,
            facing: midway.rotated(half_turn),
            motion: LaneVelocity {
                velocity: velocity + acceleration * dt,
                turn_rate: turn_rate + turn_acceleration * dt,
                curvature,
            },
            acceleration,
            turn_acceleration,
        }
    }
}

/// The acceleration that makes up for a velocity `error`, and eases off so as to end with it.
#[inline(always)]
fn accelerate<S: Simd>(state: &RolloutState<S>, legs: &ManoeuvreLanes, error: Pair<S>, dt: f32) -> Pair<S> {
    let simd = error.x.token();
    let (size, most) = (error.length(), load(simd, legs.accelerations[0]));
    let jerk = most.max(state.acceleration.length()) / load(simd, legs.ramp_times[0]);
    let wanted = capped(error * (1.0 / dt), most.min((jerk * size).sqrt()));
    let ramped = state.acceleration + capped(wanted - state.acceleration, jerk * dt);
    Pair::pick((ramped.dot(error) * dt).simd_ge(size * size), error * (1.0 / dt), ramped)
}

#[inline(always)]
fn accelerate_turn<S: Simd>(
    state: &RolloutState<S>,
    legs: &ManoeuvreLanes,
    error: Lanes<S>,
    dt: f32,
) -> Lanes<S> {
    let (simd, before) = (error.token(), state.turn_acceleration);
    let most = load(simd, legs.accelerations[1]);
    let gain = (load(simd, legs.turn_gain) * TURN_RATE_GAIN_FACTOR).min(1.0 / dt);
    let change = most.max(before.abs()) / load(simd, legs.ramp_times[1]) * dt;
    let ramped = (error * gain).max(-most).min(most).max(before - change).min(before + change);
    pick((ramped * error * dt).simd_ge(error * error), error * (1.0 / dt), ramped)
}
