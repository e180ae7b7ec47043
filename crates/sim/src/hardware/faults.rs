//! What sensors do wrong.

use rand::{Rng, RngExt};
use sidestep_core::Scan;
use std::ops::Range;

/// Seconds from one drawn fault to the next, and for which each lasts.
const PERIOD: f64 = 15.0;
const DURATION: Range<f64> = 0.5..6.0;

/// One way in which a sensor misbehaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// No scans come.
    ScanOutage,
    /// Neither odometry nor tf comes.
    OdometryOutage,
    /// Odometry's poses are right, but its twist stays zero.
    ZeroTwist,
    /// No return reads as zero.
    ZeroForNoReturn,
    /// Three beams in ten read NaN.
    NanSpeckle,
    /// One beam in a hundred meets dust nearby.
    Dust,
    /// The last beams are missing, more or fewer each time.
    VaryingLength,
    /// One scan in three has an old stamp.
    OldStamps,
}

impl Fault {
    const ALL: [Self; 8] = [
        Self::ScanOutage,
        Self::OdometryOutage,
        Self::ZeroTwist,
        Self::ZeroForNoReturn,
        Self::NanSpeckle,
        Self::Dust,
        Self::VaryingLength,
        Self::OldStamps,
    ];

    /// One after another, with the times at which each holds.
    pub fn draw(until: f64, random: &mut impl Rng) -> Vec<(Range<f64>, Self)> {
        let starts = (0..(until / PERIOD) as u32).map(|index| (f64::from(index) + 0.2) * PERIOD);
        let mut draw = |start: f64| {
            (start..start + random.random_range(DURATION), Self::ALL[random.random_range(0..Self::ALL.len())])
        };
        starts.map(&mut draw).collect()
    }

    pub(crate) fn spoil(self, scan: &mut Scan, random: &mut impl Rng) {
        match self {
            Self::ZeroForNoReturn => {
                scan.ranges.iter_mut().filter(|range| **range == f32::INFINITY).for_each(|range| *range = 0.0)
            }
            Self::NanSpeckle => {
                scan.ranges.iter_mut().filter(|_| random.random_bool(0.3)).for_each(|range| *range = f32::NAN)
            }
            Self::Dust => {
                for range in &mut scan.ranges {
                    if random.random_bool(0.01) {
                        *range = range.min(random.random_range(0.3..4.0));
                    }
                }
            }
            Self::VaryingLength => {
                scan.ranges.truncate(scan.ranges.len() - random.random_range(0..=scan.ranges.len() / 40))
            }
            Self::OldStamps if random.random_ratio(1, 3) => scan.stamp -= 0.25,
            Self::OldStamps | Self::ScanOutage | Self::OdometryOutage | Self::ZeroTwist => {}
        }
    }
}
