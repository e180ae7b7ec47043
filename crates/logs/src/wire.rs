//! The four message types that a replay needs. ROS 1 and CDR lay them out alike but for alignment,
//! byte order and a header field, so one small decoder serves both.

use super::{Link, MAX_RECORD, Message, ZSTD_MAGIC};
use anyhow::{Context, Result, ensure};
use nalgebra::{Isometry3, Quaternion, UnitQuaternion, Vector3};
use sidestep_core::{Cloud, CloudField, Scan};

#[derive(Clone, Copy, PartialEq)]
pub enum Encoding {
    Ros1,
    Cdr,
}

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
            Kind::Scan => cursor.scan()?,
            Kind::Cloud => Message::Cloud(cursor.cloud().ok()),
            Kind::Odometry => Message::Odometry(cursor.link(true)?),
            Kind::Tf => {
                let is_stamped = !self.topic.ends_with("tf_static");
                Message::Tf((0..cursor.u32()?).map(|_| cursor.link(is_stamped)).collect::<Result<_>>()?)
            }
        })
    }
}

struct Cursor<'a> {
    bytes: &'a [u8],
    at: usize,
    encoding: Encoding,
    big_endian: bool,
}

impl<'a> Cursor<'a> {
    fn new(bytes: &'a [u8], encoding: Encoding) -> Result<Self> {
        if encoding == Encoding::Ros1 {
            return Ok(Self { bytes, at: 0, encoding, big_endian: false });
        }
        ensure!(matches!(bytes, [0, 0 | 1, _, _, ..]), "it is not plain CDR");
        Ok(Self { bytes: &bytes[4..], at: 0, encoding, big_endian: bytes[1] == 0 })
    }

    fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        let taken = self.bytes.get(self.at..).and_then(|rest| rest.get(..count)).context("it ends early")?;
        self.at += count;
        Ok(taken)
    }

    /// A number's bytes, least significant first.
    fn number<const N: usize>(&mut self) -> Result<[u8; N]> {
        if self.encoding == Encoding::Cdr {
            self.at = self.at.next_multiple_of(N);
        }
        let mut bytes: [u8; N] = self.take(N)?.try_into()?;
        if self.big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    fn u32(&mut self) -> Result<u32> {
        self.number().map(u32::from_le_bytes)
    }

    fn f32(&mut self) -> Result<f32> {
        self.number().map(f32::from_le_bytes)
    }

    fn f64(&mut self) -> Result<f64> {
        self.number().map(f64::from_le_bytes)
    }

    fn frame(&mut self) -> Result<String> {
        let length = self.u32()? as usize;
        Ok(String::from_utf8_lossy(self.take(length)?)
            .trim_end_matches('\0')
            .trim_start_matches('/')
            .to_owned())
    }

    fn header(&mut self) -> Result<(f64, String)> {
        if self.encoding == Encoding::Ros1 {
            let _sequence = self.u32()?;
        }
        Ok((f64::from(self.u32()?) + f64::from(self.u32()?) * 1e-9, self.frame()?))
    }

    /// A TransformStamped, or the start of an Odometry, which is the same.
    fn link(&mut self, is_stamped: bool) -> Result<Link> {
        let ((stamp, parent), child) = (self.header()?, self.frame()?);
        let translation = Vector3::new(self.f64()?, self.f64()?, self.f64()?);
        let rotation = Quaternion::from([self.f64()?, self.f64()?, self.f64()?, self.f64()?]);
        let pose = Isometry3::from_parts(translation.into(), UnitQuaternion::from_quaternion(rotation));
        Ok(Link { parent, child, stamp: is_stamped.then_some(stamp), pose })
    }

    fn cloud(&mut self) -> Result<(String, Cloud)> {
        let ((stamp, frame), height, width) = (self.header()?, self.u32()?, self.u32()?);
        let mut fields = Vec::new();
        for _ in 0..self.u32()? {
            let (name, offset, [datatype], _count) =
                (self.frame()?, self.u32()?, self.number()?, self.u32()?);
            fields.push(CloudField { name, offset, datatype });
        }
        let (is_big_endian, point_step, row_step, size) =
            (self.number()? != [0], self.u32()?, self.u32()?, self.u32()?);
        let data = self.take(size as usize)?.to_vec();
        Ok((frame, Cloud { stamp, width, height, fields, is_big_endian, point_step, row_step, data }))
    }

    fn scan(&mut self) -> Result<Message> {
        let (stamp, frame) = self.header()?;
        let mut fields = [0.0; 7];
        for field in &mut fields {
            *field = self.f32()?.into();
        }
        let [angle_min, _angle_max, angle_increment, time_increment, _scan_time, range_min, range_max] =
            fields;
        let ranges = (0..self.u32()?).map(|_| self.f32()).collect::<Result<_>>()?;
        Ok(Message::Scan(
            frame,
            Scan { stamp, angle_min, angle_increment, time_increment, range_min, range_max, ranges },
        ))
    }
}
