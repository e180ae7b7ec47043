//! How the robot behaves towards people, before blockages and at its goal, in lock step.
#![cfg(test)]

use sidestep_core::{
    Config, Drive, Footprint, Point, Pose, Robot, Side, Steering, Tolerance, pose, position,
};
use sidestep_sim::parts::{Episode, Played, Recording, play};
use sidestep_sim::{Outcome, Report, Scenario, Walk, example_config, run};
use std::f64::consts::PI;

const CAR: Drive = Drive::Ackermann(Steering { min_turning_radius: 0.8, wheelbase: 0.4, max_rate: 2.0 });
/// From the centre of the example robot to that of someone whom it touches, m.
const TOUCHING: f64 = 0.55;

fn with_drive(drive: Drive) -> Config {
    let mut config = example_config().with_robot(Robot { drive, ..example_config().robot });
    config.goal.heading = PI;
    config
}

fn every_drive() -> [Config; 3] {
    [Drive::Differential, Drive::Holonomic, CAR].map(with_drive)
}

fn scene(goal: Pose, lines: &[&[[f64; 2]]], walks: &[&[(f64, [f64; 2])]]) -> Scenario {
    let walk = |keys: &&[(f64, [f64; 2])]| Walk {
        waypoints: keys.iter().map(|&(time, place)| (time, place.into())).collect(),
        radius: 0.25,
        reacts: false,
    };
    let mut scenario =
        Scenario { goal, time_limit: 90.0, walks: walks.iter().map(walk).collect(), ..Scenario::default() };
    scenario.scenery.walls =
        lines.iter().flat_map(|line| line.windows(2)).map(|ends| [ends[0].into(), ends[1].into()]).collect();
    scenario.lidar.sees_legs = true;
    scenario
}

fn corridor(width: f64, walks: &[&[(f64, [f64; 2])]]) -> Scenario {
    let half = width / 2.0;
    scene(
        pose(11.0, 0.0, 0.0),
        &[&[[16.0, half], [-8.0, half], [-8.0, -half], [16.0, -half], [16.0, half]]],
        walks,
    )
}

fn stands(place: [f64; 2]) -> [(f64, [f64; 2]); 2] {
    [(-2.0, place), (99.0, place)]
}

/// A run, and the robot's pose ten times a second.
struct Drove {
    report: Report,
    poses: Vec<Pose>,
}

impl Drove {
    fn through(scenario: &Scenario, config: &Config) -> Self {
        let mut poses = Vec::new();
        Self { report: run(scenario, config, 0, |scene| poses.push(scene.robot.unwrap().1)), poses }
    }

    fn arrived(self) -> Self {
        assert_eq!(self.report.outcome, Outcome::Success);
        self
    }

    fn motions(&self) -> Vec<Pose> {
        self.poses.windows(2).map(|ends| ends[0].inv_mul(&ends[1])).collect()
    }

    fn reversed(&self) -> f64 {
        self.motions().iter().map(|motion| (-motion.translation.x).max(0.0)).sum()
    }

    /// When the robot is nearest to someone: the gap, its speed, and its place less theirs.
    fn encounter(&self, walk: &Walk) -> (f64, f64, Point) {
        let moments =
            self.motions().into_iter().zip(&self.poses).zip(0..).filter_map(|((motion, pose), tenth)| {
                let offset = position(pose) - walk.at(f64::from(tenth) / 10.0)?;
                Some((offset.norm() - TOUCHING, motion.translation.vector.norm() * 10.0, offset.into()))
            });
        moments.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
    }
}

fn played(episode: &Episode, config: &Config) -> Played {
    let played = play(episode, &config.into(), 0, &mut Recording::default());
    assert_eq!(played.report.outcome, Outcome::Success, "{:?}", config.robot);
    played
}

#[test]
fn ordinary_driving_is_gentle_and_straight_on_cheap_hardware() {
    let mut episode = Episode::from(&corridor(2.4, &[]));
    episode.set_hardware("rplidar_a1").unwrap();
    for config in every_drive() {
        let [(_, acceleration), (_, turning), (_, sways), ..] = played(&episode, &config).manners.named();
        assert!(acceleration < 0.4 && turning < 0.2 && sways < 0.1, "{acceleration} {turning} {sways}");
    }
}

