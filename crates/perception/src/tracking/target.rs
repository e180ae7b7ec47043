//! The life of one tracked object under one hypothesis: birth, confirmation, coasting and death.

use super::blobs::Disc;
use super::detection::{Detection, Expectation};
use super::filter::Filter;
use super::motion::Evidence;
use super::probation::Probation;
use super::rays::WALKING_SPEED;
use super::view::View;
use sidestep_core::{Point, Track};

/// A lidar sees one slice of a person, and often only legs.
const MIN_RADIUS: f64 = 0.25;
/// The chance of detecting a new target in plain sight. Dark clothes keep it low.
const FIRST_VISIBILITY: f64 = 0.7;
/// The highest chance of detecting a target in plain sight.
const BEST_VISIBILITY: f64 = 0.95;
/// The chance of detecting a hidden target.
const GLIMPSE: f64 = 0.02;
/// How often a target leaves for good, 1/s.
const DEATH_RATE: f64 = 0.15;
const MIN_EXISTENCE: f64 = 0.1;
/// Seconds for which a confirmed target may go unseen.
const MAX_CONFIRMED_COASTING: f64 = 4.0;
/// Seconds for which an unconfirmed target may go unseen.
const MAX_TENTATIVE_COASTING: f64 = 1.0;
/// A confirmed track that goes unseen for this many seconds is in doubt until it is seen again.
const TRUSTED_COASTING: f64 = 0.7;
/// A track that hypotheses of less than this probability agree with is in doubt.
const MIN_SUPPORT: f64 = 0.85;
/// The standard deviation of each component of a new mover's velocity, m/s.
const NEW_MOVER_SPEED: f64 = 1.0;
/// The standard deviation of each component of the velocity of someone found standing, m/s.
const NEW_STANDER_SPEED: f64 = 0.2;
/// A target that shows no motion for this many seconds is put on the map.
const MAPPED_AFTER: f64 = 1.0;
/// An unconfirmed target that shows no motion for this many seconds is dropped.
const DROPPED_AFTER: f64 = 3.0;

#[derive(Clone, Debug)]
pub struct Target {
    pub id: u64,
    filter: Filter,
    existence: f64,
    /// 1 in plain sight, 0 hidden.
    exposure: f64,
    radius: f64,
    blob_radius: f64,
    visibility: f64,
    probation: Probation,

    /// Seconds since it was detected, and since it was detected in motion.
    unseen: f64,
    resting: f64,
    /// Its detection in the current sweep.
    pub detection: Option<usize>,
}

impl Target {
    /// Whether a detection that no target explains is worth a new one.
    pub fn is_newcomer(detection: &Detection) -> bool {
        detection.evidence >= Evidence::New && detection.beams.len() > 1 || detection.stands_on_two_legs
    }

    pub fn new(detection: &Detection, index: usize, id: u64) -> Self {
        Self {
            id,
            filter: Filter::new(
                &detection.centre,
                if detection.evidence >= Evidence::New { NEW_MOVER_SPEED } else { NEW_STANDER_SPEED },
            ),
            existence: 0.5,
            visibility: FIRST_VISIBILITY,
            exposure: 1.0,
            radius: detection.extent.unwrap_or(0.0).max(MIN_RADIUS),
            blob_radius: detection.blob_radius,
            probation: Probation::new(detection),
            unseen: 0.0,
            resting: if detection.evidence >= Evidence::New { 0.0 } else { MAPPED_AFTER },
            detection: Some(index),
        }
    }

    pub fn predict(&mut self, duration: f64, view: &View) {
        self.filter.predict(duration);
        self.existence *= (-DEATH_RATE * duration).exp();
        self.exposure = view.exposure(self.filter.position(), self.radius, self.radius).powi(3);
        self.probation.pass_time(duration, view);
        self.unseen += duration;
        self.resting += duration;
        self.detection = None;
    }

    /// The chance that the current sweep detects it, if it exists.
    fn detectability(&self) -> f64 {
        GLIMPSE + (self.visibility - GLIMPSE) * self.exposure
    }

