//! Sends a robot's stack the scenario's goal, and learns what became of it.

use crate::convert;
use crate::node::{Inbox, Node, Qos};
use anyhow::Result;
use r2r::Publisher;
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::sidestep::msg::GoalStatus;
use sidestep_sim::{Outcome, World};

/// The scenario's goal.
pub fn goal_of(node: &Node, world: &World, stamp: f64) -> PoseStamped {
    let header = convert::header(stamp, convert::frame_name(&node.config.frames, world.episode().frame()));
    PoseStamped { header, pose: convert::pose_to(&world.scenario().goal) }
}

pub struct GoalClient {
    goal: PoseStamped,
    goal_out: Publisher<PoseStamped>,
    statuses: Inbox<GoalStatus>,
    /// The world's time when a navigator first answered.
    pub started: Option<f64>,
    verdict: Option<Outcome>,
}

impl GoalClient {
    pub fn new(node: &mut Node, prefix: &str, world: &World) -> Result<Self> {
        Ok(Self {
            goal: goal_of(node, world, 0.0),
            goal_out: node.advertise(&format!("{prefix}goal_pose"), Qos::Newest)?,
            statuses: node.subscribe(&format!("{prefix}goal_status"), Qos::Latched)?,
            started: None,
            verdict: None,
        })
    }

    pub fn listen(&mut self, world: &World) {
        let Some(status) = self.statuses.take() else { return };
        self.started.get_or_insert(world.time());
        self.verdict = match status.state {
            state if state == GoalStatus::ACTIVE as u8 => None,
            state if state == GoalStatus::SUCCEEDED as u8 => Some(Outcome::Success),
            _ => Some(Outcome::GaveUp(status.reason)),
        };
    }

    pub fn is_heard(&self) -> bool {
        self.started.is_some() || crate::node::is_watched(&self.goal_out)
    }

    /// Until it is answered.
    pub fn send(&self) -> Result<()> {
        Ok(if self.started.is_none() { self.goal_out.publish(&self.goal) } else { Ok(()) }?)
    }

    pub fn outcome(&self, world: &World) -> Option<Outcome> {
        let out_of_time =
            (world.time() - self.started? > world.scenario().time_limit).then_some(Outcome::Timeout);
        world.contact().cloned().or(self.verdict.clone()).or(out_of_time)
    }
}
