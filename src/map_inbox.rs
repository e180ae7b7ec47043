//! The `map` topic, from a server of any durability.

use crate::convert;
use crate::node::{Inbox, Node, Qos};
use anyhow::{Context, Result, ensure};
use r2r::nav_msgs::msg as nav;
use sidestep_core::{Frames, OccupancyGrid};

/// The first hears a map that was published earlier, the second a publisher that is volatile.
pub struct MapInbox([Inbox<nav::OccupancyGrid>; 2]);

impl MapInbox {
    pub fn listen(node: &mut Node) -> Result<Self> {
        Ok(Self([node.subscribe("map", Qos::Latched)?, node.subscribe("map", Qos::Newest)?]))
    }

    /// The newest map, if one has come. One that cannot be used gets a warning.
    pub fn take(&mut self, node: &mut Node) -> Option<OccupancyGrid> {
        let message = self.0.iter_mut().filter_map(Inbox::take).last()?;
        let map = read_map(&node.config.frames, message).context("ignoring `map`");
        node.or_warn(map)
    }
}

fn read_map(frames: &Frames, map: nav::OccupancyGrid) -> Result<OccupancyGrid> {
    let frame = map.header.frame_id.trim_start_matches('/');
    ensure!(
        frame == frames.map || map.data.is_empty(),
        "its frame is `{frame}`, but frames.map is `{}`",
        frames.map
    );
    convert::grid_from(map)
}
