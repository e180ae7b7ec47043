//! What a local planner is asked.

use crate::collision::obstacle_field::ObstacleField;
use crate::collision::stopping::Stopping;
use crate::model::reference_path::Rail;
use crate::model::route::length_of;
use crate::model::state::State;
use crate::model::vehicle::Vehicle;
use crate::risk::approach::closes_on_someone;
use crate::risk::forecast::Forecaster;
use crate::risk::prediction::Predictor;
use crate::search::cost_to_go::CostToGo;
use sidestep_core::{Hitches, Pose, Tolerance, Tracks, Velocity, position};
use std::f64::consts::PI;

/// A car parks over this many turning radii of its route.
const PARKING: f64 = 6.0;

/// Poses are in the frame of the fields, the corner of the local grid.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub field_from_odom: Pose,
    /// When the command will take effect, and the robot's state by then.
    pub time: f64,
    pub pose: Pose,
    pub velocity: Velocity,
    pub hitches: Hitches,
    /// From the robot on; never empty.
    pub route: &'a [Pose],
    /// The end of the route, and the heading to take there.
    pub goal: Pose,
    pub tolerance: Tolerance,
    /// False when the end of the route is only a place to wait.
    pub ends_there: bool,
    pub obstacles: &'a ObstacleField,
    pub cost_to_go: &'a CostToGo,
    /// Guides instead of the cost-to-go.
    pub rail: Option<&'a Rail>,
    /// In the odometry frame.
    pub tracks: &'a Tracks,
    pub predictor: &'a Predictor,
}

impl Problem<'_> {
    pub fn start(&self) -> State {
        State { time: self.time, pose: self.pose, velocity: self.velocity, hitches: self.hitches }
    }

    /// What takes the field of the last cycle, which `last` places in the odometry frame, to this one's.
    /// `last` is brought up to date.
    pub fn shift_from(&self, last: &mut Pose) -> Pose {
        self.field_from_odom * std::mem::replace(last, self.field_from_odom.inverse())
    }

    /// Whether it is time to mind the goal's heading, which the papers' planners do not.
    pub fn is_parking(&self, vehicle: &Vehicle) -> bool {
        let distance = (position(&self.goal) - position(&self.pose)).norm().max(length_of(self.route));
        let room = if self.rail.is_some() { PARKING * vehicle.turning_radius() } else { 0.0 };
        self.ends_there && self.tolerance.heading < PI && distance < self.tolerance.position + room
    }

    pub fn closes_on_someone(&self, vehicle: &Vehicle, command: Velocity) -> bool {
        closes_on_someone(vehicle, &self.start(), self.tracks, &self.field_from_odom, command)
    }

    pub fn forecaster(&self) -> Forecaster<'_> {
        let Self { field_from_odom, time, tracks, predictor, obstacles, .. } = *self;
        Forecaster { field_from_odom, time, tracks, predictor, obstacles }
    }

    /// The check that a command leaves room to stop, `margin` metres clear of still obstacles.
    pub fn stopping<'a>(&'a self, vehicle: &'a Vehicle, margin: f64) -> Stopping<'a> {
        Stopping::new(vehicle, self.obstacles, self.start(), margin)
    }
}
