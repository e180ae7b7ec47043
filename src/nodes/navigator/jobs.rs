//! The one goal that the robot works on, from whichever action it came: the newest replaces the rest.

use super::actions::Report;
use super::fixing::TF_PATIENCE;
use super::manager::Mode;
use super::ports::{self, Port};
use crate::action::Ending;
use crate::convert;
use crate::node::{Node, Qos};
use anyhow::Result;
use r2r::Publisher;
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::sidestep::msg::GoalStatus;
use sidestep_core::Localisation;
use sidestep_perception::FrameTree;
use sidestep_planning::{Failure, Navigator, Progress, Task};
use std::time::{Duration, Instant};

const FEEDBACK_PERIOD: Duration = Duration::from_millis(100);
/// Time passes by tf's stamps, so a timed task fails when they stand still for this long.
const TF_SILENCE: Duration = Duration::from_secs(5);
const REPLACED: &str = "a newer goal replaced it";

struct Job {
    port: usize,
    /// Since when it has waited for tf, until it is started.
    waiting: Option<Instant>,
    reported: Option<Instant>,
}

pub struct Jobs {
    pub navigator: Navigator,
    ports: Vec<Box<dyn Port>>,
    job: Option<Job>,
    robot: PoseStamped,
    /// When its stamp last changed.
    moved_on: Instant,
    status: GoalStatus,
    status_out: Publisher<GoalStatus>,
}

impl Jobs {
    pub fn new(node: &mut Node, first_id: u64) -> Result<Self> {
        Ok(Self {
            navigator: Navigator::new(&node.config, first_id),
            ports: ports::open_all(node)?,
            job: None,
            robot: PoseStamped::default(),
            moved_on: Instant::now(),
            status: GoalStatus { id: first_id, ..GoalStatus::default() },
            status_out: node.advertise("goal_status", Qos::Latched)?,
        })
    }

    /// Call after every spin.
    pub fn update(
        &mut self,
        node: &mut Node,
        mode: Mode,
        tree: &FrameTree,
        localisation: Option<&Localisation>,
    ) {
        if let Some((found, frame)) = localisation.map(|found| (found, found.global_frame())) {
            let header = convert::header(found.stamp, convert::frame_name(&node.config.frames, frame));
            if header.stamp != self.robot.header.stamp {
                self.moved_on = Instant::now();
            }
            self.robot =
                PoseStamped { header, pose: convert::pose_to(&found.robot_in(frame).unwrap_or_default()) };
        }
        self.navigator.set_paused(mode != Mode::Active);
        for port in 0..self.ports.len() {
            let heard = self.listen(node, port, mode);
            node.or_warn(heard);
        }
        if mode == Mode::Off {
            self.end(node, Ending::Aborted, None, "navigation was shut down");
        }
        self.start(node, tree);
        match localisation.and_then(|found| self.navigator.update(found)) {
            Some(Ok(())) => self.end(node, Ending::Succeeded, None, ""),
            Some(Err(failure)) => self.fail(node, &failure),
            None if self.navigator.is_timed() && self.moved_on.elapsed() > TF_SILENCE => {
                self.fail(node, &Failure::UnknownFrame("tf has stopped coming".into()));
            }
            None => self.give_feedback(node),
        }
    }

    pub fn is_busy(&self) -> bool {
        self.job.is_some()
    }

    /// Of a goal that the navigator before this one had.
    pub fn announce_loss(&mut self, node: &mut Node) {
        const CAUSE: &str = "the navigator was restarted, and has lost its goal";
        node.error(format_args!("goal failed: {CAUSE}"));
        if self.job.is_none() {
            self.announce(node, GoalStatus::FAILED as u8, CAUSE);
        }
    }

    /// The clients would otherwise wait for ever.
    pub fn close(&mut self, node: &mut Node) {
        self.end(node, Ending::Aborted, None, "the navigator was ended");
    }

    fn listen(&mut self, node: &mut Node, port: usize, mode: Mode) -> Result<()> {
        let now = convert::seconds(&self.robot.header.stamp);
        if self.ports[port].is_cancelled()? {
            self.end(node, Ending::Cancelled, None, "it was cancelled");
        }
        if self.ports[port].has_new_goal(node, mode == Mode::Active, now)? {
            self.end(node, Ending::Aborted, None, REPLACED);
            self.job = Some(Job { port, waiting: Some(Instant::now()), reported: None });
            let PoseStamped { header, pose } = self.robot.clone();
            self.status = GoalStatus { header, pose, id: self.status.id + 1, ..GoalStatus::default() };
            self.ports[port].begin(node, now)?;
        }
        Ok(())
    }

    fn start(&mut self, node: &mut Node, tree: &FrameTree) {
        let Some(Job { port, waiting: waiting @ Some(_), .. }) = &mut self.job else { return };
        let task = self.ports[*port].task(&node.config.frames, tree);
        if matches!(task, Err(Failure::UnknownFrame(_)))
            && waiting.is_some_and(|since| since.elapsed() < TF_PATIENCE)
        {
            return;
        }
        let end = task.as_ref().ok().and_then(Task::poses).and_then(|(_, poses)| poses.last().copied());
        match task.and_then(|task| self.navigator.start(task)) {
            Ok(()) => *waiting = None,
            Err(failure) => return self.fail(node, &failure),
        }
        if let Some(end) = end {
            self.status.pose = convert::pose_to(&end);
            self.status.header = self.robot.header.clone();
            let (at, frame) = (end.translation, &self.status.header.frame_id);
            node.info(format_args!("driving to ({:.2}, {:.2}) in `{frame}`", at.x, at.y));
        }
        self.announce(node, GoalStatus::ACTIVE as u8, "");
    }

    fn give_feedback(&mut self, node: &mut Node) {
        let Some(Job { port, waiting: None, reported }) = &mut self.job else { return };
        if reported.is_none_or(|then| then.elapsed() >= FEEDBACK_PERIOD) {
            *reported = Some(Instant::now());
            let (progress, robot) = (self.navigator.progress(), self.robot.clone());
            node.or_warn(self.ports[*port].publish_feedback(Report {
                progress,
                robot,
                failure: None,
                message: String::new(),
            }));
        }
    }

    fn fail(&mut self, node: &mut Node, failure: &Failure) {
        self.end(node, Ending::Aborted, Some(failure), &failure.to_string());
    }

    fn end(&mut self, node: &mut Node, ending: Ending, failure: Option<&Failure>, message: &str) {
        let Some(job) = self.job.take() else { return };
        self.navigator.stop();
        let progress = if job.waiting.is_some() { &Progress::default() } else { self.navigator.progress() };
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
