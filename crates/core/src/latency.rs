//! The commands that are on their way to the wheels, and how long they take.

use crate::{Pose, Robot, Velocity};
use std::collections::VecDeque;

/// Seconds from a pose to the arrival at the base of the command that used it.
const OWN_DELAY: f64 = 0.02;
/// The number of delays that are compared, from the robot's stated latency upwards. They cover late odometry too.
const CANDIDATES: usize = 25;
/// Seconds between successive candidate delays.
const CANDIDATE_SPACING: f64 = 0.025;
/// The time constant with which prediction errors are forgotten, s.
const FORGETTING_TIME: f64 = 30.0;
/// Added to a candidate's error for each shorter candidate, so that a longer delay needs evidence, s².
const LONGER_DELAY_PENALTY: f64 = 0.002;
/// Below this speed, in m/s, odometry does not tell where a car's wheels point, so the commands must.
const MIN_STEERING_SPEED: f64 = 0.1;
/// Seconds for which commands are kept.
const COMMAND_HISTORY: f64 = 2.0;
/// Two measurements fewer than this many seconds apart teach nothing.
const MIN_SAMPLE_GAP: f64 = 0.01;
/// Two measurements more than this many seconds apart teach nothing.
const MAX_SAMPLE_GAP: f64 = 0.3;
/// Seconds in a step of replaying the commands.
const REPLAY_STEP: f64 = 0.01;

/// Few users know their base's latency, so the delay that best explains odometry is the one used. It is
/// never less than the stated one, so a guard that uses it is never bolder than its parameters.
#[derive(Debug)]
pub struct LatencyEstimator {
    robot: Robot,
    /// The recent commands with their times, oldest first.
    commands: VecDeque<(f64, Velocity)>,
    last_seen: Option<(f64, Velocity)>,
    /// Each candidate's sum of squared velocity errors, each divided by the acceleration limit, s².
    errors: [f64; CANDIDATES],
}

impl LatencyEstimator {
    pub fn new(robot: &Robot) -> Self {
        Self { robot: robot.clone(), commands: VecDeque::new(), last_seen: None, errors: [0.0; CANDIDATES] }
    }

    /// Seconds since the last command; `None` if there is none, or the clock has gone back.
    pub fn since_last_command(&self, now: f64) -> Option<f64> {
        self.commands.back().map(|(time, _)| now - time).filter(|&since| since >= 0.0)
    }

    pub fn sent(&mut self, now: f64, command: Velocity) {
        self.commands.retain(|&(time, _)| (now - COMMAND_HISTORY..=now).contains(&time));
        self.commands.push_back((now, command));
    }

    /// Learns from a measured velocity. Returns how long from now a new command will take effect,
    /// and the robot's motion until then and its velocity by then.
    pub fn look_ahead(&mut self, now: f64, mut measured: Velocity) -> (f64, Pose, Velocity) {
        if let Some((then, before)) = self.last_seen.filter(|_| measured.linear.x.abs() < MIN_STEERING_SPEED)
        {
            let steered =
                self.replay(then, (now - then).clamp(0.0, MAX_SAMPLE_GAP), before, self.likeliest()).1;
            measured.curvature = steered.curvature;
        }
        self.learn(now, measured);
        let delay = self.likeliest();
        let (motion, velocity) = self.replay(now, delay, measured, delay);
        (delay, motion, velocity)
    }

    /// Takes the velocity that odometry measured at `now`.
    pub fn learn(&mut self, now: f64, measured: Velocity) {
        if let Some((then, before)) = self
            .last_seen
            .replace((now, measured))
            .filter(|(then, _)| (MIN_SAMPLE_GAP..MAX_SAMPLE_GAP).contains(&(now - then)))
        {
            self.errors = std::array::from_fn(|candidate| {
                let (_, expected) = self.replay(then, now - then, before, self.delay(candidate));
                let linear = (expected.linear - measured.linear).norm() / self.robot.max_acceleration;
                let angular = (expected.angular - measured.angular) / self.robot.max_turn_acceleration;
                self.errors[candidate] * (1.0 - (now - then) / FORGETTING_TIME)
                    + linear * linear
                    + angular * angular
            });
        }
    }

    /// The delay, s.
    pub fn likeliest(&self) -> f64 {
        let score = |&candidate: &usize| self.errors[candidate] + LONGER_DELAY_PENALTY * candidate as f64;
        self.delay((0..CANDIDATES).min_by(|a, b| score(a).total_cmp(&score(b))).unwrap_or(0))
    }

    fn delay(&self, candidate: usize) -> f64 {
        self.robot.latency + OWN_DELAY + candidate as f64 * CANDIDATE_SPACING
    }

    fn replay(&self, start: f64, duration: f64, mut velocity: Velocity, delay: f64) -> (Pose, Velocity) {
        let (steps, mut motion) = ((duration / REPLAY_STEP).round().max(1.0), Pose::identity());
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
        let robot = crate::Config::default().robot;
        let command = |time: f64| {
            Velocity::new(0.0, 0.0, if time < 0.0 { 0.0 } else { 0.3 * (time * 10.0).floor().sin() })
        };
        for latency in [0.02, 0.17] {
            let (mut delay, mut velocity, mut learned) = (LatencyEstimator::new(&robot), Velocity::ZERO, 0.0);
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
