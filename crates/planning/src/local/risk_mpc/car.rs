//! How a car's rollouts turn: only by steering as it drives.

use super::controller::ManoeuvreLanes;
use super::lanes::{Lanes, Pair, load, pick};
use super::path_guidance::steering_distance;
use super::rollout::{LaneVelocity, RolloutContext, RolloutState};
use fearless_simd::prelude::*;
use sidestep_core::Steering;

/// A car keeps at least this share of its speed while its wheels turn, since a Twist cannot steer at rest.
pub const MIN_CREEP_SHARE: f32 = 0.05;
/// The share of its speed that a car gives up for each full lock that its wheels have still to turn.
pub const STEERING_LAG_SLOWDOWN: f32 = 2.0;

impl RolloutContext<'_> {
    /// The velocity that steers away a heading `error`, in radians from the direction in which the car
    /// drives, on top of following `path_curvature`.
    #[inline(always)]
    pub fn steer<S: Simd>(
        &self,
        steering: Steering,
        state: &RolloutState<S>,
        legs: &ManoeuvreLanes,
        [speed, error, path_curvature, cornering]: [Lanes<S>; 4],
    ) -> LaneVelocity<S> {
        let (robot, radius) = (self.robot, steering.min_turning_radius as f32);
        let speed = speed.max(-robot.max_reverse_speed as f32).min(robot.max_speed as f32);
        let curvature = (error / steering_distance(radius, state, legs) + path_curvature)
            * pick(speed.simd_lt(0.0), -1.0, 1.0);
        let curvature = curvature.max(-1.0 / radius).min(1.0 / radius);
        let lag = (curvature - state.motion.curvature).abs() * radius;
        let speed = speed
            * (1.0 - STEERING_LAG_SLOWDOWN * lag * (1.0 - cornering) * (1.0 - cornering))
                .max(MIN_CREEP_SHARE);
        let sharpest = robot.max_turn_rate as f32 / speed.abs().max(1e-9);
        let curvature =
            pick(speed.simd_eq(0.0), state.motion.curvature, curvature.max(-sharpest).min(sharpest));
        LaneVelocity { velocity: Pair { x: speed, y: speed * 0.0 }, turn_rate: speed * curvature, curvature }
    }

    /// The curvature after steering towards `wanted` for `dt`, at a speed.
    #[inline(always)]
    pub fn turn_wheels<S: Simd>(
        &self,
        steering: Steering,
        legs: &ManoeuvreLanes,
        [now, wanted, speed]: [Lanes<S>; 3],
        dt: f32,
    ) -> Lanes<S> {
        let (simd, wheelbase) = (now.token(), steering.wheelbase as f32);
        let by_steering = (1.0 / wheelbase + wheelbase * now * now) * (steering.max_rate as f32 * dt);
        let most = by_steering.min(dt / speed.abs().max(1e-9) * load(simd, legs.accelerations[1]));
        wanted.max(now - most).min(now + most)
    }
}
