use crate::stack::{Prediction, Stack};
use crate::{Fleet, Scenario, Scene, World};
use sidestep_core::{Config, Frame, Velocity, position};
use sidestep_planning::Task;
use std::fmt;

/// Odometry comes this often, and the stack is called with it.
const ODOMETRY_RATE: f64 = 50.0;

/// How a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The robot reached its goal.
    Success,
    /// It drove into something.
    Hit,
    /// Someone walked into it.
    WasHit,
    /// The time ran out.
    Timeout,
    /// The navigator gave up, for this reason.
    GaveUp(String),
}

impl Outcome {
    /// Of a run of several robots: the first failure, or success once all have succeeded.
    pub fn of_all(outcomes: impl IntoIterator<Item = Option<Self>>) -> Option<Self> {
        let (mut failure, mut all_ended) = (None, true);
        for outcome in outcomes {
            all_ended &= outcome.is_some();
            failure = failure.or(outcome.filter(|outcome| *outcome != Self::Success));
        }
        failure.or(all_ended.then_some(Self::Success))
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::Success => "success",
            Self::Hit => "hit",
            Self::WasHit => "was_hit",
            Self::Timeout => "timeout",
            Self::GaveUp(cause) => cause,
        })
    }
}

/// The result of a run.
#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    /// How it ended.
    pub outcome: Outcome,
    /// Seconds from the goal being given.
    pub time: f64,
    /// The smallest gap to anything; infinite if nothing came near.
    pub clearance: f64,
    /// Metres driven by the first robot.
    pub distance: f64,
}

/// Plays a scenario against the whole stack in lock step. The same arguments give the same run.
/// `watch` is shown the scene ten times a second, and at the end.
pub fn run(scenario: &Scenario, config: &Config, seed: u64, watch: impl FnMut(&Scene)) -> Report {
    run_with(scenario, config, Prediction::On, seed, watch)
}

/// As [`run`], for benchmarks that show what prediction is worth.
pub fn run_with(
    scenario: &Scenario,
    config: &Config,
    prediction: Prediction,
    seed: u64,
    mut watch: impl FnMut(&Scene),
) -> Report {
    let mut fleet = Fleet::new(scenario, &config.robot, seed);
    fleet.worlds.iter_mut().for_each(|world| world.tow(&config.trailers));
    let mut drivers: Vec<_> =
        fleet.worlds.iter().map(|_| Driver::new(config, scenario, prediction, seed)).collect();
    loop {
        fleet.step();
        let outcome = Outcome::of_all(
            drivers.iter_mut().zip(&mut fleet.worlds).map(|(driver, world)| driver.step(world)),
        );
        let (world, time) = (&fleet.worlds[0], fleet.worlds[0].time());
        let outcome = outcome.or((time >= scenario.time_limit).then_some(Outcome::Timeout));
        if outcome.is_some() || time >= 0.0 && world.is_due(10.0) {
            watch(&drivers[0].stack.annotate(world.scene()));
        }
        if let Some(outcome) = outcome {
            let clearance = fleet.worlds.iter().map(World::least_clearance).fold(f64::INFINITY, f64::min);
            return Report { outcome, time, clearance, distance: drivers[0].distance };
        }
    }
}

/// One robot's stack, wired to its world.
pub struct Driver {
    /// It is given the scenario's task at time zero.
    pub stack: Stack,
    has_task: bool,
    /// It takes a step to reach the base, as it would through ROS.
    command: Option<Velocity>,
    distance: f64,
}

impl Driver {
    /// The seed decides the planner's samples.
    pub fn new(config: &Config, scenario: &Scenario, prediction: Prediction, seed: u64) -> Self {
        Self {
            stack: Stack::new(config, &scenario.lidar, prediction, seed),
            has_task: false,
            command: None,
            distance: 0.0,
        }
    }

    /// Call after each step of the world. Returns how this robot's run has ended, if it has.
    pub fn step(&mut self, world: &mut World) -> Option<Outcome> {
        self.command.take().into_iter().for_each(|command| world.command(command));
        let (time, odometry, scan) = (world.time(), world.odometry(), world.scan());
        let Scenario { goal, task, finish_radius, .. } = world.scenario();
        self.distance += odometry.1.linear.norm() * World::STEP;
        if time >= 0.0 && !std::mem::replace(&mut self.has_task, true) {
            self.stack
                .start(task.clone().unwrap_or(Task::Through { frame: Frame::Odom, poses: vec![*goal] }));
        }
        if scan.is_some() || world.is_due(ODOMETRY_RATE) {
            self.command =
                self.stack.update(time, world.reported_odometry(), scan.as_ref().map(|(scan, _)| scan));
        }
        let to_go = (position(&odometry.0) - position(goal)).norm();
        let verdict = self.stack.verdict.as_ref().map(|verdict| match verdict {
            Ok(()) => Outcome::Success,
            Err(cause) => Outcome::GaveUp(cause.to_string()),
        });
        (world.contact().cloned())
            .or(finish_radius.filter(|&radius| to_go <= radius).map(|_| Outcome::Success))
            .or(verdict)
    }
}
