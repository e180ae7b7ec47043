use crate::convert;
use crate::localisation::Relayed;
use crate::node::{Inbox, LONGEST_WAIT, Node, Qos};
use anyhow::{Context, Result};
use r2r::nav_msgs::msg::OccupancyGrid;
use sidestep_core::GlobalMethod;
use sidestep_planning::{GlobalPlanner, Manner};
use std::time::Duration;

/// How often it looks whether the route is due, while there is a goal.
const POLL: Duration = Duration::from_millis(120);

pub fn run(mut node: Node) -> Result<()> {
    let mut relayed = Relayed::listen(&mut node)?;
    let mut grids = node.subscribe::<OccupancyGrid>("grid", Qos::Latched)?;
    let mut orders = node.subscribe("order", Qos::Latched)?;
    let wants_tracks = node.config.global_method == GlobalMethod::HybridAStar;
    let mut tracks = wants_tracks.then(|| node.subscribe_quietly("tracks", Qos::Newest)).transpose()?;
    let route_out = node.advertise("route", Qos::Newest)?;
    let plan_out = node.advertise("plan", Qos::Newest)?;
    let (mut planner, frames) = (GlobalPlanner::new(&node.config), node.config.frames.clone());
    let mut wait = LONGEST_WAIT;

    while node.spin_for(wait) {
        let localisation = relayed.newest();
        if let Some(message) = grids.take() {
            let grid = convert::framed_grid_from(&frames, message);
            node.or_warn(grid.context("ignoring `grid`").map(|(frame, grid)| planner.set_grid(frame, grid)));
        }
        if let Some(goal) = orders.take().map(|order| convert::order_from(&frames, &order)) {
            planner.set_goal(goal);
            wait = if goal.is_some() { POLL } else { LONGEST_WAIT };
            if goal.is_none_or(|goal| goal.manner != Manner::Plan) {
                plan_out
                    .publish(&convert::path_to(convert::header(0.0, &frames.odom), std::iter::empty()))?;
            }
        }
        if let Some(message) = tracks.as_mut().and_then(Inbox::newest) {
            planner.set_tracks(convert::tracks_from(&message));
        }
        let Some(localisation) = localisation else { continue };
        if let Some(route) = planner.update(&localisation) {
            let message = convert::route_to(&frames, localisation.stamp, route);
            route_out.publish(&message)?;
            plan_out.publish(&convert::path_to(message.header, route.poses.iter().copied()))?;
        }
    }
    Ok(())
}
