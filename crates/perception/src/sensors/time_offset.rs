//! Finds a lidar's time offset: the shift at which odometry best explains the motion between registered scans.

use super::registration::difference;
use super::trail::Trail;
use nalgebra::{Matrix3, Vector3};
use sidestep_core::Pose;
use std::collections::VecDeque;

/// The offsets that are tried start here and lie this far apart, s. They end at 0.25 s.
const EARLIEST: f64 = -0.6;
const SPACING: f64 = 0.01;
const CANDIDATES: usize = 86;
/// Before any evidence, an offset of this many seconds costs as much as an error of one standard deviation.
const USUAL_OFFSET: f64 = 0.1;
/// Standard deviations of the difference between two measures of a step, at rest: m and rad.
const POSITION_NOISE: f64 = 0.012;
const HEADING_NOISE: f64 = 0.006;
/// The share of a step by which odometry errs.
const ODOMETRY_ERROR: f64 = 0.06;
/// A registration is taken to be this many times as uncertain, in variance, as it claims.
const REGISTRATION_DOUBT: f64 = 4.0;
/// A step whose costs span less than this says nothing, as when the robot stands or drives steadily.
const MIN_CONTRAST: f64 = 0.5;
/// Evidence fades over so many telling steps, so that a drifting clock is followed.
const MEMORY: f64 = 200.0;
/// An offset is plausible while its cost, a negative log-likelihood, is within this of the least.
const PLAUSIBLE_COST: f64 = 4.0;
/// The offset counts as measured once all plausible ones lie within this many seconds.
const MEASURED_SPAN: f64 = 0.075;
/// A fast lidar's steps are joined up to this many seconds, since each alone would drown in noise.
const MIN_STEP_TIME: f64 = 0.09;
/// Steps wait for odometry in a queue of this length.
const MAX_WAITING: usize = 32;

/// The base's motion between two scans, by registration.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// The scans' middles by their own stamps.
    pub stamps: [f64; 2],
    pub motion: Pose,
    /// Of `motion`, in the frame of its start.
    pub information: Matrix3<f64>,
}

#[derive(Debug)]
pub struct OffsetEstimator {
    /// Until odometry covers them at every offset.
    waiting: VecDeque<Step>,
    costs: [f64; CANDIDATES],
}

impl Default for OffsetEstimator {
    fn default() -> Self {
        Self { waiting: VecDeque::new(), costs: [0.0; CANDIDATES] }
    }
}

impl OffsetEstimator {
    pub fn add(&mut self, step: Step, trail: &Trail) {
        match self.waiting.back_mut() {
            Some(last)
                if last.stamps[1] == step.stamps[0] && last.stamps[1] - last.stamps[0] < MIN_STEP_TIME =>
            {
                (last.stamps[1], last.motion) = (step.stamps[1], last.motion * step.motion);
            }
            _ => self.waiting.push_back(step),
        }
        self.waiting.drain(..self.waiting.len().saturating_sub(MAX_WAITING));
        while let Some(&step) =
            self.waiting.front().filter(|step| step.stamps[1] + offset_of(CANDIDATES - 1) <= trail.end())
        {
            self.waiting.pop_front();
            self.judge(&step, trail);
        }
    }

    /// Keeps a share of the evidence, after a change that may have biased it.
    pub fn discount(&mut self, share: f64) {
        self.costs.iter_mut().for_each(|cost| *cost *= share);
    }

    /// Zero while that is as good as any, so that a right stamp is left alone.
    pub fn offset(&self) -> f64 {
        let (best, zero) = (self.best(), (-EARLIEST / SPACING).round() as usize);
        if self.cost(zero) < self.cost(best) + PLAUSIBLE_COST / 2.0 { 0.0 } else { offset_of(best) }
    }

    /// The least and the greatest plausible offset.
    pub fn bounds(&self) -> [f64; 2] {
        let limit = self.cost(self.best()) + PLAUSIBLE_COST;
        let plausible = || (0..CANDIDATES).filter(|&candidate| self.cost(candidate) < limit);
        [plausible().next(), plausible().next_back()].map(|candidate| candidate.map_or(0.0, offset_of))
    }

    pub fn is_measured(&self) -> bool {
        let [least, greatest] = self.bounds();
        greatest - least < MEASURED_SPAN
    }

    fn best(&self) -> usize {
        (0..CANDIDATES).min_by(|&a, &b| self.cost(a).total_cmp(&self.cost(b))).unwrap_or(0)
    }

    fn cost(&self, candidate: usize) -> f64 {
        self.costs[candidate] + (offset_of(candidate) / USUAL_OFFSET).powi(2).ln_1p()
    }

    fn judge(&mut self, &Step { stamps: [from, to], motion, information }: &Step, trail: &Trail) {
        let position_noise = POSITION_NOISE + ODOMETRY_ERROR * motion.translation.vector.norm();
        let heading_noise = HEADING_NOISE + ODOMETRY_ERROR * motion.rotation.angle().abs();
        let noise = Matrix3::from_diagonal(&Vector3::new(position_noise, position_noise, heading_noise));
        // The inverse of the two covariances' sum, in a form that allows the scan to say nothing.
        let scan = information / REGISTRATION_DOUBT;
        let Some(inverse) = (Matrix3::identity() + scan * noise * noise).try_inverse() else { return };
        let weight = inverse * scan;
        let costs: [f64; CANDIDATES] = std::array::from_fn(|candidate| {
            let offset = offset_of(candidate);
            let error = difference(&trail.motion(from + offset, to + offset), &motion);
            // Cauchy's loss, so that one failed registration decides nothing.
            (error.dot(&(weight * error)) / 2.0).max(0.0).ln_1p()
        });
        let least = costs.iter().copied().fold(f64::INFINITY, f64::min);
        if costs.iter().any(|cost| cost - least > MIN_CONTRAST) {
            for (total, cost) in self.costs.iter_mut().zip(costs) {
                *total += cost - least - *total / MEMORY;
            }
        }
    }
}

fn offset_of(candidate: usize) -> f64 {
    EARLIEST + candidate as f64 * SPACING
}
