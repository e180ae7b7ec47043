//! Every global planner on the same maps.
#![cfg(test)]

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use sidestep_core::*;
use sidestep_planning::{Arc, GlobalPlanner, Goal, Manner, NoPath, Router};

fn floor(is_wall: impl Fn(Point) -> bool) -> OccupancyGrid {
    let lattice = Lattice::around(Point::origin(), 6.0, 0.05);
    let cell = |index| {
        if is_wall(lattice.centre(lattice.cell(index))) { Occupancy::Occupied } else { Occupancy::Free }
    };
    Grid::from_cells(lattice, (0..lattice.cell_count()).map(cell).collect()).unwrap()
}

fn car(footprint: Footprint, max_reverse_speed: f64) -> Config {
    let drive = Drive::Ackermann(Steering { min_turning_radius: 0.8, wheelbase: 0.4, max_rate: 2.0 });
    Config::default().with_robot(Robot { drive, footprint, max_reverse_speed, ..Config::default().robot })
}

fn router(config: &Config, map: &OccupancyGrid) -> Router {
    let mut router = Router::new(config);
    router.set_map(map);
    router
}

#[test]
fn paths_among_posts_keep_clear_and_keep_to_the_drive() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(4);
    let mut draw = || {
        pose(random.random_range(-5.0..5.0), random.random_range(-5.0..5.0), random.random_range(-3.1..3.1))
    };
    let posts: Vec<_> = (0..30).map(|_| position(&draw())).collect();
    let map = floor(|point| posts.iter().any(|post| (post - point).norm() < 0.15));
    let occupied = (0..map.cells().len()).filter(|&index| map.cells()[index] == Occupancy::Occupied);
    let sites: Vec<_> = occupied.map(|index| map.lattice().centre(map.lattice().cell(index))).collect();
    let l_shape =
        [[0.6, 0.1], [0.1, 0.1], [0.1, 0.4], [-0.15, 0.4], [-0.15, -0.15], [0.6, -0.15]].map(Point::from);
    for config in
        [Config::default(), car(Footprint::Disc(0.3), 0.0), car(Footprint::Polygon(l_shape.into()), 0.3)]
    {
        let (mut router, mut solved) = (router(&config, &map), 0);
        for (start, goal) in (0..30).map(|_| (draw(), draw())) {
            let Ok(path) = router.plan(start, goal) else { continue };
            solved += 1;
            let error = goal.inv_mul(path.last().unwrap());
            assert!((position(&path[0]) - position(&start)).norm() < 1e-9);
            assert!(position(&error).coords.norm() <= config.goal.position);
            assert!(error.rotation.angle().abs() <= config.goal.heading);
            for ends in path.windows(2) {
                let (arc, is_car) =
                    (Arc::between(&ends[0], &ends[1]), config.robot.drive != Drive::Differential);
                let gaps = sites
                    .iter()
                    .map(|site| config.robot.footprint.distance(ends[1].inverse_transform_point(site)));
                // `grid` gives a cell the benefit of the doubt.
                assert!(gaps.fold(1.0, f64::min) >= if is_car { -0.005 } else { -0.06 });
                assert!((position(&ends[1]) - position(&ends[0])).norm() <= 0.1 + 1e-9);
                assert!(!is_car || arc.curvature.abs() <= 1.0 / 0.8 + 1e-3);
                assert!(config.robot.max_reverse_speed > 0.0 || arc.length > 0.0);
            }
        }
        assert!(solved >= 12, "{solved} with {:?}", config.robot);
    }
}

#[test]
fn each_failure_has_its_own_error() {
    let map = floor(|point| {
        (2.0..2.1).contains(&point.coords.norm()) || (point - Point::new(4.0, 4.0)).norm() < 0.5
    });
    let (free, pillar, ringed, far) =
        (pose(-4.0, 0.0, 0.0), pose(4.0, 4.0, 0.0), Pose::identity(), pose(7.0, 0.0, 0.0));
    for config in [Config::default(), car(Footprint::Disc(0.3), 0.3)] {
        let mut router = router(&config, &map);
        let errors = [(pillar, free), (free, pillar), (free, ringed), (far, free), (free, far)]
            .map(|(start, goal)| router.plan(start, goal).unwrap_err());
        use NoPath::*;
        assert_eq!(errors, [BlockedStart, BlockedGoal, Unreachable, StartOutside, GoalOutside]);
    }
}

#[test]
fn a_dead_end_is_left_in_reverse_or_not_at_all() {
    let map = floor(|point| {
        (0.0..3.0).contains(&point.x) && (0.45..0.6).contains(&point.y.abs()) || (3.0..3.1).contains(&point.x)
    });
    let plan = |reverse| {
        router(&car(Footprint::Disc(0.3), reverse), &map).plan(pose(2.0, 0.0, 0.0), pose(-3.0, 2.0, 1.5))
    };
    assert!(plan(0.3).unwrap()[5].translation.x < 1.7);
    assert_eq!(plan(0.0), Err(NoPath::Unreachable));
}

#[test]
fn a_chance_constraint_refuses_a_gap_that_a_soft_one_pays_for() {
    let map = floor(|point| point.x.abs() < 0.3 && point.y.abs() > 0.4);
    let passes =
        [RiskTreatment::None, RiskTreatment::Soft, RiskTreatment::Chance, RiskTreatment::ExactChance].map(
            |risk| {
                let mut config = car(Footprint::Disc(0.3), 0.0);
                (config.hybrid.risk, config.hybrid.map_noise) = (risk, 0.15);
                router(&config, &map).plan(pose(-3.0, 0.0, 0.0), pose(3.0, 0.0, 0.0)).is_ok()
            },
        );
    assert_eq!(passes, [true, true, false, false]);
}

