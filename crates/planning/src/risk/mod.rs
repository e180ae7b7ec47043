//! Moving obstacles: where they will be, and the probability of contact with them.

pub mod approach;
pub mod company;
pub mod contact;
pub mod doors;
pub mod forecast;
pub mod normal;
pub mod obstacle;
pub mod overlap;
pub mod prediction;
mod sudden_turn;
pub mod surroundings;
