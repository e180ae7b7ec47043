//! How briskly a manoeuvre is driven, from lazier than is comfortable to all that the base can do.

use sidestep_core::Robot;

/// The laziest manoeuvre has this share of the comfortable accelerations.
const LAZY_SHARE: f32 = 0.5;
/// Seconds in which the laziest manoeuvre builds up its acceleration. The briskest does so at once.
const LAZY_RAMP_TIME: f32 = 0.6;
/// Keeps the jerk of the briskest manoeuvre finite, s.
const MIN_RAMP_TIME: f32 = 0.02;
/// The bounds of the turn rate for a radian of heading error, 1/s. A late base would swing above the upper.
const TURN_GAINS: [f32; 2] = [0.5, 3.5];
/// Between those bounds the gain is this times the angular acceleration, s/rad.
const GAIN_PER_ACCELERATION: f32 = 1.4;

/// The limits of speeding up and braking, or of turning.
#[derive(Clone, Copy, Debug)]
pub struct Response {
    /// m/s², or rad/s².
    pub acceleration: f32,
    /// Seconds from no acceleration to that one, which bounds the jerk.
    pub ramp_time: f32,
}

impl Response {
    /// Linear, then angular. Each `urgency` is from 0 to 1.
    pub fn of(urgency: [f32; 2], gentle: &Robot, robot: &Robot) -> [Self; 2] {
        let response = |urgency: f32, comfortable: f64, most: f64| {
            let lazy = LAZY_SHARE * comfortable as f32;
            Self {
                acceleration: lazy + (most as f32 - lazy) * urgency * urgency,
                ramp_time: LAZY_RAMP_TIME * (1.0 - urgency * urgency) + MIN_RAMP_TIME,
            }
        };
        [
            response(urgency[0], gentle.max_acceleration, robot.max_acceleration),
            response(urgency[1], gentle.max_turn_acceleration, robot.max_turn_acceleration),
        ]
    }

    /// The urgencies that give the comfortable accelerations.
    pub fn comfortable(gentle: &Robot, robot: &Robot) -> [f32; 2] {
        let urgency = |comfortable: f64, most: f64| {
            let lazy = LAZY_SHARE * comfortable as f32;
            ((comfortable as f32 - lazy) / (most as f32 - lazy)).sqrt()
        };
        [
            urgency(gentle.max_acceleration, robot.max_acceleration),
            urgency(gentle.max_turn_acceleration, robot.max_turn_acceleration),
        ]
    }

    /// For an angular response: the turn rate for a radian of heading error, 1/s.
    pub fn turn_gain(&self) -> f32 {
        (GAIN_PER_ACCELERATION * self.acceleration).clamp(TURN_GAINS[0], TURN_GAINS[1])
    }
}
