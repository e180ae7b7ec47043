//! Finds the floor in a cloud. tf says roughly where it is, but mounts are a few degrees off and bases pitch.

use nalgebra::{Isometry3, Matrix3, Translation3, UnitQuaternion, Vector2, Vector3};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

/// The floor is sought in square patches of this side, so many to each side of the sensor, m.
const PATCH: f32 = 0.1;
const REACH: usize = 50;
/// A patch whose points span fewer metres of height is flat.
const FLAT: f32 = 0.03;
/// A flat patch this many metres from a plane lies on it.
const ON_PLANE: f32 = 0.02;
/// A plane needs so many patches, and those must spread this many metres in every direction.
const MIN_PATCHES: usize = 20;
const MIN_SPREAD: f32 = 0.08;
/// Of at most so many drawn planes, the first so many within the limits are tried, each on at most so many patches.
const MAX_DRAWS: usize = 600;
const TRIALS: usize = 60;
const MAX_PATCHES: usize = 400;
/// A plane must have this many times the support of the last one to replace it.
const LOYALTY: f32 = 1.1;

/// How far from tf's floor a plane may be.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Under the sensor, m.
    pub height: f32,
    /// The tangent of its tilt.
    pub slope: f32,
}

impl Limits {
    /// The wheels stand on the floor, so it may tilt by 5° but hardly rise. That tells it from a step or a low box.
    pub const OF_DRIVING: Self = Self { height: 0.05, slope: 0.09 };
    /// For telling a user where it really is.
    pub const OF_SURVEY: Self = Self { height: 0.6, slope: 0.4 };

    pub fn admit(&self, floor: &Floor) -> bool {
        floor.height.abs() <= self.height && floor.slope.norm() <= self.slope
    }
}

/// A plane in the base frame. The default is tf's floor.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Floor {
    /// Under the sensor, m.
    pub height: f32,
    /// Its rise for each metre along x and y.
    pub slope: Vector2<f32>,
}

/// A point is on the floor if it is within this many metres of it. Noise and the fit's error grow with range.
pub fn floor_tolerance(range: f32) -> f32 {
    0.03 + 0.01 * range
}

impl Floor {
    /// The plane that most flat patches lie on, by RANSAC, with this one favoured. `points` and `sensor` are in the
    /// base frame. `None` if too little floor shows.
    pub fn refitted(&self, points: &[Vector3<f32>], sensor: Vector3<f32>, limits: Limits) -> Option<Self> {
        let patches = flat_patches(points, sensor, limits);
        if patches.len() < MIN_PATCHES {
            return None;
        }
        // A patch counts by how well it fits (MSAC), or a plane that cuts through both floor and a platform would win.
        let support = |floor: &Self| {
            patches
                .iter()
                .map(|patch| (1.0 - (floor.offset_of(patch) / ON_PLANE).powi(2)).max(0.0))
                .sum::<f32>()
        };
        // The same draws each time, so that the same cloud gives the same floor.
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let triples =
            (0..MAX_DRAWS).map(|_| std::array::from_fn(|_| &patches[random.random_range(0..patches.len())]));
        let trials = triples.filter_map(Self::through).filter(|floor| limits.admit(floor)).take(TRIALS);
        let scored = trials.map(|floor| (support(&floor), floor)).chain([(LOYALTY * support(self), *self)]);
        let (_, mut best) = scored.max_by(|a, b| a.0.total_cmp(&b.0))?;
        for _ in 0..2 {
            best = Self::fitted_to(patches.iter().filter(|patch| best.holds(patch)))?;
        }
        limits.admit(&best).then_some(best)
    }

    /// Turns the base frame about the sensor, and lowers it, so that this plane becomes z = 0.
    pub fn levelling(&self, sensor: Vector3<f32>) -> Isometry3<f32> {
        let rotation =
            UnitQuaternion::rotation_between(&(-self.slope).push(1.0), &Vector3::z()).unwrap_or_default();
        Translation3::new(0.0, 0.0, -self.height) * Isometry3::rotation_wrt_point(rotation, sensor.into())
    }

    fn holds(&self, patch: &Vector3<f32>) -> bool {
        self.offset_of(patch).abs() < ON_PLANE
    }

