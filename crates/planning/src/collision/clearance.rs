use sidestep_core::Footprint;

/// A gap up to this wide is a squeeze: a last resort.
const SQUEEZE: f32 = 0.05;
const SQUEEZE_COST: f32 = 12.0;
const NEARNESS_COST: f32 = 1.5;
/// Only in a squeeze does a metre cost more.
pub const DEAREST_UNSQUEEZED: f32 = 1.0 + NEARNESS_COST;

/// What a metre of travel costs near obstacles. Both planners use it, so they agree on routes.
#[derive(Clone, Copy, Debug)]
pub struct ClearanceCost {
    pub inner_radius: f32,
    /// Wider gaps are free.
    comfort: f32,
}

impl ClearanceCost {
    pub fn new(footprint: &Footprint) -> Self {
        let (inner, outer) = (footprint.inner_radius(), footprint.outer_radius());
        Self { inner_radius: inner as f32, comfort: (0.35 + (outer - inner).min(0.5)) as f32 }
    }

    /// Obstacles farther than this from the robot's origin cost nothing.
    pub fn reach(&self) -> f32 {
        self.inner_radius + self.comfort
    }

    /// The cost of a metre at `distance` from the nearest obstacle, 1 in the open. `None` if the
    /// robot cannot fit even with the benefit of the `doubt`, in metres, that cells leave.
    pub fn per_metre(&self, distance: f32, doubt: f32) -> Option<f32> {
        let gap = distance - self.inner_radius;
        let nearness = (1.0 - gap / self.comfort).max(0.0);
        let squeeze = (1.0 - gap / SQUEEZE).clamp(0.0, 1.5);
        (gap >= -doubt && distance > 0.0)
            .then_some(1.0 + NEARNESS_COST * nearness * nearness + SQUEEZE_COST * squeeze * squeeze)
    }
}
