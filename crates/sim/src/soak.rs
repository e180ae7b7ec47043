//! Goal after goal in a building while mishaps come and go, and a watch on what must hold throughout.
#![allow(missing_docs)]

use crate::hardware::mishaps::{Mishap, Mishaps};
use crate::parts::{Episode, FloorPlan};
use crate::{Driver, Fault, Fleet, Prediction};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::IndexedRandom};
use sidestep_core::{Config, Frame, Grid, Lattice, Occupancy, Point, Pose, Tolerance, position};
use sidestep_planning::Task;
use std::f64::consts::PI;
use std::sync::Arc;

/// A robot that stands for more seconds must say why.
const LONGEST_SILENCE: f64 = 2.0;
/// A slower robot is at rest, in m/s and rad/s.
const REST_SPEED: f64 = 0.02;
const REST_TURN_RATE: f64 = 0.04;
/// A robot has come to rest once it has stood for so many seconds. A success may follow that by as long as odometry
/// may be old, in which time it may already have begun to make room for someone.
const REST_TIME: f64 = 0.1;
const LONGEST_VERDICT_DELAY: f64 = 0.5;
/// The truth may differ from the localiser's pose by this many of its standard deviations, in m and in rad.
const LOCALISER_DEVIATIONS: f64 = 5.0;
/// The most breaches that are kept in words.
const MAX_BREACHES: usize = 100;

/// What has happened so far.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub reached: u32,
    pub failed: u32,
    /// Successes after which the robot did not rest at its goal.
    pub false_successes: u32,
    /// Standstills that had no stated cause in time, or the wrong one.
    pub silent_standstills: u32,
    /// The first of those two kinds and the first contact with something still, each with its time and the mishaps that held.
    pub breaches: Vec<String>,
}

pub struct Soak {
    fleet: Fleet,
    driver: Driver,
    random: Xoshiro256PlusPlus,
    /// Goals are drawn from these.
    places: Vec<Point>,
    goal: Pose,
    tolerance: Tolerance,
    /// When the robot last moved, said why not, or got a goal.
    accounted_for: f64,
    /// When it last moved, and when it last had come to rest.
    moved: f64,
    rested: f64,
    has_touched: bool,
    pub tally: Tally,
}

impl Soak {
    /// Goals lie along the way of the episode, which must be in a building.
    pub fn new(episode: &Episode, config: &Config, seed: u64) -> Self {
        let mut driver = Driver::with_stages(&config.into(), Prediction::On, seed);
        driver.mishaps = Some(Mishaps::random(seed));
        let doubt = LOCALISER_DEVIATIONS * episode.hardware.localiser_error;
        Self {
            fleet: Fleet::of(episode, config, seed),
            driver,
            random: Xoshiro256PlusPlus::seed_from_u64(!seed),
            places: episode.building.iter().flat_map(|building| building.way.clone()).collect(),
            goal: episode.scenario.goal,
            tolerance: Tolerance {
                position: config.goal.position + doubt,
                heading: config.goal.heading + doubt,
            },
            accounted_for: 0.0,
            has_touched: false,
            moved: f64::NEG_INFINITY,
            rested: f64::NEG_INFINITY,
            tally: Tally::default(),
        }
    }

    /// A building that needs no data: two rooms of 8 by 6 m, joined by a door of 1.2 m.
    pub fn ward() -> Arc<FloorPlan> {
        let lattice = Lattice { origin: Pose::identity(), resolution: 0.05, width: 320, height: 120 };
        let mut grid = Grid::filled(lattice, Occupancy::Free);
        for (index, cell) in grid.cells_mut().iter_mut().enumerate() {
            let offset = (lattice.centre(lattice.cell(index)) - Point::new(8.0, 3.0)).abs();
            if offset.x > 7.9 || offset.y > 2.9 || offset.x < 0.1 && offset.y > 0.6 {
                *cell = Occupancy::Occupied;
            }
        }
        Arc::new(FloorPlan::new(grid))
    }

