//! The six kinds of world of the guided tree paper, drawn by seed to its description.

use anyhow::{Context, Result};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use sidestep_core::{Cell, Grid, Lattice, Occupancy, Point, Pose, Vector, direction, heading, wrap};
use sidestep_perception::Map;
use std::f64::consts::TAU;
use std::ops::Range;
use std::path::Path;

type Random = Xoshiro256PlusPlus;

/// Of the first four kinds, in metres and in cells.
const SIDE: f64 = 80.0;
const CELLS: usize = 128;
/// Of waves and rings, m.
const THICKNESS: f64 = 1.0;
/// Public floor plans, each scaled to one of the paper's areas at 1 m a cell.
const FLOOR_PLANS: [&str; 4] = [
    "pal_hospital/map.yaml",
    "isaac_hospital/carter_hospital_navigation.yaml",
    "willow/willow-2010-02-18-0.10.yaml",
    "nav2_warehouse/warehouse.yaml",
];
const FLOOR_AREAS: [f64; 3] = [100_000.0, 155_000.0, 245_000.0];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Waves,
    Obstacles,
    Maze,
    Rings,
    Office,
    FloorPlan,
}

/// Where starts and goals may be.
#[derive(Clone, Copy, Debug)]
pub enum Ends {
    BottomAndTop,
    /// Beyond the first radius from the middle, and within the second.
    OutsideAndInside(f64, f64),
    Anywhere,
}

pub struct World {
    /// True where occupied.
    pub walls: Grid<bool>,
    pub ends: Ends,
    /// Of the coarse grid along each side.
    pub blocks: usize,
}

impl Kind {
    pub const ALL: [(&str, Self); 6] = [
        ("waves", Self::Waves),
        ("obstacles", Self::Obstacles),
        ("maze", Self::Maze),
        ("rings", Self::Rings),
        ("office", Self::Office),
        ("floor_plan", Self::FloorPlan),
    ];

    pub fn levels(self) -> usize {
        if matches!(self, Self::Office | Self::FloorPlan) { 3 } else { 6 }
    }

    /// `level` counts from 0, the easiest.
    pub fn draw(self, level: usize, seed: u64, data: &Path) -> Result<World> {
        let random = &mut Random::seed_from_u64(seed);
        let small = |walls| World { walls, ends: Ends::BottomAndTop, blocks: 48 };
        let large = |walls| World { walls, ends: Ends::Anywhere, blocks: 64 };
        Ok(match self {
            Self::Waves => small(waves(5 + level, random)),
            Self::Obstacles => small(obstacles(0.15 + 0.01 * level as f64, random)),
            Self::Maze => small(maze(10 + level, random)),
            Self::Rings => rings(7.0 - level as f64, random),
            Self::Office => large(office(Cell::new(500, 300).map(|side| side + 100 * level as i32), random)),
            Self::FloorPlan => {
                let plan = FLOOR_PLANS[random.random_range(0..FLOOR_PLANS.len())];
                large(floor_plan(&data.join("maps").join(plan), FLOOR_AREAS[level])?)
            }
        })
    }
}

fn square(is_wall: impl Fn(Point) -> bool) -> Grid<bool> {
    let lattice =
        Lattice { origin: Pose::identity(), resolution: SIDE / CELLS as f64, width: CELLS, height: CELLS };
    let mut walls = Grid::filled(lattice, false);
    (0..)
        .zip(walls.cells_mut())
        .for_each(|(index, cell)| *cell = is_wall(lattice.centre(lattice.cell(index))));
    walls
}

fn fill(walls: &mut Grid<bool>, columns: Range<i32>, rows: Range<i32>, value: bool) {
    for cell in rows.flat_map(|y| columns.clone().map(move |x| Cell::new(x, y))) {
        walls.get_mut(cell).into_iter().for_each(|wall| *wall = value);
    }
}

/// Places along a wall, and half-widths: one wide gap, and three that may be too narrow.
fn gaps(along: Range<f64>, random: &mut Random) -> [(f64, f64); 4] {
    [4.0..7.0, 0.5..5.0, 0.5..5.0, 0.5..5.0]
        .map(|widths| (random.random_range(along.clone()), random.random_range(widths) / 2.0))
}

