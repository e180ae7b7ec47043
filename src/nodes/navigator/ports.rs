//! The servers of the actions that move the robot, behind one interface.

use crate::action::{ActionServer, Ending};
use crate::convert;
use crate::nav2::Server;
use crate::nav2::tasks::{Report, TaskAction};
use crate::node::{Inbox, Node, Qos};
use anyhow::Result;
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav2_msgs::action::*;
use r2r::unique_identifier_msgs::msg::UUID;
use sidestep_planning::Failure;
use sidestep_stack::stages::navigator::Request;

/// How a goal came.
#[derive(Clone, Copy)]
pub struct Delivery {
    pub is_by_topic: bool,
    /// That of its first pose; zero without one.
    pub stamp: f64,
}

pub trait Port {
    fn server(&self) -> Server;
    /// Accepts a goal, if one has come. Dismiss it, or finish the running one and then begin this.
    fn take_goal(&mut self, node: &mut Node, refusal: Option<&str>, now: f64) -> Result<Option<Delivery>>;
    fn dismiss(&mut self, report: Report, now: f64) -> Result<()>;
    fn begin(&mut self, node: &mut Node, now: f64) -> Result<()>;
    fn request(&self) -> Result<Request, Failure>;
    fn is_cancelled(&mut self, goals_are_coming: bool) -> Result<bool>;
    fn publish_feedback(&self, report: Report) -> Result<()>;
    fn finish(&mut self, ending: Ending, report: Report) -> Result<()>;
}

pub fn open_all(node: &mut Node) -> Result<Vec<Box<dyn Port>>> {
    let poses = if Server::Navigator.is_ours(&node.config) {
        node.subscribe("goal_pose", Qos::Newest)?
    } else {
        Inbox::empty()
    };
    let by_topic = poses.map(|pose: PoseStamped| NavigateToPose::Goal { pose, behavior_tree: String::new() });
    let ports = [
        open::<NavigateToPose::Action>(node, by_topic)?,
        open::<NavigateThroughPoses::Action>(node, Inbox::empty())?,
        open::<FollowWaypoints::Action>(node, Inbox::empty())?,
        open::<FollowPath::Action>(node, Inbox::empty())?,
        open::<Spin::Action>(node, Inbox::empty())?,
        open::<BackUp::Action>(node, Inbox::empty())?,
        open::<DriveOnHeading::Action>(node, Inbox::empty())?,
        open::<Wait::Action>(node, Inbox::empty())?,
        open::<AssistedTeleop::Action>(node, Inbox::empty())?,
    ];
    Ok(ports.into_iter().flatten().collect())
}

/// `None` for an action that stays Nav2's.
fn open<A: TaskAction>(node: &mut Node, by_topic: Inbox<A::Goal>) -> Result<Option<Box<dyn Port>>> {
    if !A::SERVER.is_ours(&node.config) {
        return Ok(None);
    }
    let server = ActionServer::<A>::new(node, A::NAME)?;
    Ok(Some(Box::new(ActionPort { server, by_topic, next: None, goal: A::Goal::default() })))
}

struct ActionPort<A: TaskAction> {
    server: ActionServer<A>,
    /// Goals that come without a client.
    by_topic: Inbox<A::Goal>,
    next: Option<(UUID, A::Goal)>,
    goal: A::Goal,
}

impl<A: TaskAction> Port for ActionPort<A> {
    fn server(&self) -> Server {
        A::SERVER
    }

    fn take_goal(&mut self, node: &mut Node, refusal: Option<&str>, now: f64) -> Result<Option<Delivery>> {
        let own_id = || UUID { uuid: r2r::uuid::Uuid::new_v4().as_bytes().to_vec() };
        let by_action = self.server.take_goal(node, refusal, now)?;
        let is_by_topic = by_action.is_none();
        self.next = by_action.or_else(|| self.by_topic.take().map(|goal| (own_id(), goal)));
        if let Some(cause) = refusal
            && self.next.take().is_some()
        {
            node.warn(format_args!("ignoring a goal, since {cause}"));
        }
        let stamp_of = |goal| A::poses(goal).first().map_or(0.0, |pose| convert::seconds(&pose.header.stamp));
        Ok(self.next.as_ref().map(|(_, goal)| Delivery { is_by_topic, stamp: stamp_of(goal) }))
    }

    fn dismiss(&mut self, report: Report, now: f64) -> Result<()> {
        self.next.take().map_or(Ok(()), |(id, goal)| self.server.dismiss(id, now, A::result(&goal, report)))
    }

    fn begin(&mut self, node: &mut Node, now: f64) -> Result<()> {
        let Some((id, goal)) = self.next.take() else { return Ok(()) };
        node.warn_of_unheeded(A::NAME, &A::unheeded(&goal));
        self.goal = goal;
        self.server.begin(id, now)
    }

    fn request(&self) -> Result<Request, Failure> {
        A::request(&self.goal)
    }

    fn is_cancelled(&mut self, goals_are_coming: bool) -> Result<bool> {
        self.server.is_cancelled(goals_are_coming)
    }

    fn publish_feedback(&self, report: Report) -> Result<()> {
        self.server.publish_feedback(A::feedback(&self.goal, report))
    }

    fn finish(&mut self, ending: Ending, report: Report) -> Result<()> {
        self.server.finish(ending, A::result(&self.goal, report))
    }
}