#[test]
fn the_comfortable_acceleration_is_kept_to_with_bounded_jerk() {
    for comfortable in [0.3, 1.2] {
        let mut config = with_drive(Drive::Differential);
        config.comfort.acceleration = Some(comfortable);
        let motions = Drove::through(&corridor(4.0, &[]), &config).arrived().motions();
        let rate =
            |values: &[f64]| values.windows(2).map(|ends| (ends[1] - ends[0]) * 10.0).collect::<Vec<_>>();
        let accelerations =
            rate(&motions.iter().map(|motion| motion.translation.x * 10.0).collect::<Vec<_>>());
        let most = |values: &[f64]| values.iter().fold(0.0_f64, |most, value| most.max(value.abs()));
        assert!((0.6..1.3).contains(&(most(&accelerations) / comfortable)), "{accelerations:.2?}");
        assert!(most(&rate(&accelerations[..40])) < 4.0 * comfortable, "{accelerations:.2?}");
    }
}

#[test]
fn it_turns_on_the_spot_towards_a_goal_behind_it() {
    let drove =
        Drove::through(&scene(pose(-2.0, 0.0, 0.0), &[], &[]), &with_drive(Drive::Differential)).arrived();
    assert!(drove.reversed() < 0.01);
}

#[test]
fn someone_who_stands_is_passed_with_room_or_else_slowly() {
    for config in every_drive() {
        let [(tight_gap, tight_speed, _), (open_gap, ..)] = [2.8, 7.0].map(|width| {
            let scenario = corridor(width, &[&stands([6.0, 0.0])]);
            Drove::through(&scenario, &config).arrived().encounter(&scenario.walks[0])
        });
        assert!(
            tight_gap > 0.25 && tight_speed < 0.55 && open_gap > 0.5,
            "{tight_gap} {tight_speed} {open_gap}"
        );
    }
}

#[test]
fn it_meets_people_on_its_side_although_they_lean_to_it() {
    for mut config in every_drive() {
        for side in [Side::Right, Side::Left] {
            let y = 0.1 * side.sign();
            let scenario = corridor(3.2, &[&[(-2.0, [15.0, y]), (20.0, [-7.0, y])]]);
            config.comfort.side = side;
            let drove = Drove::through(&scenario, &config).arrived();
            let (gap, _, offset) = drove.encounter(&scenario.walks[0]);
            assert!(
                gap > 0.2 && offset.y * side.sign() > 0.0 && drove.reversed() < 0.05,
                "{gap} {offset} {side:?} {:?}",
                config.robot.drive
            );
        }
    }
}

#[test]
fn it_takes_its_side_although_turning_round_has_left_it_on_the_other() {
    for (heading, sees_legs) in [(3.1, false), (3.1, true), (-3.1, false)] {
        let mut scenario = corridor(3.2, &[&[(0.0, [14.0, -0.1]), (16.0, [-2.0, -0.1])]]);
        (scenario.start, scenario.lidar.sees_legs) = (pose(1.0, 0.0, heading), sees_legs);
        let drove = Drove::through(&scenario, &with_drive(Drive::Differential)).arrived();
        let (gap, _, offset) = drove.encounter(&scenario.walks[0]);
        assert!(gap > 0.2 && offset.y * Side::Right.sign() > 0.0, "{gap} {offset} {heading}");
    }
}

#[test]
fn told_that_people_do_not_give_way_it_evades_someone_who_keeps_coming() {
    // They cross to the robot's side of the corridor, ever later before they meet it.
    let arrivals = |people_give_way| {
        let mut config = example_config();
        config.comfort.people_give_way = people_give_way;
        let arrives = |&turn: &f64| {
            let keys = [
                (-2.0, [14.0, 0.6]),
                (turn, [12.0 - turn, 0.6]),
                (turn + 1.5, [10.8 - turn, -0.5]),
                (20.0, [-7.0, -0.5]),
            ];
            Drove::through(&corridor(2.4, &[&keys]), &config).report.outcome == Outcome::Success
        };
        [3.5, 3.75, 4.0, 4.25, 4.5].into_iter().filter(arrives).count()
    };
    assert!(arrivals(false) > arrivals(true));
}

