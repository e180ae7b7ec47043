//! The state of a simulated vehicle, and the input of its controller.

use sidestep_core::{Hitches, Point, Pose, Velocity, position};

/// All that the future depends on.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct State {
    /// s
    pub time: f64,
    /// Of the robot.
    pub pose: Pose,
    /// With a car's steering.
    pub velocity: Velocity,
    /// Of its trailers.
    pub hitches: Hitches,
}

impl State {
    /// Where the robot is.
    #[inline]
    pub fn place(&self) -> Point {
        position(&self.pose)
    }
}

/// What the controller is told. Unlike a command, it still leads to the same place from a slightly other state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Aim {
    /// To steer at.
    pub point: Point,
    /// m/s; negative to back towards the point, and 0 to brake.
    pub speed: f64,
}

/// An aim, and the state that it led to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    /// Held since the state before.
    pub aim: Aim,
    /// At the step's end.
    pub state: State,
}
