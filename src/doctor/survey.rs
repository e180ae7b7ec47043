//! What the doctor hears of a robot.

use crate::convert;
use crate::height_sensors::HeightSensors;
use crate::node::{Inbox, Node, Qos};
use crate::tf::Tf;
use anyhow::Result;
use r2r::nav_msgs::msg::Odometry;
use r2r::rosgraph_msgs::msg::Clock;
use r2r::sensor_msgs::msg::LaserScan;
use r2r::sidestep::msg::LidarTimingArray;
use sidestep_core::{Config, Scan};
use sidestep_stack::stages::RawHeights;
use sidestep_stack::stages::tracker::LidarCalibration;
use std::time::{Duration, Instant};

/// Long enough to measure the rate of a slow sensor.
pub const ROUND: Duration = Duration::from_secs(4);

/// The stamps of a topic's messages, each with the clock's time at its arrival.
#[derive(Default)]
pub struct Stream(pub Vec<(f64, f64)>);

#[derive(Default)]
pub struct Survey {
    /// By lidar, with the newest scan and its frame.
    pub scans: Vec<(Stream, Option<(String, Scan)>)>,
    /// By height sensor, with the newest reading.
    pub heights: Vec<(Stream, Option<RawHeights>)>,
    pub odometry: Stream,
    pub has_clock: bool,
    /// From the tracker, if it runs.
    pub calibrations: Vec<LidarCalibration>,
}

/// The doctor's subscriptions.
pub struct Inboxes {
    scans: Vec<Inbox<LaserScan>>,
    heights: HeightSensors,
    odometry: Inbox<Odometry>,
    clock: Inbox<Clock>,
    timings: Inbox<LidarTimingArray>,
}

impl Stream {
    /// Hz. `None` with fewer than two messages.
    pub fn rate(&self) -> Option<f64> {
        let [(first, _), .., (last, _)] = self.0[..] else { return None };
        Some((self.0.len() - 1) as f64 / (last - first))
    }
}

impl Survey {
    pub fn new(config: &Config) -> Self {
        Self {
            scans: config.topics.scans.iter().map(|_| Default::default()).collect(),
            heights: config.heights.topics().map(|_| Default::default()).collect(),
            ..Self::default()
        }
    }
}

impl Inboxes {
    pub fn open(node: &mut Node) -> Result<Self> {
        Ok(Self {
            scans: node.subscribe_to_scans()?,
            heights: HeightSensors::listen(node)?,
            odometry: node.subscribe(&node.config.topics.odom.clone(), Qos::Sensor)?,
            clock: node.subscribe("/clock", Qos::Sensor)?,
            timings: node.subscribe("lidar_timing", Qos::Latched)?,
        })
    }

    /// Adds one round to the survey. False if a signal cut it short.
    pub fn listen(&mut self, node: &mut Node, tf: &mut Tf, survey: &mut Survey) -> Result<bool> {
        let began = Instant::now();
        while began.elapsed() < ROUND {
            if !node.spin() {
                return Ok(false);
            }
            let now = node.now()?;
            tf.update(node);
            for (inbox, (stream, newest)) in self.scans.iter_mut().zip(&mut survey.scans) {
                if let Some((frame, scan)) = inbox.take().map(convert::scan_from) {
                    stream.0.push((scan.stamp, now));
                    *newest = Some((frame, scan));
                }
            }
            for raw in self.heights.take() {
                let (stream, newest) = &mut survey.heights[raw.sensor];
                stream.0.push((raw.reading.stamp(), now));
                *newest = Some(raw);
            }
            self.heights.match_publishers(node)?;
            if let Some(message) = self.odometry.take() {
                survey.odometry.0.push((convert::seconds(&message.header.stamp), now));
            }
            if let Some(message) = self.timings.take() {
                survey.calibrations = convert::calibrations_from(message);
            }
            survey.has_clock |= self.clock.take().is_some();
        }
        Ok(true)
    }
}
