//! Outlines in the form that collision checks need.

use sidestep_core::{Footprint, Point};

/// Obstacles are looked up this far inside a polygon's outline, and this far apart along it.
const PROBE_INSET: f64 = 0.08;
const PROBE_SPACING: f64 = 0.2;

/// One rigid body.
#[derive(Clone, Debug)]
pub struct Shape {
    pub footprint: Footprint,
    pub inner_radius: f64,
    pub outer_radius: f64,
    /// The obstacle nearest to the outline is all but surely the nearest to one of these.
    pub probes: Vec<Point>,
}

impl Shape {
    pub fn new(footprint: &Footprint) -> Self {
        let along_edges = footprint.edges().flat_map(|(a, b)| {
            let parts = ((b - a).norm() / PROBE_SPACING).round().max(1.0);
            (0..parts as u32).map(move |part| a + (b - a) * (f64::from(part) / parts))
        });
        let mut probes: Vec<_> =
            along_edges.map(|point| point * (1.0 - PROBE_INSET / point.coords.norm()).max(0.5)).collect();
        if probes.is_empty() {
            // In a gap, the cell under the centre knows only one of the two sides.
            probes = vec![Point::new(0.0, 0.04), Point::new(0.0, -0.04)];
        }
        Self {
            footprint: footprint.clone(),
            inner_radius: footprint.inner_radius(),
            outer_radius: footprint.outer_radius(),
            probes,
        }
    }
}
