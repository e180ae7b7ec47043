mod clearing;
mod jobs;
mod manager;
mod maps;
mod paths;
mod ports;
pub mod understudy;
mod validity;

use crate::action::Ending;
use crate::convert;
use crate::nav2::Server;
use crate::nav2::lifecycle::StandIns;
use crate::node::{LONGEST_WAIT, Node, Qos};
use crate::tf::Tf;
use anyhow::Result;
use clearing::ClearingServices;
use jobs::Jobs;
use manager::{Lifecycle, Mode};
use maps::MapInboxes;
use r2r::geometry_msgs::msg::TwistStamped;
use r2r::sidestep::msg::{Hindrance, Order};
use r2r::std_msgs::msg::{Bool, Empty};
use sidestep_stack::stages::Clearing;
use sidestep_stack::stages::navigator::{Inputs, Outputs};
use std::time::{Duration, SystemTime};
use validity::ValidityService;

/// How often the robot's progress is looked at, and a search on another thread.
const JOB_POLL: Duration = Duration::from_millis(100);
const SEARCH_POLL: Duration = Duration::from_millis(5);
/// The goals of a burst are answered this far apart, since a client's queue holds only ten answers.
const BURST_PACE: Duration = Duration::from_millis(10);

pub fn run(mut node: Node) -> Result<()> {
    let mut tf = Tf::listen(&mut node)?;
    let mut routes = node.subscribe_quietly("route", Qos::Newest)?;
    let mut hindrances = node.subscribe::<Hindrance>("hindrance", Qos::Latched)?;
    let mut commands = node.subscribe_quietly::<TwistStamped>("cmd_vel_planned", Qos::Newest)?;
    let mut holds = node.subscribe::<Bool>("held", Qos::Latched)?;
    let mut odometry_faults = node.subscribe::<r2r::std_msgs::msg::String>("odometry_fault", Qos::Newest)?;
    let mut wishes = node.subscribe_to_twists("cmd_vel_teleop", Qos::Reading)?;
    let mut teleop_endings = node.subscribe::<Empty>("preempt_teleop", Qos::Reading)?;
    let teleop_out = node.advertise("teleop_order", Qos::Newest)?;
    let order_out = node.advertise("order", Qos::Latched)?;
    let route_out = node.advertise("route", Qos::Newest)?;
    let clearing_out = node.advertise("clearing", Qos::Queue)?;
    // Ids from the wall clock keep growing when this node is restarted.
    let first_id = SystemTime::UNIX_EPOCH.elapsed()?.as_micros() as u64;
    order_out.publish(&Order { is_first: true, goal_id: first_id, ..Order::default() })?;
    let mut jobs = Jobs::new(&mut node, first_id)?;
    let (mut paths, mut validity) = (paths::open_all(&mut node)?, ValidityService::new(&mut node)?);
    let (mut clearing, mut maps) = (ClearingServices::open_all(&mut node)?, MapInboxes::new(&mut node)?);
    let (mut lifecycle, frames) = (Lifecycle::new(&mut node)?, node.config.frames.clone());
    let mut wait = LONGEST_WAIT;

    while node.spin_for(wait) {
        tf.update(&mut node);
        maps.listen(&mut node);
        let localisation = tf.tree.localisation().ok();
        let now = localisation.map_or(0.0, |found| found.stamp);
        let answered = lifecycle.answer(&node, || {
            localisation
                .is_some_and(|found| found.map_from_odom.is_some() || node.publishers_of("map").is_empty())
        });
        node.or_warn(answered);
        let hindrance = hindrances.take();
        if hindrance == Some(Hindrance { goal_id: first_id, kind: Hindrance::ORPHANED as u8 }) {
            jobs.announce_loss(&mut node);
        }
        let goals_are_coming = jobs.listen(&mut node, &lifecycle, localisation.as_ref());
        if goals_are_coming && wait.is_zero() {
            std::thread::sleep(BURST_PACE);
        }
        let inputs = Inputs {
            route: routes.newest().and_then(|message| node.or_warn(convert::route_from(&frames, message))),
            hindrance: hindrance.map(convert::hindrance_from),
            command: commands.newest().map(|message| convert::velocity_from(&message.twist)),
            is_held: holds.take().map(|held| held.data),
            odometry_fault: odometry_faults.take().map(|fault| fault.data),
            tolerance: node.take_change().then_some(node.config.goal),
            is_paused: Some(lifecycle.mode_of(Server::Controller) == Mode::Paused),
            teleop: wishes.take().as_ref().map(convert::velocity_from),
            ends_teleop: teleop_endings.take().is_some(),
        };

        let Outputs { started, verdict, order, route, teleop, clears_global } =
            jobs.stage.update(inputs, &tf.tree, node.steady());
        jobs.report(&mut node, started, verdict);
        node.tell(jobs.stage.trouble(), jobs.stage.status());
        if let Some(goal) = order {
            order_out.publish(&convert::order_to(&frames, now, goal))?;
        }
        if let Some(route) = route {
            route_out.publish(&convert::route_to(&frames, now, &route))?;
        }
        if let Some(wanted) = teleop {
            teleop_out.publish(&convert::twist_to(wanted))?;
        }

        let asked = clearing.iter_mut().flat_map(|services| services.take(&mut node, &tf.tree));
        for clearing in asked.chain(clears_global.then_some(Clearing::Global)) {
            clearing_out.publish(&convert::clearing_to(clearing))?;
            if clearing != Clearing::Local {
                maps.expect_cleared_grid();
            }
        }
        let served =
            paths.iter_mut().map(|port| port.update(&mut node, &mut maps, &tf.tree, &lifecycle, now));
        let served = served.fold(Ok(()), Result::and).and(validity.answer(&mut node, &mut maps, &tf.tree));
        node.or_warn(served);
        wait = match paths.iter().any(|port| port.is_busy()) {
            _ if goals_are_coming => Duration::ZERO,
            true => SEARCH_POLL,
            false if jobs.is_busy() => JOB_POLL,
            false if node.config.under_nav2 => StandIns::PERIOD,
            false => LONGEST_WAIT,
        };
    }
    jobs.close(&mut node);
    node.or_warn(paths.iter_mut().map(|port| port.abandon(Ending::Aborted)).fold(Ok(()), Result::and));
    order_out.publish(&convert::order_to(&frames, 0.0, None))?;
    node.linger();
    Ok(())
}
