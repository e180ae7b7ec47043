//! What a rail says to rollouts.

use super::lanes::{LANES, Lanes, Pair, Stored, pick};
use super::rollout::{Course, Guidance, HOMING, LOOK_AHEAD, RESERVE, STEPS, State, TURN_GAIN, step_end};
use crate::model::reference_path::{CUSP_REACH, KNOT_SPACING, Rail};
use fearless_simd::{prelude::*, u32x16};
use sidestep_core::Drive;

/// A heading error is steered away within this many turning radii, or more at speed.
pub const STEERING_REACH: f32 = 0.25;
/// An offset from the rail takes this many times as far, which damps the two nearly critically.
pub const OFFSET_REACH: f32 = 3.0;
/// An offset costs as much as cutting back to the rail within this many metres.
pub const REJOINING: f32 = 4.0;
/// Where the pose at the end of a stretch matters: seconds for each metre of misfit, and the most metres.
pub const PRECISION: (f32, f32) = (15.0, 0.4);
/// A second beside a given path costs this many more for each metre of offset, and for its square.
pub const TETHER: f32 = 1.5;
/// Turning radii of extra way for each unit of 1 - cos of the heading error.
pub const TURNING_WAY: f32 = 1.6;

/// The knots nearest to some distances along the rail.
struct Knots<S: Simd> {
    along: Lanes<S>,
    at: Pair<S>,
    way: Pair<S>,
    bend: Lanes<S>,
}

#[inline(always)]
fn look_up<S: Simd>(rail: &Rail, along: Lanes<S>) -> Knots<S> {
    let place = (along * (1.0 / KNOT_SPACING) + 0.5).floor().max(0.0).min(rail.knots.len() as f32 - 1.0);
    let (simd, indices): (_, u32x16<S>) = (along.token(), place.to_int());
    let (mut at, mut way, mut bend) = (Stored::default(), Stored::default(), [0.0; LANES]);
    for (lane, index) in (*indices.min(rail.knots.len() as u32 - 1)).into_iter().enumerate() {
        let knot = &rail.knots[index as usize];
        ([at[0][lane], at[1][lane]], [way[0][lane], way[1][lane]], bend[lane]) =
            (knot.at, knot.way, knot.bend);
    }
    Knots {
        along: place * KNOT_SPACING,
        at: Pair::load(simd, at),
        way: Pair::load(simd, way),
        bend: bend.simd_into(simd),
    }
}

#[inline(always)]
pub fn steering_reach<S: Simd>(radius: f32, state: &State<S>) -> Lanes<S> {
    (state.motion.velocity.x.abs() * (1.0 / TURN_GAIN)).max(STEERING_REACH * radius)
}

impl Course<'_> {
    pub fn is_car(&self) -> bool {
        matches!(self.robot.drive, Drive::Ackermann(_))
    }

    /// In the rail's gear.
    pub fn rail_speed(&self, rail: &Rail) -> f32 {
        let reverse = self.robot.max_reverse_speed.clamp(0.01, self.robot.max_speed);
        (if rail.gear < 0.0 { reverse } else { self.robot.max_speed }) as f32
    }

    /// Seconds for a metre of misfit at the end of a rollout.
    pub fn precision(&self, rail: &Rail) -> f32 {
        let matters = self.is_car() && (rail.ends_in_cusp || self.aligned.is_finite());
        if matters && rail.length < self.rail_speed(rail) * step_end(STEPS - 1) { PRECISION.0 } else { 0.0 }
    }

    /// A car has arrived only if it can stop within what is left of the tolerance.
    pub fn arrival_speed(&self, rail: &Rail) -> f32 {
        let left = (1.0 - RESERVE) * self.problem.tolerance.position as f32;
        (2.0 * self.robot.max_acceleration as f32 * if rail.ends_in_cusp { CUSP_REACH } else { left }).sqrt()
    }

    /// Replaces what the cost-to-go says. `along` is how far along the rail the robot was a step ago.
    #[inline(always)]
    pub fn rail_guidance<S: Simd>(
        &self,
        rail: &Rail,
        state: &State<S>,
        along: Lanes<S>,
        free: Guidance<S>,
    ) -> Guidance<S> {
        let (radius, speed) = (rail.radius, state.motion.velocity.x.abs());
        let behind = look_up(rail, along);
        let knot = look_up(rail, behind.along + (state.at - behind.at).dot(behind.way));
        let offset = (state.at - knot.at).unrotated(knot.way);
        let (along, one) = (knot.along + offset.x, Lanes::splat(along.token(), 1.0));
        let tangent =
            Pair { x: one, y: knot.bend * offset.x.max(-KNOT_SPACING).min(KNOT_SPACING) }.rotated(knot.way);
        let way = Pair { x: steering_reach(radius, state) * OFFSET_REACH, y: -offset.y }.rotated(tangent);
        let (way, left) = (way * (1.0 / way.length()), rail.length - along);
        let near = left.abs().min(REJOINING);
        let metres = Pair { x: near, y: offset.y }.length() + left.abs() - near;
        let misfit = offset.y.abs() + state.facing.unrotated(tangent).y.abs() * radius;
        let is_ending = left.simd_lt(HOMING + self.problem.tolerance.position as f32);
        let is_there = if rail.ends_in_cusp {
            pick(left.simd_lt(CUSP_REACH), 1.0, 0.0)
        } else {
            pick(is_ending, free.arrived, 0.0)
        };
        let turning =
            (1.0 - state.facing.dot(way) * rail.gear) * (TURNING_WAY * radius / self.rail_speed(rail));
        let railed = Guidance {
            way,
            seconds_to_go: metres * (1.0 / self.rail_speed(rail)),
            room: (left + CUSP_REACH).max(0.0),
            arrived: pick(speed.simd_lt(self.arrival_speed(rail)), is_there, 0.0),
            turn_left: turning,
            misfit: misfit.min(PRECISION.1) * self.precision(rail),
            toll: (offset.y.abs() + offset.y * offset.y) * (TETHER * f32::from(rail.is_given)),
            along,
            bend: look_up(rail, along + speed * (LOOK_AHEAD / 2.0)).bend,
            unseen: free.unseen,
        };
        if self.is_car() {
            return railed;
        }
        // Any other base homes in on the end, and turns there.
        let homes = left.simd_lt(HOMING);
        Guidance {
            way: Pair::pick(homes, free.way, railed.way),
            seconds_to_go: pick(homes, free.seconds_to_go, railed.seconds_to_go),
            turn_left: pick(homes, free.turn_left, railed.turn_left),
            room: pick(homes, free.room, railed.room),
            arrived: is_there,
            ..railed
        }
    }
}
