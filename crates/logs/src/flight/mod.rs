//! Flight recordings: the stack's inputs and decisions as an MCAP rosbag2. docs/formats.md lists the topics.

mod cdr;
mod decode;
mod encode;
mod file;
mod folder;
mod incidents;
mod memory;
mod recorder;
mod schemas;

pub use file::Recording;
pub use folder::Folder;
pub use incidents::{Incident, Watch};
pub use memory::Memory;
pub use recorder::Recorder;
pub use sidestep_stack::stages::flight::{Event, Fate};

use sidestep_core::{Config, Frames};

/// Commands and orders have topics of their own, so that playing a recording drives no robot.
mod topics {
    pub const TF: &str = "/tf";
    pub const TF_STATIC: &str = "/tf_static";
    pub const MAP: &str = "/map";
    /// A mask's name follows.
    pub const MASKS: &str = "/masks/";
    pub const MASK_INFO: &str = "/costmap_filter_info";
    pub const SPEED_LIMIT: &str = "/speed_limit";
    pub const FOOTPRINT: &str = "/local_costmap/published_footprint";
    pub const GOAL: &str = "/goal_status";
    pub const ROUTE: &str = "/plan";
    pub const TRACKS: &str = "/tracks";
    pub const LOCAL_GRID: &str = "/local_grid";
    pub const TRAJECTORY: &str = "/local_plan";
    pub const STATUS: &str = "/navigation_status";
    pub const RISK: &str = "/decided/risk";
    pub const ORDER: &str = "/decided/order";
    pub const PLANNED: &str = "/decided/cmd_vel_planned";
    pub const SENT: &str = "/decided/cmd_vel";
}

/// The names that differ from robot to robot.
#[derive(Clone, Debug)]
pub struct Names {
    pub frames: Frames,
    /// Topics, with a leading slash.
    pub scans: Vec<String>,
    odom: String,
}

impl From<&Config> for Names {
    fn from(config: &Config) -> Self {
        let absolute = |topic: &String| format!("/{}", topic.trim_start_matches('/'));
        Self {
            frames: config.frames.clone(),
            scans: config.topics.scans.iter().map(absolute).collect(),
            odom: absolute(&config.topics.odom),
        }
    }
}
