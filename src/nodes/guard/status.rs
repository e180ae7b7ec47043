//! Publishes what the robot is doing, for programs and for RViz.

use crate::node::{Node, Qos, is_watched};
use crate::{convert, markers};
use anyhow::Result;
use r2r::Publisher;
use r2r::sidestep::msg::NavigationStatus;
use r2r::visualization_msgs::msg::MarkerArray;
use sidestep_stack::stages::status::StatusKeeper;
use sidestep_stack::{State, Status};

/// Seconds between repeats.
const PERIOD: f64 = 1.0;

pub struct StatusOutlet {
    keeper: StatusKeeper,
    out: Publisher<NavigationStatus>,
    marker_out: Publisher<MarkerArray>,
    /// On the steady clock.
    repeated: f64,
}

impl StatusOutlet {
    pub fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            keeper: StatusKeeper::default(),
            out: node.advertise("navigation_status", Qos::Latched)?,
            marker_out: node.advertise("status_markers", Qos::Newest)?,
            repeated: 0.0,
        })
    }

    /// Takes what the stages now say. Returns the status if that has changed.
    pub fn update(&mut self, node: &Node, seen: Status, now: f64, steady: f64) -> Result<Option<&Status>> {
        let has_changed = self.keeper.update(seen, now);
        let (status, frames) = (self.keeper.status(), &node.config.frames);
        if has_changed || steady >= self.repeated + PERIOD {
            self.repeated = steady;
            if has_changed || status.state != State::Idle {
                self.out.publish(&convert::status_to(convert::header(now, &frames.odom), status))?;
            }
            if is_watched(&self.marker_out) {
                let height = node.config.heights.robot_height;
                self.marker_out.publish(&markers::of_status(
                    convert::header(0.0, &frames.base),
                    status,
                    height,
                ))?;
            }
        }
        Ok(has_changed.then_some(status))
    }
}
