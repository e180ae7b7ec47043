//! How a car's rollouts turn: only by steering as it drives.

use super::lanes::{Lanes, Pair, pick};
use super::path_guidance::steering_reach;
use super::rollout::{Course, Motion, State};
use fearless_simd::prelude::*;
use sidestep_core::Steering;

/// The least share of its speed at which a car creeps while its wheels turn: a Twist cannot steer at rest.
pub const CREEP: f32 = 0.05;

impl Course<'_> {
    /// `error` is the way to travel as the car sees it, looking where it drives; `bend` is the way's own.
    #[inline(always)]
    pub fn steer<S: Simd>(
        &self,
        steering: Steering,
        state: &State<S>,
        [speed, error, bend, sweep]: [Lanes<S>; 4],
    ) -> Motion<S> {
        let (robot, radius) = (self.robot, steering.min_turning_radius as f32);
        let speed = speed.max(-robot.max_reverse_speed as f32).min(robot.max_speed as f32);
        let curvature = (error / steering_reach(radius, state) + bend) * pick(speed.simd_lt(0.0), -1.0, 1.0);
        let curvature = curvature.max(-1.0 / radius).min(1.0 / radius);
        let lag = (curvature - state.motion.curvature).abs() * radius;
        let speed = speed * (1.0 - 2.0 * lag * (1.0 - sweep) * (1.0 - sweep)).max(CREEP);
        let sharpest = robot.max_turn_rate as f32 / speed.abs().max(1e-9);
        let curvature =
            pick(speed.simd_eq(0.0), state.motion.curvature, curvature.max(-sharpest).min(sharpest));
        Motion { velocity: Pair { x: speed, y: speed * 0.0 }, turn_rate: speed * curvature, curvature }
    }

    /// The curvature after steering towards `wanted` for `dt`, at a speed.
    #[inline(always)]
    pub fn turn_wheels<S: Simd>(
        &self,
        steering: Steering,
        [now, wanted, speed]: [Lanes<S>; 3],
        dt: f32,
    ) -> Lanes<S> {
        let wheelbase = steering.wheelbase as f32;
        let by_steering = (1.0 / wheelbase + wheelbase * now * now) * (steering.max_rate as f32 * dt);
        let most = by_steering.min(self.robot.max_turn_acceleration as f32 * dt / speed.abs().max(1e-9));
        wanted.max(now - most).min(now + most)
    }
}
