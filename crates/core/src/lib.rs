//! The vocabulary that Sidestep's stages share: geometry, robots, grids, scans, tracks, parameters.
//!
//! Units are metres, seconds and radians. Stamps are seconds on whichever clock the caller uses.

mod cloud;
mod config;
mod distance;
pub mod files;
mod footprint;
mod frame;
mod geometry;
mod grid;
#[doc(hidden)]
pub mod latency;
#[doc(hidden)]
pub mod lidar_watch;
pub mod params;
#[doc(hidden)]
pub mod readings;
mod robot;
mod scan;
mod timing;
mod track;
mod trailers;

#[doc(hidden)]
pub use cloud::CloudPoints;
pub use cloud::{BadCloud, Cloud, CloudField, Echo};
pub use config::{
    Comfort, Config, Frames, GlobalMethod, GuidedTreeConfig, HeightsConfig, HybridConfig, LocalMethod,
    Patience, PredictionConfig, ProblpConfig, Replanner, ReplanningConfig, RiskRrtConfig, RiskTreatment,
    Side, StackConfig, Tolerance, Topics,
};
#[doc(hidden)]
pub use config::{ExhaustiveLocalMethod, ExhaustiveReplanner};
pub use distance::DistanceTransform;
pub use footprint::Footprint;
pub use frame::{CLOCK_RESET, Frame, Localisation};
pub use geometry::{
    Point, Pose, Vector, direction, heading, is_plausible, nearest_on_segment, path_length, pose, position,
    wrap,
};
pub use grid::{Cell, Grid, Lattice, MAX_CELLS, Occupancy, OccupancyGrid};
pub use robot::{Drive, Robot, Steering, Velocity};
pub use scan::{BadScan, Ray, RayEnd, Scan, StaticScan};
pub use timing::{BeamOrder, LidarTiming, PinnedTiming};
pub use track::{Door, Gaussian, Mode, MoverProbabilities, Track, Tracks};
pub use trailers::{Hitches, Towing, Trailers};
