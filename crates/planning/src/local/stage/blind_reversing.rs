//! How fast and how far the robot may back into what no lidar sees.

use super::speed_limit::DEAD_BAND_FACTOR;
use sidestep_core::{Drive, Pose, Robot, StaticScan, Vector};

/// The top speed backwards while no lidar looks behind the robot, m/s.
const SPEED: f64 = 0.25;
/// The most metres that it backs so in all.
const DISTANCE: f64 = 0.5;
/// A car may back this many turning radii more, which a three-point turn takes.
const TURNING_RADII: f64 = 2.0;
/// Each metre forwards earns this many back. It is so little that retreating again and again ends.
const EARNED_PER_METRE: f64 = 0.1;
/// The same for a car, which needs to back at each tight turn.
const EARNED_BY_A_CAR: f64 = 0.25;
/// A beam looks behind the robot if the cosine of its angle to straight back exceeds this.
const REAR_BEAM_COSINE: f64 = 0.9;
/// Seconds for which such a beam counts.
const MAX_AGE: f64 = 1.0;
/// It counts only if this share of all scans have one. A late scan seems to have one while the robot turns fast.
const MIN_REAR_SHARE: f64 = 0.2;

#[derive(Debug, Default)]
pub struct BlindReversing {
    /// When a lidar last looked behind the robot.
    saw_behind: Option<f64>,
    /// The scans that were looked at, and those of them with a beam behind the robot.
    scans: f64,
    rear_scans: f64,
    last_pose: Option<Pose>,
    /// Metres that have not been earned back.
    used: f64,
}

impl BlindReversing {
    /// `pose` and `scan` are in the odometry frame. Lowers the limit of `robot` where need be. A straight drive that
    /// `is_ordered` keeps its length, but uses up the distance like any other.
    pub fn limit(&mut self, now: f64, pose: Pose, scan: &StaticScan, is_ordered: bool, robot: &mut Robot) {
        let behind = pose * -Vector::x();
        self.scans += 1.0;
        if scan.rays.iter().any(|ray| ray.reach.dot(&behind) > REAR_BEAM_COSINE * ray.reach.norm()) {
            self.rear_scans += 1.0;
            self.saw_behind = (self.rear_scans > MIN_REAR_SHARE * self.scans).then_some(scan.stamp);
        }
        let forward = self.last_pose.replace(pose).map_or(0.0, |last| last.inv_mul(&pose).translation.x);
        if self.saw_behind.is_some_and(|then| (now - then).abs() <= MAX_AGE) {
            self.used = 0.0;
            return;
        }
        let (allowed, earned) = match robot.drive {
            Drive::Ackermann(steering) => {
                (DISTANCE + TURNING_RADII * steering.min_turning_radius, EARNED_BY_A_CAR)
            }
            _ => (DISTANCE, EARNED_PER_METRE),
        };
        self.used = (self.used - forward * if forward > 0.0 { earned } else { 1.0 }).max(0.0);
        if is_ordered {
            self.used = self.used.min(allowed);
        }
        let speed = if self.used < allowed || is_ordered {
            SPEED.max(DEAD_BAND_FACTOR * robot.min_speed)
        } else {
            0.0
        };
        robot.max_reverse_speed = robot.max_reverse_speed.min(speed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use sidestep_core::{Config, Ray, RayEnd};

    #[test]
    fn a_late_scan_in_a_fast_turn_is_no_look_behind() {
        let limit_after = |bearings: [f64; 2]| {
            let rays =
                bearings.map(|it| Ray { reach: sidestep_core::direction(it), end: RayEnd::Still }).into();
            let (scan, mut robot) = (StaticScan { rays, ..StaticScan::default() }, Config::default().robot);
            let mut reversing = BlindReversing::default();
            for heading in [0.0; 30].into_iter().chain([1.3]) {
                robot.max_reverse_speed = 0.5;
                reversing.limit(0.0, Pose::rotation(heading), &scan, false, &mut robot);
            }
            robot.max_reverse_speed
        };
        assert_eq!([limit_after([0.0, -1.57]), limit_after([3.1, -1.57])], [SPEED, 0.5]);
    }
}
