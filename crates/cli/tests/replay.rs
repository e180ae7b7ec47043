//! `sidestep replay` on one small recording, written in every format.
#![cfg(test)]

mod common;

use common::sidestep;
use sidestep_core::{Point, Pose, Scan, Velocity};
use sidestep_sim::{Scenario, Walk, World, example_config};
use std::io::Write;
use std::path::Path;

const SCAN: (&str, &str) = ("/front/scan", "sensor_msgs/msg/LaserScan");
const ODOMETRY: (&str, &str) = ("/odom", "nav_msgs/msg/Odometry");

/// A topic, its type and a serialised message.
type Record = ((&'static str, &'static str), Vec<u8>);

/// Six seconds in which the robot drives at a wall at x = 6, and someone crosses at x = 4.
fn recording() -> Vec<(Pose, Scan)> {
    let waypoints = vec![(-2.0, Point::new(4.0, -3.0)), (5.0, Point::new(4.0, 4.0))];
    let mut scenario =
        Scenario { walks: vec![Walk { waypoints, radius: 0.25, reacts: false }], ..Scenario::default() };
    scenario.scenery.walls.push([Point::new(6.0, -5.0), Point::new(6.0, 5.0)]);
    (scenario.lidar.mount, scenario.lidar.beams, scenario.lidar.field_of_view) =
        (Pose::identity(), 361, std::f64::consts::PI);
    let mut world = World::new(&scenario, &example_config().robot, 0);
    world.command(Velocity::new(0.3, 0.0, 0.05));
    let mut step = || {
        world.step();
        world.scan().map(|(scan, _)| (world.odometry().0, Scan { stamp: scan.stamp + 100.0, ..scan }))
    };
    (0..600).filter_map(|_| step()).collect()
}

struct Wire {
    bytes: Vec<u8>,
    is_cdr: bool,
}

impl Wire {
    fn new(is_cdr: bool, stamp: f64, frame: &str) -> Self {
        // The CDR preamble, or ROS 1's sequence number.
        let mut wire = Self { bytes: vec![0, 1, 0, 0], is_cdr };
        wire.put(&(stamp as u32).to_le_bytes())
            .put(&((stamp.fract() * 1e9) as u32).to_le_bytes())
            .text(frame);
        wire
    }

    fn put(&mut self, number: &[u8]) -> &mut Self {
        while self.is_cdr && !(self.bytes.len() - 4).is_multiple_of(number.len()) {
            self.bytes.push(0);
        }
        self.bytes.extend(number);
        self
    }

    fn text(&mut self, text: &str) {
        let text = if self.is_cdr { format!("{text}\0") } else { text.to_owned() };
        self.put(&(text.len() as u32).to_le_bytes()).bytes.extend(text.bytes());
    }
}

fn records(is_cdr: bool) -> Vec<Record> {
    let both = |(pose, scan): (Pose, Scan)| {
        let mut odometry = Wire::new(is_cdr, scan.stamp, "/odom");
        odometry.text("laser");
        let (z, w) = (pose.rotation.angle() / 2.0).sin_cos();
        for value in [pose.translation.x, pose.translation.y, 0.0, 0.0, 0.0, z, w] {
            odometry.put(&value.to_le_bytes());
        }
        let mut sweep = Wire::new(is_cdr, scan.stamp, "laser");
        for value in [scan.angle_min, 0.0, scan.angle_increment, 0.0, 0.1, scan.range_min, scan.range_max] {
            sweep.put(&(value as f32).to_le_bytes());
        }
        sweep
            .put(&(scan.ranges.len() as u32).to_le_bytes())
            .bytes
            .extend(scan.ranges.iter().flat_map(|range| range.to_le_bytes()));
        [(SCAN, sweep.bytes), (ODOMETRY, odometry.bytes)]
    };
    recording().into_iter().flat_map(both).collect()
}

fn mcap(records: &[Record], compression: Option<mcap::Compression>) -> Vec<u8> {
    let options = mcap::WriteOptions::new().compression(compression).chunk_size(Some(8000));
    let mut writer = options.create(std::io::Cursor::new(Vec::new())).unwrap();
    for ((topic, kind), bytes) in records {
        let schema = writer.add_schema(kind, "ros2msg", &[]).unwrap();
        let channel_id = writer.add_channel(schema, topic, "cdr", &Default::default()).unwrap();
        let header = mcap::records::MessageHeader { channel_id, sequence: 0, log_time: 0, publish_time: 0 };
        writer.write_to_known_channel(&header, bytes).unwrap();
    }
    writer.finish().unwrap();
    writer.into_inner().into_inner()
}

