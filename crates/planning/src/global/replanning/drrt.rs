//! Ferguson, Kalra and Stentz's dynamic RRT: the tree at the goal lasts, is trimmed where the world changed,
//! and regrows near what it lost.

use super::bidirectional::Search;
use super::method::{Method, Trip};
use super::probe::Probe;
use super::rrt::Rrt;
use super::waypoints::Waypoints;

/// The share of samples from the waypoint cache.
const WAYPOINT_BIAS: f64 = 0.4;

#[derive(Debug, Default)]
pub struct Drrt {
    search: Option<Search>,
    waypoints: Waypoints,
}

impl Method for Drrt {
    fn update(&mut self, probe: &mut Probe, trip: &mut Trip) -> bool {
        let search = self.search.get_or_insert_with(|| Search::new(trip));
        for tree in [&mut search.from_goal, &mut search.from_robot] {
            self.waypoints.remember(tree.trim(probe, false).iter().flat_map(Rrt::places), &mut trip.random);
        }
        if !trip.path.leads_to(trip.goal) {
            search.follow_robot(probe, trip.robot);
            let vicinity = trip.vicinity;
            if !search.run_or_advance(probe, trip, |_, _, random| {
                self.waypoints.offer(WAYPOINT_BIAS, vicinity, random)
            }) {
                return false;
            }
            search.from_robot = Rrt::new(trip.robot);
        }
        trip.path.shorten(probe);
        true
    }

    fn restart(&mut self) {
        self.search = None;
    }
}
