//! Reads the fields of a message. ROS 1 and CDR lay them out alike but for alignment, byte order and a header field.

use super::Link;
use anyhow::{Context, Result, ensure};
use nalgebra::{Isometry3, Quaternion, UnitQuaternion, Vector3};
use sidestep_core::{Cloud, CloudField, Scan};

#[derive(Clone, Copy, PartialEq)]
pub enum Encoding {
    Ros1,
    Cdr,
}

pub struct Cursor<'a> {
    bytes: &'a [u8],
    at: usize,
    encoding: Encoding,
    big_endian: bool,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8], encoding: Encoding) -> Result<Self> {
        if encoding == Encoding::Ros1 {
            return Ok(Self { bytes, at: 0, encoding, big_endian: false });
        }
        ensure!(matches!(bytes, [0, 0 | 1, _, _, ..]), "it is not plain CDR");
        Ok(Self { bytes: &bytes[4..], at: 0, encoding, big_endian: bytes[1] == 0 })
    }

    pub fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        let taken = self.bytes.get(self.at..).and_then(|rest| rest.get(..count)).context("it ends early")?;
        self.at += count;
        Ok(taken)
    }

    /// A number's bytes, least significant first.
    pub fn number<const N: usize>(&mut self) -> Result<[u8; N]> {
        if self.encoding == Encoding::Cdr {
            self.at = self.at.next_multiple_of(N);
        }
        let mut bytes: [u8; N] = self.take(N)?.try_into()?;
        if self.big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    pub fn u32(&mut self) -> Result<u32> {
        self.number().map(u32::from_le_bytes)
    }

    pub fn f32(&mut self) -> Result<f32> {
        self.number().map(f32::from_le_bytes)
    }

    pub fn f64(&mut self) -> Result<f64> {
        self.number().map(f64::from_le_bytes)
    }

    pub fn u64(&mut self) -> Result<u64> {
        self.number().map(u64::from_le_bytes)
    }

    pub fn u8(&mut self) -> Result<u8> {
        self.number().map(u8::from_le_bytes)
    }

    pub fn text(&mut self) -> Result<String> {
        let length = self.u32()? as usize;
        Ok(String::from_utf8_lossy(self.take(length)?).trim_end_matches('\0').to_owned())
    }

    pub fn frame(&mut self) -> Result<String> {
        Ok(self.text()?.trim_start_matches('/').to_owned())
    }

    pub fn header(&mut self) -> Result<(f64, String)> {
        if self.encoding == Encoding::Ros1 {
            let _sequence = self.u32()?;
        }
        Ok((f64::from(self.u32()?) + f64::from(self.u32()?) * 1e-9, self.frame()?))
    }

    /// A TransformStamped, or the start of an Odometry, which is the same.
    pub fn link(&mut self, is_stamped: bool) -> Result<Link> {
        let ((stamp, parent), child) = (self.header()?, self.frame()?);
        Ok(Link { parent, child, stamp: is_stamped.then_some(stamp), pose: self.pose()? })
    }

    /// A Vector3 or a Point.
    pub fn vector(&mut self) -> Result<Vector3<f64>> {
        Ok(Vector3::new(self.f64()?, self.f64()?, self.f64()?))
    }

    /// A Pose or a Transform.
    pub fn pose(&mut self) -> Result<Isometry3<f64>> {
        let translation = self.vector()?;
        let rotation = Quaternion::from([self.f64()?, self.f64()?, self.f64()?, self.f64()?]);
        Ok(Isometry3::from_parts(translation.into(), UnitQuaternion::from_quaternion(rotation)))
    }

    /// A sequence, of which `read` reads one item.
    pub fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..self.u32()?).map(|_| read(self)).collect()
    }

    pub fn cloud(&mut self) -> Result<(String, Cloud)> {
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

    pub fn scan(&mut self) -> Result<(String, Scan)> {
        let (stamp, frame) = self.header()?;
        let mut fields = [0.0; 7];
        for field in &mut fields {
            *field = self.f32()?.into();
        }
        let [angle_min, _angle_max, angle_increment, time_increment, _scan_time, range_min, range_max] =
            fields;
        let ranges = self.list(Self::f32)?;
        Ok((frame, Scan { stamp, angle_min, angle_increment, time_increment, range_min, range_max, ranges }))
    }
}
