//! The status and `sidestep explain` name the true cause of each kind of failure.
#![cfg(test)]

mod common;

use common::sidestep;
use serde_json::Value;
use sidestep_core::{Frame, Grid, Lattice, Point, Pose, pose};
use sidestep_logs::flight::Memory;
use sidestep_planning::Task;
use sidestep_sim::parts::{Mishap, Mishaps};
use sidestep_sim::{Disc, Driver, Fault, Prediction, Scenario, Walk, World, example_config};
use sidestep_stack::{Stack, State, Status};
use std::path::Path;

/// Two rooms, joined by a door of 1 m at x = 4. The goal lies in the second.
fn rooms() -> Scenario {
    let corners = [(4.0, 0.5), (4.0, 2.0), (-1.0, 2.0), (-1.0, -2.0), (4.0, -2.0), (4.0, -0.5)];
    let second = [(4.0, 2.0), (8.0, 2.0), (8.0, -2.0), (4.0, -2.0)];
    let mut scenario = Scenario { goal: pose(6.5, 0.0, 0.0), ..Scenario::default() };
    let walls = corners.windows(2).chain(second.windows(2));
    scenario.scenery.walls = walls.map(|ends| [ends[0], ends[1]].map(|(x, y)| Point::new(x, y))).collect();
    scenario
}

fn keep_out(stack: &mut Stack, x: f64, half_side: f64) {
    stack.set_keep_out(Frame::Odom, Grid::filled(Lattice::around(Point::new(x, 0.0), half_side, 0.05), 100));
}

fn timeline(folder: &Path, arguments: &[&str]) -> Vec<Value> {
    let output = sidestep(folder, &[&["explain", "--json"], arguments].concat());
    assert!(output.status.success(), "{output:?}");
    output
        .stdout
        .split_inclusive(|&byte| byte == b'\n')
        .map(|line| serde_json::from_slice(line).unwrap())
        .collect()
}

/// Each status of a run with the seconds that it lasted, and what `explain` tells of that run.
struct Story {
    statuses: Vec<Status>,
    told: Vec<Value>,
}

impl Story {
    /// A mishap holds from 2 s on. `meddle` is called before each step.
    fn of(
        scenario: &Scenario,
        mishap: Option<Mishap>,
        end: f64,
        mut meddle: impl FnMut(f64, &mut Stack),
    ) -> Self {
        let config = example_config();
        let (mut world, mut driver) =
            (World::new(scenario, &config.robot, 0), Driver::new(&config, scenario, Prediction::On, 0));
        driver.mishaps = mishap.map(|mishap| Mishaps::at(vec![(2.0..99.0, mishap)]));
        let (mut memory, mut statuses) =
            (Memory::new(&config, f64::INFINITY, 1 << 26, 10.0), Vec::<Status>::new());
        while world.time() < end {
            for event in driver.stack.stages().take_events() {
                memory.add(world.time(), &event).unwrap();
            }
            world.step();
            meddle(world.time(), driver.stack.stages());
            driver.step(&mut world);
            let status = driver.stack.stages().status();
            statuses.pop_if(|last| last.is_like(status));
            statuses.extend((world.time() > 0.0).then(|| status.clone()));
        }
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("run.mcap"), memory.to_file("a test", 0.0).unwrap()).unwrap();
        Self { statuses, told: timeline(folder.path(), &["run.mcap"]) }
    }

    /// The run ends on this cause, in the status and on the timeline.
    #[track_caller]
    fn ends(&self, state: State, words: &str) -> &Status {
        let last = self.statuses.last().unwrap();
        assert!(last.state == state && last.to_string().contains(words), "{:#?}", self.statuses);
        let told = self.told.iter().rfind(|row| row["kind"] == "status").unwrap()["words"].as_str().unwrap();
        assert!(told.starts_with(&state.to_string()) && told.contains(words), "{:#?}", self.told);
        last
    }

    fn passes_through(&self, state: State) -> bool {
        self.statuses.iter().any(|status| status.state == state)
    }
}

fn with_mishap(mishap: Mishap) -> Story {
    Story::of(&rooms(), Some(mishap), 6.0, |_, _| {})
}

#[test]
fn a_person_in_the_door() {
    let mut scenario = rooms();
    let waypoints =
        vec![(-2.0, Point::new(6.5, 0.0)), (0.5, Point::new(4.0, 0.0)), (99.0, Point::new(4.0, 0.0))];
    scenario.walks.push(Walk { waypoints, radius: 0.25, reacts: false });
    let story = Story::of(&scenario, None, 15.0, |_, _| {});
    let status = story.ends(State::WaitingForPerson, "track");
    assert!(
        (status.person.unwrap().1 - Point::new(4.0, 0.0)).norm() < 0.3 && status.duration > 7.0,
        "{status:?}"
    );
}

#[test]
fn a_shut_door() {
    let mut scenario = rooms();
    scenario.scenery.walls.push([Point::new(4.0, 0.5), Point::new(4.0, -0.5)]);
    let story = Story::of(&scenario, None, 25.0, |_, _| {});
    story.ends(State::Idle, "the goal failed: every way to the goal is blocked");
    assert!(story.passes_through(State::Recovering) && !story.passes_through(State::WaitingForPerson));
    assert!(story.told.iter().any(|row| row["kind"] == "goal_failed"));
}

#[test]
fn a_goal_in_a_keep_out_zone() {
    let story = Story::of(&rooms(), None, 25.0, |time, stack| {
        if time < 0.0 {
            keep_out(stack, 6.5, 0.6);
        }
    });
    story.ends(State::Idle, "the goal lies in a keep-out zone");
}

