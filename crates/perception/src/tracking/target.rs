//! The life of one tracked object under one hypothesis: birth, confirmation, coasting and death.

use super::background::Background;
use super::detection::{Detection, Expectation};
use super::evidence::{Estimate, Evidence, Record};
use super::filter::Filter;
use super::forecast::ForecastInputs;
use super::mover_model::MoverModel;
use super::rays::WALKING_SPEED;
use super::view::View;
use sidestep_core::{Gaussian, Point, Track};

/// A lidar sees one slice of a person, and often only legs.
const MIN_RADIUS: f64 = 0.25;
/// No two people have their centres nearer than this, m.
const MIN_SEPARATION: f64 = 0.35;
/// The chance of detecting a new target in plain sight. Dark clothes keep it low.
const FIRST_VISIBILITY: f64 = 0.7;
/// The bounds of that chance, and the weight of one sweep in it.
const BEST_VISIBILITY: f64 = 0.95;
const WORST_VISIBILITY: f64 = 0.4;
const VISIBILITY_LEARNING_RATE: f64 = 0.15;
/// The chance of detecting a hidden target.
const GLIMPSE: f64 = 0.02;
/// How often a target leaves for good, 1/s.
const DEATH_RATE: f64 = 0.15;
const MIN_EXISTENCE: f64 = 0.1;
/// Seconds for which a mover may go unseen.
const MAX_MOVER_COASTING: f64 = 4.0;
/// Seconds for which any other target may go unseen.
const MAX_TENTATIVE_COASTING: f64 = 1.0;
/// Seconds for which someone is believed to stand too near for the lidar to measure.
const MAX_BLIND_TIME: f64 = 60.0;
/// A confirmed track that goes unseen for this many seconds is in doubt until it is seen again.
const TRUSTED_COASTING: f64 = 0.35;
/// A track that hypotheses of less than this probability agree with is in doubt.
const MIN_SUPPORT: f64 = 0.6;
/// A target is taken for a mover once it has had this probability after so many detections in a row.
const CONFIRMING_PROBABILITY: f64 = 0.85;
const CONFIRMING_STREAK: u8 = 2;
/// Those detections must hold so many returns in all, since the thin legs of a chair come and go one beam at a time.
const CONFIRMING_RETURNS: usize = 7;
/// A target that has strayed fewer metres may never have moved.
const MIN_TRAVEL: f32 = 0.1;
/// A target that is cut off in a larger share of its detections has no known shape.
const ALWAYS_CUT: f32 = 0.99;
/// It stays one until it falls below this probability.
const LAPSING_PROBABILITY: f64 = 0.25;
/// From this probability on, a walking target's returns stay off the grids.
const UNMAPPED_PROBABILITY: f64 = 0.15;
/// The standard deviation of each component of a new mover's velocity, m/s.
const NEW_MOVER_SPEED: f64 = 1.0;
/// The standard deviation of each component of the velocity of someone found standing, m/s.
const NEW_STANDER_SPEED: f64 = 0.3;
/// A target that shows no motion for this many seconds is put on the map.
const MAPPED_AFTER: f64 = 1.0;
/// A target that shows no motion for this many seconds, and is less probable than this, is dropped.
const DROPPED_AFTER: f64 = 3.0;
const DROPPED_PROBABILITY: f64 = 0.1;
/// Other things that look like a detection, per square metre: furniture is common, newcomers are rare.
const NEW_CLUTTER: f64 = 0.01;
const UNKNOWN_CLUTTER: f64 = 0.1;
const STILL_CLUTTER: f64 = 2.0;

/// What turns a target's detections into its probability.
#[derive(Clone, Copy, Debug)]
pub struct Judge<'a> {
    pub background: &'a Background,
    pub model: &'a MoverModel,
    /// The id and the expected place of each target that is taken for a mover.
    pub movers: &'a [(u64, Point)],
}

#[derive(Clone, Debug)]
pub struct Target {
    pub id: u64,
    filter: Filter,
    /// The probability that something is still there.
    existence: f64,
    /// The probability that it is a real mover, if it is there.
    probability: f64,
    /// Detections in a row after which that was high enough to confirm it.
    streak: u8,
    /// The returns in those detections.
    streak_returns: usize,
    is_mover: bool,
    has_moved: bool,
    /// Whether it has shown both legs where it now stands.
    stands_on_two_legs: bool,
    /// 1 in plain sight, 0 hidden.
    exposure: f64,
    /// Whether it has come too near for the lidar to measure.
    is_in_blind_ring: bool,
    radius: f64,
    blob_radius: f64,
    visibility: f64,
    record: Record,
    /// Seconds since it was detected, and since it was detected in motion.
    unseen: f64,
    resting: f64,
    /// Its detection in the current sweep.
    pub detection: Option<usize>,
}

