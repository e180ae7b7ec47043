//! Owns the task: starts it once tf knows its frames, orders the planners, and says how it ended.

use super::goal_frame::{StampedPose, TF_PATIENCE, to_global_frame};
use super::odometry_jumps::OdometryJumps;
use super::status::{FAILED, State, Status};
use super::trouble::{Severity, Trouble};
use sidestep_core::{Config, Frames, Localisation, Pose, Tolerance, Velocity};
use sidestep_perception::FrameTree;
use sidestep_planning::{Failure, Goal, Hindrance, Navigator, Progress, Route, Task};

/// A task's time passes by tf's stamps, so a timed task fails when they stand still for this many seconds.
const TF_SILENCE: f64 = 5.0;
/// Any other task waits for them, and says so after this many seconds.
const TF_GAP: f64 = 1.0;

#[derive(Debug, Default)]
pub struct Inputs {
    pub route: Option<Route>,
    /// A goal's id, and what is in the way of that goal.
    pub hindrance: Option<(u64, Hindrance)>,
    /// The local planner's.
    pub command: Option<Velocity>,
    /// Whether the guard holds the robot for want of an input.
    pub is_held: Option<bool>,
    /// The local planner's finding, which ends the task.
    pub odometry_fault: Option<String>,
    /// A change of the parameters.
    pub tolerance: Option<Tolerance>,
    /// While paused the robot stands, and keeps its task.
    pub is_paused: Option<bool>,
    /// What someone asks for by hand. It counts only during [`Request::ByHand`].
    pub teleop: Option<Velocity>,
    /// Ends such a task with success.
    pub ends_teleop: bool,
}

#[derive(Debug)]
pub struct Outputs {
    /// A submitted task has begun. It holds the task's last pose in the global frame, if the task has poses.
    pub started: Option<Option<Pose>>,
    /// How the task ended, if it just has.
    pub verdict: Option<Result<(), Failure>>,
    /// The planners' new goal, or that they now have none.
    pub order: Option<Option<Goal>>,
    /// For the local planner, while a given path is followed.
    pub route: Option<Route>,
    /// For the local planner, while the robot is driven by hand, and once at the end of that.
    pub teleop: Option<Velocity>,
    /// Whether the mapper should forget what its global grid has seen.
    pub clears_global: bool,
}

#[derive(Clone, Debug)]
pub enum Request {
    /// A task whose own frame and poses are replaced by these, which are still in the user's frames.
    Task(Task, Vec<StampedPose>),
    /// Someone drives by hand, for at most so many seconds. Zero has no end.
    ByHand(f64),
}

#[derive(Debug)]
pub struct Stage {
    frames: Frames,
    navigator: Navigator,
    /// Until tf knows its frames, with the steady time at which it came.
    waiting: Option<(Request, f64)>,
    ordered: Option<Goal>,
    /// The stamp of the robot's newest pose, and the steady time at which it came.
    newest_pose: Option<(f64, f64)>,
    jumps: OdometryJumps,
    is_held: bool,
    is_paused: bool,
    /// Whether a task is under way, and whether it was already at the last pose.
    has_task: bool,
    had_task: bool,
    /// Whether the task is [`Request::ByHand`], and whether the local planner may still be acting on a wish.
    is_by_hand: bool,
    has_passed_wish: bool,
    trouble: Option<Trouble>,
    /// How the last task ended, if by a verdict.
    ending: Option<Result<(), Failure>>,
}

impl Stage {
    /// `first_id` must exceed the goal ids of any navigator that served the same planners before.
    pub fn new(config: &Config, first_id: u64) -> Self {
        Self {
            frames: config.frames.clone(),
            navigator: Navigator::new(config, first_id),
            waiting: None,
            ordered: None,
            newest_pose: None,
            jumps: OdometryJumps::new(&config.robot),
            is_held: false,
            is_paused: false,
            has_task: false,
            had_task: false,
            is_by_hand: false,
            has_passed_wish: false,
            trouble: None,
            ending: None,
        }
    }

