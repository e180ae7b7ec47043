//! What each beam of a scan says. The tracker and the guard read scans by these same rules.

use crate::{Footprint, Point, Scan};
use nalgebra::{Isometry3, Vector3};
use std::f64::consts::TAU;

/// Returns from farther away are too sparse to use, m.
pub const MAX_RANGE: f64 = 30.0;
/// A return lower than this many metres is the floor.
const FLOOR_TOLERANCE: f64 = 0.02;
/// Metres added to that tolerance for each metre of range, for a mount whose pitch is half a degree off.
const FLOOR_TOLERANCE_SLOPE: f64 = 0.01;
/// Range noise puts a return from the robot's own body at most this far outside its outline, m.
const BODY_NOISE: f64 = 0.06;
/// The robot's body is at a bearing if this share of the recent readings there lay inside its outline. A wall that
/// the robot does not touch gives fewer than half, however near it is.
const BODY_SHARE: f32 = 0.6;
/// The weight of one scan in that share, once so many have come that it is the smaller.
const BODY_LEARNING_RATE: f32 = 0.01;
/// The circle is divided into so many bearings for this.
const BEARINGS: usize = 360;
/// So many beams in a row without a return, between returns from one surface, are a hole in that surface.
const MAX_HOLE_BEAMS: usize = 3;
/// The returns on both sides of a hole differ in range by less than this share.
const HOLE_DEPTH_SHARE: f64 = 0.15;

/// What a beam says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// Something is at its end.
    Hit,
    /// Nothing is up to its end.
    Clear,
    /// Perhaps nothing is there, perhaps the lidar could not tell.
    Blank,
    /// It met the robot itself, or something too near to measure.
    Blocked,
}

/// A beam in the base frame, as of its own time.
#[derive(Clone, Copy, Debug)]
pub struct BeamEnd {
    pub reading: Reading,
    /// Without a return, as far as the lidar reaches.
    pub end: Point,
}

/// Reads the scans of one lidar, and learns at which bearings it sees its own robot.
#[derive(Clone, Debug)]
pub struct ScanReader {
    footprint: Footprint,
    invalid_is_clear: bool,
    /// For each bearing, the recent share of scans with a return inside the outline.
    inside_shares: Vec<f32>,
    scans: f32,
}

impl ScanReader {
    pub fn new(footprint: &Footprint, invalid_is_clear: bool) -> Self {
        Self {
            footprint: footprint.clone(),
            invalid_is_clear,
            inside_shares: vec![0.0; BEARINGS],
            scans: 0.0,
        }
    }

