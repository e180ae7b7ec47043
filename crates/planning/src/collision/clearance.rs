//! The cost of driving near obstacles, like the inflation layer of a costmap.

use sidestep_core::Footprint;

/// A gap to an obstacle of less than this many metres is a squeeze, which is a last resort.
const SQUEEZE_GAP: f32 = 0.05;
/// The extra cost of a metre with no gap at all. It falls to zero at [`SQUEEZE_GAP`].
const SQUEEZE_COST: f32 = 12.0;
/// A further extra cost of a metre with no gap at all. It falls to zero at the comfortable gap.
const NEARNESS_COST: f32 = 1.5;
/// The highest cost of a metre outside a squeeze.
pub const MAX_UNSQUEEZED_COST: f32 = 1.0 + NEARNESS_COST;
/// The comfortable gap of a round robot, m.
const COMFORT_GAP: f64 = 0.35;
/// The most metres added to the comfortable gap for corners that reach beyond the inner radius.
const MAX_CORNER_ALLOWANCE: f64 = 0.5;

/// What a metre of travel costs near obstacles. The global and the local planner both use it, so they agree
/// on routes.
#[derive(Clone, Copy, Debug)]
pub struct ClearanceCost {
    pub inner_radius: f32,
    /// The gap beyond which obstacles cost nothing, m.
    comfort: f32,
}

impl ClearanceCost {
    pub fn new(footprint: &Footprint) -> Self {
        let (inner, outer) = (footprint.clearance_radius(), footprint.outer_radius());
        Self {
            inner_radius: inner as f32,
            comfort: (COMFORT_GAP + (outer - inner).min(MAX_CORNER_ALLOWANCE)) as f32,
        }
    }

    /// Obstacles farther than this from the robot's origin cost nothing.
    pub fn reach(&self) -> f32 {
        self.inner_radius + self.comfort
    }

    /// The cost of a metre at `distance` from the nearest obstacle, 1 in the open. `None` if the robot
    /// overlaps the obstacle by more than `tolerance` metres, which allows for the size of cells.
    pub fn per_metre(&self, distance: f32, tolerance: f32) -> Option<f32> {
        let gap = distance - self.inner_radius;
        let nearness = (1.0 - gap / self.comfort).max(0.0);
        let squeeze = (1.0 - gap / SQUEEZE_GAP).clamp(0.0, 1.5);
        (gap >= -tolerance && distance > 0.0)
            .then_some(1.0 + NEARNESS_COST * nearness * nearness + SQUEEZE_COST * squeeze * squeeze)
    }
}
