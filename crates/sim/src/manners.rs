//! How a drive looks to the people beside it, from the base's true motion.

use crate::World;
use sidestep_core::Velocity;

/// Accelerations are taken over so many steps of the world, 0.1 s, which is about what an onlooker notices.
const WINDOW_STEPS: u64 = 10;
/// A faster turn counts as a turn to one side, rad/s.
const SWAY_RATE: f64 = 0.15;
/// Hall's intimate distance from someone's body, m.
const INTIMATE_GAP: f64 = 0.45;
/// Within that gap a faster robot is rushing, m/s.
const RUSHING_SPEED: f64 = 0.5;

/// The measures of a drive so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Manners {
    /// Metres driven.
    pub distance: f64,
    /// Metres driven backwards.
    pub reversed: f64,
    /// Seconds spent fast and near someone.
    pub rushing: f64,
    /// Seconds for which pedestrians near the robot were down to half their speed, summed over them.
    pub hindered: f64,
    steps: u64,
    window_start: Velocity,
    /// The sums of the windows' squared accelerations.
    linear_squares: f64,
    angular_squares: f64,
    /// The sign of the last turn.
    side: f64,
    sways: u32,
}

impl Manners {
    /// Adds one step of the world. `gap` is to the nearest person's body, m.
    pub(crate) fn add(&mut self, velocity: Velocity, gap: f64) {
        let speed = velocity.linear.norm();
        self.distance += speed * World::STEP;
        self.reversed += (-velocity.linear.x).max(0.0) * World::STEP;
        if gap < INTIMATE_GAP && speed > RUSHING_SPEED {
            self.rushing += World::STEP;
        }
        if velocity.angular.abs() > SWAY_RATE {
            self.sways += u32::from(self.side * velocity.angular < 0.0);
            self.side = velocity.angular.signum();
        }
        if self.steps.is_multiple_of(WINDOW_STEPS) {
            let before = std::mem::replace(&mut self.window_start, velocity);
            let (before, window) =
                (if self.steps == 0 { velocity } else { before }, WINDOW_STEPS as f64 * World::STEP);
            self.linear_squares += ((velocity.linear - before.linear) / window).norm_squared();
            self.angular_squares += ((velocity.angular - before.angular) / window).powi(2);
        }
        self.steps += 1;
    }

    /// Each measure under the name that results give it.
    pub fn named(&self) -> [(&'static str, f64); 6] {
        let windows = (self.steps.saturating_sub(1) / WINDOW_STEPS).max(1) as f64;
        [
            ("acceleration", (self.linear_squares / windows).sqrt()),
            ("turn_acceleration", (self.angular_squares / windows).sqrt()),
            ("sways_per_m", f64::from(self.sways) / self.distance.max(1.0)),
            ("reversed_m", self.reversed),
            ("rushing_s", self.rushing),
            ("hindered_s", self.hindered),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::{PI, SQRT_2};

    #[test]
    fn a_weaving_drive_has_the_measures_that_calculus_gives() {
        let mut manners = Manners::default();
        for step in 0..=2000 {
            let time = f64::from(step) * World::STEP;
            // From 1 m/s backwards to 1 m/s forwards, turning left and right every 4 s, near someone until 10 s.
            let velocity = Velocity::new(0.1 * time - 1.0, 0.0, (PI / 2.0 * time).sin());
            manners.add(velocity, if time < 10.0 { 0.4 } else { 0.5 });
        }
        let expected = [0.1, PI / 2.0 / SQRT_2, 9.0 / 10.0, 5.0, 5.0, 0.0];
        for ((name, value), expected) in manners.named().into_iter().zip(expected) {
            assert!((value - expected).abs() < 0.011, "{name} is {value}");
        }
    }
}