impl Target {
    /// Whether a detection that no target explains is worth a new one.
    pub fn is_newcomer(detection: &Detection) -> bool {
        detection.history.is_new() && detection.beams.len() > 1 || detection.has_a_figure()
    }

    pub fn new(detection: &Detection, index: usize, id: u64, judge: Judge) -> Self {
        let (is_new, is_still) = (detection.history.is_new(), detection.history.is_still());
        let mut target = Self {
            id,
            filter: Filter::new(
                &detection.centre,
                if is_still { NEW_STANDER_SPEED } else { NEW_MOVER_SPEED },
            ),
            existence: 0.7,
            probability: 0.0,
            streak: 0,
            streak_returns: 0,
            is_mover: false,
            has_moved: is_new,
            stands_on_two_legs: false,
            visibility: FIRST_VISIBILITY,
            exposure: 1.0,
            is_in_blind_ring: false,
            radius: detection.extent.unwrap_or(0.0).max(MIN_RADIUS),
            blob_radius: detection.blob_radius,
            record: Record::new(detection),
            unseen: 0.0,
            resting: if is_new { 0.0 } else { MAPPED_AFTER },
            detection: Some(index),
        };
        target.weigh(detection, judge);
        target
    }

    pub fn predict(&mut self, duration: f64, view: &View) {
        // Nobody walks through the robot, so someone who vanished at its side is taken to stand there.
        if self.is_in_blind_ring && self.detection.is_none() {
            self.filter.halt();
        } else {
            self.filter.predict(duration);
            self.existence *= (-DEATH_RATE * duration).exp();
        }
        let place = self.filter.position();
        self.is_in_blind_ring = self.is_mover && view.is_blind_to(place, self.radius);
        self.exposure =
            if self.is_in_blind_ring { 0.0 } else { view.exposure(place, self.radius, self.radius).powi(3) };
        self.record.pass_time(duration, view);
        self.unseen += duration;
        self.resting += duration;
        self.detection = None;
    }

    /// The chance that the current sweep detects it, if it exists.
    fn detectability(&self) -> f64 {
        if self.is_in_blind_ring { 0.0 } else { GLIMPSE + (self.visibility - GLIMPSE) * self.exposure }
    }

