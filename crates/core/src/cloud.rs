//! Point clouds and single ranges, as their drivers send them.

/// The most points in a cloud. A camera of 1920 by 1080 pixels fits.
const MAX_POINTS: usize = 1 << 21;
/// What drivers call a point's time: Velodyne, Ouster, Hesai and RoboSense, Livox.
const TIME_FIELDS: [&str; 4] = ["time", "t", "timestamp", "offset_time"];
/// A point is taken at most this many seconds from its cloud's stamp.
const MAX_POINT_DELAY: f64 = 0.5;
/// PointField's codes.
const UINT32: u8 = 6;
const FLOAT32: u8 = 7;
const FLOAT64: u8 = 8;

/// One of the values that each point of a [`Cloud`] has.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CloudField {
    /// Such as `x`.
    pub name: String,
    /// Bytes from the point's start.
    pub offset: u32,
    /// As in PointField: 7 is float32, and 8 is float64.
    pub datatype: u8,
}

/// The fields of a PointCloud2, in the sensor's frame.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cloud {
    /// When it was taken.
    pub stamp: f64,
    /// Points in a row.
    pub width: u32,
    /// Rows; 1 unless it is organised.
    pub height: u32,
    /// `x`, `y` and `z` must be among them.
    pub fields: Vec<CloudField>,
    /// The byte order of `data`.
    pub is_big_endian: bool,
    /// Bytes from point to point.
    pub point_step: u32,
    /// Bytes from row to row.
    pub row_step: u32,
    /// The points.
    pub data: Vec<u8>,
}

/// The fields of a Range: the nearest thing in a cone along the sensor's x axis.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Echo {
    /// When it was taken.
    pub stamp: f64,
    /// The cone's whole angle.
    pub field_of_view: f64,
    /// Equal limits make the sensor a switch, which reads minus infinity for a hit.
    pub min_range: f64,
    /// Longer readings are not returns.
    pub max_range: f64,
    /// The reading.
    pub range: f64,
}

impl Echo {
    /// The error names the fields that cannot be right.
    #[doc(hidden)]
    pub fn check(&self) -> Result<(), String> {
        let Self { stamp, min_range, max_range, field_of_view, .. } = *self;
        if !stamp.is_finite() {
            Err(BadCloud::Stamp.to_string())
        } else if max_range > 0.0
            && min_range.is_finite()
            && (0.0..=max_range).contains(&min_range)
            && field_of_view >= 0.0
        {
            Ok(())
        } else {
            Err(format!(
                "its min_range of {min_range:.2}, max_range of {max_range:.2} and field_of_view of {field_of_view:.2} \
                 cannot all be right"
            ))
        }
    }
}

