//! The stages of the ROS nodes, wired together in one thread.

use crate::{Lidar, Scene};
use sidestep_core::{Config, Localisation, OccupancyGrid, Pose, Scan, Tracks, Velocity, is_plausible};
use sidestep_perception::{Mapper, Placement, Tracker, lift};
use sidestep_planning::{Failure, GlobalPlanner, Guard, Input, LocalPlanner, Navigator, Route, Task};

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
    mount: Pose,
    prediction: Prediction,
    tracker: Tracker,
    mapper: Mapper,
    navigator: Navigator,
    global_planner: GlobalPlanner,
    local_planner: LocalPlanner,
    guard: Guard,
    /// How the task ended, once it has.
    pub verdict: Option<Result<(), Failure>>,
    shown: Shown,
}

/// The newest of what the nodes would publish.
#[derive(Default)]
struct Shown {
    grid: Option<OccupancyGrid>,
    tracks: Tracks,
    route: Option<Route>,
    trajectory: Vec<Pose>,
}

impl Stack {
    /// For a robot with one lidar.
    pub fn new(config: &Config, lidar: &Lidar, prediction: Prediction, seed: u64) -> Self {
        Self {
            mount: lidar.mount,
            prediction,
            tracker: Tracker::new(config),
            mapper: Mapper::new(config),
            navigator: Navigator::new(config, 1),
            global_planner: GlobalPlanner::new(config),
            local_planner: LocalPlanner::new(config, seed),
            guard: Guard::new(config, 0),
            verdict: None,
            shown: Shown::default(),
        }
    }

    /// Gives the navigator a task.
    pub fn start(&mut self, task: Task) {
        self.verdict = self.navigator.start(task).err().map(Err);
    }

    /// Returns the command for the base, if there is a new one.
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
            self.shown.route = Some(route.clone());
        }
        if let Some(plan) = self.local_planner.update(&localisation) {
            self.navigator.set_hindrance(plan.hindrance.0, plan.hindrance.1);
            self.guard.set_command(now, plan.command);
            self.shown.trajectory.clone_from(&plan.trajectory);
        }
    }

    fn perceive(&mut self, scan: &Scan, robot: Pose) {
        let placement = Placement { base_from_lidar: lift(&self.mount), odom_from_base: [robot; 2] };
        let Ok((mut tracks, rest)) = self.tracker.update(scan, &placement) else { return };
        if self.prediction == Prediction::Off {
            let modes = tracks.tracks.iter_mut().flat_map(|track| &mut track.modes);
            modes.for_each(|mode| mode.state.fixed_rows_mut::<2>(2).fill(0.0));
        }
        let grids = self.mapper.update(&rest, None);
        if let Some(grid) = grids.local {
            self.shown.grid = Some(grid.clone());
            self.local_planner.set_grid(rest.stamp, grid);
        }
        if let Some((frame, grid)) = grids.global {
            self.local_planner.set_global_grid(frame, &grid);
            self.global_planner.set_grid(frame, grid);
        }
        self.global_planner.set_tracks(tracks.clone());
        self.local_planner.set_scan(rest);
        self.local_planner.set_tracks(tracks.clone());
        self.shown.tracks = tracks;
    }

    fn supervise(&mut self, localisation: &Localisation) {
        self.verdict = self.navigator.update(localisation).or(self.verdict.take());
        self.global_planner.set_goal(self.navigator.goal());
        self.local_planner.set_goal(self.navigator.goal());
        if let Some(route) = self.navigator.take_route() {
            self.local_planner.set_route(route.clone());
            self.shown.route = Some(route);
        }
        if self.navigator.take_clearing() {
            self.mapper.clear_global();
        }
    }

    /// Adds what the stack believes to a picture.
    pub fn annotate<'a>(&'a self, scene: Scene<'a>) -> Scene<'a> {
        let Shown { grid, tracks, route, trajectory } = &self.shown;
        let route = route.as_ref().map_or(&[][..], |route| &route.poses);
        Scene { grid: grid.as_ref(), tracks: Some(tracks), route, trajectory, ..scene }
    }
}
