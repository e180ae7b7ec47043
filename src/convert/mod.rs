//! Between ROS messages and the libraries' types.

mod geometry;
mod lidar;
mod navigation;
mod perception;

pub use geometry::*;
pub use lidar::*;
pub use navigation::*;
pub use perception::*;
