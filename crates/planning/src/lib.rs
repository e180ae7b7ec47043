//! From a goal, grids and tracks to a velocity.
//!
//! [`Navigator`] owns the task, [`GlobalPlanner`] finds a route among still obstacles,
//! [`LocalPlanner`] follows it among moving ones, and [`Guard`] has the last word.

// Imports run one way: stages, then planners, then `risk`, `search`, `collision` and `model`.
// tests/layering.rs checks that.
mod collision;
mod global;
mod guard;
mod local;
mod model;
mod navigator;
mod risk;
mod search;

pub use global::grid::shortest::ShortestPaths;
pub use global::stage::{GlobalPlanner, router::Router};
pub use guard::{Guard, Input};
pub use local::planner::LocalPlan;
pub use local::risk_mpc::Arithmetic;
pub use local::stage::{LocalPlanner, assessment::Assessment, speed_limit::SpeedLimit};
pub use model::arc::{Arc, poses_along};
pub use model::goal::{Goal, Hindrance, Manner};
pub use model::no_path::NoPath;
pub use model::route::Route;
pub use navigator::Navigator;
pub use navigator::task::{Failure, MAX_WAYPOINTS, Progress, Task};

/// Hybrid A* with a probability of collision, after Schäfle and Uchiyama (IEEE Access, 2021).
///
/// One search serves the `hybrid_astar` planner, on a grid and tracks, and the paper's scenes, on
/// polygons. docs/cars.md lists where it departs from the paper.
pub mod hybrid {
    pub use crate::global::hybrid_astar::belief::{Belief, MotionNoise, MotionPrimitive as Step};
    pub use crate::global::hybrid_astar::disc_cover::DiscCover as Shape;
    pub use crate::global::hybrid_astar::model::{Model, PathState as State, Rules};
    pub use crate::global::hybrid_astar::query::{Found, Query, SearchLattice as Lattice, Target};
    pub use crate::model::curves::Gears;
    pub use crate::risk::obstacle::Obstacle;
}

/// What the stages build on, and the benchmarks their baselines. They may change in any release.
#[doc(hidden)]
pub mod parts {
    pub use crate::collision::cells::cells_around;
    pub use crate::collision::cost_masks::{CostMasks, PlacedMasks};
    pub use crate::global::planner::Caveat;
    pub use crate::global::replanning::checker::{CollisionChecker as Probe, Space, Work};
    pub use crate::global::replanning::replanner::Replanning;
    pub use crate::global::stage::territory::Territory;
    pub use crate::local::guided_tree::frontier::Frontier;
    pub use crate::local::guided_tree::growth::{Growth, Query, Trajectory};
    pub use crate::local::guided_tree::regions::{ClearancePricing as Pricing, RegionId, Regions};
    pub use crate::local::guided_tree::search::{GuidedTree, Tuning};
    pub use crate::local::problp::sampler::{
        Environment as Outlook, PAPERS_LEAST_SAFETY, Problp, ProblpQuery as Errand, papers_probability,
    };
    pub use crate::local::stage::odometry_check::OdometryFault;
    pub use crate::local::stage::standstill::Standstill;
    pub use crate::model::interrupt::Interrupt;
    pub use crate::model::route::length_of;
    pub use crate::model::state::{Aim, VehicleState as State, VehicleStep as Step};
    pub use crate::model::vehicle::Vehicle;
    pub use crate::risk::normal::rough_upper_tail;
    pub use crate::risk::prediction::{GivenForecast, Predictor};
    pub use crate::search::marching::FastMarching;
    pub use crate::search::nearest::Nearest;
    pub use crate::search::sampling::in_disc;
    pub use crate::search::tree::NodeId;
}
