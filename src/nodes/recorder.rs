//! The flight recorder. It only listens, and in a process of its own, so that a slow disk delays no command.

use crate::convert;
use crate::map_inbox::MapInbox;
use crate::masks::Masks;
use crate::node::{Inbox, Node, Qos};
use crate::tf::Tf;
use anyhow::Result;
use r2r::WrappedTypesupport;
use r2r::geometry_msgs::msg::{Twist, TwistStamped};
use r2r::nav_msgs::msg::{Odometry, Path};
use r2r::sidestep::msg::{GoalStatus, PlanAssessment};
use r2r::std_srvs::srv::Trigger;
use sidestep_core::Frames;
use sidestep_logs::flight::{Event, Fate, Folder, Recorder};
use sidestep_stack::stages::RawScan;
use std::time::{Duration, SystemTime};

/// Messages are collected this often, and timed by that.
const PERIOD: Duration = Duration::from_millis(50);

pub fn run(mut node: Node) -> Result<()> {
    let folder = Folder::open(&node.config.recorder.folder, node.config.recorder.max_bytes)?;
    let (mut tf, mut maps, mut masks) =
        (Tf::listen(&mut node)?, MapInbox::listen(&mut node)?, Masks::new(&mut node)?);
    let (mut streams, mut recorder) = (Streams::listen(&mut node)?, Recorder::new(&node.config));
    let mut requests = node.serve::<Trigger::Service>("recorder/save")?;
    node.info(format_args!("recordings go to {}", folder.path().display()));
    let save = |node: &Node, recorder: &Recorder, kind: &str, cause: &str, time: f64| {
        let saved = recorder
            .memory
            .to_file(cause, time)
            .and_then(|bytes| folder.save(SystemTime::now(), kind, &bytes));
        saved
            .inspect(|path| node.info(format_args!("saved {}", path.display())))
            .inspect_err(|cause| node.error(format_args!("cannot save the recording: {cause:#}")))
    };

    loop {
        let goes_on = node.spin_for(PERIOD);
        let (now, steady) = (node.now()?, node.steady());
        let mut events: Vec<_> = tf.take_messages(&mut node).into_iter().map(Event::Transforms).collect();
        events.extend(maps.take(&mut node).map(Event::Map));
        events.extend(masks.take_quietly(&mut node).into_iter().map(|(name, mask)| Event::Mask(name, mask)));
        for event in events.into_iter().chain(streams.0.iter_mut().flat_map(Inbox::drain).flatten()) {
            node.or_warn(recorder.add(now, steady, &event));
        }
        // An incident just before the end may well be why the user has ended the nodes.
        if let Some((incident, time)) = recorder.take_due(if goes_on { steady } else { f64::INFINITY }) {
            save(&node, &recorder, incident.kind(), &format!("an incident: {incident}"), time).ok();
        }
        for request in requests.drain() {
            let saved = save(&node, &recorder, "request", "a request", now);
            let message =
                saved.as_ref().map_or_else(|cause| format!("{cause:#}"), |path| path.display().to_string());
            node.or_warn(request.respond(Trigger::Response { success: saved.is_ok(), message }));
        }
        if !goes_on {
            return Ok(());
        }
    }
}

/// Causes come before their effects. A message that cannot be read gives no event.
struct Streams(Vec<Inbox<Option<Event>>>);

impl Streams {
    fn listen(node: &mut Node) -> Result<Self> {
        let (mut all, topics) = (Self(Vec::new()), node.config.topics.clone());
        all.add(node, &topics.odom, Qos::Sensor, |_, it: Odometry| {
            let (stamp, pose) =
                (convert::seconds(&it.header.stamp), convert::pose_from(&it.pose.pose).unwrap_or_default());
            Some(Event::Odometry(stamp, pose, convert::velocity_from(&it.twist.twist)))
        })?;
        for (lidar, topic) in topics.scans.iter().enumerate() {
            all.add(node, topic, Qos::Sensor, move |_, it| {
                let (frame, scan) = convert::scan_from(it);
                Some(Event::Scan(RawScan { lidar, frame, scan }))
            })?;
        }
        all.add(node, "speed_limit", Qos::Sensor, |_, it| {
            convert::speed_limit_from(&it).ok().map(Event::SpeedLimit)
        })?;
        all.add(node, "goal_status", Qos::LatchedQueue, goal_from)?;
        all.add(node, "order", Qos::Latched, |frames, it| {
            Some(Event::Order(convert::order_from(frames, &it)))
        })?;
        all.add(node, "route", Qos::Reading, |frames, it| {
            convert::route_from(frames, it).ok().map(|route| Event::Route(route.frame, route.poses))
        })?;
        all.add(node, "tracks", Qos::Sensor, |_, it| Some(Event::Tracks(convert::tracks_from(&it))))?;
        all.add(node, "local_grid", Qos::Reading, |_, it| convert::grid_from(it).ok().map(Event::LocalGrid))?;
        all.add(node, "local_plan", Qos::Reading, |_, it: Path| {
            Some(Event::Trajectory(
                it.poses.iter().filter_map(|it| convert::pose_from(&it.pose).ok()).collect(),
            ))
        })?;
        all.add(node, "plan_assessment", Qos::Reading, |_, it: PlanAssessment| {
            Some(Event::Risk(it.probability))
        })?;
        all.add(node, "cmd_vel_planned", Qos::Sensor, |_, it: TwistStamped| {
            Some(Event::Planned(convert::velocity_from(&it.twist)))
        })?;
        all.add(node, super::guard::output::SENT, Qos::Sensor, |_, it: Twist| {
            Some(Event::Sent(convert::velocity_from(&it)))
        })?;
        all.add(node, "navigation_status", Qos::LatchedQueue, |_, it| {
            convert::status_from(it).map(Event::Status)
        })?;
        Ok(all)
    }

    fn add<T: WrappedTypesupport + 'static>(
        &mut self,
        node: &mut Node,
        topic: &str,
        qos: Qos,
        read: impl Fn(&Frames, T) -> Option<Event> + 'static,
    ) -> Result<()> {
        let frames = node.config.frames.clone();
        self.0.push(node.subscribe_quietly(topic, qos)?.map(move |message| read(&frames, message)));
        Ok(())
    }
}

fn goal_from(frames: &Frames, status: GoalStatus) -> Option<Event> {
    let fate = Fate::of_status(status.state, status.reason);
    let frame = convert::frame_of(frames, &status.header).unwrap_or(sidestep_core::Frame::Odom);
    Some(Event::Goal(frame, convert::pose_from(&status.pose).unwrap_or_default(), fate))
}
