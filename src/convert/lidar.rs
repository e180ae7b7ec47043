//! Scans, and what is known of their timing.

use super::{header, seconds};
use crate::node::Inbox;
use r2r::sensor_msgs::msg::LaserScan;
use r2r::sidestep::msg as own;
use sidestep_core::{BeamOrder, LidarTiming, Scan};
use sidestep_perception::parts::Calibration;
use sidestep_stack::stages::RawScan;
use sidestep_stack::stages::tracker::LidarCalibration;

/// Returns the lidar's frame too.
pub fn scan_from(message: LaserScan) -> (String, Scan) {
    let scan = Scan {
        stamp: seconds(&message.header.stamp),
        angle_min: message.angle_min.into(),
        angle_increment: message.angle_increment.into(),
        time_increment: message.time_increment.into(),
        range_min: message.range_min.into(),
        range_max: message.range_max.into(),
        ranges: message.ranges,
    };
    (message.header.frame_id, scan)
}

/// All that has come from the lidars, whose inboxes are in the order of `topics.scans`.
pub fn drain_scans(inboxes: &mut [Inbox<LaserScan>]) -> Vec<RawScan> {
    let scans = inboxes.iter_mut().enumerate().flat_map(|(lidar, inbox)| {
        inbox.drain().map(scan_from).map(move |(frame, scan)| RawScan { lidar, frame, scan })
    });
    scans.collect()
}

/// `period` is the seconds between scans, or zero if that is not known.
pub fn scan_to(frame: &str, scan: Scan, period: f64) -> LaserScan {
    LaserScan {
        header: header(scan.stamp, frame),
        angle_min: scan.angle_min as f32,
        angle_max: (scan.angle_min + scan.angle_increment * (scan.ranges.len() - 1) as f64) as f32,
        angle_increment: scan.angle_increment as f32,
        time_increment: scan.time_increment as f32,
        scan_time: period as f32,
        range_min: scan.range_min as f32,
        range_max: scan.range_max as f32,
        ranges: scan.ranges,
        intensities: Vec::new(),
    }
}

pub fn calibrations_to(calibrations: Vec<LidarCalibration>) -> own::LidarTimingArray {
    let lidar = |LidarCalibration { frame, calibration }| own::LidarTiming {
        frame_id: frame,
        time_offset: calibration.timing.offset,
        beam_order: calibration.timing.order.name().to_owned(),
        sweep_time: calibration.timing.sweep_time,
        knows_time_offset: calibration.knows_offset,
        knows_beam_order: calibration.knows_order,
    };
    own::LidarTimingArray { lidars: calibrations.into_iter().map(lidar).collect() }
}

/// Leaves out a timing that cannot be one.
pub fn calibrations_from(message: own::LidarTimingArray) -> Vec<LidarCalibration> {
    let lidar = |lidar: own::LidarTiming| {
        let timing =
            LidarTiming::new(lidar.time_offset, BeamOrder::named(&lidar.beam_order)?, lidar.sweep_time);
        let calibration = Calibration {
            timing,
            knows_offset: lidar.knows_time_offset,
            knows_order: lidar.knows_beam_order,
        };
        (timing.offset + timing.sweep_time)
            .is_finite()
            .then_some(LidarCalibration { frame: lidar.frame_id, calibration })
    };
    message.lidars.into_iter().filter_map(lidar).collect()
}
