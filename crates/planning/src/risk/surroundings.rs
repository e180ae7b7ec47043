//! How enclosed the place around the robot is, and what that lets it expect of people.

use sidestep_core::{Point, Ray, RayEnd, StaticScan, Track, Tracks, heading};
use std::f64::consts::TAU;

/// The robot is between two walls, or pieces of furniture, if they are less than this many metres apart.
const MAX_WIDTH: f64 = 8.0;
/// The directions around the robot are judged in so many sectors.
const SECTORS: usize = 64;
/// People within this many metres make up the crowd around the robot.
const CROWD_RANGE: f64 = 6.0;
/// If that holds for up to this share of the lines through the robot, the floor is open.
const OPEN_SHARE: f32 = 0.12;
/// From this share on it is enclosed.
const ENCLOSED_SHARE: f32 = 0.3;
/// Each metre driven between walls lets the robot take so many metres of open floor for a hall of the same building.
/// A corridor then counts, and a niche at the edge of a square hardly does.
const HALL_PER_METRE: f32 = 2.0;
/// No hall is longer, m.
const LONGEST_HALL: f32 = 12.0;
/// The enclosure fades over the hall's last metres.
const FADING_DISTANCE: f32 = 4.0;
/// A longer step between two cycles was not driven to a goal, or is a jump of odometry, m.
const MAX_STEP: f32 = 0.3;
/// A return within this many metres of a track's disc is on that track.
const BODY_MARGIN: f64 = 0.1;
/// A track of a larger radius is no person on foot, and is not expected to give way, m.
const MAX_PERSON_RADIUS: f32 = 0.42;
/// Between walls, the share of people who are taken not to give way to a robot that drives.
const HEEDLESS_SHARE: f32 = 0.25;
/// The same for a robot that stands.
const HEEDLESS_SHARE_AT_REST: f32 = 0.05;

#[derive(Clone, Copy, Debug, Default)]
pub struct Surroundings {
    /// From 0 on open floor to 1 between walls.
    pub enclosure: f32,
    /// The number of people near the robot.
    pub crowd: f32,
}

/// The walls that the robot has come along. One scan alone takes a junction, a hall or a ring of people for open floor,
/// and the robot would bolt from someone who was about to give way.
#[derive(Debug, Default)]
pub struct EnclosureMemory {
    /// Metres of open floor that still count as a hall.
    hall_left: f32,
    last_place: Option<Point>,
}

/// The probability that someone walks on into the robot rather than give way.
#[derive(Clone, Copy, Debug)]
pub struct Heedlessness {
    pub at_rest: f32,
    pub in_motion: f32,
    /// Of someone who is past giving way.
    pub too_late: f32,
}

impl Surroundings {
    /// Both are in the odometry frame.
    pub fn new(scan: &StaticScan, tracks: &Tracks, robot: Point) -> Self {
        let is_on_someone = |ray: &Ray| {
            let covers = |track: &Track| {
                (scan.origin + ray.reach - track.position()).norm_squared()
                    < (track.radius + BODY_MARGIN).powi(2)
            };
            ray.end == RayEnd::Moving || ray.end == RayEnd::Still && tracks.tracks.iter().any(covers)
        };
        let mut sectors = [(0, 0.0_f64); SECTORS];
        for ray in scan.rays.iter().filter(|ray| !is_on_someone(ray)) {
            let (votes, range) =
                &mut sectors[((heading(ray.reach) / TAU + 0.5) * SECTORS as f64) as usize % SECTORS];
            *votes += if ray.end == RayEnd::Still { 1 } else { -1 };
            *range = range.max(if ray.end == RayEnd::Still { ray.reach.norm() } else { 0.0 });
        }
        let ranges = sectors.map(|(votes, range)| if votes > 0 { range } else { f64::INFINITY });
        let (ahead, behind) = ranges.split_at(SECTORS / 2);
        let narrow = ahead.iter().zip(behind).filter(|(one, other)| *one + *other < MAX_WIDTH).count();
        let share = narrow as f32 / ahead.len() as f32;
        let is_near = |track: &&Track| track.confirmed && (track.position() - robot).norm() < CROWD_RANGE;
        Self {
            enclosure: ((share - OPEN_SHARE) / (ENCLOSED_SHARE - OPEN_SHARE)).clamp(0.0, 1.0),
            crowd: tracks.tracks.iter().filter(is_near).count() as f32,
        }
    }

    /// Of someone with this radius, times `weight`. In the open the robot has room to avoid everyone, so it counts on nobody.
    /// Between walls it would then flee from all who come along.
    pub fn heedlessness(&self, radius: f32, weight: f32) -> Heedlessness {
        let enclosure = if radius > MAX_PERSON_RADIUS { 0.0 } else { self.enclosure };
        let [at_rest, in_motion] =
            [HEEDLESS_SHARE_AT_REST, HEEDLESS_SHARE].map(|share| weight * (1.0 - enclosure * (1.0 - share)));
        Heedlessness { at_rest, in_motion, too_late: weight }
    }
}

impl EnclosureMemory {
    /// What one scan shows, with the remembered enclosure if that is higher. `robot` is in the odometry frame.
    pub fn complete(&mut self, seen: Surroundings, robot: Point) -> Surroundings {
        let driven = self.last_place.replace(robot).map_or(0.0, |last| (robot - last).norm() as f32);
        let gain = HALL_PER_METRE * seen.enclosure - (1.0 - seen.enclosure);
        self.hall_left = (self.hall_left + gain * driven.min(MAX_STEP)).clamp(0.0, LONGEST_HALL);
        Surroundings { enclosure: seen.enclosure.max((self.hall_left / FADING_DISTANCE).min(1.0)), ..seen }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// After so many metres between walls, and then so many on open floor.
    fn enclosure_after(walls: u8, open: u8) -> f32 {
        let (mut memory, mut last) = (EnclosureMemory::default(), 0.0);
        for quarter in 0..=4 * (walls + open) {
            let seen = Surroundings { enclosure: f32::from(quarter <= 4 * walls), crowd: 0.0 };
            last = memory.complete(seen, Point::new(f64::from(quarter) / 4.0, 0.0)).enclosure;
        }
        last
    }

    #[test]
    fn a_corridor_is_remembered_across_a_hall_and_forgotten_out_in_the_open() {
        assert_eq!([8, 10, 12].map(|open| enclosure_after(30, open)), [1.0, 0.5, 0.0]);
    }

    #[test]
    fn a_niche_is_soon_forgotten() {
        assert_eq!([0, 1, 2].map(|open| enclosure_after(1, open)), [1.0, 0.25, 0.0]);
    }
}
