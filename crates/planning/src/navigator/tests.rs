use super::*;
use crate::model::no_path::NoPath;
use sidestep_core::{Frame, Pose, pose};

/// A navigator whose robot is put wherever a test says, once a second.
struct Bench {
    navigator: Navigator,
    now: f64,
}

impl Bench {
    fn new(task: Task) -> Self {
        let mut bench = Self { navigator: Navigator::new(&Config::default(), 7), now: 0.0 };
        bench.navigator.start(task).unwrap();
        bench
    }

    fn to_pose() -> Self {
        Self::new(Task::Through { frame: Frame::Map, poses: vec![pose(12.0, 0.0, 3.1)] })
    }

    fn at(&mut self, odom_from_base: Pose) -> Option<Result<(), Failure>> {
        self.now += 1.0;
        self.navigator.update(&Localisation {
            stamp: self.now,
            odom_from_base,
            map_from_odom: Some(pose(10.0, 0.0, 0.0)),
        })
    }

    /// Stands at the origin, telling the navigator the same of each goal. Returns each goal's manner.
    fn stand(&mut self, obstruction: Option<NoPath>, hindrance: Hindrance) -> (Vec<Manner>, Failure) {
        let mut goals = Vec::new();
        loop {
            if let Some(verdict) = self.at(Pose::identity()) {
                goals.dedup();
                return (goals.iter().map(|goal: &Goal| goal.manner).collect(), verdict.unwrap_err());
            }
            let goal = self.navigator.goal().unwrap();
            self.navigator.set_route(&Route {
                goal_id: goal.id,
                frame: goal.frame,
                poses: vec![],
                obstruction,
            });
            self.navigator.set_hindrance(goal.id, hindrance);
            goals.push(goal);
        }
    }
}

#[test]
fn arrival_takes_position_heading_and_rest_and_is_told_once() {
    let mut bench = Bench::to_pose();
    let verdicts = [(1.7, 3.1), (1.7, 3.1), (1.9, 0.0), (1.9, 0.0), (1.9, -3.1), (1.9, -3.1), (1.9, -3.1)]
        .map(|(x, yaw)| bench.at(pose(x, 0.0, yaw)));
    assert_eq!(verdicts, [None, None, None, None, None, Some(Ok(())), None]);
    assert_eq!(bench.navigator.goal(), None);
}

#[test]
fn a_stuck_robot_replans_then_backs_out_then_fails() {
    let mut bench = Bench::to_pose();
    let expected = vec![Manner::Plan, Manner::Plan, Manner::Drive(-0.15), Manner::Plan];
    assert_eq!(bench.stand(None, Hindrance::None), (expected, Failure::Stuck(30.0)));
    assert_eq!((bench.navigator.progress().recoveries, bench.navigator.take_clearing()), (2, false));
}

#[test]
fn a_robot_that_is_cut_off_has_its_grid_cleared_then_fails_with_the_cause() {
    let mut bench = Bench::to_pose();
    let (manners, failure) = bench.stand(Some(NoPath::Unreachable), Hindrance::None);
    assert_eq!((manners.len(), failure, bench.now), (2, NoPath::Unreachable.into(), 12.0));
    assert!(bench.navigator.take_clearing());
}

#[test]
fn people_are_waited_for_longer_and_without_remedies() {
    let verdict = Bench::to_pose().stand(Some(NoPath::BlockedGoal), Hindrance::People);
    assert_eq!(verdict, (vec![Manner::Plan], Failure::People(60.0)));
}

#[test]
fn pacing_to_and_fro_is_no_progress_but_backing_out_of_a_long_dead_end_is() {
    let gives_up = |length: f64| {
        let mut bench = Bench::to_pose();
        let place = |second: f64| pose(0.0, ((second * 0.3) % (2.0 * length) - length).abs(), 0.0);
        (0..200).map(f64::from).any(|second| bench.at(place(second)).is_some())
    };
    assert_eq!([gives_up(2.0), gives_up(20.0)], [true, false]);
}