#[test]
fn a_goal_in_a_pillar() {
    let mut scenario = rooms();
    scenario.scenery.posts.push(Disc { centre: Point::new(2.5, 1.0), radius: 0.3 });
    scenario.goal = pose(2.5, 1.0, 0.0);
    let story = Story::of(&scenario, None, 25.0, |_, _| {});
    assert!(!story.ends(State::Idle, "does not fit at the goal").reason.contains("keep-out"));
}

/// Its hollow has room for the robot, so that a lidar cannot tell it from a shut closet.
#[test]
fn a_goal_in_a_wide_pillar() {
    let mut scenario = rooms();
    scenario.scenery.posts.push(Disc { centre: Point::new(2.0, 0.0), radius: 0.7 });
    scenario.goal = pose(2.0, 0.0, 0.0);
    Story::of(&scenario, None, 60.0, |_, _| {}).ends(State::Idle, "every way to the goal is blocked");
}

#[test]
fn a_robot_in_a_keep_out_zone() {
    let story = Story::of(&rooms(), None, 4.0, |time, stack| {
        if time < 0.0 {
            keep_out(stack, 0.0, 1.0);
        }
    });
    story.ends(State::InKeepOutZone, "");
}

#[test]
fn a_mask_that_never_comes() {
    Story::of(&rooms(), None, 4.0, |_, stack| stack.expect_keep_out())
        .ends(State::Waiting, "until the keep-out mask has come");
}

#[test]
fn a_lost_localiser() {
    let task = Task::Through { frame: Frame::Map, poses: vec![pose(30.0, 0.0, 0.0)] };
    let story = Story::of(&Scenario { task: Some(task), ..Scenario::default() }, None, 9.0, |time, stack| {
        if time < 1.0 {
            stack.set_map_from_odom(time, Pose::identity());
        }
    });
    story.ends(State::Waiting, "not localised");
}

#[test]
fn a_blind_lidar() {
    let story = with_mishap(Mishap::BlindLidar(0.0));
    story.ends(State::Held, "is blind");
    assert!(story.told.iter().any(|row| row["kind"] == "hard_braking"));
}

#[test]
fn a_silent_lidar() {
    with_mishap(Mishap::Sensor(Fault::ScanOutage)).ends(State::Held, "the scans of lidar 0 are stale");
}

#[test]
fn silent_odometry() {
    with_mishap(Mishap::Sensor(Fault::OdometryOutage)).ends(State::Held, "odometry is stale");
}

#[test]
fn odometry_that_resets() {
    with_mishap(Mishap::OdometryReset).ends(State::Idle, "the goal failed: odometry jumped");
}

#[test]
fn an_emergency_stop() {
    with_mishap(Mishap::EmergencyStop).ends(State::Waiting, "the base does not follow its commands");
}

#[test]
fn a_pause() {
    Story::of(&rooms(), None, 3.0, |time, stack| stack.set_paused(time > 2.0)).ends(State::Paused, "");
}

#[test]
fn a_free_way_is_driven_without_a_word_of_people_or_waiting() {
    let story = Story::of(&rooms(), None, 15.0, |_, _| {});
    story.ends(State::Idle, "reached");
    let states: Vec<_> =
        story.statuses.iter().map(|status| status.state).skip_while(|it| *it != State::Driving).collect();
    assert_eq!(states, [State::Driving, State::Idle]);
}

#[test]
fn a_simulation_is_recorded_drawn_and_played_again_with_other_parameters() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &[&str]| sidestep(folder.path(), arguments);
    assert!(run(&["sim", "corridor", "--record", "run.mcap"]).status.success());
    let own = include_str!("../../../config/differential.yaml");
    let differing = |parameters: &str| {
        std::fs::write(folder.path().join("robot.yaml"), parameters).unwrap();
        let rows = timeline(folder.path(), &["run.mcap", "--params", "robot.yaml"]);
        rows.iter()
            .filter(|row| row["kind"] == "difference")
            .map(|row| row["duration_s"].as_f64().unwrap())
            .sum::<f64>()
    };
    let (same, slower) = (differing(own), differing(&own.replace("max_speed: 1.0", "max_speed: 0.5")));
    assert!(same < 1.0 && slower > 5.0, "{same} {slower}");

    let [early, late] = ["1", "5"].map(|at| {
        assert!(run(&["explain", "run.mcap", "--out", "moment.png", "--at", at]).status.success());
        std::fs::read(folder.path().join("moment.png")).unwrap()
    });
    assert!(early.starts_with(b"\x89PNG") && early != late);
    assert!(String::from_utf8_lossy(&run(&["replay", "run.mcap"]).stdout).contains("scans"));
}

#[test]
fn a_recording_of_format_1_opens_whole_or_up_to_its_damage() {
    let (folder, bytes) = (tempfile::tempdir().unwrap(), include_bytes!("data/format_1.mcap"));
    let explain = |bytes: &[u8], more: &[&str]| {
        std::fs::write(folder.path().join("run.mcap"), bytes).unwrap();
        let output = sidestep(folder.path(), &[&["explain", "run.mcap"], more].concat());
        (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    };
    for (bytes, more, code, words) in [
        (&bytes[..], &["--out", "all.gif"][..], 0, "idle: the goal was reached"),
        (&bytes[..bytes.len() - 20], &[], 0, "only the start"),
        (&bytes[..20], &[], 1, "run.mcap: "),
        (b"format: 1", &[], 1, "not an MCAP file"),
        (&bytes[..], &["--out", "run.mcap"], 1, "would replace"),
        (&bytes[..], &["--out", "a.png", "--at", "99"], 1, "--at must be from"),
    ] {
        let (own_code, told) = explain(bytes, more);
        assert!(own_code == Some(code) && told.contains(words), "{more:?} {told}");
    }
}
