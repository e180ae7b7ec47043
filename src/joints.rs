//! The hitch angles on `joint_states`.

use crate::node::{Inbox, Node, Qos};
use anyhow::Result;
use r2r::sensor_msgs::msg::JointState;

/// Only a robot with trailers listens.
pub struct Joints {
    inbox: Option<Inbox<JointState>>,
    newest: JointState,
}

impl Joints {
    pub fn listen(node: &mut Node) -> Result<Self> {
        let inbox =
            (node.config.trailers.count > 0).then(|| node.subscribe_quietly("joint_states", Qos::Sensor));
        Ok(Self { inbox: inbox.transpose()?, newest: JointState::default() })
    }

    /// The names and angles of the next message.
    pub fn take(&mut self) -> Option<impl Iterator<Item = (&str, f64)> + Clone> {
        self.newest = self.inbox.as_mut()?.take()?;
        Some(self.newest.name.iter().map(String::as_str).zip(self.newest.position.iter().copied()))
    }
}
