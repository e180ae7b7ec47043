//! The command topics.

use crate::convert;
use crate::node::{Node, Qos, is_watched};
use anyhow::Result;
use r2r::WrappedTypesupport;
use r2r::geometry_msgs::msg::TwistStamped;
use sidestep_core::{Drive, Steering, Velocity};

/// A copy of each command. A recorder that listened to the command itself would pass for a base.
pub const SENT: &str = "cmd_vel_sent";

type Send = dyn Fn(f64, Velocity) -> r2r::Result<()>;

struct Channel {
    send: Box<Send>,
    is_heard: Box<dyn Fn() -> bool>,
}

pub struct Output {
    to_base: Vec<Channel>,
    copy: Channel,
}

impl Output {
    pub fn new(node: &mut Node) -> Result<Self> {
        let (topic, frame) = (node.config.topics.cmd_vel.clone(), node.config.frames.base.clone());
        let stamped = move |now, velocity| TwistStamped {
            header: convert::header(now, &frame),
            twist: convert::twist_to(velocity),
        };
        let mut channels = vec![match node.config.stamped_commands {
            true => Channel::new(node, &topic, stamped)?,
            false => Channel::new(node, &topic, |_, velocity| convert::twist_to(velocity))?,
        }];
        if let Drive::Ackermann(steering) = node.config.robot.drive {
            channels.extend(steering_channel(node, steering)?);
        }
        Ok(Self {
            to_base: channels,
            copy: Channel::new(node, SENT, |_, velocity| convert::twist_to(velocity))?,
        })
    }

    pub fn send(&self, now: f64, velocity: Velocity) -> Result<()> {
        let copy = std::iter::once(&self.copy).filter(|copy| (copy.is_heard)());
        let results: Vec<_> =
            self.to_base.iter().chain(copy).map(|channel| (channel.send)(now, velocity)).collect();
        Ok(results.into_iter().collect::<r2r::Result<()>>()?)
    }

    pub fn is_heard(&self) -> bool {
        self.to_base.iter().any(|channel| (channel.is_heard)())
    }
}

impl Channel {
    fn new<T: WrappedTypesupport + 'static>(
        node: &mut Node,
        topic: &str,
        message: impl Fn(f64, Velocity) -> T + 'static,
    ) -> Result<Self> {
        let out = node.advertise(topic, Qos::Newest)?;
        let watched = out.clone();
        Ok(Self {
            send: Box::new(move |now, velocity| out.publish(&message(now, velocity))),
            is_heard: Box::new(move || is_watched(&watched)),
        })
    }
}

#[cfg(feature = "ackermann")]
fn steering_channel(node: &mut Node, steering: Steering) -> Result<Option<Channel>> {
    use r2r::ackermann_msgs::msg::{AckermannDrive, AckermannDriveStamped};
    let (topic, frame) = (node.config.topics.ackermann_cmd.clone(), node.config.frames.base.clone());
    let message = move |now, velocity: Velocity| {
        let (speed, steering_angle) = (velocity.linear.x as f32, steering.angle(velocity.curvature) as f32);
        let drive = AckermannDrive { speed, steering_angle, ..AckermannDrive::default() };
        AckermannDriveStamped { header: convert::header(now, &frame), drive }
    };
    Channel::new(node, &topic, message).map(Some)
}

#[cfg(not(feature = "ackermann"))]
fn steering_channel(node: &mut Node, _: Steering) -> Result<Option<Channel>> {
    node.warn("there is no `ackermann_cmd`, only `cmd_vel`: install ackermann_msgs and build Sidestep again");
    Ok(None)
}
