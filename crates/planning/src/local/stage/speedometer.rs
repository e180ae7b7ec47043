//! The robot's velocity: odometry's twist, unless its poses tell another story.

use nalgebra::Vector3;
use sidestep_core::{Pose, Robot, Velocity};

/// Seconds over which poses give a velocity, and over which that is compared with the twist.
const SPAN: f64 = 0.055;
const MEMORY: f64 = 1.0;
/// Shares of the motion by which the two must differ to lose trust, and agree to regain it.
const DISTRUST: f64 = 0.5;
const TRUST: f64 = 0.2;
/// Less motion than this share of the top speeds proves nothing.
const TELLING: f64 = 0.04;

#[derive(Debug, Default)]
pub struct Speedometer {
    /// `None` until odometry is first heard.
    pub twist: Option<Velocity>,
    pub distrusts_twist: bool,
    by_poses: Velocity,
    last: Option<(f64, Pose)>,
    /// Running means, in shares of the top speeds.
    difference: Vector3<f64>,
    motion: f64,
}

impl Speedometer {
    pub fn velocity(&self, robot: &Robot) -> Velocity {
        let velocity = self.twist.filter(|_| !self.distrusts_twist).unwrap_or(self.by_poses);
        if velocity.is_finite() { robot.limit(velocity) } else { Velocity::ZERO }
    }

    pub fn observe(&mut self, robot: &Robot, now: f64, pose: Pose) {
        if self.last.is_some_and(|(then, _)| (0.0..SPAN).contains(&(now - then))) {
            return;
        }
        let Some((then, before)) =
            self.last.replace((now, pose)).filter(|(then, _)| (0.0..0.5).contains(&(now - then)))
        else {
            return;
        };
        let (moved, dt) = (before.inv_mul(&pose), now - then);
        let chord = Pose::rotation(-moved.rotation.angle() / 2.0) * moved.translation.vector / dt;
        self.by_poses = Velocity::new(chord.x, chord.y, moved.rotation.angle() / dt);

        let Some(twist) = self.twist else { return };
        let shares = |velocity: Velocity| {
            let shares = (velocity.linear / robot.max_speed).push(velocity.angular / robot.max_turn_rate);
            if velocity.is_finite() { shares.map(|share| share.clamp(-2.0, 2.0)) } else { Vector3::zeros() }
        };
        let (told, seen, weight) = (shares(twist), shares(self.by_poses), dt / MEMORY);
        self.difference += (told - seen - self.difference) * weight;
        self.motion += (told.norm().max(seen.norm()) - self.motion) * weight;
        if self.motion > TELLING {
            self.distrusts_twist =
                self.difference.norm() > self.motion * if self.distrusts_twist { TRUST } else { DISTRUST };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
            let mut speedometer = Speedometer { twist: Some(twist), ..Speedometer::default() };
            (0..50)
                .map(|step| f64::from(step) * 0.02)
                .for_each(|now| speedometer.observe(&robot, now, truth.over(now)));
            let found = speedometer.velocity(&robot);
            assert_eq!(speedometer.distrusts_twist, is_wrong);
            assert!((found.linear - truth.linear).norm() + (found.angular - truth.angular).abs() < 1e-3);
        }
    }
}
