//! Barriga's multi-stage planner: an RRT finds a first path, local search mends it, and a greedy pass shortens it.

use super::bidirectional::{Search, first_path};
use super::method::{Method, Trip};
use super::path::Path;
use super::probe::Probe;
use rand::RngExt;
use sidestep_core::{Point, Vector};

/// Seconds of meeting the same obstacle before starting again.
const STUCK: f64 = 1.0;
/// The most repairs that are tried in one update. On a robot the budget alone would allow many thousands.
const MOST_TRIES: usize = 400;

#[derive(Debug, Default)]
pub struct MultiStage {
    search: Option<Search>,
    /// Where the path is blocked, and since when.
    blocked: Option<(Point, f64)>,
}

impl Method for MultiStage {
    fn update(&mut self, probe: &mut Probe, trip: &mut Trip) -> bool {
        if trip.path.points().is_empty() && !first_path(&mut self.search, probe, trip) {
            return false;
        }
        for _ in 0..MOST_TRIES {
            let Some((segment, _)) = trip.path.collisions().next().filter(|_| !probe.is_spent()) else {
                break;
            };
            let _ = arc(probe, trip, segment) || mutate(probe, trip, segment);
        }
        trip.path.shorten(probe);
        let collision = trip.path.collisions().next().map(|(_, place)| place);
        self.blocked = collision.map(|place| {
            let same = self.blocked.filter(|(earlier, _)| (earlier - place).norm() < trip.vicinity);
            (place, same.map_or(trip.now, |(_, since)| since))
        });
        if self.blocked.take_if(|(_, since)| (trip.now - *since).abs() >= STUCK).is_some() {
            trip.path = Path::default();
        }
        collision.is_none()
    }

    fn restart(&mut self) {
        *self = Self::default();
    }
}

/// Algorithm 20: moves a segment aside along one axis.
fn arc(probe: &mut Probe, trip: &mut Trip, segment: usize) -> bool {
    let offset =
        Vector::ith(trip.random.random_range(0..2), trip.random.random_range(-1.0..1.0) * trip.vicinity);
    let middle = [segment, segment + 1].map(|end| trip.path.points()[end] + offset);
    trip.path.try_detour(probe, segment, &middle, segment + 1)
}

/// Algorithm 21: moves an end of a segment, unless that is the robot or the goal.
fn mutate(probe: &mut Probe, trip: &mut Trip, segment: usize) -> bool {
    let corner = segment + trip.random.random_range(0..2);
    let moved = trip.path.points()[corner]
        + Vector::from_fn(|_, _| trip.random.random_range(-1.0..1.0) * trip.vicinity);
    (1..trip.path.points().len() - 1).contains(&corner)
        && trip.path.try_detour(probe, corner - 1, &[moved], corner + 1)
}
