//! Tasks other than driving to one pose, and several robots, in lock step.
#![cfg(test)]

use sidestep_core::{
    Config, Drive, Frame, Point, Pose, Robot, Steering, direction, nearest_on_segment, pose, position,
};
use sidestep_planning::Task;
use sidestep_sim::{Disc, Outcome, Report, Scenario, Walk, example_config, run};
use std::f64::consts::{FRAC_PI_2, TAU};
use std::path::Path;

fn floor(task: Task) -> Scenario {
    Scenario { task: Some(task), time_limit: 90.0, ..Scenario::default() }
}

fn play(scenario: &Scenario, config: &Config) -> (Report, Vec<Pose>) {
    let mut poses = Vec::new();
    (run(scenario, config, 0, |scene| poses.push(scene.robot.unwrap().1)), poses)
}

fn with_drive(drive: Drive) -> Config {
    example_config().with_robot(Robot { drive, ..example_config().robot })
}

const CAR: Drive = Drive::Ackermann(Steering { min_turning_radius: 0.8, wheelbase: 0.4, max_rate: 2.0 });

#[test]
fn poses_on_the_way_are_passed_without_stopping() {
    let via = [pose(4.0, 0.0, 0.0), pose(7.0, 3.0, 0.0), pose(7.0, 7.0, FRAC_PI_2)];
    for drive in [Drive::Differential, CAR] {
        let (report, poses) =
            play(&floor(Task::Through { frame: Frame::Odom, poses: via.into() }), &with_drive(drive));
        assert!(report.outcome == Outcome::Success && report.time < 15.5, "{drive:?} {report:?}");
        assert!(
            via.iter().all(|via| poses.iter().any(|pose| (position(pose) - position(via)).norm() < 0.71))
        );
        let strides = poses[10..poses.len() - 15]
            .windows(2)
            .map(|ends| (position(&ends[1]) - position(&ends[0])).norm());
        assert!(strides.fold(1.0, f64::min) > 0.04);
    }
}

#[test]
fn a_given_path_is_kept_to_although_it_ends_where_it_starts() {
    let centre = Point::new(0.0, 1.5);
    let circle: Vec<_> = (0..=200)
        .map(|step| {
            Pose::new((centre + direction(f64::from(step) / 200.0 * TAU - FRAC_PI_2) * 1.5).coords, 0.0)
        })
        .collect();
    for drive in [Drive::Differential, Drive::Holonomic, CAR] {
        let (report, poses) =
            play(&floor(Task::Follow { frame: Frame::Odom, poses: circle.clone() }), &with_drive(drive));
        assert!(report.outcome == Outcome::Success && report.distance > 8.0, "{drive:?} {report:?}");
        let strayed =
            poses.iter().map(|pose| ((position(pose) - centre).norm() - 1.5).abs()).fold(0.0, f64::max);
        assert!(strayed < 0.25, "{drive:?} {strayed}");
    }
}

#[test]
fn a_path_of_few_corners_is_followed_round_a_post_on_it() {
    let corners = [Point::origin(), Point::new(5.0, 0.0), Point::new(5.0, 3.0)];
    let mut scenario = floor(Task::Follow {
        frame: Frame::Odom,
        poses: corners.map(|corner| Pose::new(corner.coords, 0.0)).into(),
    });
    scenario.scenery.posts.push(Disc { centre: Point::new(2.5, 0.0), radius: 0.1 });
    let (report, poses) = play(&scenario, &example_config());
    let off = |at: Point| {
        corners
            .windows(2)
            .map(|ends| (at - nearest_on_segment(at, ends[0], ends[1])).norm())
            .fold(9.0, f64::min)
    };
    assert!(
        report.outcome == Outcome::Success && poses.iter().all(|pose| off(position(pose)) < 0.9),
        "{report:?}"
    );
}

#[test]
fn a_given_paths_corner_is_cut_by_little() {
    let corners = [pose(0.0, 0.0, 0.0), pose(2.0, -1.5, 0.0), pose(4.0, 0.0, 0.0)];
    let (report, poses) =
        play(&floor(Task::Follow { frame: Frame::Odom, poses: corners.into() }), &example_config());
    let miss = poses.iter().map(|pose| (position(pose) - position(&corners[1])).norm()).fold(9.0, f64::min);
    assert!(report.outcome == Outcome::Success && miss < 0.25 && report.time < 12.0, "{miss} {report:?}");
}

