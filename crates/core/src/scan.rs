use crate::{Point, Vector};

/// One sweep of a lidar as its driver reports it, in the lidar's frame.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scan {
    /// When the first beam was taken.
    pub stamp: f64,
    /// The first beam's angle.
    pub angle_min: f64,
    /// From beam to beam; negative for a clockwise lidar.
    pub angle_increment: f64,
    /// Seconds from beam to beam.
    pub time_increment: f64,
    /// Shorter readings are not returns.
    pub range_min: f64,
    /// Longer readings are not returns.
    pub range_max: f64,
    /// One reading a beam.
    pub ranges: Vec<f32>,
}

/// The most beams in a scan.
const MAX_BEAMS: usize = 100_000;

/// A scan that cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum BadScan {
    /// Too few beams or too many.
    #[error("the scan has {0} beams, but must have 2 to {MAX_BEAMS}")]
    BeamCount(usize),
    /// A field that cannot be right.
    #[error("the scan's {0} is {1}")]
    Field(&'static str, f64),
    /// The scan is no newer than the one before.
    #[error("the scan's stamp is not after the last one's")]
    OutOfOrder,
}

impl Scan {
    /// Whether its fields can be right.
    pub fn check(&self) -> Result<(), BadScan> {
        if !(2..=MAX_BEAMS).contains(&self.ranges.len()) {
            return Err(BadScan::BeamCount(self.ranges.len()));
        }
        let fields = [
            ("stamp", self.stamp, self.stamp.is_finite()),
            ("angle_min", self.angle_min, self.angle_min.abs() < 100.0),
            ("angle_increment", self.angle_increment, (1e-6..1.0).contains(&self.angle_increment.abs())),
            ("range_min", self.range_min, self.range_min.is_finite()),
            ("range_max", self.range_max, self.range_max > self.range_min.max(0.0)),
        ];
        fields
            .iter()
            .find(|field| !field.2)
            .map_or(Ok(()), |&(name, value, _)| Err(BadScan::Field(name, value)))
    }

    /// Seconds from the first beam to the last; zero if the driver's figure is implausible.
    pub fn duration(&self) -> f64 {
        let duration = self.time_increment * self.ranges.len().saturating_sub(1) as f64;
        if duration.abs() <= 0.5 { duration } else { 0.0 }
    }
}

/// What a ray ends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RayEnd {
    /// Something that stays.
    Still,
    /// A track.
    Moving,
    /// Nothing.
    Clear,
}

/// A stretch of free space from the lidar outwards.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ray {
    /// From the scan's origin to the ray's end.
    pub reach: Vector,
    /// What is there.
    pub end: RayEnd,
}

/// A cleaned scan in the odometry frame, with moving returns told from still ones.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct StaticScan {
    /// When it was taken.
    pub stamp: f64,
    /// Where the lidar was.
    pub origin: Point,
    /// The rays say nothing about what is nearer than this.
    pub blind_radius: f64,
    /// The beams that say something.
    pub rays: Vec<Ray>,
}

impl StaticScan {
    /// The returns from things that stay.
    pub fn still_points(&self) -> impl Iterator<Item = Point> + '_ {
        self.rays.iter().filter(|ray| ray.end == RayEnd::Still).map(|ray| self.origin + ray.reach)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_impossible_scan_names_its_field() {
        let refusal = |angle_increment, ranges: &[f32]| {
            let ranges = ranges.into();
            let scan = Scan { angle_increment, range_min: 0.1, range_max: 8.0, ranges, ..Scan::default() };
            scan.check().unwrap_err()
        };
        assert_eq!(refusal(0.0, &[1.0, 1.0]), BadScan::Field("angle_increment", 0.0));
        assert_eq!(refusal(0.1, &[]), BadScan::BeamCount(0));
    }
}
