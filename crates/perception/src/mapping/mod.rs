mod alignment;
mod log_odds;
mod speed_mask;

use alignment::Alignment;
pub use log_odds::LogOddsGrid;
use sidestep_core::{
    CLOCK_RESET, Cell, Config, Frame, Lattice, Occupancy, OccupancyGrid, Point, Pose, StaticScan, Vector,
};
pub use speed_mask::SpeedMask;
use std::collections::BTreeMap;

/// Seconds between local grids, and between global ones.
const LOCAL_PERIOD: f64 = 0.19;
const GLOBAL_PERIOD: f64 = 0.45;
/// The local grid reaches as far as the robot drives in this many seconds.
const LOCAL_HORIZON: f64 = 3.6;
/// A correction that changes by more metres or radians than this at once is a relocalisation.
const RELOCATION: f64 = 0.5;
/// A map that has free floor in place of more than this share of the last one's walls shows another storey.
const MAX_LOST_WALLS: f64 = 0.1;

/// The grids that are due after a scan.
#[derive(Debug, Default)]
pub struct Grids {
    /// The robot's surroundings, in the odometry frame.
    pub local: Option<OccupancyGrid>,
    /// All that is known, in the frame given. Absent while nothing changes.
    pub global: Option<(Frame, OccupancyGrid)>,
}

/// Keeps two grids of still obstacles: a small one that follows the robot and never jumps, and one
/// of the map and all that it has seen within some 75 m. The walls of `map` stay in both, since a lidar may miss them.
#[derive(Debug)]
pub struct Mapper {
    resolution: f64,
    local_reach: f64,
    map: Option<OccupancyGrid>,
    /// By their names.
    keep_out: BTreeMap<String, (Frame, OccupancyGrid)>,
    /// What the height sensors have marked, in the odometry frame.
    marks: Vec<Point>,
    alignment: Alignment,
    map_from_odom: Option<Pose>,
    local: Option<LogOddsGrid>,
    global: Option<(Frame, LogOddsGrid)>,
    last_global: Option<(Frame, OccupancyGrid)>,
    local_stamp: f64,
    global_stamp: f64,
}

impl Mapper {
    /// Sizes its cells and its local grid for the robot.
    pub fn new(config: &Config) -> Self {
        let (footprint, speed) = (&config.robot.footprint, config.robot.max_speed);
        Self {
            resolution: if footprint.clearance_radius() < 0.1 { 0.025 } else { 0.05 },
            local_reach: (speed * LOCAL_HORIZON).clamp(2.0, 7.0)
                + footprint.outer_radius()
                + 0.6
                + config.trailers.reach().min(12.0),
            map: None,
            keep_out: BTreeMap::new(),
            marks: Vec::new(),
            alignment: Alignment::default(),
            map_from_odom: None,
            local: None,
            global: None,
            last_global: None,
            local_stamp: f64::NEG_INFINITY,
            global_stamp: f64::NEG_INFINITY,
        }
    }

    /// Takes a map in the map frame. It counts once the robot is localised in it.
    pub fn set_map(&mut self, map: OccupancyGrid) {
        if self.map.as_ref().map(OccupancyGrid::lattice) != Some(map.lattice()) {
            self.global = None;
        } else if self.map.as_ref().is_some_and(|old| is_another_storey(old, &map)) {
            self.clear_global();
        }
        self.map = Some(map).filter(|map| !map.cells().is_empty());
    }

    /// Takes a mask whose occupied cells count as walls.
    pub fn set_keep_out(&mut self, frame: Frame, mask: OccupancyGrid) {
        self.set_named_keep_out("", frame, mask);
    }

    /// The same for one of several masks. It replaces only the one of its name.
    #[doc(hidden)]
    pub fn set_named_keep_out(&mut self, name: &str, frame: Frame, mask: OccupancyGrid) {
        self.keep_out.insert(name.to_owned(), (frame, mask));
    }

    /// Replaces the places that count as walls whatever the lidar shows. They are in the odometry frame.
    #[doc(hidden)]
    pub fn set_marks(&mut self, marks: Vec<Point>) {
        self.marks = marks;
    }

    /// Forgets what the lidar has shown the local grid.
    pub fn clear_local(&mut self) {
        (self.local, self.local_stamp) = (None, f64::NEG_INFINITY);
    }

    /// Forgets what the lidar has shown the global grid.
    pub fn clear_global(&mut self) {
        (self.global, self.last_global, self.global_stamp) = (None, None, f64::NEG_INFINITY);
    }

