//! The simulated robot's base, lidars and localiser, with the flaws of real ones.

pub mod base;
pub mod faults;
pub mod lidar;
pub mod localiser;
pub mod mishaps;
mod presets;
pub mod spinning_lidar;

use base::BaseFlaws;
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
    /// The standard deviation of the localiser's position, m.
    pub localiser_error: f64,
}
