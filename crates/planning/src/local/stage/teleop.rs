//! Driving by hand: the robot keeps to the arc that is asked for, and slows for what lies on it.

use super::direct_motion::MARGIN;
use crate::collision::obstacle_field::ObstacleField;
use sidestep_core::{Pose, Robot, Velocity};

/// A wish that is not repeated within this many seconds lapses, since the joystick's link may have broken.
const TIMEOUT: f64 = 0.5;
/// The arc is looked along for this many seconds beyond the time that gentle braking takes.
const LOOK_AHEAD_TIME: f64 = 0.5;
/// Places on the arc at which the robot must fit.
const STEPS: u8 = 40;
/// Shares of the speed that are tried in turn, for the sake of people.
const SHARES: [f64; 4] = [1.0, 0.7, 0.45, 0.2];
/// Metres by which a gap that is already too small may seem to shrink, which is the sensors' noise.
const SLACK: f64 = 0.005;

/// The newest wish.
#[derive(Debug, Default)]
pub struct Teleop {
    wanted: Option<Velocity>,
    /// When it was first looked at.
    since: Option<f64>,
}

impl Teleop {
    pub fn new(wanted: Velocity) -> Self {
        Self { wanted: Some(wanted).filter(|wanted| wanted.is_finite() && !wanted.is_zero()), since: None }
    }

    pub fn set_time(&mut self, now: f64) {
        if (now - *self.since.get_or_insert(now)).abs() > TIMEOUT {
            self.wanted = None;
        }
    }

    /// `None` means stop.
    pub fn wanted(&self) -> Option<Velocity> {
        self.wanted
    }
}

/// Velocities along the arc of `wanted` that let a robot at `pose` stop gently before still obstacles, fastest first.
/// `gentle` has the comfortable accelerations.
pub fn offers(
    wanted: Velocity,
    gentle: &Robot,
    pose: &Pose,
    obstacles: &ObstacleField,
) -> [Velocity; SHARES.len()] {
    let wanted = gentle.limit(wanted);
    let braking_time = (wanted.linear.norm() / gentle.max_acceleration)
        .max(wanted.angular.abs() / gentle.max_turn_acceleration);
    let gap_at = |pose: &Pose| obstacles.clearance(&gentle.footprint, pose, 2.0 * MARGIN);
    let least_gap = MARGIN.min(gap_at(pose) - SLACK);
    let step = wanted.over((braking_time + LOOK_AHEAD_TIME) / f64::from(STEPS));
    let arc = std::iter::successors(Some(pose * step), |pose| Some(pose * step)).take(STEPS.into());
    let free = arc.take_while(|pose| gap_at(pose) >= least_gap).count() as f64 / f64::from(STEPS);
    SHARES.map(|share| Velocity {
        linear: wanted.linear * share * free,
        angular: wanted.angular * share * free,
        ..wanted
    })
}