fn waves(count: usize, random: &mut Random) -> Grid<bool> {
    let (wavelength, phase) = (random.random_range(18.0..30.0), random.random_range(0.0..TAU));
    let waves: Vec<_> = (0..count)
        .map(|wave| (12.0 + 56.0 * wave as f64 / (count - 1) as f64, gaps(4.0..SIDE - 4.0, random)))
        .collect();
    square(|point| {
        let (height, slope) = (point.x * TAU / wavelength + phase).sin_cos();
        let reach = THICKNESS / 2.0 * (2.0 * slope * TAU / wavelength).hypot(1.0);
        waves.iter().any(|(middle, gaps)| {
            (point.y - middle - 2.0 * height).abs() < reach
                && gaps.iter().all(|(at, half)| (point.x - at).abs() > *half)
        })
    })
}

fn obstacles(coverage: f64, random: &mut Random) -> Grid<bool> {
    let mut walls = square(|_| false);
    while (walls.cells().iter().filter(|&&wall| wall).count() as f64) < coverage * (CELLS * CELLS) as f64 {
        let [columns, rows] = [(); 2].map(|()| {
            let first = random.random_range(-2..CELLS as i32);
            first..first + random.random_range(2..=8)
        });
        fill(&mut walls, columns, rows, true);
    }
    walls
}

/// By Kruskal's algorithm.
fn maze(rooms: usize, random: &mut Random) -> Grid<bool> {
    let line = |room: usize| (room * CELLS / rooms) as i32;
    let mut partitions: Vec<_> = (0..rooms * rooms)
        .flat_map(|room| {
            [(room % rooms > 0).then(|| (room - 1, room)), room.checked_sub(rooms).map(|below| (below, room))]
        })
        .flatten()
        .collect();
    partitions.shuffle(random);
    let (mut walls, mut sets): (_, Vec<_>) = (square(|_| false), (0..rooms * rooms).collect());
    for (before, room) in partitions {
        let (x, y, joined, own) = (room % rooms, room / rooms, sets[before], sets[room]);
        if joined != own {
            sets.iter_mut().filter(|set| **set == joined).for_each(|set| *set = own);
        } else if before + 1 == room {
            fill(&mut walls, line(x)..line(x) + 1, line(y)..line(y + 1) + 1, true);
        } else {
            fill(&mut walls, line(x)..line(x + 1) + 1, line(y)..line(y) + 1, true);
        }
    }
    walls
}

/// `separation` is the free width between two rings.
fn rings(separation: f64, random: &mut Random) -> World {
    const OUTERMOST: f64 = 34.0;
    let radii = (0..).map(|ring| OUTERMOST - f64::from(ring) * (separation + THICKNESS));
    let rings: Vec<_> = radii
        .take_while(|&radius| radius > 7.0)
        .map(|radius| (radius, gaps(0.0..TAU * radius, random)))
        .collect();
    let walls = square(|point| {
        let offset = point.coords.add_scalar(-SIDE / 2.0);
        rings.iter().any(|(radius, gaps)| {
            (offset.norm() - radius).abs() < THICKNESS / 2.0
                && gaps.iter().all(|(at, half)| wrap(heading(offset) - at / radius).abs() * radius > *half)
        })
    });
    let innermost = rings.last().map_or(OUTERMOST, |(radius, _)| *radius);
    World { walls, ends: Ends::OutsideAndInside(OUTERMOST, innermost), blocks: 48 }
}

