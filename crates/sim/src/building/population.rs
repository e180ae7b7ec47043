//! Drawing the people of an episode.

use super::indoors::Indoors;
use super::party::{FILE_DISTANCE, PAIR_OFFSET};
use super::passage::{Passage, draw_beside};
use super::pedestrian::{self, BODY_RADIUS, WALL_GAP};
use super::routes::{NODE_SPACING, Router};
use super::trip::prefer;
use super::{Pedestrian, Walkways};
use crate::Disc;
use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};
use sidestep_core::{Point, Vector, direction};
use std::f64::consts::TAU;
use std::ops::Range;

/// One in this many people stands.
const PEOPLE_PER_STANDER: usize = 4;
/// The sizes of standing groups, each as likely as the next.
const GROUP_SIZES: [usize; 4] = [1, 1, 2, 3];
/// Metres from the middle of a talking group to each of its members.
const GROUP_RADIUS: f64 = 0.45;
/// Metres from the way to someone who stands near it, at most.
const STANDING_REACH: f64 = 1.2;
/// The chance that a walker has a companion.
const PAIR_CHANCE: f64 = 0.2;
/// The chance that a walker looks at a phone.
const PHONE_CHANCE: f64 = 1.0 / 3.0;
/// Walking speeds in m/s, from a stroll to a hurry.
const SPEEDS: Range<f64> = 0.8..1.5;
/// Metres of the way for each person who is put along it. Any more spread through the building.
const WAY_PER_PERSON: f64 = 1.2;
/// People who are put along the way however short it is.
const MIN_ALONG_WAY: usize = 8;
/// Metres' walk from the way within which those who share it turn round.
const NEAR_REACH: f64 = 7.0;
/// Metres' walk from the way within which the others stay: as far as they could come in an episode.
const FAR_REACH: f64 = 30.0;
/// Straight metres between the two places that a walker visits.
const VISIT_SPACING: Range<f64> = 8.0..16.0;
/// Metres of a walker's route, at most.
const MAX_ROUTE: f64 = 26.0;
/// Metres from the way within which a route shares it.
const SHARING_DISTANCE: f64 = 1.0;
/// Metres of their route that a walker shares with the way, at least: a crossing.
const MIN_SHARED: f64 = 2.0;
/// Metres between a walker's body and the robot's at the start, so that it sees them coming.
const START_GAP: f64 = 1.5;
/// Metres from the robot's start and goal within which nobody pauses to turn round.
const VISIT_DISTANCE: f64 = 1.2;
/// Metres of clearance at a place to visit, where the building has them.
const VISIT_CLEARANCE: f64 = 0.5;
/// Draws for each person or group. What is asked of a walker's route fades to nothing over them.
const ATTEMPTS: u32 = 200;

/// Exactly `count` people whom a robot will meet along `way`: a quarter stand, alone or talking, and the
/// rest walk to and fro, alone or in pairs. Those who stand leave the way open.
pub(crate) fn draw_pedestrians(
    walkways: &Walkways,
    way: &[Point],
    robot_radius: f64,
    count: usize,
    random: &mut impl Rng,
) -> Result<Vec<Pedestrian>, String> {
    if count == 0 {
        return Ok(Vec::new());
    }
    let way = &densified(way)?;
    let along_way = count.min(MIN_ALONG_WAY.max((sidestep_core::path_length(way) / WAY_PER_PERSON) as usize));
    let mut places =
        pedestrian::router(walkways).reachable(way, if count > along_way { FAR_REACH } else { NEAR_REACH });
    let ends = [way[0], way[way.len() - 1]];
    places.retain(|(place, _)| ends.iter().all(|end| (end - place).norm() > VISIT_DISTANCE));
    if let Some(indoors) = walkways.floor().map(|floor| Indoors::of(floor.grid()))
        && ends.iter().all(|&end| indoors.contains(end))
    {
        prefer(&mut places, |&(place, _)| indoors.contains(place));
    }
    prefer(&mut places, |&(place, _)| walkways.clearance(place) >= VISIT_CLEARANCE);
    let near = places.partition_point(|&(_, distance)| distance <= NEAR_REACH);
    let places: Vec<_> = places.into_iter().map(|(place, _)| place).collect();

    let passage = Passage::new(walkways, way, robot_radius);
    let mut population = Population { walkways, way, robot_radius, passage, people: Vec::new() };
    let standers = |people: usize| people.saturating_add(PEOPLE_PER_STANDER / 2 - 1) / PEOPLE_PER_STANDER;
    population.add_standers(
        standers(along_way),
        |random| draw_beside(walkways, way, STANDING_REACH, random),
        random,
    );
    let standing_near = population.people.len();
    population.add_standers(standers(count) - standing_near, |random| places.choose(random).copied(), random);
    population.add_walkers(along_way - standers(along_way), &places[..near], MIN_SHARED, random);
    population.add_walkers(count - population.people.len(), &places, 0.0, random);
    match population.people.len() {
        placed if placed == count => Ok(population.people),
        placed => Err(format!("there is room for only {placed} of {count} people around the robot's way")),
    }
}

