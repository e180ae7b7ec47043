//! Global planning: a route to the goal among still obstacles.
//!
//! `stage` runs the planner that the parameters name. Each other folder is a planner, and the files beside
//! the folders are what the planners share.

mod endpoints;
pub mod grid;
pub mod hybrid_astar;
pub mod planner;
pub mod replanning;
pub mod stage;
