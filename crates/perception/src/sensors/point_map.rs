//! The recent still world as points with normals, which scans are registered against.

use super::Sweep;
use nalgebra::Matrix2;
use rustc_hash::FxHashMap;
use sidestep_core::readings::Reading;
use sidestep_core::{Point, Vector};

/// The side of a bucket, m. A search covers two by two of them, so it reaches half as far in any direction.
const BUCKET: f64 = 0.5;
/// Metres between the points that are kept.
const SPACING: f64 = 0.07;
/// Seconds for which a point is kept.
const LIFETIME: f64 = 4.0;
/// A normal is fitted to the returns within this many metres, or else to the next one on each side.
const NORMAL_RADIUS: f64 = 0.15;
/// At most so many beams to each side are looked at for it.
const NORMAL_BEAMS: usize = 12;
/// A grazing wall's returns are at most this many metres apart.
const MAX_GAP: f64 = 1.0;
/// Returns lie on a line if their variance across it is less than this share of that along it.
const LINE_VARIANCE_SHARE: f64 = 0.04;
/// The weight of a corner or a leg against a wall's, since it looks different from each side.
const CORNER_WEIGHT: f64 = 0.4;

#[derive(Clone, Copy, Debug)]
pub struct MapPoint {
    pub place: Point,
    /// Projects an error on the directions that this point constrains: the normal of a wall, or both.
    pub projection: Matrix2<f64>,
    /// How sure it is that this point stays, from 0 to 1.
    pub weight: f64,
    stamp: f64,
}

#[derive(Debug, Default)]
pub struct PointMap {
    buckets: FxHashMap<[i64; 2], Vec<MapPoint>>,
}

impl PointMap {
    /// Adds the returns where there are none yet, or only less certain ones. `weights` are by beam.
    pub fn insert(&mut self, sweep: &Sweep, weights: &[f64]) {
        self.buckets.retain(|_, points| {
            points.retain(|point| (sweep.stamp - point.stamp).abs() < LIFETIME);
            !points.is_empty()
        });
        let mut last = sweep.origin;
        for beam in sweep.hits().filter(|&beam| weights[beam] > 0.0) {
            let (place, weight) = (sweep.end(beam), weights[beam]);
            if (place - last).norm() < SPACING / 2.0 {
                continue;
            }
            last = place;
            let points = self.buckets.entry(bucket_of(place)).or_default();
            let is_near = |point: &MapPoint| (point.place - place).norm_squared() < SPACING * SPACING;
            if points.iter().all(|point| !is_near(point) || point.weight < weight)
                && let Some(projection) = projection(sweep, beam)
            {
                points.retain(|point| !is_near(point));
                points.push(MapPoint { place, projection, weight, stamp: sweep.stamp });
            }
        }
    }

    /// Within a quarter of a metre at least.
    pub fn nearest(&self, place: Point) -> Option<&MapPoint> {
        let [x, y] = bucket_of(place - Vector::repeat(BUCKET / 2.0));
        let (mut nearest, mut least) = (None, f64::INFINITY);
        for bucket in [[x, y], [x + 1, y], [x, y + 1], [x + 1, y + 1]] {
            for point in self.buckets.get(&bucket).into_iter().flatten() {
                let squared = (point.place - place).norm_squared();
                if squared < least {
                    (nearest, least) = (Some(point), squared);
                }
            }
        }
        nearest
    }
}

fn bucket_of(place: Point) -> [i64; 2] {
    [place.x, place.y].map(|metres| (metres / BUCKET).floor() as i64)
}

/// `None` for a return that stands alone. It may lie on a grazing wall, and then travels with the lidar.
fn projection(sweep: &Sweep, beam: usize) -> Option<Matrix2<f64>> {
    let place = sweep.end(beam);
    let (mut count, mut close, mut sum, mut squares) = (1.0, 0, Vector::zeros(), Matrix2::zeros());
    for side in [-1, 1] {
        let beside = (1..=NORMAL_BEAMS as isize).filter_map(|step| beam.checked_add_signed(side * step));
        let hits =
            beside.filter(|&other| sweep.beams.get(other).is_some_and(|it| it.reading == Reading::Hit));
        for (rank, offset) in hits.map(|other| sweep.end(other) - place).enumerate() {
            let distance = offset.norm();
            if distance > if rank == 0 { MAX_GAP } else { NORMAL_RADIUS } {
                break;
            }
            close += usize::from(distance < NORMAL_RADIUS);
            (count, sum, squares) = (count + 1.0, sum + offset, squares + offset * offset.transpose());
        }
    }
    let scatter: Matrix2<f64> = (squares - sum * sum.transpose() / count) / count;
    let (mean, spread) = (scatter.trace() / 2.0, ((scatter.m11 - scatter.m22) / 2.0).hypot(scatter.m12));
    let (along, across) = (mean + spread, mean - spread);
    let is_line = count >= 3.0
        && along > (NORMAL_RADIUS / 3.0).powi(2)
        && across < LINE_VARIANCE_SHARE * along + sweep.noise.powi(2);
    if is_line {
        Some((Matrix2::identity() * along - scatter) / (along - across))
    } else {
        (close > 0).then(|| Matrix2::identity() * CORNER_WEIGHT)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    #[test]
    fn the_nearest_point_within_reach_is_that_of_brute_force() {
        let (mut random, mut map) = (Xoshiro256PlusPlus::seed_from_u64(0), PointMap::default());
        let mut somewhere = || Point::new(random.random_range(-3.0..3.0), random.random_range(-3.0..3.0));
        let places: Vec<_> = (0..300).map(|_| somewhere()).collect();
        for &place in &places {
            let point = MapPoint { place, projection: Matrix2::identity(), weight: 1.0, stamp: 0.0 };
            map.buckets.entry(bucket_of(place)).or_default().push(point);
        }
        for query in (0..1000).map(|_| somewhere()) {
            let distance = |place: &Point| (place - query).norm().min(BUCKET / 2.0);
            let found = map.nearest(query).map_or(BUCKET / 2.0, |point| distance(&point.place));
            assert_eq!(found, places.iter().map(distance).fold(f64::INFINITY, f64::min));
        }
    }
}