/// Hallways that cross or end, with furnished rooms along them and solid building between.
fn office(size: Cell, random: &mut Random) -> Grid<bool> {
    const HALLWAY: i32 = 8;
    const DOOR: i32 = 5;
    let lattice = Lattice {
        origin: Pose::identity(),
        resolution: 1.0,
        width: size.x as usize,
        height: size.y as usize,
    };
    let mut walls = Grid::filled(lattice, true);
    let lines = [0, 1].map(|axis| {
        let mut next = |&at: &i32| Some(at + random.random_range(70..120)).filter(|&at| at < size[axis] - 40);
        std::iter::successors(Some(32), |at| next(at)).collect::<Vec<_>>()
    });
    let mut hallways = Vec::new();
    for axis in [0, 1] {
        for (index, &across) in lines[1 - axis].iter().enumerate() {
            let stretches = lines[axis].windows(2).filter(|_| index == 0 || random.random_bool(0.75));
            hallways.extend(stretches.map(|ends| (axis, ends[0]..ends[1] + HALLWAY, across)));
        }
    }
    let oriented = |axis, along, across| if axis == 0 { (along, across) } else { (across, along) };
    let paint = |walls: &mut Grid<bool>, axis, along: Range<i32>, across: Range<i32>, value| {
        let (columns, rows) = oriented(axis, along, across);
        fill(walls, columns, rows, value);
    };
    for (axis, along, across) in hallways.clone() {
        paint(&mut walls, axis, along, across..across + HALLWAY, false);
    }
    for ((axis, along, across), is_above) in
        hallways.into_iter().flat_map(|hall| [(hall.clone(), true), (hall, false)])
    {
        let mut first = along.start;
        while first < along.end - 32 {
            let (width, depth) = (random.random_range(18..32), random.random_range(16..28));
            let (wall, inside) = if is_above {
                (across + HALLWAY, across + HALLWAY + 1)
            } else {
                (across - 1, across - 1 - depth)
            };
            let (columns, rows) =
                oriented(axis, first - 1..first + width + 1, inside - 1..inside + depth + 1);
            if !rows
                .flat_map(|y| columns.clone().map(move |x| Cell::new(x, y)))
                .all(|cell| walls.get(cell) == Some(true))
            {
                first += 3;
                continue;
            }
            paint(&mut walls, axis, first..first + width, inside..inside + depth, false);
            let door = first + random.random_range(1..width - DOOR);
            paint(&mut walls, axis, door..door + DOOR, wall..wall + 1, false);
            for _ in 0..2 {
                let [x, y] =
                    [first + random.random_range(4..width - 7), inside + random.random_range(4..depth - 7)];
                paint(
                    &mut walls,
                    axis,
                    x..x + random.random_range(2..5),
                    y..y + random.random_range(2..4),
                    true,
                );
            }
            first += width + 1;
        }
    }
    walls
}

/// Whatever is not free is a wall.
fn floor_plan(path: &Path, area: f64) -> Result<Grid<bool>> {
    let values = Map::read(path).context("is --data right?")?.values;
    let scale = (area / values.cells().len() as f64).sqrt();
    let scaled = |count: usize| (count as f64 * scale) as usize + 1;
    let (width, height) = (scaled(values.lattice().width), scaled(values.lattice().height));
    let mut walls = Grid::filled(Lattice { origin: Pose::identity(), resolution: 1.0, width, height }, false);
    for (index, _) in
        values.cells().iter().enumerate().filter(|(_, value)| Occupancy::of_value(**value) != Occupancy::Free)
    {
        let cell = values.lattice().cell(index).map(|at| (f64::from(at) * scale) as i32);
        walls.get_mut(cell).into_iter().for_each(|wall| *wall = true);
    }
    Ok(walls)
}

impl World {
    pub fn size(&self) -> Vector {
        let lattice = self.walls.lattice();
        Vector::new(lattice.width as f64, lattice.height as f64) * lattice.resolution
    }

    /// A start and a goal, which may still lie in walls.
    pub fn draw_ends(&self, random: &mut Random) -> [Point; 2] {
        let size = self.size();
        let mut between =
            |rows: Range<f64>| Point::new(random.random_range(0.0..size.x), random.random_range(rows));
        match self.ends {
            Ends::BottomAndTop => [between(0.0..8.0), between(size.y - 8.0..size.y)],
            Ends::Anywhere => [between(0.0..size.y), between(0.0..size.y)],
            Ends::OutsideAndInside(outer, inner) => [outer..outer + 12.0, 0.0..inner].map(|radii| {
                (size / 2.0 + direction(random.random_range(0.0..TAU)) * random.random_range(radii)).into()
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_seed_repeats_and_the_levels_are_the_papers() {
        let draw = |kind: Kind, level, seed| kind.draw(level, seed, Path::new("")).unwrap().walls;
        for (_, kind) in &Kind::ALL[..5] {
            assert!(draw(*kind, 1, 7) == draw(*kind, 1, 7) && draw(*kind, 1, 7) != draw(*kind, 1, 8));
        }
        let covered =
            draw(Kind::Obstacles, 5, 1).cells().iter().filter(|&&wall| wall).count() as f64 / 16384.0;
        assert!((0.2..0.205).contains(&covered));
        assert_eq!(draw(Kind::Office, 2, 1).lattice().last(), Cell::new(699, 499));
    }
}
