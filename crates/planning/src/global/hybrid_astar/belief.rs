//! The robot's pose as a Gaussian, and how it spreads along an arc.

use crate::model::arc::Arc;
use nalgebra::{Matrix2x3, Matrix3, Matrix3x2, Vector2};
use sidestep_core::{Gaussian, Point, Pose};

/// The robot's speed, and the errors with which it drives.
#[derive(Clone, Copy, Debug)]
pub struct MotionNoise {
    /// The speed in either direction, m/s.
    pub speed: f64,
    /// The variances of speed, in (m/s)², and of turn rate, in (rad/s)². The noise is drawn anew for each
    /// step.
    pub variances: [f64; 2],
    /// Seconds in which localisation and steering take an error down to 1/e. If infinite, as in the
    /// paper, the covariance grows without bound.
    pub correction_time: f64,
}

/// An arc, with the terms of the Kalman prediction that do not depend on the pose.
#[derive(Clone, Copy, Debug)]
pub struct MotionPrimitive {
    /// The arc that is driven.
    pub arc: Arc,
    pub(super) motion: Pose,
    pub(super) duration: f64,
    /// B Σ B' in the frame of the step's start.
    noise: Matrix3<f64>,
    /// The share of the covariance that correction leaves.
    kept: f64,
}

impl MotionNoise {
    /// The Jacobian is the paper's Eq. 9. On a straight line it is the limit of that, since Eq. 11
    /// loses the noise of the turn rate.
    pub fn step(&self, arc: Arc) -> MotionPrimitive {
        let (motion, duration, turn) =
            (arc.motion(), arc.length.abs() / self.speed, arc.curvature * arc.length);
        let (cos, sin) = (motion.rotation.re, motion.rotation.im);
        let (by_speed, by_turn) = if turn.abs() < 1e-4 {
            (Vector2::x(), Vector2::y() / 2.0)
        } else {
            let chord = Vector2::new(sin, 1.0 - cos) / turn;
            (chord, (Vector2::new(cos, sin) - chord) / turn)
        };
        let jacobian =
            Matrix3x2::from_columns(&[by_speed.push(0.0), (by_turn * arc.length).push(1.0)]) * duration;
        let noise =
            jacobian * nalgebra::Matrix2::from_diagonal(&self.variances.into()) * jacobian.transpose();
        MotionPrimitive { arc, motion, duration, noise, kept: (-2.0 * duration / self.correction_time).exp() }
    }
}

/// Where the robot may be at a time.
#[derive(Clone, Copy, Debug)]
pub struct Belief {
    /// The mean.
    pub pose: Pose,
    /// The covariance of x, y and heading.
    pub covariance: Matrix3<f64>,
    /// Seconds from the start of the path.
    pub time: f64,
}

impl Belief {
    /// The prediction of an extended Kalman filter (Eq. 12).
    #[inline]
    pub fn after(&self, step: &MotionPrimitive) -> Self {
        let (moved, rotation) =
            (self.pose * step.motion.translation.vector, self.pose.rotation.to_homogeneous());
        let by_pose = Matrix3::new(1.0, 0.0, -moved.y, 0.0, 1.0, moved.x, 0.0, 0.0, 1.0);
        let spread =
            by_pose * self.covariance * by_pose.transpose() + rotation * step.noise * rotation.transpose();
        Self {
            pose: self.pose * step.motion,
            covariance: spread * step.kept,
            time: self.time + step.duration,
        }
    }

    /// Where a point of the robot may be: J Σ J', of which Eqs. 40 and 42 are misprints.
    #[inline]
    pub fn of_point(&self, point: Point) -> Gaussian {
        let lever = self.pose * point.coords;
        let jacobian = Matrix2x3::new(1.0, 0.0, -lever.y, 0.0, 1.0, lever.x);
        Gaussian { mean: self.pose * point, covariance: jacobian * self.covariance * jacobian.transpose() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::Matrix2;
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
    use rand_distr::StandardNormal;
    use sidestep_core::{Velocity, pose};

    const NOISE: MotionNoise =
        MotionNoise { speed: 0.5, variances: [1e-3, 5e-4], correction_time: f64::INFINITY };

    fn drive(noise: &MotionNoise, arcs: &[Arc]) -> Belief {
        let start = Belief { pose: pose(1.0, 2.0, 0.8), covariance: Matrix3::zeros(), time: 0.0 };
        arcs.iter().fold(start, |belief, &arc| belief.after(&noise.step(arc)))
    }

    #[test]
    fn a_corner_of_the_robot_spreads_as_sampled_drives_do() {
        let (mut random, corner) = (Xoshiro256PlusPlus::seed_from_u64(3), Point::new(0.9, -0.5));
        for (curvature, length) in [(0.0, 0.25), (0.0, -1.0), (1.2, 0.5), (-0.4, -0.25)] {
            let stated = drive(&NOISE, &[Arc { curvature, length }; 4]).of_point(corner);
            let mut noisy = |_| {
                let [a, b] =
                    NOISE.variances.map(|variance| variance.sqrt() * random.sample::<f64, _>(StandardNormal));
                let speed = 0.5_f64.copysign(length);
                Velocity::new(speed + a, 0.0, speed * curvature + b).over(length / speed)
            };
            let mut error =
                |_| (0..4).map(&mut noisy).fold(pose(1.0, 2.0, 0.8), |a, b| a * b) * corner - stated.mean;
            let sampled =
                (0..40_000).map(&mut error).map(|error| error * error.transpose()).sum::<Matrix2<f64>>()
                    / 4e4;
            assert!((sampled - stated.covariance).amax() < 0.03 * sampled.amax(), "{sampled} {stated:?}");
        }
    }

    #[test]
    fn correction_bounds_the_spread() {
        let corrected = MotionNoise { correction_time: 2.0, ..NOISE };
        let spread = |noise, steps| {
            drive(noise, &vec![Arc { curvature: 0.0, length: 0.25 }; steps]).covariance.trace()
        };
        assert!(spread(&corrected, 4000) < 1.001 * spread(&corrected, 40));
        assert!(spread(&NOISE, 400) > 100.0 * spread(&NOISE, 40));
    }
}
