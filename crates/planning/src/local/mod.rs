//! Local planning: a velocity command that follows the route among moving obstacles.
//!
//! `stage` runs the planner that the parameters name. Each other folder is a planner, and the files beside
//! the folders are what the planners share.

pub mod guided_tree;
pub mod planner;
mod problem;
pub mod problp;
pub mod risk_mpc;
mod risk_rrt;
pub mod stage;
