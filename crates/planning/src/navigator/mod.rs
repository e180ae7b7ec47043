//! The navigator: from a user's task to goals for the planners, and to the task's result.

mod direct_motion;
mod given_path;
mod rest;
pub mod task;
#[cfg(test)]
mod tests;
mod trip;

use crate::model::goal::{Goal, Hindrance, Manner};
use crate::model::route::{Route, length_of};
use direct_motion::DirectMotion;
use given_path::Unfinished;
use rest::RestDetector;
use sidestep_core::{CLOCK_RESET, Config, Drive, Localisation, Patience, Point, Robot, Tolerance, position};
use std::f64::consts::PI;
use task::{Failure, MAX_WAYPOINTS, Progress, Task};
use trip::Trip;

/// A pose on the way to the last counts as passed within this tolerance, as in Nav2.
const PASS_TOLERANCE: Tolerance = Tolerance { position: 0.7, heading: PI };
/// The same for a pose that the robot need not brake for.
const FLUENT_PASS_TOLERANCE: Tolerance = Tolerance { heading: f64::INFINITY, ..PASS_TOLERANCE };
/// Seconds of rest at a waypoint.
const WAYPOINT_REST: f64 = 0.2;
/// Seconds over which the speed is averaged.
const SPEED_SMOOTHING_TIME: f64 = 0.3;

/// What the parts of the navigator share.
#[derive(Debug)]
struct SharedState {
    robot: Robot,
    patience: Patience,
    /// Metres from top speed to rest, braking gently.
    stopping_distance: f64,
    rest: RestDetector,
    next_id: u64,
    /// The id of the goal that the local planner last reported on, and the hindrance that it reported.
    hindrance: (u64, Hindrance),
    /// Whether the guard holds the robot because an input is stale.
    is_held: bool,
    progress: Progress,
    /// A given path that is waiting to be sent to the local planner.
    route: Option<Route>,
    unfinished: Unfinished,
    /// Whether the mapper is to clear its global grid.
    wants_clearing: bool,
}

impl SharedState {
    fn new_id(&mut self) -> u64 {
        self.next_id += 1;
        self.next_id - 1
    }

    fn hindrance_of(&self, goal: &Goal) -> Hindrance {
        match self.hindrance {
            _ if self.is_held => Hindrance::Blindness,
            (id, hindrance) if id == goal.id => hindrance,
            _ => Hindrance::None,
        }
    }
}

#[derive(Debug)]
enum Activity {
    Trip(Box<Trip>),
    DirectMotion(DirectMotion),
    /// Standing still, with the seconds that remain.
    Rest(f64),
}

/// Turns a task into goals for the planners, watches the robot get on, and decides how the task ends.
#[derive(Debug)]
pub struct Navigator {
    tolerance: Tolerance,
    shared: SharedState,
    task: Option<Task>,
    /// `None` until the next update begins it.
    activity: Option<Activity>,
    /// The task has brought a new path for the trip that is under way.
    has_new_path: bool,
    is_paused: bool,
    last_seen: Option<(f64, Point)>,
}

impl Navigator {
    /// `first_id` must exceed the ids of any navigator that served the same planners before.
    pub fn new(config: &Config, first_id: u64) -> Self {
        let shared = SharedState {
            robot: config.robot.clone(),
            patience: config.patience,
            stopping_distance: config.robot.max_speed.powi(2)
                / (2.0 * config.comfort.gentle(&config.robot).max_acceleration),
            rest: RestDetector::default(),
            next_id: first_id,
            hindrance: (0, Hindrance::None),
            is_held: false,
            progress: Progress::default(),
            route: None,
            unfinished: Unfinished::default(),
            wants_clearing: false,
        };
        Self {
            tolerance: config.goal,
            shared,
            task: None,
            activity: None,
            has_new_path: false,
            is_paused: false,
            last_seen: None,
        }
    }

    /// Sets the goal tolerance, which applies from the next pose on.
    pub fn set_tolerance(&mut self, tolerance: Tolerance) {
        self.tolerance = tolerance;
    }

    /// Replaces the task. One that is refused still ends the one before, so the robot stops. A path that replaces a
    /// path goes on with the same trip, so the robot keeps its speed, and a stuck one runs out of patience.
    pub fn start(&mut self, task: Task) -> Result<(), Failure> {
        let goes_on = self.is_continued_by(&task);
        let trip = self.activity.take().filter(|_| goes_on);
        self.stop();
        self.shared.progress = Progress { speed: self.shared.progress.speed, ..Progress::default() };
        task.check(&self.shared.robot)?;
        match &task {
            Task::Waypoints { first, .. } => self.shared.progress.waypoint = *first,
            Task::Follow { poses, .. } => self.shared.progress.remaining = length_of(poses),
            _ => {}
        }
        self.has_new_path = trip.is_some();
        (self.task, self.activity) = (Some(task), trip);
        Ok(())
    }

