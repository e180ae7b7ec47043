//! What a program gives the stack, and what it can ask of it.

mod delivery;
mod journal;

use crate::stages::flight::{Event, Fate, Link};
use crate::stages::goal_frame::{StampedPose, frame_name};
use crate::stages::mapper::MaskEvent;
use crate::stages::path_query::{Maps, Query, Search};
use crate::stages::status::{Status, StatusKeeper};
use crate::stages::{
    Clearing, RawHeights, RawScan, global_planner, guard, local_planner, mapper, navigator, tracker,
};
use delivery::Inboxes;
use journal::Journal;
use nalgebra::Isometry3;
use sidestep_core::{
    Cloud, Config, Echo, Frame, Frames, Grid, LidarTiming, MoverProbabilities, OccupancyGrid, Pose, Scan,
    StackConfig, Tracks, Velocity,
};
use sidestep_perception::parts::HeightReading;
use sidestep_perception::{FrameTree, Placement, SpeedMask, lift};
use sidestep_planning::parts::CostMasks;
use sidestep_planning::{Assessment, Failure, SpeedLimit, Task};
use std::sync::Arc;

/// Drives a robot with the stages that the nodes run. Without a map it navigates in [`Frame::Odom`] and maps as it
/// goes. It reads no clock, so the same seed and inputs give the same commands.
pub struct Stack {
    config: StackConfig,
    predicts: bool,
    tree: FrameTree,
    tracker: tracker::Stage,
    mapper: mapper::Stage,
    global_planner: global_planner::Stage,
    local_planner: local_planner::Stage,
    guard: guard::Stage,
    navigator: navigator::Stage,
    inboxes: Inboxes,
    /// The caller's time at the last step, and the seconds that have passed by then without counting jumps.
    clock: Option<(f64, f64)>,
    verdict: Option<Result<(), Failure>>,
    local_grid: Option<OccupancyGrid>,
    /// For the paths that are asked for.
    cost_masks: CostMasks,
    tracks: Tracks,
    probabilities: MoverProbabilities,
    /// In the odometry frame.
    route: Vec<Pose>,
    status: StatusKeeper,
    journal: Journal,
}

/// Setting up.
impl Stack {
    /// `mount` is the first lidar's pose on the robot. Any other lidar that `config` names holds the robot until
    /// it has [a mount](Self::set_mount) and [scans](Self::add_scan).
    pub fn new(config: &Config, mount: Pose, seed: u64) -> Self {
        let mut stack = Self::with_stages(&config.into(), seed);
        stack.set_mount(0, &lift(&mount));
        stack
    }

    /// Gives each stage its own parameters. Each lidar then needs [a mount](Self::set_mount).
    pub fn with_stages(config: &StackConfig, seed: u64) -> Self {
        Self {
            config: config.clone(),
            predicts: true,
            tree: FrameTree::new(config.tracker.frames.clone()),
            tracker: tracker::Stage::new(&config.tracker),
            mapper: mapper::Stage::new(&config.mapper),
            global_planner: global_planner::Stage::new(&config.global_planner),
            local_planner: local_planner::Stage::new(&config.local_planner, seed),
            guard: guard::Stage::new(&config.guard),
            navigator: navigator::Stage::new(&config.navigator, 1),
            inboxes: Inboxes::default(),
            clock: None,
            verdict: None,
            local_grid: None,
            cost_masks: CostMasks::default(),
            tracks: Tracks::default(),
            probabilities: MoverProbabilities::default(),
            route: Vec::new(),
            status: StatusKeeper::default(),
            journal: Journal::default(),
        }
    }

    /// For the benchmark that shows what prediction is worth: every track is expected to stay where it is.
    #[doc(hidden)]
    pub fn without_prediction(self) -> Self {
        Self { predicts: false, ..self }
    }

    /// Places a lidar on the robot; [`lift`] makes a level mount. Lidars count from 0, as in `topics.scans`.
    pub fn set_mount(&mut self, lidar: usize, base_from_lidar: &Isometry3<f64>) {
        let (parent, child) = (self.config.tracker.frames.base.clone(), lidar_frame(lidar));
        // A lidar whose mount is not finite stays unplaced, which holds the robot.
        self.deliver_link(Link { parent, child, stamp: None, pose: *base_from_lidar });
    }
}