    fn offset_of(&self, patch: &Vector3<f32>) -> f32 {
        patch.z - self.height - self.slope.dot(&patch.xy())
    }

    fn through([a, b, c]: [&Vector3<f32>; 3]) -> Option<Self> {
        let normal = (b - a).cross(&(c - a));
        let slope = -normal.xy() / normal.z;
        slope.norm().is_finite().then(|| Self { height: a.z - slope.dot(&a.xy()), slope })
    }

    /// By least squares.
    fn fitted_to<'a>(patches: impl Iterator<Item = &'a Vector3<f32>> + Clone) -> Option<Self> {
        let count = Some(patches.clone().count()).filter(|&count| count >= MIN_PATCHES)? as f32;
        let mean = patches.clone().sum::<Vector3<f32>>() / count;
        let covariance: Matrix3<f32> = patches.map(|at| (at - mean) * (at - mean).transpose() / count).sum();
        let spread = covariance.fixed_view::<2, 2>(0, 0).into_owned();
        let inverse =
            spread.try_inverse().filter(|_| spread.determinant() > MIN_SPREAD.powi(2) * spread.trace())?;
        let slope = inverse * covariance.fixed_view::<2, 1>(0, 2);
        Some(Self { height: mean.z - slope.dot(&mean.xy()), slope })
    }
}

#[derive(Clone, Copy)]
struct Patch {
    sum: Vector3<f32>,
    count: f32,
    lowest: f32,
    highest: f32,
}

/// The middle of each that could be floor, with x and y counted from the sensor.
fn flat_patches(points: &[Vector3<f32>], sensor: Vector3<f32>, limits: Limits) -> Vec<Vector3<f32>> {
    let (side, mut patches) = (2 * REACH, Vec::new());
    let mut places = vec![u16::MAX; side * side];
    for point in points {
        let at = point - sensor.xy().push(0.0);
        if at.xy().amax() >= PATCH * (REACH as f32 - 0.5) {
            continue;
        }
        let [column, row] = [at.x, at.y].map(|along| (along / PATCH + REACH as f32) as usize);
        let place = &mut places[row * side + column];
        if *place == u16::MAX {
            *place = patches.len() as u16;
            patches.push(Patch { sum: Vector3::zeros(), count: 0.0, lowest: at.z, highest: at.z });
        }
        let Patch { sum, count, lowest, highest } = &mut patches[usize::from(*place)];
        (*sum, *count, *lowest, *highest) = (*sum + at, *count + 1.0, lowest.min(at.z), highest.max(at.z));
    }
    let flat = patches.iter().filter(|patch| patch.highest - patch.lowest < FLAT + limits.slope * PATCH);
    let is_in_reach = |at: &Vector3<f32>| at.z.abs() < limits.height + limits.slope * at.xy().norm();
    let middles: Vec<_> = flat.map(|patch| patch.sum / patch.count).filter(is_in_reach).collect();
    middles.iter().step_by(middles.len().div_ceil(MAX_PATCHES).max(1)).copied().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fit(height_at: impl Fn(f32, f32) -> f32, limits: Limits) -> Option<Floor> {
        let point = |index: u16| {
            let (x, y) = (0.5 + f32::from(index / 60) * 0.05, f32::from(index % 60) * 0.05 - 1.5);
            Vector3::new(x, y, height_at(x, y))
        };
        Floor::default().refitted(&(0..3600).map(point).collect::<Vec<_>>(), Vector3::z(), limits)
    }

    #[test]
    fn a_tilted_floor_is_found_beside_a_larger_platform() {
        let found =
            fit(|x, y| 0.05 * x - 0.02 * y + if y > -0.5 { 0.15 } else { 0.0 }, Limits::OF_DRIVING).unwrap();
        assert!(
            (found.slope - Vector2::new(0.05, -0.02)).norm() < 0.003 && found.height.abs() < 0.005,
            "{found:?}"
        );
    }

    #[test]
    fn a_step_that_fills_the_view_is_not_the_floor_but_a_survey_finds_it() {
        assert_eq!(fit(|_, _| 0.08, Limits::OF_DRIVING), None);
        assert!((fit(|_, _| -0.2, Limits::OF_SURVEY).unwrap().height + 0.2).abs() < 1e-3);
    }
}
