//! The values on `/diagnostics`: rates, ages, cycle times and the lidars' offsets.

use crate::height_sensors::topic_of;
use crate::pulse::pair;
use r2r::diagnostic_msgs::msg::KeyValue;
use sidestep_core::Config;
use sidestep_planning::Input;
use sidestep_stack::stages::tracker::LidarCalibration;
use sidestep_stack::stages::trouble::PULSING;
use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

/// A rate is measured over this many messages.
const RATE_MESSAGES: usize = 20;

#[derive(Default)]
pub struct Vitals {
    pub calibrations: Vec<LidarCalibration>,
    /// The newest of each input.
    stamps: BTreeMap<Input, VecDeque<f64>>,
    /// Of each of [`PULSING`], since the last values.
    longest_cycles: [Duration; PULSING.len()],
}

impl Vitals {
    pub fn note_stamp(&mut self, input: Input, stamp: f64) {
        let stamps = self.stamps.entry(input).or_default();
        stamps.drain(..(stamps.len() + 1).saturating_sub(RATE_MESSAGES));
        stamps.push_back(stamp);
    }

    pub fn note_cycle(&mut self, stage: usize, cycle: Duration) {
        self.longest_cycles[stage] = self.longest_cycles[stage].max(cycle);
    }

    pub fn take_values(&mut self, config: &Config, now: f64) -> Vec<KeyValue> {
        let mut values = Vec::new();
        for (input, stamps) in &self.stamps {
            let (Some(first), Some(last)) = (stamps.front(), stamps.back()) else { continue };
            let name = match *input {
                Input::Scan(index) => topic_of(config, index).unwrap_or_default().0,
                Input::Odometry => &config.topics.odom,
                _ => "planner's command",
            };
            values.push(pair(format_args!("{name} age (s)"), format_args!("{:.3}", now - last)));
            // The guard reads only the newest odometry, so it cannot count that.
            if *input != Input::Odometry && last > first {
                let is_fresh = (now - last).abs() <= input.timeout();
                let rate = if is_fresh { (stamps.len() - 1) as f64 / (last - first) } else { 0.0 };
                values.push(pair(format_args!("{name} rate (Hz)"), format_args!("{rate:.1}")));
            }
        }
        for (name, cycle) in PULSING.iter().zip(std::mem::take(&mut self.longest_cycles)) {
            values.push(pair(
                format_args!("{name} longest cycle (ms)"),
                format_args!("{:.2}", cycle.as_secs_f64() * 1e3),
            ));
        }
        for LidarCalibration { frame, calibration } in &self.calibrations {
            let offset = if calibration.knows_offset {
                format!("{:.3}", calibration.timing.offset)
            } else {
                "not yet measured".into()
            };
            values.push(pair(format_args!("{frame} time offset (s)"), offset));
        }
        values
    }
}
