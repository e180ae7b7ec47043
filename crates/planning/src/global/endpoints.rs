//! Where the paths of the planners that see the robot as a disc start and end.

use super::planner::{MAX_STANDOFF, RouteRequest};
use crate::collision::costmap::{Costmap, TOO_NEAR};
use crate::collision::terrain::Terrain;
use crate::model::no_path::NoPath;
use crate::model::route::facing_along;
use sidestep_core::{Point, Pose, Tolerance, position};

/// The terrain, the start and the end for a single query on a fixed map.
pub fn ends_on_map<'a>(
    costmap: &'a Costmap,
    start: &Pose,
    goal: &Pose,
    tolerance: Tolerance,
) -> Result<(Terrain<'a>, [Point; 2]), NoPath> {
    let (from, to) = (position(start), position(goal));
    let fits = |place| costmap.costs().at(place).is_some_and(|cost| cost < TOO_NEAR);
    if !fits(from) {
        return Err(NoPath::BlockedStart);
    }
    let terrain = Terrain::new(costmap.costs(), from, 0.0);
    let free_place = terrain.nearest_free_place(to, tolerance.position, tolerance.position);
    Ok((terrain, [from, free_place.or(fits(to).then_some(to)).ok_or(NoPath::BlockedGoal)?]))
}

/// The terrain, the start and the end for a driving robot, which may leave a tight spot and drive up to a
/// blocked goal.
pub fn ends_of_request<'a>(
    costmap: &'a Costmap,
    request: &RouteRequest<'a>,
    escape_radius: f64,
) -> Result<(Terrain<'a>, [Point; 2]), NoPath> {
    let start = position(&request.start);
    let terrain = Terrain::new(costmap.costs(), start, escape_radius).until(request.interrupt);
    let free_place =
        terrain.nearest_free_place(position(&request.goal), request.tolerance.position, MAX_STANDOFF);
    Ok((terrain, [start, free_place.ok_or(NoPath::BlockedGoal)?]))
}

/// Poses along `points`. The last has the goal's heading, to which the robot turns on the spot.
pub fn with_goal_heading(goal: &Pose, points: &[Point]) -> Vec<Pose> {
    let mut poses = facing_along(points);
    if let Some(last) = poses.last_mut() {
        last.rotation = goal.rotation;
    }
    poses
}
