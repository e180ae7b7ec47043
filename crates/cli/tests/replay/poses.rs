//! Logs that hold a second robot's poses, or lack some of the first one's.

use crate::logs::{Record, SCAN, mcap, pose_record, recording, scan_message};
use crate::{Replayed, replay, shows_the_walker};
use sidestep_core::{Pose, pose};

/// A topic of the log, and its frames.
#[derive(Clone, Copy)]
enum Topic {
    Scans(&'static str, &'static str),
    /// Of the robot that sees the walker.
    Poses(&'static str, [&'static str; 2]),
    /// Of a robot that stands elsewhere.
    OtherPoses(&'static str, [&'static str; 2]),
    Mount(&'static str, [&'static str; 2]),
}
use Topic::{Mount, OtherPoses, Poses, Scans};

const ODOM_BASE: [&str; 2] = ["odom", "base_link"];
const BASE_LASER: [&str; 2] = ["base_link", "laser"];

fn replay_topics(topics: &[Topic], more: &[&str]) -> Replayed {
    let mut records: Vec<Record> = Vec::new();
    for (robot, scan) in recording() {
        records.extend(topics.iter().map(|&topic| match topic {
            Scans(name, frame) => ((name, SCAN.1), scan_message(true, frame, &scan)),
            Poses(name, frames) => pose_record(name, frames, scan.stamp, &robot),
            OtherPoses(name, frames) => pose_record(name, frames, scan.stamp + 0.01, &pose(-7.0, 3.0, 1.0)),
            Mount(name, frames) => pose_record(name, frames, scan.stamp, &Pose::identity()),
        }));
    }
    replay(tempfile::tempdir().unwrap().path(), &mcap(&records, None), more)
}

#[test]
fn a_lidar_gets_the_poses_of_its_own_robot() {
    let own = Scans("/tug/scan", "laser");
    let logs: [&[Topic]; 7] = [
        &[
            own,
            Mount("/tug/tf_static", BASE_LASER),
            Poses("/tug/tf", ODOM_BASE),
            OtherPoses("/b/tf", ODOM_BASE),
        ],
        &[own, Scans("/b/scan", "laser"), Poses("/tug/odom", ODOM_BASE), OtherPoses("/b/odom", ODOM_BASE)],
        &[
            own,
            Poses("/tug/odom", ODOM_BASE),
            Mount("/b/tf_static", BASE_LASER),
            OtherPoses("/b/tf", ODOM_BASE),
        ],
        &[own, Mount("/tf_static", BASE_LASER), Poses("/tug/tf", ODOM_BASE), OtherPoses("/tf", ODOM_BASE)],
        &[
            own,
            Scans("/scan", "laser"),
            Mount("/tf_static", BASE_LASER),
            Poses("/tug/odom", ODOM_BASE),
            OtherPoses("/tf", ODOM_BASE),
        ],
        &[
            Scans("/tug/scan", "tug/laser"),
            Poses("/odom", ["tug/odom", "tug/base_link"]),
            OtherPoses("/odom", ["b/odom", "b/base_link"]),
        ],
        &[
            own,
            Mount("/tf_static", BASE_LASER),
            Poses("/tf", ODOM_BASE),
            OtherPoses("/tf", ["map", "base_link"]),
        ],
    ];
    let is_right = |topics| {
        replay_topics(topics, &["--scan", "/tug/scan"]).is_ok_and(|(rows, _)| shows_the_walker(&rows))
    };
    assert_eq!(logs.map(is_right), [true; 7]);
}

#[test]
fn poses_that_could_be_either_robots_must_be_chosen() {
    for [own, other] in [["/tug/odom", "/b/odom"], ["/tug/tf", "/b/tf"]] {
        let topics = [
            Scans("/scan", "laser"),
            Mount("/tf_static", BASE_LASER),
            Poses(own, ODOM_BASE),
            OtherPoses(other, ODOM_BASE),
        ];
        let said = replay_topics(&topics, &[]).unwrap_err();
        assert!(said.contains("--poses") && said.contains(own) && said.contains(other), "{said}");
        assert!(shows_the_walker(&replay_topics(&topics, &["--poses", own]).unwrap().0));
        assert!(replay_topics(&topics, &["--poses", "/wrong"]).unwrap_err().contains(own));
    }
}

#[test]
fn two_robots_on_one_topic_with_the_same_frames_are_refused() {
    for name in ["/tf", "/odom"] {
        let topics = [
            Scans("/scan", "laser"),
            Mount("/tf_static", BASE_LASER),
            Poses(name, ODOM_BASE),
            OtherPoses(name, ODOM_BASE),
        ];
        let said = replay_topics(&topics, &[]).unwrap_err();
        assert!(said.contains("two robots"), "{said}");
    }
}

#[test]
fn another_robots_scans_and_poses_are_left_out_and_named() {
    let topics = [
        Scans("/scan", "tug/laser"),
        Scans("/scan", "b/laser"),
        Poses("/tf", ["odom", "tug/laser"]),
        OtherPoses("/tf", ["odom", "b/laser"]),
    ];
    let (_, said) = replay_topics(&topics, &[]).unwrap();
    assert!(said.contains("60 of 120 scans were skipped: `b/laser` is on another robot"), "{said}");

    let topics = [Scans("/door/scan", "laser"), Scans("/b/scan", "laser"), OtherPoses("/b/odom", ODOM_BASE)];
    let (_, said) = replay_topics(&topics, &["--scan", "/door/scan"]).unwrap();
    assert!(said.contains("fixed scanner, and /b/odom for another robot's"), "{said}");
}

#[test]
fn a_robot_whose_mount_is_missing_still_moves() {
    let (scans, footprint) = (Scans("/scan", "laser"), ["odom", "base_footprint"]);
    let logs: [&[Topic]; 4] = [
        &[scans, Poses("/tf", ODOM_BASE)],
        &[scans, Poses("/tf", ["world", "base_link"])],
        &[scans, Mount("/tf", BASE_LASER), Poses("/tf", footprint)],
        &[scans, Mount("/tf", BASE_LASER), Poses("/odom", footprint)],
    ];
    let is_right = |topics| {
        replay_topics(topics, &[])
            .is_ok_and(|(rows, said)| shows_the_walker(&rows) && said.contains("/tf_static"))
    };
    assert_eq!(logs.map(is_right), [true; 4]);
}

#[test]
fn odometry_of_a_frame_below_the_top_of_tf_is_used() {
    let above = Mount("/tf_static", ["base_footprint", "base_link"]);
    let topics = [Scans("/scan", "laser"), Mount("/tf_static", BASE_LASER), above, Poses("/odom", ODOM_BASE)];
    let (rows, said) = replay_topics(&topics, &[]).unwrap();
    assert!(shows_the_walker(&rows) && said.is_empty(), "{said}");
}

#[test]
fn a_mount_without_poses_is_called_a_fixed_scanner() {
    for name in ["/tf", "/tf_static"] {
        let (_, said) = replay_topics(&[Scans("/scan", "laser"), Mount(name, BASE_LASER)], &[]).unwrap();
        assert!(said.contains("fixed scanner"), "{said}");
    }
}
