//! From lidar scans to tracks of what moves and grids of what does not.
//!
//! [`FrameTree`] says where a scan was taken, [`Tracker`] splits it into tracks and still returns,
//! and [`Mapper`] turns the still returns into grids.

mod body;
mod frames;
mod fusion;
mod map_file;
mod mapping;
mod sweep;
mod tracking;

pub use frames::{FrameError, FrameTree, Placement, ScanQueue, flatten, lift};
pub use fusion::Lidars;
pub use map_file::{Map, MapWriter};
pub use mapping::{Grids, LogOddsGrid, Mapper, SpeedMask};
pub use tracking::Tracker;
