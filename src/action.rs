//! The server side of the ROS 2 action protocol, for one goal at a time.
//!
//! r2r has its own, but that never forgets a goal, so its memory and its status messages grow for ever.

use crate::convert;
use crate::node::{Inbox, Node, Qos, Requests, is_watched};
use anyhow::Result;
use r2r::action_msgs::msg::{GoalInfo, GoalStatus, GoalStatusArray};
use r2r::action_msgs::srv::CancelGoal;
use r2r::unique_identifier_msgs::msg::UUID;
use r2r::{Publisher, ServiceRequest, WrappedActionTypeSupport};
use std::collections::VecDeque;

/// The results of so many goals can still be asked for, and of so many whose result nobody has asked for yet.
const REMEMBERED: usize = 32;
const MOST_UNCLAIMED: usize = 256;

/// How a goal ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Succeeded = GoalStatus::STATUS_SUCCEEDED as isize,
    Cancelled = GoalStatus::STATUS_CANCELED as isize,
    Aborted = GoalStatus::STATUS_ABORTED as isize,
}

struct Ended<R> {
    info: GoalInfo,
    ending: Ending,
    result: R,
    is_claimed: bool,
}

pub struct ActionServer<A: WrappedActionTypeSupport> {
    goals: Requests<A::SendGoal>,
    results: Requests<A::GetResult>,
    cancels: Requests<CancelGoal::Service>,
    feedback_out: Publisher<A::FeedbackMessage>,
    status_out: Publisher<GoalStatusArray>,
    running: Option<GoalInfo>,
    /// For the running goal's result.
    waiting: Vec<ServiceRequest<A::GetResult>>,
    ended: VecDeque<Ended<A::Result>>,
    unanswered_cancels: Vec<ServiceRequest<CancelGoal::Service>>,
    /// The last goal that was cancelled before it came. Two services keep no order between them.
    cancelled_early: Option<UUID>,
}

