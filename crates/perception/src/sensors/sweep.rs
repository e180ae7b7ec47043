//! A scan with each beam placed by the robot's pose at its own time.

use nalgebra::{Isometry3, Vector3};
use sidestep_core::readings::{BeamEnd, MAX_RANGE, Reading};
use sidestep_core::{Point, Pose, Scan, Vector, heading, wrap};
use std::f64::consts::TAU;

/// The robot's motion during a sweep is taken to be straight between so many poses, plus one.
const SEGMENTS: usize = 8;
/// The standard deviation of a range if the scan is too sparse to tell, and the bounds of an estimate, m.
const USUAL_NOISE: f64 = 0.02;
const MIN_NOISE: f64 = 0.005;
const MAX_NOISE: f64 = 0.04;

/// A beam from the sweep's origin.
#[derive(Clone, Copy, Debug)]
pub struct Beam {
    pub direction: Vector,
    /// The angle of `direction`.
    pub bearing: f64,
    pub range: f64,
    pub reading: Reading,
}

/// A de-skewed scan, counter-clockwise.
#[derive(Clone, Debug)]
pub struct Sweep {
    /// The middle of the scan by its own stamp, which stays smooth when the calibration changes.
    pub stamp: f64,
    /// The lidar in the middle of the scan.
    pub origin: Point,
    pub beams: Vec<Beam>,
    /// The angle between beams; positive.
    pub step: f64,
    pub blind_radius: f64,
    /// The estimated standard deviation of a range.
    pub noise: f64,
}

impl Sweep {
    /// In the frame of the base in the middle of the scan. `robot_at` gives the base's pose in any fixed frame, at
    /// the time of a share of `ranges`.
    pub fn deskew(
        scan: &Scan,
        ends: &[BeamEnd],
        base_from_lidar: &Isometry3<f64>,
        robot_at: impl Fn(f64) -> Pose,
    ) -> Self {
        let (middle, origin) = (robot_at(0.5), Point::from(base_from_lidar.translation.vector.xy()));
        let knots: [Pose; SEGMENTS + 1] =
            std::array::from_fn(|knot| middle.inv_mul(&robot_at(knot as f64 / SEGMENTS as f64)));
        let beam = |(index, &BeamEnd { reading, end }): (usize, &BeamEnd)| {
            let along = (index * SEGMENTS) as f64 / (ends.len() - 1) as f64;
            let knot = (along as usize).min(SEGMENTS - 1);
            let reach = (knots[knot] * end).lerp(&(knots[knot + 1] * end), along - knot as f64) - origin;
            let range = reach.norm().max(1e-6);
            Beam { direction: reach / range, bearing: heading(reach), range, reading }
        };
        let mut beams: Vec<_> = ends.iter().enumerate().map(beam).collect();
        let upside_down = (base_from_lidar.rotation * Vector3::z()).z < 0.0;
        if upside_down != (scan.angle_increment < 0.0) {
            beams.reverse();
        }
        let mut sweep = Self {
            stamp: scan.stamp + scan.duration() / 2.0,
            origin,
            noise: range_noise(&beams),
            beams,
            step: scan.angle_increment.abs(),
            blind_radius: scan.range_min.max(0.0),
        };
        sweep.move_seam_to_a_gap();
        sweep
    }

    /// Moves it into another frame.
    pub fn transform(&mut self, transform: &Pose) {
        let angle = transform.rotation.angle();
        self.origin = transform * self.origin;
        for beam in &mut self.beams {
            (beam.direction, beam.bearing) = (transform * beam.direction, wrap(beam.bearing + angle));
        }
    }

    /// Where a beam ends.
    pub fn end(&self, beam: usize) -> Point {
        self.origin + self.beams[beam].direction * self.beams[beam].range
    }

