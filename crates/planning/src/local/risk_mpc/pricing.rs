//! Rolls manoeuvres out and prices them.

use super::costs::plan_change::COMPARISON_STEP;
use super::costs::{self, CostContext};
use super::lanes::{LANES, Lanes, lane_of};
use super::manoeuvre::Manoeuvre;
use super::recourse::{self, TRUNK_STEPS, TURN_LEVER};
use super::reference;
use super::rollout::Batch;
use crate::risk::company::Neighbour;
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use nalgebra::Vector3;
use sidestep_core::{Point, Velocity};

/// How manoeuvres are priced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    /// Sixteen at once, with the best instructions that the processor has.
    Simd,
    /// One by one in plain `f64`, as a reference for tests and benchmarks.
    Reference,
}

/// A priced manoeuvre.
#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    pub manoeuvre: Manoeuvre,
    /// With the recourse, s.
    pub cost: f32,
    /// The chance of contact that was priced.
    pub risk: f32,
    /// The cost of its [`recourse`], if that was weighed, s.
    pub recourse: f32,
    pub command: Velocity,
    /// Its velocity at the end of the trunk, with the turn rate times [`TURN_LEVER`].
    pub trunk: Vector3<f32>,
    /// Where it is at [`COMPARISON_STEP`].
    pub place: Point,
}

/// It keeps the last sixteen rollouts that it priced with SIMD.
#[derive(Debug)]
pub struct Pricer {
    pub arithmetic: Arithmetic,
    pub level: Level,
    pub batch: Box<Batch>,
    /// By [`costs::NAMES`].
    pub costs: [[f32; LANES]; costs::NAMES.len()],
    pub risks: [f32; LANES],
}

impl Default for Pricer {
    fn default() -> Self {
        Self {
            arithmetic: Arithmetic::Simd,
            level: Level::new(),
            batch: Box::default(),
            costs: Default::default(),
            risks: Default::default(),
        }
    }
}

impl Pricer {
    /// Adds to `candidates`. The number of manoeuvres is a multiple of [`LANES`].
    pub fn price(
        &mut self,
        context: &CostContext,
        manoeuvres: &[Manoeuvre],
        candidates: &mut Vec<Candidate>,
    ) {
        if self.arithmetic == Arithmetic::Reference {
            return candidates
                .extend(manoeuvres.iter().map(|&manoeuvre| reference::price(context, manoeuvre)));
        }
        for manoeuvres in manoeuvres.chunks_exact(LANES) {
            let totals = self.roll_out(context, manoeuvres);
            let [first, trunk, compared] =
                [0, TRUNK_STEPS - 1, COMPARISON_STEP].map(|step| &self.batch.steps[step]);
            candidates.extend(manoeuvres.iter().enumerate().map(|(lane, &manoeuvre)| Candidate {
                manoeuvre,
                cost: if totals[lane].is_nan() { f32::INFINITY } else { totals[lane] },
                risk: self.risks[lane],
                recourse: 0.0,
                command: Velocity {
                    linear: lane_of(first.velocity, lane),
                    angular: first.turn_rate[lane].into(),
                    curvature: 0.0,
                },
                trunk: lane_of(trunk.velocity, lane).cast().push(trunk.turn_rate[lane] * TURN_LEVER),
                place: lane_of(compared.at, lane).into(),
            }));
        }
    }

    /// Prices sixteen manoeuvres with SIMD, and returns their total costs.
    pub fn roll_out(&mut self, context: &CostContext, manoeuvres: &[Manoeuvre]) -> [f32; LANES] {
        dispatch!(self.level, simd => self.roll_out_with(simd, context, manoeuvres))
    }

    /// The cost of a manoeuvre's [`recourse`], s.
    pub fn recourse(&mut self, context: &CostContext, threats: &[Neighbour], manoeuvre: Manoeuvre) -> f32 {
        let answers = recourse::answers(manoeuvre, context.rollout.problem.pose.rotation.angle() as f32);
        match self.arithmetic {
            Arithmetic::Reference => reference::recourse(context, threats, manoeuvre, &answers),
            Arithmetic::Simd => {
                dispatch!(self.level, simd => self.recourse_with(simd, context, threats, manoeuvre, &answers))
            }
        }
    }

    /// The hot path, compiled once for each instruction set and chosen at run time.
    #[inline(always)]
    fn roll_out_with<S: Simd>(
        &mut self,
        simd: S,
        context: &CostContext,
        manoeuvres: &[Manoeuvre],
    ) -> [f32; LANES] {
        context.rollout.roll_out(simd, manoeuvres, None, &mut self.batch);
        let ((costs, risks), mut total) = (costs::each(simd, context, &self.batch), Lanes::splat(simd, 0.0));
        for (kept, cost) in self.costs.iter_mut().zip(costs) {
            (*kept, total) = (*cost, total + cost);
        }
        self.risks = *risks;
        *total
    }

    #[inline(always)]
    fn recourse_with<S: Simd>(
        &mut self,
        simd: S,
        context: &CostContext,
        threats: &[Neighbour],
        manoeuvre: Manoeuvre,
        answers: &[Manoeuvre],
    ) -> f32 {
        context.rollout.roll_out(simd, &[manoeuvre; LANES], Some(answers), &mut self.batch);
        recourse::cost(simd, context, threats, &self.batch)
    }
}
