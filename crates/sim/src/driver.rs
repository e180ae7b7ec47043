//! Connects one robot's stack to its world, as topics connect the nodes to the simulator node.

use crate::episode::Building;
use crate::hardware::mishaps::{Mishap, Mishaps};
use crate::world::Readings;
use crate::{Outcome, Prediction, Scenario, Stack, World};
use nalgebra::Isometry3;
use sidestep_core::{Config, Frame, StackConfig, Velocity};

/// One robot's stack, wired to its world.
pub struct Driver {
    /// It is given the scenario's task at time zero.
    pub stack: Stack,
    /// What goes wrong on the way between the world and the stack.
    #[doc(hidden)]
    pub mishaps: Option<Mishaps>,
    height_mounts: Vec<Isometry3<f64>>,
    is_connected: bool,
    has_task: bool,
    /// It takes a step to reach the base, as it would through ROS.
    command: Option<Velocity>,
    /// The stack's last step, on the world's clock.
    stepped: f64,
}

impl Driver {
    /// While all sensors are silent the stack is still stepped after this many seconds, as the guard's node is.
    const LONGEST_WAIT: f64 = 0.035;

    /// The seed decides the planner's samples.
    pub fn new(config: &Config, scenario: &Scenario, prediction: Prediction, seed: u64) -> Self {
        Self::of(Stack::new(config, &scenario.lidar, prediction, seed))
    }

    pub(crate) fn with_stages(config: &StackConfig, prediction: Prediction, seed: u64) -> Self {
        Self::of(Stack::without_mounts(config, prediction, seed))
    }

    fn of(stack: Stack) -> Self {
        Self {
            stack,
            mishaps: None,
            height_mounts: Vec::new(),
            is_connected: false,
            has_task: false,
            command: None,
            stepped: f64::NEG_INFINITY,
        }
    }

    /// Call after each step of the world. Returns how this robot's run has ended, if it has.
    pub fn step(&mut self, world: &mut World) -> Option<Outcome> {
        if let Some(command) = self.command.take() {
            let is_stopped =
                self.mishaps.as_ref().is_some_and(|it| it.holds(Mishap::EmergencyStop, world.time()));
            world.command(if is_stopped { Velocity::ZERO } else { command });
        }
        if !std::mem::replace(&mut self.is_connected, true) {
            self.send_latched(world);
        }
        let time = world.time();
        if time >= 0.0 && !std::mem::replace(&mut self.has_task, true) {
            self.stack.start(world.episode().task());
        }
        if self.send(world.readings(), time) || !(0.0..Self::LONGEST_WAIT).contains(&(time - self.stepped)) {
            (self.command, self.stepped) = (self.stack.stages.step(time), time);
            self.stack.collect_verdict();
        }

        let verdict = self.stack.verdict.as_ref().map(|verdict| match verdict {
            Ok(()) => Outcome::Success,
            Err(cause) => Outcome::GaveUp(cause.to_string()),
        });
        world.outcome().or(verdict)
    }

    /// Sends what is published once: the lidars' mounts, the map and the masks.
    fn send_latched(&mut self, world: &World) {
        let stack = &mut self.stack.stages;
        world.lidar_mounts().enumerate().for_each(|(index, mount)| stack.set_mount(index, &mount));
        self.height_mounts = world.height_sensor_mounts();
        let Some(Building { floor, keep_out, speed_mask, .. }) = &world.episode().building else { return };
        stack.set_map(floor.grid().clone());
        if let Some(values) = keep_out {
            stack.set_keep_out(Frame::Map, values.clone());
        }
        if let Some(mask) = speed_mask {
            stack.set_speed_mask(mask.clone());
        }
    }

    /// True if odometry or a sensor's reading was among them.
    fn send(&mut self, mut readings: Readings, time: f64) -> bool {
        let spoilt =
            self.mishaps.as_mut().map(|mishaps| mishaps.spoil(&mut readings, time)).unwrap_or_default();
        let Readings { odometry, map_from_odom, joints, scans, heights } = readings;
        let (stack, has_news) = (
            &mut self.stack.stages,
            odometry.is_some() || !spoilt.is_empty() || !scans.is_empty() || !heights.is_empty(),
        );
        for (stamp, pose, velocity) in
            odometry.map(|(pose, velocity)| (time, pose, velocity)).into_iter().chain(spoilt)
        {
            stack.set_odometry(stamp, pose, velocity);
        }
        if let Some((stamp, correction)) = map_from_odom {
            stack.set_map_from_odom(stamp, correction);
        }
        stack.set_joints(joints.iter().map(|(name, angle)| (name.as_str(), *angle)));
        scans.into_iter().for_each(|(lidar, scan)| stack.add_scan(lidar, scan));
        heights
            .into_iter()
            .for_each(|(sensor, reading)| stack.add_heights(sensor, &self.height_mounts[sensor], reading));
        has_news
    }
}
