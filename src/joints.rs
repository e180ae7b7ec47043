//! The hitch angles on `joint_states`.

use crate::node::{Inbox, Node, Qos};
use anyhow::Result;
use r2r::sensor_msgs::msg::JointState;
use sidestep_stack::stages::Joint;

/// Only a robot with trailers listens.
pub struct Joints(Option<Inbox<JointState>>);

impl Joints {
    pub fn listen(node: &mut Node) -> Result<Self> {
        let inbox =
            (node.config.trailers.count > 0).then(|| node.subscribe_quietly("joint_states", Qos::Sensor));
        inbox.transpose().map(Self)
    }

    /// The names and angles of all messages that have come, oldest first.
    pub fn take(&mut self) -> Vec<Joint> {
        let messages = self.0.iter_mut().flat_map(Inbox::drain);
        messages.flat_map(|message| message.name.into_iter().zip(message.position)).collect()
    }
}
