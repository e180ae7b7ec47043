//! Moving obstacles: where they will be, and the probability of contact with them.

pub mod approach;
pub mod collision;
pub mod company;
pub mod contact;
pub mod coverage;
pub mod crowd;
pub mod doors;
pub mod forecast;
pub mod horizon;
pub mod normal;
pub mod obstacle;
pub mod overlap;
pub mod prediction;
pub mod sudden_turn;
pub mod surroundings;
mod walls;
