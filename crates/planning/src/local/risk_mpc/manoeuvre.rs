//! The trajectories that are sampled. A manoeuvre has three legs, each a speed and a direction that a
//! controller follows.

use super::response::Response;
use rand::{RngExt, rngs::Xoshiro256PlusPlus};
use rand_distr::StandardNormal;
use sidestep_core::{Drive, Robot};
use std::f32::consts::PI;
use std::ops::Range;

/// A leg that ends within this many seconds counts as done.
const MIN_LEG_TIME: f32 = 0.03;
/// Seconds in a leg whose length is not drawn at random.
const USUAL_LEG_TIME: f32 = 1.2;
/// The paces at which driving steadily towards the goal is tried in every cycle.
const STEADY_PACES: [Pace; 12] = [
    Pace { speed_share: 1.0, cornering: 0.0, anticipation: 0.8, is_urgent: false },
    Pace { speed_share: 1.0, cornering: 0.3, anticipation: 1.0, is_urgent: false },
    Pace { speed_share: 1.0, cornering: 0.3, anticipation: 0.5, is_urgent: false },
    Pace { speed_share: 1.0, cornering: 0.2, anticipation: 0.0, is_urgent: true },
    Pace { speed_share: 0.7, cornering: 0.1, anticipation: 0.5, is_urgent: false },
    Pace { speed_share: 0.45, cornering: 0.0, anticipation: 0.7, is_urgent: false },
    Pace { speed_share: 0.45, cornering: 0.0, anticipation: 0.2, is_urgent: false },
    Pace { speed_share: 0.45, cornering: 0.0, anticipation: 0.0, is_urgent: true },
    Pace { speed_share: 0.2, cornering: 0.0, anticipation: 0.1, is_urgent: false },
    Pace { speed_share: 0.2, cornering: 0.0, anticipation: 0.0, is_urgent: true },
    Pace { speed_share: 0.0, cornering: 0.0, anticipation: 0.7, is_urgent: false },
    Pace { speed_share: 0.0, cornering: 0.0, anticipation: 0.7, is_urgent: true },
];
/// Seconds of waiting before driving on at full speed, which are tried in every cycle.
const WAIT_TIMES: [f32; 4] = [0.4, 0.8, 1.4, 2.2];
/// How many are always tried: those, and two ways to stop.
pub const STANDARD_MANOEUVRES: usize = STEADY_PACES.len() + WAIT_TIMES.len() + 2;
/// The [`Manoeuvre::cornering`] of the manoeuvres that wait.
const CORNERING_AFTER_WAIT: f32 = 0.2;
/// The probability that a new manoeuvre's second leg heads for the goal at full speed.
const SECOND_LEG_GOAL_BIAS: f64 = 0.3;
/// The probability that a new manoeuvre's third leg heads for the goal at full speed. Otherwise it continues
/// the second.
const THIRD_LEG_GOAL_BIAS: f64 = 0.75;
/// Seconds in a new manoeuvre's first leg.
const FIRST_LEG_TIME: Range<f32> = 0.3..2.0;
/// Seconds in a new manoeuvre's second leg.
const SECOND_LEG_TIME: Range<f32> = 0.4..1.8;
/// The standard deviation of a new leg's direction around the course to the goal, rad.
const GUIDED_ANGLE_SIGMA: f32 = 0.6;
/// The standard deviation of a new leg's direction around the robot's heading, rad.
const FORWARD_ANGLE_SIGMA: f32 = 0.9;
/// The standard deviation of a reversing leg's direction around straight back, rad.
const REVERSE_ANGLE_SIGMA: f32 = 0.8;
/// Each variation scales its standard deviations by a random factor between this and one more than this.
const MIN_VARIATION_SCALE: f32 = 0.05;
/// The standard deviation of a variation of a leg's direction, rad.
const ANGLE_VARIATION: f32 = 0.6;
/// The standard deviation of a variation of a leg's speed, as a share of the top speed.
const SPEED_VARIATION: f32 = 0.5;
/// The standard deviation of a variation of a leg's end, s.
const SWITCH_VARIATION: f32 = 0.5;
/// The standard deviation of a variation of cornering, anticipation or urgency.
const STYLE_VARIATION: f32 = 0.4;
/// The probability that a new manoeuvre is more urgent than is comfortable.
const URGENT_SHARE: f64 = 0.5;
/// The [`Manoeuvre::anticipation`] of the manoeuvres that wait.
const ANTICIPATION_AFTER_WAIT: f32 = 0.6;
/// A variation leaves the first leg at least this many seconds, which is one step.
const MIN_FIRST_LEG_TIME: f32 = 0.1;

