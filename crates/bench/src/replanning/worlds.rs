//! The thesis's worlds: rectangles, checked exactly. It shows its two maps only in pictures, so these are ours.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use sidestep_core::{Point, Vector, direction};
use sidestep_planning::parts::Space;
use std::f64::consts::TAU;

/// The robot is a square of this side, m, as each moving obstacle is. At this speed, m/s, it crosses a map in
/// about the thesis's 6 s.
pub const ROBOT: f64 = 0.2;
pub const SPEED: f64 = 2.5;
const SIZE: Vector = Vector::new(12.0, 8.0);
pub const START: Point = Point::new(0.7, 0.7);
pub const GOAL: Point = Point::new(11.3, 7.3);
/// Hidden obstacles are seen from this many metres.
const SIGHT: f64 = 1.5;
/// Of moving obstacles, as shares of the robot's.
const SPEEDS: std::ops::Range<f64> = 0.1..0.55;

/// Where the robot's middle may not be.
#[derive(Clone, Copy, Debug)]
struct Block {
    low: Point,
    high: Point,
}

impl Block {
    /// From an obstacle's own corners.
    fn around([left, bottom, right, top]: [f64; 4]) -> Self {
        let half = Vector::repeat(ROBOT / 2.0);
        Self { low: Point::new(left, bottom) - half, high: Point::new(right, top) + half }
    }

    fn square(middle: Point, side: f64) -> Self {
        Self::around([
            middle.x - side / 2.0,
            middle.y - side / 2.0,
            middle.x + side / 2.0,
            middle.y + side / 2.0,
        ])
    }

    fn meets(&self, low: Point, high: Point) -> bool {
        self.low <= high && low <= self.high
    }

    fn distance(&self, point: Point) -> f64 {
        (point - point.sup(&self.low).inf(&self.high)).norm()
    }

