//! A check without probabilities, for commands that no planner has weighed against the forecasts.

use crate::model::shape::Shape;
use crate::model::state::State;
use crate::model::vehicle::Vehicle;
use sidestep_core::{Pose, Tracks, Velocity};

const PERSONAL_SPACE: f64 = 0.2;

/// Seconds ahead for which people are minded.
const FORESIGHT: f64 = 1.0;

/// Whether holding `command` would bring the robot or a trailer nearer to someone who is then too near.
/// `start` is in the frame of the fields.
pub fn closes_on_someone(
    vehicle: &Vehicle,
    start: &State,
    tracks: &Tracks,
    field_from_odom: &Pose,
    command: Velocity,
) -> bool {
    let motion = command.over(FORESIGHT / 10.0);
    let next = |state: &State| {
        let hitches = vehicle.trailers.towed(&state.hitches, &motion);
        Some(State { time: state.time + FORESIGHT / 10.0, pose: state.pose * motion, hitches, ..*state })
    };
    std::iter::successors(next(start), next).take(10).any(|state| {
        tracks.tracks.iter().filter(|track| !track.stationary).any(|track| {
            let place = field_from_odom * (track.position() + track.velocity() * (state.time - start.time));
            let gap = |(shape, pose): (&Shape, Pose)| {
                shape.footprint.distance(pose.inverse_transform_point(&place))
            };
            let mut gaps = vehicle.links().at(&state).map(gap).zip(vehicle.links().at(start).map(gap));
            gaps.any(|(moving, standing)| moving < track.radius + PERSONAL_SPACE && moving < standing - 1e-3)
        })
    })
}