#[test]
fn it_passes_behind_someone_who_crosses() {
    let scenario = scene(pose(9.0, 0.0, 0.0), &[], &[&[(-2.0, [4.5, -7.6]), (14.0, [4.5, 8.4])]]);
    let drove = Drove::through(&scenario, &with_drive(Drive::Differential)).arrived();
    let crossing = drove.poses.iter().position(|pose| pose.translation.x > 4.5).unwrap();
    assert!(
        drove.poses[crossing].translation.y < scenario.walks[0].at(crossing as f64 / 10.0).unwrap().y - 0.9
    );
}

#[test]
fn a_slow_walker_is_followed_until_there_is_room_to_overtake() {
    let walk: &[_] = &[(-2.0, [2.6, 0.0]), (48.0, [22.6, 0.0])];
    let lines: [&[_]; 2] =
        [&[[-1.0, 0.95], [7.0, 0.95], [7.0, 4.0]], &[[-1.0, -0.95], [7.0, -0.95], [7.0, -4.0]]];
    let scenario = scene(pose(20.0, 0.0, 0.0), &lines, &[walk]);
    let drove = Drove::through(&scenario, &with_drive(Drive::Differential)).arrived();
    assert!(drove.encounter(&scenario.walks[0]).0 > 0.4 && drove.report.time < 40.0, "{:?}", drove.report);
}

#[test]
fn it_goes_round_two_who_stand_together() {
    let scenario = scene(pose(9.0, 0.0, 0.0), &[], &[&stands([5.0, 0.9]), &stands([5.0, -0.9])]);
    let drove = Drove::through(&scenario, &with_drive(Drive::Differential)).arrived();
    assert!(drove.poses.iter().find(|pose| pose.translation.x > 5.0).unwrap().translation.y.abs() > 1.5);
}

/// Two rooms with a door of 1.2 m between them, in which someone stands until a time. A second door may lie 9 m aside.
fn blocked_door(until: f64, has_second_door: bool) -> Scenario {
    let walk: &[_] =
        &[(-2.0, [4.0, 0.0]), (until, [4.0, 0.0]), (until + 1.0, [5.0, 0.0]), (until + 3.0, [5.0, -2.0])];
    let outer: &[_] = &[[-1.0, -3.0], [8.0, -3.0], [8.0, 10.0], [-1.0, 10.0], [-1.0, -3.0]];
    let upper: &[_] = &[[4.0, 0.6], [4.0, if has_second_door { 8.5 } else { 10.0 }]];
    scene(pose(7.0, 0.0, 0.0), &[outer, upper, &[[4.0, -0.6], [4.0, -3.0]]], &[walk])
}

#[test]
fn it_waits_still_and_aside_for_someone_in_a_door_and_then_goes_on() {
    for config in every_drive() {
        let drove = Drove::through(&blocked_door(30.0, false), &config).arrived();
        let nearest = drove.poses[..300]
            .iter()
            .map(|pose| (position(pose) - Point::new(4.0, 0.0)).norm())
            .fold(9.0, f64::min);
        let fidgeting: f64 = drove.motions()[120..300]
            .iter()
            .map(|it| it.translation.vector.norm() + it.rotation.angle().abs())
            .sum();
        let aside = drove.poses[290].translation.y.abs();
        let drive = config.robot.drive;
        assert!(
            nearest > TOUCHING + 0.6 && fidgeting < 0.5 && (aside > 0.4 || drive == CAR),
            "{drive:?} {nearest} {fidgeting} {aside}"
        );
    }
}

#[test]
fn a_long_way_round_is_taken_only_after_waiting() {
    let mut config = with_drive(Drive::Differential);
    let farthest = |until, config: &Config| {
        let drove = Drove::through(&blocked_door(until, true), config).arrived();
        drove.poses.iter().map(|pose| pose.translation.y).fold(0.0, f64::max)
    };
    assert!(farthest(8.0, &config) < 1.0 && farthest(80.0, &config) > 8.0);
    config.patience.detour = 40.0;
    assert!(farthest(30.0, &config) < 1.0);
}

#[test]
fn the_patience_with_people_is_the_users() {
    let mut config = with_drive(Drive::Differential);
    config.patience.people = 12.0;
    let report = Drove::through(&blocked_door(80.0, false), &config).report;
    assert!(
        report.outcome == Outcome::GaveUp("people have stood in the way for 12 s".into())
            && report.time < 25.0,
        "{report:?}"
    );
}

