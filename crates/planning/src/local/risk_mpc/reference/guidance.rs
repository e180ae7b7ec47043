//! Where one simulated robot should drive next.

use super::rollout::{Driver, State};
use super::{look_up, wide, widen};
use crate::local::risk_mpc::guidance::{HOMING_DISTANCE, LOOK_AHEAD_TIME, NO_STOP};
use crate::local::risk_mpc::path_guidance::{MIN_STEERING_DISTANCE, OFFSET_DISTANCE_FACTOR, REJOIN_DISTANCE};
use crate::model::reference_path::{CUSP_TOLERANCE, ReferencePath, SAMPLE_SPACING};
use sidestep_core::{Point, Pose, Vector, direction, heading, position};

/// One lane of [`crate::local::risk_mpc::guidance::Guidance`].
#[derive(Default)]
pub struct Guidance {
    pub course: Vector,
    pub seconds_to_go: f64,
    pub stopping_distance: f64,
    pub arrived: bool,
    pub unseen: f64,
    pub toll: f64,
    pub pose_error: f64,
    pub path_offset: f64,
    pub along: f64,
    pub path_curvature: f64,
}

impl Driver<'_> {
    pub fn guide(&self, now: &State, along: f64) -> Guidance {
        let (context, goal, facing) = (self.context, self.context.problem.goal, now.pose * Vector::x());
        let ahead = now.pose * Point::from(now.velocity.linear * wide(LOOK_AHEAD_TIME));
        let (slope, centre) = look_up(context.problem.cost_to_go.slopes(), ahead);
        let (descent, to_goal) = (widen(slope.descent).coords, position(&goal) - position(&now.pose));
        let (downhill, radius) =
            (descent.try_normalize(1e-6).unwrap_or_default(), wide(context.arrival_radius()));
        let (course, metres) = if to_goal.norm() < wide(HOMING_DISTANCE) {
            (to_goal, to_goal.norm())
        } else {
            let metres = wide(slope.cost) - descent.dot(&(ahead - centre))
                + downhill.dot(&(ahead - position(&now.pose)));
            (downhill.lerp(&widen(slope.ahead).coords, wide(self.manoeuvre.anticipation)), metres)
        };
        let (is_near, least_cosine) = (to_goal.norm() < radius, wide(context.min_heading_cosine()));
        let (course, stopping_distance) = match (context.stops_at_end(), is_near) {
            (false, _) => (course, wide(NO_STOP)),
            (true, false) => (course, to_goal.norm()),
            (true, true) => (if least_cosine.is_finite() { goal * Vector::x() } else { facing }, 0.0),
        };
        let free = Guidance {
            course: course.try_normalize(1e-6).unwrap_or(facing),
            seconds_to_go: (metres - radius).max(0.0) / context.robot.max_speed,
            stopping_distance,
            arrived: is_near
                && now.velocity.linear.norm() < wide(context.arrival_speed(radius as f32))
                && now.pose.rotation.angle_to(&goal.rotation).cos() > least_cosine,
            unseen: wide(slope.unseen),
            ..Guidance::default()
        };
        match context.problem.reference_path {
            Some(path) => self.guide_by_path(path, now, along, free),
            None => Guidance { toll: wide(slope.toll), ..free },
        }
    }

    pub fn steering_distance(&self, radius: f64, now: &State) -> f64 {
        (now.velocity.linear.x.abs() / wide(self.turning.turn_gain()))
            .max(wide(MIN_STEERING_DISTANCE) * radius)
    }

    fn guide_by_path(&self, path: &ReferencePath, now: &State, along: f64, free: Guidance) -> Guidance {
        let (context, radius, spacing) = (self.context, wide(path.radius), wide(SAMPLE_SPACING));
        let sample = |along: f64| {
            let index = ((along / spacing).round().max(0.0) as usize).min(path.samples.len() - 1);
            let sample = path.samples[index];
            let pose = Pose::new(widen(sample.at).coords, heading(widen(sample.tangent).coords));
            (
                index as f64 * spacing,
                pose,
                pose.inverse_transform_point(&position(&now.pose)),
                wide(sample.curvature),
            )
        };
        let (behind, _, offset, _) = sample(along);
        let (at, pose, offset, curvature) = sample(behind + offset.x);
        let (along, tangent) =
            (at + offset.x, pose.rotation.angle() + (curvature * offset.x.clamp(-spacing, spacing)).atan());
        let (left, speed) = (wide(path.length) - along, now.velocity.linear.x.abs());
        let is_ending = left < wide(HOMING_DISTANCE) + context.problem.tolerance.position;
        let is_there =
            if path.ends_in_cusp { left < wide(CUSP_TOLERANCE) } else { is_ending && free.arrived };
        let (needs_stop, near) =
            (context.is_car() || path.ends_in_cusp, left.abs().min(wide(REJOIN_DISTANCE)));
        let either_way = Guidance {
            arrived: is_there && (!needs_stop || speed < wide(context.path_arrival_speed(path))),
            pose_error: offset.y.abs() + (now.pose.rotation.angle() - tangent).sin().abs() * radius,
            path_offset: offset.y,
            along,
            ..free
        };
        if !needs_stop && left < wide(HOMING_DISTANCE) {
            return either_way;
        }
        let stops = path.ends_in_cusp || context.stops_at_end();
        Guidance {
            course: direction(
                tangent - offset.y.atan2(self.steering_distance(radius, now) * wide(OFFSET_DISTANCE_FACTOR)),
            ),
            seconds_to_go: (near.hypot(offset.y) + left.abs() - near) / wide(context.path_speed(path)),
            stopping_distance: if stops { (left + wide(CUSP_TOLERANCE)).max(0.0) } else { wide(NO_STOP) },
            path_curvature: sample(along + speed * wide(LOOK_AHEAD_TIME) / 2.0).3,
            ..either_way
        }
    }
}
