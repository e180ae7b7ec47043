//! The services of lifecycle nodes, by which Nav2's clients wait for a node and its manager steers one.

use super::{Server, bond};
use crate::node::{Node, Requests};
use anyhow::Result;
use r2r::lifecycle_msgs::msg::{self, Transition};
use r2r::lifecycle_msgs::srv::{ChangeState, GetState};
use std::time::{Duration, Instant};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Unconfigured = msg::State::PRIMARY_STATE_UNCONFIGURED as isize,
    Inactive = msg::State::PRIMARY_STATE_INACTIVE as isize,
    Active = msg::State::PRIMARY_STATE_ACTIVE as isize,
    Finalized = msg::State::PRIMARY_STATE_FINALIZED as isize,
}

/// Each with its id, its label, and the states that it leads from and to.
const TRANSITIONS: [(u8, &str, State, State); 7] = [
    (Transition::TRANSITION_CONFIGURE as u8, "configure", State::Unconfigured, State::Inactive),
    (Transition::TRANSITION_CLEANUP as u8, "cleanup", State::Inactive, State::Unconfigured),
    (Transition::TRANSITION_ACTIVATE as u8, "activate", State::Inactive, State::Active),
    (Transition::TRANSITION_DEACTIVATE as u8, "deactivate", State::Active, State::Inactive),
    (Transition::TRANSITION_UNCONFIGURED_SHUTDOWN as u8, "shutdown", State::Unconfigured, State::Finalized),
    (Transition::TRANSITION_INACTIVE_SHUTDOWN as u8, "shutdown", State::Inactive, State::Finalized),
    (Transition::TRANSITION_ACTIVE_SHUTDOWN as u8, "shutdown", State::Active, State::Finalized),
];

pub struct StateService(Requests<GetState::Service>);

impl StateService {
    /// Answers for the lifecycle node of this name.
    pub fn new(node: &mut Node, name: &str) -> Result<Self> {
        Ok(Self(node.serve(&format!("{name}/get_state"))?))
    }

    pub fn answer(&mut self, is_active: impl FnOnce() -> bool) -> Result<()> {
        self.answer_with(|| if is_active() { State::Active } else { State::Inactive })
    }

    fn answer_with(&mut self, state: impl FnOnce() -> State) -> Result<()> {
        let Some(request) = self.0.take() else { return Ok(()) };
        let state = state();
        let current_state = msg::State { id: state as u8, label: format!("{state:?}").to_lowercase() };
        Ok(request.respond(GetState::Response { current_state })?)
    }
}

struct StandIn {
    server: Server,
    state: State,
    /// New with each activation, as a bond's is.
    activation: String,
    questions: StateService,
    changes: Requests<ChangeState::Service>,
}

impl StandIn {
    fn answer(&mut self, node: &Node, heartbeat: &bond::Heartbeat) -> Result<()> {
        if let Some(request) = self.changes.take() {
            // As in rclcpp, a label counts for more than an id.
            let Transition { id, label } = &request.message.transition;
            let found = TRANSITIONS.into_iter().find(|(own_id, own_label, from, _)| {
                *from == self.state && if label.is_empty() { own_id == id } else { own_label == label }
            });
            if let Some((.., from, to)) = found {
                // Without this farewell the manager's end of the bond times out, which can crash the manager.
                if from == State::Active {
                    heartbeat(self.server.name(), &self.activation, false)?;
                }
                (self.state, self.activation) = (to, r2r::uuid::Uuid::new_v4().to_string());
                node.info(format_args!("`{}` is {}", self.server.name(), format!("{to:?}").to_lowercase()));
            }
            request.respond(ChangeState::Response { success: found.is_some() })?;
        }
        self.questions.answer_with(|| self.state)
    }
}

/// The lifecycle nodes of Nav2 that Sidestep stands in for.
pub struct StandIns {
    all: Vec<StandIn>,
    heartbeat: bond::Heartbeat,
    last_beat: Instant,
}

impl StandIns {
    /// [`Self::answer`] must be called this often.
    pub const PERIOD: Duration = bond::PERIOD;

    pub fn new(node: &mut Node) -> Result<Self> {
        let stand_in = |server: Server| {
            Ok(StandIn {
                server,
                state: State::Unconfigured,
                activation: String::new(),
                questions: StateService::new(node, server.name())?,
                changes: node.serve(&format!("{}/change_state", server.name()))?,
            })
        };
        let all = Server::REPLACED.into_iter().map(stand_in).collect::<Result<_>>()?;
        Ok(Self { all, heartbeat: bond::open(node)?, last_beat: Instant::now() })
    }

    pub fn is_active(&self, server: Server) -> bool {
        self.all.iter().any(|it| it.server == server && it.state == State::Active)
    }

    pub fn answer(&mut self, node: &Node) -> Result<()> {
        let answered =
            self.all.iter_mut().map(|it| it.answer(node, &self.heartbeat)).fold(Ok(()), Result::and);
        if self.last_beat.elapsed() >= Self::PERIOD {
            self.last_beat = Instant::now();
            for it in self.all.iter().filter(|it| it.state == State::Active) {
                (self.heartbeat)(it.server.name(), &it.activation, true)?;
            }
        }
        answered
    }
}
