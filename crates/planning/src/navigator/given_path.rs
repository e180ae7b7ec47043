//! Turns a path that a user gives into a route that the local planner can follow.

use crate::model::route::{SPACING, facing_along, length_of};
use sidestep_core::{Point, Pose, position};

/// A car could keep a pose's heading if the cosine of its angle to the path, in either gear, exceeds this.
const MIN_ALIGNMENT: f64 = 0.9;

/// The given path as evenly spaced poses, from where it first comes near the robot. Its headings count only
/// for a car, and only if a car could keep them: most planners leave them at zero.
pub(crate) fn drivable(given: &[Pose], robot: Point, is_car: bool) -> Vec<Pose> {
    let mut poses = given.to_vec();
    poses.dedup_by(|a, b| (position(a) - position(b)).norm() < 1e-3);
    let is_along = |ends: &[Pose]| {
        ends[0].inverse_transform_point(&position(&ends[1])).coords.normalize().x.abs() > MIN_ALIGNMENT
    };
    let keeps_headings = is_car && poses.windows(2).all(is_along);
    if !keeps_headings {
        poses.dedup_by(|a, b| (position(a) - position(b)).norm() < 0.7 * SPACING);
        poses.extend(given.last().filter(|&last| poses.last().map(position) != Some(position(last))));
    }
    let steps = poses.windows(2).flat_map(|ends| {
        let parts = (length_of(ends) / SPACING).ceil();
        (0..parts as u32).map(move |part| ends[0].lerp_slerp(&ends[1], f64::from(part) / parts))
    });
    let mut poses: Vec<_> = steps.chain(poses.last().copied()).collect();
    if !keeps_headings {
        poses = facing_along(&poses.iter().map(position).collect::<Vec<_>>());
    }
    let distance = |pose: &Pose| (position(pose) - robot).norm();
    let near_enough = poses.iter().map(distance).fold(f64::INFINITY, f64::min) + 3.0 * SPACING;
    poses.split_off(poses.iter().position(|pose| distance(pose) <= near_enough).unwrap_or(0))
}
