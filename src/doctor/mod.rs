//! Listens to a live robot for a few seconds and says what to fix. It commands nothing.

mod survey;

use crate::causes;
use crate::height_sensors::topic_of;
use crate::node::Node;
use crate::nodes::guard::output::Output;
use crate::tf::Tf;
use anyhow::{Result, ensure};
use sidestep_core::{Robot, Scan};
use sidestep_perception::FrameTree;
use sidestep_perception::parts::{HeightReading, survey_floor};
use sidestep_planning::Input;
use sidestep_stack::stages::RawHeights;
use sidestep_stack::stages::mapper::why_map_is_unused;
use sidestep_stack::stages::tracker::LidarCalibration;
use survey::{Inboxes, ROUND, Stream, Survey};

/// The doctor listens on while anything is amiss or the tracker is unheard. Fast DDS repeats a lost announcement
/// only after 3 s, so one round can miss a healthy node.
const MOST_ROUNDS: u64 = 3;
/// The share of its stated range at which a cheap lidar still sees dark trousers.
const DARK_RANGE_SHARE: f64 = 0.6;
/// The scan periods between someone coming into view and the base braking for them.
const REACTION_SCANS: f64 = 5.0;
/// m/s
const WALKING_SPEED: f64 = 1.2;
/// The advised speed is rounded down to this step, and is at least one step, m/s.
const SPEED_STEP: f64 = 0.05;

/// What is fine, or what to fix.
type Finding = Result<String, String>;

pub fn run(mut node: Node) -> Result<()> {
    let mut tf = Tf::listen(&mut node)?;
    // Only to learn whether a base would hear it.
    let output = Output::new(&mut node)?;
    let mut inboxes = Inboxes::open(&mut node)?;
    let mut survey = Survey::new(&node.config);

    let mut findings = Vec::new();
    for round in 1..=MOST_ROUNDS {
        let is_ending = !inboxes.listen(&mut node, &mut tf, &mut survey)?;
        findings = examine(&node, &tf.tree, &output, &survey)?;
        if is_ending || (findings.iter().all(Result::is_ok) && !survey.calibrations.is_empty()) {
            break;
        }
        if round == 1 {
            let rest = ROUND.as_secs() * (MOST_ROUNDS - round);
            sidestep_output::tell(format_args!(
                "listening for up to {rest} s more, in case a node is found late"
            ));
        }
    }

    for finding in &findings {
        let line =
            finding.as_ref().map_or_else(|fix| format!("FIX  {fix}\n"), |fine| format!("ok   {fine}\n"));
        sidestep_output::print(&line)?;
    }
    let count = findings.iter().filter(|finding| finding.is_err()).count();
    ensure!(count == 0, "{count} of {} checks found something to fix", findings.len());
    Ok(())
}

fn examine(node: &Node, tree: &FrameTree, output: &Output, survey: &Survey) -> Result<Vec<Finding>> {
    let mut findings = vec![clock(node, survey.has_clock)];
    let judge = |index, stream: &Stream| {
        let (topic, kind) = topic_of(&node.config, index).unwrap_or_default();
        stream.judge(node, topic, kind, Input::Scan(index))
    };
    for (lidar, (stream, newest)) in survey.scans.iter().enumerate() {
        findings.push(judge(lidar, stream));
        findings.extend(newest.as_ref().map(|(frame, scan)| mount(node, tree, frame, scan)));
    }
    findings.extend(outdriven_sight(&node.config.robot, survey).map(Err));
    for (index, (stream, newest)) in (survey.scans.len()..).zip(&survey.heights) {
        findings.push(judge(index, stream));
        findings.extend(newest.as_ref().map(|reading| height_sensor(node, tree, reading)));
    }
    findings.extend(survey.calibrations.iter().map(timing).map(Ok));
    if survey.calibrations.is_empty() {
        findings.push(Ok("no tracker has reported a lidar's timing".into()));
    }
    let odom = &node.config.topics.odom;
    findings.push(survey.odometry.judge(node, odom, "nav_msgs/msg/Odometry", Input::Odometry));
    findings.extend([odometry_frames(node, tree)?, localiser(node, tree), command(node, output)]);
    findings.extend(tf_qos(node).map(Err));
    Ok(findings)
}

impl Stream {
    fn judge(&self, node: &Node, topic: &str, kind: &str, input: Input) -> Finding {
        let Some((rate, &(last, now))) = self.rate().zip(self.0.last()) else {
            return Err(causes::of_silence(node, topic, kind));
        };
        let least = 2.0 / input.timeout();
        if (now - last).abs() > input.timeout() / 2.0 {
            Err(causes::of_stamp(&node.config, topic, last, now))
        } else if rate < least {
            Err(format!("`{topic}` comes at {rate:.1} Hz, but needs {least:.1} Hz or more"))
        } else {
            Ok(format!("`{topic}` comes at {rate:.1} Hz, {:.0} ms old", (now - last).max(0.0) * 1e3))
        }
    }
}

fn clock(node: &Node, has_clock: bool) -> Finding {
    match (node.config.use_sim_time, has_clock) {
        (true, false) => Err("use_sim_time is true, but nothing is on /clock".into()),
        (false, true) => Err("something publishes /clock; in a simulation, set use_sim_time to true".into()),
        (is_simulated, _) => Ok(format!("use_sim_time is {is_simulated}")),
    }
}

