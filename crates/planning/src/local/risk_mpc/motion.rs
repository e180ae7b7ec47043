//! The velocity and the acceleration from which each cycle's rollouts start.
//!
//! They continue the last plan rather than odometry, whose noise and lag would otherwise shake every command.

use super::rollout::Batch;
use crate::risk::horizon::{step_end, step_length};
use nalgebra::Vector3;
use sidestep_core::{Robot, Velocity};

/// The plan's velocity may differ from the measured one by what the base can make up in this many seconds.
const MAX_LEAD: f64 = 0.12;
/// The steps of a plan that are kept. The next cycle begins within them.
const KEPT_STEPS: usize = 2;

#[derive(Clone, Copy, Debug, Default)]
pub struct Motion {
    pub velocity: Velocity,
    /// Forward and to the left in m/s², and counter-clockwise in rad/s².
    pub acceleration: Vector3<f64>,
}

/// The first moments of the last plan.
#[derive(Clone, Copy, Debug)]
pub struct PlannedMotion {
    time: f64,
    velocity: Vector3<f64>,
    accelerations: [Vector3<f64>; KEPT_STEPS],
}

impl PlannedMotion {
    /// Of the first lane of `batch`, which started from `start` at `time`.
    pub fn new(time: f64, start: Velocity, batch: &Batch) -> Self {
        let acceleration = |step: usize| {
            let step = &batch.steps[step];
            Vector3::new(step.acceleration[0][0], step.acceleration[1][0], step.turn_acceleration[0]).cast()
        };
        Self {
            time,
            velocity: start.linear.push(start.angular),
            accelerations: std::array::from_fn(acceleration),
        }
    }

    /// What the plan has come to by `time`, as far as the `measured` velocity bears it out.
    pub fn continued(&self, time: f64, measured: Velocity, robot: &Robot) -> Option<Motion> {
        let elapsed =
            Some(time - self.time).filter(|it| (0.0..=f64::from(step_end(KEPT_STEPS))).contains(it))?;
        let (first, [early, late]) = (f64::from(step_length(0)), self.accelerations);
        let planned = self.velocity + early * elapsed.min(first) + late * (elapsed - first).clamp(0.0, first);
        let lead = (planned.xy() - measured.linear)
            .cap_magnitude(MAX_LEAD * robot.max_acceleration + robot.min_speed);
        let turn_lead = MAX_LEAD * robot.max_turn_acceleration + robot.min_turn_rate;
        let velocity = Velocity {
            linear: measured.linear + lead,
            angular: planned.z.clamp(measured.angular - turn_lead, measured.angular + turn_lead),
            ..measured
        };
        Some(Motion { velocity, acceleration: early.lerp(&late, (elapsed / first - 1.0).clamp(0.0, 1.0)) })
    }
}
