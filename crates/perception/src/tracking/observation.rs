//! What the tracker learns from one scan.

use super::evidence::Evidence;
use super::forecast::ForecastInputs;
use crate::sensors::Calibration;
use nalgebra::{Isometry3, Vector3};
use sidestep_core::{MoverProbabilities, Point, Pose, RayEnd, Scan, StaticScan, Track, Tracks, heading};
use std::f64::consts::TAU;

/// Returns within this many metres of a confirmed track's disc are its own.
const BODY_MARGIN: f64 = 0.1;

/// In the odometry frame, and stamped with the middle of the scan on odometry's clock.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct Observation {
    pub tracks: Tracks,
    pub probabilities: MoverProbabilities,
    pub static_scan: StaticScan,
    pub calibration: Calibration,
    pub odom_from_lidar: Isometry3<f64>,
}

/// A target as the fitting programs see it.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct Inspection {
    /// In the odometry frame, with the target's own id.
    pub track: Track,
    pub evidence: Evidence,
    /// In the registered frame.
    pub forecast_inputs: ForecastInputs,
    pub odom_from_registered: Pose,
}

impl Observation {
    /// Takes the tracks and the static scan from another frame into the odometry frame.
    pub(super) fn moved(mut self, transform: &Pose) -> Self {
        self.tracks.tracks.iter_mut().for_each(|track| *track = track.transformed(transform));
        self.tracks.doors.iter_mut().for_each(|door| door.position = transform * door.position);
        self.static_scan.origin = transform * self.static_scan.origin;
        self.static_scan.rays.iter_mut().for_each(|ray| ray.reach = transform * ray.reach);
        self
    }

    /// The scan with the beams of `raw`, as if all had been measured at one moment and nobody were there. A beam
    /// that met someone, or says nothing, reads NaN.
    pub fn still_scan(&self, raw: &Scan) -> Scan {
        let (StaticScan { stamp, origin, rays, .. }, rotation) =
            (&self.static_scan, self.odom_from_lidar.rotation);
        let people: Vec<_> = self.tracks.tracks.iter().filter(|track| track.confirmed).collect();
        let is_someone =
            |end: Point| people.iter().any(|it| (it.position() - end).norm() < it.radius + BODY_MARGIN);
        let (up, beams_a_turn) = (rotation * Vector3::z(), TAU / raw.angle_increment.abs());
        let mut ranges = vec![f32::NAN; raw.ranges.len()];
        for ray in rays {
            // A tilted lidar's beam is longer than its shadow on the floor.
            let beam = rotation.inverse() * ray.reach.push(-ray.reach.dot(&up.xy()) / up.z);
            let range = match ray.end {
                RayEnd::Still if !is_someone(origin + ray.reach) => beam.norm() as f32,
                RayEnd::Clear => f32::INFINITY,
                _ => continue,
            };
            let index =
                ((heading(beam.xy()) - raw.angle_min) / raw.angle_increment + 0.5).rem_euclid(beams_a_turn);
            if let Some(slot) = ranges.get_mut(index as usize) {
                *slot = slot.min(range);
            }
        }
        Scan { stamp: *stamp, time_increment: 0.0, ranges, ..*raw }
    }
}
