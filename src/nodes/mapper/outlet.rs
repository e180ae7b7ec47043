//! A grid's topic, and the topics and the service that Nav2's costmap of that kind has.

use crate::convert;
use crate::nav2::costmap::costs_to;
use crate::node::{Node, Qos, Requests, is_watched};
use anyhow::Result;
use r2r::nav_msgs::msg as nav;
use r2r::nav2_msgs::msg::Costmap;
use r2r::nav2_msgs::srv::GetCostmap;
use r2r::std_msgs::msg::Header;
use r2r::{Publisher, WrappedTypesupport};
use sidestep_core::{Grid, OccupancyGrid};
use std::cell::LazyCell;

pub struct Outlet {
    own: Publisher<nav::OccupancyGrid>,
    as_costmap: OnDemand<nav::OccupancyGrid>,
    raw: OnDemand<Costmap>,
    questions: Requests<GetCostmap::Service>,
}

impl Outlet {
    pub fn new(node: &mut Node, topic: &str, kind: &str) -> Result<Self> {
        Ok(Self {
            own: node.advertise(topic, Qos::Latched)?,
            as_costmap: OnDemand::new(node, &format!("{kind}_costmap/costmap"))?,
            raw: OnDemand::new(node, &format!("{kind}_costmap/costmap_raw"))?,
            questions: node.serve(&format!("{kind}_costmap/get_costmap"))?,
        })
    }

    /// `costs` is called only if someone wants them.
    pub fn update(
        &mut self,
        header: Header,
        grid: &OccupancyGrid,
        is_new: bool,
        costs: impl FnOnce() -> Grid<u8>,
    ) -> Result<()> {
        let plain = LazyCell::new(|| convert::grid_to(header.clone(), grid));
        let raw = LazyCell::new(|| costs_to(header.clone(), costs()));
        if is_new {
            self.own.publish(&plain)?;
        }
        self.as_costmap.publish(is_new, || &plain)?;
        self.raw.publish(is_new, || &raw)
    }

    /// `costmap` is called only if someone has asked.
    pub fn answer(&mut self, costmap: impl FnOnce() -> (Header, Grid<u8>)) {
        let raw = LazyCell::new(|| {
            let (header, costs) = costmap();
            costs_to(header, costs)
        });
        for request in self.questions.drain() {
            // A client that has gone is no reason to end the node.
            request.respond(GetCostmap::Response { map: raw.clone() }).ok();
        }
    }
}

/// A latched topic whose messages are built only while someone listens.
struct OnDemand<T: WrappedTypesupport> {
    out: Publisher<T>,
    was_watched: bool,
}

impl<T: WrappedTypesupport + 'static> OnDemand<T> {
    fn new(node: &mut Node, topic: &str) -> Result<Self> {
        Ok(Self { out: node.advertise(topic, Qos::Latched)?, was_watched: false })
    }

    fn publish<'a>(&mut self, is_new: bool, message: impl FnOnce() -> &'a T) -> Result<()> {
        let was_watched = std::mem::replace(&mut self.was_watched, is_watched(&self.out));
        Ok(if self.was_watched && (is_new || !was_watched) { self.out.publish(message()) } else { Ok(()) }?)
    }
}