    /// Forgets what the lidar has shown either grid at some places of the odometry frame.
    #[doc(hidden)]
    pub fn forget_where(&mut self, is_meant: impl Fn(Point) -> bool) {
        let map_from_odom = self.aligned_map_from_odom();
        self.local.iter_mut().for_each(|beliefs| beliefs.forget_where(&is_meant));
        if let Some((frame, beliefs)) = &mut self.global
            && let Some(odom_from_grid) = Frame::Odom.transform_from(*frame, map_from_odom)
        {
            beliefs.forget_where(|place| is_meant(odom_from_grid * place));
        }
        (self.last_global, self.global_stamp) = (None, f64::NEG_INFINITY);
    }

    /// The map with all that the lidar has added. It has neither masks nor marks, which a localiser would not find.
    #[doc(hidden)]
    pub fn live_map(&self) -> Option<OccupancyGrid> {
        let (frame, beliefs) = self.global.as_ref()?;
        let Some(map) = self.map.as_ref().filter(|_| *frame == Frame::Map) else {
            return Some(beliefs.occupancy());
        };
        let corners = [Cell::origin(), map.lattice().last()].map(|cell| map.lattice().centre(cell));
        let mut grid =
            beliefs.occupancy().moved_to(beliefs.lattice().including(corners, 0.0), Occupancy::Unknown);
        grid.overlay(map, Occupancy::max);
        Some(grid)
    }

    /// The newest global grid.
    pub fn global(&self) -> Option<&(Frame, OccupancyGrid)> {
        self.last_global.as_ref()
    }

    /// What [`Self::set_map`] was last given.
    #[doc(hidden)]
    pub fn map(&self) -> Option<&OccupancyGrid> {
        self.map.as_ref()
    }

    /// Whether there is a map.
    pub fn has_map(&self) -> bool {
        self.map.is_some()
    }

    /// False while a keep-out mask has no place. There is then no local grid, which holds the robot.
    pub fn can_keep_out(&self) -> bool {
        self.keep_out.values().all(|(frame, _)| *frame == Frame::Odom || self.map_from_odom.is_some())
    }

    /// Adds a scan and returns the grids that are due.
    pub fn update(&mut self, scan: &StaticScan, map_from_odom: Option<Pose>) -> Grids {
        if scan.stamp < self.local_stamp - CLOCK_RESET {
            self.clear_local();
            self.clear_global();
        }
        // What was seen before the robot was placed anew lies in the wrong place on the map.
        let before = std::mem::replace(&mut self.map_from_odom, map_from_odom);
        let has_jumped = |(old, new): (Pose, Pose)| {
            (old * scan.origin - new * scan.origin).norm().max(old.rotation.angle_to(&new.rotation).abs())
                > RELOCATION
        };
        if before.zip(map_from_odom).is_some_and(has_jumped) {
            self.clear_global();
            self.alignment = Alignment::default();
        }
        Grids {
            local: self.update_local(scan).filter(|_| self.can_keep_out()),
            global: self.update_global(scan),
        }
    }

    /// The localiser's correction, aligned with the walls in sight.
    fn aligned_map_from_odom(&self) -> Option<Pose> {
        self.map_from_odom.map(|given| self.alignment.applied_to(given))
    }

    fn update_local(&mut self, scan: &StaticScan) -> Option<OccupancyGrid> {
        let window = Lattice::around(scan.origin, self.local_reach, self.resolution);
        let beliefs = self.local.get_or_insert_with(|| LogOddsGrid::new(window));
        beliefs.move_to(window);
        beliefs.integrate(scan, &Pose::identity());
        let mut grid =
            is_due(&mut self.local_stamp, scan.stamp, LOCAL_PERIOD).then(|| beliefs.occupancy())?;
        if let Some((map, given)) = self.map.as_ref().zip(self.map_from_odom) {
            self.alignment.update(&grid, map, &given);
            paint_walls(&mut grid, map, &self.alignment.applied_to(given), Occupancy::Free);
        }
        let map_from_odom = self.aligned_map_from_odom();
        self.paint_keep_out(&mut grid, Frame::Odom, map_from_odom);
        grid.occupy(self.marks.iter().copied());
        // Else the local planner would take shortcuts through walls that have scrolled out and back.
        if let Some((frame, global)) = &self.last_global {
            let global_from_odom = map_from_odom.filter(|_| *frame == Frame::Map).unwrap_or_default();
            paint_walls(&mut grid, global, &global_from_odom, Occupancy::Unknown);
        }
        Some(grid)
    }

