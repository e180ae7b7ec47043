use super::Process;
use super::navigator::understudy::Understudy;
use crate::convert;
use crate::localisation::Relayed;
use crate::map_inbox::MapInbox;
use crate::masks::Masks;
use crate::node::{ENDING, LONGEST_WAIT, Node, Qos};
use anyhow::{Context, Result};
use r2r::nav_msgs::msg::OccupancyGrid;
use r2r::sidestep::msg::Order;
use sidestep_planning::parts::Interrupt;
use sidestep_stack::stages::global_planner::{Inputs, Outputs, Stage, is_outdated_by};
use std::cell::RefCell;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

/// After a route, no other is due for this long unless an order comes. From then on the node polls.
const REST: Duration = Duration::from_millis(480);
const POLL: Duration = Duration::from_millis(60);
/// During a search, the node looks this often for an order that ends it.
const ORDER_POLL: Duration = Duration::from_millis(20);

pub(super) fn run(mut node: Node, process: Process) -> Result<()> {
    let (mut stage, frames) = (Stage::new(&node.config), node.config.frames.clone());
    let mut relayed = Relayed::listen(&mut node)?;
    let mut grids = node.subscribe_quietly::<OccupancyGrid>("grid", Qos::Latched)?;
    let mut orders = node.subscribe::<Order>("order", Qos::Latched)?;
    let mut tracks = node.subscribe_quietly("tracks", Qos::Newest)?;
    let mut maps = MapInbox::listen(&mut node)?;
    // In the navigator's process it would never outlive the navigator.
    let mut understudy = (process == Process::Own).then(|| Understudy::new(&mut node)).transpose()?;
    let mut masks = Masks::new(&mut node)?;
    let route_out = node.advertise("route", Qos::Newest)?;
    let plan_out = node.advertise("plan", Qos::Newest)?;
    // Orders that came during a search.
    let (mut heard, mut rests_until) = (Vec::<Order>::new(), Instant::now());
    crate::load::give_way();

    while node.spin_for(match stage.goal() {
        _ if !heard.is_empty() => Duration::ZERO,
        Some(_) => rests_until.saturating_duration_since(Instant::now()).max(POLL),
        None => LONGEST_WAIT,
    }) {
        heard.extend(orders.drain());
        understudy.iter_mut().for_each(|understudy| understudy.update(&mut node, &heard));
        let inputs = Inputs {
            localisation: relayed.take(),
            map: maps.take(&mut node),
            masks: masks.take_quietly(&mut node),
            global_grid: grids.newest().and_then(|message| {
                node.or_warn(convert::framed_grid_from(&frames, message).context("ignoring `grid`"))
            }),
            tracks: tracks.newest().as_ref().map(convert::tracks_from),
            order: heard.drain(..).next_back().map(|order| convert::order_from(&frames, &order)),
        };
        if inputs.order.is_some() {
            rests_until = Instant::now();
        }

        let goal = inputs.order.unwrap_or(stage.goal());
        let mut listened = Instant::now();
        let listen = RefCell::new(|| {
            if listened.elapsed() > ORDER_POLL {
                node.look_up();
                heard.extend(orders.drain());
                listened = Instant::now();
            }
            let outdates = |order| {
                goal.is_some_and(|goal| is_outdated_by(&goal, convert::order_from(&frames, order).as_ref()))
            };
            heard.iter().any(outdates) || ENDING.load(Ordering::Relaxed)
        });
        let Outputs { withdraws_route, route } =
            stage.update(inputs, Interrupt::when(&|| listen.borrow_mut()()));
        node.tell(stage.trouble(), stage.status());
        // Beneath a behaviour tree, `plan` shows what the tree has asked for.
        if withdraws_route && !node.config.under_nav2 {
            plan_out.publish(&convert::path_to(convert::header(0.0, &frames.odom), std::iter::empty()))?;
        }
        if let Some((stamp, route)) = route {
            rests_until = Instant::now() + REST;
            let message = convert::route_to(&frames, stamp, &route);
            route_out.publish(&message)?;
            plan_out.publish(&convert::path_to(message.header, route.poses.into_iter()))?;
        }
    }
    Ok(())
}
