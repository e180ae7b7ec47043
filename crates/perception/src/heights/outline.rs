//! What a planar lidar's newest scan has met. The grids and the tracks follow that by themselves, so it needs no marks.

use super::sight::bearing;
use sidestep_core::{Point, RayEnd, StaticScan, Vector};
use std::f32::consts::TAU;

const BINS: usize = 720;
/// Neighbouring returns lie on one surface if they are at most so many bins and this share of their range apart.
const MAX_GAP: usize = 8;
const MAX_STEP_SHARE: f32 = 0.15;
/// No more bins than this to each side of a place are searched.
const MAX_SEARCH: usize = 12;

#[derive(Debug)]
pub struct Outline {
    pub stamp: f64,
    origin: Point,
    /// Of the returns, by their bearing in the odometry frame; infinite without one.
    ranges: Vec<f32>,
}

impl Outline {
    /// Of the returns of one kind.
    pub fn new(scan: &StaticScan, kind: RayEnd) -> Self {
        let mut ranges = vec![f32::INFINITY; BINS];
        for ray in scan.rays.iter().filter(|ray| ray.end == kind) {
            ranges[bin_of(ray.reach)] = ray.reach.norm() as f32;
        }
        let filled: Vec<_> = (0..BINS).filter(|&bin| ranges[bin].is_finite()).collect();
        for (&from, &to) in filled.iter().zip(filled.iter().cycle().skip(1)) {
            let (gap, step) = ((to + BINS - from) % BINS, ranges[to] - ranges[from]);
            if gap <= MAX_GAP && step.abs() < MAX_STEP_SHARE * ranges[from] {
                (1..gap).for_each(|bin| {
                    ranges[(from + bin) % BINS] = ranges[from] + step * bin as f32 / gap as f32
                });
            }
        }
        Self { stamp: scan.stamp, origin: scan.origin, ranges }
    }

    /// Whether it passes within about `tolerance` metres of a place.
    pub fn passes(&self, place: Point, tolerance: f32) -> bool {
        let reach = place - self.origin;
        let (own, range) = (bin_of(reach), reach.norm() as f32);
        let search = ((tolerance / range / TAU * BINS as f32) as usize).min(MAX_SEARCH);
        (own + BINS - search..=own + BINS + search)
            .any(|bin| (self.ranges[bin % BINS] - range).abs() < tolerance)
    }
}

fn bin_of(reach: Vector) -> usize {
    ((bearing(reach.x as f32, reach.y as f32) / TAU + 0.5) * BINS as f32) as usize % BINS
}
