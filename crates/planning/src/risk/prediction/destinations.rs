//! Destinations learned from where walks end.

use sidestep_core::{Point, PredictionConfig};

/// Walks that end within this many metres of a place end there.
const CATCHMENT: f64 = 2.0;
/// A place is a destination once this many walks have ended there.
const ENOUGH: f64 = 1.5;
/// The share of its count that each place keeps whenever a walk ends, so that habits may change.
const RETENTION: f64 = 0.995;
const MOST_PLACES: usize = 64;

#[derive(Debug, Default)]
pub struct Destinations {
    /// With the walks that ended there, the most first.
    places: Vec<(Point, f64)>,
}

impl Destinations {
    pub fn walk_ended(&mut self, end: Point) {
        self.places.iter_mut().for_each(|(_, count)| *count *= RETENTION);
        match self.places.iter_mut().find(|(place, _)| (place - end).norm() < CATCHMENT) {
            Some((place, count)) => (*place, *count) = (place.lerp(&end, 1.0 / (*count + 1.0)), *count + 1.0),
            None => {
                self.places.truncate(MOST_PLACES - 1);
                self.places.push((end, 1.0));
            }
        }
        self.places.sort_by(|a, b| b.1.total_cmp(&a.1));
    }

    pub fn learned(&self) -> impl Iterator<Item = Point> {
        let busy = self.places.iter().take_while(|(_, count)| *count >= ENOUGH);
        busy.take(PredictionConfig::MOST_DESTINATIONS).map(|(place, _)| *place)
    }
}
