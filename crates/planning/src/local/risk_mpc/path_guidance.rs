//! Guidance along a reference path, for cars and for given paths.

use super::controller::ManoeuvreLanes;
use super::guidance::{Guidance, HOMING_DISTANCE, LOOK_AHEAD_TIME, NO_STOP};
use super::lanes::{LANES, Lanes, Pair, Stored, load, pick};
use super::rollout::{RolloutContext, RolloutState, TOLERANCE_SHARE};
use crate::model::reference_path::{CUSP_TOLERANCE, ReferencePath, SAMPLE_SPACING};
use fearless_simd::{prelude::*, u32x16};
use sidestep_core::Drive;

/// A heading error is steered away over this many turning radii, or more at speed.
pub const MIN_STEERING_DISTANCE: f32 = 0.25;
/// An offset from the path is steered away over this many times the distance for a heading error, which damps
/// the two nearly critically.
pub const OFFSET_DISTANCE_FACTOR: f32 = 3.0;
/// An offset adds to the distance to go as if the robot rejoined the path this many metres ahead.
pub const REJOIN_DISTANCE: f32 = 4.0;

/// For each lane, the sample nearest to some distance along the reference path.
struct PathSamples<S: Simd> {
    along: Lanes<S>,
    at: Pair<S>,
    tangent: Pair<S>,
    curvature: Lanes<S>,
}

#[inline(always)]
fn look_up<S: Simd>(path: &ReferencePath, along: Lanes<S>) -> PathSamples<S> {
    let place = (along * (1.0 / SAMPLE_SPACING) + 0.5).floor().max(0.0).min(path.samples.len() as f32 - 1.0);
    let (simd, indices): (_, u32x16<S>) = (along.token(), place.to_int());
    let (mut at, mut tangent, mut curvature) = (Stored::default(), Stored::default(), [0.0; LANES]);
    for (lane, index) in (*indices.min(path.samples.len() as u32 - 1)).into_iter().enumerate() {
        let sample = &path.samples[index as usize];
        ([at[0][lane], at[1][lane]], [tangent[0][lane], tangent[1][lane]], curvature[lane]) =
            (sample.at, sample.tangent, sample.curvature);
    }
    PathSamples {
        along: place * SAMPLE_SPACING,
        at: Pair::load(simd, at),
        tangent: Pair::load(simd, tangent),
        curvature: curvature.simd_into(simd),
    }
}

/// Metres over which a heading error is steered away.
#[inline(always)]
pub fn steering_distance<S: Simd>(radius: f32, state: &RolloutState<S>, legs: &ManoeuvreLanes) -> Lanes<S> {
    let simd = state.at.x.token();
    (state.motion.velocity.x.abs() / load(simd, legs.turn_gain)).max(MIN_STEERING_DISTANCE * radius)
}

impl RolloutContext<'_> {
    pub fn is_car(&self) -> bool {
        matches!(self.robot.drive, Drive::Ackermann(_))
    }

    /// The top speed in the path's gear, m/s.
    pub fn path_speed(&self, path: &ReferencePath) -> f32 {
        let reverse = self.robot.max_reverse_speed.clamp(0.01, self.robot.max_speed);
        (if path.gear < 0.0 { reverse } else { self.robot.max_speed }) as f32
    }

    /// The top speed in the gear of guided legs, m/s.
    pub fn cruising_speed(&self) -> f32 {
        self.problem.reference_path.map_or(self.robot.max_speed as f32, |path| self.path_speed(path))
    }

    /// The highest speed at which a car has arrived: it must be able to stop within what is left of the
    /// tolerance.
    pub fn path_arrival_speed(&self, path: &ReferencePath) -> f32 {
        match path.ends_in_cusp {
            true => (2.0 * self.robot.max_acceleration as f32 * CUSP_TOLERANCE).sqrt(),
            false => self.arrival_speed((1.0 - TOLERANCE_SHARE) * self.problem.tolerance.position as f32),
        }
    }

    /// Replaces `free`, the guidance by the cost-to-go. `along` is how many metres along the path the robot
    /// was a step ago.
    #[inline(always)]
    pub fn path_guidance<S: Simd>(
        &self,
        path: &ReferencePath,
        state: &RolloutState<S>,
        legs: &ManoeuvreLanes,
        along: Lanes<S>,
        free: Guidance<S>,
    ) -> Guidance<S> {
        let (radius, speed) = (path.radius, state.motion.velocity.x.abs());
        let behind = look_up(path, along);
        let sample = look_up(path, behind.along + (state.at - behind.at).dot(behind.tangent));
        let offset = (state.at - sample.at).unrotated(sample.tangent);
        let (along, one) = (sample.along + offset.x, Lanes::splat(along.token(), 1.0));
        let tangent =
            Pair { x: one, y: sample.curvature * offset.x.max(-SAMPLE_SPACING).min(SAMPLE_SPACING) }
                .rotated(sample.tangent);
        let course =
            Pair { x: steering_distance(radius, state, legs) * OFFSET_DISTANCE_FACTOR, y: -offset.y }
                .rotated(tangent);
        let (course, left) = (course * (1.0 / course.length()), path.length - along);
        let near = left.abs().min(REJOIN_DISTANCE);
        let metres = Pair { x: near, y: offset.y }.length() + left.abs() - near;
        let end_error = offset.y.abs() + state.facing.unrotated(tangent).y.abs() * radius;
        let is_ending = left.simd_lt(HOMING_DISTANCE + self.problem.tolerance.position as f32);
        let is_there = if path.ends_in_cusp {
            pick(left.simd_lt(CUSP_TOLERANCE), 1.0, 0.0)
        } else {
            pick(is_ending, free.arrived, 0.0)
        };
        let stops = path.ends_in_cusp || self.stops_at_end();
        let on_path = Guidance {
            course,
            seconds_to_go: metres * (1.0 / self.path_speed(path)),
            stopping_distance: if stops { (left + CUSP_TOLERANCE).max(0.0) } else { one * NO_STOP },
            arrived: pick(speed.simd_lt(self.path_arrival_speed(path)), is_there, 0.0),
            pose_error: end_error,
            path_offset: offset.y,
            along,
            path_curvature: look_up(path, along + speed * (LOOK_AHEAD_TIME / 2.0)).curvature,
            unseen: free.unseen,
            toll: one * 0.0,
        };
        if self.is_car() || path.ends_in_cusp {
            return on_path;
        }
        // A base that turns on the spot drives straight at the path's end once it is near, and turns there.
        let homes = left.simd_lt(HOMING_DISTANCE);
        Guidance {
            course: Pair::pick(homes, free.course, on_path.course),
            seconds_to_go: pick(homes, free.seconds_to_go, on_path.seconds_to_go),
            path_curvature: pick(homes, 0.0, on_path.path_curvature),
            stopping_distance: pick(homes, free.stopping_distance, on_path.stopping_distance),
            arrived: is_there,
            ..on_path
        }
    }
}
