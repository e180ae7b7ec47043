//! The paper's snake in one world: its collision check, its sensor, a start and a goal.

use super::worlds::World;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use sidestep_core::{Cell, Config, Drive, Footprint, Grid, Point, Pose, Robot, Steering, Vector, direction};
use sidestep_planning::parts::{Pricing, Regions, State, Vehicle};
use std::f64::consts::TAU;

/// Half of a link's length and width, m.
const HALF: Vector = Vector::new(0.5, 0.3);
/// Metres of floor in front of a start.
const START_ROOM: f64 = 3.0;
/// Metres of floor around a goal.
const GOAL_ROOM: f64 = 1.0;

/// The paper gives its hitches no limit, so they get that of its steering.
pub fn snake(links: usize) -> Vehicle {
    let Config { robot, mut trailers, .. } = Config::default();
    (trailers.count, trailers.length, trailers.drawbar) = (links, 2.0 * HALF.x + 0.01, 0.01);
    (trailers.width, trailers.max_hitch_angle) = (2.0 * HALF.y, 1.5);
    let corners = [[2.0, 1.0], [0.0, 1.0], [0.0, -1.0], [2.0, -1.0]];
    let head = Robot {
        drive: Drive::Ackermann(Steering {
            min_turning_radius: 1.0 / 1.5_f64.tan(),
            wheelbase: 1.0,
            max_rate: 3.0,
        }),
        footprint: Footprint::Polygon(corners.map(|[x, y]| Point::new(x * HALF.x, y * HALF.y)).into()),
        max_speed: 2.0,
        max_reverse_speed: 2.0,
        max_acceleration: 2.0,
        max_turn_rate: 2.0,
        max_turn_acceleration: f64::INFINITY,
        ..robot
    };
    Vehicle::new(&head, &trailers)
}

/// Whether no link touches an occupied cell, or leaves the grid.
#[inline]
pub fn is_clear(vehicle: &Vehicle, walls: &Grid<bool>, state: &State) -> bool {
    let head = state.pose * Pose::translation(HALF.x, 0.0);
    [head]
        .into_iter()
        .chain(vehicle.trailers.poses(&state.pose, &state.hitches))
        .all(|link| !touches(walls, &link))
}

/// By separating axes. The grid's origin must be the identity.
#[inline]
fn touches(walls: &Grid<bool>, link: &Pose) -> bool {
    let (side, middle) = (walls.lattice().resolution, link.translation.vector);
    let (cos, sin) = (link.rotation.re.abs(), link.rotation.im.abs());
    let extent = Vector::new(HALF.x * cos + HALF.y * sin, HALF.x * sin + HALF.y * cos);
    let [first, last] = [middle - extent, middle + extent].map(|corner| corner.map(|at| floor(at / side)));
    let reach = HALF.add_scalar(side / 2.0 * (cos + sin));
    (first.y..=last.y).any(|y| {
        (first.x..=last.x).any(|x| {
            walls.get(Cell::new(x, y)).unwrap_or(true) && {
                let centre = Point::new(f64::from(x) + 0.5, f64::from(y) + 0.5) * side;
                link.inverse_transform_point(&centre).coords.abs() <= reach
            }
        })
    })
}

pub struct Instance {
    pub world: World,
    pub start: State,
    pub goal: Point,
}

impl Instance {
    /// `None` if no two places with enough room are joined by free cells.
    pub fn new(world: World, vehicle: &Vehicle, seed: u64) -> Option<Self> {
        let (mut random, mut regions) = (Xoshiro256PlusPlus::seed_from_u64(!seed), Regions::default());
        let (start, goal) = (0..200_000).find_map(|_| {
            let ([start, goal], yaw) = (world.draw_ends(&mut random), random.random_range(0.0..TAU));
            let at = |ahead: f64| State {
                pose: Pose::new(start.coords + direction(yaw) * ahead, yaw),
                ..State::default()
            };
            let around_goal = (0..16)
                .map(|ray| goal + direction(f64::from(ray) * TAU / 8.0) * GOAL_ROOM / f64::from(1 + ray / 8));
            let has_room =
                [0.0, 0.5, 1.0].iter().all(|share| is_clear(vehicle, &world.walls, &at(share * START_ROOM)))
                    && around_goal.into_iter().all(|place| world.walls.at(place) == Some(false));
            let mut is_joined = || {
                let pricing = Pricing { exponent: 0.0, ample: 1.0, least: 0.0 };
                regions.rebuild(&world.walls, |wall| wall, world.blocks, pricing, [start, goal]);
                regions.at(start).is_some_and(|id| regions.cost(id).is_finite())
            };
            (has_room && is_joined()).then(|| (at(0.0), goal))
        })?;
        Some(Self { world, start, goal })
    }

    /// Marks the walls in sight of `from` in `known`. Returns where the new ones are.
    pub fn sense(&self, from: Point, range: f64, known: &mut Grid<bool>) -> Vec<Point> {
        let lattice = self.world.walls.lattice();
        let (origin, cells) = (lattice.coordinates(from), range / lattice.resolution);
        let turn = Pose::rotation(1.0 / cells);
        let ways = std::iter::successors(Some(Vector::x() / 2.0), |way| Some(turn * way))
            .take((TAU * cells) as usize + 1);
        let ends = ways.filter_map(|half_cell| {
            let along =
                std::iter::successors(Some(origin), |at| Some(at + half_cell)).take((2.0 * cells) as usize);
            along
                .map(|at| Cell::new(floor(at.x), floor(at.y)))
                .find(|&cell| self.world.walls.get(cell) != Some(false))
        });
        let new = ends.filter(|&cell| known.get_mut(cell).is_some_and(|wall| !std::mem::replace(wall, true)));
        new.map(|cell| lattice.centre(cell)).collect()
    }
}

/// From -8 up.
#[inline]
fn floor(value: f64) -> i32 {
    (value + 8.0) as i32 - 8
}

#[cfg(test)]
mod tests {
    use super::*;
    use sidestep_core::{Lattice, pose};

    #[test]
    fn the_fast_check_matches_overlapping_polygons() {
        let mut walls =
            Grid::filled(Lattice { origin: Pose::identity(), resolution: 0.625, width: 9, height: 9 }, false);
        *walls.get_mut(Cell::new(4, 4)).unwrap() = true;
        let rectangle = |half: Vector| {
            Footprint::Polygon(
                [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]]
                    .map(|[x, y]| Point::new(x * half.x, y * half.y))
                    .into(),
            )
        };
        let (cell, mut random) = (Pose::translation(2.8125, 2.8125), Xoshiro256PlusPlus::seed_from_u64(1));
        for _ in 0..5000 {
            let link = pose(
                random.random_range(1.5..4.0),
                random.random_range(1.5..4.0),
                random.random_range(0.0..TAU),
            );
            assert_eq!(
                touches(&walls, &link),
                rectangle(HALF).overlaps(&rectangle(Vector::repeat(0.3125)), &link.inv_mul(&cell))
            );
        }
    }
}
