//! Scores a run by the world alone, so that it suits any stack.

use crate::lock_step::{LONGEST_SETTLING, Played};
use crate::{Outcome, Report, World};

/// A robot that has stood for so many seconds has come to rest for good.
const REST_TIME: f64 = 0.5;

/// It ends a run as lock step does, for a scenario with a finish radius.
#[doc(hidden)]
pub struct Judge {
    /// Whether the run goes on after an arrival until the robot is at rest. To drive into something by then is a `hit`.
    awaits_rest: bool,
    arrival: Option<Played>,
    /// When the robot last moved.
    moved: f64,
}

impl Judge {
    pub fn new(awaits_rest: bool) -> Self {
        Self { awaits_rest, arrival: None, moved: 0.0 }
    }

    /// Call after each step. Returns the result once there is one.
    pub fn observe(&mut self, world: &World) -> Option<Played> {
        let time = world.time();
        let played = |outcome| {
            let manners = world.manners();
            let report =
                Report { outcome, time, clearance: world.least_clearance(), distance: manners.distance };
            Played { report, manners, rest: None }
        };
        if !world.is_at_rest() {
            self.moved = time;
        }
        match &self.arrival {
            Some(_) if world.contact() == Some(&Outcome::Hit) => Some(played(Outcome::Hit)),
            Some(arrival) if time - self.moved > REST_TIME => {
                Some(Played { rest: Some(world.offset_from_goal()), ..arrival.clone() })
            }
            Some(arrival) => (time > arrival.report.time + LONGEST_SETTLING).then(|| arrival.clone()),
            None => {
                match world.outcome().or((time >= world.scenario().time_limit).then_some(Outcome::Timeout))? {
                    Outcome::Success if self.awaits_rest => self.arrival.replace(played(Outcome::Success)),
                    outcome => Some(played(outcome)),
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Disc, Scenario, example_config};
    use sidestep_core::{Point, Velocity, pose};

    #[test]
    fn a_robot_must_arrive_and_then_stop_short_of_what_lies_beyond() {
        let outcome = |awaits_rest, brakes_at: f64| {
            let (goal, finish_radius) = (pose(2.0, 0.0, 0.0), Some(0.3));
            let mut scenario = Scenario { goal, finish_radius, time_limit: 9.0, ..Scenario::default() };
            scenario.scenery.posts.push(Disc { centre: Point::new(3.0, 0.0), radius: 0.1 });
            let (mut world, mut judge) =
                (World::new(&scenario, &example_config().robot, 0), Judge::new(awaits_rest));
            loop {
                world.command(Velocity::new(
                    if world.truth().0.translation.x < brakes_at { 0.5 } else { 0.0 },
                    0.0,
                    0.0,
                ));
                world.step();
                if let Some(played) = judge.observe(&world) {
                    return (played.report.outcome, played.rest.is_some());
                }
            }
        };
        assert_eq!(outcome(true, 1.0), (Outcome::Timeout, false));
        assert_eq!(outcome(true, 1.9), (Outcome::Success, true));
        assert_eq!(outcome(true, 9.0), (Outcome::Hit, false));
        assert_eq!(outcome(false, 9.0), (Outcome::Success, false));
    }
}