#[test]
fn a_route_bends_for_someone_who_will_be_there_but_not_for_one_who_will_have_left() {
    let widest = |from: Point| {
        let mut planner = GlobalPlanner::new(&car(Footprint::Disc(0.3), 0.0));
        let goal = Goal {
            id: 1,
            frame: Frame::Odom,
            pose: pose(5.0, 0.0, 0.0),
            tolerance: Config::default().goal,
            manner: Manner::Plan,
        };
        planner.set_goal(Some(goal));
        planner.set_grid(Frame::Odom, floor(|_| false));
        let tracks = vec![Track::walker(1, from, Vector::new(0.0, 0.8), 0.25)];
        planner.set_tracks(Tracks { stamp: 0.0, tracks, doors: Vec::new() });
        let here = Localisation { stamp: 0.0, odom_from_base: Pose::identity(), map_from_odom: None };
        planner.update(&here).unwrap().poses.iter().map(|pose| pose.translation.y.abs()).fold(0.0, f64::max)
    };
    let (met, missed) = (widest(Point::new(1.2, -1.8)), widest(Point::new(1.2, 0.3)));
    assert!(met > 0.2 && missed < 0.05, "{met} {missed}");
}

/// The local planners keep a margin, and would stand before such a gap for ever.
#[test]
fn a_gap_that_barely_fits_is_a_last_resort() {
    let (start, goal) = (pose(-2.0, 0.025, 0.0), pose(2.0, 0.025, 0.0));
    for planner in ["drrt", "errt", "mp_rrt", "multi_stage", "rrt_epn"] {
        let robot = Robot { footprint: Footprint::Disc(0.28), ..Config::default().robot };
        let config = Config::default().with_robot(robot).with_global_planner(planner).unwrap();
        for (wall_end, goes_round) in [(1.2, true), (f64::INFINITY, false)] {
            let is_wall = |at: Point| at.x.abs() < 0.1 && (0.29..wall_end).contains(&(at.y - 0.025).abs());
            let map = floor(|at| is_wall(at) || at.coords.amax() > 5.9);
            let is_round = |path: &[Pose]| path.iter().any(|pose| position(pose).y.abs() > 1.2);
            assert_eq!(is_round(&router(&config, &map).plan(start, goal).unwrap()), goes_round, "{planner}");

            let mut driving = GlobalPlanner::new(&config);
            driving.set_goal(Some(Goal {
                id: 1,
                frame: Frame::Odom,
                pose: goal,
                tolerance: config.goal,
                manner: Manner::Plan,
            }));
            let update = |tick: u32| {
                driving.set_grid(Frame::Odom, map.clone());
                let here =
                    Localisation { stamp: f64::from(tick) / 2.0, odom_from_base: start, map_from_odom: None };
                driving.update(&here).map(|route| route.poses.clone()).unwrap_or_default()
            };
            let routes: Vec<_> = (0..16).map(update).collect();
            assert!(
                routes[8..].iter().all(|route| !route.is_empty() && is_round(route) == goes_round),
                "{planner}"
            );
        }
    }
}

#[test]
fn every_planner_answers_single_queries_and_queries_through_several_poses() {
    let is_wall = |at: Point| at.x.abs() < 0.2 && at.y.abs() < 2.0;
    let map = floor(is_wall);
    let (left, right, beyond) = (pose(-3.0, 0.0, 0.0), pose(3.0, 0.0, 1.0), pose(9.0, 7.0, 0.5));
    let named = ["auto", "grid", "hybrid_astar", "drrt", "errt", "mp_rrt", "multi_stage", "rrt_epn"]
        .map(|name| (name, Config::default().with_global_planner(name).unwrap()));
    for (name, config) in named.into_iter().chain([("a car's", car(Footprint::Disc(0.3), 0.3))]) {
        let assert_visits = |path: &[Pose], poses: &[Pose]| {
            assert!((position(&path[0]) - position(&poses[0])).norm() < 1e-9, "{name}");
            assert!(config.goal.admits(poses.last().unwrap(), path.last().unwrap()), "{name}");
            let mut rest = path.iter().map(position).peekable();
            for goal in poses.iter().map(position) {
                while rest.next_if(|at| (at - goal).norm() > config.goal.position).is_some() {}
                assert!(rest.peek().is_some(), "{name} misses {goal}");
            }
            for ends in path.windows(2) {
                assert!((position(&ends[1]) - position(&ends[0])).norm() <= 0.1 + 1e-9, "{name}");
                assert!(!is_wall(position(&ends[1])), "{name}");
            }
        };
        let mut on_map = router(&config, &map);
        assert_visits(&on_map.plan(left, right).unwrap(), &[left, right]);
        assert_visits(&on_map.plan(left, left).unwrap(), &[left]);
        assert_eq!(on_map.plan(left, beyond), Err(NoPath::GoalOutside), "{name}");

        let mut on_live_grid = Router::new(&config);
        for poses in [&[left, right][..], &[left, right, right, beyond, left]] {
            assert_visits(&on_live_grid.plan_through(&map, poses, || true).unwrap(), poses);
        }
        let mut through = |goal, is_wanted| on_live_grid.plan_through(&map, &[left, goal], || is_wanted);
        assert_eq!(through(Pose::identity(), true), Err(NoPath::BlockedGoal), "{name}");
        assert_eq!(through(right, false), Err(NoPath::Exhausted), "{name}");
    }
}
