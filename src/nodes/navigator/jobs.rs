//! The one goal that the robot works on, from whichever action it came: the newest replaces the rest.

use super::manager::{Lifecycle, Mode};
use super::ports::{self, Delivery, Port};
use super::understudy::LOST_GOAL;
use crate::action::Ending;
use crate::convert;
use crate::nav2::tasks::Report;
use crate::node::{Node, Qos};
use anyhow::Result;
use r2r::Publisher;
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::sidestep::msg::GoalStatus;
use sidestep_core::{Localisation, Pose};
use sidestep_planning::{Failure, Progress};
use sidestep_stack::stages::flight::CANCELLED;
use sidestep_stack::stages::navigator::Stage;
use std::time::{Duration, Instant};

const FEEDBACK_PERIOD: Duration = Duration::from_millis(100);
const REPLACED: &str = "a newer goal replaced it";
/// Goals that come this close together by different ways may have overtaken each other, so their stamps decide.
const OVERTAKING_TIME: Duration = Duration::from_millis(250);
/// A goal that replaces one within this many metres is not logged. A behaviour tree sends one each second.
const SAME_DESTINATION: f64 = 0.3;

struct Job {
    port: usize,
    delivery: Delivery,
    came: Instant,
    /// False while it waits for tf.
    is_started: bool,
    reported: Option<Instant>,
}

impl Job {
    fn is_newer_than(&self, port: usize, Delivery { is_by_topic, stamp }: Delivery) -> bool {
        (port, is_by_topic) != (self.port, self.delivery.is_by_topic)
            && self.came.elapsed() < OVERTAKING_TIME
            && 0.0 < stamp
            && stamp < self.delivery.stamp
    }
}

pub struct Jobs {
    pub stage: Stage,
    ports: Vec<Box<dyn Port>>,
    job: Option<Job>,
    robot: PoseStamped,
    /// What the log last said that the robot drives to.
    destination: Option<Pose>,
    status: GoalStatus,
    status_out: Publisher<GoalStatus>,
}

impl Jobs {
    pub fn new(node: &mut Node, first_id: u64) -> Result<Self> {
        Ok(Self {
            stage: Stage::new(&node.config, first_id),
            ports: ports::open_all(node)?,
            job: None,
            robot: PoseStamped::default(),
            destination: None,
            status: GoalStatus { id: first_id, ..GoalStatus::default() },
            status_out: node.advertise("goal_status", Qos::Latched)?,
        })
    }

    /// Hands new goals and cancellations to the stage. Call after every spin, before the stage's update.
    /// True if a goal came. Then more may wait, so the next spin must not.
    pub fn listen(
        &mut self,
        node: &mut Node,
        lifecycle: &Lifecycle,
        localisation: Option<&Localisation>,
    ) -> bool {
        if let Some((found, frame)) = localisation.map(|found| (found, found.global_frame())) {
            let header = convert::header(found.stamp, convert::frame_name(&node.config.frames, frame));
            self.robot =
                PoseStamped { header, pose: convert::pose_to(&found.robot_in(frame).unwrap_or_default()) };
        }
        let mut goals_are_coming = false;
        for port in 0..self.ports.len() {
            let heard = self.take_goal(node, port, lifecycle);
            goals_are_coming |= node.or_warn(heard).unwrap_or(true);
        }
        for port in 0..self.ports.len() {
            if node.or_warn(self.ports[port].is_cancelled(goals_are_coming)) == Some(true) {
                self.end(node, Ending::Cancelled, None, CANCELLED);
            }
        }
        if self.job.as_ref().is_some_and(|job| lifecycle.mode_of(self.ports[job.port].server()) == Mode::Off)
        {
            self.end(node, Ending::Aborted, None, "navigation was shut down");
        }
        goals_are_coming
    }

    /// Tells the client what the stage's update has brought.
    pub fn report(
        &mut self,
        node: &mut Node,
        started: Option<Option<Pose>>,
        verdict: Option<Result<(), Failure>>,
    ) {
        if let Some(end) = started {
            self.announce_start(node, end);
        }
        match verdict {
            Some(Ok(())) => self.end(node, Ending::Succeeded, None, ""),
            Some(Err(failure)) => self.fail(node, &failure),
            None => self.give_feedback(node),
        }
    }

    pub fn is_busy(&self) -> bool {
        self.job.is_some()
    }

    /// Of a goal that the navigator before this one had.
    pub fn announce_loss(&mut self, node: &mut Node) {
        node.error(format_args!("goal failed: {LOST_GOAL}"));
        if self.job.is_none() {
            self.announce(node, GoalStatus::FAILED as u8, LOST_GOAL);
        }
    }