/// Readings and maps. Each takes effect at the next [`Stack::step`].
impl Stack {
    /// Takes the base's pose in the odometry frame and its velocity. A pose that is not finite counts as silence.
    pub fn set_odometry(&mut self, stamp: f64, odom_from_base: Pose, velocity: Velocity) {
        let Frames { odom, base, .. } = self.config.tracker.frames.clone();
        if self.deliver_link(Link {
            parent: odom,
            child: base,
            stamp: Some(stamp),
            pose: lift(&odom_from_base),
        }) {
            self.deliver_odometry(stamp, odom_from_base, velocity);
        }
    }

    /// Takes a localiser's correction, which holds for 5 s. One that is not finite counts as silence.
    pub fn set_map_from_odom(&mut self, stamp: f64, map_from_odom: Pose) {
        let Frames { map, odom, .. } = self.config.tracker.frames.clone();
        self.deliver_link(Link { parent: map, child: odom, stamp: Some(stamp), pose: lift(&map_from_odom) });
    }

    /// Takes a scan as its driver sent it. It waits until odometry covers the times of all its beams.
    pub fn add_scan(&mut self, lidar: usize, scan: Scan) {
        self.deliver_scan(RawScan { lidar, frame: lidar_frame(lidar), scan });
    }

    /// Takes a cloud as its driver sent it, with the sensor's pose on the robot. Sensors count from 0, as in
    /// `topics.clouds`.
    pub fn add_cloud(&mut self, sensor: usize, base_from_sensor: &Isometry3<f64>, cloud: Cloud) {
        if sensor < self.config.tracker.heights.clouds.len() {
            self.add_heights(sensor, base_from_sensor, HeightReading::Cloud(cloud));
        }
    }

    /// The same for a reading of one of `topics.ranges`.
    pub fn add_range(&mut self, sensor: usize, base_from_sensor: &Isometry3<f64>, echo: Echo) {
        let clouds = self.config.tracker.heights.clouds.len();
        self.add_heights(clouds.saturating_add(sensor), base_from_sensor, HeightReading::Echo(echo));
    }

    /// Either kind, by the height sensor's index.
    #[doc(hidden)]
    pub fn add_heights(&mut self, sensor: usize, mount: &Isometry3<f64>, reading: HeightReading) {
        let frame = format!("height sensor {sensor}");
        // A mount that is not finite counts as silence.
        if self.tree.insert(&self.config.tracker.frames.base, &frame, None, mount).is_ok() {
            self.inboxes.tracker.heights.push(RawHeights { sensor, frame, reading });
        }
    }

    /// Takes joints' names and angles, among which may be the trailers' hitches.
    pub fn set_joints<'a>(&mut self, joints: impl IntoIterator<Item = (&'a str, f64)>) {
        for (name, angle) in joints {
            self.inboxes.guard_joints.push((name.to_owned(), angle));
            self.inboxes.tracker.joints.push((name.to_owned(), angle));
            self.inboxes.local_planner.joints.push((name.to_owned(), angle));
        }
    }

    /// Takes tracks from another source. While they keep coming they replace the lidars' own.
    pub fn set_external_tracks(&mut self, frame: Frame, tracks: Tracks) {
        let name = frame_name(&self.config.tracker.frames, frame).to_owned();
        self.inboxes.tracker.external_tracks = Some((name, tracks));
    }

    /// Takes a map in the map frame. It counts while [corrections](Self::set_map_from_odom) come.
    pub fn set_map(&mut self, map: OccupancyGrid) {
        self.journal.note(|| Event::Map(map.clone()));
        self.inboxes.global_planner.map = Some(map.clone());
        self.inboxes.tracker.map = Some(map.clone());
        self.inboxes.mapper.map = Some(map);
    }

    /// Holds the robot until [`Self::set_keep_out`] is called.
    pub fn expect_keep_out(&mut self) {
        self.deliver_mask("", MaskEvent::KeepOutAnnounced);
    }

    /// Replaces the keep-out mask, whose values from 65 on are walls, and below that costs. One in the map frame holds the robot while
    /// it is not localised.
    pub fn set_keep_out(&mut self, frame: Frame, values: Grid<i8>) {
        self.set_named_keep_out("", frame, values);
    }

    /// The same for one of several masks, which all count. It replaces only the one of its name.
    pub fn set_named_keep_out(&mut self, name: &str, frame: Frame, values: Grid<i8>) {
        self.deliver_mask(name, MaskEvent::KeepOut(frame, values));
    }

    /// Replaces the speed mask.
    pub fn set_speed_mask(&mut self, mask: SpeedMask) {
        self.set_named_speed_mask("", mask);
    }

    /// The same for one of several masks, of which the slowest counts.
    pub fn set_named_speed_mask(&mut self, name: &str, mask: SpeedMask) {
        self.deliver_mask(name, MaskEvent::Speed(mask));
    }

    /// Holds until the next. Of this limit and the speed mask's, the lower counts.
    pub fn set_speed_limit(&mut self, limit: SpeedLimit) {
        self.journal.note(|| Event::SpeedLimit(limit));
        self.inboxes.local_planner.speed_limit = Some(limit);
    }

    /// Takes the share of the time for which the thread that steps the stack has lately run or waited for the
    /// processor. Call it after each command. Above 0.3 the robot plans with fewer samples and drives more slowly.
    pub fn set_load(&mut self, load: f64) {
        self.inboxes.local_planner.load = Some(load);
    }

    /// Forgets what the sensors have seen. The map and the masks stay.
    pub fn clear_grids(&mut self) {
        self.deliver_clearing(Clearing::Local);
        self.deliver_clearing(Clearing::Global);
    }
}

