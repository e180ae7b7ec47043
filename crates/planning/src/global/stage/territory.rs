//! Where routes may lead: between places on a map they stay on it. The limit is a fence, which planners take for a wall.

use crate::collision::cells::cells_around;
use nalgebra::Vector2;
use sidestep_core::{Cell, Footprint, Grid, Occupancy, OccupancyGrid, Point};
use std::collections::VecDeque;

/// A fence leaves the robot's origin this many metres beyond known floor, so that a single ray of it can be followed.
const FRINGE: f64 = 0.1;
/// A place is on the map if free floor is within this many metres. It allows for the localiser's error.
const NEAR_FLOOR: f64 = 0.3;
/// Floor within this many metres of the robot counts as known, since a lidar is blind nearby.
const BLIND_RADIUS: f64 = 1.0;
/// The region of a cell that is not free.
const NO_REGION: u16 = 0;

/// What a served map allows.
#[derive(Debug)]
pub struct Territory {
    /// Free cells that are joined have one number.
    regions: Grid<u16>,
    /// Round the map's edge.
    edge_fence: Vec<Point>,
    /// Against the unknown space round the building, which reaches to that edge.
    outdoor_fence: Vec<Point>,
}

impl Territory {
    /// `None` for a map without cells.
    pub fn new(map: &OccupancyGrid, footprint: &Footprint) -> Option<Self> {
        let lattice = Some(map.lattice()).filter(|lattice| lattice.cell_count() > 0)?;
        let radius = footprint.clearance_radius();
        let margin = Vector2::repeat((radius / lattice.resolution) as i32 + 1);
        let (first, last) = (Cell::origin() - margin, lattice.last() + margin);
        let edge = (first.x..=last.x)
            .flat_map(|x| [Cell::new(x, first.y), Cell::new(x, last.y)])
            .chain((first.y..=last.y).flat_map(|y| [Cell::new(first.x, y), Cell::new(last.x, y)]));

        let (floor, mut outdoors) = (known_floor(map, radius), Grid::filled(*lattice, false));
        let is_unknown = |cell| floor.get(cell) == Some(Occupancy::Unknown);
        let border = edge.clone().map(|cell| cell.sup(&Cell::origin()).inf(&lattice.last()));
        flood(&mut outdoors, true, border, is_unknown);
        Some(Self {
            regions: regions_of(map),
            edge_fence: edge.map(|cell| lattice.centre(cell)).collect(),
            outdoor_fence: fence(&floor, |cell| outdoors.get(cell) == Some(true)),
        })
    }

    /// Whether the map's rectangle holds a place.
    pub fn covers(&self, place: Point) -> bool {
        self.regions.at(place).is_some()
    }

    /// The fence for a route through `places`. There is none if one of them is off the known floor, since the map may
    /// still be growing. For the same reason the way may be unknown where the map shows none.
    pub fn fence_for(&self, places: &[Point]) -> impl Iterator<Item = Point> {
        let regions: Option<Vec<_>> = places.iter().map(|&place| self.region_at(place)).collect();
        let are_joined = regions.as_ref().is_some_and(|all| all.windows(2).all(|pair| pair[0] == pair[1]));
        let edge = if regions.is_some() { &self.edge_fence[..] } else { &[] };
        edge.iter().chain(if are_joined { &self.outdoor_fence[..] } else { &[] }).copied()
    }

    fn region_at(&self, place: Point) -> Option<u16> {
        let lattice = self.regions.lattice();
        let centre = lattice.cell_at(place);
        let near =
            cells_around(centre, (NEAR_FLOOR / lattice.resolution) as i32).filter(|_| self.covers(place));
        let free = near.filter(|&cell| self.regions.get(cell).is_some_and(|region| region != NO_REGION));
        self.regions.get(free.min_by_key(|cell| (cell - centre).abs().sum())?)
    }
}