/// The same way with points about a node apart.
fn densified(way: &[Point]) -> Result<Vec<Point>, String> {
    /// Metres of way beyond which the input is taken for a mistake.
    const MAX_WAY: f64 = 10_000.0;
    let is_sound = |last: &&Point| last.coords.sum().is_finite() && sidestep_core::path_length(way) < MAX_WAY;
    let last = way
        .last()
        .filter(is_sound)
        .ok_or("people need a way of the robot's, under 10 km, to be put along")?;
    let between = way.windows(2).flat_map(|ends| {
        let pieces = ((ends[1] - ends[0]).norm() / NODE_SPACING).round().max(1.0);
        (0..pieces as u32).map(move |piece| ends[0].lerp(&ends[1], f64::from(piece) / pieces))
    });
    Ok(between.chain([*last]).collect())
}

/// The people who have been drawn so far.
struct Population<'a> {
    walkways: &'a Walkways,
    /// Not empty.
    way: &'a [Point],
    robot_radius: f64,
    /// Holds those who stand.
    passage: Passage<'a>,
    people: Vec<Pedestrian>,
}

impl Population<'_> {
    /// Adds up to `count` people who stand around drawn places.
    fn add_standers<R: Rng>(
        &mut self,
        count: usize,
        draw_place: impl Fn(&mut R) -> Option<Point>,
        random: &mut R,
    ) {
        let target = self.people.len() + count;
        while self.people.len() < target {
            let group = (0..ATTEMPTS).find_map(|_| {
                let size = (target - self.people.len()).min(*GROUP_SIZES.choose(random)?);
                self.try_group(draw_place(random)?, size, random.random_range(0.0..TAU))
            });
            let Some(group) = group else { return };
            self.people.extend(group);
        }
    }

    /// People in a ring who face its middle, if there is room for them.
    fn try_group(&mut self, middle: Point, size: usize, yaw: f64) -> Option<Vec<Pedestrian>> {
        let radius = if size == 1 { 0.0 } else { GROUP_RADIUS };
        let facings = (0..size).map(|member| direction(yaw + TAU * member as f64 / size as f64));
        let group: Vec<_> =
            facings.map(|facing| Pedestrian::standing(middle - facing * radius, facing)).collect();
        let bodies: Vec<_> =
            group.iter().map(|one| Disc { centre: one.start, radius: BODY_RADIUS }).collect();
        let has_room =
            group.iter().all(|one| self.walkways.is_clear(middle, one.start, BODY_RADIUS + WALL_GAP));
        (has_room && self.passage.try_add(&bodies)).then_some(group)
    }

    /// Adds up to `count` people who walk between two of `places`, `shared` metres of it along the way.
    fn add_walkers(&mut self, count: usize, places: &[Point], shared: f64, random: &mut impl Rng) {
        let target = self.people.len() + count;
        let router = pedestrian::router(self.walkways).among(self.passage.obstacles());
        while self.people.len() < target {
            let is_pair = target - self.people.len() >= 2 && random.random_bool(PAIR_CHANCE);
            let party = (0..ATTEMPTS).find_map(|attempt| {
                let strictness = 1.0 - f64::from(attempt) / f64::from(ATTEMPTS - 1);
                let route = draw_route(&router, places, VISIT_SPACING.start * strictness, random)?;
                (self.shared_length(&route) >= shared * strictness)
                    .then(|| self.try_party(route, is_pair, random))?
            });
            let Some(party) = party else { return };
            self.people.extend(party);
        }
    }

    /// About how many metres of a route run along the way.
    fn shared_length(&self, route: &[Point]) -> f64 {
        let is_near = |point: &Point| self.way.iter().any(|other| (other - point).norm() < SHARING_DISTANCE);
        route.windows(2).filter(|ends| is_near(&ends[0])).map(|ends| (ends[1] - ends[0]).norm()).sum()
    }

    /// One walker or two somewhere along a route, if there is room for them there.
    fn try_party(&self, route: Vec<Point>, is_pair: bool, random: &mut impl Rng) -> Option<Vec<Pedestrian>> {
        let starts: Vec<_> = (0..route.len()).filter(|&index| self.is_vacant(route[index])).collect();
        let (&progress, back) = (starts.choose(random)?, route.iter().rev().copied().collect());
        let (speed, on_phone) = (random.random_range(SPEEDS), random.random_bool(PHONE_CHANCE));
        let first = Pedestrian::walking(vec![route, back], progress, speed, on_phone);
        if !is_pair {
            return Some(vec![first]);
        }
        let beside = Vector::new(first.facing.y, -first.facing.x) * 2.0 * PAIR_OFFSET;
        let start = [beside, -beside, -first.facing * FILE_DISTANCE]
            .map(|offset| first.start + offset)
            .into_iter()
            .find(|&start| {
                self.is_vacant(start) && self.walkways.is_clear(first.start, start, BODY_RADIUS + WALL_GAP)
            })?;
        let on_phone = random.random_bool(PHONE_CHANCE);
        let second = Pedestrian { start, on_phone, is_companion: true, ..first.clone() };
        Some(vec![first, second])
    }

    fn is_vacant(&self, place: Point) -> bool {
        (place - self.way[0]).norm() >= self.robot_radius + BODY_RADIUS + START_GAP
            && self.people.iter().all(|other| (other.start - place).norm() >= 2.0 * (BODY_RADIUS + WALL_GAP))
    }
}

