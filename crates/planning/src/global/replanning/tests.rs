use super::method::Random;
use super::operators::Operator;
use super::path::Path;
use super::rrt::{Extension, Rrt};
use super::*;
use rand::{RngExt, SeedableRng};
use sidestep_core::{Config, nearest_on_segment};

const ALL: [Replanner; 5] =
    [Replanner::Drrt, Replanner::Errt, Replanner::MpRrt, Replanner::MultiStage, Replanner::RrtEpn];
const GOAL: Point = Point::new(9.5, 9.5);

/// Discs of 0.5 m radius in a 10 m square.
struct Discs(Vec<Point>);

impl Space for Discs {
    fn bounds(&self) -> [Point; 2] {
        [Point::origin(), Point::new(10.0, 10.0)]
    }

    fn first_hit(&self, from: Point, to: Point) -> Option<f64> {
        let entry = |centre: &Point| {
            let nearest = nearest_on_segment(*centre, from, to);
            let gap = (nearest - centre).norm();
            (gap < 0.5).then(|| (((nearest - from).norm() - 0.5) / (to - from).norm().max(1e-9)).max(0.0))
        };
        self.0.iter().filter_map(entry).reduce(f64::min)
    }
}

/// A wall of discs across y = 5, with a gap at `x`.
fn wall(gap: f64) -> Discs {
    let places = (-4..25).map(|step| Point::new(f64::from(step) / 2.0, 5.0));
    Discs(places.filter(|place| (place.x - gap).abs() > 0.9).collect())
}

#[test]
fn each_planner_offers_only_free_ways_and_arrives_although_the_gap_moves() {
    for (replanner, option) in
        ALL.into_iter().flat_map(|replanner| (0..4).map(move |option| (replanner, option)))
    {
        let mut config = Config::default().replanning;
        [config.advance, config.retraction, config.evolution] = [1, 2, 3].map(|own| own == option);
        let (mut planner, mut robot) =
            (Replanning::new(replanner, config, GOAL, 1.0, 1), Point::new(0.5, 0.5));
        let arrives = (0..400).any(|tick| {
            let space = wall(if tick < 12 { 2.0 } else { 8.0 });
            let is_connected =
                planner.update(&mut CollisionChecker::new(&space, 300), f64::from(tick) / 10.0, robot);
            let way = planner.way();
            assert!(way.windows(2).all(|ends| space.first_hit(ends[0], ends[1]).is_none()), "{replanner:?}");
            assert!(
                way.first().is_none_or(|first| *first == robot)
                    && (is_connected || config.advance || way.is_empty())
            );
            assert!(!is_connected || way.last() == Some(&GOAL));
            robot += way.get(1).map_or(Default::default(), |next| (next - robot).cap_magnitude(0.2));
            (robot - GOAL).norm() < 1e-6
        });
        assert!(arrives, "{replanner:?} with option {option}");
    }
}

#[test]
fn no_planner_overdraws_much_or_claims_a_way_through_a_closed_wall() {
    for replanner in ALL {
        let (mut planner, space) =
            (Replanning::new(replanner, Config::default().replanning, GOAL, 1.0, 1), wall(99.0));
        let mut checker = CollisionChecker::new(&space, 500);
        assert!(!planner.update(&mut checker, 0.0, Point::new(0.5, 0.5)));
        assert!((500..510).contains(&checker.work.total()) && checker.work.lookups > 0, "{replanner:?}");
    }
}

#[test]
fn trimming_and_rerooting_keep_every_node_and_only_free_edges() {
    let (open, mut random) = (Discs(Vec::new()), Random::seed_from_u64(1));
    let mut tree = Rrt::new(GOAL);
    for _ in 0..300 {
        let target = Point::new(random.random_range(0.0..10.0), random.random_range(0.0..10.0));
        tree.extend(&mut CollisionChecker::new(&open, 0), target, Extension::connect(1.0));
    }
    let mut tree = tree.rerooted(&mut CollisionChecker::new(&open, 0), Point::new(1.0, 1.0)).unwrap();
    let space = wall(2.0);
    let cut = tree.trim(&mut CollisionChecker::new(&space, 0), true);
    assert_eq!(
        (tree.root(), cut.iter().chain([&tree]).map(Rrt::size).sum::<usize>()),
        (Point::new(1.0, 1.0), 302)
    );
    for part in cut.iter().chain([&tree]) {
        assert!((0..part.size()).all(|id| {
            part.path_to_root(id).windows(2).all(|ends| space.first_hit(ends[0], ends[1]).is_none())
        }));
    }
    assert!(cut.len() > 1);
}