    /// Whether starting `task` would only give the present trip a new path.
    #[doc(hidden)]
    pub fn is_continued_by(&self, task: &Task) -> bool {
        matches!((&self.task, task), (Some(Task::Follow { .. }), Task::Follow { .. }))
    }

    /// Drops the task.
    pub fn stop(&mut self) {
        (self.task, self.activity, self.shared.route) = (None, None, None);
    }

    /// While paused the planners have no goal, and no time passes for the task.
    pub fn set_paused(&mut self, is_paused: bool) {
        if let Some(Activity::Trip(trip)) = self.activity.as_mut().filter(|_| self.is_paused && !is_paused) {
            trip.renew(&mut self.shared);
        }
        self.is_paused = is_paused;
    }

    /// Takes note of whether the global planner sees a way.
    pub fn set_route(&mut self, route: &Route) {
        if let Some(Activity::Trip(trip)) = &mut self.activity {
            trip.set_route(route);
        }
    }

    /// Takes what the local planner reports to be in the way of a goal.
    pub fn set_hindrance(&mut self, goal_id: u64, hindrance: Hindrance) {
        self.shared.hindrance = (goal_id, hindrance);
    }

    /// Takes whether the guard holds the robot for want of an input. The goal waits for that.
    pub fn set_held(&mut self, is_held: bool) {
        self.shared.is_held = is_held;
    }

    /// Whether the task is a spin, a straight drive or a wait, whose client reckons with a time.
    pub fn is_timed(&self) -> bool {
        self.task.as_ref().is_some_and(|task| task.poses().is_none() && !self.is_paused)
    }

    /// Takes the local planner's newest command. A robot that is told to move has not come to rest.
    #[doc(hidden)]
    pub fn set_command(&mut self, command: sidestep_core::Velocity) {
        self.shared.rest.set_command(command);
    }

    /// Why the task does not get on, if the navigator knows better than the planners.
    #[doc(hidden)]
    pub fn standstill(&self) -> Option<String> {
        self.task.as_ref()?;
        match &self.activity {
            _ if self.is_paused => Some("navigation is paused".to_owned()),
            Some(Activity::Trip(trip)) => trip.standstill(),
            Some(Activity::DirectMotion(_)) => None,
            Some(Activity::Rest(_)) => Some("the task asks it to stand".to_owned()),
            None => self.last_seen.map(|_| "the goal waits for the robot's pose in its frame".to_owned()),
        }
    }

