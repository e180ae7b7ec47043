//! The exact check that a command leaves room to stop clear of still obstacles.

use super::obstacle_field::ObstacleField;
use crate::model::state::VehicleState;
use crate::model::vehicle::Vehicle;
use sidestep_core::Velocity;

/// Seconds for which a command may be in force before braking can begin.
const REACTION_TIME: f64 = 0.15;
/// Metres that must remain between a planned drive and still obstacles.
pub const MARGIN: f64 = 0.025;
/// A robot that is nearer than the usual margin may come this many metres nearer in a cycle, so that noise
/// does not trap it.
const MARGIN_SLACK: f64 = 0.004;
/// [`MARGIN_SLACK`] never takes the margin below the usual one divided by this.
const MAX_MARGIN_REDUCTION: f64 = 2.5;

/// A robot and its trailers among still obstacles, in the field frame.
pub struct StoppingCheck<'a> {
    vehicle: &'a Vehicle,
    obstacles: &'a ObstacleField,
    start: VehicleState,
    /// Metres that must remain between the bodies and the obstacles.
    pub margin: f64,
}

impl<'a> StoppingCheck<'a> {
    /// A robot that is already nearer than `usual_margin` may do whatever takes it no nearer.
    pub fn new(
        vehicle: &'a Vehicle,
        obstacles: &'a ObstacleField,
        start: VehicleState,
        usual_margin: f64,
    ) -> Self {
        let unset = Self { vehicle, obstacles, start, margin: 0.0 };
        let clearance = unset.clearance(&start, 2.0 * usual_margin);
        let margin = (clearance - MARGIN_SLACK)
            .clamp(usual_margin / MAX_MARGIN_REDUCTION, usual_margin)
            .min(clearance - 1e-4);
        Self { margin, ..unset }
    }

    fn clearance(&self, state: &VehicleState, limit: f64) -> f64 {
        let links = self.vehicle.links().at(state);
        links
            .map(|(shape, pose)| self.obstacles.clearance(&shape.footprint, &pose, limit))
            .fold(limit, f64::min)
    }

    /// Whether obeying `command` and then braking keeps the margin, and folds no hitch too far.
    pub fn allows(&self, command: Velocity) -> bool {
        let (Self { vehicle, start, .. }, mut state) = (self, self.start);
        vehicle.robot.braking(start.velocity, command, REACTION_TIME).all(|motion| {
            let pose = start.pose * motion;
            (state.hitches, state.pose) =
                (vehicle.trailers.towed(&state.hitches, &state.pose.inv_mul(&pose)), pose);
            vehicle.may_bend(&start.hitches, &state.hitches)
                && self.clearance(&state, self.margin.max(0.0)) >= self.margin
        })
    }
}