    /// The beams in the order of `ranges`. The scan must have passed [`Scan::check`].
    pub fn read(&mut self, scan: &Scan, base_from_lidar: &Isometry3<f64>) -> Vec<BeamEnd> {
        let (mount, clear_range) = (base_from_lidar.translation.vector, scan.range_max.min(MAX_RANGE));
        let body_reach = self.footprint.outer_radius() + mount.xy().norm() + BODY_NOISE;
        let (rotation, mut is_inside) = (base_from_lidar.rotation.to_rotation_matrix(), [false; BEARINGS]);
        let beam = |(index, &range): (usize, &f32)| {
            let angle = scan.angle_min + index as f64 * scan.angle_increment;
            let (sin, cos) = angle.sin_cos();
            let (mut reading, range) = interpret(range.into(), scan, self.invalid_is_clear);
            let end = mount + rotation * Vector3::new(cos, sin, 0.0) * range.unwrap_or(clear_range);
            match range {
                Some(range) if is_floor(end.z, range, mount.z) => reading = Reading::Clear,
                Some(range) if range < body_reach => {
                    let bearing = ((angle / TAU).rem_euclid(1.0) * BEARINGS as f64) as usize % BEARINGS;
                    let gap = self.footprint.distance(end.xy().into());
                    is_inside[bearing] = gap <= 0.0;
                    if gap <= 0.0 || gap < BODY_NOISE && self.inside_shares[bearing] > BODY_SHARE {
                        reading = Reading::Blocked;
                    }
                }
                _ => {}
            }
            BeamEnd { reading, end: end.xy().into() }
        };
        let mut beams: Vec<_> = scan.ranges.iter().enumerate().map(beam).collect();
        self.scans += 1.0;
        let rate = BODY_LEARNING_RATE.max(1.0 / self.scans);
        for (share, is_inside) in self.inside_shares.iter_mut().zip(is_inside) {
            *share += rate * (f32::from(is_inside) - *share);
        }
        blank_holes(&mut beams, &scan.ranges);
        beams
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

/// Heights are in the base frame. A lidar that tf does not place above the floor never sees it.
fn is_floor(height: f64, range: f64, mount_height: f64) -> bool {
    mount_height > 2.0 * FLOOR_TOLERANCE
        && height < (FLOOR_TOLERANCE + FLOOR_TOLERANCE_SLOPE * range).min(mount_height / 2.0)
}

/// Drivers lose single beams, and leave bins empty that no sample fell into. Those did not pass through the wall.
fn blank_holes(beams: &mut [BeamEnd], ranges: &[f32]) {
    let mut last_hit: Option<usize> = None;
    for index in 0..beams.len() {
        if beams[index].reading != Reading::Hit {
            continue;
        }
        if let Some(last) = last_hit.replace(index)
            && index - last <= MAX_HOLE_BEAMS + 1
            && f64::from((ranges[index] / ranges[last] - 1.0).abs()) < HOLE_DEPTH_SHARE
        {
            let hole = beams[last + 1..index].iter_mut().filter(|beam| beam.reading == Reading::Clear);
            hole.for_each(|beam| beam.reading = Reading::Blank);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Reading::*, *};

    fn readings(reader: &mut ScanReader, mount: Isometry3<f64>, ranges: &[f32]) -> Vec<Reading> {
        let ranges = ranges.into();
        let scan = Scan { angle_increment: 0.02, range_min: 0.1, range_max: 8.0, ranges, ..Scan::default() };
        reader.read(&scan, &mount).iter().map(|beam| beam.reading).collect()
    }

    fn reader(invalid_is_clear: bool) -> ScanReader {
        ScanReader::new(&Footprint::Disc(0.3), invalid_is_clear)
    }

    #[test]
    fn only_a_real_return_is_a_hit() {
        let ranges = [2.0, f32::INFINITY, 9.0, 8.0, 0.0, f32::NAN, f32::NEG_INFINITY, 0.05, 0.25];
        let read = |invalid_is_clear| readings(&mut reader(invalid_is_clear), Isometry3::identity(), &ranges);
        assert_eq!(read(false), [Hit, Clear, Clear, Clear, Blank, Blank, Blocked, Blocked, Blocked]);
        assert_eq!(read(true)[4..6], [Clear, Clear]);
    }

    #[test]
    fn a_hole_in_a_wall_clears_nothing_whatever_the_driver_calls_it() {
        let ranges = [2.0, f32::NAN, f32::INFINITY, 2.1, f32::NAN, 5.0];
        let expected = [Hit, Blank, Blank, Hit, Clear, Hit];
        assert_eq!(readings(&mut reader(true), Isometry3::identity(), &ranges), expected);
    }

    #[test]
    fn a_tilted_lidar_sees_a_box_but_not_the_floor() {
        let tilted = |height| Isometry3::new(Vector3::z() * height, Vector3::y() * 0.1);
        assert_eq!(readings(&mut reader(false), tilted(0.2), &[1.0, 1.95, 2.05]), [Hit, Clear, Clear]);
        assert_eq!(readings(&mut reader(false), tilted(0.0), &[1.0, 2.0]), [Hit, Hit]);
    }

    #[test]
    fn a_strut_that_reads_outside_the_outline_is_no_obstacle_but_a_wall_beside_it_is() {
        let mut reader = reader(false);
        let mut read = |ranges: [f32; 2]| readings(&mut reader, Isometry3::identity(), &ranges);
        (0..20).for_each(|_| drop(read([0.29, 2.0])));
        assert_eq!(read([0.315, 0.315]), [Blocked, Hit]);
    }
}
