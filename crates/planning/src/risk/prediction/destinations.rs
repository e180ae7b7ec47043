//! Destinations learned from where walks end.

use sidestep_core::{Point, PredictionConfig};

/// Walks that end within this many metres of a place end there.
const CLUSTER_RADIUS: f64 = 2.0;
/// A place is a destination once its count reaches this, which takes two walks since counts decay.
const MIN_WALKS: f64 = 1.5;
/// The share of its count that each place keeps whenever a walk ends, so that habits may change.
const RETENTION: f64 = 0.995;
/// The most places that are remembered. A new one replaces the least used.
const MAX_PLACES: usize = 64;

#[derive(Debug, Default)]
pub struct Destinations {
    /// Each place with the count of walks that ended there, the highest first.
    places: Vec<(Point, f64)>,
}

impl Destinations {
    pub fn walk_ended(&mut self, end: Point) {
        self.places.iter_mut().for_each(|(_, count)| *count *= RETENTION);
        match self.places.iter_mut().find(|(place, _)| (place - end).norm() < CLUSTER_RADIUS) {
            Some((place, count)) => (*place, *count) = (place.lerp(&end, 1.0 / (*count + 1.0)), *count + 1.0),
            None => {
                self.places.truncate(MAX_PLACES - 1);
                self.places.push((end, 1.0));
            }
        }
        self.places.sort_by(|a, b| b.1.total_cmp(&a.1));
    }

    pub fn learned(&self) -> impl Iterator<Item = Point> {
        let busy = self.places.iter().take_while(|(_, count)| *count >= MIN_WALKS);
        busy.take(PredictionConfig::MOST_DESTINATIONS).map(|(place, _)| *place)
    }
}
