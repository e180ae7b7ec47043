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
fn another_storeys_map_of_the_same_size_leaves_no_walls_of_the_last() {
    let map_with_wall_at = |x| {
        let mut map = Grid::filled(Lattice::around(ORIGIN, 3.0, 0.05), Free);
        map.occupy([ORIGIN + Vector::x() * x]);
        map
    };
    let mut mapper = Mapper::new(&Config::default());
    mapper.set_map(map_with_wall_at(1.0));
    watch(&mut mapper, 0.0, 1.0, RayEnd::Still, Some(Pose::identity()));
    mapper.set_map(map_with_wall_at(2.0));
    mapper.clear_local();
    let [_, global] = watch(&mut mapper, 2.0, 0.6, RayEnd::Clear, Some(Pose::identity()));
    assert_eq!(along_x(&global, [1.0, 2.0]), [Free, Occupied]);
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
    mapper.update(&StaticScan { stamp: 3.0, origin: Point::new(-9.0, 0.0), ..StaticScan::default() }, None);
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
    let scan =
        |tenth| StaticScan { stamp: f64::from(tenth) / 10.0, rays: rays.clone(), ..StaticScan::default() };
    let local = (0..20)
        .filter_map(|tenth| mapper.update(&scan(tenth), Some(pose(0.0, 0.25, 0.0))).local)
        .last()
        .unwrap();
    let open =
        (-20..20).filter(|&row| local.at(Point::new(2.02, f64::from(row) * 0.05 + 0.02)) != Some(Occupied));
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