/// The fence against all that is unknown on `grid`, for a route from the first of `places`. `None` if another of them
/// lies beyond it.
pub fn fence_of_known(mut grid: OccupancyGrid, radius: f64, places: &[Point]) -> Option<Vec<Point>> {
    let lattice = *grid.lattice();
    let around =
        |&robot: &Point| cells_around(lattice.cell_at(robot), (BLIND_RADIUS / lattice.resolution) as i32);
    for cell in places.first().into_iter().flat_map(around) {
        grid.get_mut(cell).into_iter().for_each(|held| *held = Occupancy::Free.max(*held));
    }
    let floor = known_floor(&grid, radius);
    let is_known = |&place: &Point| floor.at(place).is_some_and(|held| held != Occupancy::Unknown);
    places.iter().all(is_known).then(|| fence(&floor, |cell| floor.get(cell) == Some(Occupancy::Unknown)))
}

/// `grid` with its free cells spread into unknown ones, as far as a robot of this radius on them reaches.
fn known_floor(grid: &OccupancyGrid, radius: f64) -> OccupancyGrid {
    let mut floor = grid.clone();
    let mut front: Vec<_> = frontier(grid).collect();
    for _ in 0..((radius + FRINGE) / grid.lattice().resolution).ceil() as u32 {
        front.retain(|&cell| {
            floor
                .get_mut(cell)
                .filter(|held| **held == Occupancy::Unknown)
                .map(|held| *held = Occupancy::Free)
                .is_some()
        });
        front = front.iter().flat_map(|&cell| cells_around(cell, 1)).collect();
    }
    floor
}

/// The unknown cells beside free ones, some more than once.
fn frontier(grid: &OccupancyGrid) -> impl Iterator<Item = Cell> {
    let (lattice, cells) = (grid.lattice(), grid.cells());
    let beside = move |index: usize| {
        let right = (!(index + 1).is_multiple_of(lattice.width)).then_some(index + 1);
        right.into_iter().chain(Some(index + lattice.width)).filter_map(move |other| {
            match (cells[index], *cells.get(other)?) {
                (Occupancy::Free, Occupancy::Unknown) => Some(other),
                (Occupancy::Unknown, Occupancy::Free) => Some(index),
                _ => None,
            }
        })
    };
    (0..cells.len()).flat_map(beside).map(|index| lattice.cell(index))
}

fn fence(floor: &OccupancyGrid, is_closed: impl Fn(Cell) -> bool) -> Vec<Point> {
    frontier(floor).filter(|&cell| is_closed(cell)).map(|cell| floor.lattice().centre(cell)).collect()
}

/// Past the highest number, all further regions share it.
fn regions_of(map: &OccupancyGrid) -> Grid<u16> {
    let (mut regions, mut number) = (Grid::filled(*map.lattice(), NO_REGION), NO_REGION);
    for index in 0..map.cells().len() {
        if map.cells()[index] == Occupancy::Free && regions.cells()[index] == NO_REGION {
            number = number.saturating_add(1);
            flood(&mut regions, number, [map.lattice().cell(index)], |cell| {
                map.get(cell) == Some(Occupancy::Free)
            });
        }
    }
    regions
}

/// Gives `value` to the open cells that sides join to `seeds`.
fn flood<T: Copy + PartialEq>(
    grid: &mut Grid<T>,
    value: T,
    seeds: impl IntoIterator<Item = Cell>,
    is_open: impl Fn(Cell) -> bool,
) {
    let mut takes = |cell: &Cell| {
        is_open(*cell) && grid.get_mut(*cell).is_some_and(|held| std::mem::replace(held, value) != value)
    };
    let mut queue: VecDeque<_> = seeds.into_iter().filter(&mut takes).collect();
    while let Some(cell) = queue.pop_front() {
        let sides = [[1, 0], [0, 1], [-1, 0], [0, -1]].map(|step| cell + Vector2::from(step));
        queue.extend(sides.into_iter().filter(&mut takes));
    }
}
