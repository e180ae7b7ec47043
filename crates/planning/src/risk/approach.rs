//! A check without probabilities, for commands that no planner has weighed against the forecasts.

use crate::model::shape::Shape;
use crate::model::state::VehicleState;
use crate::model::vehicle::Vehicle;
use sidestep_core::{MoverProbabilities, Pose, Track, Tracks, Velocity};

/// Metres kept from people on top of their radius.
const PERSONAL_SPACE: f64 = 0.2;
/// Seconds for which the command is held and people keep their velocity.
const HORIZON: f64 = 1.0;
/// Checks within the horizon.
const STEPS: u8 = 10;

/// A check that cannot weigh tracks ignores those that are less likely than this to be real.
const MIN_PROBABILITY: f64 = 0.2;

/// The tracks that such a check minds. Those that never moved are among the still obstacles.
pub fn likely_people<'a>(
    tracks: &'a Tracks,
    probabilities: &'a MoverProbabilities,
) -> impl Iterator<Item = &'a Track> {
    tracks.tracks.iter().filter(|track| !track.stationary && probabilities.of(track) >= MIN_PROBABILITY)
}

/// Whether holding `command` would bring the robot or a trailer nearer to someone who is then too near.
/// `start` is in the field frame.
pub fn closes_on_someone(
    vehicle: &Vehicle,
    start: &VehicleState,
    tracks: &Tracks,
    probabilities: &MoverProbabilities,
    field_from_odom: &Pose,
    command: Velocity,
) -> bool {
    let motion = command.over(HORIZON / f64::from(STEPS));
    let next = |state: &VehicleState| {
        let hitches = vehicle.trailers.towed(&state.hitches, &motion);
        Some(VehicleState {
            time: state.time + HORIZON / f64::from(STEPS),
            pose: state.pose * motion,
            hitches,
            ..*state
        })
    };
    std::iter::successors(next(start), next).take(STEPS.into()).any(|state| {
        likely_people(tracks, probabilities).any(|track| {
            let place = field_from_odom * (track.position() + track.velocity() * (state.time - start.time));
            let gap = |(shape, pose): (&Shape, Pose)| {
                shape.footprint.distance(pose.inverse_transform_point(&place))
            };
            let mut gaps = vehicle.links().at(&state).map(gap).zip(vehicle.links().at(start).map(gap));
            gaps.any(|(moving, standing)| moving < track.radius + PERSONAL_SPACE && moving < standing - 1e-3)
        })
    })
}
