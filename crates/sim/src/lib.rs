//! A lidar robot among walls and walking people, and lock-step runs of the whole stack in it.

mod base;
mod episode;
mod faults;
mod fleet;
mod lidar;
mod people;
mod picture;
mod scenario;
mod scenery;
mod stack;
mod train;
mod world;

pub use episode::{Driver, Outcome, Report, run, run_with};
pub use faults::Fault;
pub use fleet::Fleet;
pub use lidar::Lidar;
pub use people::{Person, Walk};
pub use picture::{Animation, Bounds, PlanPicture, Scene};
pub use scenario::Scenario;
pub use scenery::{Disc, Scenery};
pub use stack::{Prediction, Stack};
pub use world::World;

use sidestep_core::{Config, Robot};

/// The robot of config/differential.yaml, for which the built-in scenarios are made.
pub fn example_config() -> Config {
    let mut config = Config::default();
    config.robot = Robot { max_speed: 1.0, max_reverse_speed: 0.5, max_acceleration: 2.0, ..config.robot };
    config
}
