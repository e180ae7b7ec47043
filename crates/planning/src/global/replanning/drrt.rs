//! Ferguson, Kalra and Stentz's dynamic RRT: the tree at the goal lasts, is trimmed where the world changed,
//! and regrows near what it lost.

use super::bidirectional::BidirectionalSearch;
use super::checker::CollisionChecker;
use super::method::{Method, ReplanningState};
use super::rrt::Rrt;
use super::waypoints::WaypointCache;

/// The share of samples from the waypoint cache.
const WAYPOINT_BIAS: f64 = 0.4;

#[derive(Debug, Default)]
pub struct Drrt {
    search: Option<BidirectionalSearch>,
    waypoints: WaypointCache,
}

impl Method for Drrt {
    fn update(&mut self, checker: &mut CollisionChecker, state: &mut ReplanningState) -> bool {
        let search = self.search.get_or_insert_with(|| BidirectionalSearch::new(state));
        for tree in [&mut search.from_goal, &mut search.from_robot] {
            self.waypoints
                .remember(tree.trim(checker, false).iter().flat_map(Rrt::places), &mut state.random);
        }
        if !state.path.leads_to(state.goal) {
            search.follow_robot(checker, state.robot);
            let vicinity = state.vicinity;
            if !search.run_or_advance(checker, state, |_, _, random| {
                self.waypoints.sample(WAYPOINT_BIAS, vicinity, random)
            }) {
                return false;
            }
            search.from_robot = Rrt::new(state.robot);
        }
        state.path.shorten(checker);
        true
    }

    fn restart(&mut self) {
        self.search = None;
    }
}
