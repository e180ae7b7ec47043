use super::navigator::understudy::Understudy;
use crate::convert;
use crate::localisation::Relayed;
use crate::map_inbox::MapInbox;
use crate::masks::Masks;
use crate::node::{LONGEST_WAIT, Node, Qos};
use anyhow::{Context, Result};
use r2r::nav_msgs::msg::OccupancyGrid;
use sidestep_stack::stages::global_planner::{Inputs, Outputs, Stage};
use std::time::Duration;

/// How often it looks whether the route is due, while there is a goal.
const POLL: Duration = Duration::from_millis(120);

pub fn run(mut node: Node) -> Result<()> {
    let (mut stage, frames) = (Stage::new(&node.config), node.config.frames.clone());
    let mut relayed = Relayed::listen(&mut node)?;
    let mut grids = node.subscribe::<OccupancyGrid>("grid", Qos::Latched)?;
    let mut orders = node.subscribe("order", Qos::Latched)?;
    let mut tracks = node.subscribe_quietly("tracks", Qos::Newest)?;
    let (mut maps, mut understudy) = (MapInbox::listen(&mut node)?, Understudy::new(&mut node)?);
    let mut masks = Masks::new(&mut node)?;
    let route_out = node.advertise("route", Qos::Newest)?;
    let plan_out = node.advertise("plan", Qos::Newest)?;

    while node.spin_for(if stage.has_goal() { POLL } else { LONGEST_WAIT }) {
        let order = orders.take();
        understudy.update(&mut node, order.as_ref());
        let Outputs { withdraws_route, route } = stage.update(Inputs {
            localisation: relayed.take(),
            map: maps.take(&mut node),
            masks: masks.take_quietly(&mut node),
            global_grid: grids.take().and_then(|message| {
                node.or_warn(convert::framed_grid_from(&frames, message).context("ignoring `grid`"))
            }),
            tracks: tracks.newest().as_ref().map(convert::tracks_from),
            order: order.map(|order| convert::order_from(&frames, &order)),
        });
        node.tell(stage.trouble(), stage.status());
        // Beneath a behaviour tree, `plan` shows what the tree has asked for.
        if withdraws_route && !node.config.under_nav2 {
            plan_out.publish(&convert::path_to(convert::header(0.0, &frames.odom), std::iter::empty()))?;
        }
        if let Some((stamp, route)) = route {
            let message = convert::route_to(&frames, stamp, &route);
            route_out.publish(&message)?;
            plan_out.publish(&convert::path_to(message.header, route.poses.into_iter()))?;
        }
    }
    Ok(())
}
