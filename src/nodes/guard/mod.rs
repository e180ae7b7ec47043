pub mod output;
mod report;
mod status;
mod vitals;

use crate::height_sensors::MarksInbox;
use crate::joints::Joints;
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
use sidestep_stack::stages::guard::{Inputs, Outputs, Stage};
use sidestep_stack::stages::trouble::{PULSING, Pulse};
use std::time::Duration;

/// Between checks while the robot is told to move, and while it is not.
const TICK: Duration = Duration::from_millis(55);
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
    let mut marks = MarksInbox::listen(node)?;
    let mut odometry = node.subscribe_quietly::<Odometry>(&topics.odom, Qos::Reading)?;
    let mut joints = Joints::listen(node)?;
    let mut commands = node.subscribe::<TwistStamped>("cmd_vel_planned", Qos::Newest)?;
    let mut timings = node.subscribe_quietly("lidar_timing", Qos::Latched)?;
    let mut pulses = node.subscribe_quietly::<DiagnosticStatus>(pulse::TOPIC, Qos::Sensor)?;
    let (mut stage, mut report) = (Stage::new(&node.config), Report::new(node)?);
    stage.greet(node.steady());
    let held_out = node.advertise("held", Qos::Latched)?;
    let (mut is_fixed, mut tick, mut steady) = (vec![false; scans.len()], TICK, 0.0_f64);

    while node.spin_for(tick) {
        let (now, woke_before) = (node.now()?, std::mem::replace(&mut steady, node.steady()));
        tf.update(node);
        // A pulse counts from the start of the wait in which it came, so that waiting delays no stop.
        let wait_began = woke_before.max(steady - tick.as_secs_f64());
        let pulse_of = |message: DiagnosticStatus| {
            let stage = PULSING.iter().position(|name| *name == message.name)?;
            report.vitals.note_cycle(stage, pulse::cycle_from(&message));
            Some(Pulse {
                stage,
                time: wait_began,
                status: pulse::status_from(&message),
                trouble: pulse::trouble_from(message),
            })
        };
        let measured = odometry.newest();
        let inputs = Inputs {
            scans: convert::drain_scans(&mut scans),
            marks: marks.take(node),
            calibrations: timings.newest().map(convert::calibrations_from),
            tug: measured.as_ref().and_then(|message| convert::pose_from(&message.pose.pose).ok()),
            joints: joints.take(),
            odometry: measured.map(|message| {
                (convert::seconds(&message.header.stamp), convert::velocity_from(&message.twist.twist))
            }),
            command: commands.take().map(|message| {
                (convert::seconds(&message.header.stamp), convert::velocity_from(&message.twist))
            }),
            pulses: pulses.drain().filter_map(pulse_of).collect(),
            is_heard_by_base: output.is_heard(),
        };
        if let Some(calibrations) = &inputs.calibrations {
            report.vitals.calibrations.clone_from(calibrations);
        }
        for scan in &inputs.scans {
            is_fixed[scan.lidar] = tf.tree.is_fixed(&node.config.frames.base, &scan.frame);
            tf.heed_moving_frames(node, is_fixed.contains(&false))?;
        }

        let Outputs { command, is_held, arrivals } = stage.update(inputs, &tf.tree, now, steady);
        if let Some(velocity) = command {
            output.send(now, velocity)?;
            tick = if velocity.is_zero() { TICK_AT_REST } else { TICK };
        }
        if let Some(data) = is_held {
            held_out.publish(&Bool { data })?;
        }
        arrivals.into_iter().for_each(|arrival| report.arrived(arrival.input, arrival.stamp, arrival.flaw));
        report.update(node, &stage, now, steady)?;
    }
    Ok(())
}
