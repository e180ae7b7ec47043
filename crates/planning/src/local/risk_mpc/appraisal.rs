//! What the costs need to know of the robot, and of the people around it in this cycle.

use super::body::Body;
use super::costs::{CostContext, clearance, contact};
use super::motion::Motion;
use super::politeness::Politeness;
use super::rollout::RolloutContext;
use crate::local::problem::Problem;
use crate::risk::surroundings::Heedlessness;
use sidestep_core::{Comfort, Config, Point, Robot};

/// What a cycle takes over from the one before.
#[derive(Clone, Copy, Default)]
pub struct Handover {
    pub start: Motion,
    /// As in [`CostContext`].
    pub last_choice: Option<Point>,
}

#[derive(Debug)]
pub struct Appraisal {
    /// With the speed limits of the moment.
    pub robot: Robot,
    /// Holds the comfortable accelerations.
    pub gentle: Robot,
    pub accepted_risk: f32,
    pub politeness: Politeness,
    comfort: Comfort,
    body: Body,
    heedlessness: Vec<Heedlessness>,
    doors: Vec<([f32; 2], f32)>,
}

impl Appraisal {
    pub fn new(config: &Config) -> Self {
        Self {
            robot: config.robot.clone(),
            gentle: config.comfort.gentle(&config.robot),
            accepted_risk: config.accepted_risk as f32,
            politeness: Politeness::default(),
            comfort: config.comfort,
            body: Body::new(&config.robot.footprint),
            heedlessness: Vec::new(),
            doors: Vec::new(),
        }
    }

    pub fn look_around(&mut self, problem: &Problem) {
        self.politeness.set_enclosure(problem.surroundings.enclosure);
        self.heedlessness.clear();
        self.heedlessness.extend(problem.crowd.people.iter().map(|person| {
            // The crowd holds each track's probability. As a cost, it counts by its weight in planning instead.
            let reweighing = person.track.map(|index| &problem.tracks.tracks[index]).map_or(1.0, |track| {
                problem.probabilities.of(track) / problem.forecaster.probabilities.of(track).max(f64::EPSILON)
            });
            problem.surroundings.heedlessness(person.radius, reweighing as f32)
        }));
        self.doors.clear();
        self.doors.extend(problem.tracks.doors.iter().map(|door| {
            (
                (problem.field_from_odom * door.position).cast::<f32>().into(),
                door.arrival_probability(1.0) as f32,
            )
        }));
    }

    /// Less clearance than `margin` metres is a crash.
    pub fn context<'a>(&'a self, problem: &'a Problem, margin: f64, handover: Handover) -> CostContext<'a> {
        let (robot, gentle, body, start) = (&self.robot, &self.gentle, &self.body, handover.start);
        let far = clearance::enough(problem.top_speed(robot) as f32);
        CostContext {
            rollout: RolloutContext { problem, robot, gentle, body, start, margin: margin as f32, far },
            comfort: self.comfort,
            politeness: self.politeness.factor(),
            accepted_risk: self.accepted_risk,
            caution: contact::caution(self.accepted_risk),
            risk_price: contact::price(self.accepted_risk, problem.surroundings),
            heedlessness: &self.heedlessness,
            doors: &self.doors,
            discounts: std::array::from_fn(contact::discount),
            last_choice: handover.last_choice,
        }
    }
}