    /// The remedy that is being tried, since the robot did not get on.
    #[doc(hidden)]
    pub fn recovery(&self) -> Option<&'static str> {
        match &self.activity {
            Some(Activity::Trip(trip)) => trip.recovery(),
            _ => None,
        }
    }

    /// What the planners should be doing. Ask after [`Self::update`].
    pub fn goal(&self) -> Option<Goal> {
        match self.activity.as_ref().filter(|_| !self.is_paused)? {
            Activity::Trip(trip) => Some(trip.goal()),
            Activity::DirectMotion(motion) => Some(motion.goal),
            Activity::Rest(_) => None,
        }
    }

    /// A route for the local planner, now and then while a given path is followed.
    pub fn take_route(&mut self) -> Option<Route> {
        self.shared.route.take()
    }

    /// True once when the mapper should forget what its global grid has seen.
    pub fn take_clearing(&mut self) -> bool {
        std::mem::take(&mut self.shared.wants_clearing)
    }

    /// The progress of the newest task, also after its end.
    pub fn progress(&self) -> &Progress {
        &self.shared.progress
    }

    /// Returns how the task ended, if it just has.
    pub fn update(&mut self, localisation: &Localisation) -> Option<Result<(), Failure>> {
        let was_reset = self.last_seen.is_some_and(|(then, _)| localisation.stamp < then - CLOCK_RESET);
        let dt = self.advance_clock(localisation);
        self.shared.rest.observe(localisation.stamp, localisation.odom_from_base);
        if was_reset && self.activity.is_some() {
            self.stop();
            return Some(Err(Failure::ClockReset));
        }
        self.task.as_ref().filter(|_| !self.is_paused)?;
        self.shared.progress.elapsed += dt;
        let ended = self.update_activity(localisation, dt)?;
        let verdict = self.advance_task(ended);
        match verdict {
            Some(_) => self.stop(),
            // The next activity begins at once, so that the robot does not stop in between.
            None if self.activity.is_none() => self.activity = self.begin(localisation),
            None => {}
        }
        verdict
    }

    /// Updates the speed, and returns the seconds since the last update: at most one, and zero if time went
    /// back.
    fn advance_clock(&mut self, localisation: &Localisation) -> f64 {
        let (now, here) = (localisation.stamp, position(&localisation.odom_from_base));
        let Some((then, there)) = self.last_seen.replace((now, here)).filter(|&(then, _)| now > then) else {
            return 0.0;
        };
        let speed = &mut self.shared.progress.speed;
        *speed +=
            ((here - there).norm() / (now - then) - *speed) * ((now - then) / SPEED_SMOOTHING_TIME).min(1.0);
        (now - then).min(1.0)
    }

    /// Returns how the activity ended, once it has.
    fn update_activity(&mut self, localisation: &Localisation, dt: f64) -> Option<Result<(), Failure>> {
        if self.activity.is_none() {
            self.activity = self.begin(localisation);
        } else if std::mem::take(&mut self.has_new_path) {
            match (self.begin(localisation), &mut self.activity) {
                (Some(Activity::Trip(new)), Some(Activity::Trip(trip))) => trip.take_path_of(*new),
                (begun, activity) => *activity = begun,
            }
        }
        let shared = &mut self.shared;
        match self.activity.as_mut()? {
            Activity::Trip(trip) => {
                let beyond = match &self.task {
                    Some(Task::Through { poses, .. }) => length_of(&poses[shared.progress.waypoint..]),
                    _ => 0.0,
                };
                let ended = trip.update(shared, localisation, dt);
                shared.progress.remaining = trip.remaining + beyond;
                ended
            }
            Activity::DirectMotion(motion) => {
                let ended = motion.update(localisation.odom_from_base, shared.hindrance_of(&motion.goal), dt);
                shared.progress.travelled = motion.travelled;
                ended
            }
            Activity::Rest(left) => {
                *left -= dt;
                shared.progress.remaining = left.max(0.0);
                (*left <= 0.0).then_some(Ok(()))
            }
        }
    }

    fn begin(&mut self, localisation: &Localisation) -> Option<Activity> {
        let (id, index, robot) =
            (self.shared.new_id(), self.shared.progress.waypoint, localisation.odom_from_base);
        let trip = |frame, pose, tolerance, manner, path| {
            Box::new(Trip::new(Goal { id, frame, pose, tolerance, manner }, path))
        };
        Some(match *self.task.as_ref()? {
            Task::Through { frame, ref poses } if index + 1 < poses.len() => {
                let beyond = length_of(&poses[index..]) + PASS_TOLERANCE.position;
                let tolerance = if beyond > self.shared.stopping_distance {
                    FLUENT_PASS_TOLERANCE
                } else {
                    PASS_TOLERANCE
                };
                Activity::Trip(trip(frame, poses[index], tolerance, Manner::Plan, Vec::new()).passing())
            }
            Task::Through { frame, ref poses } | Task::Waypoints { frame, ref poses, .. } => {
                Activity::Trip(trip(frame, poses[index], self.tolerance, Manner::Plan, Vec::new()))
            }
            Task::Follow { frame, ref poses } => {
                let is_car = matches!(self.shared.robot.drive, Drive::Ackermann(_));
                let path =
                    self.shared.unfinished.begin(poses, position(&localisation.robot_in(frame)?), is_car);
                Activity::Trip(trip(frame, *poses.last()?, self.tolerance, Manner::Follow, path))
            }
            Task::Spin { angle, allowance } => {
                Activity::DirectMotion(DirectMotion::new(id, Manner::Turn, angle, allowance, robot))
            }
            Task::Drive { distance, speed, allowance } => Activity::DirectMotion(DirectMotion::new(
                id,
                Manner::Drive(speed),
                distance,
                allowance,
                robot,
            )),
            Task::Wait { time } => Activity::Rest(time),
        })
    }

    /// Moves on within the task after an activity has ended. Returns the verdict if nothing follows.
    fn advance_task(&mut self, ended: Result<(), Failure>) -> Option<Result<(), Failure>> {
        let (activity, progress) = (self.activity.take(), &mut self.shared.progress);
        match (self.task.as_mut()?, ended) {
            (Task::Through { poses, .. }, Ok(())) if progress.waypoint + 1 < poses.len() => {
                progress.waypoint += 1
            }
            (Task::Waypoints { .. }, ended) if matches!(activity, Some(Activity::Trip(_))) => {
                let has_room = progress.missed.len() < MAX_WAYPOINTS;
                progress
                    .missed
                    .extend(ended.err().filter(|_| has_room).map(|cause| (progress.waypoint, cause)));
                self.activity = Some(Activity::Rest(WAYPOINT_REST));
            }
            (Task::Waypoints { poses, .. }, _) if progress.waypoint + 1 < poses.len() => {
                progress.waypoint += 1
            }
            (Task::Waypoints { loops, .. }, _) if *loops > 0 => (*loops, progress.waypoint) = (*loops - 1, 0),
            (_, ended) => return Some(ended),
        }
        None
    }
}
