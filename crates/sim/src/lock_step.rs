//! Runs of the whole stack in one thread, faster than real time. The same arguments give the same run.

use crate::audit::{Audit, AuditedPlan};
use crate::episode::Episode;
use crate::manners::Manners;
use crate::options::Recording;
use crate::{Driver, Fleet, Outcome, Prediction, Report, Scenario, Scene, Stack, World};
use sidestep_core::{Config, Pose, StackConfig};
use sidestep_stack::stages::flight::Event;

/// Frames of an animation in a second.
const FRAME_RATE: f64 = 10.0;
/// Seconds after its arrival within which a robot must come to rest, for its place to be measured.
pub(crate) const LONGEST_SETTLING: f64 = 15.0;

/// All that is measured of a run. The manners and the resting place are the first robot's.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Played {
    pub report: Report,
    /// Up to the report's time.
    pub manners: Manners,
    /// Where the robot came to rest after the navigator's verdict, in the goal's own frame.
    pub rest: Option<Pose>,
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
    watch: impl FnMut(&Scene),
) -> Report {
    run_episode(&scenario.into(), config, prediction, seed, watch)
}

/// As [`run_with`], for all that an episode can hold.
pub fn run_episode(
    episode: &Episode,
    config: &Config,
    prediction: Prediction,
    seed: u64,
    mut watch: impl FnMut(&Scene),
) -> Report {
    LockStep::new(episode, &config.into(), prediction, seed).drive(&mut watch, &mut |_, _| {})
}

/// As [`run_episode`], and holds the robot's plans against what people then did.
pub fn audit_plans(episode: &Episode, config: &Config, seed: u64) -> Vec<AuditedPlan> {
    let (mut run, mut audit) =
        (LockStep::new(episode, &config.into(), Prediction::On, seed), Audit::new(config));
    run.drive(&mut |_| {}, &mut |world, stack| {
        audit.add_plan(world, stack);
        audit.check(world);
    });
    while audit.is_waiting() {
        run.step(&mut |world, _| audit.check(world));
    }
    audit.plans
}

/// As [`run`], and on until the robot is at rest. To drive into something on the way to rest is a `hit`.
pub fn play(episode: &Episode, config: &StackConfig, seed: u64, recording: &mut Recording) -> Played {
    play_recorded(episode, config, seed, recording, None)
}

/// As [`play`]. `on_event` gets each input and decision of the first robot's stack, with its time.
pub fn play_recorded(
    episode: &Episode,
    config: &StackConfig,
    seed: u64,
    recording: &mut Recording,
    on_event: Option<OnEvent>,
) -> Played {
    let Recording { animation, trace } = recording;
    let mut show = |scene: &Scene| animation.iter_mut().for_each(|animation| animation.add(scene));
    let mut note =
        |world: &World, _: &Stack| trace.iter_mut().for_each(|trace| trace.add(world.time(), world));

    let mut run = LockStep::new(episode, config, Prediction::On, seed);
    run.on_event = on_event;
    let mut report = run.drive(&mut show, &mut note);
    let manners = run.fleet.worlds[0].manners();
    let has_verdict = matches!(report.outcome, Outcome::Success | Outcome::GaveUp(_));
    let rest = has_verdict.then(|| run.settle(&mut show, &mut note)).flatten();
    if run.fleet.worlds.iter().any(|world| world.contact() == Some(&Outcome::Hit)) {
        report = run.report(Outcome::Hit);
    }
    Played { report, manners, rest }
}

type OnEvent<'a> = &'a mut dyn FnMut(f64, &Event);

struct LockStep<'a> {
    on_event: Option<OnEvent<'a>>,
    fleet: Fleet,
    /// One for each of the fleet's worlds.
    drivers: Vec<Driver>,
}

impl LockStep<'_> {
    fn new(episode: &Episode, config: &StackConfig, prediction: Prediction, seed: u64) -> Self {
        let fleet = Fleet::of(episode, &config.simulator, seed);
        let drivers = fleet.worlds.iter().map(|_| Driver::with_stages(config, prediction, seed)).collect();
        Self { on_event: None, fleet, drivers }
    }

    /// Until the run has an outcome. From time zero on, `show` gets each frame and `note` each step.
    fn drive(&mut self, show: &mut dyn FnMut(&Scene), note: &mut dyn FnMut(&World, &Stack)) -> Report {
        loop {
            let outcome = self.step(note);
            let world = &self.fleet.worlds[0];
            let outcome =
                outcome.or((world.time() >= world.scenario().time_limit).then_some(Outcome::Timeout));
            if outcome.is_some() || world.time() >= 0.0 && world.is_due(FRAME_RATE) {
                show(&self.scene());
            }
            if let Some(outcome) = outcome {
                return self.report(outcome);
            }
        }
    }

    /// Until the first robot has its verdict and is at rest. Returns its offset from the goal then, unless it has
    /// hit something or is still moving.
    fn settle(&mut self, show: &mut dyn FnMut(&Scene), note: &mut dyn FnMut(&World, &Stack)) -> Option<Pose> {
        let until = self.fleet.worlds[0].time() + LONGEST_SETTLING;
        loop {
            self.step(note);
            let world = &self.fleet.worlds[0];
            if world.is_due(FRAME_RATE) {
                show(&self.scene());
            }
            if world.contact() == Some(&Outcome::Hit) || world.time() > until {
                return None;
            }
            if self.drivers[0].stack.verdict.is_some() && world.is_at_rest() {
                return Some(world.offset_from_goal());
            }
        }
    }

    fn step(&mut self, note: &mut dyn FnMut(&World, &Stack)) -> Option<Outcome> {
        self.pass_on_events();
        self.fleet.step();
        let robots = self.drivers.iter_mut().zip(&mut self.fleet.worlds);
        let outcome = Outcome::of_all(robots.map(|(driver, world)| driver.step(world)));
        self.pass_on_events();
        if self.fleet.worlds[0].time() >= 0.0 {
            note(&self.fleet.worlds[0], &self.drivers[0].stack);
        }
        outcome
    }

    /// The first call makes the stack note them.
    fn pass_on_events(&mut self) {
        if let Some(on_event) = &mut self.on_event {
            let time = self.fleet.worlds[0].time();
            self.drivers[0].stack.stages.take_events().iter().for_each(|event| on_event(time, event));
        }
    }

    fn scene(&self) -> Scene<'_> {
        self.drivers[0].stack.annotate(self.fleet.worlds[0].scene())
    }

    fn report(&self, outcome: Outcome) -> Report {
        let world = &self.fleet.worlds[0];
        let clearance = self.fleet.worlds.iter().map(World::least_clearance).fold(f64::INFINITY, f64::min);
        Report { outcome, time: world.time(), clearance, distance: world.manners().distance }
    }
}
