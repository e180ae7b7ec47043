//! Routes, and how far along one the robot is.

use super::no_path::NoPath;
use sidestep_core::{Frame, Point, Pose, Vector, heading, position};

/// The most poses in a path that a user gives or asks for.
pub(crate) const MAX_PATH_POSES: usize = 200_000;
/// The greatest distance between successive poses of a route, m.
pub(crate) const SPACING: f64 = 0.1;
/// The robot's place on a path is looked for among this many poses at a time, so that it cannot skip a loop.
const PROGRESS_WINDOW: usize = 12;

/// A way to a goal among still obstacles.
#[derive(Clone, Debug, PartialEq)]
pub struct Route {
    /// The goal that it answers.
    pub goal_id: u64,
    /// The frame of `poses`.
    pub frame: Frame,
    /// From the robot on, at most 0.1 m apart. Where the next lies behind a pose, the robot reverses.
    pub poses: Vec<Pose>,
    /// Why the goal cannot be reached now. The poses then lead near it, or there are none.
    pub obstruction: Option<NoPath>,
}

/// The length of the polyline through the poses, m.
pub fn length_of(poses: &[Pose]) -> f64 {
    poses.windows(2).map(|ends| (position(&ends[1]) - position(&ends[0])).norm()).sum()
}

/// A pose at each point that faces the next point.
pub(crate) fn facing_along(points: &[Point]) -> Vec<Pose> {
    let facing = |(index, point): (usize, &Point)| {
        let next = (index + 1).min(points.len() - 1);
        Pose::new(point.coords, heading(points[next] - points[next.saturating_sub(1)]))
    };
    points.iter().enumerate().map(facing).collect()
}

fn nearest(robot: Point, poses: &[Pose]) -> usize {
    let distance = |&index: &usize| (position(&poses[index]) - robot).norm_squared();
    (0..poses.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0)
}

/// The poses from the one nearest to `robot` on.
pub(crate) fn ahead_of(robot: Point, poses: &[Pose]) -> &[Pose] {
    &poses[nearest(robot, poses)..]
}

/// The poses up to the first cusp, and 1 if they lead forwards or -1 if backwards.
pub(crate) fn first_stretch(poses: &[Pose]) -> (&[Pose], f64) {
    let mut gears =
        poses.windows(2).map(|ends| ends[0].inverse_transform_point(&position(&ends[1])).x.signum());
    let Some(gear) = gears.next() else { return (poses, 1.0) };
    (&poses[..2 + gears.take_while(|&next| next == gear).count()], gear)
}

/// The rest of a path that the robot tracks closely. A cusp is passed once the robot is within
/// `cusp_tolerance` metres of it, measured along the path. The last two poses always remain, since they tell
/// the gear.
pub(crate) fn still_to_drive(robot: Point, mut poses: &[Pose], cusp_tolerance: f64) -> &[Pose] {
    while poses.len() > 2 {
        let (stretch, gear) = first_stretch(poses);
        let (at, last) = (nearest(robot, &stretch[..stretch.len().min(PROGRESS_WINDOW)]), stretch.len() - 1);
        let left = (stretch[last] * Vector::x() * gear).dot(&(position(&stretch[last]) - robot));
        let is_past_cusp = stretch.len() < poses.len() && at + 2 >= last && left < cusp_tolerance;
        poses = &poses[if is_past_cusp { last } else { at.min(last - 1) }..];
        if !is_past_cusp && at + 1 < PROGRESS_WINDOW {
            break;
        }
    }
    poses
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::arc::{Arc, poses_along};

    #[test]
    fn a_car_must_reach_the_cusp_although_the_way_back_is_as_near() {
        let arcs = [3.0, -2.0].map(|length| Arc { curvature: 0.0, length });
        let route = poses_along(Pose::identity(), &arcs, 0.1);
        let mut rest = &route[..];
        let gears = [0.0, 2.5, 2.9, 2.97, 2.5, 0.5].map(|x| {
            rest = still_to_drive(Point::new(x, 0.02), rest, 0.04);
            (first_stretch(rest).1, rest.len())
        });
        assert_eq!(gears, [(1.0, 51), (1.0, 26), (1.0, 22), (-1.0, 21), (-1.0, 16), (-1.0, 2)]);
    }
}
