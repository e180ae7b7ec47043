//! Thins a cloud to the points that are worth the work.

use nalgebra::Vector3;
use sidestep_core::{Cloud, CloudPoints};

/// So many points are kept of a cloud, which is one every 2 cm at 3 m for a camera. A 3D lidar that people are tracked
/// in keeps more.
pub const USUAL_BUDGET: usize = 20_000;
pub const TRACKING_BUDGET: usize = 66_000;
/// A cloud with fewer valid points shows nothing, not even the floor.
const MIN_POINTS: usize = 30;
/// A cloud with at least so many rows and columns is a camera's image. No lidar has as many rings.
const IMAGE_SIDE: usize = 200;
/// A pixel that differs from both its neighbours by this share of its range, and lies between them, straddles an edge.
const EDGE_SHARE: f32 = 0.03;
/// Drivers put beams without a return at the origin or far out. Real ones lie within these ranges, m.
const RANGES: std::ops::Range<f32> = 0.02..200.0;

/// In the sensor's frame.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub position: Vector3<f32>,
    /// Seconds after the stamp.
    pub delay: f32,
}

/// At most about `budget` points, all finite. The error says why the cloud is of no use.
pub fn sample(cloud: &Cloud, budget: usize) -> Result<Vec<Sample>, String> {
    let (points, width, height) =
        (cloud.points().map_err(|cause| cause.to_string())?, cloud.width as usize, cloud.height as usize);
    let surplus = (width * height).div_ceil(budget).max(1);
    let mut samples = Vec::with_capacity(width * height / surplus + 1);
    let mut take = |row, column, is_image: bool| {
        let position = Vector3::from(points.position(row, column));
        let range = position.norm();
        if RANGES.contains(&range) && !(is_image && is_flying(&points, row, column, range)) {
            samples.push(Sample { position, delay: points.delay(row, column) });
        }
    };
    if width.min(height) >= IMAGE_SIDE {
        let stride = (surplus as f64).sqrt().ceil() as usize;
        for row in (1..height - 1).step_by(stride) {
            (1..width - 1).step_by(stride).for_each(|column| take(row, column, true));
        }
    } else {
        // Rings come in powers of two, so an odd stride meets them all.
        (0..width * height).step_by(surplus | 1).for_each(|index| take(index / width, index % width, false));
    }
    if samples.len() < MIN_POINTS {
        return Err("it has next to no valid points; is the sensor covered?".to_owned());
    }
    Ok(samples)
}

fn is_flying(points: &CloudPoints, row: usize, column: usize, range: f32) -> bool {
    let step = |column| Vector3::from(points.position(row, column)).norm() - range;
    let (left, right) = (step(column - 1), step(column + 1));
    left * right < 0.0 && left.abs().min(right.abs()) > EDGE_SHARE * range
}
