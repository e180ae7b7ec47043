//! Bruce and Veloso's execution extended RRT: new trees whenever the path breaks, drawn to earlier paths. While
//! searches succeed, an adaptive cost penalty makes the trees grow from nearer their roots, which gives shorter paths.

use super::bidirectional::BidirectionalSearch;
use super::checker::CollisionChecker;
use super::method::{Method, ReplanningState};
use super::waypoints::WaypointCache;

/// The share of samples from the waypoint cache.
const WAYPOINT_BIAS: f64 = 0.6;
/// The penalty rises by this after a search that found a path within its update, and else falls by it.
const PENALTY_STEP: f64 = 0.05;
/// A higher penalty explores too little. At 1 every branch would start at the root.
const MAX_PENALTY: f64 = 0.65;

#[derive(Debug, Default)]
pub struct Errt {
    /// `None` while there is a path.
    search: Option<BidirectionalSearch>,
    waypoints: WaypointCache,
}

impl Method for Errt {
    fn update(&mut self, checker: &mut CollisionChecker, state: &mut ReplanningState) -> bool {
        if !state.path.leads_to(state.goal) {
            let (search, vicinity) =
                (self.search.get_or_insert_with(|| BidirectionalSearch::new(state)), state.vicinity);
            search.from_goal.trim(checker, false);
            search.from_robot.trim(checker, false);
            search.follow_robot(checker, state.robot);
            let is_found = search.run_or_advance(checker, state, |_, _, random| {
                self.waypoints.sample(WAYPOINT_BIAS, vicinity, random)
            });
            let step = if is_found && state.config.cost_penalty { PENALTY_STEP } else { -PENALTY_STEP };
            state.cost_penalty = (state.cost_penalty + step).clamp(0.0, MAX_PENALTY);
            if !is_found {
                return false;
            }
            self.waypoints.remember(state.path.points().iter().copied(), &mut state.random);
        }
        self.search = None;
        state.path.shorten(checker);
        true
    }
}
