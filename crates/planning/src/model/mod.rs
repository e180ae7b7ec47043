//! The robot, its motion, and the goals and routes that it is given. Nothing here knows of obstacles.

pub mod arc;
pub mod curves;
pub mod goal;
pub mod interrupt;
pub mod milestones;
pub mod no_path;
pub mod reference_path;
pub mod route;
pub mod shape;
pub mod state;
pub mod vehicle;