    pub fn expectation(&self) -> Expectation {
        Disc { centre: self.filter.position(), radius: self.blob_radius }
    }

    /// Whether a detection is too near to be someone else.
    pub fn may_own(&self, detection: &Detection) -> bool {
        let reach = if detection.is_fragment { self.radius + 0.3 } else { self.radius };
        self.unseen < 0.5 && (detection.centre.mean - self.filter.position()).norm() < reach
    }

    /// The log-likelihood of going undetected.
    pub fn miss_score(&self) -> f64 {
        (1.0 - self.existence * self.detectability()).ln()
    }

    /// The log-likelihood ratio of a detection being this target rather than something else.
    pub fn match_score(&self, detection: &Detection) -> Option<f64> {
        // Other things that look like this, per square metre: furniture is common, newcomers are rare.
        let others = match detection.evidence {
            Evidence::Moving | Evidence::New => 0.01,
            Evidence::Unknown => 0.2,
            Evidence::Still if self.stands_at(detection.centre.mean) => 2.0,
            Evidence::Still => return None,
        };
        let has_its_size = detection.blob_radius < 1.3 * self.radius + 0.1;
        let likelihood = if has_its_size { self.filter.likelihood(&detection.centre) } else { 0.0 };
        (likelihood > 0.0)
            .then(|| (self.existence * self.detectability().max(0.3) * likelihood / others).ln())
    }

    /// What has been in its place for a second can only be a target that was standing there.
    fn stands_at(&self, place: Point) -> bool {
        self.filter.velocity().norm() < 2.0 * WALKING_SPEED && (self.filter.position() - place).norm() < 0.3
    }

    pub fn detected(&self, detection: &Detection, index: usize) -> Option<Self> {
        let mut next = Self { unseen: 0.0, detection: Some(index), ..self.clone() };
        next.filter.correct(&detection.centre);
        next.existence = if self.probation.is_confirmed() { 1.0 } else { (self.existence + 1.0) / 2.0 };
        if let Some(extent) = detection.extent {
            next.radius += 0.2 * (extent.max(MIN_RADIUS) - self.radius);
            next.blob_radius += 0.3 * (detection.blob_radius - self.blob_radius);
        }
        next.visibility += 0.15 * (BEST_VISIBILITY - self.visibility);
        if next.filter.velocity().norm() > WALKING_SPEED && detection.evidence != Evidence::Still {
            next.resting = 0.0;
        }
        next.probation.add(detection, next.filter.position(), next.filter.velocity());
        Some(next).filter(Self::is_alive)
    }

    pub fn missed(&self) -> Option<Self> {
        let existence =
            self.existence * (1.0 - self.detectability()) / (1.0 - self.existence * self.detectability());
        let visibility = self.visibility - 0.15 * self.exposure * (self.visibility - 0.4);
        Some(Self { existence, visibility, ..self.clone() }).filter(Self::is_alive)
    }

    fn is_alive(&self) -> bool {
        let patience =
            if self.probation.is_confirmed() { MAX_CONFIRMED_COASTING } else { MAX_TENTATIVE_COASTING };
        self.existence > MIN_EXISTENCE
            && self.unseen < patience
            && (self.probation.is_confirmed() || self.resting < DROPPED_AFTER)
    }

    /// Someone who stands keeps their track, and is on the map too, so that routes go round them.
    pub fn is_standing(&self) -> bool {
        self.resting >= MAPPED_AFTER || self.probation.has_only_stood()
    }

    pub fn agrees_with(&self, other: &Self) -> bool {
        self.id == other.id && (self.filter.position() - other.filter.position()).norm() < 2.0 * MIN_RADIUS
    }

    /// `support` is the probability of the hypotheses that agree with it.
    pub fn track(&self, support: f64) -> Track {
        Track {
            id: self.id,
            confirmed: self.probation.is_confirmed()
                && self.unseen < TRUSTED_COASTING
                && self.existence > 0.5
                && support > MIN_SUPPORT,
            stationary: self.probation.has_only_stood(),
            radius: self.radius,
            modes: self.filter.forecast(),
        }
    }
}
