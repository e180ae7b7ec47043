//! The `map` topic, from a server of any durability.

use crate::convert;
use crate::node::{Inbox, Node, Qos};
use crate::remappings;
use anyhow::{Context, Result, ensure};
use r2r::nav_msgs::msg as nav;
use sidestep_core::{Frames, OccupancyGrid};
use std::time::{Duration, Instant};

const TOPIC: &str = "map";
/// A volatile publisher is looked for no more often than this.
const LOOK_PERIOD: Duration = Duration::from_millis(150);

pub struct MapInbox {
    latched: Inbox<nav::OccupancyGrid>,
    /// It is opened only when needed. Beside a latched publisher it would get pieces of a large map that are meant for
    /// other readers, and Fast DDS 2.14 can spin for ever on a message that it has dropped half assembled.
    volatile: Option<Inbox<nav::OccupancyGrid>>,
    looked: Instant,
}

impl MapInbox {
    pub fn listen(node: &mut Node) -> Result<Self> {
        // The publishers of a remapped topic cannot be looked up.
        let volatile =
            remappings::name_topic(TOPIC).then(|| node.subscribe(TOPIC, Qos::Newest)).transpose()?;
        Ok(Self { latched: node.subscribe(TOPIC, Qos::Latched)?, volatile, looked: Instant::now() })
    }

    /// The newest map, if one has come. One that cannot be used gets a warning.
    pub fn take(&mut self, node: &mut Node) -> Option<OccupancyGrid> {
        if self.volatile.is_none() && self.looked.elapsed() > LOOK_PERIOD {
            self.looked = Instant::now();
            if node.publishers_of(TOPIC).iter().any(|peer| !peer.is_latched) {
                let opened = node.subscribe(TOPIC, Qos::Newest);
                self.volatile = node.or_warn(opened);
            }
        }
        let message =
            [&mut self.latched].into_iter().chain(&mut self.volatile).filter_map(Inbox::take).last()?;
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
