//! The simulated robot's base, lidars and localiser, with the flaws of real ones.

pub mod base;
pub mod faults;
pub mod height_sensors;
pub mod lidar;
pub mod localiser;
pub mod mishaps;
mod presets;
pub mod spinning_lidar;

use base::BaseFlaws;
use height_sensors::Fitting;
pub use presets::PRESETS;
pub(crate) use presets::preset;
use sidestep_core::Pose;
use spinning_lidar::Spin;

/// What a robot has beyond the [`crate::Lidar`] of its scenario. The default is flawless.
#[derive(Clone, Debug, Default)]
pub(crate) struct Hardware {
    /// Without it a lidar takes all beams at once.
    pub spin: Option<Spin>,
    /// Seconds by which a spinning lidar's stamps are ahead. Without it they are drawn by the seed.
    pub time_offset: Option<f64>,
    pub base: BaseFlaws,
    /// Each lidar's pose on the robot. If there are none, the lidars are spread evenly round the robot.
    pub mounts: Vec<Pose>,
    /// Each lidar's height above the floor, m. Those beyond its end have the usual one.
    pub lidar_heights: Vec<f64>,
    /// By the height sensors' indices. Those that are missing are the usual ones.
    pub fittings: Vec<Option<Fitting>>,
    /// The standard deviation of the localiser's position, m.
    pub localiser_error: f64,
}

impl Hardware {
    /// Low enough to see legs, m.
    const USUAL_LIDAR_HEIGHT: f64 = 0.2;

    pub fn lidar_height(&self, lidar: usize) -> f64 {
        self.lidar_heights.get(lidar).copied().unwrap_or(Self::USUAL_LIDAR_HEIGHT)
    }
}
