//! The drive to one pose: arrival, progress checking and recoveries.

use super::SharedState;
use super::direct_motion::DirectMotion;
use super::task::Failure;
use crate::model::goal::{Goal, Hindrance, Manner};
use crate::model::milestones::{Milestones, PROGRESS_DISTANCE};
use crate::model::no_path::NoPath;
use crate::model::route::{Route, length_of, still_to_drive};
use sidestep_core::{Localisation, Patience, Point, Pose, position};

/// The robot plans afresh after this share of its patience.
const REPLAN_SHARE: f64 = 0.4;
/// It may back up after this share of its patience.
const BACK_UP_SHARE: f64 = 0.5;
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
/// Seconds for which planning afresh is reported.
const REPLANNING_TIME: f64 = 1.0;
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
    /// False for a pose on the way to another.
    ends_at_rest: bool,
    /// Seconds for which the robot has been within the tolerances.
    settling: f64,
    /// Whether it rests at the goal only by odometry that may have stopped counting.
    doubts_arrival: bool,
    milestones: Milestones,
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
    /// It holds the seconds since.
    replanned: Option<f64>,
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
            ends_at_rest: true,
            settling: 0.0,
            doubts_arrival: false,
            milestones: Milestones::default(),
            last_moved_at: Pose::identity(),
            stalled: 0.0,
            waited_for_people: 0.0,
            standing: 0.0,
            lost: 0.0,
            replanned: None,
            backed_up: false,
            back_up: None,
            remaining: 0.0,
        }
    }

    /// The same trip, which ends as soon as the robot is near its pose.
    pub fn passing(mut self: Box<Self>) -> Box<Self> {
        self.ends_at_rest = false;
        self
    }

    pub fn goal(&self) -> Goal {
        self.back_up.as_ref().map_or(self.goal, |back_up| back_up.goal)
    }

    /// The planners forget a goal that was withdrawn, so it needs a new id to go on.
    pub fn renew(&mut self, shared: &mut SharedState) {
        (self.goal.id, self.back_up, self.path_age) = (shared.new_id(), None, f64::INFINITY);
    }

    /// Goes on along another trip's path. The goal keeps its id, so the old path serves until the new one has come.
    pub fn take_path_of(&mut self, other: Self) {
        (self.goal, self.path, self.path_age) =
            (Goal { id: self.goal.id, ..other.goal }, other.path, other.path_age);
    }

    pub fn set_route(&mut self, route: &Route) {
        if route.goal_id == self.goal.id && self.goal.manner == Manner::Plan {
            (self.obstruction, self.remaining) = (route.obstruction, length_of(&route.poses));
        }
    }

    pub fn standstill(&self) -> Option<String> {
        match self.obstruction {
            _ if self.lost > 0.0 => Some("the robot is not localised".to_owned()),
            _ if self.doubts_arrival => Some(
                "odometry showed nothing of the last commands, so the robot may be off its goal; do the encoders count?".to_owned(),
            ),
            cause => cause.map(|cause| cause.to_string()),
        }
    }

    /// The remedy that is being tried.
    pub fn recovery(&self) -> Option<&'static str> {
        let is_replanning = self.replanned.is_some_and(|age| age < REPLANNING_TIME);
        self.back_up.as_ref().map(|_| "backing out").or(is_replanning.then_some("planning afresh"))
    }

    /// Returns how it ended, once it has.
    pub fn update(
        &mut self,
        shared: &mut SharedState,
        localisation: &Localisation,
        dt: f64,
    ) -> Option<Result<(), Failure>> {
        let hindrance = shared.hindrance_of(&self.goal());
        self.replanned = self.replanned.map(|age| age + dt);
        if let Some(back_up) = &mut self.back_up {
            if back_up.update(localisation.odom_from_base, hindrance, dt).is_some() {
                self.renew(shared);
            }
            return None;
        }
        let Some(robot) = localisation.robot_in(self.goal.frame) else {
            self.lost += dt;
            return (self.lost > shared.patience.lost).then_some(Err(Failure::Lost(shared.patience.lost)));
        };
        self.lost = 0.0;
        self.resend_path(shared, position(&robot), dt);
        let is_there = hindrance != Hindrance::Blindness && self.is_there(&robot);
        self.settling = if is_there { self.settling + dt } else { 0.0 };
        let has_settled = shared.rest.is_at_rest(self.settling);
        self.doubts_arrival = is_there && has_settled && shared.rest.doubts_odometry();
        if is_there && (!self.ends_at_rest || has_settled && !self.doubts_arrival) {
            shared.unfinished.left = 0;
            return Some(Ok(()));
        }
        self.check_progress(localisation.odom_from_base, hindrance, dt);
        self.recover(shared, localisation.odom_from_base);
        self.reason_to_give_up(&shared.patience).map(Err)
    }

    fn resend_path(&mut self, shared: &mut SharedState, robot: Point, dt: f64) {
        let passed = self.path.len() - still_to_drive(robot, &self.path, CUSP_TOLERANCE).len();
        self.path.drain(..passed);
        self.path_age += dt;
        if self.goal.manner == Manner::Follow {
            shared.unfinished.left = self.path.len();
        }
        if !self.path.is_empty() && self.path_age > PATH_PERIOD {
            (self.path_age, self.remaining) = (0.0, length_of(&self.path));
            let Goal { id, frame, .. } = self.goal;
            shared.route = Some(Route { goal_id: id, frame, poses: self.path.clone(), obstruction: None });
        }
    }

    /// A given path may pass its own end, so the robot must also have come to the end along it.
    fn is_there(&self, robot: &Pose) -> bool {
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
        if self.milestones.advance(&robot) {
            (self.stalled, self.waited_for_people) = (0.0, 0.0);
        }
    }

    fn recover(&mut self, shared: &mut SharedState, robot: Pose) {
        let is_cut_off = matches!(self.obstruction, Some(NoPath::Unreachable | NoPath::Exhausted));
        let is_wedged = self.stalled > BACK_UP_SHARE * shared.patience.stuck
            && self.standing > BACK_UP_STANDING_TIME
            && shared.robot.max_reverse_speed > 0.0;
        if self.goal.manner != Manner::Plan || self.obstruction.is_some() && !is_cut_off {
            return;
        }
        let patience = if is_cut_off { shared.patience.no_route } else { shared.patience.stuck };
        if self.replanned.is_none() && self.stalled > REPLAN_SHARE * patience {
            // What cut the robot off may be long gone, and out of sight.
            (self.replanned, shared.wants_clearing) = (Some(0.0), is_cut_off);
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

    fn reason_to_give_up(&self, patience: &Patience) -> Option<Failure> {
        match self.obstruction {
            _ if self.waited_for_people > patience.people => Some(Failure::People(patience.people)),
            // Waiting will not move the goal.
            Some(NoPath::GoalOutside) => Some(NoPath::GoalOutside.into()),
            Some(cause) => (self.stalled > patience.no_route).then_some(cause.into()),
            None => (self.stalled > patience.stuck).then_some(Failure::Stuck(patience.stuck)),
        }
    }
}
