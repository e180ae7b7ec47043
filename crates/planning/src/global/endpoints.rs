//! Where the paths of the planners that see the robot as a disc start and end.

use super::planner::{BERTH_REACH, Leg};
use crate::collision::costmap::{Costmap, TOO_NEAR};
use crate::collision::terrain::Terrain;
use crate::model::no_path::NoPath;
use crate::model::route::facing_along;
use sidestep_core::{Point, Pose, Tolerance, position};

/// Where a path on a fixed map starts and ends.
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
    let berth = terrain.nearest_berth(to, tolerance.position, tolerance.position);
    Ok((terrain, [from, berth.or(fits(to).then_some(to)).ok_or(NoPath::BlockedGoal)?]))
}

/// The same for a robot under way, which may leave a tight spot and drive up to a blocked goal.
pub fn ends_of_leg<'a>(
    costmap: &'a Costmap,
    leg: &Leg,
    escape_radius: f64,
) -> Result<(Terrain<'a>, [Point; 2]), NoPath> {
    let start = position(&leg.start);
    let terrain = Terrain::new(costmap.costs(), start, escape_radius);
    let berth = terrain.nearest_berth(position(&leg.goal), leg.tolerance.position, BERTH_REACH);
    Ok((terrain, [start, berth.ok_or(NoPath::BlockedGoal)?]))
}

/// The robot turns to the goal's heading on the spot.
pub fn ending_as(goal: &Pose, points: &[Point]) -> Vec<Pose> {
    let mut poses = facing_along(points);
    poses.last_mut().into_iter().for_each(|last| last.rotation = goal.rotation);
    poses
}
