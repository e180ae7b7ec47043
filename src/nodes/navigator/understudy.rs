//! Answers the action clients of a navigator that has died.
//!
//! A client asks once for its goal's result, and only a server that heard the request can answer it. So another
//! node serves `get_result` too. It keeps each request until the goal ends, and speaks only if a new navigator comes first.

use crate::nav2::Server;
use crate::nav2::paths::PathAction;
use crate::nav2::tasks::{Report, TaskAction};
use crate::node::{Inbox, Node, Qos, Requests};
use anyhow::Result;
use r2r::action_msgs::msg::{GoalStatus, GoalStatusArray};
use r2r::nav2_msgs::action::*;
use r2r::sidestep::msg::Order;
use r2r::{ServiceRequest, WrappedActionTypeSupport};
use sidestep_planning::{Failure, Progress};

pub const LOST_GOAL: &str = "the navigator was restarted, and has lost its goal";
/// Requests for goals that no navigator knows are never settled, so only this many of the newest are kept.
const MOST_KEPT: usize = 16;

trait Part {
    /// Aborts what is still running if the navigator `was_replaced`.
    fn update(&mut self, was_replaced: bool) -> Result<()>;
}

pub struct Understudy {
    parts: Vec<Box<dyn Part>>,
    has_met_navigator: bool,
}

impl Understudy {
    pub fn new(node: &mut Node) -> Result<Self> {
        let parts = [
            of_task::<NavigateToPose::Action>(node)?,
            of_task::<NavigateThroughPoses::Action>(node)?,
            of_task::<FollowWaypoints::Action>(node)?,
            of_task::<FollowPath::Action>(node)?,
            of_task::<Spin::Action>(node)?,
            of_task::<BackUp::Action>(node)?,
            of_task::<DriveOnHeading::Action>(node)?,
            of_task::<Wait::Action>(node)?,
            of_task::<AssistedTeleop::Action>(node)?,
            of_path::<SmoothPath::Action>(node)?,
            of_path::<ComputePathToPose::Action>(node)?,
            of_path::<ComputePathThroughPoses::Action>(node)?,
        ];
        Ok(Self { parts: parts.into_iter().flatten().collect(), has_met_navigator: false })
    }

    /// Call after every spin, with the orders that have come.
    pub fn update(&mut self, node: &mut Node, orders: &[Order]) {
        let was_replaced =
            orders.iter().skip(usize::from(!self.has_met_navigator)).any(|order| order.is_first);
        self.has_met_navigator |= !orders.is_empty();
        for part in &mut self.parts {
            node.or_warn(part.update(was_replaced));
        }
    }
}

fn of_task<A: TaskAction>(node: &mut Node) -> Result<Option<Box<dyn Part>>> {
    let report = Report {
        progress: &Progress::default(),
        robot: Default::default(),
        failure: Some(&Failure::Invalid(LOST_GOAL.into())),
        message: LOST_GOAL.into(),
    };
    Kept::<A>::open(node, A::SERVER, A::NAME, A::result(&A::Goal::default(), report))
}

fn of_path<A: PathAction>(node: &mut Node) -> Result<Option<Box<dyn Part>>> {
    Kept::<A>::open(
        node,
        A::SERVER,
        A::NAME,
        A::result(Default::default(), Default::default(), A::FIRST_CODE, LOST_GOAL.into()),
    )
}

/// The requests for one action's results.
struct Kept<A: WrappedActionTypeSupport> {
    requests: Requests<A::GetResult>,
    statuses: Inbox<GoalStatusArray>,
    newest: GoalStatusArray,
    waiting: Vec<ServiceRequest<A::GetResult>>,
    result: A::Result,
}

impl<A: WrappedActionTypeSupport + 'static> Kept<A> {
    /// `None` for an action that stays Nav2's.
    fn open(node: &mut Node, server: Server, name: &str, result: A::Result) -> Result<Option<Box<dyn Part>>> {
        if !server.is_ours(&node.config) {
            return Ok(None);
        }
        Ok(Some(Box::new(Self {
            requests: node.serve_bursts(&format!("{name}/_action/get_result"))?,
            statuses: node.subscribe_quietly(&format!("{name}/_action/status"), Qos::Latched)?,
            newest: GoalStatusArray::default(),
            waiting: Vec::new(),
            result,
        })))
    }
}

impl<A: WrappedActionTypeSupport + 'static> Part for Kept<A> {
    fn update(&mut self, was_replaced: bool) -> Result<()> {
        if let Some(statuses) = self.statuses.newest() {
            self.newest = statuses;
        }
        self.waiting.extend(self.requests.drain());
        self.waiting.retain(|request| {
            let id = A::destructure_result_request_msg(request.message.clone());
            let has_ended = |it: &GoalStatus| {
                it.goal_info.goal_id == id && it.status != GoalStatus::STATUS_EXECUTING as i8
            };
            !self.newest.status_list.iter().any(has_ended)
        });
        self.waiting.drain(..self.waiting.len().saturating_sub(MOST_KEPT));
        let aborted = || A::make_result_response_msg(GoalStatus::STATUS_ABORTED as i8, self.result.clone());
        let lost = if was_replaced { std::mem::take(&mut self.waiting) } else { Vec::new() };
        Ok(lost.into_iter().map(|request| request.respond(aborted())).fold(Ok(()), Result::and)?)
    }
}
