//! A lidar robot among walls and walking people, and lock-step runs of the whole stack in it.

mod audit;
mod building;
mod driver;
mod episode;
mod fleet;
mod hardware;
mod judge;
mod lock_step;
mod manners;
mod options;
mod outcome;
mod people;
mod picture;
mod scenario;
mod scenario_file;
mod scenery;
mod soak;
mod solids;
mod stack;
mod trace;
mod train;
mod world;

pub use driver::Driver;
pub use fleet::Fleet;
pub use hardware::faults::Fault;
pub use hardware::lidar::Lidar;
pub use lock_step::{run, run_with};
pub use outcome::{Outcome, Report};
pub use people::{Person, Walk};
pub use picture::{Animation, Bounds, PlanPicture, Scene};
pub use scenario::Scenario;
pub use scenery::{Disc, Scenery};
pub use stack::{Prediction, Stack};
pub use world::World;

/// What the command line, the benchmarks and the simulator node build on. It may change in any release.
#[doc(hidden)]
pub mod parts {
    pub use crate::audit::AuditedPlan;
    pub use crate::building::FloorPlan;
    pub use crate::episode::{Building, Draw, Episode};
    pub use crate::hardware::PRESETS;
    pub use crate::hardware::mishaps::{Mishap, Mishaps};
    pub use crate::judge::Judge;
    pub use crate::lock_step::{Played, audit_plans, play, play_recorded, run_episode};
    pub use crate::manners::Manners;
    pub use crate::options::{EpisodeOptions, Recording, three_numbers};
    pub use crate::picture::dashboard::{Dashboard, Plot};
    pub use crate::picture::text::wrapped;
    pub use crate::soak::{Soak, Tally};
    pub use crate::solids::{Block, Solids};
    pub use crate::trace::Trace;
    pub use crate::world::Readings;
}

use sidestep_core::{Config, Robot};

/// The robot of config/differential.yaml, for which the built-in scenarios are made.
pub fn example_config() -> Config {
    let mut config = Config::default();
    config.robot = Robot { max_speed: 1.0, max_reverse_speed: 0.5, max_acceleration: 2.0, ..config.robot };
    config
}
