//! The robot's recent poses by odometry.

use crate::{FrameTree, flatten};
use sidestep_core::{CLOCK_RESET, Pose};
use std::collections::VecDeque;

/// Seconds between the poses that are copied from tf.
const SPACING: f64 = 0.02;
/// Seconds that are kept. It covers the scans that the calibration looks back at, at any offset.
const LENGTH: f64 = 4.0;

/// Calibration asks for hundreds of poses a scan, which tf would answer too slowly.
#[derive(Debug, Default)]
pub struct Trail {
    /// Oldest first.
    poses: VecDeque<(f64, Pose)>,
}

impl Trail {
    /// Copies what tf has learned since the last call.
    pub fn follow(&mut self, tree: &FrameTree) {
        let Some(newest) = tree.odometry_stamp() else { return };
        if (newest - self.end()).abs() > LENGTH || newest < self.end() - CLOCK_RESET {
            self.poses.clear();
        }
        let steps = ((newest - self.end()).min(LENGTH) / SPACING - 1e-6).ceil() as usize;
        let times = (0..steps).rev().map(|step| newest - step as f64 * SPACING);
        self.poses.extend(times.filter_map(|time| Some((time, flatten(&tree.odom_from_base(time).ok()?)))));
        self.poses.drain(..self.poses.partition_point(|(time, _)| *time < newest - LENGTH));
    }

    /// The time of the newest pose.
    pub fn end(&self) -> f64 {
        self.poses.back().map_or(f64::NEG_INFINITY, |(time, _)| *time)
    }

    /// Outside the trail it is the oldest or the newest pose.
    pub fn at(&self, time: f64) -> Pose {
        let next = self.poses.partition_point(|(then, _)| *then < time);
        match (self.poses.get(next.wrapping_sub(1)), self.poses.get(next)) {
            (Some((from, before)), Some((to, after))) => {
                before.lerp_slerp(after, (time - from) / (to - from))
            }
            (Some((_, only)), None) | (None, Some((_, only))) => *only,
            (None, None) => Pose::identity(),
        }
    }

    /// The pose at `to` in the frame of that at `from`.
    pub fn motion(&self, from: f64, to: f64) -> Pose {
        self.at(from).inv_mul(&self.at(to))
    }
}
