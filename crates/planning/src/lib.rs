//! From a goal, grids and tracks to a velocity.
//!
//! [`Navigator`] owns the task, [`GlobalPlanner`] finds a route among still obstacles,
//! [`LocalPlanner`] follows it among moving ones, and [`Guard`] has the last word.

mod arc;
mod cells;
mod clearance;
mod global;
mod goal;
mod guard;
pub mod hybrid;
mod kinodynamic;
mod local;
mod marching;
mod navigator;
mod nearest;
mod normal;
mod prediction;
mod problp;
mod replanning;
mod route;
mod shape;
mod tree;
mod vehicle;

pub use arc::{Arc, poses_along};
pub use global::{GlobalPlanner, NoPath, Router, ShortestPaths};
pub use goal::{Goal, Hindrance, Manner};
pub use guard::{Guard, Input};
pub use local::{Arithmetic, LocalPlan, LocalPlanner, SpeedLimit};
pub use navigator::{Failure, MAX_WAYPOINTS, Navigator, Progress, Task};
use prediction::Predictor;
pub use route::Route;

/// The parts that benchmarks build their baselines from. They may change in any release.
#[doc(hidden)]
pub mod parts {
    pub use crate::kinodynamic::*;
    pub use crate::nearest::Nearest;
    pub use crate::normal::rough_upper_tail;
    pub use crate::prediction::Predictor;
    pub use crate::problp::{Errand, Outlook, Problp, papers_probability};
    pub use crate::replanning::{Probe, Replanning, Space, Work};
    pub use crate::tree::NodeId;
    pub use crate::vehicle::{Aim, State, Step, Vehicle};
}
