//! The controller that turns a manoeuvre's legs into the velocity that a simulated robot asks for.

use super::guidance::Guidance;
use super::lanes::{LANES, Lanes, Pair, Stored, load, pick};
use super::manoeuvre::Manoeuvre;
use super::response::Response;
use super::rollout::{LaneVelocity, RolloutContext, RolloutState};
use fearless_simd::prelude::*;
use sidestep_core::Drive;

/// The share of its deceleration with which the robot means to brake, which leaves some for corrections.
pub const BRAKING_SHARE: f32 = 0.8;
/// The top speed for each metre that remains to a stop, 1/s.
pub const APPROACH_GAIN: f32 = 4.0;
/// A differential base drives at a share of its leg's speed. The share grows by this much for each unit of the
/// cosine of its heading error.
pub const ALIGNMENT_GAIN: f32 = 2.5;
/// Taken off a differential base's share of its leg's speed. Without cornering the base then stands until its
/// heading error is below 56°, and reaches full speed at 16°.
pub const ALIGNMENT_OFFSET: f32 = 1.4;
/// Added to a differential base's share of its leg's speed at a [`Manoeuvre::cornering`] of 1. That keeps
/// full speed at any heading error.
pub const CORNERING_GAIN: f32 = 5.0;

/// Sixteen manoeuvres, with each of their quantities in an array of lanes.
#[derive(Default)]
pub struct ManoeuvreLanes {
    speeds: [[f32; LANES]; 3],
    directions: [Stored; 3],
    guided: [[f32; LANES]; 3],
    switches: [[f32; LANES]; 2],
    cornering: [f32; LANES],
    pub anticipation: [f32; LANES],
    /// Of each [`Response`]: linear, then angular.
    pub accelerations: Stored,
    pub ramp_times: Stored,
    pub turn_gain: [f32; LANES],
}

impl ManoeuvreLanes {
    pub fn new(manoeuvres: &[Manoeuvre], context: &RolloutContext) -> Self {
        let mut legs = Self::default();
        for (lane, manoeuvre) in manoeuvres.iter().enumerate() {
            for (index, leg) in manoeuvre.legs.iter().enumerate() {
                (legs.speeds[index][lane], legs.guided[index][lane]) =
                    (context.limited(leg), leg.guided.into());
                (legs.directions[index][1][lane], legs.directions[index][0][lane]) = leg.angle.sin_cos();
            }
            [legs.switches[0][lane], legs.switches[1][lane]] = manoeuvre.switches;
            (legs.cornering[lane], legs.anticipation[lane]) = (manoeuvre.cornering, manoeuvre.anticipation);
            let responses = Response::of(manoeuvre.urgency, context.gentle, context.robot);
            for (axis, response) in responses.iter().enumerate() {
                legs.accelerations[axis][lane] = response.acceleration;
                legs.ramp_times[axis][lane] = response.ramp_time;
            }
            legs.turn_gain[lane] = responses[1].turn_gain();
        }
        legs
    }

    /// One quantity of the legs that are in force at `time`.
    #[inline(always)]
    fn at<S: Simd>(&self, time: Lanes<S>, [first, second, third]: [[f32; LANES]; 3]) -> Lanes<S> {
        pick(time.simd_gt(self.switches[1]), third, pick(time.simd_gt(self.switches[0]), second, first))
    }
}

/// A cheap stand-in for a unit vector's angle: it grows with the angle all the way round, and equals it near
/// zero.
#[inline(always)]
fn angle_of<S: Simd>(unit: Pair<S>) -> Lanes<S> {
    pick(unit.x.simd_lt(0.0), 2.0 - unit.y.abs(), unit.y.abs()).copysign(unit.y)
}

impl RolloutContext<'_> {
    /// The velocity that the legs in force at `time` ask of the base.
    #[inline(always)]
    pub fn control<S: Simd>(
        &self,
        state: &RolloutState<S>,
        legs: &ManoeuvreLanes,
        time: Lanes<S>,
        guidance: &Guidance<S>,
    ) -> LaneVelocity<S> {
        let (simd, robot, [a, b, c]) = (time.token(), self.robot, legs.directions);
        let direction = Pair { x: legs.at(time, [a[0], b[0], c[0]]), y: legs.at(time, [a[1], b[1], c[1]]) };
        let (speed, guided) = (legs.at(time, legs.speeds), legs.at(time, legs.guided).simd_gt(0.0));
        // Braking takes half the ramp to begin.
        let lead = state.motion.velocity.length() * 0.5 * load(simd, legs.ramp_times[0]);
        let distance = (guidance.stopping_distance - lead).max(0.0);
        let approach = (distance * (2.0 * BRAKING_SHARE) * load(simd, legs.accelerations[0]))
            .sqrt()
            .min(distance * APPROACH_GAIN);
        let speed = pick(guided, speed.max(-approach).min(approach), speed);
        let travel =
            Pair::pick(guided, guidance.course.rotated(direction), direction).unrotated(state.facing);

        let (cornering, zero) = (load(simd, legs.cornering), time * 0.0);
        let (velocity, error) = match robot.drive {
            Drive::Holonomic => {
                let forward = (travel.x * speed).max(-robot.max_reverse_speed as f32);
                let error = guidance.course.unrotated(state.facing) * self.gear();
                (Pair { x: forward, y: travel.y * speed }, error)
            }
            Drive::Differential => {
                let speed = speed * pick(guided, self.gear(), 1.0);
                let error = travel * pick(speed.simd_lt(0.0), -1.0, 1.0);
                let speed_share =
                    ALIGNMENT_GAIN * error.x - ALIGNMENT_OFFSET + CORNERING_GAIN * cornering * cornering;
                let speed = (speed * speed_share.max(0.0).min(1.0)).max(-robot.max_reverse_speed as f32);
                (Pair { x: speed, y: zero }, error)
            }
            Drive::Ackermann(steering) => {
                let speed = speed * pick(guided, self.gear(), 1.0);
                let error = angle_of(travel * pick(speed.simd_lt(0.0), -1.0, 1.0));
                let path_curvature = pick(guided, guidance.path_curvature, 0.0);
                return self.steer(steering, state, legs, [speed, error, path_curvature, cornering]);
            }
        };
        let angle = angle_of(error).abs();
        let stoppable = (angle * (2.0 * BRAKING_SHARE) * load(simd, legs.accelerations[1])).sqrt();
        let turn_rate = (angle * load(simd, legs.turn_gain)).min(stoppable).copysign(error.y)
            + pick(guided, guidance.path_curvature * state.motion.velocity.x.abs(), 0.0);
        let most = robot.max_turn_rate as f32;
        LaneVelocity { velocity, turn_rate: turn_rate.max(-most).min(most), curvature: zero }
    }
}
