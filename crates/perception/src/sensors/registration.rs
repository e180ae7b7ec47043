//! Point-to-line ICP with a robust kernel. Odometry is its prior, so a direction that the scan does not
//! constrain, such as along a bare corridor, keeps odometry's word.

use super::Sweep;
use super::point_map::PointMap;
use nalgebra::{Matrix2x3, Matrix3, UnitComplex, Vector3};
use sidestep_core::{Point, Pose, Vector, position};

/// At most so many returns are matched, and they are at least this many metres apart.
const MAX_POINTS: usize = 140;
const MIN_SPACING: f64 = 0.08;
/// The standard deviation of a match, m. It exceeds range noise, since neighbouring errors are alike.
const MATCH_NOISE: f64 = 0.035;
/// The kernel's scale in each iteration, m. It narrows so that walkers, who move on by 0.1 m a scan, drop out.
const KERNEL_SCALES: [f64; 6] = [0.2, 0.12, 0.07, 0.05, 0.05, 0.05];
/// An iteration that moves the pose by less than this many metres or radians has converged.
const CONVERGED: f64 = 3e-4;
/// Headings are searched in these steps and so many to either side, for a slipping wheel or a late stamp.
const SEARCH_STEP: f64 = 0.025;
const SEARCH_STEPS: i32 = 16;
/// The search matches every so manyth point, with a kernel of this scale in metres.
const SEARCH_STRIDE: usize = 3;
const SEARCH_SCALE: f64 = 0.12;
/// The search runs when fewer than this share of the points fit.
const GOOD_FIT: f64 = 0.7;
/// Its result replaces odometry's if it fits more by this share of the points, and by at least so many.
const MIN_GAIN_SHARE: f64 = 0.1;
const MIN_GAIN: f64 = 6.0;

/// Where odometry puts the base.
#[derive(Clone, Copy, Debug)]
pub struct Prior {
    pub pose: Pose,
    /// Standard deviations, m and rad.
    pub position_noise: f64,
    pub heading_noise: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Registration {
    /// Of the base, in the map's frame.
    pub pose: Pose,
    /// What the scan alone says of x, y and heading: an inverse covariance.
    pub information: Matrix3<f64>,
    /// The number of points that lie on the map, each counted by its weights.
    pub fit: f64,
}

/// The returns to match, evenly spread. The sweep is in the base frame.
pub fn sample(sweep: &Sweep) -> Vec<Point> {
    let mut points: Vec<_> = sweep.hits().map(|beam| sweep.end(beam)).collect();
    points.dedup_by(|next, kept| (*next - *kept).norm_squared() < MIN_SPACING * MIN_SPACING);
    let count = points.len().min(MAX_POINTS);
    (0..count).map(|index| points[index * points.len() / count]).collect()
}

/// `points` are in the base frame.
pub fn register(map: &PointMap, points: &[Point], prior: &Prior) -> Registration {
    let near_prior = refine(map, points, prior);
    if near_prior.fit >= GOOD_FIT * points.len() as f64 {
        return near_prior;
    }
    let turned = |step: i32| prior.pose * UnitComplex::new(f64::from(step) * SEARCH_STEP);
    let few: Vec<_> = points.iter().copied().step_by(SEARCH_STRIDE).collect();
    let fits = (-SEARCH_STEPS..=SEARCH_STEPS).map(|step| (fit(map, &few, &turned(step), SEARCH_SCALE), step));
    let best = fits.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, step)| step);
    if turned(best).rotation.angle_to(&near_prior.pose.rotation).abs() < SEARCH_STEP {
        return near_prior;
    }
    let found = refine(map, points, &Prior { pose: turned(best), heading_noise: SEARCH_STEP, ..*prior });
    let needed = near_prior.fit + MIN_GAIN.max(MIN_GAIN_SHARE * points.len() as f64);
    if found.fit > needed { found } else { near_prior }
}

/// Gauss-Newton steps from the prior, each with new matches.
pub fn refine(map: &PointMap, points: &[Point], prior: &Prior) -> Registration {
    let noises = Vector3::new(prior.position_noise, prior.position_noise, prior.heading_noise);
    let prior_information = Matrix3::from_diagonal(&noises.map(|noise| noise.powi(-2)));
    let mut result = Registration { pose: prior.pose, information: Matrix3::zeros(), fit: 0.0 };
    for scale in KERNEL_SCALES {
        let (pose, mut gradient) = (result.pose, Vector3::zeros());
        (result.information, result.fit) = (Matrix3::zeros(), 0.0);
        for place in points.iter().map(|point| pose * point) {
            let Some(target) = map.nearest(place) else { continue };
            let (error, arm) = (place - target.place, place - position(&pose));
            let weight = target.weight * kernel(error.dot(&(target.projection * error)), scale);
            let jacobian = Matrix2x3::new(1.0, 0.0, -arm.y, 0.0, 1.0, arm.x);
            let weighted = jacobian.transpose() * target.projection * (weight / MATCH_NOISE.powi(2));
            result.information += weighted * jacobian;
            gradient += weighted * error;
            result.fit += weight;
        }
        gradient += prior_information * difference(&pose, &prior.pose);
        let Some(factors) = (result.information + prior_information).cholesky() else { break };
        let step = -factors.solve(&gradient);
        result.pose = Pose::new(pose.translation.vector + step.xy(), pose.rotation.angle() + step.z);
        if step.amax() < CONVERGED && scale == KERNEL_SCALES[KERNEL_SCALES.len() - 1] {
            break;
        }
    }
    result
}

/// In x, y and heading.
pub fn difference(pose: &Pose, from: &Pose) -> Vector3<f64> {
    let shift: Vector = pose.translation.vector - from.translation.vector;
    shift.push(from.rotation.angle_to(&pose.rotation))
}

fn fit(map: &PointMap, points: &[Point], pose: &Pose, scale: f64) -> f64 {
    let weight = |point: &Point| {
        let place = pose * point;
        map.nearest(place).map(|target| target.weight * kernel((place - target.place).norm_squared(), scale))
    };
    points.iter().filter_map(weight).sum()
}

/// Geman and McClure's weight: 1 without error, a quarter at `scale`.
fn kernel(squared_error: f64, scale: f64) -> f64 {
    (1.0 + squared_error / (scale * scale)).powi(-2)
}
