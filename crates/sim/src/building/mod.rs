//! A real building: the walls of its map, people who walk through it, and episodes drawn by seed.
//!
//! The world frame is the map's frame.

mod chairs;
mod clearance;
mod crowd;
mod floor_plan;
mod indoors;
mod party;
mod passage;
mod pedestrian;
mod population;
mod routes;
mod steering;
#[cfg(test)]
mod testing;
mod trip;
mod walkways;

pub(crate) use chairs::draw_chairs;
pub(crate) use crowd::Crowd;
pub use floor_plan::FloorPlan;
pub use pedestrian::Pedestrian;
pub(crate) use population::draw_pedestrians;
pub(crate) use trip::{Trip, check_end, draw_trip};
pub(crate) use walkways::Walkways;
