//! Finds a lidar's beam order: the one under which scans that were taken at different turn rates agree best.

use super::point_map::PointMap;
use super::registration::{Prior, refine, sample};
use super::sweep::Sweep;
use super::trail::Trail;
use nalgebra::Isometry3;
use sidestep_core::readings::BeamEnd;
use sidestep_core::{BeamOrder, LidarTiming, Pose, Scan};
use std::collections::VecDeque;

/// A scan is compared with one of at most this many seconds before.
const MAX_AGE: f64 = 1.2;
/// Scans are kept at least this many seconds apart, which bounds the work for a fast lidar.
const MIN_GAP: f64 = 0.09;
/// Two scans tell the order if the robot turned by this many radians more during one than during the other.
const MIN_SKEW: f64 = 0.015;
/// The standard deviations of the pose between two scans, m and rad. They are wide, since each order needs its own.
const POSITION_NOISE: f64 = 0.1;
const HEADING_NOISE: f64 = 0.1;
/// One comparison adds at most so many points to an order's lead.
const MAX_MARGIN: f64 = 12.0;
/// The lead in matched points at which an order replaces the one in use, and at which it counts as measured.
const SWITCH_LEAD: f64 = 10.0;
const MEASURED_LEAD: f64 = 40.0;
/// Once it is measured, scans are compared only after this many seconds.
const RECHECK_PERIOD: f64 = 3.0;
/// Evidence fades over so many comparisons.
const MEMORY: f64 = 40.0;

/// A scan before de-skewing.
#[derive(Debug)]
pub struct Sample {
    pub scan: Scan,
    pub ends: Vec<BeamEnd>,
    /// Of the base in the middle of the scan, by registration.
    pub pose: Pose,
}

#[derive(Debug, Default)]
pub struct OrderEstimator {
    recent: VecDeque<Sample>,
    /// How many points fewer than the best each of [`BeamOrder::ALL`] has matched.
    deficits: [f64; 3],
    compared: Option<f64>,
}

impl OrderEstimator {
    pub fn add(&mut self, sample: Sample, mount: &Isometry3<f64>, timing: LidarTiming, trail: &Trail) {
        let stamp = sample.scan.stamp;
        self.recent.retain(|old| (0.0..MAX_AGE).contains(&(stamp - old.scan.stamp)));
        if self.recent.back().is_some_and(|last| stamp - last.scan.stamp < MIN_GAP) {
            return;
        }
        let turn = |sample: &Sample| {
            let middle = timing.time_of(&sample.scan, 0.5);
            trail.motion(middle - timing.sweep_time / 2.0, middle + timing.sweep_time / 2.0).rotation.angle()
        };
        let skews = self.recent.iter().map(|old| ((turn(old) - turn(&sample)).abs(), old));
        let is_due = !self.is_measured(timing.order)
            || self.compared.is_none_or(|then| (stamp - then).abs() > RECHECK_PERIOD);
        if is_due && let Some((MIN_SKEW.., old)) = skews.max_by(|a, b| a.0.total_cmp(&b.0)) {
            let fits = BeamOrder::ALL.map(|order| {
                agreement(
                    old,
                    &sample,
                    mount,
                    LidarTiming::new(timing.offset, order, timing.sweep_time),
                    trail,
                )
            });
            let best = fits.into_iter().fold(0.0, f64::max);
            for (deficit, fit) in self.deficits.iter_mut().zip(fits) {
                *deficit += (best - fit).min(MAX_MARGIN) - *deficit / MEMORY;
            }
            self.compared = Some(stamp);
        }
        self.recent.push_back(sample);
    }

    /// Keeps a share of the evidence, after a change that may have biased it.
    pub fn discount(&mut self, share: f64) {
        self.deficits.iter_mut().for_each(|deficit| *deficit *= share);
    }

    /// `current` stays unless another is clearly better.
    pub fn order(&self, current: BeamOrder) -> BeamOrder {
        let handicap =
            |order: &BeamOrder| self.deficit(*order) + if *order == current { 0.0 } else { SWITCH_LEAD };
        BeamOrder::ALL.into_iter().min_by(|a, b| handicap(a).total_cmp(&handicap(b))).unwrap_or(current)
    }

    pub fn is_measured(&self, current: BeamOrder) -> bool {
        let mut others = BeamOrder::ALL.into_iter().filter(|&order| order != current);
        others.all(|order| self.deficit(order) > self.deficit(current) + MEASURED_LEAD)
    }

    fn deficit(&self, order: BeamOrder) -> f64 {
        BeamOrder::ALL.iter().zip(self.deficits).find(|(own, _)| **own == order).map_or(0.0, |(_, it)| it)
    }
}

/// The number of points of `new` that lie on `old`, if both have this timing.
fn agreement(old: &Sample, new: &Sample, mount: &Isometry3<f64>, timing: LidarTiming, trail: &Trail) -> f64 {
    let [reference, sweep] = [old, new].map(|Sample { scan, ends, .. }| {
        Sweep::deskew(scan, ends, mount, |share| trail.at(timing.time_of(scan, share)))
    });
    let mut map = PointMap::default();
    map.insert(&reference, &vec![1.0; reference.beams.len()]);
    let prior = Prior {
        pose: old.pose.inv_mul(&new.pose),
        position_noise: POSITION_NOISE,
        heading_noise: HEADING_NOISE,
    };
    refine(&map, &sample(&sweep), &prior).fit
}
