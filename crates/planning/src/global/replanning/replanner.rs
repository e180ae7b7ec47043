//! The replanning family of Barriga's thesis: planners that keep a polyline free while the world changes.
//!
//! They see the world through one [`CollisionChecker`], which counts their work, and grow one kind of tree.

use super::bidirectional::BidirectionalSearch;
use super::checker::CollisionChecker;
use super::method::{Method, Random, ReplanningState};
use super::path::Path;
use super::{drrt, errt, mp_rrt, multi_stage, rrt_epn};
use rand::SeedableRng;
use sidestep_core::{ExhaustiveReplanner, Point, Replanner, ReplanningConfig};
use std::fmt::Debug;

/// A robot that has not reached its next waypoint in this many seconds gets a new path.
const STALL_TIME: f64 = 10.0;
/// Seconds between searches for a shorter path.
const SEARCH_PERIOD: f64 = 0.9;
/// A new path must be shorter than the old one by this share.
const MIN_RELATIVE_SAVING: f64 = 0.05;

/// Keeps a path to one goal.
#[derive(Debug)]
pub struct Replanning {
    method: Box<dyn Method>,
    pub(super) state: ReplanningState,
    is_connected: bool,
    /// The length of the path when the robot last made progress, and the time of that.
    milestone: (f64, f64),
    /// When a shorter path was last looked for.
    last_search_time: f64,
    /// The path's recent length. It follows a longer path only slowly.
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
            state: ReplanningState {
                config,
                vicinity,
                cost_penalty: 0.0,
                random,
                now: 0.0,
                robot: goal,
                goal,
                path,
            },
            is_connected: false,
            milestone: (f64::INFINITY, 0.0),
            last_search_time: f64::NEG_INFINITY,
            last_length: f64::INFINITY,
        }
    }

    /// The goal that it plans for.
    pub fn goal(&self) -> Point {
        self.state.goal
    }

    /// Returns whether the path leads to the goal, free of obstacles.
    pub fn update(&mut self, checker: &mut CollisionChecker, now: f64, robot: Point) -> bool {
        (self.state.now, self.state.robot) = (now, robot);
        if self.is_stalled(now) {
            self.state.path = Path::default();
            self.method.restart();
        }
        self.state.path.refresh(checker);
        self.state.path.start_at(checker, robot);
        self.is_connected = self.method.update(checker, &mut self.state);
        self.is_connected
    }

    /// Pulls a free path tighter than skipping its points can, and now and then tries a new search for a shorter
    /// one. Without this a robot takes whichever way round an obstacle was found first. The thesis has no such step.
    pub fn improve(&mut self, checker: &mut CollisionChecker) {
        let (min_cut, state) = (self.state.vicinity / 4.0, &mut self.state);
        if !self.is_connected {
            return;
        }
        state.path.cut_corners(checker, min_cut);
        let bound = state.path.length() * (1.0 - MIN_RELATIVE_SAVING);
        let is_due = (state.now - self.last_search_time).abs() >= SEARCH_PERIOD
            || state.path.length() > self.last_length + state.vicinity;
        if is_due && bound > (state.goal - state.robot).norm() {
            let (kept, mut search) = (std::mem::take(&mut state.path), BidirectionalSearch::new(state));
            let is_found = search.run(checker, state, |_, _, _| None);
            state.path.shorten(checker);
            (0..3).for_each(|_| state.path.cut_corners(checker, min_cut));
            if !is_found || state.path.length() > bound {
                state.path = kept;
            }
            self.last_search_time = state.now;
        }
        // A path that has grown longer triggers a new search at once, for as long as it stays so.
        self.last_length = state.path.length().min(self.last_length + state.vicinity / 2.0);
    }

    /// Whether the path's length has changed by less than one vicinity for [`STALL_TIME`]. This is ProbLP's
    /// rule (section V), whose waypoints are 3 m apart.
    fn is_stalled(&mut self, now: f64) -> bool {
        let (length, (mark, since)) = (self.state.path.length(), self.milestone);
        let is_stalled = self.is_connected && (now - since).abs() > STALL_TIME;
        if is_stalled || !self.is_connected || (length - mark).abs() > self.state.vicinity {
            self.milestone = (length, now);
        }
        is_stalled
    }

    /// The path from the robot to the goal. While there is none, it is the free part that `advance` lets the
    /// robot drive, or empty.
    pub fn way(&self) -> &[Point] {
        if self.is_connected || self.state.config.advance { self.state.path.free_start() } else { &[] }
    }
}
