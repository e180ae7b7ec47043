//! One lidar's timing, from what the user pinned, what its messages state and what has been measured.

use super::beam_order::{OrderEstimator, Sample};
use super::time_offset::{OffsetEstimator, Step};
use super::trail::Trail;
use nalgebra::Isometry3;
use sidestep_core::{BeamOrder, LidarTiming, PinnedTiming, Scan};
use std::f64::consts::TAU;

/// A change of the offset by more than this many seconds makes earlier scans look different.
const LARGE_CHANGE: f64 = 0.035;
/// The share of its evidence that one estimator keeps when the other's answer changes that much.
const KEPT_SHARE: f64 = 0.5;
/// The weight of one gap between scans in the estimate of their period.
const PERIOD_LEARNING_RATE: f64 = 0.1;
/// Longer gaps are outages, s.
const MAX_PERIOD: f64 = 0.5;

/// A lidar's timing, and how far it is known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Calibration {
    /// The best guess.
    pub timing: LidarTiming,
    /// False while the offset is neither pinned nor measured.
    pub knows_offset: bool,
    /// False while the order is neither pinned nor measured.
    pub knows_order: bool,
}

#[derive(Debug, Default)]
pub struct Calibrator {
    pinned: PinnedTiming,
    offsets: OffsetEstimator,
    orders: OrderEstimator,
    offset: f64,
    /// Only if it differs from what the messages state.
    order: Option<BeamOrder>,
    /// Seconds between scans.
    period: Option<f64>,
}

impl Calibrator {
    pub fn new(pinned: PinnedTiming) -> Self {
        Self { pinned, offset: pinned.offset.unwrap_or(0.0), order: pinned.order, ..Self::default() }
    }

    /// A driver that states no sweep time may still spin once between two scans.
    pub fn timing(&self, scan: &Scan) -> LidarTiming {
        let stated = LidarTiming::stated_by(scan);
        let coverage = (scan.ranges.len() as f64 * scan.angle_increment.abs() / TAU).min(1.0);
        let sweep_time = match stated.order {
            BeamOrder::Simultaneous => self.period.unwrap_or(0.0) * coverage,
            _ => stated.sweep_time,
        };
        LidarTiming::new(self.offset, self.order.unwrap_or(stated.order), sweep_time)
    }

    pub fn calibration(&self, scan: &Scan) -> Calibration {
        let timing = self.timing(scan);
        Calibration {
            timing,
            knows_offset: self.pinned.offset.is_some() || self.offsets.is_measured(),
            knows_order: self.pinned.order.is_some() || self.orders.is_measured(timing.order),
        }
    }

    /// The least and the greatest plausible offset.
    pub fn offset_bounds(&self) -> [f64; 2] {
        self.pinned.offset.map_or_else(|| self.offsets.bounds(), |offset| [offset; 2])
    }

    /// Learns from a registered scan. True if the timing has changed so much that earlier scans no longer fit.
    pub fn learn(&mut self, sample: Sample, step: Step, mount: &Isometry3<f64>, trail: &Trail) -> bool {
        let gap = step.stamps[1] - step.stamps[0];
        if gap < MAX_PERIOD {
            self.period = Some(self.period.map_or(gap, |old| old + PERIOD_LEARNING_RATE * (gap - old)));
        }
        let (before, mut has_changed) = (self.timing(&sample.scan), false);
        if self.pinned.offset.is_none() {
            self.offsets.add(step, trail);
            self.offset = self.offsets.offset();
            if (self.offset - before.offset).abs() > LARGE_CHANGE {
                self.orders.discount(KEPT_SHARE);
                has_changed = true;
            }
        }
        if self.pinned.order.is_none() {
            let timing = self.timing(&sample.scan);
            self.orders.add(sample, mount, timing, trail);
            let order = self.orders.order(before.order);
            if order != before.order {
                self.offsets.discount(KEPT_SHARE);
                (self.order, has_changed) = (Some(order), true);
            }
        }
        has_changed
    }
}
