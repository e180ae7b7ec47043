//! Sidestep without ROS: the stages of its nodes, wired together in one thread.
//!
//! Read a [`Config`] from a parameter file, give the [`Stack`] a [`Task`], and call [`Stack::update`] with each
//! odometry reading. `examples/embed.rs` is a whole program. Units are metres, seconds and radians.
//!
//! A robot with a map, several lidars or scans that arrive late gives each reading to the stack as it comes, and
//! calls [`Stack::step`] instead.

mod stack;
#[doc(hidden)]
pub mod stages;

pub use sidestep_core::{
    BeamOrder, Cloud, CloudField, Config, Echo, Frame, Grid, Lattice, LidarTiming, MoverProbabilities,
    Occupancy, OccupancyGrid, Pose, Scan, StackConfig, Track, Tracks, Velocity, pose,
};
pub use sidestep_perception::{Map, SpeedMask, lift};
pub use sidestep_planning::{Assessment, Failure, SpeedLimit, Task};
pub use stack::Stack;
pub use stages::status::{State, Status};