#[test]
fn each_operator_changes_a_path_and_keeps_its_ends() {
    let (space, start) = (Discs(vec![Point::new(6.0, 5.0)]), Point::new(0.5, 0.5));
    let mut checker = CollisionChecker::new(&space, 0);
    let paths = [2.0, 6.0]
        .map(|x| Path::checked(&mut checker, vec![start, Point::new(x, 3.0), Point::new(x, 7.0), GOAL], &[]));
    let mut state = Replanning::new(Replanner::RrtEpn, Config::default().replanning, GOAL, 1.0, 1).state;
    for operator in Operator::ALL {
        let parent = paths.iter().find(|path| operator.applies_to(path)).unwrap();
        let offspring: Vec<_> =
            (0..20).flat_map(|_| operator.apply(&mut checker, &mut state, parent, &paths[1])).collect();
        assert!(
            offspring.iter().all(|points| points[0] == start && points.last() == Some(&GOAL)),
            "{operator:?}"
        );
        assert!(offspring.iter().any(|points| points != parent.points()), "{operator:?}");
    }
}

#[test]
fn a_door_that_opens_is_found_after_the_trees_have_outgrown_the_budget() {
    for replanner in ALL {
        let mut planner = Replanning::new(replanner, Config::default().replanning, GOAL, 1.0, 1);
        let mut update = |tick: u32| {
            let space = wall(if tick < 30 { 99.0 } else { 8.0 });
            planner.update(&mut CollisionChecker::new(&space, 200), tick.into(), Point::new(0.5, 0.5))
        };
        assert!((0..40).find(|&tick| update(tick)) >= Some(30), "{replanner:?}");
    }
}

#[test]
fn a_path_that_began_on_the_goal_still_ends_there_when_the_robot_has_left() {
    for replanner in ALL {
        let (mut planner, space) =
            (Replanning::new(replanner, Config::default().replanning, GOAL, 1.0, 1), wall(2.0));
        assert!(planner.update(&mut CollisionChecker::new(&space, 500), 0.0, GOAL));
        assert!(planner.update(&mut CollisionChecker::new(&space, 500), 0.1, Point::new(8.0, 8.0)));
        assert_eq!(planner.way().last(), Some(&GOAL), "{replanner:?}");
    }
}

#[test]
fn errts_penalty_rises_while_searches_succeed_and_falls_before_a_closed_wall() {
    let mut planner = Replanning::new(Replanner::Errt, Config::default().replanning, GOAL, 1.0, 1);
    let mut penalty_after = |gaps: [f64; 2]| {
        for gap in gaps.into_iter().cycle().take(20) {
            planner.update(&mut CollisionChecker::new(&wall(gap), 2000), 0.0, Point::new(0.5, 0.5));
        }
        planner.state.cost_penalty
    };
    assert_eq!([penalty_after([2.0, 8.0]), penalty_after([99.0; 2])], [0.65, 0.0]);
}

#[test]
fn a_cost_penalty_prefers_the_root_to_a_nearer_node_on_a_detour() {
    let mut tree = Rrt::new(Point::origin());
    let far = tree.add(Some(0), Point::new(0.0, 5.0));
    let near = tree.add(Some(far), Point::new(3.0, 1.0));
    let start =
        |penalty| tree.cheapest(&mut CollisionChecker::new(&wall(2.0), 0), Point::new(3.0, 0.0), penalty);
    assert_eq!([start(0.1), start(0.3)], [near, 0]);
}