    /// The indices of the beams with a return.
    pub fn hits(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.beams.len()).filter(|&beam| self.beams[beam].reading == Reading::Hit)
    }

    pub fn is_full_circle(&self) -> bool {
        (self.beams.len() as f64 + 1.5) * self.step >= TAU
    }

    /// The counter-clockwise angle from one beam to a later one, less than half a turn on.
    pub fn angle_between(&self, first: usize, last: usize) -> f64 {
        wrap(self.beams[last].bearing - self.beams[first].bearing).abs()
    }

    /// Starts a full circle at its farthest beam, so that no object is cut in two.
    fn move_seam_to_a_gap(&mut self) {
        let depth = |beam: &Beam| if beam.reading == Reading::Hit { beam.range } else { MAX_RANGE };
        let pairs = self.beams.windows(2).map(|pair| depth(&pair[0]).min(depth(&pair[1]))).enumerate();
        if let Some((seam, _)) = pairs.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| self.is_full_circle()) {
            self.beams.rotate_left(seam + 1);
        }
    }
}

/// From the median second difference of neighbouring ranges, which smooth surfaces leave to noise.
fn range_noise(beams: &[Beam]) -> f64 {
    const MEDIAN_OVER_SIGMA: f64 = 1.652;
    const MIN_SAMPLES: usize = 10;
    let runs = beams.windows(3).filter(|run| run.iter().all(|beam| beam.reading == Reading::Hit));
    let mut bends: Vec<_> =
        runs.map(|run| (run[0].range - 2.0 * run[1].range + run[2].range).abs()).collect();
    if bends.len() < MIN_SAMPLES {
        return USUAL_NOISE;
    }
    let middle = bends.len() / 2;
    (*bends.select_nth_unstable_by(middle, f64::total_cmp).1 / MEDIAN_OVER_SIGMA).clamp(MIN_NOISE, MAX_NOISE)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lift;
    use sidestep_core::readings::ScanReader;
    use sidestep_core::{Footprint, pose};
    use std::f64::consts::{FRAC_PI_2, PI};

    fn scan(angle_min: f64, angle_increment: f64, ranges: &[f32]) -> Scan {
        let ranges = ranges.into();
        Scan { angle_min, angle_increment, range_min: 0.1, range_max: 8.0, ranges, ..Scan::default() }
    }

    /// In the frame of the robot at the first beam.
    fn deskew(scan: &Scan, mount: Isometry3<f64>, last: Pose) -> Sweep {
        let ends = ScanReader::new(&Footprint::Disc(0.3), false).read(scan, &mount);
        let robot_at = |share| Pose::identity().lerp_slerp(&last, share);
        let mut sweep = Sweep::deskew(scan, &ends, &mount, robot_at);
        sweep.transform(&robot_at(0.5));
        sweep
    }

    #[test]
    fn every_mount_sees_the_same_world() {
        let upside_down = Isometry3::rotation(Vector3::x() * PI);
        for (scan, mount) in [
            (scan(0.0, 0.5, &[1.0, 2.0]), Isometry3::identity()),
            (scan(0.5, -0.5, &[2.0, 1.0]), Isometry3::identity()),
            (scan(-0.5, 0.5, &[2.0, 1.0]), upside_down),
            (scan(-PI, 0.5, &[1.0, 2.0]), lift(&pose(0.0, 0.0, PI))),
        ] {
            let sweep = deskew(&scan, mount, Pose::identity());
            assert!((sweep.end(0) - Point::new(1.0, 0.0)).norm() < 1e-9);
            assert!((sweep.end(1).coords - sidestep_core::direction(0.5) * 2.0).norm() < 1e-9);
        }
    }

    #[test]
    fn each_beam_starts_from_the_pose_of_its_own_time() {
        let sweep =
            deskew(&scan(0.0, 0.5, &[1.0, 2.0]), Isometry3::identity(), pose(0.2, 0.0, FRAC_PI_2 - 0.5));
        assert!((sweep.end(0) - Point::new(1.0, 0.0)).norm() < 1e-9);
        assert!((sweep.end(1) - Point::new(0.2, 2.0)).norm() < 1e-9);
    }
}
