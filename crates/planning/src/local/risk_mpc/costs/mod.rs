//! What a rollout costs, in seconds. Each file holds one cost and its weights.

pub mod blind_corners;
pub mod clearance;
pub mod closing_in;
pub mod contact;
pub mod effort;
pub mod lanes_of_walkers;
pub mod path;
pub mod personal_space;
pub mod plan_change;
pub mod progress;
pub mod reversing;
pub mod side;
pub mod speeding;
pub mod unseen_floor;

use super::crowd::Crowd;
use super::horizon::STEPS;
use super::lanes::Lanes;
use super::rollout::{Batch, RolloutContext};
use fearless_simd::prelude::*;
use sidestep_core::{Comfort, Point};

/// All that a cost depends on besides the rollout.
pub struct CostContext<'a> {
    pub rollout: RolloutContext<'a>,
    pub crowd: &'a Crowd,
    /// Each door's place, and the chance that someone steps out of it within a second.
    pub doors: &'a [([f32; 2], f32)],
    pub comfort: Comfort,
    pub accepted_risk: f32,
    /// [`contact::discount`] of each step.
    pub discounts: [f32; STEPS],
    /// Where the last choice will be at [`plan_change::COMPARISON_STEP`].
    pub last_choice: Option<Point>,
}

/// The sum of all costs, and the risk that [`contact`] has priced.
#[inline(always)]
pub fn total<S: Simd>(simd: S, context: &CostContext, batch: &Batch) -> (Lanes<S>, Lanes<S>) {
    let risk = contact::risk(simd, context, batch);
    let manners = effort::cost(simd, context, batch)
        + reversing::cost(simd, context, batch)
        + closing_in::cost(simd, context, batch)
        + personal_space::cost(simd, context, batch)
        + lanes_of_walkers::cost(simd, context, batch)
        + side::cost(simd, context, batch);
    let cost = manners * context.rollout.problem.surroundings.politeness
        + progress::cost(simd, context, batch)
        + clearance::cost(simd, context, batch)
        + unseen_floor::cost(simd, batch)
        + speeding::cost(simd, context, batch)
        + path::cost(simd, context, batch)
        + contact::cost(context, &risk)
        + blind_corners::cost(simd, context, batch)
        + plan_change::cost(simd, context, batch);
    (cost, risk.probability)
}
