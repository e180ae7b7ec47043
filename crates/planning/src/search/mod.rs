//! The searches and data structures that several planners use.

mod buckets;
pub mod cost_to_go;
pub mod grid_search;
pub mod marching;
pub mod nearest;
pub mod sampling;
pub mod smoothing;
pub mod tree;
