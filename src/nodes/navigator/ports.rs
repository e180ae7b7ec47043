//! The servers of the actions that move the robot, behind one interface.

use super::actions::{Report, TaskAction};
use crate::action::{ActionServer, Ending};
use crate::convert;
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
    /// Accepts a goal, if one has come. Dismiss it, or finish the running one and then begin this.
    fn take_goal(&mut self, node: &mut Node, accepts: bool, now: f64) -> Result<Option<Delivery>>;
    fn dismiss(&mut self, report: Report, now: f64) -> Result<()>;
    fn begin(&mut self, node: &Node, now: f64) -> Result<()>;
    fn request(&self) -> Result<Request, Failure>;
    fn is_cancelled(&mut self, goals_are_coming: bool) -> Result<bool>;
    fn publish_feedback(&self, report: Report) -> Result<()>;
    fn finish(&mut self, ending: Ending, report: Report) -> Result<()>;
}

pub fn open_all(node: &mut Node) -> Result<Vec<Box<dyn Port>>> {
    let mut poses: Inbox<PoseStamped> = node.subscribe("goal_pose", Qos::Newest)?;
    let from_topic =
        move || poses.take().map(|pose| NavigateToPose::Goal { pose, behavior_tree: String::new() });
    Ok(vec![
        open::<NavigateToPose::Action>(node, from_topic)?,
        open::<NavigateThroughPoses::Action>(node, || None)?,
        open::<FollowWaypoints::Action>(node, || None)?,
        open::<FollowPath::Action>(node, || None)?,
        open::<Spin::Action>(node, || None)?,
        open::<BackUp::Action>(node, || None)?,
        open::<DriveOnHeading::Action>(node, || None)?,
        open::<Wait::Action>(node, || None)?,
    ])
}

fn open<A: TaskAction>(
    node: &mut Node,
    other_source: impl FnMut() -> Option<A::Goal> + 'static,
) -> Result<Box<dyn Port>> {
    let server = ActionServer::<A>::new(node, A::NAME)?;
    Ok(Box::new(ActionPort {
        server,
        other_source: Box::new(other_source),
        next: None,
        goal: A::Goal::default(),
    }))
}

struct ActionPort<A: TaskAction> {
    server: ActionServer<A>,
    /// Goals that come without a client.
    other_source: Box<dyn FnMut() -> Option<A::Goal>>,
    next: Option<(UUID, A::Goal)>,
    goal: A::Goal,
}

impl<A: TaskAction> Port for ActionPort<A> {
    fn take_goal(&mut self, node: &mut Node, accepts: bool, now: f64) -> Result<Option<Delivery>> {
        let own_id = || UUID { uuid: r2r::uuid::Uuid::new_v4().as_bytes().to_vec() };
        let by_action = self.server.take_goal(accepts, now)?;
        let is_by_topic = by_action.is_none();
        self.next = by_action.or_else(|| (self.other_source)().map(|goal| (own_id(), goal)));
        if self.next.take_if(|_| !accepts).is_some() {
            node.warn("ignoring a goal, since navigation is paused or shut down");
        }
        let stamp_of = |goal| A::poses(goal).first().map_or(0.0, |pose| convert::seconds(&pose.header.stamp));
        Ok(self.next.as_ref().map(|(_, goal)| Delivery { is_by_topic, stamp: stamp_of(goal) }))
    }

    fn dismiss(&mut self, report: Report, now: f64) -> Result<()> {
        self.next.take().map_or(Ok(()), |(id, goal)| self.server.dismiss(id, now, A::result(&goal, report)))
    }

    fn begin(&mut self, node: &Node, now: f64) -> Result<()> {
        let Some((id, goal)) = self.next.take() else { return Ok(()) };
        node.warn_of_unheeded(A::NAME, &A::unheeded(&goal));
        self.goal = goal;
        self.server.begin(id, now)
    }

    fn request(&self) -> Result<Request, Failure> {
        let poses = A::poses(&self.goal).iter().map(convert::stamped_pose_from).collect::<Result<_, _>>()?;
        Ok(Request { task: A::task(&self.goal)?, poses })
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
