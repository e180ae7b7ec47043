//! The ProbLP paper's world: 80 by 60 m, with twenty obstacles that move through everything, and a sensor that
//! tells what moves from what does not. The paper shows its six maps only in pictures, so these are ours.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use sidestep_core::{Point, Vector, direction};
use std::f64::consts::TAU;
use std::sync::LazyLock;

pub const SIZE: Vector = Vector::new(80.0, 60.0);
pub const START: Point = Point::new(5.0, 5.0);
pub const GOAL: Point = Point::new(75.0, 55.0);
/// Of the sensor, m.
pub const RANGE: f64 = 10.0;
const BEAMS: usize = 180;
pub static BEAM_DIRECTIONS: LazyLock<[Vector; BEAMS]> =
    LazyLock::new(|| std::array::from_fn(|beam| direction(beam as f64 * TAU / BEAMS as f64)));

/// Left, bottom, right and top of each wall: none, scattered blocks, long baffles, rooms, a trap, and a maze.
#[rustfmt::skip]
const MAPS: [&[[f64; 4]]; 6] = [
    &[],
    &[
        [14.0, 8.0, 22.0, 20.0], [10.0, 32.0, 24.0, 38.0], [30.0, 18.0, 38.0, 34.0], [32.0, 44.0, 46.0, 50.0],
        [44.0, 6.0, 56.0, 14.0], [48.0, 26.0, 56.0, 38.0], [62.0, 20.0, 72.0, 26.0], [60.0, 42.0, 66.0, 54.0],
    ],
    &[[19.0, 0.0, 21.0, 42.0], [39.0, 18.0, 41.0, 60.0], [59.0, 0.0, 61.0, 42.0]],
    &[
        [25.0, 0.0, 27.0, 12.0], [25.0, 20.0, 27.0, 40.0], [25.0, 48.0, 27.0, 60.0], [53.0, 0.0, 55.0, 8.0],
        [53.0, 16.0, 55.0, 44.0], [53.0, 52.0, 55.0, 60.0], [0.0, 29.0, 10.0, 31.0], [18.0, 29.0, 36.0, 31.0],
        [44.0, 29.0, 64.0, 31.0], [72.0, 29.0, 80.0, 31.0],
    ],
    &[[26.0, 40.0, 52.0, 42.0], [50.0, 18.0, 52.0, 42.0], [26.0, 34.0, 28.0, 42.0], [42.0, 18.0, 52.0, 20.0]],
    &[
        [0.0, 14.0, 30.0, 16.0], [40.0, 0.0, 42.0, 30.0], [14.0, 29.0, 42.0, 31.0], [14.0, 44.0, 56.0, 46.0],
        [54.0, 14.0, 56.0, 46.0], [66.0, 29.0, 80.0, 31.0], [64.0, 44.0, 66.0, 60.0],
    ],
];

/// Each with the speeds of its obstacles, m/s.
pub const SPEED_MODES: [(&str, [f64; 2]); 4] =
    [("SP-1", [0.5, 0.5]), ("SP-2", [1.0, 1.0]), ("SP-3", [1.5, 1.5]), ("SP-4", [0.5, 1.5])];
/// Each with whether obstacles go back and forth, rather than to ever new places.
pub const MOVEMENT_MODES: [(&str, bool); 2] = [("MM-1", false), ("MM-2", true)];

#[derive(Clone, Copy, Debug)]
pub struct SetUp {
    pub map: usize,
    pub speeds: [f64; 2],
    pub shuttles: bool,
}

/// A disc of radius `half.x`, or a rectangle.
#[derive(Clone, Copy, Debug)]
struct Body {
    middle: Point,
    half: Vector,
    is_round: bool,
}

impl Body {
    fn gap(&self, point: Point) -> f64 {
        let offset = point - self.middle;
        if self.is_round {
            offset.norm() - self.half.x
        } else {
            (offset.abs() - self.half).sup(&Vector::zeros()).norm()
        }
    }

