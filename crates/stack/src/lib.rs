//! Sidestep without ROS: the stages of its nodes, wired together in one thread.
//!
//! Read a [`Config`] from a parameter file, give the [`Stack`] a [`Task`], and call [`Stack::update`] with each
//! odometry reading. `examples/embed.rs` is a whole program. Units are metres, seconds and radians.

pub use sidestep_core::{Config, Frame, OccupancyGrid, Pose, Scan, Track, Tracks, Velocity, pose};
pub use sidestep_planning::{Failure, Task};

use sidestep_core::{Localisation, is_plausible};
use sidestep_perception::{Mapper, Placement, Tracker, lift};
use sidestep_planning::{GlobalPlanner, Guard, Input, LocalPlanner, Navigator};

/// Drives a robot with one lidar. It navigates in [`Frame::Odom`] and maps as it goes. It reads no clock, so
/// the same seed and inputs give the same commands.
pub struct Stack {
    mount: Pose,
    predicts: bool,
    tracker: Tracker,
    mapper: Mapper,
    navigator: Navigator,
    global_planner: GlobalPlanner,
    local_planner: LocalPlanner,
    guard: Guard,
    verdict: Option<Result<(), Failure>>,
    local_grid: Option<OccupancyGrid>,
    tracks: Tracks,
    route: Vec<Pose>,
}

impl Stack {
    /// `mount` is the lidar's pose on the robot. A `config` that names several lidars holds the robot.
    pub fn new(config: &Config, mount: Pose, seed: u64) -> Self {
        Self {
            mount,
            predicts: true,
            tracker: Tracker::new(config),
            mapper: Mapper::new(config),
            navigator: Navigator::new(config, 1),
            global_planner: GlobalPlanner::new(config),
            local_planner: LocalPlanner::new(config, seed),
            guard: Guard::new(config, 0),
            verdict: None,
            local_grid: None,
            tracks: Tracks::default(),
            route: Vec::new(),
        }
    }

    /// For the benchmark that shows what prediction is worth: every track is expected to stay where it is.
    #[doc(hidden)]
    pub fn without_prediction(self) -> Self {
        Self { predicts: false, ..self }
    }

    /// Replaces the task. One that is refused still ends the one before it.
    pub fn start(&mut self, task: Task) -> Result<(), Failure> {
        self.verdict = None;
        self.navigator.start(task)
    }

    /// Ends the task without a verdict. The next update stops the robot.
    pub fn stop(&mut self) {
        self.navigator.stop();
    }

    /// How the task ended, once.
    pub fn take_verdict(&mut self) -> Option<Result<(), Failure>> {
        self.verdict.take()
    }

    /// What moves, as of the last scan.
    pub fn tracks(&self) -> &Tracks {
        &self.tracks
    }

    /// The still obstacles around the robot.
    pub fn local_grid(&self) -> Option<&OccupancyGrid> {
        self.local_grid.as_ref()
    }

    /// The newest way to a goal.
    pub fn route(&self) -> &[Pose] {
        &self.route
    }

    /// The poses of the next seconds.
    pub fn trajectory(&self) -> &[Pose] {
        &self.local_planner.plan().trajectory
    }

    /// Returns the command for the base, if there is a new one. Call it at least 20 times a second, also while
    /// the sensors are silent, so that it can stop the robot. `now` is on the clock of the scans' stamps. A scan
    /// must come with the odometry of the moment at which it was taken.
    pub fn update(
        &mut self,
        now: f64,
        odometry: Option<(Pose, Velocity)>,
        scan: Option<&Scan>,
    ) -> Option<Velocity> {
        scan.into_iter().for_each(|scan| self.guard.set_scan(0, scan, &lift(&self.mount)));
        // The nodes' tf buffer refuses such a pose too.
        if let Some(odometry) = odometry.filter(|(pose, _)| is_plausible(pose)) {
            self.navigate(now, odometry, scan);
        }
        self.navigator.set_held(self.guard.stale_inputs(now, now).next().is_some());
        self.guard.update(now, now)
    }

    fn navigate(&mut self, now: f64, (odom_from_base, velocity): (Pose, Velocity), scan: Option<&Scan>) {
        let localisation = Localisation { stamp: now, odom_from_base, map_from_odom: None };
        self.guard.heard(Input::Odometry, now);
        self.local_planner.set_velocity(velocity);
        if let Some(scan) = scan {
            self.perceive(scan, odom_from_base);
        }
        self.supervise(&localisation);
        if let Some(route) = self.global_planner.update(&localisation) {
            self.navigator.set_route(route);
            self.local_planner.set_route(route.clone());
            self.route.clone_from(&route.poses);
        }
        if let Some(plan) = self.local_planner.update(&localisation) {
            self.navigator.set_hindrance(plan.hindrance.0, plan.hindrance.1);
            self.guard.set_command(now, plan.command);
        }
    }

    fn perceive(&mut self, scan: &Scan, robot: Pose) {
        let placement = Placement { base_from_lidar: lift(&self.mount), odom_from_base: [robot; 2] };
        let Ok((mut tracks, rest)) = self.tracker.update(scan, &placement) else { return };
        if !self.predicts {
            let modes = tracks.tracks.iter_mut().flat_map(|track| &mut track.modes);
            modes.for_each(|mode| mode.state.fixed_rows_mut::<2>(2).fill(0.0));
        }
        let grids = self.mapper.update(&rest, None);
        if let Some(grid) = grids.local {
            self.local_grid = Some(grid.clone());
            self.local_planner.set_grid(rest.stamp, grid);
        }
        if let Some((frame, grid)) = grids.global {
            self.local_planner.set_global_grid(frame, &grid);
            self.global_planner.set_grid(frame, grid);
        }
        self.global_planner.set_tracks(tracks.clone());
        self.local_planner.set_scan(rest);
        self.local_planner.set_tracks(tracks.clone());
        self.tracks = tracks;
    }

    fn supervise(&mut self, localisation: &Localisation) {
        self.verdict = self.navigator.update(localisation).or(self.verdict.take());
        self.global_planner.set_goal(self.navigator.goal());
        self.local_planner.set_goal(self.navigator.goal());
        if let Some(route) = self.navigator.take_route() {
            self.route.clone_from(&route.poses);
            self.local_planner.set_route(route);
        }
        if self.navigator.take_clearing() {
            self.mapper.clear_global();
        }
    }
}
