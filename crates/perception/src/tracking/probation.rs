//! What a target must show to be confirmed: that it walks, or that it looks like someone standing.

use super::detection::{Company, Detection};
use super::motion::Evidence;
use super::view::{Sight, Slack, View};
use sidestep_core::{Point, Vector};

/// A sign counts once it has been seen in so many detections.
const REPEATS: u32 = 3;
/// A walk covers at least this many metres.
const MIN_WALK: f64 = 0.25;
/// A walk has at least this speed, m/s.
const MIN_WALK_SPEED: f64 = 0.2;
/// A target that has walked this many metres is a mover however long it then stands.
const PROVEN_DISTANCE: f64 = 1.2;
/// The detections of walking that such a proof also needs.
const PROVEN_DETECTIONS: u32 = 6;
/// Seconds for which a sign of walking confirms an unproven target.
const WALKING_CREDIT: f64 = 0.5;
/// Seconds for which a sign of standing confirms an unproven target.
const STANDING_CREDIT: f64 = 1.0;
/// The largest extent of a person.
const FIGURE: f64 = 0.3;
/// Dark trousers give their first returns within this range, m.
const DARK_LEGS_RANGE: f64 = 5.5;
/// The largest extent of the first returns from dark trousers, m.
const DARK_LEGS_EXTENT: f64 = 0.2;

/// In how many detections each sign was seen.
#[derive(Clone, Debug, Default)]
struct Signs {
    /// At least [`Evidence::New`], and [`Evidence::Moving`].
    new: u32,
    moving: u32,
    /// Of a person's size, alone, and new.
    lone: u32,
    /// That, and unlikely to be a post that has just come into range.
    arrived: u32,
    two_legs: u32,
    beside_scenery: u32,
    walking: u32,
}

#[derive(Clone, Debug)]
pub struct Probation {
    birthplace: Point,
    first_lidar: Point,
    /// A few of its earlier returns, and what the current sweep says of their places.
    footprints: [Point; 5],
    sights: [Sight; 5],
    has_left: bool,
    signs: Signs,
    /// Seconds for which it stays confirmed.
    credit: f64,
}

impl Probation {
    pub fn new(detection: &Detection) -> Self {
        let mut probation = Self {
            birthplace: detection.centre.mean,
            first_lidar: detection.seen_from,
            footprints: detection.returns,
            sights: [Sight::Taken; 5],
            has_left: false,
            signs: Signs::default(),
            credit: 0.0,
        };
        probation.add(detection, detection.centre.mean, Vector::zeros());
        probation
    }

    pub fn is_confirmed(&self) -> bool {
        self.credit > 0.0
    }

    /// Whether nothing but its shape speaks for it.
    pub fn has_only_stood(&self) -> bool {
        self.signs.new == 0
    }

    pub fn pass_time(&mut self, duration: f64, view: &View) {
        self.credit -= duration;
        if !self.has_left {
            self.sights = self.footprints.map(|point| view.look_at(point, Slack::LEAST));
        }
    }

    /// `position` and `velocity` are the target's, given this detection.
    pub fn add(&mut self, detection: &Detection, position: Point, velocity: Vector) {
        self.signs.add(detection);
        self.check_footprints(detection);
        let (travel, lidar_travel) = (position - self.birthplace, detection.seen_from - self.first_lidar);
        // A glint on glass, or the visible end of a dark wall, seems to travel with the lidar.
        let is_independent = (travel - lidar_travel).norm() > 0.9 * lidar_travel.norm();
        let goes_on = travel.norm() > MIN_WALK && velocity.dot(&travel) > MIN_WALK_SPEED * travel.norm();

        if goes_on && detection.evidence != Evidence::Still && self.is_a_walk(is_independent) {
            self.signs.walking += 1;
            let is_proven = travel.norm() > PROVEN_DISTANCE && self.signs.walking >= PROVEN_DETECTIONS;
            self.credit = self.credit.max(if is_proven { f64::INFINITY } else { WALKING_CREDIT });
        }
        if is_independent && self.signs.show_someone_standing(detection) {
            self.credit = self.credit.max(STANDING_CREDIT);
        }
    }

    /// A still thing that comes into view bit by bit seems to travel too, but leaves no place vacant.
    fn check_footprints(&mut self, detection: &Detection) {
        let count = |wanted| self.sights.iter().filter(|&&sight| sight == wanted).count();
        let hides_its_own = count(Sight::Taken) <= 1 && self.signs.moving >= REPEATS;
        self.has_left |= count(Sight::Empty) + count(Sight::Silent) >= 3 || hides_its_own;
        if count(Sight::Hidden) >= 3 {
            self.footprints = detection.returns;
        }
    }

    fn is_a_walk(&self, is_independent: bool) -> bool {
        let Signs { new, moving, lone, beside_scenery, .. } = self.signs;
        let is_seen_to_move = moving >= REPEATS && (is_independent || 2 * moving > new);
        let is_believed = new >= REPEATS && is_independent && 3 * beside_scenery < new;
        (self.has_left || lone >= REPEATS) && (is_seen_to_move || is_believed)
    }
}

impl Signs {
    fn add(&mut self, detection: &Detection) {
        let (is_new, is_moving) =
            (detection.evidence >= Evidence::New, detection.evidence == Evidence::Moving);
        let is_lone = is_new && is_lone_figure(detection);
        let range = (detection.centre.mean - detection.seen_from).norm();
        let may_be_dark_legs = range < DARK_LEGS_RANGE && detection.extent < Some(DARK_LEGS_EXTENT);
        self.new += u32::from(is_new);
        self.moving += u32::from(is_moving);
        self.lone += u32::from(is_lone);
        self.arrived += u32::from(is_lone && (is_moving || may_be_dark_legs));
        self.two_legs += u32::from(detection.stands_on_two_legs);
        self.beside_scenery += u32::from(detection.company == Company::Scenery);
    }

    fn show_someone_standing(&self, detection: &Detection) -> bool {
        let has_legs = detection.stands_on_two_legs && self.two_legs >= REPEATS;
        let has_arrived = is_lone_figure(detection) && self.arrived > REPEATS;
        (has_legs || has_arrived) && 5 * self.beside_scenery <= self.lone + self.two_legs
    }
}

fn is_lone_figure(detection: &Detection) -> bool {
    detection.company == Company::None
        && detection.beams.len() > 2
        && detection.extent.is_some_and(|extent| extent < FIGURE)
}
