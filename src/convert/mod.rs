//! Between ROS messages and the libraries' types.

mod geometry;
mod heights;
mod lidar;
mod navigation;
mod perception;

pub use geometry::*;
pub use heights::*;
pub use lidar::*;
pub use navigation::*;
pub use perception::*;