/// Small pages make a deep tree, as in a large bag, and split each scan over several.
fn sqlite(page_size: u32) -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    let database = rusqlite::Connection::open(&file).unwrap();
    database.pragma_update(None, "page_size", page_size).unwrap();
    database
        .execute_batch(
            "PRAGMA synchronous = OFF;
             CREATE TABLE topics(id INTEGER PRIMARY KEY, name, type);
             CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data)",
        )
        .unwrap();
    for (id, (name, kind)) in [(0, SCAN), (1, ODOMETRY)] {
        database.execute("INSERT INTO topics VALUES (?, ?, ?)", (id, name, kind)).unwrap();
    }
    for (channel, bytes) in records(true) {
        database
            .execute("INSERT INTO messages VALUES (NULL, ?, 1e6, ?)", (channel == ODOMETRY, bytes))
            .unwrap();
    }
    std::fs::read(&file).unwrap()
}

fn ros1(compression: &str) -> Vec<u8> {
    let sized = |bytes: &[u8]| [&(bytes.len() as u32).to_le_bytes(), bytes].concat();
    let fields =
        |fields: &[&str]| fields.iter().flat_map(|field| sized(field.as_bytes())).collect::<Vec<_>>();
    let record = |header: &[&str], data: &[u8]| [sized(&fields(header)), sized(data)].concat();
    let chunk = |records: &[Record]| {
        let mut plain = Vec::new();
        for ((topic, kind), bytes) in records {
            let id = format!("conn={}", &topic[..4]);
            plain.extend(record(
                &["op=\x07", &id, &format!("topic={topic}")],
                &fields(&[&format!("type={}", kind.replace("msg/", ""))]),
            ));
            plain.extend(record(&["op=\x02", &id], bytes));
        }
        let mut packed = Vec::new();
        match compression {
            "bz2" => bzip2::write::BzEncoder::new(&mut packed, Default::default()).write_all(&plain).unwrap(),
            "lz4" => lz4_flex::frame::FrameEncoder::new(&mut packed).auto_finish().write_all(&plain).unwrap(),
            _ => packed = plain,
        }
        record(&["op=\x05", &format!("compression={compression}")], &packed)
    };
    b"#ROSBAG V2.0\n".iter().copied().chain(records(false).chunks(14).flat_map(chunk)).collect()
}

fn carmen() -> Vec<u8> {
    let line = |(pose, scan): (Pose, Scan)| {
        let ranges: Vec<_> = scan.ranges.iter().map(|range| format!("{:.3}", range.min(81.9))).collect();
        let place = format!("{} {} {}", pose.translation.x, pose.translation.y, pose.rotation.angle());
        format!("ODOM 0 0 0\nFLASER 361 {} {place} {place} {} host 0\n", ranges.join(" "), scan.stamp)
    };
    recording().into_iter().map(line).collect::<String>().into_bytes()
}

fn every_format() -> Vec<(&'static str, Vec<u8>)> {
    vec![
        ("mcap", mcap(&records(true), None)),
        ("mcap with zstd", mcap(&records(true), Some(mcap::Compression::Zstd))),
        ("mcap with lz4", mcap(&records(true), Some(mcap::Compression::Lz4))),
        ("sqlite3", sqlite(4096)),
        ("sqlite3 with small pages", sqlite(512)),
        ("ROS 1", ros1("none")),
        ("ROS 1 with bz2", ros1("bz2")),
        ("ROS 1 with lz4", ros1("lz4")),
        ("CARMEN", carmen()),
    ]
}

/// Returns the rows of the track file, and standard error.
fn replay(folder: &Path, log: &[u8], more: &[&str]) -> Result<(Vec<Vec<f64>>, String), String> {
    std::fs::write(folder.join("a log?"), log).unwrap();
    let output = sidestep(folder, &[&["replay", "a log?", "--tracks", "tracks.csv"], more].concat());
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
