//! The waypoint cache of ERRT and DRRT.

use super::method::Random;
use crate::search::sampling::in_disc;
use rand::{RngExt, seq::IndexedRandom};
use sidestep_core::Point;

/// The most waypoints in the cache.
const CACHE_SIZE: usize = 200;

/// A bounded set of places. Once it is full, a new place replaces a random one.
#[derive(Debug, Default)]
pub struct WaypointCache(Vec<Point>);

impl WaypointCache {
    pub fn remember(&mut self, places: impl IntoIterator<Item = Point>, random: &mut Random) {
        for place in places {
            match self.0.len() {
                CACHE_SIZE => self.0[random.random_range(0..CACHE_SIZE)] = place,
                _ => self.0.push(place),
            }
        }
    }

    /// With the probability `share`, a place within `vicinity` of a waypoint.
    pub fn sample(&self, share: f64, vicinity: f64, random: &mut Random) -> Option<Point> {
        let waypoint = *self.0.choose(random).filter(|_| random.random_bool(share))?;
        Some(waypoint + in_disc(random) * vicinity)
    }
}
