//! When a lidar's beams were really measured.

use crate::Scan;

/// How a driver lists the beams of a sweep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BeamOrder {
    /// As LaserScan defines it for a positive `time_increment`.
    OldestFirst,
    /// As the drivers of RPLIDAR, LDS and LD lidars do.
    NewestFirst,
    /// All beams hold for one moment, as in a simulator or after de-skewing.
    Simultaneous,
}

impl BeamOrder {
    /// Every order.
    pub const ALL: [Self; 3] = [Self::OldestFirst, Self::NewestFirst, Self::Simultaneous];

    /// Its name in parameters and reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::OldestFirst => "oldest_first",
            Self::NewestFirst => "newest_first",
            Self::Simultaneous => "simultaneous",
        }
    }

    /// The opposite of [`Self::name`].
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|order| order.name() == name)
    }
}

/// What must be known beyond a lidar's messages to give each beam its time on odometry's clock.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LidarTiming {
    /// Seconds to add to the stamps. It is negative for a driver that stamps late.
    pub offset: f64,
    /// Of `ranges`.
    pub order: BeamOrder,
    /// Seconds from the oldest beam to the newest, unless they are simultaneous.
    pub sweep_time: f64,
}

impl LidarTiming {
    /// From its fields.
    pub fn new(offset: f64, order: BeamOrder, sweep_time: f64) -> Self {
        Self { offset, order, sweep_time }
    }

    /// The timing that a scan claims for itself.
    pub fn stated_by(scan: &Scan) -> Self {
        /// No head spins so fast that it sweeps in fewer seconds.
        const SHORTEST_SWEEP: f64 = 0.002;
        let order = match scan.duration() {
            duration if duration < -SHORTEST_SWEEP => BeamOrder::NewestFirst,
            SHORTEST_SWEEP.. => BeamOrder::OldestFirst,
            _ => BeamOrder::Simultaneous,
        };
        Self { offset: 0.0, order, sweep_time: scan.duration().abs() }
    }

    /// The time of the reading at this share of `ranges`, from 0 to 1.
    pub fn time_of(&self, scan: &Scan, share: f64) -> f64 {
        let span = match self.order {
            BeamOrder::OldestFirst => self.sweep_time,
            BeamOrder::NewestFirst => -self.sweep_time,
            BeamOrder::Simultaneous => 0.0,
        };
        scan.stamp + scan.duration() / 2.0 + self.offset + span * (share - 0.5)
    }
}

/// The parts of a lidar's timing that the user has fixed. The rest is measured while the robot drives.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PinnedTiming {
    /// See [`LidarTiming::offset`].
    pub offset: Option<f64>,
    /// See [`LidarTiming::order`].
    pub order: Option<BeamOrder>,
}