#[test]
fn a_pause_withdraws_the_goal_and_stops_the_clock() {
    let mut bench = Bench::to_pose();
    bench.at(Pose::identity());
    let before = bench.navigator.goal().unwrap();
    bench.navigator.set_paused(true);
    assert!((0..99).all(|_| bench.at(Pose::identity()).is_none() && bench.navigator.goal().is_none()));
    bench.navigator.set_paused(false);
    assert_eq!(bench.at(Pose::identity()), None);
    assert_eq!(bench.navigator.goal(), Some(Goal { id: before.id + 1, ..before }));
}

#[test]
fn waypoints_are_taken_in_order_in_each_loop_and_a_miss_is_listed() {
    let poses = [1.0, 2.0, 3.0].map(|x| pose(x, 0.0, 0.0)).into();
    let mut bench = Bench::new(Task::Waypoints { frame: Frame::Odom, poses, first: 1, loops: 1 });
    let (mut robot, mut visited) = (pose(3.0, 0.0, 0.0), Vec::new());
    while bench.at(robot).is_none() {
        if let Some(goal) = bench.navigator.goal().filter(|goal| goal.manner == Manner::Plan) {
            visited.push(goal.pose.translation.x);
            robot = if goal.pose.translation.x == 1.0 { robot } else { goal.pose };
        }
    }
    visited.dedup();
    assert_eq!(visited, [2.0, 3.0, 1.0, 2.0, 3.0]);
    assert_eq!(bench.navigator.progress().missed, [(0, Failure::Stuck(30.0))]);
}

#[test]
fn a_task_that_cannot_be_is_refused_and_ends_the_one_before() {
    let frame = Frame::Odom;
    for (task, cause) in [
        (Task::Through { frame, poses: vec![pose(f64::NAN, 0.0, 0.0)] }, "not finite"),
        (Task::Follow { frame, poses: vec![] }, "no poses"),
        (Task::Follow { frame, poses: vec![Pose::identity(), pose(1e7, 0.0, 0.0)] }, "longer than"),
        (Task::Through { frame, poses: vec![Pose::identity(); 10_001] }, "more than 10000"),
        (Task::Waypoints { frame, poses: vec![Pose::identity()], first: 1, loops: 0 }, "goal_index"),
        (Task::Drive { distance: 1.0, speed: -0.1, allowance: 0.0 }, "one sign"),
        (Task::Spin { angle: f64::INFINITY, allowance: 0.0 }, "not finite"),
    ] {
        let mut bench = Bench::to_pose();
        assert!(bench.navigator.start(task).unwrap_err().to_string().contains(cause), "{cause}");
        assert_eq!((bench.at(Pose::identity()), bench.navigator.goal()), (None, None));
    }
}

#[test]
fn a_goal_on_the_map_fails_when_the_localiser_stays_away() {
    let mut navigator = Bench::to_pose().navigator;
    let at = |second| Localisation {
        stamp: f64::from(second),
        odom_from_base: Pose::identity(),
        map_from_odom: None,
    };
    assert_eq!((0..99).find_map(|second| navigator.update(&at(second))), Some(Err(Failure::Lost(30.0))));
}

#[test]
fn a_goal_outlasts_a_hold_by_the_guard() {
    let mut bench = Bench::to_pose();
    bench.navigator.set_held(true);
    assert!((0..999).all(|_| bench.at(Pose::identity()).is_none()));
    assert_eq!(bench.navigator.progress().recoveries, 0);
}

#[test]
fn a_path_remains_whole_until_the_robots_pose_has_come() {
    let bench =
        Bench::new(Task::Follow { frame: Frame::Map, poses: vec![pose(0.0, 0.0, 0.0), pose(3.0, 4.0, 0.0)] });
    assert_eq!(bench.navigator.progress().remaining, 5.0);
}