    fn update_global(&mut self, scan: &StaticScan) -> Option<(Frame, OccupancyGrid)> {
        let map_from_odom = self.aligned_map_from_odom();
        let (frame, grid_from_odom) =
            map_from_odom.map_or((Frame::Odom, Pose::identity()), |pose| (Frame::Map, pose));
        let map = self.map.as_ref().filter(|_| frame == Frame::Map);
        let around_robot = Lattice::around(grid_from_odom * scan.origin, self.local_reach, self.resolution);
        // Starts afresh in a new frame, and when the robot is absurdly far from the old grid.
        self.global.take_if(|(old_frame, beliefs)| {
            *old_frame != frame
                || !beliefs.follow(scan, &self.marks, &grid_from_odom, map.map(OccupancyGrid::lattice))
        });
        let fresh = || (frame, LogOddsGrid::new(map.map_or(around_robot, |map| *map.lattice())));
        let (_, beliefs) = self.global.get_or_insert_with(fresh);
        beliefs.integrate(scan, &grid_from_odom);

        let mut grid =
            is_due(&mut self.global_stamp, scan.stamp, GLOBAL_PERIOD).then(|| beliefs.occupancy())?;
        // After a fresh start. Else routes would lead through walls that the local planner still knows.
        if let Some(local) = &self.local {
            paint_walls(&mut grid, &local.occupancy(), &grid_from_odom.inverse(), Occupancy::Unknown);
        }
        if let Some(map) = map {
            grid.overlay(map, Occupancy::max);
        }
        self.paint_keep_out(&mut grid, frame, map_from_odom);
        grid.occupy(self.marks.iter().map(|mark| grid_from_odom * mark));
        let latest = Some((frame, grid));
        (latest != self.last_global).then(|| {
            self.last_global.clone_from(&latest);
            latest
        })?
    }

    fn paint_keep_out(&self, grid: &mut OccupancyGrid, frame: Frame, map_from_odom: Option<Pose>) {
        for (mask_frame, mask) in self.keep_out.values() {
            if let Some(mask_from_grid) = mask_frame.transform_from(frame, map_from_odom) {
                paint_walls(grid, mask, &mask_from_grid, Occupancy::Free);
            }
        }
    }
}

/// The two have one lattice.
fn is_another_storey(old: &OccupancyGrid, new: &OccupancyGrid) -> bool {
    let old_walls = || old.cells().iter().zip(new.cells()).filter(|(old, _)| **old == Occupancy::Occupied);
    let lost = old_walls().filter(|(_, new)| **new == Occupancy::Free).count();
    lost as f64 > MAX_LOST_WALLS * old_walls().count() as f64
}

/// Also true when the clock has gone back, by more than several lidars may disagree.
fn is_due(last: &mut f64, now: f64, period: f64) -> bool {
    let due = !(*last - period..*last + period).contains(&now);
    if due {
        *last = now;
    }
    due
}

/// Marks the walls of `map` in a grid of another frame, in cells that are at most `over`.
fn paint_walls(grid: &mut OccupancyGrid, map: &OccupancyGrid, map_from_grid: &Pose, over: Occupancy) {
    let (lattice, source) = (*grid.lattice(), map.lattice());
    let middle = source.cell_at(map_from_grid * lattice.centre(lattice.last() / 2));
    let radius = (lattice.width.max(lattice.height) as f64 * lattice.resolution * 0.71 / source.resolution)
        .min(1e9) as i32
        + 1;
    let first = middle.map(|index| index - radius).sup(&Cell::origin());
    let last = middle.map(|index| index + radius).inf(&source.last());
    // A coarse map's cell is painted as several points, so that its walls stay closed.
    let parts = (source.resolution / lattice.resolution - 0.01).ceil().clamp(1.0, 20.0) as i32;
    let offset = |part: i32| (f64::from(part) + 0.5) / f64::from(parts);
    let rows = (first.y..=last.y).filter_map(|row| source.index(Cell::new(first.x, row)));
    // From the map's cells to the grid's.
    let transform = lattice.origin.inv_mul(&map_from_grid.inv_mul(&source.origin));
    let scale = source.resolution / lattice.resolution;
    let corner = Point::from(transform.translation.vector / lattice.resolution);
    let [along, up] = [Vector::x(), Vector::y()].map(|axis| transform * axis * scale);
    let spots: Vec<_> =
        (0..parts * parts).map(|part| along * offset(part % parts) + up * offset(part / parts)).collect();
    for (row, start) in (first.y..).zip(rows) {
        let cells = &map.cells()[start..start + (last.x - first.x + 1).max(0) as usize];
        for column in Occupancy::walls_among(cells) {
            let wall = corner + along * (f64::from(first.x) + column as f64) + up * f64::from(row);
            for spot in &spots {
                if let Some(cell) = grid.get_mut(Lattice::cell_of(wall + spot)).filter(|cell| **cell <= over)
                {
                    *cell = Occupancy::Occupied;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests;