impl<A: WrappedActionTypeSupport + 'static> ActionServer<A> {
    pub fn new(node: &mut Node, name: &str) -> Result<Self> {
        Ok(Self {
            goals: node.serve_bursts(&format!("{name}/_action/send_goal"))?,
            results: node.serve_bursts(&format!("{name}/_action/get_result"))?,
            cancels: node.serve_bursts(&format!("{name}/_action/cancel_goal"))?,
            feedback_out: node.advertise(&format!("{name}/_action/feedback"), Qos::Few)?,
            status_out: node.advertise(&format!("{name}/_action/status"), Qos::Latched)?,
            running: None,
            waiting: Vec::new(),
            ended: VecDeque::new(),
            unanswered_cancels: Vec::new(),
            cancelled_early: None,
        })
    }

    /// Answers a new goal, if one has come. It is rejected if there is a `refusal`, which says why. Otherwise finish
    /// the running one, then [`Self::begin`] this.
    pub fn take_goal(
        &mut self,
        node: &mut Node,
        refusal: Option<&str>,
        now: f64,
    ) -> Result<Option<(UUID, A::Goal)>> {
        let Some(request) = Inbox::take(&mut self.goals) else { return Ok(None) };
        let accepts = refusal.is_none();
        refusal.into_iter().for_each(|cause| node.warn(format_args!("rejecting a goal, since {cause}")));
        let goal = A::destructure_goal_request_msg(request.message.clone());
        request.respond(A::make_goal_response_msg(accepts, convert::time(now)))?;
        Ok(accepts.then_some(goal))
    }

    pub fn begin(&mut self, goal_id: UUID, now: f64) -> Result<()> {
        self.running = Some(GoalInfo { goal_id, stamp: convert::time(now) });
        self.publish_status()
    }

    /// Ends a goal that was taken, but is not to begin.
    pub fn dismiss(&mut self, goal_id: UUID, now: f64, result: A::Result) -> Result<()> {
        let info = GoalInfo { goal_id, stamp: convert::time(now) };
        self.remember(Ended { info, ending: Ending::Aborted, result, is_claimed: false })
    }

    /// Answers requests for results and for cancelling. True if the running goal is to be cancelled.
    ///
    /// While `goals_are_coming`, cancelling waits: it may be meant for a goal that is still in the queue.
    pub fn is_cancelled(&mut self, goals_are_coming: bool) -> Result<bool> {
        self.unanswered_cancels.extend(self.cancels.drain());
        let mut answered = self.results.take().map_or(Ok(()), |request| self.answer_for_result(request));
        let mut is_cancelled =
            self.running.as_ref().is_some_and(|it| Some(&it.goal_id) == self.cancelled_early.as_ref());
        for request in
            if goals_are_coming { Vec::new() } else { std::mem::take(&mut self.unanswered_cancels) }
        {
            let response = self.response_to_cancel(&request.message.goal_info);
            is_cancelled |= !response.goals_canceling.is_empty();
            answered = answered.and(request.respond(response));
        }
        // The robot stops even if the client has gone.
        Ok(is_cancelled || answered.map(|()| false)?)
    }

    fn answer_for_result(&mut self, request: ServiceRequest<A::GetResult>) -> r2r::Result<()> {
        let id = A::destructure_result_request_msg(request.message.clone());
        if self.running.as_ref().is_some_and(|info| info.goal_id == id) {
            self.waiting.push(request);
            return Ok(());
        }
        let (status, result) = match self.ended.iter_mut().find(|ended| ended.info.goal_id == id) {
            Some(ended) => {
                ended.is_claimed = true;
                (ended.ending as i8, ended.result.clone())
            }
            None => (GoalStatus::STATUS_UNKNOWN as i8, A::Result::default()),
        };
        request.respond(A::make_result_response_msg(status, result))
    }

    fn response_to_cancel(&mut self, GoalInfo { goal_id, stamp }: &GoalInfo) -> CancelGoal::Response {
        let (names_none, until) = (goal_id.uuid.iter().all(|&byte| byte == 0), convert::seconds(stamp));
        let is_meant = |info: &GoalInfo| {
            info.goal_id == *goal_id
                || if until == 0.0 { names_none } else { convert::seconds(&info.stamp) <= until }
        };
        let goals_canceling = Vec::from_iter(self.running.clone().filter(is_meant));
        let return_code = match self.ended.iter().any(|ended| ended.info.goal_id == *goal_id) {
            _ if !goals_canceling.is_empty() || names_none => CancelGoal::Response::ERROR_NONE as i8,
            true => CancelGoal::Response::ERROR_GOAL_TERMINATED as i8,
            false => {
                self.cancelled_early = Some(goal_id.clone());
                CancelGoal::Response::ERROR_UNKNOWN_GOAL_ID as i8
            }
        };
        CancelGoal::Response { return_code, goals_canceling }
    }

    pub fn publish_feedback(&self, feedback: A::Feedback) -> Result<()> {
        let Some(info) = self.running.as_ref().filter(|_| is_watched(&self.feedback_out)) else {
            return Ok(());
        };
        Ok(self.feedback_out.publish(&A::make_feedback_msg(info.goal_id.clone(), feedback))?)
    }

    /// Ends the running goal, if there is one.
    pub fn finish(&mut self, ending: Ending, result: A::Result) -> Result<()> {
        let Some(info) = self.running.take() else { return Ok(()) };
        self.remember(Ended { info, ending, result: result.clone(), is_claimed: !self.waiting.is_empty() })?;
        let answer = |request: ServiceRequest<_>| {
            request.respond(A::make_result_response_msg(ending as i8, result.clone()))
        };
        Ok(self.waiting.drain(..).map(answer).fold(Ok(()), Result::and)?)
    }

    fn remember(&mut self, ended: Ended<A::Result>) -> Result<()> {
        self.ended.push_back(ended);
        let mut age = self.ended.len();
        self.ended.retain(|ended| {
            age -= 1;
            age < if ended.is_claimed { REMEMBERED } else { MOST_UNCLAIMED }
        });
        self.publish_status()
    }

    /// Newest last and never empty: RViz's Nav2 panel reads the last entry unchecked.
    fn publish_status(&self) -> Result<()> {
        let ended = self
            .ended
            .iter()
            .skip(self.ended.len().saturating_sub(REMEMBERED))
            .map(|it| (&it.info, it.ending as i8));
        let all = ended.chain(self.running.iter().map(|info| (info, GoalStatus::STATUS_EXECUTING as i8)));
        let status_list = all.map(|(info, status)| GoalStatus { goal_info: info.clone(), status }).collect();
        Ok(self.status_out.publish(&GoalStatusArray { status_list })?)
    }
}
