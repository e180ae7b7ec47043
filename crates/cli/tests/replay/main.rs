//! `sidestep replay` on one small recording, written in every format.
#![cfg(test)]

mod carmen;
#[path = "../common/mod.rs"]
mod common;
mod logs;
mod outputs;
mod poses;
mod split_bags;

use common::sidestep;
use logs::{SCAN, every_format, mcap, recording, records, sqlite};
use sidestep_core::Point;
use std::path::Path;

/// The rows of the track file and standard error, or standard error alone if the command fails.
type Replayed = Result<(Vec<Vec<f64>>, String), String>;

fn replay(folder: &Path, log: &[u8], more: &[&str]) -> Replayed {
    std::fs::write(folder.join("a log?"), log).unwrap();
    replay_path(folder, "a log?", more)
}

fn replay_path(folder: &Path, log: &str, more: &[&str]) -> Replayed {
    let output = sidestep(folder, &[&["replay", log, "--tracks", "tracks.csv"], more].concat());
    let said = String::from_utf8_lossy(&output.stderr).into_owned();
    if !output.status.success() {
        return Err(said);
    }
    let table = std::fs::read_to_string(folder.join("tracks.csv")).unwrap();
    assert_eq!(table.lines().next(), Some("scan_index,stamp,id,x,y,vx,vy,sensor_x,sensor_y"));
    Ok((
        table
            .lines()
            .skip(1)
            .map(|line| line.split(',').map(|value| value.parse().unwrap()).collect())
            .collect(),
        said,
    ))
}

/// Whether the tracks of the fiftieth scan are the walker alone, at the true place and velocity.
fn shows_the_walker(rows: &[Vec<f64>]) -> bool {
    let is_true = |row: &[f64]| {
        row[3..7].iter().zip([4.0, 2.0, 0.0, 1.0]).all(|(value, truth)| (value - truth).abs() < 0.08)
    };
    matches!(rows.iter().filter(|row| row[0] == 49.0).collect::<Vec<_>>()[..], [row] if is_true(row))
}

#[test]
fn every_format_gives_the_walker() {
    let (folder, (robot, scan)) = (tempfile::tempdir().unwrap(), recording().swap_remove(49));
    let seen = robot.inverse() * Point::new(4.0, 2.0);
    for (format, log) in every_format() {
        let (rows, said) = replay(folder.path(), &log, &[]).unwrap();
        let row = rows.iter().find(|row| row[0] == 49.0).unwrap();
        let expected = [49.0, scan.stamp, rows[0][2], 4.0, 2.0, 0.0, 1.0, seen.x, seen.y];
        assert!(
            row.iter().zip(expected).all(|(value, expected)| (value - expected).abs() < 0.08),
            "{format}: {row:?}"
        );
        assert_eq!(said, "", "{format}");
    }
}

#[test]
fn all_tracks_include_the_walker_before_it_is_confirmed() {
    let folder = tempfile::tempdir().unwrap();
    let (confirmed, _) = replay(folder.path(), &sqlite(4096), &["--all-tracks", "all.csv"]).unwrap();
    let table = std::fs::read_to_string(folder.path().join("all.csv")).unwrap();
    assert!(table.lines().next().unwrap().ends_with("sensor_y,probability,confirmed,stationary"));
    let numbers = |line: &str| line.split(',').map(|value| value.parse().unwrap()).collect();
    let rows: Vec<Vec<f64>> = table.lines().skip(1).map(numbers).collect();
    let marked: Vec<_> = rows.iter().filter(|row| row[10] == 1.0).map(|row| row[..9].to_vec()).collect();
    assert_eq!(marked, confirmed);
    assert!(rows[0][0] < confirmed[0][0] && rows[0][9] < 1.0, "{:?}", rows[0]);
    assert!(rows.last().unwrap()[9] > 0.9);
}

#[test]
fn a_cut_log_gives_its_start_and_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    for (format, log) in every_format() {
        let (rows, said) = replay(folder.path(), &log[..log.len() * 3 / 5], &[]).unwrap();
        assert!(
            (20.0..45.0).contains(&rows.last().unwrap()[0]) && said.contains("warning"),
            "{format}: {said}"
        );
    }
}

#[test]
fn a_damaged_log_never_panics() {
    let folder = tempfile::tempdir().unwrap();
    for (format, mut log) in every_format() {
        for at in [9001, 4099, 801, 197, 43, 20] {
            log[at..at + 4].fill(0xFE);
            let said = replay(folder.path(), &log, &[]).map_or_else(|said| said, |(_, said)| said);
            assert!(!said.contains("panicked"), "{format}: {said}");
        }
    }
    assert!(replay(folder.path(), b"\0\0\0", &[]).unwrap_err().contains("not an mcap"));
}

#[test]
fn two_lidars_are_listed_and_one_can_be_chosen() {
    let (folder, mut both) = (tempfile::tempdir().unwrap(), records(true));
    both.push((("/rear/scan", SCAN.1), both[0].1.clone()));
    let log = mcap(&both, None);
    assert!(replay(folder.path(), &log, &[]).unwrap_err().contains("/front/scan, /rear/scan"));
    assert!(!replay(folder.path(), &log, &["--scan", "front/scan"]).unwrap().0.is_empty());
}

#[test]
fn the_map_holds_the_wall_and_not_the_walker() {
    let folder = tempfile::tempdir().unwrap();
    replay(folder.path(), &sqlite(4096), &["--map", "a: #map.yaml", "--out", "run.gif"]).unwrap();
    let map: serde_json::Value =
        sidestep_core::files::read_yaml(&folder.path().join("a: #map.yaml")).unwrap();
    let image = std::fs::read(folder.path().join(map["image"].as_str().unwrap())).unwrap();
    let size: Vec<usize> = String::from_utf8_lossy(&image[3..12])
        .split_whitespace()
        .take(2)
        .map(|side| side.parse().unwrap())
        .collect();
    let walls = (0..).zip(&image[image.len() - size[0] * size[1]..]).filter(|(_, grey)| **grey == 0);
    let xs: Vec<_> = walls
        .map(|(index, _)| map["origin"][0].as_f64().unwrap() + ((index % size[0]) as f64 + 0.5) * 0.05)
        .collect();
    assert!(xs.len() > 100 && xs.iter().all(|x| (x - 6.0).abs() < 0.05), "{xs:?}");
    assert!(std::fs::read(folder.path().join("run.gif")).unwrap().starts_with(b"GIF89a"));
}
