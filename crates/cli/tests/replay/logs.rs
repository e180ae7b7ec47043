//! One small recording, and writers of it in every format.

use sidestep_core::{Point, Pose, Scan, Velocity};
use sidestep_sim::{Scenario, Walk, World, example_config};
use std::io::Write;

pub const SCAN: (&str, &str) = ("/front/scan", "sensor_msgs/msg/LaserScan");
pub const ODOMETRY: (&str, &str) = ("/odom", "nav_msgs/msg/Odometry");

/// A topic, its type and a serialised message.
pub type Record = ((&'static str, &'static str), Vec<u8>);

/// Six seconds in which the robot drives at a wall at x = 6, and someone crosses at x = 4.
pub fn recording() -> Vec<(Pose, Scan)> {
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

/// An Odometry, or the TransformStamped that it begins like, after `wire`.
fn link(mut wire: Wire, child: &str, pose: &Pose) -> Vec<u8> {
    wire.text(child);
    let (z, w) = (pose.rotation.angle() / 2.0).sin_cos();
    for value in [pose.translation.x, pose.translation.y, 0.0, 0.0, 0.0, z, w] {
        wire.put(&value.to_le_bytes());
    }
    wire.bytes
}

/// A TFMessage if the topic's name ends in `tf` or `tf_static`, and otherwise an Odometry.
pub fn pose_record(topic: &'static str, [parent, child]: [&str; 2], stamp: f64, pose: &Pose) -> Record {
    let mut wire = Wire::new(true, stamp, parent);
    let is_tf = topic.trim_end_matches("_static").ends_with("tf");
    if is_tf {
        wire.bytes.splice(4..4, 1_u32.to_le_bytes());
    }
    ((topic, if is_tf { "tf2_msgs/msg/TFMessage" } else { ODOMETRY.1 }), link(wire, child, pose))
}

pub fn scan_message(is_cdr: bool, frame: &str, scan: &Scan) -> Vec<u8> {
    let mut sweep = Wire::new(is_cdr, scan.stamp, frame);
    for value in [scan.angle_min, 0.0, scan.angle_increment, 0.0, 0.1, scan.range_min, scan.range_max] {
        sweep.put(&(value as f32).to_le_bytes());
    }
    sweep
        .put(&(scan.ranges.len() as u32).to_le_bytes())
        .bytes
        .extend(scan.ranges.iter().flat_map(|range| range.to_le_bytes()));
    sweep.bytes
}

pub fn records(is_cdr: bool) -> Vec<Record> {
    let both = |(pose, scan): (Pose, Scan)| {
        let odometry = link(Wire::new(is_cdr, scan.stamp, "/odom"), "laser", &pose);
        [(SCAN, scan_message(is_cdr, "laser", &scan)), (ODOMETRY, odometry)]
    };
    recording().into_iter().flat_map(both).collect()
}

pub fn mcap(records: &[Record], compression: Option<mcap::Compression>) -> Vec<u8> {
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
pub fn sqlite(page_size: u32) -> Vec<u8> {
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

pub fn carmen() -> Vec<u8> {
    let line = |(pose, scan): (Pose, Scan)| {
        let ranges: Vec<_> = scan.ranges.iter().map(|range| format!("{:.3}", range.min(81.9))).collect();
        let place = format!("{} {} {}", pose.translation.x, pose.translation.y, pose.rotation.angle());
        format!("ODOM 0 0 0\nFLASER 361 {} {place} {place} {} host 0\n", ranges.join(" "), scan.stamp)
    };
    recording().into_iter().map(line).collect::<String>().into_bytes()
}

pub fn every_format() -> Vec<(&'static str, Vec<u8>)> {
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
