//! Turns a path that a user gives into a route that the local planner can follow.

use crate::model::route::{SPACING, facing_along, length_of};
use sidestep_core::{Point, Pose, position};

/// A car could keep a pose's heading if the cosine of its angle to the path, in either gear, exceeds this.
const MIN_ALIGNMENT: f64 = 0.9;
/// A path is joined on its first pass that is at most this many metres farther than its nearest. So neither a round
/// trip nor lanes that lie side by side are cut short.
const JOINING_DISTANCE: f64 = 2.0;
/// So many poses before the place of joining are kept, which give the path its direction there.
const LEAD_IN: usize = 3;
/// A path that is given again goes on where it was left, if the robot is within this many metres of that place.
const RESUMING_DISTANCE: f64 = 1.0;

/// A given path that has not been driven to its end.
#[derive(Debug, Default)]
pub struct Unfinished {
    given: Vec<Pose>,
    /// The number of drivable poses that are left of it.
    pub left: usize,
}

impl Unfinished {
    /// Takes a new path, and returns the poses to drive.
    pub fn begin(&mut self, given: &[Pose], robot: Point, is_car: bool) -> Vec<Pose> {
        let mut poses = drivable(given, is_car);
        let distances: Vec<_> = poses.iter().map(|pose| (position(pose) - robot).norm()).collect();
        let resumed = poses.len().checked_sub(self.left).filter(|&index| {
            self.given == given && distances.get(index).is_some_and(|&distance| distance < RESUMING_DISTANCE)
        });
        let nearest = distances.iter().copied().fold(f64::INFINITY, f64::min);
        let pass = distances.iter().position(|&distance| distance <= nearest + JOINING_DISTANCE).unwrap_or(0);
        let joined = pass + distances[pass..].windows(2).take_while(|pair| pair[1] < pair[0]).count();
        let rest = poses.split_off(resumed.unwrap_or(joined.saturating_sub(LEAD_IN)));
        (self.given, self.left) = (given.to_vec(), rest.len());
        rest
    }
}

/// The given path as evenly spaced poses. Its headings count only for a car, and only if a car could keep them:
/// most planners leave them at zero.
fn drivable(given: &[Pose], is_car: bool) -> Vec<Pose> {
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
    let poses: Vec<_> = steps.chain(poses.last().copied()).collect();
    if keeps_headings { poses } else { facing_along(&poses.iter().map(position).collect::<Vec<_>>()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn path(corners: &[[f64; 2]]) -> Vec<Pose> {
        corners.iter().map(|&[x, y]| Pose::translation(x, y)).collect()
    }

    #[test]
    fn a_path_is_joined_on_its_first_pass_unless_it_was_left_on_a_later_one() {
        let lanes = path(&[[0.0, 0.0], [9.0, 0.0], [9.0, 0.5], [0.0, 0.5]]);
        let left = |unfinished: &mut Unfinished, x, y| {
            (length_of(&unfinished.begin(&lanes, Point::new(x, y), false)) * 100.0).round() / 100.0
        };
        assert_eq!(left(&mut Unfinished::default(), 0.0, 0.5), 18.5);
        let mut unfinished = Unfinished::default();
        assert_eq!(left(&mut unfinished, 6.0, 0.5), 12.8);
        unfinished.left = 61;
        assert_eq!(left(&mut unfinished, 6.0, 0.5), 6.0);
        assert_eq!(left(&mut unfinished, 0.0, 0.5), 18.5);
    }
}
