//! Bruce and Veloso's execution extended RRT: new trees whenever the path breaks, drawn to earlier paths.

use super::bidirectional::Search;
use super::method::{Method, Trip};
use super::probe::Probe;
use super::waypoints::Waypoints;

/// The share of samples from the waypoint cache.
const WAYPOINT_BIAS: f64 = 0.6;

#[derive(Debug, Default)]
pub struct Errt {
    /// Only while there is no path.
    search: Option<Search>,
    waypoints: Waypoints,
}

impl Method for Errt {
    fn update(&mut self, probe: &mut Probe, trip: &mut Trip) -> bool {
        if !trip.path.leads_to(trip.goal) {
            let (search, vicinity) = (self.search.get_or_insert_with(|| Search::new(trip)), trip.vicinity);
            search.from_goal.trim(probe, false);
            search.from_robot.trim(probe, false);
            search.follow_robot(probe, trip.robot);
            if !search.run_or_advance(probe, trip, |_, _, random| {
                self.waypoints.offer(WAYPOINT_BIAS, vicinity, random)
            }) {
                return false;
            }
            self.waypoints.remember(trip.path.points().iter().copied(), &mut trip.random);
        }
        self.search = None;
        trip.path.shorten(probe);
        true
    }
}