#[test]
fn a_spin_may_be_of_any_size_and_sign() {
    for angle in [0.3, -1.57, 7.0] {
        let (report, poses) = play(&floor(Task::Spin { angle, allowance: 0.0 }), &example_config());
        let turned: f64 = poses.windows(2).map(|ends| ends[0].rotation.angle_to(&ends[1].rotation)).sum();
        assert!(
            report.outcome == Outcome::Success && (turned - angle).abs() < 0.03 && report.distance == 0.0,
            "{turned}"
        );
    }
    let hasty = play(&floor(Task::Spin { angle: 7.0, allowance: 1.0 }), &example_config()).0;
    assert_eq!(hasty.outcome, Outcome::GaveUp("the time allowed ran out".into()));
}

#[test]
fn a_straight_drive_stops_short_of_a_wall_and_of_a_walker() {
    let back = floor(Task::Drive { distance: -1.5, speed: -0.3, allowance: 0.0 });
    let (report, poses) = play(&back, &with_drive(CAR));
    assert!(report.outcome == Outcome::Success && (poses.last().unwrap().translation.x + 1.5).abs() < 0.02);

    let (mut walled, mut crowded) = (back.clone(), back);
    walled.scenery.walls.push([Point::new(-1.2, -2.0), Point::new(-1.2, 2.0)]);
    let waypoints =
        vec![(-2.0, Point::new(-1.4, 4.0)), (2.0, Point::new(-1.4, 0.0)), (20.0, Point::new(-1.4, 0.0))];
    crowded.walks.push(Walk { waypoints, radius: 0.25, reacts: false });
    for scenario in [walled, crowded] {
        let report = play(&scenario, &example_config()).0;
        assert!(
            report.outcome == Outcome::GaveUp("something is in the way".into()) && report.clearance > 0.02,
            "{report:?}"
        );
    }
}

#[test]
fn someone_who_stands_on_the_goal_is_waited_for() {
    let (goal, away) = (Point::new(5.0, 0.0), Point::new(5.0, 5.0));
    let mut scenario = floor(Task::Through { frame: Frame::Odom, poses: vec![pose(5.0, 0.0, 0.0)] });
    scenario.walks.push(Walk {
        waypoints: vec![(-2.0, away), (2.0, goal), (35.0, goal), (40.0, away)],
        radius: 0.25,
        reacts: false,
    });
    let report = play(&scenario, &example_config()).0;
    assert!(report.outcome == Outcome::Success && report.time > 35.0, "{report:?}");
}

#[test]
fn four_robots_swap_places() {
    let scenario = Scenario::load(Path::new("swap"), 0).unwrap();
    for seed in 0..3 {
        let report = run(&scenario, &example_config(), seed, |_| {});
        assert!(report.outcome == Outcome::Success && report.time < 25.0, "{seed} {report:?}");
    }
    let mut blind = scenario;
    blind.lidar.range = 0.06;
    assert_eq!(run(&blind, &example_config(), 0, |_| {}).outcome, Outcome::Hit);
}

#[test]
fn a_robot_that_does_not_drive_backwards_still_backs_up_when_told() {
    let mut config = example_config();
    let reversed = |task, config: &Config| {
        let (report, poses) = play(&floor(task), config);
        assert_eq!(report.outcome, Outcome::Success);
        let steps = poses.windows(2).map(|pair| pair[0].inv_mul(&pair[1]).translation.x);
        steps.filter(|&step| step < 0.0).sum::<f64>()
    };
    let behind = Task::Through { frame: Frame::Odom, poses: vec![pose(-0.33, 0.0, 0.0)] };
    assert!(reversed(behind.clone(), &config) < -0.1);
    config.comfort.drives_backwards = false;
    assert!(reversed(behind, &config) > -0.005);
    assert!(reversed(Task::Drive { distance: -0.3, speed: -0.15, allowance: 0.0 }, &config) < -0.25);
}
