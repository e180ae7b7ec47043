//! Cuts a level slice from a 3D lidar's cloud, which the tracker takes for a planar lidar's scan.

use super::sight::bearing;
use nalgebra::{Isometry3, Vector3};
use sidestep_core::Scan;
use sidestep_core::readings::MAX_RANGE;
use std::f64::consts::{PI, TAU};

const BEAMS: usize = 720;
/// The slice is at the lidar's height, but within these, where every walker has a body, m.
const HEIGHTS: [f32; 2] = [0.15, 1.3];
/// Its half thickness in metres, and how that grows with range. It holds a ring of a lidar that has one every 2°.
const THICKNESS: f32 = 0.03;
const THICKNESS_SLOPE: f32 = 0.02;
/// Neighbouring points whose ranges differ by less than this share, or this many metres, are on one thing.
const SAME_THING: f32 = 0.05;
const MIN_RANGE: f64 = 0.05;

#[derive(Debug)]
pub struct Slice {
    /// In the base frame, with z counted from the floor.
    centre: Vector3<f32>,
    is_at_sensor: bool,
    /// The two nearest at each bearing. NaN where the lidar returned nothing at any height.
    ranges: Vec<[f32; 2]>,
}

impl Slice {
    pub fn new(sensor: Vector3<f32>) -> Self {
        let centre = sensor.xy().push(sensor.z.clamp(HEIGHTS[0], HEIGHTS[1]));
        Self { centre, is_at_sensor: centre == sensor, ranges: vec![[f32::NAN; 2]; BEAMS] }
    }

    /// Any return shows that the lidar works at its bearing.
    #[inline]
    pub fn add(&mut self, point: Vector3<f32>, is_above_floor: bool) {
        let reach = point - self.centre;
        let (range, turn) = (reach.xy().norm(), f64::from(bearing(reach.x, reach.y)) / TAU + 0.5);
        let is_in = is_above_floor && reach.z.abs() < THICKNESS + THICKNESS_SLOPE * range;
        let [nearest, second] = &mut self.ranges[(turn * BEAMS as f64) as usize % BEAMS];
        let own = if is_in { range } else { f32::INFINITY };
        if !nearest.is_nan() {
            *second = second.min(own.max(*nearest));
        }
        *nearest = nearest.min(own);
    }

    /// Whether what it has met stays in it as the robot drives by. One below its sensor has a blind zone round the
    /// robot, and a camera's is narrow.
    pub fn keeps_sight(&self) -> bool {
        self.is_at_sensor && self.ranges.iter().filter(|[range, _]| !range.is_nan()).count() > BEAMS / 3
    }

    /// A point that flies alone before the others of its bearing is left out. The mean of two has less noise.
    fn range_of(&self, beam: usize) -> f32 {
        let [nearest, second] = self.ranges[beam];
        let is_near = |other: f32| (other - nearest).abs() < SAME_THING * nearest.max(1.0);
        match second {
            _ if is_near(second) => nearest.midpoint(second),
            _ if second.is_nan()
                || [1, BEAMS - 1].iter().any(|step| is_near(self.ranges[(beam + step) % BEAMS][0])) =>
            {
                nearest
            }
            _ => second,
        }
    }

    /// The scan, and its mount on the base.
    pub fn scan(&self, stamp: f64) -> (Scan, Isometry3<f64>) {
        let step = TAU / BEAMS as f64;
        let scan = Scan {
            stamp,
            angle_min: step / 2.0 - PI,
            angle_increment: step,
            time_increment: 0.0,
            range_min: MIN_RANGE,
            range_max: MAX_RANGE,
            ranges: (0..BEAMS).map(|beam| self.range_of(beam)).collect(),
        };
        (scan, self.centre.cast().into())
    }
}
