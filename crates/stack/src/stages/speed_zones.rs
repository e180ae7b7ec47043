//! Brakes for a speed zone before the robot is in it.

use super::mapper::speed_limit;
use sidestep_core::{Config, Frame, Localisation, Point};
use sidestep_perception::SpeedMask;
use sidestep_planning::SpeedLimit;
use std::collections::BTreeMap;

/// The share of the comfortable deceleration that is planned with. The planner lags a falling limit.
const BRAKING_SHARE: f64 = 0.6;
/// The robot means to be slow this many seconds at top speed before the zone, for the same reason.
const LEAD_TIME: f64 = 0.7;

#[derive(Debug)]
pub struct SpeedZones {
    /// By their names.
    pub masks: BTreeMap<String, SpeedMask>,
    /// The mapper's word on the limit under the robot.
    pub limit_here: SpeedLimit,
    top_speed: f64,
    /// m/s²
    deceleration: f64,
}

impl SpeedZones {
    pub fn new(config: &Config) -> Self {
        let deceleration = BRAKING_SHARE * config.comfort.gentle(&config.robot).max_acceleration;
        Self {
            masks: BTreeMap::new(),
            limit_here: SpeedLimit::None,
            top_speed: config.robot.max_speed,
            deceleration,
        }
    }

    /// `way` holds places in the odometry frame, each with its distance along the robot's way.
    pub fn limit(&self, localisation: &Localisation, way: impl Iterator<Item = (f64, Point)>) -> SpeedLimit {
        let placed = self
            .masks
            .values()
            .filter_map(|mask| Some((mask, localisation.transform(mask.frame, Frame::Odom)?)));
        let placed: Vec<_> = placed.collect();
        if placed.is_empty() {
            return self.limit_here;
        }
        let speeds = way.flat_map(|(distance, place)| {
            placed.iter().filter_map(move |(mask, mask_from_odom)| {
                let there = speed_limit(mask.limit_at(mask_from_odom * place)?, mask.is_percentage)
                    .speed(self.top_speed);
                Some(
                    (there * there
                        + 2.0 * self.deceleration * (distance - LEAD_TIME * self.top_speed).max(0.0))
                    .sqrt(),
                )
            })
        });
        let least = speeds.reduce(f64::min).filter(|&speed| speed < self.limit_here.speed(self.top_speed));
        least.map_or(self.limit_here, SpeedLimit::Absolute)
    }
}