/// A cloud that cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum BadCloud {
    #[error("it has {0} points, but may have at most {MAX_POINTS}; have its driver decimate it")]
    TooLarge(u64),
    #[error("it has no field `{0}`")]
    NoField(&'static str),
    #[error("its field `{0}` has the datatype {1}, but must be float32 or float64")]
    Datatype(&'static str, u8),
    #[error("its field `{0}` reaches past its point_step of {1}")]
    Offset(&'static str, u32),
    #[error("its row_step is {0}, but a row takes {1} bytes")]
    RowStep(u32, u64),
    #[error("its data has {0} bytes, but its sizes need {1}")]
    Truncated(usize, u64),
    #[error("its stamp is not finite")]
    Stamp,
}

/// Where a number lies within a point.
#[derive(Clone, Copy, Debug)]
struct Slot {
    offset: usize,
    datatype: u8,
}

/// A cloud whose sizes agree.
#[derive(Debug)]
#[doc(hidden)]
pub struct CloudPoints<'a> {
    cloud: &'a Cloud,
    coordinates: [Slot; 3],
    /// Their offset if they are three little-endian float32 in a row, as most drivers have them.
    packed: Option<usize>,
    time: Option<Slot>,
}

impl Cloud {
    /// Points in rows of `width`. Each has `x`, `y`, `z` and, as a fourth value, the seconds after `stamp` at which it
    /// was taken; further values are left out.
    pub fn from_points<const N: usize>(stamp: f64, width: usize, points: &[[f32; N]]) -> Self {
        let field = |(index, name): (u32, &str)| CloudField {
            name: name.into(),
            offset: 4 * index,
            datatype: FLOAT32,
        };
        Self {
            stamp,
            width: width as u32,
            height: (points.len() / width.max(1)) as u32,
            fields: (0..).zip(["x", "y", "z", "time"]).take(N).map(field).collect(),
            is_big_endian: false,
            point_step: 4 * N as u32,
            row_step: (4 * N * width) as u32,
            data: points.as_flattened().iter().flat_map(|value| value.to_le_bytes()).collect(),
        }
    }

    /// Fails unless every point can be read.
    #[doc(hidden)]
    pub fn points(&self) -> Result<CloudPoints<'_>, BadCloud> {
        let [width, height, point_step, row_step] =
            [self.width, self.height, self.point_step, self.row_step].map(u64::from);
        if width * height > MAX_POINTS as u64 {
            return Err(BadCloud::TooLarge(width * height));
        } else if !self.stamp.is_finite() {
            return Err(BadCloud::Stamp);
        }
        let [x, y, z] = ["x", "y", "z"].map(|name| self.slot(name, &[FLOAT32, FLOAT64]));
        let coordinates = [x?, y?, z?];
        // Drivers of a single row often leave its step wrong.
        if height > 1 && row_step < width * point_step {
            return Err(BadCloud::RowStep(self.row_step, width * point_step));
        }
        let needed = height.checked_sub(1).map_or(0, |last| last * row_step + width * point_step);
        if (self.data.len() as u64) < needed {
            return Err(BadCloud::Truncated(self.data.len(), needed));
        }
        let time = TIME_FIELDS.into_iter().find_map(|name| self.slot(name, &[UINT32, FLOAT32, FLOAT64]).ok());
        let first = coordinates[0].offset;
        let is_packed =
            (0..3).zip(coordinates).all(|(axis, it)| (it.offset, it.datatype) == (first + 4 * axis, FLOAT32));
        let packed = (is_packed && !self.is_big_endian).then_some(first);
        Ok(CloudPoints { cloud: self, coordinates, packed, time })
    }

    fn slot(&self, name: &'static str, datatypes: &[u8]) -> Result<Slot, BadCloud> {
        let field = self.fields.iter().find(|field| field.name == name).ok_or(BadCloud::NoField(name))?;
        let size = if field.datatype == FLOAT64 { 8 } else { 4 };
        if !datatypes.contains(&field.datatype) {
            Err(BadCloud::Datatype(name, field.datatype))
        } else if u64::from(field.offset) + size > u64::from(self.point_step) {
            Err(BadCloud::Offset(name, self.point_step))
        } else {
            Ok(Slot { offset: field.offset as usize, datatype: field.datatype })
        }
    }
}

