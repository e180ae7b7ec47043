//! What the place around the robot means for its behaviour: how enclosed it is, and how crowded.

use super::company::Neighbour;
use sidestep_core::{Point, Ray, RayEnd, StaticScan, Track, Vector, heading};
use std::f64::consts::TAU;

/// A beam that ends on something still within this many metres hems the robot in.
const WALL_RANGE: f64 = 3.0;
/// With up to the first share of all directions hemmed in the floor is open, and from the second on it is enclosed.
/// One wall a metre away makes the first, and a corridor of 3.6 m the second.
const ENCLOSURES: [f32; 2] = [0.38, 0.58];
/// People within this many metres make up the crowd around the robot.
const CROWD_RANGE: f64 = 6.0;
/// Up to the first number of them there is no crowd, and from the second on it is dense.
const CROWD_SIZES: [f32; 2] = [3.0, 9.0];
/// Someone whose centre is within this many metres, and who closes in by less than the next in m/s, is holding back.
const HOLDING_BACK_RANGE: f64 = 1.5;
const HOLDING_BACK_SPEED: f64 = 0.6;
/// A track of a larger radius is no person on foot, and is not expected to give way, m.
const MAX_PERSON_RADIUS: f64 = 0.42;
/// The share of people who are taken not to give way between walls.
const HEEDLESS_SHARE: f32 = 0.25;
/// The same among those who are holding back.
const HEEDLESS_SHARE_HOLDING_BACK: f32 = 0.15;
/// The politeness in a dense crowd on open floor.
const MIN_POLITENESS: f32 = 0.08;

#[derive(Clone, Copy, Debug)]
pub struct Surroundings {
    /// From 0 on open floor to 1 between walls.
    enclosure: f32,
    /// The weight of comfort and manners, from 1 down. In a dense crowd on open floor people leave each other
    /// little room, and a robot that kept its distance and its calm would be run over or never get through.
    pub politeness: f32,
}

impl Surroundings {
    /// `company` and `robot` are in one frame.
    pub fn new(scan: &StaticScan, company: &[Neighbour], robot: Point) -> Self {
        let between = |value: f32, [low, high]: [f32; 2]| ((value - low) / (high - low)).clamp(0.0, 1.0);
        let is_near = |it: &&Neighbour| {
            it.is_person && (Point::from(it.place.map(f64::from)) - robot).norm() < CROWD_RANGE
        };
        let crowding = between(company.iter().filter(is_near).map(|person| person.weight).sum(), CROWD_SIZES);
        let enclosure = between(share_hemmed_in(scan), ENCLOSURES);
        Self { enclosure, politeness: 1.0 - crowding * (1.0 - enclosure) * (1.0 - MIN_POLITENESS) }
    }

    /// The probability that someone walks on into the robot rather than give way. In the open the robot has room
    /// to avoid everyone, so it counts on nobody. Between walls it would then flee from all who come along.
    /// `offset` leads from the robot to them, and `robot_velocity` is in their frame too.
    pub fn heedlessness(&self, track: &Track, offset: Vector, robot_velocity: Vector) -> f32 {
        let closing = (robot_velocity - track.velocity()).dot(&offset) / offset.norm().max(1e-9);
        let holds_back = offset.norm() < HOLDING_BACK_RANGE && closing < HOLDING_BACK_SPEED;
        let share = if holds_back { HEEDLESS_SHARE_HOLDING_BACK } else { HEEDLESS_SHARE };
        let enclosed = if track.radius > MAX_PERSON_RADIUS { 1.0 } else { share };
        1.0 - self.enclosure * (1.0 - enclosed)
    }
}

/// Of 64 sectors around the lidar.
fn share_hemmed_in(scan: &StaticScan) -> f32 {
    let walls = scan.rays.iter().filter(|ray| ray.end == RayEnd::Still && ray.reach.norm() < WALL_RANGE);
    let sector = |ray: &Ray| ((heading(ray.reach) / TAU + 0.5) * f64::from(u64::BITS)) as u32 % u64::BITS;
    walls.fold(0_u64, |sectors, ray| sectors | 1 << sector(ray)).count_ones() as f32 / u64::BITS as f32
}
