//! The named pieces of evidence that a target is a real mover. [`super::mover_model`] weighs them.

use super::background::{Background, Looks};
use super::detection::{Company, Detection};
use super::view::{Slack, View};
use sidestep_core::{Point, Vector};

/// Seconds over which the signs in single detections are averaged.
const AVERAGING_TIME: f64 = 1.2;
/// Seconds after which a new footprint replaces the older of the two that are kept.
const FOOTPRINT_PERIOD: f64 = 0.5;
/// Counts of metres and seconds stop at these values, beyond which they say no more.
const MAX_WALK: f64 = 4.0;
const MAX_AGE: f64 = 6.0;
/// A lidar that has moved fewer metres says nothing of whether a target travels with it.
const MIN_LIDAR_TRAVEL: f64 = 0.1;
/// Two people are at least this many metres apart.
const BODY_WIDTH: f64 = 0.5;

macro_rules! pieces {
    ($($(#[$doc:meta])* $name:ident,)+) => {
        /// Most are shares from 0 to 1, averaged over the last detections.
        #[derive(Clone, Copy, Debug, Default)]
        pub struct Evidence {
            $($(#[$doc])* pub $name: f32,)+
        }

        impl Evidence {
            /// In the order of [`Self::values`].
            pub const NAMES: &[&str] = &[$(stringify!($name),)+];

            /// Every piece.
            pub fn values(&self) -> [f32; Self::NAMES.len()] {
                [$(self.$name,)+]
            }
        }
    };
}

pieces! {
    /// The probability that it has come to its place lately.
    novelty,
    /// Beams passed through its place in the last 2 s.
    seen_through,
    /// Beams towards its place had no return then.
    unseen_before,
    /// Beams ended at its place then.
    seen_before,
    /// Beams passed through its place 2 to 20 s ago.
    seen_through_long_ago,
    /// Beams towards its place had no return then.
    unseen_long_ago,
    /// Beams ended at its place then.
    seen_long_ago,
    /// A place beside it has just been vacated.
    follows_vacancy,
    /// Beams now pass through where it was a second ago.
    left_empty,
    /// Beams towards there have no return.
    left_silent,
    /// Beams still end there.
    left_taken,
    /// Its speed by the filter, m/s.
    speed,
    /// Its speed since the older footprint, m/s.
    pace,
    /// The cosine between that displacement and its velocity.
    steadiness,
    /// The farthest that it has been from where it was found, m.
    travel,
    /// Metres that it has gone while leaving empty places behind.
    walked,
    /// How nearly it moves as the lidar does, as a glint or the visible end of a dark wall would.
    follows_lidar,
    /// The logarithm of its number of returns.
    log_returns,
    /// The logarithm of its range in metres.
    log_range,
    /// The radius of its largest blob, m.
    blob_radius,
    /// How far its returns lie from the fitted discs, as a share of their radius.
    roughness,
    /// It shows two legs.
    two_legs,
    /// The legs have the size and the stance of someone who stands.
    standing_legs,
    /// It may go on behind something else.
    cut,
    /// It touches a wall.
    on_wall,
    /// Walls or furniture are within reach of it.
    beside_scenery,
    /// Other movers are.
    beside_others,
    /// The logarithm of one more than the number of small still things around it.
    log_clutter,
    /// How near it is to an older mover, whose other leg it may be: 1 at the same place.
    beside_older_mover,
    /// Its returns lie on the map's walls. Zero without a map.
    on_map,
    /// They lie on the map's free floor. Zero without a map.
    off_map,
    /// The share of walls that recent sweeps looked through, because they are misaligned.
    misalignment,
    /// The share of walls from which this lidar has lately had no return.
    overlooking,
    /// The share of sweeps that detected it while it was in plain sight.
    visibility,
    /// The logarithm of its number of detections.
    log_detections,
    /// Seconds since it was found.
    age,
}

/// Where a target was at one detection.
#[derive(Clone, Copy, Debug)]
struct Footprint {
    age: f64,
    centre: Point,
    lidar: Point,
    returns: [Point; 5],
}

/// Gathers one target's [`Evidence`].
#[derive(Clone, Debug)]
pub struct Record {
    pub evidence: Evidence,
    birthplace: Point,
    last_place: Point,
    /// The older first.
    footprints: [Footprint; 2],
    /// How the current sweep sees the older footprint.
    left: Looks,
    /// Seconds since it was found, and its age at the last detection.
    age: f64,
    detected: f64,
    detections: f64,
}

/// What the filter makes of a target, given its newest detection.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub position: Point,
    pub velocity: Vector,
    pub visibility: f64,
    /// Metres to the nearest mover that was found before it.
    pub gap_to_older_mover: f64,
}

impl Record {
    pub fn new(detection: &Detection) -> Self {
        let centre = detection.centre.mean;
        let footprint =
            Footprint { age: 0.0, centre, lidar: detection.seen_from, returns: detection.returns };
        Self {
            evidence: Evidence::default(),
            birthplace: centre,
            last_place: centre,
            footprints: [footprint; 2],
            left: Looks::default(),
            age: 0.0,
            detected: 0.0,
            detections: 0.0,
        }
    }

    pub fn pass_time(&mut self, duration: f64, view: &View) {
        self.age += duration;
        let returns = self.footprints[0].returns;
        self.left = Looks::default();
        for point in returns {
            self.left.add(view.look_at(point, Slack::LEAST), 1.0 / returns.len() as f64);
        }
    }

    pub fn add(&mut self, detection: &Detection, estimate: Estimate, background: &Background) {
        self.detections += 1.0;
        let gap = self.age - std::mem::replace(&mut self.detected, self.age);
        let rate = (1.0 - (-gap / AVERAGING_TIME).exp()).max(1.0 / self.detections);
        self.average_signs(detection, background, rate);
        self.measure_motion(detection, estimate, rate);
        if self.age - self.footprints[1].age >= FOOTPRINT_PERIOD {
            let (lidar, returns) = (detection.seen_from, detection.returns);
            self.footprints =
                [self.footprints[1], Footprint { age: self.age, centre: estimate.position, lidar, returns }];
        }
    }

    fn average_signs(&mut self, detection: &Detection, background: &Background, rate: f64) {
        let (evidence, history) = (&mut self.evidence, &detection.history);
        for (piece, value) in [
            (&mut evidence.novelty, history.novelty),
            (&mut evidence.seen_through, history.recent.empty),
            (&mut evidence.unseen_before, history.recent.silent),
            (&mut evidence.seen_before, history.recent.taken),
            (&mut evidence.seen_through_long_ago, history.old.empty),
            (&mut evidence.unseen_long_ago, history.old.silent),
            (&mut evidence.seen_long_ago, history.old.taken),
            (&mut evidence.follows_vacancy, history.follows_vacancy.into()),
            (&mut evidence.left_empty, self.left.empty),
            (&mut evidence.left_silent, self.left.silent),
            (&mut evidence.left_taken, self.left.taken),
            (&mut evidence.log_returns, (detection.beams.len() as f64).ln()),
            (&mut evidence.log_range, (detection.centre.mean - detection.seen_from).norm().max(0.5).ln()),
            (&mut evidence.blob_radius, detection.blob_radius.min(0.6)),
            (&mut evidence.roughness, detection.roughness.min(1.0)),
            (&mut evidence.two_legs, detection.has_two_legs.into()),
            (&mut evidence.standing_legs, detection.stands_on_two_legs.into()),
            (&mut evidence.cut, detection.extent.is_none().into()),
            (&mut evidence.on_wall, detection.on_wall.into()),
            (&mut evidence.beside_scenery, (detection.company == Company::Scenery).into()),
            (&mut evidence.beside_others, (detection.company == Company::Others).into()),
            (&mut evidence.log_clutter, (detection.clutter as f64).ln_1p()),
            (&mut evidence.on_map, detection.on_map),
            (&mut evidence.off_map, detection.off_map),
            (&mut evidence.misalignment, background.walls_now.empty.sqrt()),
            (&mut evidence.overlooking, background.walls_lately.silent.sqrt()),
        ] {
            *piece += (rate * (value - f64::from(*piece))) as f32;
        }
    }

    fn measure_motion(&mut self, detection: &Detection, estimate: Estimate, rate: f64) {
        let (Estimate { position, velocity, visibility, gap_to_older_mover }, then) =
            (estimate, self.footprints[0]);
        let (shift, lidar_shift) = (position - then.centre, detection.seen_from - then.lidar);
        let likeness = 1.0 - (shift - lidar_shift).norm() / lidar_shift.norm();
        let follows_lidar = if lidar_shift.norm() > MIN_LIDAR_TRAVEL { likeness.max(0.0) } else { 0.0 };
        let way = shift.try_normalize(1e-6).unwrap_or_default();
        let step = (position - std::mem::replace(&mut self.last_place, position)).dot(&way).max(0.0);
        let vacancy = (self.left.empty + self.left.silent / 2.0) * detection.history.novelty;

        let evidence = &mut self.evidence;
        evidence.follows_lidar += (rate * (follows_lidar - f64::from(evidence.follows_lidar))) as f32;
        let nearness = (-(gap_to_older_mover / BODY_WIDTH).powi(2)).exp();
        evidence.beside_older_mover += (rate * (nearness - f64::from(evidence.beside_older_mover))) as f32;
        evidence.speed = velocity.norm().min(2.5) as f32;
        evidence.pace = (shift.norm() / (self.age - then.age).max(FOOTPRINT_PERIOD / 2.0)).min(2.5) as f32;
        evidence.steadiness = velocity.try_normalize(1e-6).map_or(0.0, |ahead| ahead.dot(&way)) as f32;
        evidence.travel = evidence.travel.max((position - self.birthplace).norm().min(MAX_WALK) as f32);
        evidence.walked = (f64::from(evidence.walked) + step * vacancy).min(MAX_WALK) as f32;
        evidence.visibility = visibility as f32;
        evidence.log_detections = self.detections.min(60.0).ln() as f32;
        evidence.age = self.age.min(MAX_AGE) as f32;
    }
}
