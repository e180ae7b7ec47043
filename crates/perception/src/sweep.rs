//! Scan cleaning: from a driver's readings to beams in the odometry frame.

use crate::Placement;
use crate::body::Body;
use nalgebra::Vector3;
use sidestep_core::{BadScan, Point, Scan, Vector, heading, wrap};
use std::f64::consts::TAU;

/// Returns from farther away are too sparse to use.
const MAX_RANGE: f64 = 30.0;

/// What a beam says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// Something is at its end.
    Hit,
    /// Nothing is up to its end.
    Clear,
    /// Zero or NaN: perhaps nothing is there, perhaps the lidar could not tell.
    Blank,
    /// It met the robot itself, or something too near to measure.
    Blocked,
}

/// A beam from the sweep's origin.
#[derive(Clone, Copy, Debug)]
pub struct Beam {
    pub direction: Vector,
    /// The angle of `direction`.
    pub bearing: f64,
    pub range: f64,
    pub reading: Reading,
}

/// A cleaned and de-skewed scan in the odometry frame, counter-clockwise.
#[derive(Clone, Debug)]
pub struct Sweep {
    /// The middle of the scan.
    pub stamp: f64,
    /// The lidar at that time.
    pub origin: Point,
    /// The robot's, at that time.
    pub heading: f64,
    pub beams: Vec<Beam>,
    /// The angle between beams; positive.
    pub step: f64,
    pub blind_radius: f64,
    /// The estimated standard deviation of a range.
    pub noise: f64,
}

impl Sweep {
    pub fn clean(
        scan: &Scan,
        placement: &Placement,
        body: &Body,
        invalid_is_clear: bool,
    ) -> Result<Self, BadScan> {
        scan.check()?;
        let mount = &placement.base_from_lidar;
        let lidar = Point::from(mount.translation.vector.xy());
        let [first, last] = placement.odom_from_base;
        let middle = first.lerp_slerp(&last, 0.5);
        let origin = middle * lidar;
        let clear_range = scan.range_max.min(MAX_RANGE);
        let body_reach = body.reach() + lidar.coords.norm();

        let beam = |(index, &range): (usize, &f32)| {
            let (sin, cos) = (scan.angle_min + index as f64 * scan.angle_increment).sin_cos();
            let aim = (mount.rotation * Vector3::new(cos, sin, 0.0)).xy();
            let (mut reading, range) = interpret(f64::from(range), scan, invalid_is_clear);
            let end = lidar + aim * range.unwrap_or(clear_range);
            if range.is_some_and(|range| range < body_reach && body.holds(end)) {
                reading = Reading::Blocked;
            }
            let share = index as f64 / (scan.ranges.len() - 1) as f64;
            let robot = if first == last { first } else { first.lerp_slerp(&last, share) };
            let reach = robot * end - origin;
            let range = reach.norm().max(1e-6);
            Beam { direction: reach / range, bearing: heading(reach), range, reading }
        };
        let mut beams: Vec<_> = scan.ranges.iter().enumerate().map(beam).collect();
        let upside_down = (mount.rotation * Vector3::z()).z < 0.0;
        if upside_down != (scan.angle_increment < 0.0) {
            beams.reverse();
        }
        let (step, noise) = (scan.angle_increment.abs(), range_noise(&beams));
        let stamp = scan.stamp + scan.duration() / 2.0;
        let mut sweep = Self {
            stamp,
            origin,
            heading: middle.rotation.angle(),
            beams,
            step,
            blind_radius: scan.range_min.max(0.0),
            noise,
        };
        sweep.move_seam_to_a_gap();
        Ok(sweep)
    }

