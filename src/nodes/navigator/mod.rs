mod actions;
mod jobs;
mod manager;
mod paths;
mod ports;
pub mod understudy;

use crate::action::Ending;
use crate::convert;
use crate::node::{LONGEST_WAIT, Node, Qos};
use crate::tf::Tf;
use anyhow::Result;
use jobs::Jobs;
use manager::{Manager, Mode};
use paths::{MapInboxes, PathServer};
use r2r::geometry_msgs::msg::TwistStamped;
use r2r::nav2_msgs::action::{ComputePathThroughPoses, ComputePathToPose};
use r2r::sidestep::msg::{Hindrance, Order};
use r2r::std_msgs::msg::{Bool, Empty};
use sidestep_stack::stages::navigator::{Inputs, Outputs};
use std::time::{Duration, SystemTime};

/// How often the robot's progress is looked at, and a search on another thread.
const JOB_POLL: Duration = Duration::from_millis(100);
const SEARCH_POLL: Duration = Duration::from_millis(5);
/// The goals of a burst are answered this far apart, since a client's queue holds only ten answers.
const BURST_PACE: Duration = Duration::from_millis(10);

pub fn run(mut node: Node) -> Result<()> {
    let mut tf = Tf::listen(&mut node)?;
    let mut routes = node.subscribe("route", Qos::Newest)?;
    let mut hindrances = node.subscribe::<Hindrance>("hindrance", Qos::Latched)?;
    let mut commands = node.subscribe_quietly::<TwistStamped>("cmd_vel_planned", Qos::Newest)?;
    let mut holds = node.subscribe::<Bool>("held", Qos::Latched)?;
    let mut odometry_faults = node.subscribe::<r2r::std_msgs::msg::String>("odometry_fault", Qos::Newest)?;
    let order_out = node.advertise("order", Qos::Latched)?;
    let route_out = node.advertise("route", Qos::Newest)?;
    let clearing_out = node.advertise("clear_grid", Qos::Newest)?;
    // Ids from the wall clock keep growing when this node is restarted.
    let first_id = SystemTime::UNIX_EPOCH.elapsed()?.as_micros() as u64;
    order_out.publish(&Order { is_first: true, goal_id: first_id, ..Order::default() })?;
    let mut jobs = Jobs::new(&mut node, first_id)?;
    let mut to_pose = PathServer::<ComputePathToPose::Action>::new(&mut node)?;
    let mut through_poses = PathServer::<ComputePathThroughPoses::Action>::new(&mut node)?;
    let (mut manager, mut maps, frames) =
        (Manager::new(&mut node)?, MapInboxes::default(), node.config.frames.clone());
    let mut wait = LONGEST_WAIT;

    while node.spin_for(wait) {
        tf.update(&mut node);
        maps.listen(&mut node);
        let localisation = tf.tree.localisation().ok();
        let now = localisation.map_or(0.0, |found| found.stamp);
        let answered = manager.answer(|| {
            localisation
                .is_some_and(|found| found.map_from_odom.is_some() || node.publishers_of("map").is_empty())
        });
        node.or_warn(answered);
        let hindrance = hindrances.take();
        if hindrance == Some(Hindrance { goal_id: first_id, kind: Hindrance::ORPHANED as u8 }) {
            jobs.announce_loss(&mut node);
        }
        let goals_are_coming = jobs.listen(&mut node, manager.mode, localisation.as_ref());
        if goals_are_coming && wait.is_zero() {
            std::thread::sleep(BURST_PACE);
        }
        let inputs = Inputs {
            route: routes.take().and_then(|message| node.or_warn(convert::route_from(&frames, message))),
            hindrance: hindrance.map(convert::hindrance_from),
            command: commands.newest().map(|message| convert::velocity_from(&message.twist)),
            is_held: holds.take().map(|held| held.data),
            odometry_fault: odometry_faults.take().map(|fault| fault.data),
            tolerance: node.take_change().then_some(node.config.goal),
            is_paused: Some(manager.mode != Mode::Active),
        };

        let Outputs { started, verdict, order, route, clears_global } =
            jobs.stage.update(inputs, &tf.tree, node.steady());
        node.set_trouble(jobs.stage.trouble());
        jobs.report(&mut node, started, verdict);
        if let Some(goal) = order {
            order_out.publish(&convert::order_to(&frames, now, goal))?;
        }
        if let Some(route) = route {
            route_out.publish(&convert::route_to(&frames, now, &route))?;
        }
        if clears_global {
            clearing_out.publish(&Empty::default())?;
        }

        let accepts = manager.mode == Mode::Active;
        let served = to_pose.update(&mut node, &mut maps, &tf.tree, accepts, now);
        let served = served.and(through_poses.update(&mut node, &mut maps, &tf.tree, accepts, now));
        node.or_warn(served);
        wait = match to_pose.is_busy() || through_poses.is_busy() {
            _ if goals_are_coming => Duration::ZERO,
            true => SEARCH_POLL,
            false if jobs.is_busy() => JOB_POLL,
            false => LONGEST_WAIT,
        };
    }
    jobs.close(&mut node);
    node.or_warn(to_pose.abandon(Ending::Aborted).and(through_poses.abandon(Ending::Aborted)));
    order_out.publish(&convert::order_to(&frames, 0.0, None))?;
    node.linger();
    Ok(())
}
