//! The part of the route that the robot tracks closely: from the robot to the next cusp.
//!
//! A car cannot follow the gradient of a cost-to-go, and a robot that was given a path must not leave it, so
//! both steer by this path instead.

use super::arc::Arc;
use super::route::first_stretch;
use sidestep_core::{Pose, Vector};

/// Metres between the samples of a reference path.
pub const SAMPLE_SPACING: f32 = 0.05;

/// A point of a reference path, in the field frame.
#[derive(Clone, Copy, Debug)]
pub struct PathSample {
    pub at: [f32; 2],
    /// The unit vector of the direction of travel.
    pub tangent: [f32; 2],
    /// How fast the tangent turns, in radians for each metre travelled.
    pub curvature: f32,
}

#[derive(Debug, Default)]
pub struct ReferencePath {
    /// Never empty once built. The path continues straight before the first and after the last.
    pub samples: Vec<PathSample>,
    /// 1 forwards, -1 backwards.
    pub gear: f32,
    /// Metres to the cusp or the route's end, which may lie beyond the samples.
    pub length: f32,
    pub ends_in_cusp: bool,
    /// The turning radius that the steering assumes, m.
    pub radius: f32,
    /// True for a path that a user gave, or that leads a long robot through a tight place. Its corners may not be cut.
    pub is_binding: bool,
}

impl ReferencePath {
    /// `route` is in the field frame and must not be empty. Its first `reach` metres are sampled.
    pub fn rebuild(&mut self, route: &[Pose], reach: f64, radius: f64) {
        self.radius = radius as f32;
        let (stretch, gear) = first_stretch(route);
        let sample = |pose: Pose, curvature: f64| PathSample {
            at: pose.translation.vector.cast().into(),
            tangent: (pose * Vector::x() * gear).cast().into(),
            curvature: (curvature * gear) as f32,
        };
        self.samples.clear();
        let mut length = 0.0;
        for ends in stretch.windows(2) {
            let arc = Arc::between(&ends[0], &ends[1]);
            loop {
                let next = self.samples.len() as f64 * f64::from(SAMPLE_SPACING);
                if next >= reach.min(length + arc.length.abs()) {
                    break;
                }
                self.samples.push(sample(
                    ends[0].lerp_slerp(&ends[1], (next - length) / arc.length.abs()),
                    arc.curvature,
                ));
            }
            length += arc.length.abs();
        }
        if self.samples.is_empty() {
            self.samples.push(sample(stretch[0], 0.0));
        }
        (self.gear, self.length, self.ends_in_cusp) =
            (gear as f32, length as f32, stretch.len() < route.len());
    }
}

/// A car has reached a cusp this many metres before it. It brakes for a point as far beyond it.
pub const CUSP_TOLERANCE: f32 = 0.01;
