//! The drive to one pose: arrival, progress checking and recoveries.

use super::SharedState;
use super::direct_motion::DirectMotion;
use super::task::Failure;
use crate::model::goal::{Goal, Hindrance, Manner};
use crate::model::no_path::NoPath;
use crate::model::route::{Route, length_of, still_to_drive};
use sidestep_core::{Localisation, Point, Pose, position};

/// The robot makes progress when it gets this many metres from every recent milestone. That place is the next
/// milestone.
const PROGRESS_DISTANCE: f64 = 0.5;
/// The milestones that are remembered, so that pacing to and fro is no progress.
const MILESTONES: usize = 12;
/// Seconds without progress along a route, or without a localiser, before the trip fails.
const TIMEOUT: f64 = 30.0;
/// Seconds without progress before the trip fails, while no route reaches the goal.
const TIMEOUT_WITHOUT_ROUTE: f64 = 10.0;
/// Seconds without progress before the trip fails, while people are in the way.
const TIMEOUT_WITH_PEOPLE: f64 = 60.0;
/// Seconds without progress along a route before planning afresh.
const REPLAN_TIME: f64 = 10.0;
/// Seconds without progress before planning afresh, while no route reaches the goal.
const REPLAN_TIME_WITHOUT_ROUTE: f64 = 4.0;
/// Seconds without progress before the robot may back up.
const BACK_UP_STALL_TIME: f64 = 15.0;
/// Seconds for which the robot must also have stood still before it backs up.
const BACK_UP_STANDING_TIME: f64 = 4.0;
/// A robot that moves by less than this, in metres and in radians, stands still.
const MIN_MOTION: f64 = 0.1;
/// Metres that the robot backs up.
const BACK_UP_DISTANCE: f64 = 0.3;
/// The speed of backing up, m/s.
const BACK_UP_SPEED: f64 = 0.15;
/// Seconds that backing up may take.
const BACK_UP_ALLOWANCE: f64 = 5.0;
/// Seconds between repeats of a given path to the local planner.
const PATH_PERIOD: f64 = 0.45;
/// A cusp of a given path counts as passed within this many metres.
const CUSP_TOLERANCE: f64 = 0.1;

#[derive(Debug)]
pub struct Trip {
    goal: Goal,
    /// What is left of a given path.
    path: Vec<Pose>,
    /// Seconds since the given path was last sent.
    path_age: f64,
    obstruction: Option<NoPath>,
    /// The places where the robot last made progress, in the odometry frame.
    milestones: Vec<Point>,
    last_moved_at: Pose,
    /// Seconds since the last milestone with nobody in the way.
    stalled: f64,
    /// Seconds since the last milestone with people in the way.
    waited_for_people: f64,
    /// Seconds since the robot last moved.
    standing: f64,
    /// Seconds without a localiser.
    lost: f64,
    /// Each recovery is tried once a trip, so that a hopeless trip ends.
    replanned: bool,
    backed_up: bool,
    back_up: Option<DirectMotion>,
    /// Metres along the newest route.
    pub remaining: f64,
}

impl Trip {
    /// `path` is for [`Manner::Follow`].
    pub fn new(goal: Goal, path: Vec<Pose>) -> Self {
        Self {
            goal,
            path,
            path_age: f64::INFINITY,
            obstruction: None,
            milestones: Vec::new(),
            last_moved_at: Pose::identity(),
            stalled: 0.0,
            waited_for_people: 0.0,
            standing: 0.0,
            lost: 0.0,
            replanned: false,
            backed_up: false,
            back_up: None,
            remaining: 0.0,
        }
    }

    pub fn goal(&self) -> Goal {
        self.back_up.as_ref().map_or(self.goal, |back_up| back_up.goal)
    }

    /// The planners forget a goal that was withdrawn, so it needs a new id to go on.
    pub fn renew(&mut self, shared: &mut SharedState) {
        (self.goal.id, self.back_up, self.path_age) = (shared.new_id(), None, f64::INFINITY);
    }

    pub fn set_route(&mut self, route: &Route) {
        if route.goal_id == self.goal.id && self.goal.manner == Manner::Plan {
            (self.obstruction, self.remaining) = (route.obstruction, length_of(&route.poses));
        }
    }

