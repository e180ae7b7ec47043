//! Outlines in the form that collision checks need.

use sidestep_core::{Footprint, Point};

/// Probes lie this many metres inside a polygon's outline.
const PROBE_INSET: f64 = 0.08;
/// Metres between probes along the outline.
const PROBE_SPACING: f64 = 0.2;
/// A disc has a probe this many metres to each side of its centre.
const DISC_PROBE_OFFSET: f64 = 0.04;

/// An outline is long if it reaches this many times as far from the origin as it does at its nearest. A square's
/// corners reach 1.41 times as far.
const LONG_RATIO: f64 = 1.55;

/// Whether a robot's heading decides much of where it fits.
pub fn is_long(footprint: &Footprint) -> bool {
    footprint.outer_radius() > LONG_RATIO * footprint.inner_radius()
}

/// One rigid body.
#[derive(Clone, Debug)]
pub struct Shape {
    pub footprint: Footprint,
    pub inner_radius: f64,
    pub outer_radius: f64,
    /// The points at which to look up the nearest obstacle. The obstacle nearest to the outline is almost
    /// always the nearest to one of them.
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
            probes = vec![Point::new(0.0, DISC_PROBE_OFFSET), Point::new(0.0, -DISC_PROBE_OFFSET)];
        }
        Self {
            footprint: footprint.clone(),
            inner_radius: footprint.clearance_radius(),
            outer_radius: footprint.outer_radius(),
            probes,
        }
    }
}