impl CloudPoints<'_> {
    /// The row and the column must lie within the cloud. It may be NaN.
    #[inline]
    pub fn position(&self, row: usize, column: usize) -> [f32; 3] {
        let Some(offset) = self.packed else {
            return self.coordinates.map(|slot| self.number(row, column, slot) as f32);
        };
        let bytes = self.cloud.data[self.start(row, column) + offset..][..12].as_chunks().0;
        [f32::from_le_bytes(bytes[0]), f32::from_le_bytes(bytes[1]), f32::from_le_bytes(bytes[2])]
    }

    #[inline]
    fn start(&self, row: usize, column: usize) -> usize {
        row * self.cloud.row_step as usize + column * self.cloud.point_step as usize
    }

    /// Seconds after the stamp. Drivers count seconds or nanoseconds, from the stamp or from 1970. Zero if the cloud
    /// has no times, or none that can be right.
    #[inline]
    pub fn delay(&self, row: usize, column: usize) -> f32 {
        let Some(slot) = self.time else { return 0.0 };
        let (time, stamp) = (self.number(row, column, slot), self.cloud.stamp);
        let meanings = [time - stamp, time * 1e-9 - stamp, time, time * 1e-9];
        let meanings = &meanings[match slot.datatype {
            UINT32 => 3..4,
            FLOAT32 => 2..4,
            _ => 0..3,
        }];
        meanings.iter().find(|delay| delay.abs() <= MAX_POINT_DELAY).map_or(0.0, |&delay| delay as f32)
    }

    #[inline]
    fn number(&self, row: usize, column: usize, Slot { offset, datatype }: Slot) -> f64 {
        let at = self.start(row, column) + offset;
        match datatype {
            FLOAT32 => f32::from_le_bytes(self.bytes(at)).into(),
            FLOAT64 => f64::from_le_bytes(self.bytes(at)),
            _ => u32::from_le_bytes(self.bytes(at)).into(),
        }
    }

    /// Least significant first.
    #[inline]
    fn bytes<const N: usize>(&self, at: usize) -> [u8; N] {
        let mut bytes = self.cloud.data[at..].first_chunk().copied().unwrap_or([0; N]);
        if self.cloud.is_big_endian {
            bytes.reverse();
        }
        bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn field(name: &str, offset: u32, datatype: u8) -> CloudField {
        CloudField { name: name.into(), offset, datatype }
    }

    #[test]
    fn any_order_padding_precision_and_byte_order_reads_alike() {
        let point =
            |x: f64| [&3.0_f32.to_be_bytes()[..], &[9; 3], &x.to_be_bytes(), &2.0_f32.to_be_bytes()].concat();
        let cloud = Cloud {
            width: 2,
            height: 2,
            fields: vec![
                field("z", 0, FLOAT32),
                field("rgb", 4, 2),
                field("x", 7, FLOAT64),
                field("y", 15, FLOAT32),
            ],
            is_big_endian: true,
            point_step: 19,
            row_step: 40,
            data: [point(0.0), point(0.5), vec![7; 2], point(1.0), point(1.5)].concat(),
            ..Cloud::default()
        };
        assert_eq!(cloud.points().unwrap().position(1, 1), [1.5, 2.0, 3.0]);
        let packed = Cloud::from_points(0.0, 1, &[[0.0; 3], [1.5, 2.0, 3.0]]);
        assert_eq!(packed.points().unwrap().position(1, 0), [1.5, 2.0, 3.0]);
    }

    #[test]
    fn each_makers_times_become_seconds_after_the_stamp() {
        let stamp = 1.7e9;
        for (name, datatype, bytes, expected) in [
            ("time", FLOAT32, (-0.05_f32).to_le_bytes().to_vec(), -0.05),
            ("t", UINT32, 50_000_000_u32.to_le_bytes().to_vec(), 0.05),
            ("timestamp", FLOAT64, (stamp + 0.05_f64).to_le_bytes().to_vec(), 0.05),
            ("timestamp", FLOAT64, ((stamp + 0.05) * 1e9).to_le_bytes().to_vec(), 0.05),
            ("timestamp", FLOAT64, 77.0_f64.to_le_bytes().to_vec(), 0.0),
        ] {
            let mut cloud = Cloud::from_points(stamp, 1, &[[1.0, 2.0, 3.0]]);
            cloud.fields.push(field(name, 12, datatype));
            cloud.point_step += bytes.len() as u32;
            cloud.data.extend(bytes);
            assert!((cloud.points().unwrap().delay(0, 0) - expected).abs() < 1e-5, "{name}");
        }
    }

    #[test]
    fn a_malformed_cloud_is_refused_with_its_cause() {
        let refusal = |spoil: fn(&mut Cloud)| {
            let mut cloud = Cloud::from_points(0.0, 2, &[[0.0; 3]; 4]);
            spoil(&mut cloud);
            cloud.points().unwrap_err()
        };
        assert_eq!(refusal(|it| it.data.truncate(47)), BadCloud::Truncated(47, 48));
        assert_eq!(refusal(|it| it.fields.truncate(2)), BadCloud::NoField("z"));
        assert_eq!(refusal(|it| it.fields[0].datatype = 3), BadCloud::Datatype("x", 3));
        assert_eq!(refusal(|it| it.fields[1].offset = u32::MAX), BadCloud::Offset("y", 12));
        assert_eq!(refusal(|it| it.row_step = 0), BadCloud::RowStep(0, 24));
        assert_eq!(refusal(|it| it.height = u32::MAX), BadCloud::TooLarge(2 * u64::from(u32::MAX)));
    }
}