    pub fn expectation(&self) -> Expectation {
        let (centre, speed) = (self.filter.position(), self.filter.velocity().norm());
        Expectation { centre, radius: self.blob_radius, speed, probability: self.probability() }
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
        let others = match detection.history {
            history if history.is_new() => NEW_CLUTTER,
            history if !history.is_still() => UNKNOWN_CLUTTER,
            _ if self.stands_at(detection.centre.mean) => STILL_CLUTTER,
            _ => return None,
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

    pub fn detected(&self, detection: &Detection, index: usize, judge: Judge) -> Option<Self> {
        let mut next = Self { unseen: 0.0, detection: Some(index), existence: 1.0, ..self.clone() };
        next.stands_on_two_legs =
            !detection.history.is_new() && (self.stands_on_two_legs || detection.stands_on_two_legs);
        // Someone has not moved just because one of their legs now hides the other.
        let place = self.filter.position();
        let shows_one_leg = next.stands_on_two_legs
            && detection.is_fragment
            && (detection.centre.mean - place).norm() < self.radius;
        next.filter.correct(&Gaussian {
            mean: if shows_one_leg { place } else { detection.centre.mean },
            ..detection.centre
        });
        if shows_one_leg {
            next.filter.halt();
        }
        if let Some(extent) = detection.extent {
            next.radius += 0.2 * (extent.max(MIN_RADIUS) - self.radius);
            next.blob_radius += 0.3 * (detection.blob_radius - self.blob_radius);
        }
        next.visibility += VISIBILITY_LEARNING_RATE * (BEST_VISIBILITY - self.visibility);
        if next.filter.velocity().norm() > WALKING_SPEED && detection.history.is_new() {
            (next.resting, next.has_moved) = (0.0, true);
        }
        next.weigh(detection, judge);
        Some(next).filter(Self::is_alive)
    }

    pub fn missed(&self, judge: Judge) -> Option<Self> {
        // A second target on someone's other leg would otherwise hide behind them for ever.
        let is_inside_another = self.gap_to_older_mover(judge) < MIN_SEPARATION;
        let detectability = if is_inside_another { self.visibility } else { self.detectability() };
        let existence = self.existence * (1.0 - detectability) / (1.0 - self.existence * detectability);
        let visibility =
            self.visibility - VISIBILITY_LEARNING_RATE * self.exposure * (self.visibility - WORST_VISIBILITY);
        Some(Self { existence, visibility, ..self.clone() }).filter(Self::is_alive)
    }

    fn gap_to_older_mover(&self, judge: Judge) -> f64 {
        let (place, older) = (self.filter.position(), judge.movers.iter().filter(|(id, _)| *id < self.id));
        older.map(|(_, other)| (other - place).norm()).fold(f64::INFINITY, f64::min)
    }

    fn weigh(&mut self, detection: &Detection, judge @ Judge { background, model, .. }: Judge) {
        let (position, velocity) = (self.filter.position(), self.filter.velocity());
        let gap_to_older_mover = self.gap_to_older_mover(judge);
        let estimate = Estimate { position, velocity, visibility: self.visibility, gap_to_older_mover };
        self.record.add(detection, estimate, background);
        self.probability = model.probability(&self.record.evidence);
        // What has never moved is known only by its shape, and so must have been seen whole.
        let is_telling = self.has_moved
            || self.record.evidence.travel > MIN_TRAVEL
            || self.record.evidence.cut < ALWAYS_CUT;
        let is_convincing = is_telling && self.probability > CONFIRMING_PROBABILITY;
        self.streak = if is_convincing { self.streak.saturating_add(1) } else { 0 };
        self.streak_returns = if is_convincing { self.streak_returns + detection.beams.len() } else { 0 };
        let is_proven = self.streak >= CONFIRMING_STREAK && self.streak_returns >= CONFIRMING_RETURNS;
        self.is_mover = is_proven || self.is_mover && self.probability > LAPSING_PROBABILITY;
    }

    fn is_alive(&self) -> bool {
        let patience = match self.is_mover {
            true if self.is_in_blind_ring => MAX_BLIND_TIME,
            true => MAX_MOVER_COASTING,
            false => MAX_TENTATIVE_COASTING,
        };
        self.existence > MIN_EXISTENCE
            && self.unseen < patience
            && (self.probability > DROPPED_PROBABILITY || self.resting < DROPPED_AFTER)
    }

    /// That it is there, and a real mover.
    pub fn probability(&self) -> f64 {
        self.probability * self.existence
    }

    /// Someone who stands keeps their track, and is on the grids too, so that routes go round them.
    pub fn is_walking(&self) -> bool {
        self.resting < MAPPED_AFTER && self.probability > UNMAPPED_PROBABILITY
    }

    /// Its id and place, if it is taken for a mover.
    pub fn as_mover(&self) -> Option<(u64, Point)> {
        self.is_mover.then(|| (self.id, self.filter.position()))
    }

    /// What stands and is probably furniture is left to the grids.
    pub fn matters(&self) -> bool {
        self.is_mover || self.resting < MAPPED_AFTER || self.probability > LAPSING_PROBABILITY
    }

    pub fn agrees_with(&self, other: &Self) -> bool {
        self.id == other.id && (self.filter.position() - other.filter.position()).norm() < 2.0 * MIN_RADIUS
    }

    pub fn evidence(&self) -> Evidence {
        self.record.evidence
    }

    pub fn forecast_inputs(&self) -> ForecastInputs {
        self.filter.forecast_inputs()
    }

    /// `support` is the probability of the hypotheses that agree with it.
    pub fn track(&self, support: f64) -> Track {
        Track {
            id: self.id,
            confirmed: self.is_mover
                && (self.unseen < TRUSTED_COASTING || self.is_in_blind_ring)
                && self.existence > 0.5
                && support > MIN_SUPPORT,
            stationary: !self.has_moved,
            radius: self.radius,
            modes: self.forecast_inputs().mixture(&super::forecast::FITTED),
        }
    }
}