/// A route between two of `places` that are at least `min_spacing` metres apart.
fn draw_route(
    router: &Router,
    places: &[Point],
    min_spacing: f64,
    random: &mut impl Rng,
) -> Option<Vec<Point>> {
    /// Draws for the second place, which cost little beside a search.
    const DRAWS: usize = 20;
    let from = *places.choose(random).filter(|&&place| router.fits(place))?;
    let spacing = min_spacing.max(2.0 * BODY_RADIUS)..VISIT_SPACING.end;
    let mut draws = (0..DRAWS).filter_map(|_| places.choose(random));
    let to = *draws.find(|&&to| spacing.contains(&(to - from).norm()) && router.fits(to))?;
    router.route(from, to, MAX_ROUTE)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::building::testing::{seeded, two_rooms};

    const WAY: [Point; 2] = [Point::new(2.0, 3.0), Point::new(18.0, 3.0)];

    #[test]
    fn people_start_apart_and_leave_the_door_open() {
        let walkways = Walkways::of_map(&two_rooms(0.9));
        for (seed, count) in (0..).zip([0, 1, 8, 8, 8, 8, 40]) {
            let people = draw_pedestrians(&walkways, &WAY, 0.27, count, &mut seeded(seed)).unwrap();
            assert_eq!(people.len(), count);
            for (index, one) in people.iter().enumerate() {
                assert!((one.start - WAY[0]).norm() > 1.2 && walkways.clearance(one.start) > BODY_RADIUS);
                assert!(people[..index].iter().all(|other| (other.start - one.start).norm() > 0.5));
            }
            let standing = people.iter().filter(|one| one.routes.is_empty());
            let bodies: Vec<_> =
                standing.map(|one| Disc { centre: one.start, radius: BODY_RADIUS }).collect();
            assert_eq!(bodies.len(), count / 4);
            assert!(Router::new(&walkways, 0.3).among(&bodies).route(WAY[0], WAY[1], 30.0).is_some());
        }
    }

    #[test]
    fn too_many_people_are_refused() {
        let walkways = Walkways::of_map(&crate::building::testing::floor(5.0, 2.0, |_| false));
        let way = [Point::new(1.0, 1.0), Point::new(4.0, 1.0)];
        let error = draw_pedestrians(&walkways, &way, 0.27, usize::MAX, &mut seeded(0)).unwrap_err();
        assert!(error.contains("room for only"), "{error}");
    }
}