fn placed(node: &Node, tree: &FrameTree, frame: &str) -> Result<nalgebra::Isometry3<f64>, String> {
    let mount = tree.lookup(&node.config.frames.base, frame, None);
    mount.map_err(|cause| format!("{cause}; is robot_state_publisher running, and is frames.base right?"))
}

fn height_sensor(node: &Node, tree: &FrameTree, RawHeights { frame, reading, .. }: &RawHeights) -> Finding {
    let mount = placed(node, tree, frame)?;
    let at = mount.translation;
    let place = format!("`{frame}` sits at ({:.2}, {:.2}, {:.2})", at.x, at.y, at.z);
    let said = match reading {
        HeightReading::Cloud(cloud) => survey_floor(cloud, &mount),
        HeightReading::Echo(echo) => echo.check().map(|()| format!("it reads {:.2} m", echo.range)),
    };
    said.map(|fine| format!("{place}, and {fine}")).map_err(|fix| format!("{place}, but {fix}"))
}

fn mount(node: &Node, tree: &FrameTree, frame: &str, scan: &Scan) -> Finding {
    scan.check().map_err(|cause| cause.to_string())?;
    let mount = placed(node, tree, frame)?;
    let (at, up) = (mount.translation, (mount.rotation * nalgebra::Vector3::z()).z);
    if up.abs() < 0.98 {
        return Err(format!(
            "tf tilts `{frame}` by {:.0}°, but the lidar must be level",
            up.abs().acos().to_degrees()
        ));
    }
    let (beams, way_up) = (scan.ranges.len(), if up < 0.0 { ", upside down" } else { "" });
    Ok(format!("`{frame}` has {beams} beams and sits at ({:.2}, {:.2}){way_up}", at.x, at.y))
}

/// Whether the robot is too fast to stop for a walker whom even its best lidar has only just seen.
fn outdriven_sight(robot: &Robot, survey: &Survey) -> Option<String> {
    let speeds = survey.scans.iter().filter_map(|(stream, newest)| {
        let (_, scan) = newest.as_ref().filter(|(_, scan)| scan.check().is_ok())?;
        let (reaction, braking) = (REACTION_SCANS / stream.rate()?, robot.max_acceleration);
        // The speed v at which the sight equals (v + WALKING_SPEED) * reaction + v² / (2 * braking).
        let room = (DARK_RANGE_SHARE * scan.range_max - WALKING_SPEED * reaction).max(0.0);
        Some(braking * ((reaction * reaction + 2.0 * room / braking).sqrt() - reaction))
    });
    let speed = (speeds.reduce(f64::max)? / SPEED_STEP).floor().max(1.0) * SPEED_STEP;
    (speed < robot.max_speed).then(|| {
        format!(
            "the lidar's range and rate are too low to stop for a walker in dark clothes; among people, set \
             robot.max_speed to {speed:.2} or less"
        )
    })
}

fn timing(LidarCalibration { frame, calibration }: &LidarCalibration) -> String {
    let state = |is_known| if is_known { "" } else { " (assumed until the robot has turned a few times)" };
    format!(
        "`{frame}` has a time offset of {:.2} s{}, and the beam order {}{}",
        calibration.timing.offset,
        state(calibration.knows_offset),
        calibration.timing.order.name(),
        state(calibration.knows_order),
    )
}

fn odometry_frames(node: &Node, tree: &FrameTree) -> Result<Finding> {
    let (frames, now) = (&node.config.frames, node.now()?);
    Ok(match tree.localisation() {
        Err(cause) => {
            Err(format!("{cause}; the base must publish that, or frames.odom or frames.base is wrong"))
        }
        Ok(found) if (now - found.stamp).abs() > Input::Command.timeout() => {
            Err(causes::of_stamp(&node.config, "/tf", found.stamp, now))
        }
        Ok(_) => Ok(format!("tf connects `{}` to `{}`", frames.odom, frames.base)),
    })
}

fn localiser(node: &Node, tree: &FrameTree) -> Finding {
    let (frames, has_map) = (&node.config.frames, !node.publishers_of("map").is_empty());
    match tree.localisation().is_ok_and(|found| found.map_from_odom.is_some()) {
        true => Ok(format!("the robot is localised in `{}`", frames.map)),
        false if has_map => Err(why_map_is_unused(&node.config.frames)),
        false => Ok(format!("there is no localiser, so goals must be in `{}` or on the robot", frames.odom)),
    }
}

fn command(node: &Node, output: &Output) -> Finding {
    if output.is_heard() {
        Ok("someone takes the commands".into())
    } else {
        Err(causes::of_deafness(&node.config))
    }
}

/// Sidestep's other subscriptions match any publisher.
fn tf_qos(node: &Node) -> Option<String> {
    let lossy = node.publishers_of("/tf").into_iter().find(|publisher| !publisher.is_reliable);
    let fleeting = || {
        node.publishers_of("/tf_static")
            .into_iter()
            .find(|publisher| !publisher.is_reliable || !publisher.is_latched)
    };
    (lossy.map(|publisher| format!("`{}` must publish /tf with reliable QoS", publisher.node))).or_else(
        || {
            fleeting().map(|publisher| {
                format!("`{}` must publish /tf_static with reliable, transient local QoS", publisher.node)
            })
        },
    )
}
