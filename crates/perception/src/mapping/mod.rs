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

    /// The newest global grid.
    pub fn global(&self) -> Option<&(Frame, OccupancyGrid)> {
        self.last_global.as_ref()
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
    let offset = |part: i32| ((f64::from(part) + 0.5) / f64::from(parts) - 0.5) * source.resolution;
    let rows = (first.y..=last.y).filter_map(|row| source.index(Cell::new(first.x, row)));
    let indices = rows.flat_map(|start| start..start + (last.x - first.x + 1).max(0) as usize);
    for wall in
        indices.filter(|&index| map.cells()[index] == Occupancy::Occupied).map(|index| source.cell(index))
    {
        for part in 0..parts * parts {
            let point =
                source.centre(wall) + source.origin * Vector::new(offset(part % parts), offset(part / parts));
            if let Some(cell) = grid.get_mut(lattice.cell_at(map_from_grid.inverse_transform_point(&point)))
                && *cell <= over
            {
                *cell = Occupancy::Occupied;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Occupancy::*;
    use sidestep_core::{Grid, Ray, RayEnd, pose};

    const ORIGIN: Point = Point::new(0.02, 0.02);

    /// Shows the mapper one ray along x for two seconds and returns its newest grids.
    fn watch(
        mapper: &mut Mapper,
        from: f64,
        range: f64,
        end: RayEnd,
        map_from_odom: Option<Pose>,
    ) -> [OccupancyGrid; 2] {
        let rays = vec![Ray { reach: Vector::x() * range, end }];
        let scan = |i| StaticScan {
            stamp: from + f64::from(i) * 0.1,
            origin: ORIGIN,
            blind_radius: 0.4,
            rays: rays.clone(),
        };
        let local = (0..20).filter_map(|i| mapper.update(&scan(i), map_from_odom).local).last();
        [local.unwrap(), mapper.last_global.clone().unwrap().1]
    }

    fn along_x<const N: usize>(grid: &OccupancyGrid, ranges: [f64; N]) -> [Occupancy; N] {
        ranges.map(|range| grid.at(ORIGIN + Vector::x() * range).unwrap())
    }

    #[test]
    fn a_ray_frees_what_it_passes_and_marks_what_it_hits() {
        let mut mapper = Mapper::new(&Config::default());
        for grid in watch(&mut mapper, 0.0, 1.0, RayEnd::Still, None) {
            assert_eq!(along_x(&grid, [0.2, 0.6, 1.0, 1.5]), [Unknown, Free, Occupied, Unknown]);
        }
        for grid in watch(&mut mapper, 2.0, 2.0, RayEnd::Clear, None) {
            assert_eq!(along_x(&grid, [1.0, 2.0, 2.5]), [Free, Free, Unknown]);
        }
    }

    #[test]
    fn clearing_forgets_a_wall_but_not_a_keep_out_zone() {
        let (mut mapper, zone) =
            (Mapper::new(&Config::default()), Lattice::around(Point::new(0.6, 0.0), 0.1, 0.1));
        mapper.set_keep_out(Frame::Odom, Grid::filled(zone, Occupied));
        for grid in watch(&mut mapper, 0.0, 1.0, RayEnd::Still, None) {
            assert_eq!(along_x(&grid, [0.6, 1.0]), [Occupied, Occupied]);
        }
        mapper.clear_local();
        mapper.clear_global();
        for grid in watch(&mut mapper, 2.0, 0.9, RayEnd::Clear, None) {
            assert_eq!(along_x(&grid, [0.6, 1.0]), [Occupied, Unknown]);
        }
    }

    #[test]
    fn a_relocalisation_or_a_clock_reset_leaves_no_misplaced_walls() {
        for (from, correction) in [(12.0, pose(0.0, 1.0, 0.0)), (0.0, Pose::identity())] {
            let mut mapper = Mapper::new(&Config::default());
            watch(&mut mapper, 10.0, 1.0, RayEnd::Still, Some(Pose::identity()));
            let [_, global] = watch(&mut mapper, from, 0.6, RayEnd::Clear, Some(correction));
            assert_ne!(global.at(ORIGIN + Vector::x()), Some(Occupied));
        }
    }

    #[test]
    fn a_cleared_global_grid_keeps_the_walls_that_the_local_one_knows() {
        let mut mapper = Mapper::new(&Config::default());
        watch(&mut mapper, 0.0, 1.0, RayEnd::Still, None);
        mapper.clear_global();
        let [_, global] = watch(&mut mapper, 2.0, 0.6, RayEnd::Clear, None);
        assert_eq!(along_x(&global, [1.0]), [Occupied]);
    }

    #[test]
    fn a_keep_out_mask_without_a_localiser_withholds_the_local_grid() {
        let mut mapper = Mapper::new(&Config::default());
        mapper.set_keep_out(Frame::Map, Grid::filled(Lattice::around(ORIGIN, 1.0, 0.1), Free));
        let mut has_grid = |stamp, correction| {
            mapper.update(&StaticScan { stamp, ..StaticScan::default() }, correction).local.is_some()
        };
        assert_eq!([has_grid(0.0, None), has_grid(1.0, Some(Pose::identity()))], [false, true]);
    }

    #[test]
    fn a_track_leaves_no_mark() {
        for grid in watch(&mut Mapper::new(&Config::default()), 0.0, 1.0, RayEnd::Moving, None) {
            assert!(!grid.cells().contains(&Occupied));
        }
    }

    #[test]
    fn the_global_grid_grows_to_a_far_wall() {
        let [_, global] = watch(&mut Mapper::new(&Config::default()), 0.0, 20.0, RayEnd::Still, None);
        assert_eq!(along_x(&global, [19.0, 20.0]), [Free, Occupied]);
    }

    #[test]
    fn the_global_grid_grows_to_hold_marks_where_the_lidar_sees_nothing() {
        let (mut mapper, mark) = (Mapper::new(&Config::default()), Point::new(9.0, 0.0));
        mapper.set_marks(vec![mark]);
        (0..9).for_each(|stamp| {
            drop(mapper.update(&StaticScan { stamp: stamp.into(), ..StaticScan::default() }, None))
        });
        assert_eq!(mapper.global().unwrap().1.at(mark), Some(Occupied));
    }

    #[test]
    fn the_global_grid_stays_bounded_on_a_drive_of_kilometres() {
        let mut mapper = Mapper::new(&Config::default());
        for step in 0..300 {
            let (stamp, origin) = (f64::from(step) * 0.1, Point::new(f64::from(step) * 10.0, 0.0));
            mapper.update(&StaticScan { stamp, origin, ..StaticScan::default() }, None);
        }
        let (_, grid) = mapper.global().unwrap();
        assert!(grid.lattice().width < 1700 && grid.at(Point::new(2930.0, 0.0)).is_some());
    }

    #[test]
    fn a_wall_that_scrolls_out_of_the_local_grid_and_back_is_remembered() {
        let mut mapper = Mapper::new(&Config::default());
        watch(&mut mapper, 0.0, 1.0, RayEnd::Still, None);
        mapper
            .update(&StaticScan { stamp: 3.0, origin: Point::new(-9.0, 0.0), ..StaticScan::default() }, None);
        let back = mapper.update(&StaticScan { stamp: 4.0, origin: ORIGIN, ..StaticScan::default() }, None);
        assert_eq!(along_x(&back.local.unwrap(), [1.0]), [Occupied]);
    }

    #[test]
    fn a_localisers_error_does_not_close_a_door() {
        // Walls run along y = ±2, and one with a door of 0.8 m stands at x = 2.
        let is_wall =
            |at: Point| (2.0..2.05).contains(&at.y.abs()) || (2.0..2.05).contains(&at.x) && at.y.abs() > 0.4;
        let lattice = Lattice::around(Point::origin(), 4.0, 0.05);
        let cell = |index| if is_wall(lattice.centre(lattice.cell(index))) { Occupied } else { Free };
        let mut mapper = Mapper::new(&Config::default());
        mapper.set_map(Grid::from_cells(lattice, (0..lattice.cell_count()).map(cell).collect()).unwrap());
        let ray = |degree: u32| {
            let reach = |metres| sidestep_core::direction(f64::from(degree).to_radians()) * metres;
            let hit = (1..400).map(|step| reach(f64::from(step) / 100.0)).find(|&it| is_wall(it.into()));
            Ray { reach: hit.unwrap_or(reach(4.0)), end: hit.map_or(RayEnd::Clear, |_| RayEnd::Still) }
        };
        let rays: Vec<_> = (0..360).map(ray).collect();
        let scan = |tenth| StaticScan {
            stamp: f64::from(tenth) / 10.0,
            rays: rays.clone(),
            ..StaticScan::default()
        };
        let local = (0..20)
            .filter_map(|tenth| mapper.update(&scan(tenth), Some(pose(0.0, 0.25, 0.0))).local)
            .last()
            .unwrap();
        let open = (-20..20)
            .filter(|&row| local.at(Point::new(2.02, f64::from(row) * 0.05 + 0.02)) != Some(Occupied));
        assert!(open.count() >= 15);
    }

    #[test]
    fn a_glass_wall_on_a_turned_map_stays_in_both_grids() {
        let (map_from_odom, glass) = (pose(30.0, 40.0, 2.0), ORIGIN + Vector::x());
        let lattice = Lattice { origin: pose(28.0, 35.0, 0.4), resolution: 0.1, width: 90, height: 90 };
        let mut map = Grid::filled(lattice, Free);
        *map.get_mut(lattice.cell_at(map_from_odom * glass)).unwrap() = Occupied;
        let mut mapper = Mapper::new(&Config::default());
        mapper.set_map(map);
        let [local, global] = watch(&mut mapper, 0.0, 2.0, RayEnd::Clear, Some(map_from_odom));
        assert_eq!(global.at(map_from_odom * glass), Some(Occupied));
        let painted = map_from_odom.inverse() * lattice.centre(lattice.cell_at(map_from_odom * glass));
        let near = [-0.03, 0.0, 0.03].map(|dx| local.at(painted + Vector::x() * dx));
        assert!(near.contains(&Some(Occupied)));
    }
}