#[test]
fn it_backs_only_a_short_way_into_what_it_cannot_see() {
    // Something too large to be expected to give way fills the corridor, and does not stop.
    let mut scenario = corridor(1.2, &[&[(-2.0, [5.0, 0.0]), (48.0, [-7.0, 0.0])]]);
    (scenario.walks[0].radius, scenario.lidar.sees_legs) = (0.5, false);
    let mut config = with_drive(Drive::Holonomic);
    config.robot.max_turn_rate = 0.1;
    let sighted = Drove::through(&scenario, &config).reversed();
    scenario.lidar.field_of_view = PI;
    let blind = Drove::through(&scenario, &config).reversed();
    assert!(sighted > 2.0 && blind < 0.9, "{sighted} {blind}");
}

#[test]
fn arrival_means_at_rest_within_the_tolerances() {
    let (wide, tight) = (example_config().goal, Tolerance { position: 0.05, heading: 0.05 });
    for (drive, max_speed, max_acceleration, tolerance) in [
        (Drive::Differential, 2.0, 0.4, wide),
        (CAR, 2.0, 0.4, wide),
        (Drive::Differential, 1.0, 2.0, tight),
        (Drive::Holonomic, 1.0, 2.0, tight),
    ] {
        let mut config = with_drive(drive);
        (config.robot.max_speed, config.robot.max_acceleration, config.goal) =
            (max_speed, max_acceleration, tolerance);
        let scenario = Scenario { command_delay: 0.1, ..scene(pose(9.0, 1.0, 1.0), &[], &[]) };
        let drove = Drove::through(&scenario, &config).arrived();
        let last_motion = drove.motions()[drove.poses.len() - 3];
        assert!(
            tolerance.admits(&scenario.goal, drove.poses.last().unwrap()) && drove.report.distance < 12.0,
            "{drive:?}"
        );
        assert!(
            last_motion.translation.vector.norm() < 0.004 && last_motion.rotation.angle().abs() < 0.008,
            "{drive:?}"
        );
    }
}

#[test]
fn turning_counts_as_progress() {
    let mut config = example_config();
    config.robot.max_turn_rate = 0.1;
    config.patience.stuck = 15.0;
    assert!(Drove::through(&scene(pose(0.0, 0.0, 3.1), &[], &[]), &config).arrived().report.time > 25.0);
}

fn oblong(drive: Drive, front: f64, back: f64, half_width: f64) -> Config {
    let corners = [[front, half_width], [-back, half_width], [-back, -half_width], [front, -half_width]];
    let footprint = Footprint::Polygon(corners.map(Point::from).into());
    example_config().with_robot(Robot { drive, footprint, ..example_config().robot })
}

#[test]
fn a_long_robot_and_a_car_turn_round_outside_an_aisle() {
    let aisle = scene(pose(1.0, 0.1, PI), &[&[[3.5, 0.55], [-2.0, 0.55], [-2.0, -0.4], [3.5, -0.4]]], &[]);
    for config in [oblong(Drive::Differential, 0.6, 0.6, 0.25), oblong(CAR, 0.55, 0.12, 0.18)] {
        assert!(Drove::through(&aisle, &config).arrived().report.distance < 14.0);
    }
    let facing_inwards = Scenario { start: pose(0.0, 0.1, PI), goal: pose(7.0, 2.0, 0.0), ..aisle };
    assert!(
        Drove::through(&facing_inwards, &oblong(Drive::Differential, 0.6, 0.6, 0.25)).arrived().reversed()
            > 3.0
    );
}

#[test]
fn a_long_robot_goes_round_a_bend_that_is_too_tight_for_it() {
    let inner: &[_] = &[[2.0, -0.45], [4.0, -0.45], [4.0, -3.0], [2.0, -3.0], [2.0, -0.45]];
    let lines = [inner, &[[2.0, 0.4], [4.85, 0.4], [4.85, -3.0], [6.5, -3.0]], &[[2.0, -3.0], [-3.0, -3.0]]];
    let scenario = scene(pose(4.4, -5.0, -1.57), &lines, &[]);
    let [short, long] = [0.25, 0.65]
        .map(|half| Drove::through(&scenario, &oblong(Drive::Differential, half, half, 0.25)).arrived());
    assert!(short.report.distance < 10.0 && long.report.distance > 11.0);
}
