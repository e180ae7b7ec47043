//! Where routes may lead on a served map.
#![cfg(test)]

use sidestep_core::{MAX_CELLS, Point, position};
use sidestep_planning::NoPath;
use sidestep_stack::*;

/// From (-2, -4) to (8, 4).
fn map(cell_at: impl Fn(Point) -> Occupancy) -> OccupancyGrid {
    let lattice = Lattice { origin: pose(-2.0, -4.0, 0.0), resolution: 0.05, width: 200, height: 160 };
    let cells = (0..lattice.cell_count()).map(|index| cell_at(lattice.centre(lattice.cell(index))));
    Grid::from_cells(lattice, cells.collect()).unwrap()
}

fn is_on_divider(place: Point) -> bool {
    (3.0..3.1).contains(&place.x)
}

/// A robot that has stood at the origin for a second, with a lidar that sees nothing.
fn placed_on(map: OccupancyGrid, allow_unknown: bool) -> Stack {
    let mut config = Config::default();
    config.allow_unknown = allow_unknown;
    let mut stack = Stack::new(&config, Pose::identity(), 0);
    stack.set_map(map);
    stand(&mut stack, 0..10);
    stack
}

fn stand(stack: &mut Stack, tenths: std::ops::Range<u32>) {
    for stamp in tenths.map(|tenth| f64::from(tenth) / 10.0) {
        let ranges = vec![f32::INFINITY; 90];
        let scan =
            Scan { stamp, angle_increment: 0.07, range_min: 0.1, range_max: 1.0, ranges, ..Scan::default() };
        stack.set_map_from_odom(stamp, Pose::identity());
        stack.update(stamp, Some((Pose::identity(), Velocity::ZERO)), Some(&scan));
    }
}

/// How far the path to (6, 0) strays from the straight line.
fn widest(stack: &Stack) -> Result<f64, Failure> {
    let (_, path) = stack.compute_path(Frame::Map, None, &[pose(6.0, 0.0, 0.0)])?;
    Ok(path.iter().map(|pose| position(pose).y.abs()).fold(0.0, f64::max))
}

#[test]
fn no_route_leads_round_a_wall_that_ends_at_the_maps_edge() {
    let halved = map(|at| if is_on_divider(at) { Occupancy::Occupied } else { Occupancy::Free });
    assert_eq!(widest(&placed_on(halved, true)), Err(NoPath::Unreachable.into()));
}

#[test]
fn a_shut_door_is_not_got_round_outdoors() {
    let mut stack = placed_on(
        map(|at| match at.y.abs() {
            1.5.. => Occupancy::Unknown,
            0.6.. if is_on_divider(at) => Occupancy::Occupied,
            _ => Occupancy::Free,
        }),
        true,
    );
    assert!(widest(&stack).unwrap() < 0.2);
    let door =
        map(|at| if is_on_divider(at) && at.y.abs() < 0.6 { Occupancy::Occupied } else { Occupancy::Free });
    stack.set_keep_out(Frame::Map, door.map(|cell| if cell == Occupancy::Occupied { 100 } else { 0 }));
    stand(&mut stack, 10..20);
    assert_eq!(widest(&stack), Err(NoPath::Unreachable.into()));
}

#[test]
fn unknown_floor_is_crossed_unless_that_is_forbidden() {
    let patched =
        map(|at| if (at - Point::new(3.0, 0.0)).amax() < 1.5 { Occupancy::Unknown } else { Occupancy::Free });
    assert!(widest(&placed_on(patched.clone(), true)).unwrap() < 0.2);
    assert!(widest(&placed_on(patched, false)).unwrap() > 1.3);
    let growing = map(|at| if (2.0..4.0).contains(&at.x) { Occupancy::Unknown } else { Occupancy::Free });
    assert!(widest(&placed_on(growing, true)).unwrap() < 0.2);
}

#[test]
fn a_near_goal_is_not_too_far_on_the_largest_map() {
    let side = MAX_CELLS.isqrt();
    let lattice = Lattice { origin: pose(-9.0, -9.0, 0.0), resolution: 0.05, width: side, height: side };
    assert!(widest(&placed_on(Grid::filled(lattice, Occupancy::Free), true)).unwrap() < 0.2);
}

#[test]
fn a_goal_beyond_the_map_fails_at_once_only_if_no_way_leaves_it() {
    let verdict = |is_walled: bool| {
        let is_wall = |at: Point| is_walled && (at.y.abs() > 3.9 || (at.x - 3.0).abs() > 4.9);
        let mut stack =
            placed_on(map(|at| if is_wall(at) { Occupancy::Occupied } else { Occupancy::Free }), true);
        stack.start(Task::Through { frame: Frame::Map, poses: vec![pose(20.0, 0.0, 0.0)] }).unwrap();
        stand(&mut stack, 10..15);
        (stack.take_verdict(), stack.route().len() > 150)
    };
    assert_eq!(
        [verdict(true), verdict(false)],
        [(Some(Err(NoPath::GoalOutside.into())), false), (None, true)]
    );
}
