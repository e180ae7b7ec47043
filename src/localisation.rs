//! Where the robot is, as the tracker passes it on with each scan. Nodes that need no more are spared `/tf`.

use crate::convert;
use crate::node::{Inbox, Node, Qos};
use anyhow::Result;
use r2r::Publisher;
use r2r::tf2_msgs::msg::TFMessage;
use sidestep_core::{Frames, Localisation};
use sidestep_perception::flatten;

/// It holds odometry's transform and, if there is one, the localiser's.
const TOPIC: &str = "localisation";

pub struct Relay(Publisher<TFMessage>);

impl Relay {
    pub fn new(node: &mut Node) -> Result<Self> {
        node.advertise(TOPIC, Qos::Reading).map(Self)
    }

    pub fn publish(&self, frames: &Frames, found: &Localisation) -> Result<()> {
        let link = |parent, child, pose| convert::link_to(convert::header(found.stamp, parent), child, pose);
        let mut transforms = vec![link(&frames.odom, &frames.base, &found.odom_from_base)];
        transforms.extend(found.map_from_odom.as_ref().map(|pose| link(&frames.map, &frames.odom, pose)));
        Ok(self.0.publish(&TFMessage { transforms })?)
    }
}

pub struct Relayed(Inbox<TFMessage>);

impl Relayed {
    pub fn listen(node: &mut Node) -> Result<Self> {
        node.subscribe_quietly(TOPIC, Qos::Reading).map(Self)
    }

    /// The newest since the last call. Call after every spin.
    pub fn take(&mut self) -> Option<Localisation> {
        let read = |TFMessage { transforms }| {
            let pose =
                |index: usize| convert::isometry_from_transform(&transforms.get(index)?.transform).ok();
            Some(Localisation {
                stamp: convert::seconds(&transforms.first()?.header.stamp),
                odom_from_base: flatten(&pose(0)?),
                map_from_odom: pose(1).as_ref().map(flatten),
            })
        };
        self.0.newest().and_then(read)
    }
}
