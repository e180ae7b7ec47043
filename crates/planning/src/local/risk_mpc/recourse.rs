//! What is left of a manoeuvre's risk once the robot has answered what people do.
//!
//! The manoeuvre is kept for its first moments, the trunk. Meanwhile one of the most threatening people goes on, stops,
//! hurries or turns. Each such branch counts by the best of sixteen answers.

use super::costs::CostContext;
use super::lanes::{LANES, Lanes, Pair, load, pick, upper_tail};
use super::manoeuvre::{Leg, Manoeuvre};
use super::rollout::Batch;
use crate::local::problem::Problem;
use crate::risk::company::Neighbour;
use crate::risk::horizon::step_end;
use fearless_simd::prelude::*;
use sidestep_core::position;
use std::f32::consts::PI;

/// The cost in seconds of a contact that no answer avoids.
pub const WEIGHT: f32 = 250.0;
/// The steps of the trunk, 0.5 s: about what the tracker takes to notice a turn.
pub const TRUNK_STEPS: usize = 5;
/// Contact counts in so many steps, 2.4 s.
pub const STEPS: usize = 15;
/// So many of the cheapest manoeuvres are weighed, each with a trunk of its own.
pub const FINALISTS: usize = 14;
/// Trunks differ if the velocities at their ends do by this many m/s.
pub const TRUNK_DIFFERENCE: f32 = 0.15;
/// In that difference a turn rate counts as a speed this many metres from the robot's origin.
pub const TURN_LEVER: f32 = 0.5;
/// The most people who are branched on.
const MAX_THREATS: usize = 6;
/// They are the walkers who will be nearest after this many seconds.
const THREAT_TIME: f32 = 1.0;
/// Nobody who is then farther than this many metres is a threat.
const THREAT_RANGE: f32 = 4.0;
/// The standard deviation of someone's place about their branch, m.
pub const SPREAD: f32 = 0.08;
/// It grows by this much, m/s.
pub const SPREAD_RATE: f32 = 0.06;
/// An answer turns off the robot's heading by one of these angles, to either side, at top speed, rad.
const SWERVES: [f32; 4] = [0.4, 0.9, 1.6, 2.6];
/// The same for an answer that backs away.
const RETREATS: [f32; 2] = [0.7, 1.4];

/// What a walker may do.
pub struct Branch {
    pub probability: f32,
    pub speed_share: f32,
    /// rad
    pub turn: f32,
}

/// The first is to go on.
pub const BRANCHES: [Branch; 7] = [
    Branch { probability: 0.68, speed_share: 1.0, turn: 0.0 },
    Branch { probability: 0.03, speed_share: 0.0, turn: 0.0 },
    Branch { probability: 0.07, speed_share: 1.3, turn: 0.0 },
    Branch { probability: 0.09, speed_share: 1.0, turn: 0.3 },
    Branch { probability: 0.09, speed_share: 1.0, turn: -0.3 },
    Branch { probability: 0.02, speed_share: 0.9, turn: 0.8 },
    Branch { probability: 0.02, speed_share: 0.9, turn: -0.8 },
];

/// Fills `threats`. Each one's weight is the probability that they are real, times how open the floor is. Between walls
/// people make room for a robot that slows, and one that kept its speed to escape would alarm them.
pub fn find_threats(problem: &Problem, threats: &mut Vec<Neighbour>) {
    let robot = position(&problem.pose).cast::<f32>();
    let distance =
        |walker: &Neighbour| (nalgebra::Point2::from(walker.place_after(THREAT_TIME)) - robot).norm();
    let openness = 1.0 - problem.surroundings.enclosure;
    let is_threat = |it: &&Neighbour| openness > 0.0 && it.is_walker() && distance(it) < THREAT_RANGE;
    threats.clear();
    threats.extend(
        problem
            .company
            .iter()
            .filter(is_threat)
            .map(|walker| Neighbour { weight: walker.weight * openness, ..*walker }),
    );
    threats.sort_unstable_by(|a, b| distance(a).total_cmp(&distance(b)));
    threats.truncate(MAX_THREATS);
}

/// To keep to the manoeuvre, or with all that the base has to stop, to swerve or to back away.
pub fn answers(manoeuvre: Manoeuvre, heading: f32) -> [Manoeuvre; LANES] {
    let both_sides =
        |angles: &'static [f32]| [0.0].into_iter().chain(angles.iter().flat_map(|&it| [it, -it]));
    let swerves = both_sides(&SWERVES).map(|angle| (f32::MAX, angle));
    let retreats = both_sides(&RETREATS).map(|angle| (f32::MIN, PI + angle));
    let mut answers =
        [(0.0, 0.0)].into_iter().chain(swerves).chain(retreats).map(|(speed, angle)| Manoeuvre {
            legs: [Leg { speed, angle: heading + angle, guided: false }; 3],
            cornering: 1.0,
            urgency: [1.0; 2],
            ..manoeuvre
        });
    std::array::from_fn(|_| answers.next().unwrap_or(manoeuvre))
}

/// In seconds. `batch` holds one trunk with each of its answers.
#[inline(always)]
pub fn cost<S: Simd>(simd: S, context: &CostContext, threats: &[Neighbour], batch: &Batch) -> f32 {
    let zero = Lanes::splat(simd, 0.0);
    let (mut contacts, mut all_go_on) = ([[zero; BRANCHES.len()]; MAX_THREATS], zero);
    for (walker, contacts) in threats.iter().zip(&mut contacts) {
        for (branch, probability) in BRANCHES.iter().zip(contacts.iter_mut()) {
            *probability = contact(simd, context, walker, branch, batch);
        }
        all_go_on += contacts[0];
    }
    let best = |lanes: Lanes<S>| lanes.iter().copied().fold(f32::INFINITY, f32::min);
    let (usual, mut surprises) = (best(all_go_on), 0.0);
    for contacts in &contacts[..threats.len()] {
        for (branch, &contact) in BRANCHES.iter().zip(contacts).skip(1) {
            surprises += branch.probability * (best(all_go_on - contacts[0] + contact) - usual).max(0.0);
        }
    }
    (BRANCHES[0].probability * usual + surprises) * WEIGHT * context.risk_price
}

/// The probability of touching a walker who takes a branch. An answer that crashes stays where it did.
#[inline(always)]
fn contact<S: Simd>(
    simd: S,
    context: &CostContext,
    walker: &Neighbour,
    branch: &Branch,
    batch: &Batch,
) -> Lanes<S> {
    let (sin, cos) = branch.turn.sin_cos();
    let velocity =
        Pair::splat(simd, walker.velocity).rotated(Pair::splat(simd, [cos, sin])) * branch.speed_share;
    let mut least_sigmas = Lanes::splat(simd, f32::INFINITY);
    for (index, step) in batch.steps[..STEPS].iter().enumerate() {
        let time = step_end(index);
        let offset = Pair::splat(simd, walker.place) + velocity * time - Pair::load(simd, step.at);
        let gap = context.rollout.body.distance(offset, Pair::load(simd, step.facing)) - walker.radius;
        let sigmas = gap * (1.0 / (SPREAD + SPREAD_RATE * time));
        least_sigmas = least_sigmas.min(pick(load(simd, step.underway).simd_gt(0.0), sigmas, f32::INFINITY));
    }
    upper_tail(least_sigmas) * walker.weight
}
