//! Draws the world together with what the stack publishes about it.

use crate::convert;
use crate::node::{Inbox, Node, Qos};
use anyhow::Result;
use r2r::nav_msgs::msg as nav;
use r2r::sidestep::msg::TrackArray;
use sidestep_core::{OccupancyGrid, Pose, Tracks};
use sidestep_sim::{Animation, Scene, World};

pub struct Recorder {
    grid: Latest<nav::OccupancyGrid, Option<OccupancyGrid>>,
    tracks: Latest<TrackArray, Tracks>,
    /// In the map frame, which without a building is the odometry's.
    route: Latest<nav::Path, Vec<Pose>>,
    trajectory: Latest<nav::Path, Vec<Pose>>,
}

struct Latest<Message, Value> {
    inbox: Inbox<Message>,
    value: Value,
}

impl<Message, Value: Default> Latest<Message, Value> {
    fn new(inbox: Inbox<Message>) -> Self {
        Self { inbox, value: Value::default() }
    }

    fn listen(&mut self, convert: impl Fn(Message) -> Value) {
        if let Some(message) = self.inbox.take() {
            self.value = convert(message);
        }
    }
}

impl Recorder {
    pub fn new(node: &mut Node, prefix: &str) -> Result<Self> {
        Ok(Self {
            grid: Latest::new(node.subscribe(&format!("{prefix}local_grid"), Qos::Latched)?),
            tracks: Latest::new(node.subscribe(&format!("{prefix}tracks"), Qos::Newest)?),
            route: Latest::new(node.subscribe(&format!("{prefix}plan"), Qos::Newest)?),
            trajectory: Latest::new(node.subscribe(&format!("{prefix}local_plan"), Qos::Newest)?),
        })
    }

    pub fn listen(&mut self) {
        let poses =
            |path: nav::Path| path.poses.iter().flat_map(|pose| convert::pose_from(&pose.pose)).collect();
        self.grid.listen(|grid| convert::grid_from(grid).ok());
        self.tracks.listen(|tracks| convert::tracks_from(&tracks));
        self.route.listen(poses);
        self.trajectory.listen(poses);
    }

    pub fn add_frame(&self, animation: &mut Animation, world: &World) {
        let route: Vec<_> = self.route.value.iter().map(|pose| world.map_from_odom().inv_mul(pose)).collect();
        animation.add(&Scene {
            grid: self.grid.value.as_ref(),
            tracks: Some(&self.tracks.value),
            route: &route,
            trajectory: &self.trajectory.value,
            ..world.scene()
        });
    }
}
