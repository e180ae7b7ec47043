//! Who may start and stop navigation: Nav2's lifecycle manager, or a stand-in for that.

use crate::nav2::Server;
use crate::nav2::lifecycle::{StandIns, StateService};
use crate::node::{Node, Requests};
use anyhow::Result;
use r2r::nav2_msgs::srv::ManageLifecycleNodes::{Response, Service};
use r2r::std_srvs::srv::Trigger;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Active,
    /// The task is kept.
    Paused,
    /// The task is dropped.
    Off,
}

/// What each command of ManageLifecycleNodes brings: STARTUP, PAUSE, RESUME, RESET, SHUTDOWN, CONFIGURE and CLEANUP.
const MODES: [Mode; 7] =
    [Mode::Active, Mode::Paused, Mode::Active, Mode::Off, Mode::Off, Mode::Off, Mode::Off];

pub enum Lifecycle {
    Alone(Manager),
    UnderNav2(StandIns),
}

impl Lifecycle {
    pub fn new(node: &mut Node) -> Result<Self> {
        if node.config.under_nav2 {
            StandIns::new(node).map(Self::UnderNav2)
        } else {
            Manager::new(node).map(Self::Alone)
        }
    }

    pub fn answer(&mut self, node: &Node, is_localised: impl FnOnce() -> bool) -> Result<()> {
        match self {
            Self::Alone(manager) => manager.answer(is_localised),
            Self::UnderNav2(stand_ins) => stand_ins.answer(node),
        }
    }

    pub fn mode_of(&self, server: Server) -> Mode {
        match self {
            Self::Alone(manager) => manager.mode,
            Self::UnderNav2(stand_ins) if stand_ins.is_active(server) => Mode::Active,
            Self::UnderNav2(_) => Mode::Off,
        }
    }

    /// Why a server takes no goals, if it takes none.
    pub fn refusal_of(&self, server: Server) -> Option<String> {
        (self.mode_of(server) != Mode::Active).then(|| match self {
            Self::Alone(_) => "navigation is paused or shut down".to_owned(),
            Self::UnderNav2(_) => {
                format!("`{}` is not active; is it among the lifecycle manager's node_names?", server.name())
            }
        })
    }
}

/// Nav2's lifecycle manager, as its RViz panel and its Python commander use it.
pub struct Manager {
    mode: Mode,
    commands: Requests<Service>,
    questions: Requests<Trigger::Service>,
    state: StateService,
}

impl Manager {
    fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            mode: Mode::Active,
            commands: node.serve("lifecycle_manager_navigation/manage_nodes")?,
            questions: node.serve("lifecycle_manager_navigation/is_active")?,
            state: StateService::new(node, "bt_navigator")?,
        })
    }

    /// Scripts wait for `bt_navigator`, so that is active only once the robot knows where it is, on the map if there is one.
    fn answer(&mut self, is_localised: impl FnOnce() -> bool) -> Result<()> {
        if let Some(request) = self.commands.take() {
            let wanted = MODES.get(usize::from(request.message.command));
            self.mode = *wanted.unwrap_or(&self.mode);
            request.respond(Response { success: wanted.is_some() })?;
        }
        if let Some(request) = self.questions.take() {
            request
                .respond(Trigger::Response { success: self.mode == Mode::Active, message: String::new() })?;
        }
        self.state.answer(|| self.mode == Mode::Active && is_localised())
    }
}