/// Driving.
impl Stack {
    /// Replaces the task. One that is refused still ends the one before it.
    pub fn start(&mut self, task: Task) -> Result<(), Failure> {
        self.verdict = None;
        self.journal.goal = task.poses().and_then(|(frame, poses)| Some((frame, *poses.last()?)));
        let started = self.navigator.start(task);
        self.journal.note_fate(&started, Fate::Active);
        started
    }

    /// Replaces the task by driving by hand, for at most `allowance` seconds. Zero has no end.
    pub fn start_teleop(&mut self, allowance: f64) {
        self.verdict = None;
        self.navigator
            .submit(navigator::Request::ByHand(allowance), self.clock.map_or(0.0, |(_, steady)| steady));
    }

    /// Takes the velocity that is asked for by hand. It holds for half a second, and is lowered for what is in its way.
    pub fn set_teleop(&mut self, wanted: Velocity) {
        self.inboxes.navigator.teleop = Some(wanted);
    }

    /// Ends the task without a verdict. The next update stops the robot.
    pub fn stop(&mut self) {
        self.navigator.stop();
    }

    /// While paused the robot stands, and keeps its task.
    pub fn set_paused(&mut self, is_paused: bool) {
        self.inboxes.navigator.is_paused = Some(is_paused);
    }

    /// Returns the command for the base, if there is a new one. Call it at least 20 times a second, also while
    /// the sensors are silent, so that it can stop the robot. `now` is on the clock of the stamps.
    pub fn step(&mut self, now: f64) -> Option<Velocity> {
        let steady = self.advance_clock(now);
        self.run_navigator(steady);
        self.step_below_navigator(now, steady)
    }

    fn step_below_navigator(&mut self, now: f64, steady: f64) -> Option<Velocity> {
        self.run_tracker();
        self.run_local_planner();
        let command = self.run_guard(now, steady);
        // The nodes make these at the same time as the command, so they can only inform the next one.
        self.run_mapper();
        self.run_global_planner();
        command
    }

    /// [`Self::step`] for a robot with one lidar, together with its readings. A scan must come with the odometry
    /// of the moment at which it was taken.
    pub fn update(
        &mut self,
        now: f64,
        odometry: Option<(Pose, Velocity)>,
        scan: Option<&Scan>,
    ) -> Option<Velocity> {
        if let Some((pose, velocity)) = odometry {
            self.set_odometry(now, pose, velocity);
        }
        if let Some(scan) = scan {
            self.add_placed_scan(scan, odometry.map(|(pose, _)| pose).filter(sidestep_core::is_plausible));
        }
        self.step(now)
    }