    /// Returns how it ended, once it has.
    pub fn update(
        &mut self,
        shared: &mut SharedState,
        localisation: &Localisation,
        dt: f64,
    ) -> Option<Result<(), Failure>> {
        let hindrance = shared.hindrance_of(&self.goal());
        if let Some(back_up) = &mut self.back_up {
            if back_up.update(localisation.odom_from_base, hindrance, dt).is_some() {
                self.renew(shared);
            }
            return None;
        }
        let Some(robot) = localisation.robot_in(self.goal.frame) else {
            self.lost += dt;
            return (self.lost > TIMEOUT).then_some(Err(Failure::Lost(TIMEOUT)));
        };
        self.lost = 0.0;
        self.resend_path(shared, position(&robot), dt);
        if self.has_arrived(&robot) {
            return Some(Ok(()));
        }
        self.check_progress(localisation.odom_from_base, hindrance, dt);
        self.recover(shared, localisation.odom_from_base);
        self.reason_to_give_up().map(Err)
    }

    fn resend_path(&mut self, shared: &mut SharedState, robot: Point, dt: f64) {
        let passed = self.path.len() - still_to_drive(robot, &self.path, CUSP_TOLERANCE).len();
        self.path.drain(..passed);
        self.path_age += dt;
        if !self.path.is_empty() && self.path_age > PATH_PERIOD {
            (self.path_age, self.remaining) = (0.0, length_of(&self.path));
            let Goal { id, frame, .. } = self.goal;
            shared.route = Some(Route { goal_id: id, frame, poses: self.path.clone(), obstruction: None });
        }
    }

    /// A given path may pass its own end, so the robot must also have come to the end along it.
    fn has_arrived(&self, robot: &Pose) -> bool {
        let tolerance = self.goal.tolerance;
        tolerance.admits(&self.goal.pose, robot)
            && length_of(&self.path) <= tolerance.position + PROGRESS_DISTANCE
    }

    fn check_progress(&mut self, robot: Pose, hindrance: Hindrance, dt: f64) {
        match hindrance {
            // The goal waits for the sensors as long as it takes.
            Hindrance::Blindness => return,
            Hindrance::People => self.waited_for_people += dt,
            Hindrance::None | Hindrance::Obstacle => self.stalled += dt,
        }
        self.standing += dt;
        let moved = self.last_moved_at.inv_mul(&robot);
        if moved.translation.vector.norm().max(moved.rotation.angle().abs()) > MIN_MOTION {
            (self.last_moved_at, self.standing) = (robot, 0.0);
        }
        if self.milestones.iter().all(|place| (position(&robot) - place).norm() > PROGRESS_DISTANCE) {
            self.milestones.drain(..(self.milestones.len() + 1).saturating_sub(MILESTONES));
            self.milestones.push(position(&robot));
            (self.stalled, self.waited_for_people) = (0.0, 0.0);
        }
    }

    fn recover(&mut self, shared: &mut SharedState, robot: Pose) {
        let is_cut_off = matches!(self.obstruction, Some(NoPath::Unreachable | NoPath::Exhausted));
        let is_wedged = self.stalled > BACK_UP_STALL_TIME
            && self.standing > BACK_UP_STANDING_TIME
            && shared.robot.max_reverse_speed > 0.0;
        if self.goal.manner != Manner::Plan || self.obstruction.is_some() && !is_cut_off {
            return;
        }
        if !self.replanned && self.stalled > if is_cut_off { REPLAN_TIME_WITHOUT_ROUTE } else { REPLAN_TIME }
        {
            // What cut the robot off may be long gone, and out of sight.
            (self.replanned, shared.wants_clearing) = (true, is_cut_off);
            self.renew(shared);
        } else if !self.backed_up && is_wedged {
            self.backed_up = true;
            self.back_up = Some(DirectMotion::new(
                shared.new_id(),
                Manner::Drive(-BACK_UP_SPEED),
                -BACK_UP_DISTANCE,
                BACK_UP_ALLOWANCE,
                robot,
            ));
        } else {
            return;
        }
        shared.progress.recoveries = shared.progress.recoveries.saturating_add(1);
    }

    fn reason_to_give_up(&self) -> Option<Failure> {
        match self.obstruction {
            _ if self.waited_for_people > TIMEOUT_WITH_PEOPLE => Some(Failure::People(TIMEOUT_WITH_PEOPLE)),
            Some(cause) => (self.stalled > TIMEOUT_WITHOUT_ROUTE).then_some(cause.into()),
            None => (self.stalled > TIMEOUT).then_some(Failure::Stuck(TIMEOUT)),
        }
    }
}