    /// The clients would otherwise wait for ever.
    pub fn close(&mut self, node: &mut Node) {
        self.end(node, Ending::Aborted, None, "the navigator was ended");
    }

    /// True if one came.
    fn take_goal(&mut self, node: &mut Node, port: usize, lifecycle: &Lifecycle) -> Result<bool> {
        let now = convert::seconds(&self.robot.header.stamp);
        let refusal = lifecycle.refusal_of(self.ports[port].server());
        let Some(delivery) = self.ports[port].take_goal(node, refusal.as_deref(), now)? else {
            return Ok(false);
        };
        if self.job.as_ref().is_some_and(|job| job.is_newer_than(port, delivery)) {
            let (progress, robot) = (&Progress::default(), self.robot.clone());
            let report = Report { progress, robot, failure: None, message: REPLACED.to_owned() };
            return self.ports[port].dismiss(report, now).map(|()| true);
        }
        self.end(node, Ending::Aborted, None, REPLACED);
        self.job = Some(Job { port, delivery, came: Instant::now(), is_started: false, reported: None });
        let PoseStamped { header, pose } = self.robot.clone();
        self.status = GoalStatus { header, pose, id: self.status.id + 1, ..GoalStatus::default() };
        let begun = self.ports[port].begin(node, now);
        match self.ports[port].request() {
            Ok(request) => self.stage.submit(request, node.steady()),
            Err(failure) => self.fail(node, &failure),
        }
        begun.map(|()| true)
    }

    fn announce_start(&mut self, node: &mut Node, end: Option<Pose>) {
        self.job.iter_mut().for_each(|job| job.is_started = true);
        if let Some(end) = end {
            self.status.pose = convert::pose_to(&end);
            self.status.header = self.robot.header.clone();
            let (at, frame) = (end.translation, &self.status.header.frame_id);
            if self
                .destination
                .is_none_or(|last| (last.translation.vector - at.vector).norm() > SAME_DESTINATION)
            {
                node.info(format_args!("driving to ({:.2}, {:.2}) in `{frame}`", at.x, at.y));
                self.destination = Some(end);
            }
        }
        self.announce(node, GoalStatus::ACTIVE as u8, "");
    }

    fn give_feedback(&mut self, node: &mut Node) {
        let Some(Job { port, is_started: true, reported, .. }) = &mut self.job else { return };
        if reported.is_none_or(|then| then.elapsed() >= FEEDBACK_PERIOD) {
            *reported = Some(Instant::now());
            let (progress, robot) = (self.stage.progress(), self.robot.clone());
            node.or_warn(self.ports[*port].publish_feedback(Report {
                progress,
                robot,
                failure: None,
                message: String::new(),
            }));
        }
    }

    fn fail(&mut self, node: &mut Node, failure: &Failure) {
        self.stage.refuse(failure);
        self.end(node, Ending::Aborted, Some(failure), &failure.to_string());
    }

    fn end(&mut self, node: &mut Node, ending: Ending, failure: Option<&Failure>, message: &str) {
        let Some(job) = self.job.take() else { return };
        // The stage itself ends a task that is replaced, or goes on with it.
        if message != REPLACED {
            self.stage.stop();
            self.destination = None;
        }
        let progress = if job.is_started { self.stage.progress() } else { &Progress::default() };
        progress
            .missed
            .iter()
            .for_each(|(index, cause)| node.error(format_args!("waypoint {index} was missed: {cause}")));
        let report = Report { progress, robot: self.robot.clone(), failure, message: message.to_owned() };
        node.or_warn(self.ports[job.port].finish(ending, report));
        match (ending, failure) {
            (Ending::Succeeded, _) => node.info("goal reached"),
            (_, Some(_)) => node.error(format_args!("goal failed: {message}")),
            // The next status has a new id, which says as much.
            _ if message == REPLACED => return,
            _ => node.info(format_args!("goal ended: {message}")),
        }
        let state =
            if ending == Ending::Succeeded { GoalStatus::SUCCEEDED as u8 } else { GoalStatus::FAILED as u8 };
        self.announce(node, state, message);
    }

    fn announce(&mut self, node: &mut Node, state: u8, reason: &str) {
        (self.status.state, self.status.reason) = (state, reason.to_owned());
        self.status.header.stamp = self.robot.header.stamp.clone();
        node.or_warn(self.status_out.publish(&self.status));
    }
}