    /// The first lidar's scan, taken from `odom_from_base` whatever its stamp says.
    fn add_placed_scan(&mut self, scan: &Scan, odom_from_base: Option<Pose>) {
        let frame = lidar_frame(0);
        if let Some(robot) = odom_from_base
            && let Ok(base_from_lidar) = self.tree.lookup(&self.config.tracker.frames.base, &frame, None)
        {
            let placement = Placement { base_from_lidar, odom_from_base: [robot; 2] };
            if let Some(observation) = self.tracker.observe_placed(scan, &placement, &self.tree) {
                self.deliver_observation(observation, self.tree.localisation().ok());
            }
        }
        self.inboxes.guard_scans.push(RawScan { lidar: 0, frame, scan: scan.clone() });
    }

    /// Returns the seconds on a clock that follows `now`, but never goes back or jumps.
    fn advance_clock(&mut self, now: f64) -> f64 {
        /// A longer gap between two steps is taken for a jump of the caller's clock, in seconds.
        const LONGEST_STEP: f64 = 1.0;
        let (then, steady) = self.clock.unwrap_or((now, 0.0));
        let steady = steady + if now > then { (now - then).min(LONGEST_STEP) } else { 0.0 };
        self.clock = Some((now, steady));
        steady
    }
}

/// Asking.
impl Stack {
    /// How the task ended, once.
    pub fn take_verdict(&mut self) -> Option<Result<(), Failure>> {
        self.verdict.take()
    }

    /// What holds the robot or makes it wait, and what else is amiss, as `/diagnostics` tells it. The gravest comes first.
    pub fn diagnostics(&self) -> Vec<String> {
        self.guard.findings().into_iter().map(|finding| self.guard.words(finding)).collect()
    }

    /// What the robot is doing and why, as `navigation_status` tells it.
    pub fn status(&self) -> &Status {
        self.status.status()
    }

    /// What moves, as of the last scan.
    pub fn tracks(&self) -> &Tracks {
        &self.tracks
    }

    /// How likely each of those tracks is to be a real mover.
    pub fn probabilities(&self) -> &MoverProbabilities {
        &self.probabilities
    }

    /// A lidar's timing as measured so far, once [a scan](Self::add_scan) of it has been used.
    pub fn timing(&self, lidar: usize) -> Option<LidarTiming> {
        let frame = lidar_frame(lidar);
        self.tracker.calibrations().iter().find(|known| known.frame == frame).map(|it| it.calibration.timing)
    }

    /// The still obstacles around the robot.
    pub fn local_grid(&self) -> Option<&OccupancyGrid> {
        self.local_grid.as_ref()
    }

    /// The newest way to a goal, in the odometry frame.
    pub fn route(&self) -> &[Pose] {
        &self.route
    }

    /// The poses of the next seconds, in the odometry frame.
    pub fn trajectory(&self) -> &[Pose] {
        &self.local_planner.planner().plan().trajectory
    }

    /// The probability of collision of that plan, and its costs. `None` while there is no plan.
    pub fn assessment(&self) -> Option<Assessment> {
        self.local_planner.planner().assessment()
    }

    /// See [`sidestep_planning::LocalPlanner::planned_pose`].
    #[doc(hidden)]
    pub fn planned_pose(&self, time: f64) -> Pose {
        self.local_planner.planner().planned_pose(time)
    }

    /// Plans from `start`, or else from the robot, through `goals` with the configured global planner, and drives
    /// nowhere. The path is in the map frame while the robot is localised. With a map, all poses must lie on it.
    pub fn compute_path(
        &self,
        frame: Frame,
        start: Option<Pose>,
        goals: &[Pose],
    ) -> Result<(Frame, Vec<Pose>), Failure> {
        let name = frame_name(&self.config.tracker.frames, frame);
        let stamped = |pose: &Pose| StampedPose { frame: name.to_owned(), stamp: 0.0, pose: lift(pose) };
        let query =
            Query::Plan { start: start.as_ref().map(stamped), goals: goals.iter().map(stamped).collect() };
        let global_grid = self.mapper.global_grid().map(|(frame, grid)| (*frame, Arc::new(grid.clone())));
        let maps = Maps {
            global_grid,
            territory: self.global_planner.territory(),
            cost_masks: self.cost_masks.clone(),
            last_path: None,
        };
        let StackConfig { global_planner, navigator, .. } = &self.config;
        let search = Search::new(&query, global_planner, navigator.goal, &maps, &self.tree)?;
        Ok((search.frame, search.run(|| true)?))
    }
}

/// It has a space, so that it is no frame's name in a parameter file.
fn lidar_frame(lidar: usize) -> String {
    format!("lidar {lidar}")
}
