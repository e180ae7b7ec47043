//! The commands that are on their way to the wheels, and how long they take.

use sidestep_core::{Pose, Robot, Velocity};
use std::collections::VecDeque;

/// Seconds from a pose to the arrival at the base of the command that used it.
const OWN_DELAY: f64 = 0.02;
/// Delays beyond the robot's stated latency are tried in so many steps of this many seconds.
const GUESSES: usize = 13;
const GUESS_STEP: f64 = 0.025;
/// Seconds over which errors are forgotten, and the error by which a longer delay must be better.
const MEMORY: f64 = 30.0;
const PREJUDICE: f64 = 0.002;
/// Below this speed, in m/s, odometry does not tell where a car's wheels point, so the commands must.
const TELLING_SPEED: f64 = 0.1;

/// Few users know their base's latency, so the delay that best explains odometry is the one used.
#[derive(Debug)]
pub struct Delay {
    robot: Robot,
    /// With their times, oldest first.
    commands: VecDeque<(f64, Velocity)>,
    last_seen: Option<(f64, Velocity)>,
    /// For each guess, in squared seconds of full acceleration.
    errors: [f64; GUESSES],
}

impl Delay {
    pub fn new(robot: &Robot) -> Self {
        Self { robot: robot.clone(), commands: VecDeque::new(), last_seen: None, errors: [0.0; GUESSES] }
    }

    /// Seconds since the last command; `None` if there is none, or the clock has gone back.
    pub fn since_last_command(&self, now: f64) -> Option<f64> {
        self.commands.back().map(|(time, _)| now - time).filter(|&since| since >= 0.0)
    }

    pub fn sent(&mut self, now: f64, command: Velocity) {
        self.commands.retain(|&(time, _)| (now - 2.0..=now).contains(&time));
        self.commands.push_back((now, command));
    }

    /// Learns from a measured velocity. Returns how long from now a new command will take effect,
    /// and the robot's motion until then and its velocity by then.
    pub fn look_ahead(&mut self, now: f64, mut measured: Velocity) -> (f64, Pose, Velocity) {
        if let Some((then, before)) = self.last_seen.filter(|_| measured.linear.x.abs() < TELLING_SPEED) {
            let steered = self.replay(then, (now - then).clamp(0.0, 0.3), before, self.likeliest()).1;
            measured.curvature = steered.curvature;
        }
        if let Some((then, before)) =
            self.last_seen.replace((now, measured)).filter(|(then, _)| (0.01..0.3).contains(&(now - then)))
        {
            self.errors = std::array::from_fn(|guess| {
                let (_, expected) = self.replay(then, now - then, before, self.delay(guess));
                let linear = (expected.linear - measured.linear).norm() / self.robot.max_acceleration;
                let angular = (expected.angular - measured.angular) / self.robot.max_turn_acceleration;
                self.errors[guess] * (1.0 - (now - then) / MEMORY) + linear * linear + angular * angular
            });
        }
        let delay = self.likeliest();
        let (motion, velocity) = self.replay(now, delay, measured, delay);
        (delay, motion, velocity)
    }

    fn likeliest(&self) -> f64 {
        let misfit = |&guess: &usize| self.errors[guess] + PREJUDICE * guess as f64;
        self.delay((0..GUESSES).min_by(|a, b| misfit(a).total_cmp(&misfit(b))).unwrap_or(0))
    }

    fn delay(&self, guess: usize) -> f64 {
        self.robot.latency + OWN_DELAY + guess as f64 * GUESS_STEP
    }

    fn replay(&self, start: f64, duration: f64, mut velocity: Velocity, delay: f64) -> (Pose, Velocity) {
        let (steps, mut motion) = ((duration / 0.01).round().max(1.0), Pose::identity());
        let dt = duration / steps;
        for step in 0..steps as u32 {
            let sent_by = start + (f64::from(step) + 0.5) * dt - delay;
            let command =
                self.commands.iter().rfind(|(time, _)| *time <= sent_by).map_or(velocity, |sent| sent.1);
            velocity = self.robot.accelerate(velocity, command, dt);
            motion *= velocity.over(dt);
        }
        (motion, velocity)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unstated_latency_is_learned() {
        let robot = sidestep_core::Config::default().robot;
        let command = |time: f64| {
            Velocity::new(0.0, 0.0, if time < 0.0 { 0.0 } else { 0.3 * (time * 10.0).floor().sin() })
        };
        for latency in [0.02, 0.17] {
            let (mut delay, mut velocity, mut learned) = (Delay::new(&robot), Velocity::ZERO, 0.0);
            for step in 0..300 {
                let now = f64::from(step) * 0.01;
                if step % 10 == 0 {
                    learned = delay.look_ahead(now, velocity).0;
                    delay.sent(now, command(now + 0.005));
                }
                velocity = robot.accelerate(velocity, command(now + 0.005 - latency), 0.01);
            }
            assert!((learned - latency).abs() < 1e-9, "{learned}");
        }
    }
}
