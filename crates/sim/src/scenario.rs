use crate::scenario_file::{Number, ScenarioFile};
use crate::{Bounds, Fault, Lidar, Scenery, Walk};
use sidestep_core::files::FileError;
use sidestep_core::{Config, Pose, position};
use sidestep_planning::Task;
use std::ops::Range;
use std::path::Path;

/// A task: a world, a lidar, a start and a goal.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scenario {
    /// Where the robot starts; odometry starts there too.
    pub start: Pose,
    /// In the odometry frame.
    pub goal: Pose,
    /// Given to the navigator instead of the goal.
    pub task: Option<Task>,
    /// The start and the goal of each further robot.
    pub other_robots: Vec<[Pose; 2]>,
    /// Benchmarks count this distance to the goal as arrival. Otherwise the navigator decides.
    pub finish_radius: Option<f64>,
    /// Seconds from the goal being given.
    pub time_limit: f64,
    /// What stands still.
    pub scenery: Scenery,
    /// Who walks.
    pub walks: Vec<Walk>,
    /// What the robot sees with.
    pub lidar: Lidar,
    /// What the sensors do wrong, and when; in order of time.
    pub faults: Vec<(Range<f64>, Fault)>,
    /// The share by which odometry errs.
    pub odometry_drift: f64,
    /// Seconds by which the base obeys later than the robot's parameters say.
    pub command_delay: f64,
}

impl Scenario {
    /// A built-in scenario by name, or a file. The seed decides where on their paths people start. A file with a
    /// map, real hardware or pedestrians is refused, since this type has no room for them.
    pub fn load(name: &Path, seed: u64) -> Result<Self, FileError> {
        Self::load_lasting(name, seed, None)
    }

    /// As [`Self::load`], with a time limit that replaces the file's.
    pub fn load_lasting(name: &Path, seed: u64, time_limit: Option<f64>) -> Result<Self, FileError> {
        let mut file = ScenarioFile::read(name)?;
        if let Some(key) = file.key_beyond_a_scenario() {
            return Err(FileError::new(name, format!("`{key}` needs `sidestep sim` or the simulator node")));
        }
        file.time_limit = time_limit.map(Number).or(file.time_limit);
        Ok(file.build(name, &Config::default(), seed)?.scenario)
    }

    /// The same world with each robot's start and goal.
    pub(crate) fn for_each_robot(&self) -> impl Iterator<Item = Self> {
        let ends = [[self.start, self.goal]].into_iter().chain(self.other_robots.iter().copied());
        ends.map(|[start, goal]| Self { start, goal, ..self.clone() })
    }

    /// A box around walls, posts, start and goal.
    pub fn bounds(&self) -> Bounds {
        let posts = self.scenery.posts.iter().map(|post| post.centre);
        let built = Bounds::around(self.scenery.walls.iter().flatten().copied().chain(posts), 0.4);
        built.union(Bounds::around(
            [&self.start, &self.goal].into_iter().chain(self.other_robots.as_flattened()).map(position),
            if self.scenery.walls.is_empty() { 3.0 } else { 0.8 },
        ))
    }
}
