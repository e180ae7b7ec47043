//! A turn on the spot or a straight drive. It never swerves: when something is in the way it stands.

use crate::shape::Shape;
use crate::vehicle::{State, Vehicle};
use sidestep_core::{Pose, Robot, Tracks, Velocity};

/// Metres kept from still obstacles, and from people.
pub const MARGIN: f64 = 0.05;
const PERSONAL_SPACE: f64 = 0.2;
/// Seconds ahead for which people are minded.
const FORESIGHT: f64 = 1.0;
/// rad/s, as Nav2's spin.
const SPIN_RATE: f64 = 1.0;
/// Near the end the speed is this many times what is left, 1/s.
const GAIN: f64 = 3.0;

/// Towards `goal`, which is in the robot's frame: at `speed`, or by turning if there is none.
pub fn command(robot: &Robot, goal: &Pose, speed: Option<f64>) -> Velocity {
    let approach = |left: f64, top: f64, braking: f64| {
        top.abs().min((braking * left.abs()).sqrt()).min(GAIN * left.abs()).copysign(left)
    };
    robot.limit(match speed {
        None => {
            Velocity::new(0.0, 0.0, approach(goal.rotation.angle(), SPIN_RATE, robot.max_turn_acceleration))
        }
        Some(speed) => {
            let speed = approach(goal.translation.x, speed, robot.max_acceleration);
            Velocity::new(speed, 0.0, goal.rotation.angle() * GAIN * speed.abs())
        }
    })
}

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
