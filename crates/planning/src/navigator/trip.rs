//! The way to one pose: arrival, and what to do when the robot does not get on.

use super::Desk;
use super::motion::Motion;
use super::task::Failure;
use crate::model::goal::{Goal, Hindrance, Manner};
use crate::model::no_path::NoPath;
use crate::model::route::{Route, length_of, still_to_drive};
use sidestep_core::{Localisation, Point, Pose, position};

/// Progress is a place this many metres from the last so many milestones, so pacing about is none.
const PROGRESS: f64 = 0.5;
const MILESTONES: usize = 12;
/// Seconds without progress before giving up: while there is a route, while there is none, and while
/// people are in the way.
const PATIENCE: f64 = 30.0;
const PATIENCE_WHEN_OBSTRUCTED: f64 = 10.0;
const PATIENCE_WITH_PEOPLE: f64 = 60.0;
/// Seconds without progress before planning afresh: with a route, and without.
const REPLAN: (f64, f64) = (10.0, 4.0);
/// A robot that has made no progress for the first, and has not stirred for the second, backs out.
const BACK_OUT: (f64, f64) = (15.0, 4.0);
/// Stirring is this many metres or radians.
const STIR: f64 = 0.1;
/// Metres, m/s and seconds allowed.
const RETREAT: (f64, f64, f64) = (0.3, 0.15, 5.0);
/// Seconds between reminders of a given path.
const PATH_PERIOD: f64 = 0.45;

#[derive(Debug)]
pub struct Trip {
    goal: Goal,
    /// What is left of a given path, and the seconds since it was sent.
    path: Vec<Pose>,
    path_age: f64,
    obstruction: Option<NoPath>,
    /// In the odometry frame.
    milestones: Vec<Point>,
    stirred_at: Pose,
    /// Seconds since the last milestone without and with people in the way, and since stirring.
    stalled: f64,
    crowded: f64,
    standing: f64,
    /// Seconds without a localiser.
    lost: f64,
    /// Each remedy is tried once a trip, so that a hopeless one ends.
    replanned: bool,
    backed_out: bool,
    retreat: Option<Motion>,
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
            stirred_at: Pose::identity(),
            stalled: 0.0,
            crowded: 0.0,
            standing: 0.0,
            lost: 0.0,
            replanned: false,
            backed_out: false,
            retreat: None,
            remaining: 0.0,
        }
    }

    pub fn goal(&self) -> Goal {
        self.retreat.as_ref().map_or(self.goal, |retreat| retreat.goal)
    }

    /// The planners forget a goal that was withdrawn, so it needs a new id to go on.
    pub fn renew(&mut self, desk: &mut Desk) {
        (self.goal.id, self.retreat, self.path_age) = (desk.new_id(), None, f64::INFINITY);
    }

    pub fn set_route(&mut self, route: &Route) {
        if route.goal_id == self.goal.id && self.goal.manner == Manner::Plan {
            (self.obstruction, self.remaining) = (route.obstruction, length_of(&route.poses));
        }
    }

    /// Returns how it ended, once it has.
    pub fn update(
        &mut self,
        desk: &mut Desk,
        localisation: &Localisation,
        dt: f64,
    ) -> Option<Result<(), Failure>> {
        let hindrance = desk.hindrance_of(&self.goal());
        if let Some(retreat) = &mut self.retreat {
            if retreat.update(localisation.odom_from_base, hindrance, dt).is_some() {
                self.renew(desk);
            }
            return None;
        }
        let Some(robot) = localisation.robot_in(self.goal.frame) else {
            self.lost += dt;
            return (self.lost > PATIENCE).then_some(Err(Failure::Lost(PATIENCE)));
        };
        self.lost = 0.0;
        self.remind_of_path(desk, position(&robot), dt);
        if self.has_arrived(&robot) {
            return Some(Ok(()));
        }
        self.watch(localisation.odom_from_base, hindrance, dt);
        self.remedy(desk, localisation.odom_from_base);
        self.reason_to_give_up().map(Err)
    }

    fn remind_of_path(&mut self, desk: &mut Desk, robot: Point, dt: f64) {
        let passed = self.path.len() - still_to_drive(robot, &self.path, 0.1).len();
        self.path.drain(..passed);
        self.path_age += dt;
        if !self.path.is_empty() && self.path_age > PATH_PERIOD {
            (self.path_age, self.remaining) = (0.0, length_of(&self.path));
            let Goal { id, frame, .. } = self.goal;
            desk.route = Some(Route { goal_id: id, frame, poses: self.path.clone(), obstruction: None });
        }
    }

    /// A given path may pass its own end, so the robot must also have come to the end along it.
    fn has_arrived(&self, robot: &Pose) -> bool {
        let tolerance = self.goal.tolerance;
        tolerance.admits(&self.goal.pose, robot) && length_of(&self.path) <= tolerance.position + PROGRESS
    }

    fn watch(&mut self, robot: Pose, hindrance: Hindrance, dt: f64) {
        match hindrance {
            // The goal waits for the sensors as long as it takes.
            Hindrance::Blindness => return,
            Hindrance::People => self.crowded += dt,
            Hindrance::None | Hindrance::Obstacle => self.stalled += dt,
        }
        self.standing += dt;
        let moved = self.stirred_at.inv_mul(&robot);
        if moved.translation.vector.norm().max(moved.rotation.angle().abs()) > STIR {
            (self.stirred_at, self.standing) = (robot, 0.0);
        }
        if self.milestones.iter().all(|place| (position(&robot) - place).norm() > PROGRESS) {
            self.milestones.drain(..(self.milestones.len() + 1).saturating_sub(MILESTONES));
            self.milestones.push(position(&robot));
            (self.stalled, self.crowded) = (0.0, 0.0);
        }
    }

    fn remedy(&mut self, desk: &mut Desk, robot: Pose) {
        let is_cut_off = matches!(self.obstruction, Some(NoPath::Unreachable | NoPath::Exhausted));
        let is_wedged =
            self.stalled > BACK_OUT.0 && self.standing > BACK_OUT.1 && desk.robot.max_reverse_speed > 0.0;
        if self.goal.manner != Manner::Plan || self.obstruction.is_some() && !is_cut_off {
            return;
        }
        if !self.replanned && self.stalled > if is_cut_off { REPLAN.1 } else { REPLAN.0 } {
            // What cut the robot off may be long gone, and out of sight.
            (self.replanned, desk.wants_clearing) = (true, is_cut_off);
            self.renew(desk);
        } else if !self.backed_out && is_wedged {
            self.backed_out = true;
            self.retreat =
                Some(Motion::new(desk.new_id(), Manner::Drive(-RETREAT.1), -RETREAT.0, RETREAT.2, robot));
        } else {
            return;
        }
        desk.progress.recoveries = desk.progress.recoveries.saturating_add(1);
    }

    fn reason_to_give_up(&self) -> Option<Failure> {
        match self.obstruction {
            _ if self.crowded > PATIENCE_WITH_PEOPLE => Some(Failure::People(PATIENCE_WITH_PEOPLE)),
            Some(cause) => (self.stalled > PATIENCE_WHEN_OBSTRUCTED).then_some(cause.into()),
            None => (self.stalled > PATIENCE).then_some(Failure::Stuck(PATIENCE)),
        }
    }
}
