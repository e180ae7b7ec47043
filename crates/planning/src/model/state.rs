//! The state of a simulated vehicle, and the input of its controller.

use sidestep_core::{Hitches, Point, Pose, Velocity, position};

/// The full state of a robot and its trailers at one time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct VehicleState {
    /// s
    pub time: f64,
    /// The robot's pose.
    pub pose: Pose,
    /// The robot's velocity, which includes a car's steering.
    pub velocity: Velocity,
    /// The angles of its trailers.
    pub hitches: Hitches,
}

impl VehicleState {
    /// Where the robot is.
    #[inline]
    pub fn place(&self) -> Point {
        position(&self.pose)
    }

    pub(crate) fn timed_pose(&self) -> (f64, Pose) {
        (self.time, self.pose)
    }
}

/// The controller's input. Unlike a velocity command, it leads to the same place from a slightly different
/// state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Aim {
    /// The point to steer at.
    pub point: Point,
    /// m/s; negative to back towards the point, and 0 to brake.
    pub speed: f64,
}

/// An aim, and the state that it led to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VehicleStep {
    /// The aim that was held during the step.
    pub aim: Aim,
    /// The state at the step's end.
    pub state: VehicleState,
}
