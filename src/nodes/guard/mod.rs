pub mod output;
mod report;

use crate::node::{Node, Qos};
use crate::tf::Tf;
use crate::{convert, pulse};
use anyhow::Result;
use output::Output;
use r2r::diagnostic_msgs::msg::DiagnosticStatus;
use r2r::geometry_msgs::msg::TwistStamped;
use r2r::nav_msgs::msg::Odometry;
use r2r::std_msgs::msg::Bool;
use report::Report;
use sidestep_core::Velocity;
use sidestep_planning::{Guard, Input};
use std::time::{Duration, Instant};

/// Between checks while the robot is told to move, and while it is not.
const TICK: Duration = Duration::from_millis(40);
const TICK_AT_REST: Duration = Duration::from_millis(100);

pub fn run(mut node: Node) -> Result<()> {
    let output = Output::new(&mut node)?;
    let result = watch(&mut node, &output);
    output.send(node.now().unwrap_or(0.0), Velocity::ZERO)?;
    node.linger();
    result
}

fn watch(node: &mut Node, output: &Output) -> Result<()> {
    let mut tf = Tf::listen(node)?;
    let topics = node.config.topics.clone();
    let scans = topics.scans.iter().map(|topic| node.subscribe_quietly(topic, Qos::Sensor));
    let mut scans = scans.collect::<Result<Vec<_>>>()?;
    let mut odometry = node.subscribe_quietly::<Odometry>(&topics.odom, Qos::Reading)?;
    let mut commands = node.subscribe::<TwistStamped>("cmd_vel_planned", Qos::Newest)?;
    let mut pulses = node.subscribe_quietly::<DiagnosticStatus>(pulse::TOPIC, Qos::Sensor)?;
    let (mut guard, mut report, began) =
        (Guard::new(&node.config, pulse::NODES.len()), Report::new(node)?, Instant::now());
    let (held_out, mut was_held) = (node.advertise("held", Qos::Latched)?, None);
    let (mut is_fixed, mut tick, mut steady) = (vec![false; scans.len()], TICK, 0.0_f64);

    while node.spin_for(tick) {
        let (now, woke_before) = (node.now()?, std::mem::replace(&mut steady, began.elapsed().as_secs_f64()));
        tf.update(node);
        guard.reckon(now);
        let arrived = scans
            .iter_mut()
            .enumerate()
            .flat_map(|(lidar, scans)| scans.drain().map(move |scan| (lidar, scan)));
        for (lidar, message) in arrived {
            let (frame, scan) = convert::scan_from(message);
            let mount =
                tf.tree.lookup(&node.config.frames.base, &frame, None).map_err(|cause| cause.to_string());
            let used = mount.and_then(|mount| {
                scan.check().map(|()| guard.set_scan(lidar, &scan, &mount)).map_err(|cause| cause.to_string())
            });
            report.arrived(Input::Scan(lidar), scan.stamp, used.err());
            is_fixed[lidar] = tf.tree.is_fixed(&node.config.frames.base, &frame);
            tf.heed_moving_frames(node, is_fixed.contains(&false))?;
        }
        if let Some(stamp) = odometry.newest().map(|message| convert::seconds(&message.header.stamp)) {
            guard.heard(Input::Odometry, stamp);
            report.arrived(Input::Odometry, stamp, None);
        }
        if let Some(message) = commands.take() {
            let stamp = convert::seconds(&message.header.stamp);
            guard.set_command(stamp, convert::velocity_from(&message.twist));
            report.arrived(Input::Command, stamp, None);
        }
        for message in pulses.drain() {
            let Some(index) = pulse::NODES.iter().position(|name| *name == message.name) else { continue };
            // It counts from the start of the wait in which it came, so that waiting delays no stop.
            guard.heard(Input::Node(index), woke_before.max(steady - tick.as_secs_f64()));
            report.set_trouble(index, message.message);
        }

        guard.set_heard_by_base(output.is_heard());
        if let Some(velocity) = guard.update(now, steady) {
            output.send(now, velocity)?;
            tick = if velocity.is_zero() { TICK_AT_REST } else { TICK };
        }
        let is_held = guard.stale_inputs(now, steady).next().is_some();
        if was_held.replace(is_held) != Some(is_held) {
            held_out.publish(&Bool { data: is_held })?;
        }
        report.update(node, &guard, now, steady)?;
    }
    Ok(())
}
