//! What a local planner is asked.

use super::cost_to_go::CostToGo;
use super::obstacles::ObstacleField;
use super::rail::Rail;
use super::stopping::{MARGIN, Stopping};
use super::whim::Whim;
use crate::route::length_of;
use crate::vehicle::{State, Vehicle};
use crate::{LocalPlan, Predictor};
use sidestep_core::{Gaussian, Hitches, Pose, Tolerance, Track, Tracks, Velocity, position};
use std::f64::consts::PI;
use std::fmt::Debug;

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

/// A local planner other than `risk_mpc`, which stays at hand for given paths and for parking.
pub trait Planner: Debug + Send + Sync {
    /// The command, and the states that it starts; none if the robot must stop.
    fn plan(&mut self, problem: &Problem, vehicle: &Vehicle, accepted_risk: f64) -> (Velocity, Vec<State>);

    /// The same, unless the command leaves no room to stop.
    fn checked_plan(&mut self, problem: &Problem, vehicle: &Vehicle, accepted_risk: f64) -> LocalPlan {
        let (mut command, mut states) = self.plan(problem, vehicle, accepted_risk);
        if !command.is_finite() || !Stopping::of(problem, vehicle, MARGIN).allows(command) {
            (command, states) = (Velocity::ZERO, Vec::new());
        }
        let poses = [problem.pose].into_iter().chain(states.iter().map(|state| state.pose));
        let trajectory = poses.map(|pose| problem.field_from_odom.inv_mul(&pose)).collect();
        LocalPlan { command, trajectory, ..LocalPlan::default() }
    }
}

/// Where one track may be.
pub struct Forecast<'a> {
    problem: &'a Problem<'a>,
    track: &'a Track,
    whim: Option<Whim>,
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
        super::nudge::closes_on_someone(vehicle, &self.start(), self.tracks, &self.field_from_odom, command)
    }

    pub fn forecast<'a>(&'a self, track: &'a Track) -> Forecast<'a> {
        Forecast { problem: self, track, whim: Whim::of(track, self) }
    }
}

impl Forecast<'_> {
    /// The mixture in the frame of the fields, `time` seconds after the command takes effect.
    #[inline]
    pub fn after(&self, time: f64) -> impl Iterator<Item = (f64, Gaussian)> {
        let Problem { field_from_odom, predictor, tracks, .. } = self.problem;
        let time = self.problem.time - tracks.stamp + time;
        let mixture = predictor.mixture(self.track, time).chain(self.whim.and_then(|whim| whim.after(time)));
        mixture.map(move |(weight, place)| (weight, place.transformed(field_from_odom)))
    }
}
