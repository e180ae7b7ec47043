//! The stretch of route that the robot is on, up to the next cusp. A car cannot take any way downhill of
//! a cost-to-go, and a robot that was given a path may not, so they steer by this.

use super::arc::Arc;
use super::route::first_stretch;
use sidestep_core::{Pose, Vector};

/// Metres between knots.
pub const KNOT_SPACING: f32 = 0.05;

/// A place on the rail.
#[derive(Clone, Copy, Debug)]
pub struct Knot {
    pub at: [f32; 2],
    /// The direction of travel.
    pub way: [f32; 2],
    /// How that turns, in radians for each metre travelled.
    pub bend: f32,
}

#[derive(Debug, Default)]
pub struct Rail {
    /// Never empty once built. Before the first and after the last, the rail runs straight.
    pub knots: Vec<Knot>,
    /// 1 forwards, -1 backwards.
    pub gear: f32,
    /// Of the whole stretch, which may reach beyond the knots.
    pub length: f32,
    pub ends_in_cusp: bool,
    /// The turning radius that the steering reckons with.
    pub radius: f32,
    /// True for a path that a user gave, whose corners may not be cut.
    pub is_given: bool,
}

impl Rail {
    /// `route` is in the field's frame and must not be empty. Knots are laid for `reach` metres.
    pub fn rebuild(&mut self, route: &[Pose], reach: f64, radius: f64) {
        self.radius = radius as f32;
        let (stretch, gear) = first_stretch(route);
        let knot = |pose: Pose, curvature: f64| Knot {
            at: pose.translation.vector.cast().into(),
            way: (pose * Vector::x() * gear).cast().into(),
            bend: (curvature * gear) as f32,
        };
        self.knots.clear();
        let mut length = 0.0;
        for ends in stretch.windows(2) {
            let arc = Arc::between(&ends[0], &ends[1]);
            loop {
                let next = self.knots.len() as f64 * f64::from(KNOT_SPACING);
                if next >= reach.min(length + arc.length.abs()) {
                    break;
                }
                self.knots.push(knot(
                    ends[0].lerp_slerp(&ends[1], (next - length) / arc.length.abs()),
                    arc.curvature,
                ));
            }
            length += arc.length.abs();
        }
        if self.knots.is_empty() {
            self.knots.push(knot(stretch[0], 0.0));
        }
        (self.gear, self.length, self.ends_in_cusp) =
            (gear as f32, length as f32, stretch.len() < route.len());
    }
}

/// A car has reached a cusp this many metres before it. It brakes for a place as far beyond.
pub const CUSP_REACH: f32 = 0.01;
