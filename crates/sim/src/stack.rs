//! The stack as the simulator drives and draws it.

use crate::{Lidar, Scene};
use sidestep_stack::{Config, Failure, Pose, Scan, StackConfig, Task, Velocity};

/// Whether the planner is told how tracks move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prediction {
    /// As on a robot.
    On,
    /// Every track is expected to stay where it is.
    Off,
}

/// It gets what a robot's sensors give and nothing else.
pub struct Stack {
    pub(crate) stages: sidestep_stack::Stack,
    /// How the task ended, once it has.
    pub verdict: Option<Result<(), Failure>>,
}

impl Stack {
    /// For a robot with one lidar.
    pub fn new(config: &Config, lidar: &Lidar, prediction: Prediction, seed: u64) -> Self {
        let mut stack = Self::without_mounts(&config.into(), prediction, seed);
        stack.stages.set_mount(0, &sidestep_stack::lift(&lidar.mount));
        stack
    }

    pub(crate) fn without_mounts(config: &StackConfig, prediction: Prediction, seed: u64) -> Self {
        let stages = sidestep_stack::Stack::with_stages(config, seed);
        let stages = if prediction == Prediction::On { stages } else { stages.without_prediction() };
        Self { stages, verdict: None }
    }

    /// Gives the navigator a task.
    pub fn start(&mut self, task: Task) {
        self.verdict = self.stages.start(task).err().map(Err);
    }

    /// Returns the command for the base, if there is a new one.
    pub fn update(
        &mut self,
        now: f64,
        odometry: Option<(Pose, Velocity)>,
        scan: Option<&Scan>,
    ) -> Option<Velocity> {
        let command = self.stages.update(now, odometry, scan);
        self.collect_verdict();
        command
    }

    /// See [`sidestep_stack::Stack::diagnostics`].
    pub fn diagnostics(&self) -> Vec<String> {
        self.stages.diagnostics()
    }

    /// For tests of what the simulator does not ask of a stack.
    #[doc(hidden)]
    pub fn stages(&mut self) -> &mut sidestep_stack::Stack {
        &mut self.stages
    }

    pub(crate) fn collect_verdict(&mut self) {
        self.verdict = self.stages.take_verdict().or(self.verdict.take());
    }

    /// Adds what the stack believes to a picture.
    pub fn annotate<'a>(&'a self, scene: Scene<'a>) -> Scene<'a> {
        let stages = &self.stages;
        let (grid, tracks) = (stages.local_grid(), Some(stages.tracks()));
        Scene { grid, tracks, route: stages.route(), trajectory: stages.trajectory(), ..scene }
    }
}