    fn entry(&self, from: Point, to: Point) -> Option<f64> {
        if !self.meets(from.inf(&to), from.sup(&to)) {
            return None;
        }
        let (mut first, mut last) = (0.0_f64, 1.0_f64);
        for axis in (0..2).filter(|&axis| from[axis] != to[axis]) {
            let [a, b] =
                [self.low, self.high].map(|corner| (corner[axis] - from[axis]) / (to[axis] - from[axis]));
            (first, last) = (first.max(a.min(b)), last.min(a.max(b)));
        }
        (first <= last).then_some(first)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// Rooms with doors along two corridors.
    Offices,
    /// Scattered blocks.
    Yard,
    /// Two halls and a bent tunnel that leaves the robot 6 cm of play.
    Passage,
}

impl Layout {
    fn rectangles(self) -> Vec<[f64; 4]> {
        let across = |y: f64, spans: &[[f64; 2]]| {
            spans.iter().map(|&[a, b]| [a, y - 0.05, b, y + 0.05]).collect::<Vec<_>>()
        };
        let upright = |x: f64, spans: &[[f64; 2]]| {
            spans.iter().map(|&[a, b]| [x - 0.05, a, x + 0.05, b]).collect::<Vec<_>>()
        };
        match self {
            Self::Offices => [
                across(2.4, &[[0.0, 1.6], [2.5, 4.4], [5.3, 7.6], [8.5, 10.2], [11.1, 12.0]]),
                across(3.7, &[[0.0, 0.8], [1.7, 5.4], [6.6, 9.4], [10.3, 12.0]]),
                across(6.6, &[[3.0, 5.4], [6.6, 9.0]]),
                [3.0, 6.0, 9.0].iter().flat_map(|&x| upright(x, &[[0.0, 2.4]])).collect(),
                upright(3.0, &[[3.7, 4.6], [5.5, 8.0]]),
                upright(5.4, &[[3.7, 6.6]]),
                upright(6.6, &[[3.7, 4.8], [5.7, 6.6]]),
                upright(9.0, &[[3.7, 6.9], [7.8, 8.0]]),
            ]
            .concat(),
            Self::Yard => (0..20)
                .map(|index| {
                    let (column, row, odd) =
                        (f64::from(index % 5), f64::from(index / 5), f64::from(index * 7 % 3));
                    let (x, y) =
                        (1.4 + 2.0 * column + 0.7 * (row % 2.0), 0.5 + 1.8 * row + 0.5 * (column % 2.0));
                    [x, y, x + 1.2 - 0.3 * odd, y + 0.6 + 0.2 * odd]
                })
                .collect(),
            Self::Passage => {
                vec![
                    [4.0, 0.0, 8.0, 3.0],
                    [4.0, 3.26, 5.87, 8.0],
                    [6.13, 3.0, 8.0, 5.0],
                    [5.87, 5.26, 8.0, 8.0],
                ]
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Knowledge {
    /// Of everything, with this many moving obstacles.
    Whole(usize),
    /// Of the map, but not of a few obstacles three to four times the robot's size.
    Part,
    None,
}

/// What it costs to learn whether an old edge is still free.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Upkeep {
    /// A check if it lies near something that has changed.
    FreeTests,
    /// A check if anything has changed.
    CountedTests,
    /// Always a check.
    Whole,
}

/// The world as the planners know it.
pub struct World {
    known: Vec<Block>,
    hidden: Vec<Block>,
    /// Places and velocities.
    movers: Vec<(Point, Vector)>,
    /// Since the last [`Self::forget_changes`].
    changes: Vec<Block>,
    pub upkeep: Upkeep,
    random: Xoshiro256PlusPlus,
}

impl World {
    pub fn new(layout: Layout, knowledge: Knowledge, seed: u64) -> Self {
        let known = layout.rectangles().into_iter().map(Block::around).collect();
        let random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut world = Self {
            known,
            hidden: Vec::new(),
            movers: Vec::new(),
            changes: Vec::new(),
            upkeep: Upkeep::FreeTests,
            random,
        };
        match knowledge {
            Knowledge::None => world.hidden = std::mem::take(&mut world.known),
            Knowledge::Part => {
                // Each leaves room beside it, so that none closes a door.
                for _ in 0..12 {
                    let side = world.random.random_range(3.0..4.0) * ROBOT;
                    let place = world.free_place(side / 2.0 + ROBOT / 2.0);
                    world.hidden.extend(place.map(|place| Block::square(place, side)));
                }
            }
            Knowledge::Whole(movers) => {
                for _ in 0..movers {
                    let speed = SPEED * world.random.random_range(SPEEDS);
                    let velocity = direction(world.random.random_range(0.0..TAU)) * speed;
                    let place = world.free_place(0.0);
                    world.movers.extend(place.map(|place| (place, velocity)));
                }
            }
        }
        world
    }

    fn free_place(&mut self, room: f64) -> Option<Point> {
        let places =
            std::iter::repeat_with(|| Point::from(SIZE.map(|side| self.random.random_range(0.0..side))));
        places.take(1000).find(|&place| {
            [START, GOAL].iter().all(|end| (end - place).norm() > 1.2)
                && self.known.iter().chain(&self.hidden).all(|block| block.distance(place) > room * 1.5)
        })
    }

    /// Obstacles turn at random where they would meet a wall or the robot, and hidden ones come into sight.
    pub fn advance(&mut self, dt: f64, robot: Point) {
        for (place, velocity) in &mut self.movers {
            let next = *place + *velocity * dt;
            let is_inside = Point::origin() < next && next.coords < SIZE;
            if is_inside
                && Block::square(next, ROBOT).distance(robot) > 0.0
                && self.known.iter().all(|block| block.distance(next) > 0.0)
            {
                self.changes.push(Block::square(place.lerp(&next, 0.5), ROBOT + velocity.norm() * dt));
                *place = next;
            } else {
                *velocity = direction(self.random.random_range(0.0..TAU)) * velocity.norm();
            }
        }
        let seen: Vec<_> = self.hidden.extract_if(.., |block| block.distance(robot) < SIGHT).collect();
        self.known.extend(&seen);
        self.changes.extend(seen);
    }

    pub fn forget_changes(&mut self) {
        self.changes.clear();
    }
}

impl Space for World {
    fn bounds(&self) -> [Point; 2] {
        [Point::origin(), SIZE.into()]
    }

    fn first_hit(&self, from: Point, to: Point) -> Option<f64> {
        let movers = self.movers.iter().map(|&(place, _)| Block::square(place, ROBOT));
        let border = (0..2).flat_map(|axis| [0.0, SIZE[axis]].map(|edge| (axis, edge)));
        let leaves =
            |&(axis, edge): &(usize, f64)| if edge == 0.0 { to[axis] < edge } else { to[axis] > edge };
        let exits = border
            .filter(leaves)
            .map(|(axis, edge)| ((edge - from[axis]) / (to[axis] - from[axis])).clamp(0.0, 1.0));
        self.known
            .iter()
            .copied()
            .chain(movers)
            .filter_map(|block| block.entry(from, to))
            .chain(exits)
            .reduce(f64::min)
    }

    fn has_changed(&self, from: Point, to: Point) -> Option<bool> {
        let is_near = |change: &Block| change.meets(from.inf(&to), from.sup(&to));
        (self.upkeep != Upkeep::Whole).then(|| self.changes.iter().any(is_near))
    }

    fn searches_changes(&self) -> bool {
        self.upkeep == Upkeep::CountedTests && !self.changes.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_exact_check_matches_small_steps_and_no_change_goes_unreported() {
        let (mut world, mut random) =
            (World::new(Layout::Offices, Knowledge::Whole(30), 1), Xoshiro256PlusPlus::seed_from_u64(2));
        for _ in 0..300 {
            let from = Point::from(SIZE.map(|side| random.random_range(1.0..side - 1.0)));
            let to = from + direction(random.random_range(0.0..TAU));
            let before = world.first_hit(from, to);
            world.forget_changes();
            world.advance(0.05, START);
            let is_inside =
                |&share: &f64| world.first_hit(from.lerp(&to, share), from.lerp(&to, share)).is_some();
            let stepped = (0..=2000).map(|step| f64::from(step) / 2000.0).find(is_inside);
            assert!((world.first_hit(from, to).unwrap_or(2.0) - stepped.unwrap_or(2.0)).abs() < 1e-3);
            assert!(world.has_changed(from, to) == Some(true) || before == world.first_hit(from, to));
        }
    }
}
