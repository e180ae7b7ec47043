//! The DRRT that guides every local planner here, on a map that starts empty.

use super::world::{GOAL, SIZE};
use sidestep_core::{Cell, Config, Grid, Lattice, Point, Pose, Replanner, nearest_on_segment};
use sidestep_planning::parts::{Probe, Replanning, Space};

/// The side of a cell, and what paths keep from moving returns and from walls, out of which obstacles come, m.
const CELL: f64 = 0.5;
const BERTH: f64 = 1.0;
const WALL_BERTH: f64 = 2.5;
/// What the paper's baseline keeps from moving returns, m. It only closes the gaps between them.
const NO_BERTH: f64 = 0.25;
const BERTH_CELLS: u8 = (WALL_BERTH / CELL) as u8;
/// A mask's value rises by this with each cell nearer to a wall.
const GREY_PER_CELL: i8 = 8;
/// Checks and look-ups in a tick.
const BUDGET: usize = 3000;
const VICINITY: f64 = 3.0;

struct Known {
    /// Cells to the nearest wall, up to the berth.
    room: Grid<u8>,
    /// What the straight-line planner's DRRT must also avoid.
    movers: Vec<Point>,
    berth: f64,
    robot: Point,
    /// The box that holds this tick's news.
    changed: Option<[Point; 2]>,
}

impl Space for Known {
    fn bounds(&self) -> [Point; 2] {
        [Point::origin(), SIZE.into()]
    }

    /// A robot that is too near to something may leave.
    fn first_hit(&self, from: Point, to: Point) -> Option<f64> {
        let (length, steps) =
            ((to - from).norm().max(1e-9), ((to - from).norm() / CELL * 2.0).ceil().max(1.0));
        let own = self.room.at(self.robot).unwrap_or(0).clamp(1, BERTH_CELLS);
        let is_blocked = |&share: &f64| {
            let place = from.lerp(&to, share);
            let cell = Cell::new((place.x / CELL + 1.0) as i32 - 1, (place.y / CELL + 1.0) as i32 - 1);
            let least = if (place - self.robot).norm() < 2.0 * WALL_BERTH { own } else { BERTH_CELLS };
            self.room.get(cell).is_none_or(|room| room < least)
        };
        let wall = (1..=steps as u32)
            .map(|step| f64::from(step) / steps)
            .find(is_blocked)
            .map(|share| share - 1.0 / steps);
        let movers = self.movers.iter().filter_map(|&mover| {
            let (nearest, berth) =
                (nearest_on_segment(mover, from, to), self.berth.min((mover - self.robot).norm() - 1e-6));
            ((nearest - mover).norm() < berth).then(|| ((nearest - from).norm() - berth).max(0.0) / length)
        });
        movers.chain(wall).reduce(f64::min)
    }

    fn has_changed(&self, from: Point, to: Point) -> Option<bool> {
        Some(self.changed.is_some_and(|[low, high]| low <= from.sup(&to) && from.inf(&to) <= high))
    }
}

pub struct Guide {
    known: Known,
    drrt: Replanning,
}

impl Guide {
    pub fn new(seed: u64) -> Self {
        let [width, height] = [SIZE.x, SIZE.y].map(|side| (side / CELL) as usize);
        let room =
            Grid::filled(Lattice { origin: Pose::identity(), resolution: CELL, width, height }, BERTH_CELLS);
        let known = Known { room, movers: Vec::new(), berth: BERTH, robot: GOAL, changed: None };
        Self {
            known,
            drrt: Replanning::new(Replanner::Drrt, Config::default().replanning, GOAL, VICINITY, seed),
        }
    }

    /// The same guide, but its paths graze what moves, as the paper's do.
    pub fn without_margin(mut self) -> Self {
        self.known.berth = NO_BERTH;
        self
    }

    /// A mask that is grey within the berth that the guide keeps from walls.
    pub fn nearness_of_walls(&self, lattice: Lattice) -> Grid<i8> {
        let mut mask = Grid::filled(lattice, 0);
        for (index, value) in mask.cells_mut().iter_mut().enumerate() {
            let room = self.known.room.at(lattice.centre(lattice.cell(index))).unwrap_or(0);
            *value = (BERTH_CELLS - room) as i8 * GREY_PER_CELL;
        }
        mask
    }

    /// The path's corners from the robot on; none while there is no path.
    pub fn update(&mut self, now: f64, robot: Point, still: &[Point], movers: Vec<Point>) -> &[Point] {
        let (known, reach) = (&mut self.known, i32::from(BERTH_CELLS));
        let lattice = *known.room.lattice();
        let mut news = [std::mem::replace(&mut known.movers, movers), known.movers.clone()].concat();
        for &place in still {
            let cell = lattice.cell_at(place).sup(&Cell::origin()).inf(&lattice.last());
            if known.room.get(cell) != Some(0) {
                news.push(place);
                for (x, y) in (-reach..=reach).flat_map(|y| (-reach..=reach).map(move |x| (x, y))) {
                    let distance = f64::from(x).hypot(y.into()).round() as u8;
                    known
                        .room
                        .get_mut(Cell::new(cell.x + x, cell.y + y))
                        .into_iter()
                        .for_each(|room| *room = distance.min(*room));
                }
            }
        }
        let boxes =
            news.iter().map(|place| [-1.0, 1.0].map(|side| place.map(|at| at + side * (WALL_BERTH + CELL))));
        // What is open to a robot that is too near to a wall changes with its place.
        let is_cramped = [known.robot, robot].iter().any(|&place| known.room.at(place) != Some(BERTH_CELLS));
        let boxes = boxes
            .chain(is_cramped.then(|| [-2.2, 2.2].map(|berths| robot.map(|at| at + berths * WALL_BERTH))));
        (known.changed, known.robot) = (boxes.reduce(|a, b| [a[0].inf(&b[0]), a[1].sup(&b[1])]), robot);
        let probe = &mut Probe::new(known, BUDGET);
        self.drrt.update(probe, now, robot);
        self.drrt.improve(probe);
        self.drrt.way()
    }
}
