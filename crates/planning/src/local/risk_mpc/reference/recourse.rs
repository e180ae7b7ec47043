//! The cost of one manoeuvre's [`crate::local::risk_mpc::recourse`].

use super::rollout::roll_out;
use super::{pose_of, wide, widen};
use crate::local::risk_mpc::costs::CostContext;
use crate::local::risk_mpc::manoeuvre::Manoeuvre;
use crate::local::risk_mpc::recourse::{BRANCHES, Branch, SPREAD, SPREAD_RATE, STEPS, WEIGHT};
use crate::local::risk_mpc::rollout::Batch;
use crate::risk::company::Neighbour;
use crate::risk::horizon::step_end;
use crate::risk::normal::upper_tail;
use sidestep_core::Pose;

pub fn recourse(
    context: &CostContext,
    threats: &[Neighbour],
    manoeuvre: Manoeuvre,
    answers: &[Manoeuvre],
) -> f32 {
    let rollouts: Vec<_> =
        answers.iter().map(|answer| roll_out(&context.rollout, &manoeuvre, answer)).collect();
    // The risk of the best answer, if one walker takes a branch and all others go on.
    let best = |one: usize, branch: &Branch| {
        let risk = |rollout| {
            let of = |(index, walker)| {
                contact(context, walker, if index == one { branch } else { &BRANCHES[0] }, rollout)
            };
            threats.iter().enumerate().map(of).sum::<f64>()
        };
        rollouts.iter().map(risk).fold(f64::INFINITY, f64::min)
    };
    let usual = best(0, &BRANCHES[0]);
    let surprises = (0..threats.len()).flat_map(|one| BRANCHES[1..].iter().map(move |branch| (one, branch)));
    let surprises =
        surprises.map(|(one, branch)| wide(branch.probability) * (best(one, branch) - usual).max(0.0));
    (wide(BRANCHES[0].probability) * usual + surprises.sum::<f64>()) as f32 * WEIGHT * context.risk_price
}

fn contact(context: &CostContext, walker: &Neighbour, branch: &Branch, rollout: &Batch<f64>) -> f64 {
    let velocity =
        Pose::rotation(wide(branch.turn)) * widen(walker.velocity).coords * wide(branch.speed_share);
    let steps = rollout.steps[..STEPS].iter().enumerate().filter(|(_, step)| step.underway > 0.0);
    let probabilities = steps.map(|(index, step)| {
        let time = step_end(index);
        let place = pose_of(step).inverse_transform_point(&(widen(walker.place) + velocity * wide(time)));
        let gap = context.rollout.robot.footprint.distance(place) - wide(walker.radius);
        upper_tail(gap / wide(SPREAD + SPREAD_RATE * time))
    });
    probabilities.fold(0.0, f64::max) * wide(walker.weight)
}
