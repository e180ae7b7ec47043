//! The robot's velocity: odometry's twist, unless that disagrees with odometry's poses.

use nalgebra::Vector3;
use sidestep_core::{Pose, Robot, Velocity};

/// Poses give a velocity only if they are at least this many seconds apart.
const MIN_POSE_GAP: f64 = 0.055;
/// Poses give no velocity if they are more than this many seconds apart.
const MAX_POSE_GAP: f64 = 0.5;
/// Seconds over which the twist is compared with the poses.
const AVERAGING_TIME: f64 = 1.0;
/// The twist is dropped when it differs from the poses by more than this share of the motion.
const DISTRUST_THRESHOLD: f64 = 0.5;
/// The twist is used again when it differs from the poses by less than this share of the motion.
const TRUST_THRESHOLD: f64 = 0.2;
/// Less motion than this share of the top speeds proves nothing.
const MIN_MOTION: f64 = 0.04;
/// A twist of more than this many times the top speeds is absurd, and is ignored.
const ABSURD_FACTOR: f64 = 3.0;

#[derive(Debug, Default)]
pub struct VelocityEstimator {
    /// `None` until odometry is first heard.
    pub twist: Option<Velocity>,
    pub distrusts_twist: bool,
    /// Whether the twist that was last compared with the poses was absurd.
    was_absurd: bool,
    by_poses: Velocity,
    last: Option<(f64, Pose)>,
    /// The running mean of the twist less the poses' velocity, in shares of the top speeds.
    difference: Vector3<f64>,
    /// The running mean of the larger of the two, in shares of the top speeds.
    motion: f64,
}

impl VelocityEstimator {
    pub fn velocity(&self, robot: &Robot) -> Velocity {
        let velocity = self
            .twist
            .filter(|twist| !self.distrusts_twist && !is_absurd(twist, robot))
            .unwrap_or(self.by_poses);
        if velocity.is_finite() { robot.limit(velocity) } else { Velocity::ZERO }
    }

    pub fn observe(&mut self, robot: &Robot, now: f64, pose: Pose) {
        if self.last.is_some_and(|(then, _)| (0.0..MIN_POSE_GAP).contains(&(now - then))) {
            return;
        }
        let Some((then, before)) =
            self.last.replace((now, pose)).filter(|(then, _)| (0.0..MAX_POSE_GAP).contains(&(now - then)))
        else {
            return;
        };
        let (moved, dt) = (before.inv_mul(&pose), now - then);
        let chord = Pose::rotation(-moved.rotation.angle() / 2.0) * moved.translation.vector / dt;
        self.by_poses = Velocity::new(chord.x, chord.y, moved.rotation.angle() / dt);

        let Some(twist) = self.twist else { return };
        let was_absurd = std::mem::replace(&mut self.was_absurd, is_absurd(&twist, robot));
        if self.was_absurd && !was_absurd {
            return;
        }
        let shares = |velocity: Velocity| {
            let shares = (velocity.linear / robot.max_speed).push(velocity.angular / robot.max_turn_rate);
            if velocity.is_finite() { shares.map(|share| share.clamp(-2.0, 2.0)) } else { Vector3::zeros() }
        };
        let (told, seen, weight) = (shares(twist), shares(self.by_poses), dt / AVERAGING_TIME);
        self.difference += (told - seen - self.difference) * weight;
        self.motion += (told.norm().max(seen.norm()) - self.motion) * weight;
        if self.motion > MIN_MOTION {
            self.distrusts_twist = self.difference.norm()
                > self.motion * if self.distrusts_twist { TRUST_THRESHOLD } else { DISTRUST_THRESHOLD };
        }
    }
}

fn is_absurd(twist: &Velocity, robot: &Robot) -> bool {
    let share = (twist.linear.norm() / robot.max_speed).max(twist.angular.abs() / robot.max_turn_rate);
    !twist.is_finite() || share > ABSURD_FACTOR
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_single_absurd_twist_is_ignored() {
        let (robot, truth) = (sidestep_core::Config::default().robot, Velocity::new(0.05, 0.0, 0.1));
        let mut estimator = VelocityEstimator::default();
        for tenth in 0..20 {
            let now = f64::from(tenth) / 10.0;
            estimator.twist = Some(if tenth == 10 { Velocity::new(0.05, 0.0, -313.0) } else { truth });
            estimator.observe(&robot, now, truth.over(now));
            assert!((estimator.velocity(&robot).angular - 0.1).abs() < 1e-9 && !estimator.distrusts_twist);
        }
    }

    #[test]
    fn a_twist_that_is_zero_reversed_or_in_degrees_gives_way_to_the_poses() {
        let (robot, truth) = (sidestep_core::Config::default().robot, Velocity::new(0.2, 0.0, 0.5));
        for (twist, is_wrong) in [
            (truth, false),
            (Velocity::ZERO, true),
            (Velocity::new(-0.2, 0.0, 0.5), true),
            (Velocity::new(0.2, 0.0, 28.6), true),
            (Velocity::new(f64::NAN, 0.0, 0.0), true),
        ] {
            let mut velocity_estimator =
                VelocityEstimator { twist: Some(twist), ..VelocityEstimator::default() };
            (0..50)
                .map(|step| f64::from(step) * 0.02)
                .for_each(|now| velocity_estimator.observe(&robot, now, truth.over(now)));
            let found = velocity_estimator.velocity(&robot);
            assert_eq!(velocity_estimator.distrusts_twist, is_wrong);
            assert!((found.linear - truth.linear).norm() + (found.angular - truth.angular).abs() < 1e-3);
        }
    }
}
