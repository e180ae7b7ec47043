//! What the people around mean for the robot's way.

use crate::risk::approach::likely_people;
use crate::risk::company::{Neighbour, STANDING_SPEED};
use crate::search::cost_to_go::Nuisance;
use sidestep_core::{Footprint, MoverProbabilities, Point, Pose, Track, Tracks, position};

/// Someone who stands counts as this many metres wider. From their legs alone, their place is known no better. A
/// robot that must evade gives it up.
const BODY_MARGIN: f64 = 0.08;
/// Metres that are left between the robot and the disc of someone who stands too near.
const MIN_BODY_GAP: f64 = 0.005;
/// Someone is in the way within this many metres of the footprint at a pose of the route.
const IN_THE_WAY_GAP: f64 = 0.3;
/// The poses of the route, from the robot on, that are checked for people in the way.
const IN_THE_WAY_POSES: usize = 25;
/// Someone is about to walk into the robot if they will come within this many metres of it.
const THREAT_GAP: f64 = 0.25;
/// Seconds for which that is looked ahead.
const THREAT_TIME: f64 = 2.0;
/// The extra cost of a metre with no gap to someone who stands. It exceeds what `risk_mpc` pays for passing there, or
/// waiting would always seem cheaper.
const NUISANCE_WEIGHT: f32 = 4.0;
/// The same between two confirmed people. They are often confirmed late, and turning back must still be cheaper.
const GAP_WEIGHT: f32 = 12.0;

/// The discs of those who stand. One that the robot is already in shrinks, so that it can leave. All is in the
/// odometry frame.
pub fn standing_bodies(
    tracks: &Tracks,
    footprint: &Footprint,
    robot: &Pose,
    politeness: f32,
) -> Vec<(Point, f64)> {
    let body = |track: &Track| {
        let gap = footprint.distance(robot.inverse_transform_point(&track.position()));
        // What has never moved may be a post.
        let margin = if track.stationary { 0.0 } else { BODY_MARGIN * f64::from(politeness) };
        (track.position(), (track.radius + margin).min(gap - MIN_BODY_GAP))
    };
    tracks
        .tracks
        .iter()
        .filter(|track| track.confirmed && track.velocity().norm() < STANDING_SPEED)
        .map(body)
        .collect()
}

/// The personal spaces of those who stand, for the cost-to-go to lead round.
pub fn nuisances(company: &[Neighbour], room: f64, politeness: f32) -> Vec<Nuisance> {
    let nuisance = |neighbour: &Neighbour| Nuisance {
        centre: neighbour.place.map(f64::from).into(),
        radius: neighbour.radius.into(),
        room,
        weight: if neighbour.is_sure_gap { GAP_WEIGHT } else { NUISANCE_WEIGHT }
            * politeness
            * neighbour.weight,
    };
    company.iter().filter(|neighbour| neighbour.way().is_none()).map(nuisance).collect()
}

/// Whether someone is on the next metres of the route, or on a goal that those lead up to. Poses are in the field
/// frame. What blocks a goal and has never moved is more likely a pillar than a person.
pub fn are_in_the_way(
    tracks: &Tracks,
    field_from_odom: &Pose,
    footprint: &Footprint,
    route: &[Pose],
    goal: &Pose,
    is_goal_blocked: bool,
) -> bool {
    let poses =
        || route.iter().take(IN_THE_WAY_POSES).chain((route.len() <= IN_THE_WAY_POSES).then_some(goal));
    tracks
        .tracks
        .iter()
        .filter(|track| if track.stationary { !is_goal_blocked } else { track.confirmed })
        .any(|track| {
            let place = field_from_odom * track.position();
            poses().any(|pose| {
                footprint.distance(pose.inverse_transform_point(&place)) < track.radius + IN_THE_WAY_GAP
            })
        })
}

/// Whether someone is about to walk into a robot that stays at `robot`, in the odometry frame.
pub fn threaten(
    tracks: &Tracks,
    probabilities: &MoverProbabilities,
    footprint: &Footprint,
    robot: &Pose,
) -> bool {
    likely_people(tracks, probabilities).filter(|track| track.velocity().norm() > STANDING_SPEED).any(
        |track| {
            let (from, to) = (track.position(), track.position() + track.velocity() * THREAT_TIME);
            let nearest = sidestep_core::nearest_on_segment(position(robot), from, to);
            footprint.distance(robot.inverse_transform_point(&nearest)) < track.radius + THREAT_GAP
        },
    )
}
