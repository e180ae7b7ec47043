//! The way to a goal far beyond the grid. Nothing is known out there, so no search can beat a straight line. The planner
//! is sent to a waypoint on that line instead, and its work and memory do not grow with the goal's distance.

use crate::global::endpoints::with_goal_heading;
use crate::global::planner::RouteRequest;
use crate::model::no_path::NoPath;
use crate::model::route::{MAX_PATH_POSES, SPACING, ahead_of};
use crate::search::smoothing::subdivide;
use sidestep_core::{Lattice, Point, Pose, heading, position};

/// The waypoint lies at least this many metres outside the grid, which leaves a car room to turn towards it.
const MIN_LEAD: f64 = 4.0;
/// A new one lies this many metres farther still, so that it seldom moves as the grid grows.
const SPARE_LEAD: f64 = 4.0;
/// A goal that has moved more metres than this gets a new waypoint. A localiser's corrections are smaller.
const MAX_GOAL_SHIFT: f64 = 1.0;

#[derive(Debug, Default)]
pub struct Beyond {
    /// With the goal that it leads to.
    waypoint: Option<(Pose, Point)>,
}

impl Beyond {
    /// The request for the part of the way that needs a search; `None` if all of it does.
    pub fn shorten<'a>(
        &mut self,
        known: &Lattice,
        request: &RouteRequest<'a>,
    ) -> Result<Option<RouteRequest<'a>>, NoPath> {
        let (start, goal) = (position(&request.start), position(&request.goal));
        if (goal - start).norm() > MAX_PATH_POSES as f64 * SPACING {
            return Err(NoPath::TooFar);
        }
        let lead = |place: Point| metres_outside(known, place).min((place - start).norm());
        // Up to there the old route was searched.
        let last = self.waypoint.take().filter(|(_, old_goal)| (old_goal - goal).norm() <= MAX_GOAL_SHIFT);
        let straight =
            last.map_or(0, |(pose, _)| ahead_of(position(&pose), request.old).len().saturating_sub(1));
        let fresh = || {
            let mut line = subdivide(&[start, goal]).into_iter();
            let place = line.find(|&place| lead(place) > MIN_LEAD + SPARE_LEAD)?;
            Some((Pose::new(place.coords, heading(goal - start)), goal))
        };
        let kept = last.filter(|(pose, _)| !request.old.is_empty() && lead(position(pose)) > MIN_LEAD);
        self.waypoint = kept.or_else(fresh);
        let old = &request.old[..request.old.len() - straight];
        Ok(self.waypoint.map(|(goal, _)| RouteRequest { goal, old, ..*request }))
    }
}

/// Continues a route to the waypoint as far as `goal`.
pub fn complete(route: &mut Vec<Pose>, goal: &Pose) {
    let Some(end) = route.last().map(position) else { return };
    route.extend(with_goal_heading(goal, &subdivide(&[end, position(goal)])).into_iter().skip(1));
}

/// Along the axis on which a place is farther outside.
fn metres_outside(lattice: &Lattice, place: Point) -> f64 {
    let at = lattice.coordinates(place);
    let cells = [-at.x, -at.y, at.x - lattice.width as f64, at.y - lattice.height as f64];
    cells.into_iter().fold(0.0, f64::max) * lattice.resolution
}
