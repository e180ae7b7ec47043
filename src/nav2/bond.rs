//! The heartbeats by which Nav2's lifecycle manager notices that a server has died.

use crate::node::Node;
use anyhow::Result;
use std::time::Duration;

/// Between heartbeats, as in Nav2.
pub const PERIOD: Duration = Duration::from_millis(100);

/// Sends one for a server's name, the id of its activation, and whether that goes on.
pub type Heartbeat = Box<dyn Fn(&str, &str, bool) -> r2r::Result<()>>;

#[cfg(feature = "bond")]
pub fn open(node: &mut Node) -> Result<Heartbeat> {
    /// Seconds of silence after which the other end may give up, as in Nav2.
    const TIMEOUT: f32 = 4.0;
    let out = node.advertise("bond", crate::node::Qos::Queue)?;
    Ok(Box::new(move |name, activation, active| {
        out.publish(&r2r::bond::msg::Status {
            id: name.to_owned(),
            instance_id: activation.to_owned(),
            active,
            heartbeat_timeout: TIMEOUT,
            heartbeat_period: PERIOD.as_secs_f32(),
            ..Default::default()
        })
    }))
}

#[cfg(not(feature = "bond"))]
pub fn open(node: &mut Node) -> Result<Heartbeat> {
    node.warn("there are no bonds: install ROS's bond and build Sidestep again, or set the lifecycle manager's bond_timeout to 0");
    Ok(Box::new(|_, _, _| Ok(())))
}
