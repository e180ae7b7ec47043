//! The wheels and their odometry.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::StandardNormal;
use sidestep_core::{Pose, Robot, Velocity};
use std::collections::VecDeque;

/// A lagging command that has come this near to its target is there, in m/s and rad/s.
const SETTLED: f64 = 1e-3;

/// How a base falls short of its parameters. The sign of each odometry error is drawn by the seed.
#[derive(Clone, Copy, Debug, Default)]
pub struct BaseFlaws {
    /// Seconds until it hears a command, beyond its stated latency.
    pub delay: f64,
    /// The time constant of its speed controller, s.
    pub lag: f64,
    /// The share by which odometry misjudges distance.
    pub distance_error: f64,
    /// The share by which odometry misjudges turning.
    pub turn_error: f64,
    /// Radians by which odometry veers in each metre.
    pub veer: f64,
    /// The standard deviation of a measured velocity, as a share of the velocity.
    pub noise: f64,
}

impl BaseFlaws {
    /// A hobby base with wheel encoders and no gyroscope.
    pub const CHEAP: Self =
        Self { delay: 0.1, lag: 0.08, distance_error: 0.02, turn_error: 0.03, veer: 0.01, noise: 0.02 };
}

/// A base that obeys its limits and its dead band exactly, and keeps its last command for ever.
#[derive(Debug)]
pub struct Base {
    pub robot: Robot,
    pub pose: Pose,
    pub velocity: Velocity,
    pub odometry: Pose,
    pub measured_velocity: Velocity,
    /// With the signs drawn, and the scenario's drift added.
    flaws: BaseFlaws,
    random: Xoshiro256PlusPlus,
    /// With the times at which they are heard.
    commands: VecDeque<(f64, Velocity)>,
    heard: Velocity,
    /// What the speed controller has made of that so far.
    obeying: Velocity,
}

impl Base {
    /// Odometry starts at the true pose. On top of its flaws it overstates distance and turning by the share
    /// `drift`, and veers by as many radians a metre.
    pub fn new(robot: Robot, pose: Pose, flaws: BaseFlaws, drift: f64, seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let [distance_error, turn_error, veer] = [flaws.distance_error, flaws.turn_error, flaws.veer]
            .map(|size| drift + if random.random() { size } else { -size });
        Self {
            robot,
            pose,
            velocity: Velocity::ZERO,
            odometry: pose,
            measured_velocity: Velocity::ZERO,
            flaws: BaseFlaws { distance_error, turn_error, veer, ..flaws },
            random,
            commands: VecDeque::new(),
            heard: Velocity::ZERO,
            obeying: Velocity::ZERO,
        }
    }

    pub fn command(&mut self, now: f64, mut velocity: Velocity) {
        if velocity.linear.norm() < self.robot.min_speed {
            let turns = velocity.angular.abs() >= self.robot.min_turn_rate;
            velocity = Velocity::new(0.0, 0.0, if turns { velocity.angular } else { 0.0 });
        }
        self.commands.push_back((
            now + self.robot.latency + self.flaws.delay,
            if velocity.is_finite() { velocity } else { Velocity::ZERO },
        ));
    }

    pub fn advance(&mut self, now: f64, dt: f64) {
        while let Some(&(_, command)) = self.commands.front().filter(|(due, _)| *due < now + dt / 2.0) {
            self.heard = command;
            self.commands.pop_front();
        }
        self.obeying = self.lagged(dt);
        self.velocity = self.robot.accelerate(self.velocity, self.obeying, dt);
        self.pose *= self.velocity.over(dt);
        self.measured_velocity = self.measure();
        self.odometry *= self.measured_velocity.over(dt);
    }

    fn lagged(&self, dt: f64) -> Velocity {
        let kept = (-dt / self.flaws.lag).exp();
        let linear = (self.obeying.linear - self.heard.linear) * kept;
        let angular = (self.obeying.angular - self.heard.angular) * kept;
        if linear.norm().max(angular.abs()) < SETTLED {
            return self.heard;
        }
        Velocity { linear: self.heard.linear + linear, angular: self.heard.angular + angular, ..self.heard }
    }

    fn measure(&mut self) -> Velocity {
        let (Velocity { linear, angular, .. }, flaws) = (self.velocity, self.flaws);
        let deviation = flaws.noise * linear.amax().max(angular.abs());
        let mut noise = || deviation * self.random.sample::<f64, _>(StandardNormal);
        let scaled = linear * (1.0 + flaws.distance_error);
        Velocity::new(
            scaled.x + noise(),
            // Wheels that cannot roll sideways measure nothing there.
            if linear.y == 0.0 { 0.0 } else { scaled.y + noise() },
            angular * (1.0 + flaws.turn_error) + linear.x * flaws.veer + noise(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cheap_base_obeys_late_and_softly_drifts_and_comes_to_rest() {
        let robot = Robot { max_acceleration: 50.0, ..crate::example_config().robot };
        let mut base = Base::new(robot, Pose::identity(), BaseFlaws::CHEAP, 0.0, 0);
        base.command(0.0, Velocity::new(1.0, 0.0, 0.0));
        base.command(10.0, Velocity::ZERO);
        let speeds: Vec<_> = (0..1100)
            .map(|step| {
                base.advance(f64::from(step) * 0.01, 0.01);
                base.velocity.linear.x
            })
            .collect();
        assert_eq!([speeds[9], speeds[500], speeds[1099]], [0.0, 1.0, 0.0]);
        assert!((speeds[17] - (1.0 - (-1.0_f64).exp())).abs() < 1e-9);
        assert!((base.odometry.rotation.angle().abs() - 0.1).abs() < 0.02);
        assert!(((base.odometry.translation.vector.norm() - 10.0).abs() - 0.2).abs() < 0.03);
    }
}
