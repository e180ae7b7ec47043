//! A localiser that errs and jumps as AMCL does.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::StandardNormal;
use sidestep_core::{Pose, pose};

/// AMCL corrects itself only after the robot has driven so many metres or turned so many radians. These are
/// Nav2's `update_min_d` and `update_min_a`.
const UPDATE_DISTANCE: f64 = 0.25;
const UPDATE_ANGLE: f64 = 0.2;
/// The correlation between the errors of one update and the next.
const PERSISTENCE: f64 = 0.7;
/// Radians of heading error for each metre of position error: that of walls seen from 2.5 m.
const HEADING_ERROR_PER_METRE: f64 = 0.4;

#[derive(Debug)]
pub struct Localiser {
    /// Of x and of y, m.
    deviation: f64,
    /// Of x, y and heading, in standard deviations.
    error: [f64; 3],
    random: Xoshiro256PlusPlus,
    /// The odometry of the last update.
    updated_at: Pose,
    pub map_from_odom: Pose,
}

impl Localiser {
    pub fn new(deviation: f64, truth: &Pose, odometry: &Pose, seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let error = [(); 3].map(|()| random.sample(StandardNormal));
        let mut localiser =
            Self { deviation, error, random, updated_at: *odometry, map_from_odom: Pose::identity() };
        localiser.update(truth, odometry);
        localiser
    }

    /// `truth` is the robot's pose on the map.
    pub fn follow(&mut self, truth: &Pose, odometry: &Pose) {
        let moved = self.updated_at.inv_mul(odometry);
        if moved.translation.vector.norm() >= UPDATE_DISTANCE || moved.rotation.angle().abs() >= UPDATE_ANGLE
        {
            self.update(truth, odometry);
        }
    }

    fn update(&mut self, truth: &Pose, odometry: &Pose) {
        let fresh_share = (1.0 - PERSISTENCE * PERSISTENCE).sqrt();
        self.error = self
            .error
            .map(|old| PERSISTENCE * old + fresh_share * self.random.sample::<f64, _>(StandardNormal));
        let [x, y, heading] = self.error.map(|error| error * self.deviation);
        self.map_from_odom = truth * pose(x, y, heading * HEADING_ERROR_PER_METRE) * odometry.inverse();
        self.updated_at = *odometry;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_jumps_only_while_the_robot_moves_and_keeps_its_stated_error_despite_drift() {
        let mut localiser = Localiser::new(0.03, &Pose::identity(), &Pose::identity(), 0);
        let (mut jumps, mut squares) = (0, 0.0);
        for step in 1..=20_000 {
            let driven = f64::from(step.min(10_000)) * 0.1;
            let (truth, odometry, before) =
                (pose(driven, 0.0, 0.0), pose(driven * 1.02, 0.0, 0.0), localiser.map_from_odom);
            localiser.follow(&truth, &odometry);
            jumps += u32::from(localiser.map_from_odom != before);
            squares +=
                if step <= 10_000 { (localiser.map_from_odom * odometry).translation.y.powi(2) } else { 0.0 };
        }
        assert_eq!(jumps, 3333);
        assert!(((squares / 10_000.0).sqrt() - 0.03).abs() < 0.003);
    }
}