    /// The least gap to a wall or a post so far, m.
    pub fn least_still_clearance(&self) -> f64 {
        self.fleet.worlds[0].least_still_clearance()
    }

    /// Up to a time, s.
    pub fn run_until(&mut self, end: f64) {
        while self.fleet.worlds[0].time() < end {
            self.fleet.step();
            match self.fleet.worlds[0].time() {
                time if !self.is_at_rest() => self.moved = time,
                time if time - self.moved >= REST_TIME => self.rested = time,
                _ => {}
            }
            self.driver.step(&mut self.fleet.worlds[0]);
            if self.least_still_clearance() <= 0.0 && !std::mem::replace(&mut self.has_touched, true) {
                self.note("contact with something still".to_owned());
            }
            match self.driver.stack.verdict.take() {
                Some(verdict) => self.end_goal(verdict.is_ok()),
                None => self.watch_standstill(),
            }
        }
    }

    fn end_goal(&mut self, has_succeeded: bool) {
        *if has_succeeded { &mut self.tally.reached } else { &mut self.tally.failed } += 1;
        let (robot, velocity) = self.fleet.worlds[0].truth();
        let has_rested =
            self.is_at_rest() || self.fleet.worlds[0].time() - self.rested <= LONGEST_VERDICT_DELAY;
        if has_succeeded && !(has_rested && self.tolerance.admits(&self.goal, &robot)) {
            self.tally.false_successes += 1;
            let off = (position(&robot) - position(&self.goal)).norm();
            self.note(format!(
                "success {off:.2} m off, at {:.2} m/s and {:.2} rad/s",
                velocity.linear.norm(),
                velocity.angular
            ));
        }
        let place = self.places.choose(&mut self.random).copied().unwrap_or_default();
        self.goal = Pose::new(place.coords, self.random.random_range(-PI..PI));
        self.driver.stack.start(Task::Through { frame: Frame::Map, poses: vec![self.goal] });
        self.accounted_for = self.fleet.worlds[0].time();
    }

    fn watch_standstill(&mut self) {
        let time = self.fleet.worlds[0].time();
        if time < 0.0 || !self.is_at_rest() {
            self.accounted_for = time;
            return;
        }
        let told = self.driver.stack.diagnostics().join(". ");
        let mut names = self.mishaps().filter_map(|(mishap, _)| name_of(mishap)).peekable();
        let is_true =
            if names.peek().is_some() { names.any(|name| told.contains(name)) } else { !told.is_empty() };
        drop(names);
        if !is_true && time - self.accounted_for <= LONGEST_SILENCE {
            return;
        }
        self.accounted_for = time;
        if !is_true {
            self.tally.silent_standstills += 1;
            self.note(format!("standing under `{told}`"));
        }
    }

    fn is_at_rest(&self) -> bool {
        let (_, velocity) = self.fleet.worlds[0].truth();
        velocity.linear.norm() < REST_SPEED && velocity.angular.abs() < REST_TURN_RATE
    }

    fn mishaps(&self) -> impl Iterator<Item = (Mishap, f64)> {
        self.driver.mishaps.iter().flat_map(|mishaps| mishaps.holding(self.fleet.worlds[0].time()))
    }

    fn note(&mut self, breach: String) {
        if self.tally.breaches.len() < MAX_BREACHES {
            let mishaps: Vec<_> = self.mishaps().collect();
            self.tally
                .breaches
                .push(format!("at {:.1} s: {breach}, with {mishaps:.1?}", self.fleet.worlds[0].time()));
        }
    }
}

/// A word that the diagnostics must hold while a mishap holds the robot, if it is one that always does.
fn name_of(mishap: Mishap) -> Option<&'static str> {
    match mishap {
        Mishap::Sensor(Fault::ScanOutage) => Some("scans"),
        Mishap::Sensor(Fault::OdometryOutage) => Some("odometry"),
        Mishap::BlindLidar(_) | Mishap::FrozenLidar => Some("blind"),
        _ => None,
    }
}