/// A way of driving steadily towards the goal.
struct Pace {
    /// The share of the top speed.
    speed_share: f32,
    cornering: f32,
    anticipation: f32,
    /// Whether it uses all of the base's ability.
    is_urgent: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Leg {
    /// m/s; negative drives backwards.
    pub speed: f32,
    /// The direction of travel in radians: from the course to the goal if `guided`, else from the field
    /// frame's x axis.
    pub angle: f32,
    pub guided: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Manoeuvre {
    pub legs: [Leg; 3],
    /// Seconds from now at which the first leg ends, and the second.
    pub switches: [f32; 2],
    /// How much speed is kept while turning: 0 turns on the spot before driving off, 1 keeps it through any
    /// turn.
    pub cornering: f32,
    /// How far ahead guided legs look: 0 follows the cost-to-go's slope, and 1 its mean over the next stretch.
    pub anticipation: f32,
    /// Of changing speed, and of turning: see [`Response`].
    pub urgency: [f32; 2],
}

impl Manoeuvre {
    /// The rest of it after `elapsed` seconds.
    pub fn advanced(mut self, elapsed: f32) -> Self {
        self.switches = self.switches.map(|time| time - elapsed);
        while self.switches[0] < MIN_LEG_TIME {
            self.legs = [self.legs[1], self.legs[2], self.legs[2]];
            self.switches = [self.switches[1], self.switches[1].max(0.0) + USUAL_LEG_TIME];
        }
        self
    }
}

/// Draws manoeuvres with a bias towards the goal and towards full speed, as ProbLP does.
#[derive(Debug)]
pub struct Sampler {
    pub random: Xoshiro256PlusPlus,
    max_speed: f32,
    max_reverse_speed: f32,
    /// The urgencies of ordinary driving.
    comfortable: [f32; 2],
}

impl Sampler {
    pub fn new(robot: &Robot, gentle: &Robot, random: Xoshiro256PlusPlus) -> Self {
        // A holonomic base reverses by its direction of travel.
        let reverse =
            if robot.drive == Drive::Holonomic { 0.0 } else { robot.max_reverse_speed.min(robot.max_speed) };
        Self {
            random,
            max_speed: robot.max_speed as f32,
            max_reverse_speed: reverse as f32,
            comfortable: Response::comfortable(gentle, robot),
        }
    }

    /// The manoeuvres that are always tried: drive on at each pace, stand at a `heading`, and wait before driving
    /// on.
    pub fn standard_manoeuvres(&self, heading: f32) -> impl Iterator<Item = Manoeuvre> + use<> {
        let (full, switches) = (self.towards_goal(1.0), [USUAL_LEG_TIME, 2.0 * USUAL_LEG_TIME]);
        let steady = STEADY_PACES.map(|Pace { speed_share, cornering, anticipation, is_urgent }| Manoeuvre {
            legs: [self.towards_goal(speed_share); 3],
            switches,
            cornering,
            anticipation,
            urgency: if is_urgent { [1.0; 2] } else { self.comfortable },
        });
        let stand = Leg { speed: 0.0, angle: heading, guided: false };
        let wait = |time| Manoeuvre {
            legs: [stand, full, full],
            switches: [time, time + USUAL_LEG_TIME],
            cornering: CORNERING_AFTER_WAIT,
            anticipation: ANTICIPATION_AFTER_WAIT,
            urgency: self.comfortable,
        };
        let stops = [self.comfortable, [1.0, self.comfortable[1]]].map(|urgency| Manoeuvre {
            legs: [stand; 3],
            urgency,
            ..wait(USUAL_LEG_TIME)
        });
        steady.into_iter().chain(stops).chain(WAIT_TIMES.map(wait))
    }

    /// Whether it keeps to the comfortable accelerations.
    pub fn is_gentle(&self, manoeuvre: &Manoeuvre) -> bool {
        manoeuvre.urgency == self.comfortable
    }

    /// Draws a new manoeuvre. `heading` is the robot's.
    pub fn fresh(&mut self, heading: f32) -> Manoeuvre {
        let first = self.leg(heading);
        let second = if self.random.random_bool(SECOND_LEG_GOAL_BIAS) {
            self.towards_goal(1.0)
        } else {
            self.leg(heading)
        };
        let third =
            if self.random.random_bool(THIRD_LEG_GOAL_BIAS) { self.towards_goal(1.0) } else { second };
        let switch = self.random.random_range(FIRST_LEG_TIME);
        let switches = [switch, switch + self.random.random_range(SECOND_LEG_TIME)];
        let urgency = match self.random.random_bool(URGENT_SHARE) {
            true => self
                .comfortable
                .map(|least| (least + 2.0 * (1.0 - least) * self.random.random::<f32>()).min(1.0)),
            false => self.comfortable.map(|most| most * self.random.random_range(0.5..1.1)),
        };
        let (cornering, anticipation) = (self.random.random(), self.random.random());
        Manoeuvre { legs: [first, second, third], switches, cornering, anticipation, urgency }
    }

    /// Perturbs a manoeuvre. Of 20 legs, one is drawn anew, one heads for the goal, ten get noise and eight
    /// stay.
    pub fn variation(&mut self, mut manoeuvre: Manoeuvre, heading: f32) -> Manoeuvre {
        let scale = self.random.random::<f32>().powi(2) + MIN_VARIATION_SCALE;
        for leg in &mut manoeuvre.legs {
            match self.random.random_range(0..20) {
                0 => *leg = self.leg(heading),
                1 => *leg = self.towards_goal(1.0),
                2..12 => {
                    leg.angle += ANGLE_VARIATION * scale * self.normal();
                    leg.speed += SPEED_VARIATION * scale * self.max_speed * self.normal();
                    leg.speed = leg.speed.clamp(-self.max_reverse_speed, self.max_speed);
                }
                _ => {}
            }
        }
        let first =
            (manoeuvre.switches[0] + SWITCH_VARIATION * scale * self.normal()).max(MIN_FIRST_LEG_TIME);
        manoeuvre.switches =
            [first, (manoeuvre.switches[1] + SWITCH_VARIATION * scale * self.normal()).max(first)];
        let Manoeuvre { cornering, anticipation, urgency: [linear, angular], .. } = &mut manoeuvre;
        for share in [cornering, anticipation, linear, angular] {
            if self.random.random() {
                *share = (*share + STYLE_VARIATION * scale * self.normal()).clamp(0.0, 1.0);
            }
        }
        manoeuvre
    }

    fn towards_goal(&self, speed_share: f32) -> Leg {
        Leg { speed: speed_share * self.max_speed, angle: 0.0, guided: true }
    }

    /// Draws a leg. Of 20, nine are at full speed, seven slower, two stand and two reverse. Of ten
    /// forward legs, five are near the course to the goal, three near the robot's heading and two in any
    /// direction.
    fn leg(&mut self, heading: f32) -> Leg {
        let speed = match self.random.random_range(0..20) {
            0..9 => self.max_speed,
            9..16 => self.max_speed * self.random.random::<f32>(),
            16..18 => 0.0,
            _ => -self.max_reverse_speed,
        };
        let (angle, guided) = match self.random.random_range(0..10) {
            _ if speed < 0.0 => (heading + PI + REVERSE_ANGLE_SIGMA * self.normal(), false),
            0..5 => (GUIDED_ANGLE_SIGMA * self.normal(), true),
            5..8 => (heading + FORWARD_ANGLE_SIGMA * self.normal(), false),
            _ => (self.random.random_range(-PI..PI), false),
        };
        Leg { speed, angle, guided }
    }

    fn normal(&mut self) -> f32 {
        self.random.sample(StandardNormal)
    }
}
