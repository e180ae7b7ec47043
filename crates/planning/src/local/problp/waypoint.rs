//! The target of `problp` and `straight_line`, and the constants that keep the two comparable.

use crate::local::problem::Problem;
use crate::model::vehicle::Vehicle;
use sidestep_core::{Point, position};

/// Seconds between checks.
pub const STEP_TIME: f64 = 0.1;
/// Metres kept from still obstacles.
pub const MARGIN: f64 = 0.05;
/// Rays and the target reach as far as the robot gets in this many seconds at top speed.
pub const LOOK_AHEAD_TIME: f64 = 3.0;

/// The last place of the route, within reach, that the robot could drive to in a straight line with the room
/// that the route keeps; and whether the route ends there.
pub fn next_waypoint(problem: &Problem, vehicle: &Vehicle) -> (Point, bool) {
    let (robot, obstacles, radius) =
        (position(&problem.pose), problem.obstacles, vehicle.links().tug.inner_radius);
    let (mut last, mut needed) = (0, obstacles.distance(robot).min(radius + 4.0 * MARGIN));
    for (index, place) in problem.route.iter().map(position).enumerate() {
        let distance = (place - robot).norm();
        needed = needed.min(obstacles.distance(place));
        let parts = (distance / (2.0 * MARGIN)).ceil();
        let is_in_sight = || {
            (1..parts as u32).all(|part| {
                obstacles.distance(robot.lerp(&place, f64::from(part) / parts)) >= needed - MARGIN / 2.0
            })
        };
        if distance > radius
            && index > 2
            && (distance > LOOK_AHEAD_TIME * vehicle.robot.max_speed.max(radius) || !is_in_sight())
        {
            break;
        }
        last = index;
    }
    (position(&problem.route[last]), last + 1 == problem.route.len())
}
