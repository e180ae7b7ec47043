//! Where someone, or a pair, is heading: following a route, keeping together, resting and turning back.

use super::pedestrian::{BODY_RADIUS, tangent};
use super::routes::NODE_SPACING;
use super::{Pedestrian, Walkways};
use rand::{Rng, RngExt};
use sidestep_core::{Point, Vector};
use std::ops::Range;

/// How many points of the route ahead, each 0.1 to 0.14 m, someone aims: the first that they can walk
/// straight to.
const LOOK_AHEADS: [usize; 4] = [24, 16, 10, 6];
/// Metres of clearance that a shortcut to the aim needs, so that nobody grazes corners.
const SHORTCUT_CLEARANCE: f64 = BODY_RADIUS + 0.1;
/// Metres of clearance along the line to a point that counts as in sight.
const SIGHT_CLEARANCE: f64 = BODY_RADIUS - 0.05;
/// Points behind among which someone who was pushed off the route looks for one in sight.
const LOOK_BACK: usize = 30;
/// Points before a route's end at which they have arrived.
const ARRIVAL_POINTS: usize = 3;
/// Points that they must gain within [`PATIENCE`] not to count as blocked.
const MIN_GAIN: usize = 5;
/// Seconds for which people stay blocked before they turn back. It varies, so that of two who block
/// each other one gives up first.
const PATIENCE: Range<f64> = 2.5..3.5;
/// Seconds of rest at each place that they visit.
const VISIT_TIME: Range<f64> = 1.0..3.0;
/// Metres to each side of the route at which a pair walks.
pub(super) const PAIR_OFFSET: f64 = 0.32;
/// Metres between a pair in single file.
pub(super) const FILE_DISTANCE: f64 = 0.8;
/// The share of their speed that one of a pair gives up for each metre of being too far ahead.
const PACE_GAIN: f64 = 1.0;

/// One person or a pair on their round.
#[derive(Debug)]
pub(super) struct Party {
    /// Their indices in the crowd.
    pub members: Range<usize>,
    /// The routes of the round, in the order and direction of travel. They are on the first.
    routes: Vec<Vec<Point>>,
    /// For each member, the index of the nearest point of that route.
    progress: Vec<usize>,
    /// Seconds for which they will still stand.
    pub rest: f64,
    /// The hindmost member's progress when they last gained ground.
    milestone: usize,
    /// Seconds left to gain ground again.
    patience: f64,
}

impl Party {
    /// Of someone with routes, at `index` in the crowd.
    pub fn new(index: usize, pedestrian: &Pedestrian) -> Self {
        Self {
            members: index..index + 1,
            routes: pedestrian.routes.clone(),
            progress: vec![pedestrian.progress],
            rest: 0.0,
            milestone: pedestrian.progress,
            patience: PATIENCE.end,
        }
    }

    /// Takes in the pedestrian at `index` if they are the companion of its only member.
    pub fn admit(&mut self, index: usize, pedestrian: &Pedestrian) -> bool {
        let joins =
            pedestrian.is_companion && self.members == (index - 1..index) && self.routes == pedestrian.routes;
        if joins {
            self.members.end += 1;
            self.progress.push(pedestrian.progress);
        }
        joins
    }

    /// Lets `dt` seconds pass, after which the members are at `places`. True if they have just turned back.
    pub fn update(&mut self, walkways: &Walkways, places: &[Point], dt: f64, random: &mut impl Rng) -> bool {
        self.rest -= dt;
        if self.rest > 0.0 {
            return false;
        }
        let route = &self.routes[0];
        for (progress, &place) in self.progress.iter_mut().zip(places) {
            *progress = locate(walkways, route, *progress, place);
        }
        let last = route.len() - 1;
        self.patience -= dt;
        let has_arrived = self.progress.iter().any(|progress| progress + ARRIVAL_POINTS >= last);
        let turns_back = !has_arrived && self.patience <= 0.0;
        if has_arrived {
            self.routes.rotate_left(1);
            self.progress.fill(0);
            self.rest = random.random_range(VISIT_TIME);
        } else if turns_back {
            self.turn_back();
        } else if self.hindmost() < self.milestone + MIN_GAIN {
            return false;
        }
        (self.milestone, self.patience) = (self.hindmost(), random.random_range(PATIENCE));
        turns_back
    }

    /// For those who see someone make way for them.
    pub fn renew_patience(&mut self) {
        self.patience = PATIENCE.end;
    }

    fn hindmost(&self) -> usize {
        self.progress.iter().copied().min().unwrap_or(0)
    }

    /// Goes the round the other way.
    fn turn_back(&mut self) {
        self.routes[1..].reverse();
        for route in &mut self.routes {
            route.reverse();
        }
        for progress in &mut self.progress {
            *progress = self.routes[0].len() - 1 - *progress;
        }
    }

    /// The point that a member heads for, and the share of their speed at which. `member` counts within
    /// the party, as `places` do.
    pub fn aim(&self, walkways: &Walkways, places: &[Point], member: usize) -> (Point, f64) {
        let (route, place, progress) = (&self.routes[0], places[member], self.progress[member]);
        let ahead = |points: usize| (progress + points).min(route.len() - 1);
        let shortcut = LOOK_AHEADS
            .map(ahead)
            .into_iter()
            .find(|&aim| walkways.is_clear(place, route[aim], SHORTCUT_CLEARANCE));
        let aim = shortcut.unwrap_or_else(|| {
            let mut near = (progress..=ahead(LOOK_AHEADS[LOOK_AHEADS.len() - 1])).rev();
            near.find(|&aim| walkways.is_clear(place, route[aim], SIGHT_CLEARANCE)).unwrap_or(progress)
        });
        let &[first, second] = places else { return (route[aim], 1.0) };

        let foremost = self.progress[0].max(self.progress[1]);
        let is_wide = |point: &Point| walkways.clearance(*point) >= PAIR_OFFSET + BODY_RADIUS;
        let is_abreast =
            route[self.hindmost()..].iter().take(foremost - self.hindmost() + LOOK_AHEADS[1]).all(is_wide);
        let (from_other, along) =
            (if member == 0 { first - second } else { second - first }, tangent(route, progress));
        let points_ahead = progress as f64 - self.progress[1 - member] as f64;
        let lead = points_ahead * NODE_SPACING;
        let pace = |wanted_lead: f64| (1.0 - PACE_GAIN * (lead - wanted_lead)).clamp(0.0, 1.0);
        if !is_abreast {
            let goes_first = lead > 0.0 || (lead == 0.0 && member == 0);
            return (route[aim], pace(if goes_first { FILE_DISTANCE } else { -FILE_DISTANCE }));
        }
        // Each keeps the side that they are on, so that their paths never cross.
        let onward = tangent(route, aim);
        let beside =
            route[aim] + Vector::new(-onward.y, onward.x) * PAIR_OFFSET.copysign(along.perp(&from_other));
        (if walkways.is_clear(place, beside, BODY_RADIUS) { beside } else { route[aim] }, pace(0.0))
    }
}

/// The index of the route's point that someone has come to since they were at `progress`.
fn locate(walkways: &Walkways, route: &[Point], progress: usize, place: Point) -> usize {
    let distance = |index: &usize| (route[*index] - place).norm_squared();
    let ahead = progress..route.len().min(progress + LOOK_AHEADS[0]);
    let nearest = ahead.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(progress);
    let mut behind = (progress.saturating_sub(LOOK_BACK)..=nearest).rev();
    behind.find(|&index| walkways.is_clear(place, route[index], SIGHT_CLEARANCE)).unwrap_or(progress)
}
