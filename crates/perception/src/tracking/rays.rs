//! Says what each beam of a sweep ends on, for the mapper.

use super::blobs::Blob;

use crate::sensors::{Beam, Reading, Sweep};
use sidestep_core::{Point, Ray, RayEnd, StaticScan, Track};

/// Slower tracks stand, and belong on the map.
pub const WALKING_SPEED: f64 = 0.2;
/// A beam without a return clears the map this far at most: dark things hide beyond.
const MAX_CLEAR_RANGE: f64 = 10.0;
/// Seconds ago at which a track's earlier places are cleared.
const TRAIL: [f64; 6] = [0.0, 0.3, 0.6, 0.9, 1.2, 1.5];

/// Every return is still until told otherwise. `None` is a beam that says nothing.
pub fn ends(sweep: &Sweep, blobs: &[Blob], is_familiar: impl Fn(Point) -> bool) -> Vec<Option<RayEnd>> {
    let end = |beam: &Beam| match beam.reading {
        Reading::Hit => Some(RayEnd::Still),
        Reading::Clear => Some(RayEnd::Clear),
        Reading::Blank | Reading::Blocked => None,
    };
    let mut ends: Vec<_> = sweep.beams.iter().map(end).collect();
    // Dust and sunlight give lone returns that are new in each scan; a thin pole stays.
    for blob in blobs {
        if matches!(blob.beams[..], [lone] if !is_familiar(sweep.end(lone))) {
            ends[blob.beams[0]] = None;
        }
    }
    ends
}

/// The beams that end on a track that walks.
pub fn beams_on<'a>(sweep: &'a Sweep, track: &Track) -> impl Iterator<Item = usize> + use<'a> {
    let (centre, reach) = (track.position(), track.radius + 0.15);
    let count =
        if !track.stationary && track.velocity().norm() > WALKING_SPEED { sweep.beams.len() } else { 0 };
    (0..count).filter(move |&beam| {
        sweep.beams[beam].reading == Reading::Hit && (sweep.end(beam) - centre).norm() < reach
    })
}

pub fn static_scan(sweep: &Sweep, ends: &[Option<RayEnd>], tracks: &[Track]) -> StaticScan {
    let walkers = tracks.iter().filter(|track| track.confirmed && track.velocity().norm() > WALKING_SPEED);
    let trail = walkers.flat_map(|track| {
        TRAIL.map(|ago| (track.position() - track.velocity() * ago - sweep.origin, track.radius + 0.1))
    });
    let trail: Vec<_> = trail.collect();
    // A blank beam clears nothing by itself. But where someone gave returns and has walked on, it
    // does, or they would leave a ghost on every lidar that reports no return as zero or NaN.
    let through_trail = |beam: &Beam| {
        let crossed = trail.iter().filter(|(centre, radius)| beam.direction.perp(centre).abs() < *radius);
        let farthest = crossed.map(|(centre, radius)| beam.direction.dot(centre) + radius).reduce(f64::max);
        farthest
            .filter(|&range| range > 0.0)
            .map(|range| Ray { reach: beam.direction * range, end: RayEnd::Clear })
    };
    let rays = sweep.beams.iter().zip(ends).filter_map(|(beam, end)| match *end {
        Some(end @ RayEnd::Clear) => {
            Some(Ray { reach: beam.direction * beam.range.min(MAX_CLEAR_RANGE), end })
        }
        Some(end) => Some(Ray { reach: beam.direction * beam.range, end }),
        None if beam.reading == Reading::Blank => through_trail(beam),
        None => None,
    });
    StaticScan {
        stamp: sweep.stamp,
        origin: sweep.origin,
        blind_radius: sweep.blind_radius,
        rays: rays.collect(),
    }
}