    /// Replaces the task by one whose poses are fixed in the world. One that is refused still ends the old one.
    pub fn start(&mut self, task: Task) -> Result<(), Failure> {
        self.make_way_for(&task);
        let started = self.navigator.start(task);
        (self.has_task, self.ending) = (started.is_ok(), started.clone().err().map(Err));
        started
    }

    /// Replaces the task by one that a later update starts, or fails.
    pub fn submit(&mut self, request: Request, steady: f64) {
        match &request {
            Request::Task(task, _) => self.make_way_for(task),
            Request::ByHand(_) => self.stop(),
        }
        (self.waiting, self.ending) = (Some((request, steady)), None);
    }

    fn make_way_for(&mut self, task: &Task) {
        if self.navigator.is_continued_by(task) { self.waiting = None } else { self.stop() }
    }

    /// Ends the task without a verdict.
    pub fn stop(&mut self) {
        (self.waiting, self.has_task, self.had_task, self.is_by_hand) = (None, false, false, false);
        self.navigator.stop();
    }

    /// Ends the task with a failure that the caller has found, such as a request that cannot be understood.
    pub fn refuse(&mut self, failure: &Failure) {
        self.stop();
        self.ending = Some(Err(failure.clone()));
    }

    /// Of the newest task that was started, also after its end.
    pub fn progress(&self) -> &Progress {
        self.navigator.progress()
    }

    /// `steady` is in seconds on a clock that never jumps or stands.
    pub fn update(&mut self, inputs: Inputs, tree: &FrameTree, steady: f64) -> Outputs {
        let (wish, ends_teleop) = (inputs.teleop, inputs.ends_teleop);
        let (fault, localisation) = (self.take(inputs), tree.localisation());
        let new_pose = localisation
            .as_ref()
            .ok()
            .filter(|found| self.newest_pose.is_none_or(|(stamp, _)| stamp != found.stamp));
        if let Some(found) = new_pose {
            self.newest_pose = Some((found.stamp, steady));
        }
        let clears_global = fault.is_some();
        let fault = new_pose.and_then(|found| self.jump_to(found)).or(fault).filter(|_| self.had_task);
        let silence = self.newest_pose.map_or(0.0, |(_, since)| steady - since);
        let (started, verdict) = match fault
            .map_or_else(|| self.start_waiting(tree, steady), |cause| Err(Failure::UnknownFrame(cause)))
        {
            Ok(started) if ends_teleop && self.is_by_hand => (started, Some(Ok(()))),
            Ok(started) => (started, self.supervise(new_pose, silence)),
            Err(failure) => (None, Some(Err(failure))),
        };
        if verdict.is_some() {
            self.stop();
            self.ending.clone_from(&verdict);
        }
        self.had_task = self.has_task && (self.had_task || new_pose.is_some());
        let Frames { odom, base, .. } = &self.frames;
        self.trouble = match localisation {
            _ if self.waiting.is_some() => Some(Severity::Wait.because("the goal waits for its frame in tf")),
            _ if !self.has_task => None,
            Err(cause) => Some(Severity::Warning.because(cause)),
            _ if silence > TF_GAP => {
                Some(Severity::Warning.because(format_args!("tf from `{odom}` to `{base}` has stopped")))
            }
            _ if self.is_by_hand && !self.is_paused => {
                Some(Severity::Wait.because(
                    "driven by hand, so it moves only while commands keep coming and its way is clear",
                ))
            }
            _ => self.navigator.standstill().map(|cause| Severity::Wait.because(cause)),
        };
        let goal = self.navigator.goal();
        Outputs {
            started,
            verdict,
            order: (std::mem::replace(&mut self.ordered, goal) != goal).then_some(goal),
            route: self.navigator.take_route(),
            teleop: self.pass_on(wish),
            clears_global: self.navigator.take_clearing() || clears_global,
        }
    }

    /// Why the task does not get on, if the navigator knows.
    pub fn trouble(&self) -> Option<Trouble> {
        self.trouble.clone()
    }

