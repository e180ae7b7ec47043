//! Nav2's interface: its actions, services, codes and costmaps in Sidestep's terms.

// Which fields a message has left depends on the distribution.
#![allow(clippy::needless_update)]

mod bond;
mod codes;
pub mod costmap;
pub mod layouts;
pub mod lifecycle;
pub mod paths;
pub mod tasks;

/// The node of Nav2 that serves an action.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Server {
    /// `bt_navigator` and `waypoint_follower`, which stay Nav2's with `under_nav2`.
    Navigator,
    Controller,
    Smoother,
    Planner,
    Behavior,
}

impl Server {
    /// Those that Sidestep stands in for with `under_nav2`.
    pub const REPLACED: [Self; 4] = [Self::Controller, Self::Smoother, Self::Planner, Self::Behavior];

    pub fn name(self) -> &'static str {
        match self {
            Self::Navigator => "bt_navigator",
            Self::Controller => "controller_server",
            Self::Smoother => "smoother_server",
            Self::Planner => "planner_server",
            Self::Behavior => "behavior_server",
        }
    }

    /// Whether its actions are Sidestep's to serve.
    pub fn is_ours(self, config: &sidestep_core::Config) -> bool {
        self != Self::Navigator || !config.under_nav2
    }
}
