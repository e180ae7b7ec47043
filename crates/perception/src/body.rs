//! What a lidar may see of its own robot.

use sidestep_core::{Config, Footprint, Point, Towing};

/// Returns this many metres from where a trailer is thought to be are the trailer.
const TRAILER_DOUBT: f64 = 0.12;

#[derive(Debug)]
pub struct Body {
    footprint: Footprint,
    pub towing: Towing,
}

impl Body {
    pub fn new(config: &Config) -> Self {
        Self { footprint: config.robot.footprint.clone(), towing: Towing::new(&config.trailers) }
    }

    /// Nothing of it is farther from the base frame.
    pub fn reach(&self) -> f64 {
        let trailers = &self.towing.trailers;
        let towed = if trailers.count > 0 { trailers.reach() + trailers.width + TRAILER_DOUBT } else { 0.0 };
        self.footprint.outer_radius().max(towed)
    }

    /// `point` is in the base frame.
    pub fn holds(&self, point: Point) -> bool {
        self.footprint.distance(point) < 0.0
            || self.towing.trailers.distance(&self.towing.hitches, point) < TRAILER_DOUBT
    }
}
