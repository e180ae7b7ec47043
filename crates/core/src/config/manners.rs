//! The `comfort.*` and `patience.*` parameters.

use crate::Robot;
use crate::params::Reader;

/// Without `comfort.acceleration`, the robot takes this many seconds from rest to its top speed.
const USUAL_RUN_UP_TIME: f64 = 1.25;
/// A slow robot still accelerates by this much, which startles nobody, m/s².
const MIN_USUAL_ACCELERATION: f64 = 0.5;
/// Ordinary driving uses at most this share of the base's accelerations. The rest is for corrections.
const MAX_COMFORT_SHARE: f64 = 0.75;
/// A turn is as gentle as a start if it accelerates a point this many metres from the axis as much.
const TURN_LEVER: f64 = 0.7;

/// The side that the robot keeps to when it meets someone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Side {
    /// Its own right.
    Right,
    /// Its own left.
    Left,
    /// Whichever is quicker.
    None,
}

impl Side {
    /// 1 for the left, -1 for the right, else 0.
    pub fn sign(self) -> f64 {
        match self {
            Self::Right => -1.0,
            Self::Left => 1.0,
            Self::None => 0.0,
        }
    }
}

/// How the robot drives while no contact threatens.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comfort {
    /// The gap to someone's body that it keeps where there is room, m.
    pub room: f64,
    /// Its top speed within arm's reach of someone, m/s.
    pub passing_speed: f64,
    /// See [`Side`].
    pub side: Side,
    /// m/s²; `None` derives it from the robot's top speed.
    pub acceleration: Option<f64>,
    /// Otherwise it reverses only to back out, and when a straight drive asks for it.
    pub drives_backwards: bool,
    /// Between walls, most people are expected to step round the robot or to stop for it.
    pub people_give_way: bool,
}

impl Comfort {
    /// `robot` with the accelerations of ordinary driving in place of its own.
    pub fn gentle(&self, robot: &Robot) -> Robot {
        let usual = (robot.max_speed / USUAL_RUN_UP_TIME).max(MIN_USUAL_ACCELERATION);
        let wanted = self.acceleration.unwrap_or(usual);
        Robot {
            max_acceleration: wanted.min(MAX_COMFORT_SHARE * robot.max_acceleration),
            max_turn_acceleration: (wanted / TURN_LEVER).min(MAX_COMFORT_SHARE * robot.max_turn_acceleration),
            ..robot.clone()
        }
    }
}

/// Seconds without progress after which the robot stops waiting.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Patience {
    /// Until it takes a long way round whatever blocks its route.
    pub detour: f64,
    /// Until the goal fails, while people are in the way.
    pub people: f64,
    /// Until the goal fails, while no route reaches it.
    pub no_route: f64,
    /// Until the goal fails, while there is a route.
    pub stuck: f64,
    /// Until a goal in the map frame fails, while there is no localiser.
    pub lost: f64,
}

#[rustfmt::skip]
pub fn read_comfort(reader: &mut Reader) -> Comfort {
    Comfort {
        room: reader.number("comfort.room", 0.8, 0.1..=3.0, "m",
            "The gap to someone's body that the robot keeps where there is room."),
        passing_speed: reader.number("comfort.passing_speed", 0.45, 0.05..=5.0, "m/s",
            "The speed within arm's reach of someone, unless the robot must evade."),
        side: reader.choice("comfort.side", &[("right", Side::Right), ("left", Side::Left), ("none", Side::None)],
            "The side that the robot keeps to when it meets someone."),
        acceleration: Some(reader.number("comfort.acceleration", 0.0, 0.0..=50.0, "m/s²",
            "For ordinary starts and stops; turns are as gentle. With 0, top speed takes 1.25 s, at 0.5 m/s² or more. \
             At most three quarters of `robot.max_acceleration` are used."))
            .filter(|&acceleration| acceleration > 0.0),
        drives_backwards: reader.flag("comfort.drives_backwards", true,
            "The planners may reverse. Without it the robot still backs out when wedged, and for `backup`."),
        people_give_way: reader.flag("comfort.people_give_way", true,
            "Between walls, `risk_mpc` expects most people to give way. If false, it evades anyone who keeps coming."),
    }
}

#[rustfmt::skip]
pub fn read_patience(reader: &mut Reader) -> Patience {
    const DAY: f64 = 86_400.0;
    Patience {
        detour: reader.number("patience.detour", 8.0, 0.0..=DAY, "s",
            "How long the robot waits before a person or a shut door until it takes a long way round."),
        people: reader.number("patience.people", 60.0, 1.0..=DAY, "s",
            "A goal fails after so long without progress while people are in the way."),
        no_route: reader.number("patience.no_route", 10.0, 1.0..=DAY, "s",
            "The same while no route reaches the goal."),
        stuck: reader.number("patience.stuck", 30.0, 1.0..=DAY, "s",
            "The same while there is a route and nobody is in the way."),
        lost: reader.number("patience.lost", 30.0, 1.0..=DAY, "s",
            "A goal in the map frame fails after so long without a localiser."),
    }
}
