//! The replanning family of Barriga's thesis: planners that keep a polyline free while the world changes.
//!
//! They see the world through one [`Probe`], which counts their work, and grow one kind of tree.

use super::bidirectional::Search;
use super::method::{Method, Random, Trip};
use super::path::Path;
use super::probe::Probe;
use super::{drrt, errt, mp_rrt, multi_stage, rrt_epn};
use rand::SeedableRng;
use sidestep_core::{ExhaustiveReplanner, Point, Replanner, ReplanningConfig};
use std::fmt::Debug;

/// A robot that has not reached its next waypoint in this many seconds gets a new path.
const WAYPOINT_PATIENCE: f64 = 10.0;

/// Seconds between searches for a shorter path, and the share that one must save.
const CHALLENGE_PERIOD: f64 = 0.9;
const SAVING: f64 = 0.05;

/// Keeps a path to one goal.
#[derive(Debug)]
pub struct Replanning {
    method: Box<dyn Method>,
    pub(super) trip: Trip,
    is_connected: bool,
    /// The length of the path when the robot last got on, and the time.
    milestone: (f64, f64),
    /// When a shorter path was last looked for, and about how long the path has been.
    challenged: f64,
    last_length: f64,
}

impl Replanning {
    /// `vicinity` should be a few times the size of the robot.
    pub fn new(
        replanner: Replanner,
        config: ReplanningConfig,
        goal: Point,
        vicinity: f64,
        seed: u64,
    ) -> Self {
        let method: Box<dyn Method> = match replanner.exhaustive() {
            ExhaustiveReplanner::Drrt => Box::<drrt::Drrt>::default(),
            ExhaustiveReplanner::Errt => Box::<errt::Errt>::default(),
            ExhaustiveReplanner::MpRrt => Box::<mp_rrt::MpRrt>::default(),
            ExhaustiveReplanner::MultiStage => Box::<multi_stage::MultiStage>::default(),
            ExhaustiveReplanner::RrtEpn => Box::<rrt_epn::RrtEpn>::default(),
        };
        let (random, path) = (Random::seed_from_u64(seed), Path::default());
        Self {
            method,
            trip: Trip { config, vicinity, random, now: 0.0, robot: goal, goal, path },
            is_connected: false,
            milestone: (f64::INFINITY, 0.0),
            challenged: f64::NEG_INFINITY,
            last_length: f64::INFINITY,
        }
    }

    /// Where it leads.
    pub fn goal(&self) -> Point {
        self.trip.goal
    }

    /// Returns whether the path leads to the goal, free of obstacles.
    pub fn update(&mut self, probe: &mut Probe, now: f64, robot: Point) -> bool {
        (self.trip.now, self.trip.robot) = (now, robot);
        if self.is_stalled(now) {
            self.trip.path = Path::default();
            self.method.restart();
        }
        self.trip.path.refresh(probe);
        self.trip.path.start_at(probe, robot);
        self.is_connected = self.method.update(probe, &mut self.trip);
        self.is_connected
    }

    /// Pulls a free path tighter than skipping its points can, and now and then tries a new search for a shorter
    /// one. Without this a robot takes whichever way round an obstacle was found first. The thesis has no such step.
    pub fn improve(&mut self, probe: &mut Probe) {
        let (least, trip) = (self.trip.vicinity / 4.0, &mut self.trip);
        if !self.is_connected {
            return;
        }
        trip.path.cut_corners(probe, least);
        let bound = trip.path.length() * (1.0 - SAVING);
        let is_due = (trip.now - self.challenged).abs() >= CHALLENGE_PERIOD
            || trip.path.length() > self.last_length + trip.vicinity;
        if is_due && bound > (trip.goal - trip.robot).norm() {
            let (kept, mut search) = (std::mem::take(&mut trip.path), Search::new(trip));
            let is_found = search.run(probe, trip, |_, _, _| None);
            trip.path.shorten(probe);
            (0..3).for_each(|_| trip.path.cut_corners(probe, least));
            if !is_found || trip.path.length() > bound {
                trip.path = kept;
            }
            self.challenged = trip.now;
        }
        // A path that has grown longer is challenged again at once, for as long as it stays so.
        self.last_length = trip.path.length().min(self.last_length + trip.vicinity / 2.0);
    }

    /// ProbLP's rule (section V). Its waypoints are 3 m apart, and here one vicinity.
    fn is_stalled(&mut self, now: f64) -> bool {
        let (length, (mark, since)) = (self.trip.path.length(), self.milestone);
        let is_stalled = self.is_connected && (now - since).abs() > WAYPOINT_PATIENCE;
        if is_stalled || !self.is_connected || (length - mark).abs() > self.trip.vicinity {
            self.milestone = (length, now);
        }
        is_stalled
    }

    /// From the robot on: to the goal, or while there is no such way, as far as `advance` lets it drive.
    pub fn way(&self) -> &[Point] {
        if self.is_connected || self.trip.config.advance { self.trip.path.free_start() } else { &[] }
    }
}