    /// The distance along a beam from outside.
    fn range(&self, from: Point, way: Vector) -> Option<f64> {
        let offset = self.middle - from;
        if self.is_round {
            let depth = self.half.x.powi(2) - way.perp(&offset).powi(2);
            return (depth >= 0.0).then(|| way.dot(&offset) - depth.sqrt()).filter(|&range| range >= 0.0);
        }
        let [a, b] = [offset - self.half, offset + self.half].map(|corner| corner.component_div(&way));
        Some(a.inf(&b).max()).filter(|&range| range >= 0.0 && range <= a.sup(&b).min())
    }
}

struct Mover {
    body: Body,
    speed: f64,
    from: Point,
    to: Point,
    touches: bool,
}

/// Where a beam ends, and whether on something that moves.
pub type Return = Option<(Point, bool)>;

/// The seed alone decides how the obstacles move, so every planner meets the same ones.
pub struct World {
    walls: Vec<Body>,
    movers: Vec<Mover>,
    shuttles: bool,
    random: Xoshiro256PlusPlus,
}

fn anywhere(random: &mut Xoshiro256PlusPlus) -> Point {
    SIZE.map(|side| random.random_range(0.0..side)).into()
}

impl World {
    /// No obstacle starts within the sensor's range of the robot.
    pub fn new(SetUp { map, speeds: [slowest, fastest], shuttles }: SetUp, movers: usize, seed: u64) -> Self {
        let border = [
            [-2.0, -2.0, 82.0, 0.0],
            [-2.0, 60.0, 82.0, 62.0],
            [-2.0, 0.0, 0.0, 60.0],
            [80.0, 0.0, 82.0, 60.0],
        ];
        let wall = |&[left, bottom, right, top]: &[f64; 4]| {
            let half = Vector::new(right - left, top - bottom) / 2.0;
            Body { middle: Point::new(left, bottom) + half, half, is_round: false }
        };
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mover = |index: usize| {
            let (is_round, size) = (index < movers / 2, random.random_range(0.5..3.0));
            let places = std::iter::repeat_with(|| anywhere(&mut random));
            let from = places.into_iter().find(|place| (place - START).norm() > RANGE).unwrap_or(GOAL);
            let body = Body {
                middle: from,
                half: Vector::repeat(if is_round { size } else { size / 2.0 }),
                is_round,
            };
            Mover {
                body,
                speed: random.random_range(slowest..=fastest),
                from,
                to: anywhere(&mut random),
                touches: false,
            }
        };
        let movers = (0..movers).map(mover).collect();
        Self { walls: MAPS[map].iter().chain(&border).map(wall).collect(), movers, shuttles, random }
    }

    /// Returns how many obstacles have just begun to touch a robot that is a point.
    pub fn advance(&mut self, dt: f64, robot: Point) -> usize {
        let mut collisions = 0;
        for Mover { body, speed, from, to, touches } in &mut self.movers {
            body.middle += (*to - body.middle).cap_magnitude(*speed * dt);
            if (*to - body.middle).norm() < 1e-9 {
                (*from, *to) = (*to, if self.shuttles { *from } else { anywhere(&mut self.random) });
            }
            collisions += usize::from(!std::mem::replace(touches, body.gap(robot) <= 0.0) && *touches);
        }
        collisions
    }

    pub fn is_mover(&self, point: Point) -> bool {
        self.movers.iter().any(|mover| mover.body.gap(point) <= 0.0)
    }

    pub fn is_wall(&self, point: Point) -> bool {
        self.walls.iter().any(|wall| wall.gap(point) <= 0.0)
    }

    pub fn scan(&self, from: Point) -> Vec<Return> {
        let bodies = self
            .walls
            .iter()
            .map(|wall| (wall, false))
            .chain(self.movers.iter().map(|mover| (&mover.body, true)));
        let near: Vec<_> = bodies.filter(|(body, _)| body.gap(from) < RANGE).collect();
        let beam = |&way: &Vector| {
            let hits = near.iter().filter_map(|(body, moves)| Some((body.range(from, way)?, *moves)));
            let (range, moves) =
                hits.filter(|(range, _)| *range < RANGE).min_by(|a, b| a.0.total_cmp(&b.0))?;
            Some((from + way * range, moves))
        };
        BEAM_DIRECTIONS.iter().map(beam).collect()
    }
}
