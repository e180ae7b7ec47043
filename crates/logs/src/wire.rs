//! The four message types that a replay needs.

use super::cursor::{Cursor, Encoding};
use super::{MAX_RECORD, Message, ZSTD_MAGIC};
use anyhow::{Context, Result};

#[derive(Clone, Copy)]
enum Kind {
    Scan,
    Cloud,
    Tf,
    Odometry,
}

/// A topic of a type that is of use.
pub struct Channel {
    pub topic: String,
    kind: Kind,
    encoding: Encoding,
}

impl Channel {
    pub fn new(topic: &str, message_type: &str, encoding: Encoding) -> Option<Self> {
        let kind = match message_type.replace("/msg/", "/").as_str() {
            "sensor_msgs/LaserScan" => Kind::Scan,
            "sensor_msgs/PointCloud2" => Kind::Cloud,
            "tf2_msgs/TFMessage" | "tf/tfMessage" => Kind::Tf,
            "nav_msgs/Odometry" => Kind::Odometry,
            _ => return None,
        };
        Some(Self { topic: topic.to_owned(), kind, encoding })
    }

    pub fn decode(&self, bytes: &[u8]) -> Result<Message> {
        self.parse(bytes).with_context(|| format!("a message on {} is damaged", self.topic))
    }

    fn parse(&self, bytes: &[u8]) -> Result<Message> {
        // rosbag2 can compress each message by itself.
        let is_packed = self.encoding == Encoding::Cdr && bytes.starts_with(ZSTD_MAGIC);
        let unpacked = is_packed.then(|| zstd::bulk::decompress(bytes, MAX_RECORD)).transpose()?;
        let mut cursor = Cursor::new(unpacked.as_deref().unwrap_or(bytes), self.encoding)?;
        Ok(match self.kind {
            Kind::Scan => cursor.scan().map(|(frame, scan)| Message::Scan(frame, scan))?,
            Kind::Cloud => Message::Cloud(cursor.cloud().ok()),
            Kind::Odometry => Message::Odometry(cursor.link(true)?),
            Kind::Tf => {
                let is_stamped = !self.topic.ends_with("tf_static");
                Message::Tf(cursor.list(|cursor| cursor.link(is_stamped))?)
            }
        })
    }
}
