//! The topics of the clouds and the ranges, and those of the marks that the tracker makes of them.

use crate::convert;
use crate::node::{Inbox, Node, Qos};
use anyhow::Result;
use r2r::sensor_msgs::msg::{PointCloud2, Range};
use r2r::sidestep::msg as own;
use sidestep_core::Config;
use sidestep_perception::parts::{HeightReading, Marks};
use sidestep_stack::stages::RawHeights;
use std::time::{Duration, Instant};

pub const MARKS: &str = "marks";

/// The clouds' publishers are looked at this often.
const PUBLISHER_CHECK: Duration = Duration::from_secs(1);
/// Once glibc has freed a block this large, it keeps smaller ones for reuse (see mallopt(3)). Otherwise each cloud
/// gets fresh pages, whose faults cost twice as much as reading it.
const KEPT_BYTES: usize = 30 << 20;

pub struct HeightSensors {
    /// Each with whether it is reliable.
    clouds: Vec<(Inbox<PointCloud2>, bool)>,
    checked: Instant,
    ranges: Vec<Inbox<Range>>,
}

impl HeightSensors {
    /// Ranges wake no node, since there may be hundreds a second. They are taken with the next scan.
    pub fn listen(node: &mut Node) -> Result<Self> {
        let topics = node.config.heights.clone();
        if !topics.clouds.is_empty() {
            drop(std::hint::black_box(Vec::<u8>::with_capacity(KEPT_BYTES)));
        }
        let clouds = topics.clouds.iter().map(|topic| Ok((node.subscribe(topic, Qos::Reading)?, false)));
        let clouds = clouds.collect::<Result<_>>()?;
        let ranges = topics.ranges.iter().map(|topic| node.subscribe_quietly(topic, Qos::Sensor));
        Ok(Self { clouds, checked: Instant::now(), ranges: ranges.collect::<Result<_>>()? })
    }

    /// A cloud takes many packets, and best effort loses it with any of them. So each is taken reliably while its
    /// publishers allow that.
    pub fn match_publishers(&mut self, node: &mut Node) -> Result<()> {
        if self.clouds.is_empty() || self.checked.elapsed() < PUBLISHER_CHECK {
            return Ok(());
        }
        self.checked = Instant::now();
        for (topic, (inbox, is_reliable)) in node.config.heights.clouds.clone().iter().zip(&mut self.clouds) {
            let publishers = node.publishers_of(topic);
            if !publishers.is_empty() && publishers.iter().all(|it| it.is_reliable) != *is_reliable {
                *is_reliable = !*is_reliable;
                *inbox = node.subscribe(topic, if *is_reliable { Qos::Newest } else { Qos::Reading })?;
            }
        }
        Ok(())
    }

    /// Call after every spin.
    pub fn take(&mut self) -> Vec<RawHeights> {
        let mut all = Vec::new();
        for (sensor, (inbox, _)) in self.clouds.iter_mut().enumerate() {
            let clouds = inbox.drain().map(convert::cloud_from);
            all.extend(clouds.map(|(frame, it)| RawHeights {
                sensor,
                frame,
                reading: HeightReading::Cloud(it),
            }));
        }
        for (sensor, inbox) in (self.clouds.len()..).zip(&mut self.ranges) {
            let echoes = inbox.drain().map(convert::echo_from);
            all.extend(echoes.map(|(frame, it)| RawHeights {
                sensor,
                frame,
                reading: HeightReading::Echo(it),
            }));
        }
        all
    }
}

/// The topic and the message type of the sensor with this index among all: scans, then clouds, then ranges.
pub fn topic_of(config: &Config, index: usize) -> Option<(&str, &'static str)> {
    let kinds = [
        (&config.topics.scans, "sensor_msgs/msg/LaserScan"),
        (&config.heights.clouds, "sensor_msgs/msg/PointCloud2"),
        (&config.heights.ranges, "sensor_msgs/msg/Range"),
    ];
    kinds
        .into_iter()
        .flat_map(|(topics, kind)| topics.iter().map(move |topic| (topic.as_str(), kind)))
        .nth(index)
}

/// It wakes no node.
pub struct MarksInbox(Inbox<own::Marks>);

impl MarksInbox {
    pub fn listen(node: &mut Node) -> Result<Self> {
        node.subscribe_quietly(MARKS, Qos::Newest).map(Self)
    }

    pub fn take(&mut self, node: &mut Node) -> Option<Marks> {
        node.or_warn(convert::marks_from(self.0.newest()?))
    }
}