    /// `None` while the planners know better.
    pub fn status(&self) -> Option<Status> {
        Some(match (&self.ending, self.navigator.recovery()) {
            _ if self.is_paused => State::Paused.because(""),
            (Some(Ok(())), _) => State::Idle.because("the goal was reached"),
            (Some(Err(failure)), _) => State::Idle.because(format_args!("{FAILED}: {failure}")),
            _ if !self.has_task && self.waiting.is_none() => State::Idle.because(""),
            _ if self.is_by_hand => State::Driving.because("by hand"),
            (_, Some(remedy)) => State::Recovering.because(remedy),
            _ => State::Waiting.because(&self.trouble.as_ref()?.words),
        })
    }

    /// Returns [`Outputs::teleop`].
    fn pass_on(&mut self, wish: Option<Velocity>) -> Option<Velocity> {
        if self.is_by_hand && !self.is_paused {
            self.has_passed_wish |= wish.is_some();
            wish
        } else {
            std::mem::take(&mut self.has_passed_wish).then_some(Velocity::ZERO)
        }
    }

    /// Returns the fault of odometry, if one is among them.
    fn take(&mut self, inputs: Inputs) -> Option<String> {
        let Inputs {
            route,
            hindrance,
            command,
            is_held,
            odometry_fault,
            tolerance,
            is_paused,
            teleop: _,
            ends_teleop: _,
        } = inputs;
        if self.is_held {
            self.jumps.note_hold();
        }
        if let Some(route) = route {
            self.navigator.set_route(&route);
        }
        if let Some((goal_id, hindrance)) = hindrance {
            self.navigator.set_hindrance(goal_id, hindrance);
        }
        if let Some(command) = command {
            self.navigator.set_command(command);
        }
        if let Some(is_held) = is_held {
            self.is_held = is_held;
            self.navigator.set_held(is_held);
        }
        if let Some(tolerance) = tolerance {
            self.navigator.set_tolerance(tolerance);
        }
        if let Some(is_paused) = is_paused {
            self.is_paused = is_paused;
            self.navigator.set_paused(is_paused);
        }
        odometry_fault
    }

    /// Says how odometry has jumped, if it has.
    fn jump_to(&mut self, found: &Localisation) -> Option<String> {
        let step = self.jumps.observe(found)?;
        let (metres, radians) = (step.translation.vector.norm(), step.rotation.angle().abs());
        Some(format!(
            "odometry jumped by {metres:.1} m and {radians:.1} rad; was the base's driver restarted?"
        ))
    }

    /// Returns [`Outputs::started`].
    fn start_waiting(&mut self, tree: &FrameTree, steady: f64) -> Result<Option<Option<Pose>>, Failure> {
        let Some((request, since)) = &self.waiting else { return Ok(None) };
        let (mut task, poses, is_by_hand) = match request {
            Request::Task(task, poses) => (task.clone(), &poses[..], false),
            // The navigator only keeps the time.
            Request::ByHand(time) => {
                (Task::Wait { time: if *time == 0.0 { f64::INFINITY } else { *time } }, &[][..], true)
            }
        };
        let (global, placed) = match to_global_frame(poses, &self.frames, tree) {
            Err(Failure::UnknownFrame(_)) if steady - since < TF_PATIENCE => return Ok(None),
            result => result?,
        };
        let end = placed.last().copied();
        if let Task::Through { frame, poses }
        | Task::Waypoints { frame, poses, .. }
        | Task::Follow { frame, poses } = &mut task
        {
            (*frame, *poses) = (global, placed);
        }
        self.start(task)?;
        self.is_by_hand = is_by_hand;
        Ok(Some(end))
    }

    /// Returns [`Outputs::verdict`]. A task is judged only by poses that have come since it began. `silence` is in
    /// seconds since the last.
    fn supervise(&mut self, new_pose: Option<&Localisation>, silence: f64) -> Option<Result<(), Failure>> {
        // A path that is followed until the next has found its frame must not be taken for that one.
        let verdict =
            new_pose.and_then(|found| self.navigator.update(found)).filter(|_| self.waiting.is_none());
        verdict
            .map(|verdict| if self.is_by_hand { verdict.and(Err(Failure::Timeout)) } else { verdict })
            .or_else(|| {
                (silence > TF_SILENCE && self.navigator.is_timed())
                    .then(|| Err(Failure::UnknownFrame("tf has stopped coming".into())))
            })
    }
}
