//! What a local planner is asked.

use crate::collision::obstacle_field::ObstacleField;
use crate::collision::stopping::StoppingCheck;
use crate::model::reference_path::ReferencePath;
use crate::model::route::length_of;
use crate::model::state::VehicleState;
use crate::model::vehicle::Vehicle;
use crate::risk::approach::{closes_on_someone, likely_people};
use crate::risk::company::Neighbour;
use crate::risk::crowd::Crowd;
use crate::risk::forecast::Forecaster;
use crate::risk::surroundings::Surroundings;
use crate::search::cost_to_go::CostToGo;
use sidestep_core::{
    Hitches, MoverProbabilities, Pose, Robot, Tolerance, Track, Tracks, Vector, Velocity, heading, position,
};
use std::f64::consts::PI;

/// A car is parking over the last this many turning radii of its route.
const PARKING_DISTANCE: f64 = 6.0;

/// One cycle's inputs. Poses are in the field frame, whose origin is the corner of the local grid.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub field_from_odom: Pose,
    /// When the command will take effect. `pose`, `velocity` and `hitches` are predicted for then.
    pub time: f64,
    pub pose: Pose,
    pub velocity: Velocity,
    pub hitches: Hitches,
    /// The route from the robot on; never empty.
    pub route: &'a [Pose],
    /// The end of the route, and the heading to take there.
    pub goal: Pose,
    pub tolerance: Tolerance,
    /// False when the end of the route is only a place to wait.
    pub ends_there: bool,
    pub obstacles: &'a ObstacleField,
    pub cost_to_go: &'a CostToGo,
    /// The path that a car, or a robot on a given path, tracks instead of descending the cost-to-go.
    pub reference_path: Option<&'a ReferencePath>,
    /// In the odometry frame.
    pub tracks: &'a Tracks,
    pub probabilities: &'a MoverProbabilities,
    pub forecaster: Forecaster<'a>,
    pub crowd: &'a Crowd,
    /// In the field frame.
    pub company: &'a [Neighbour],
    pub surroundings: Surroundings,
    /// From 1 down, as the robot is held up. It is then readier to leave its path.
    pub composure: f32,
    /// The share of its usual samples that a planner need draw.
    pub effort: f64,
}

impl Problem<'_> {
    pub fn start(&self) -> VehicleState {
        VehicleState { time: self.time, pose: self.pose, velocity: self.velocity, hitches: self.hitches }
    }

    /// The unit vector along which the way to the goal leads from here.
    pub fn course(&self) -> Vector {
        let slope = self.cost_to_go.slopes().at(position(&self.pose));
        slope
            .and_then(|slope| Vector::from(slope.ahead.map(f64::from)).try_normalize(1e-9))
            .unwrap_or_else(Vector::x)
    }

    /// Metres from a state to the goal by the cost-to-go, plus what turning into its direction is worth on the spot.
    pub fn metres_to_go(&self, robot: &Robot, state: &VehicleState) -> f64 {
        self.cost_to_go.slopes().at(state.place()).map_or(f64::INFINITY, |slope| {
            f64::from(slope.cost)
                + metres_for_turning(robot, state, &Vector::from(slope.descent.map(f64::from)))
        })
    }

    /// The most that `robot` drives at from now on. It may still be braking for a new limit.
    pub fn top_speed(&self, robot: &Robot) -> f64 {
        robot.max_speed.max(self.velocity.linear.norm())
    }

    /// The transform from the last cycle's field frame to this cycle's. `last` holds the last field frame's
    /// pose in the odometry frame, and receives this one's.
    pub fn shift_from(&self, last: &mut Pose) -> Pose {
        self.field_from_odom * std::mem::replace(last, self.field_from_odom.inverse())
    }

    /// Whether the robot is so near the goal that its heading there matters, which only `risk_mpc` plans for.
    pub fn is_parking(&self, vehicle: &Vehicle) -> bool {
        let distance = (position(&self.goal) - position(&self.pose)).norm().max(length_of(self.route));
        let room =
            if self.reference_path.is_some() { PARKING_DISTANCE * vehicle.turning_radius() } else { 0.0 };
        self.ends_there && self.tolerance.heading < PI && distance < self.tolerance.position + room
    }

    pub fn closes_on_someone(&self, vehicle: &Vehicle, command: Velocity) -> bool {
        closes_on_someone(
            vehicle,
            &self.start(),
            self.tracks,
            self.probabilities,
            &self.field_from_odom,
            command,
        )
    }

    /// For a planner that cannot weigh tracks by their probability.
    pub fn likely_walkers(&self) -> impl Iterator<Item = &Track> {
        likely_people(self.tracks, self.probabilities)
    }

    /// The check that a command leaves room to stop, `margin` metres clear of still obstacles.
    pub fn stopping<'a>(&'a self, vehicle: &'a Vehicle, margin: f64) -> StoppingCheck<'a> {
        StoppingCheck::new(vehicle, self.obstacles, self.start(), margin)
    }
}

/// What a turn on the spot into a direction of the field frame is worth, m.
pub(crate) fn metres_for_turning(robot: &Robot, state: &VehicleState, direction: &Vector) -> f64 {
    /// The robot gets on during the second half of a turn, so only the first is lost.
    const LOST_SHARE: f64 = 0.5;
    LOST_SHARE * heading(state.pose.inverse_transform_vector(direction)).abs() * robot.max_speed
        / robot.max_turn_rate
}
