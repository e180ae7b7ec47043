//! Owns the task: starts it once tf knows its frames, orders the planners, and says how it ended.

use super::goal_frame::{StampedPose, TF_PATIENCE, to_global_frame};
use sidestep_core::{Config, Frames, Pose, Tolerance};
use sidestep_perception::FrameTree;
use sidestep_planning::{Failure, Goal, Hindrance, Navigator, Progress, Route, Task};

/// A task's time passes by tf's stamps, so a timed task fails when they stand still for this many seconds.
const TF_SILENCE: f64 = 5.0;

#[derive(Debug, Default)]
pub struct Inputs {
    pub route: Option<Route>,
    /// A goal's id, and what is in the way of that goal.
    pub hindrance: Option<(u64, Hindrance)>,
    /// Whether the guard holds the robot for want of an input.
    pub is_held: Option<bool>,
    /// A change of the parameters.
    pub tolerance: Option<Tolerance>,
    /// While paused the robot stands, and keeps its task.
    pub is_paused: Option<bool>,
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
    /// Whether the mapper should forget what its global grid has seen.
    pub clears_global: bool,
}

/// A task whose poses are still in the user's frames.
#[derive(Clone, Debug)]
pub struct Request {
    /// Its own frame and poses are replaced.
    pub task: Task,
    pub poses: Vec<StampedPose>,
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
        }
    }

    /// Replaces the task by one whose poses are fixed in the world. One that is refused still ends the old one.
    pub fn start(&mut self, task: Task) -> Result<(), Failure> {
        self.waiting = None;
        self.navigator.start(task)
    }

    /// Replaces the task by one that a later update starts, or fails.
    pub fn submit(&mut self, request: Request, steady: f64) {
        self.navigator.stop();
        self.waiting = Some((request, steady));
    }

    /// Ends the task without a verdict.
    pub fn stop(&mut self) {
        self.waiting = None;
        self.navigator.stop();
    }

    /// Of the newest task that was started, also after its end.
    pub fn progress(&self) -> &Progress {
        self.navigator.progress()
    }

    /// `steady` is in seconds on a clock that never jumps or stands.
    pub fn update(&mut self, inputs: Inputs, tree: &FrameTree, steady: f64) -> Outputs {
        self.take(inputs);
        let (started, verdict) = match self.start_waiting(tree, steady) {
            Ok(started) => (started, self.supervise(tree, steady)),
            Err(failure) => (None, Some(Err(failure))),
        };
        if verdict.is_some() {
            self.stop();
        }
        let goal = self.navigator.goal();
        Outputs {
            started,
            verdict,
            order: (std::mem::replace(&mut self.ordered, goal) != goal).then_some(goal),
            route: self.navigator.take_route(),
            clears_global: self.navigator.take_clearing(),
        }
    }

    fn take(&mut self, Inputs { route, hindrance, is_held, tolerance, is_paused }: Inputs) {
        if let Some(route) = route {
            self.navigator.set_route(&route);
        }
        if let Some((goal_id, hindrance)) = hindrance {
            self.navigator.set_hindrance(goal_id, hindrance);
        }
        if let Some(is_held) = is_held {
            self.navigator.set_held(is_held);
        }
        if let Some(tolerance) = tolerance {
            self.navigator.set_tolerance(tolerance);
        }
        if let Some(is_paused) = is_paused {
            self.navigator.set_paused(is_paused);
        }
    }

    /// Returns [`Outputs::started`].
    fn start_waiting(&mut self, tree: &FrameTree, steady: f64) -> Result<Option<Option<Pose>>, Failure> {
        let Some((request, since)) = &self.waiting else { return Ok(None) };
        let (global, placed) = match to_global_frame(&request.poses, &self.frames, tree) {
            Err(Failure::UnknownFrame(_)) if steady - since < TF_PATIENCE => return Ok(None),
            result => result?,
        };
        let (mut task, end) = (request.task.clone(), placed.last().copied());
        if let Task::Through { frame, poses }
        | Task::Waypoints { frame, poses, .. }
        | Task::Follow { frame, poses } = &mut task
        {
            (*frame, *poses) = (global, placed);
        }
        self.start(task).map(|()| Some(end))
    }

    /// Returns [`Outputs::verdict`].
    fn supervise(&mut self, tree: &FrameTree, steady: f64) -> Option<Result<(), Failure>> {
        let localisation = tree.localisation().ok();
        if let Some(found) = localisation
            && self.newest_pose.is_none_or(|(stamp, _)| stamp != found.stamp)
        {
            self.newest_pose = Some((found.stamp, steady));
        }
        let is_silent = self.newest_pose.is_some_and(|(_, since)| steady - since > TF_SILENCE);
        localisation.and_then(|found| self.navigator.update(&found)).or_else(|| {
            (is_silent && self.navigator.is_timed())
                .then(|| Err(Failure::UnknownFrame("tf has stopped coming".into())))
        })
    }
}
