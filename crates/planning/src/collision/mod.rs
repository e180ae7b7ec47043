//! Still obstacles: where the robot fits, what nearness costs, and whether there is room to stop.

pub mod cells;
pub mod clearance;
pub mod cost_masks;
pub mod costmap;
pub mod obstacle_field;
pub mod stopping;
pub mod terrain;
