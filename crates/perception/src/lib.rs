//! From lidar scans to tracks of what moves and grids of what does not.
//!
//! [`FrameTree`] says where a scan was taken, [`Tracker`] splits it into tracks and still returns,
//! and [`Mapper`] turns the still returns into grids.

mod frames;
mod fusion;
mod heights;
mod map_file;
mod mapping;
mod scan_queue;
mod sensors;
mod tracking;

pub use frames::{FrameError, FrameTree, Placement, flatten, lift};
pub use fusion::Lidars;
pub use map_file::{Map, MapWriter};
pub use mapping::{Grids, LogOddsGrid, Mapper, SpeedMask};
pub use scan_queue::ScanQueue;
pub use tracking::Tracker;

/// What the stages, the command line and the fitting programs build on. It may change in any release.
#[doc(hidden)]
pub mod parts {
    pub use crate::fusion::Processed;
    pub use crate::heights::{HeightReading, Heights, Marks, Sorted, survey_floor};
    pub use crate::sensors::Calibration;
    pub use crate::tracking::evidence::Evidence;
    pub use crate::tracking::forecast::{FITTED as FITTED_FORECAST, ForecastConstants, ForecastInputs};
    pub use crate::tracking::mover_model::MoverModel;
    pub use crate::tracking::observation::{Inspection, Observation};
}
