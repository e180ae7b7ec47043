//! What a rollout costs, in seconds. Each file holds one cost and its weights.

pub mod blind_corners;
pub mod clearance;
pub mod closing_in;
pub mod contact;
pub mod effort;
pub mod grey_floor;
pub mod lanes_of_walkers;
pub mod path;
pub mod personal_space;
pub mod plan_change;
pub mod pocket;
pub mod progress;
pub mod reversing;
pub mod side;
pub mod speeding;
pub mod unseen_floor;
pub mod wandering;

use super::lanes::Lanes;
use super::rollout::{Batch, RolloutContext};
use crate::risk::horizon::STEPS;
use crate::risk::surroundings::Heedlessness;
use fearless_simd::prelude::*;
use sidestep_core::{Comfort, Point};

/// The names of the costs, in the order of [`each`].
pub const NAMES: [&str; 17] = [
    "progress",
    "contact",
    "closing_in",
    "pocket",
    "blind_corners",
    "clearance",
    "unseen_floor",
    "speeding",
    "path",
    "plan_change",
    "effort",
    "reversing",
    "personal_space",
    "lanes_of_walkers",
    "side",
    "wandering",
    "grey_floor",
];

/// All that a cost depends on besides the rollout.
pub struct CostContext<'a> {
    pub rollout: RolloutContext<'a>,
    pub comfort: Comfort,
    /// The factor on comfort and manners.
    pub politeness: f32,
    pub accepted_risk: f32,
    /// [`contact::caution`]
    pub caution: f32,
    /// [`contact::price`]
    pub risk_price: f32,
    /// Of each person of the crowd.
    pub heedlessness: &'a [Heedlessness],
    /// Each door's place, and the chance that someone steps out of it within a second.
    pub doors: &'a [([f32; 2], f32)],
    /// [`contact::discount`] of each step.
    pub discounts: [f32; STEPS],
    /// Where the last choice will be at [`plan_change::COMPARISON_STEP`].
    pub last_choice: Option<Point>,
}

/// Each cost, and the chance of contact that was priced.
#[inline(always)]
pub fn each<S: Simd>(simd: S, context: &CostContext, batch: &Batch) -> ([Lanes<S>; NAMES.len()], Lanes<S>) {
    let (risk, politeness) = (contact::risk(simd, context, batch), context.politeness);
    let costs = [
        progress::cost(simd, context, batch),
        contact::cost(context, &risk),
        // This is as much a matter of safety as of manners.
        closing_in::cost(simd, context, batch) * politeness.sqrt(),
        pocket::cost(simd, context, batch),
        blind_corners::cost(simd, context, batch),
        clearance::cost(simd, context, batch),
        unseen_floor::cost(simd, batch),
        speeding::cost(simd, context, batch),
        path::cost(simd, context, batch),
        plan_change::cost(simd, context, batch),
        effort::cost(simd, context, batch) * politeness,
        // It alarms people, so it is given up late. In a dense crowd its price falls with that of risk.
        reversing::cost(simd, context, batch) * (politeness.sqrt() * context.risk_price / context.caution),
        personal_space::cost(simd, context, batch) * politeness,
        lanes_of_walkers::cost(simd, context, batch) * politeness,
        side::cost(simd, context, batch) * politeness,
        wandering::cost(simd, context, batch) * politeness,
        grey_floor::cost(simd, context, batch),
    ];
    (costs, risk.chance)
}