    /// Where a beam ends.
    pub fn end(&self, beam: usize) -> Point {
        self.origin + self.beams[beam].direction * self.beams[beam].range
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

/// REP 117, and the conventions of drivers that ignore it. Only a hit has a range.
fn interpret(range: f64, scan: &Scan, invalid_is_clear: bool) -> (Reading, Option<f64>) {
    if range.is_nan() || range == 0.0 {
        (if invalid_is_clear { Reading::Clear } else { Reading::Blank }, None)
    } else if range >= scan.range_max.min(MAX_RANGE) {
        (Reading::Clear, None)
    } else if range < scan.range_min.max(0.0) {
        (Reading::Blocked, None)
    } else {
        (Reading::Hit, Some(range))
    }
}

/// From the median second difference of neighbouring ranges, which smooth surfaces leave to noise.
fn range_noise(beams: &[Beam]) -> f64 {
    const MEDIAN_OVER_SIGMA: f64 = 1.652;
    let runs = beams.windows(3).filter(|run| run.iter().all(|beam| beam.reading == Reading::Hit));
    let mut bends: Vec<_> =
        runs.map(|run| (run[0].range - 2.0 * run[1].range + run[2].range).abs()).collect();
    if bends.len() < 10 {
        return 0.02;
    }
    let middle = bends.len() / 2;
    (*bends.select_nth_unstable_by(middle, f64::total_cmp).1 / MEDIAN_OVER_SIGMA).clamp(0.005, 0.04)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lift;
    use nalgebra::Isometry3;
    use sidestep_core::{Pose, pose};
    use std::f64::consts::{FRAC_PI_2, PI};

    fn scan(angle_min: f64, angle_increment: f64, ranges: &[f32]) -> Scan {
        Scan {
            angle_min,
            angle_increment,
            range_min: 0.1,
            range_max: 8.0,
            ranges: ranges.into(),
            ..Scan::default()
        }
    }

    fn clean(scan: &Scan, base_from_lidar: Isometry3<f64>, end: Pose) -> Result<Sweep, BadScan> {
        let placement = Placement { base_from_lidar, odom_from_base: [Pose::identity(), end] };
        Sweep::clean(scan, &placement, &Body::new(&sidestep_core::Config::default()), false)
    }

    #[test]
    fn only_a_real_return_is_a_hit() {
        use Reading::*;
        let ranges = [2.0, f32::INFINITY, 9.0, 8.0, 0.0, f32::NAN, f32::NEG_INFINITY, 0.05, 0.25];
        let sweep = clean(&scan(0.0, 0.01, &ranges), Isometry3::identity(), Pose::identity()).unwrap();
        let readings: Vec<_> = sweep.beams.iter().map(|beam| beam.reading).collect();
        assert_eq!(readings, [Hit, Clear, Clear, Clear, Blank, Blank, Blocked, Blocked, Blocked]);
        assert_eq!(interpret(0.0, &scan(0.0, 0.01, &ranges), true).0, Clear);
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
            let sweep = clean(&scan, mount, Pose::identity()).unwrap();
            assert!((sweep.end(0) - Point::new(1.0, 0.0)).norm() < 1e-9);
            assert!((sweep.end(1).coords - sidestep_core::direction(0.5) * 2.0).norm() < 1e-9);
        }
    }

    #[test]
    fn each_beam_starts_from_the_pose_of_its_own_time() {
        let sweep =
            clean(&scan(0.0, 0.5, &[1.0, 2.0]), Isometry3::identity(), pose(0.2, 0.0, FRAC_PI_2 - 0.5));
        let sweep = sweep.unwrap();
        assert!((sweep.end(0) - Point::new(1.0, 0.0)).norm() < 1e-9);
        assert!((sweep.end(1) - Point::new(0.2, 2.0)).norm() < 1e-9);
    }

    #[test]
    fn an_impossible_scan_names_its_field() {
        let refusal = |scan| clean(&scan, Isometry3::identity(), Pose::identity()).unwrap_err();
        assert_eq!(refusal(scan(0.0, 0.0, &[1.0, 1.0])), BadScan::Field("angle_increment", 0.0));
        assert_eq!(refusal(scan(0.0, 0.1, &[])), BadScan::BeamCount(0));
    }
}
