//! Joins blobs into objects: two legs are one person, and a sliver belongs to the body beside it.

use super::background::History;
use super::blobs::{ANKLE, Blob, Disc};
use crate::sensors::Sweep;
use nalgebra::Matrix2;
use sidestep_core::{Gaussian, Occupancy, OccupancyGrid, Point, Pose, Vector};
use std::ops::RangeInclusive;

const MAX_LEG_RADIUS: f64 = 0.14;
/// Legs that show no motion are paired up to this distance, m.
const MAX_STILL_STRIDE: f64 = 0.5;
/// No legs are paired beyond this distance, m.
const MAX_STRIDE: f64 = 0.8;
/// The legs of someone who is known to stand are at most this far apart, m. A leg beyond that is a neighbour's.
const RESTING_STRIDE: f64 = 0.4;
/// Each m/s of their speed adds so many metres.
const STRIDE_PER_SPEED: f64 = 0.8;
/// A track of a higher probability is taken for a person, whose speed limits their stride.
const LIKELY_PERSON: f64 = 0.5;
/// Someone who stands shows two legs of these radii, this far apart, with so much room around.
const STANDING_LEG: RangeInclusive<f64> = ANKLE / 2.0..=0.12;
const STANCE: f64 = 0.45;
/// Within this many metres, where the robot needs to know, anything of a leg's size may be one.
const LEG_SCRUTINY_RANGE: f64 = 3.0;
/// A torso has one of these radii, m, and lies within this share of it from a circle.
const TORSO: RangeInclusive<f64> = 0.15..=0.32;
const TORSO_ROUGHNESS: f64 = 0.15;
/// A return within this many metres of a map's wall is on it, since a localiser errs by a few centimetres.
const MAP_TOLERANCE: f64 = 0.1;
const ELBOW_ROOM: f64 = 0.5;
/// Metres within which small still things count as clutter.
const CLUTTER_RANGE: f64 = 3.0;
/// Standard deviations of a person's centre, given a whole body, both legs, or one leg.
const BODY_NOISE: f64 = 0.025;
const PAIR_NOISE: f64 = 0.05;
const LEG_NOISE: f64 = 0.13;

/// Where a track is expected, and what it has shown so far.
#[derive(Clone, Copy, Debug)]
pub struct Expectation {
    pub centre: Point,
    /// Of its blobs, m.
    pub radius: f64,
    /// m/s
    pub speed: f64,
    /// That it is a mover.
    pub probability: f64,
}

impl Expectation {
    /// Whether this is someone too slow to have their legs so many metres apart.
    fn rules_out(&self, stride: f64) -> bool {
        self.probability > LIKELY_PERSON && stride > RESTING_STRIDE + STRIDE_PER_SPEED * self.speed
    }
}

/// What else is within reach of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Company {
    None,
    /// Things that may move.
    Others,
    /// Walls or furniture, of which it may be a part.
    Scenery,
}

/// One object in one sweep.
#[derive(Clone, Debug)]
pub struct Detection {
    pub centre: Gaussian,
    /// Where the lidar was.
    pub seen_from: Point,
    /// Five of its returns, evenly spread.
    pub returns: [Point; 5],
    /// The radius that holds its returns, if all of it was in sight.
    pub extent: Option<f64>,
    /// The radius of its largest blob: a leg's or a body's.
    pub blob_radius: f64,
    /// How far its returns lie from the fitted discs, as a share of their radius.
    pub roughness: f64,
    pub history: History,
    pub on_wall: bool,
    /// The share of its returns that lie on the map's walls.
    pub on_map: f64,
    /// The share that lies on the map's free floor. Both are zero without a map.
    pub off_map: f64,
    pub has_two_legs: bool,
    /// Whether it looks like someone who stands.
    pub stands_on_two_legs: bool,
    pub company: Company,
    /// How many small still things are around it. Among many, two more are hardly legs.
    pub clutter: usize,
    /// Whether it may be only a part of someone: one leg, or the edge of a body.
    pub is_fragment: bool,
    pub beams: Vec<usize>,
}

impl Detection {
    /// Whether it has the shape of someone who stands.
    pub fn has_a_figure(&self) -> bool {
        let is_torso =
            TORSO.contains(&self.blob_radius) && self.roughness < TORSO_ROUGHNESS && self.beams.len() > 2;
        // From the side one leg hides the other, or the two merge.
        let is_leg =
            (*STANDING_LEG.start()..*TORSO.start()).contains(&self.blob_radius) && self.beams.len() > 1;
        let is_near = (self.centre.mean - self.seen_from).norm() < LEG_SCRUTINY_RANGE;
        let stands_free = self.extent.is_some() && self.company == Company::None;
        self.stands_on_two_legs
            || is_leg && self.on_map < 0.5 && (stands_free || is_near && self.beams.len() > 2)
            || is_torso && self.company != Company::Scenery
    }

    /// Fills in `on_map` and `off_map`.
    pub fn look_up(&mut self, map: &OccupancyGrid, map_from_sweep: &Pose) {
        let steps = [-MAP_TOLERANCE, -MAP_TOLERANCE / 2.0, 0.0, MAP_TOLERANCE / 2.0, MAP_TOLERANCE];
        let is_on_wall = |point: &&Point| {
            let place = map_from_sweep * *point;
            let mut around = steps.iter().flat_map(|&x| steps.map(|y| place + Vector::new(x, y)));
            around.any(|near| map.at(near) == Some(Occupancy::Occupied))
        };
        self.on_map = self.returns.iter().filter(is_on_wall).count() as f64 / self.returns.len() as f64;
        let is_mapped = map.at(map_from_sweep * self.centre.mean) == Some(Occupancy::Free);
        self.off_map = if is_mapped { 1.0 - self.on_map } else { 0.0 };
    }
}

#[derive(Debug)]
struct Part {
    disc: Disc,
    whole: bool,
    on_wall: bool,
    history: History,
    beams: Vec<usize>,
}

impl Part {
    /// See [`Detection::roughness`]. What range noise explains does not count.
    fn roughness(&self, sweep: &Sweep) -> f64 {
        let error = |&beam: &usize| ((sweep.end(beam) - self.disc.centre).norm() - self.disc.radius).powi(2);
        let variance = self.beams.iter().map(error).sum::<f64>() / self.beams.len() as f64;
        (variance - sweep.noise.powi(2) / 2.0).max(0.0).sqrt() / self.disc.radius.max(sweep.noise)
    }

    /// Whether it is as wide as an ankle.
    fn is_thick(&self) -> bool {
        2.0 * self.disc.radius >= ANKLE
    }

    /// Whether it is still, and thinner than an ankle even if it reaches up to the beams that missed it.
    fn is_pole(&self, sweep: &Sweep) -> bool {
        let spacing = (self.disc.centre - sweep.origin).norm() * sweep.step;
        self.whole && self.history.is_still() && 2.0 * self.disc.radius + spacing < ANKLE
    }
}

pub fn detect(
    sweep: &Sweep,
    blobs: &[Blob],
    histories: &[History],
    flats: &[Point],
    expected: &[Expectation],
) -> Vec<Detection> {
    let parts =
        blobs.iter().zip(histories).filter(|(blob, _)| !blob.is_speck(sweep)).map(|(blob, &history)| {
            let middle = blob.middle(sweep);
            let owner = nearest(expected, middle).filter(|(owner, distance)| *distance < owner.radius + 0.3);
            let disc = blob.fit(sweep, owner.map_or(0.0, |(owner, _)| owner.radius));
            Part {
                disc,
                whole: blob.cut == [false, false],
                on_wall: blob.on_wall,
                history,
                beams: blob.beams.clone(),
            }
        });
    let mut parts: Vec<_> = parts.collect();
    parts.retain(|part| part.disc.radius < 1.2);

    let (legs, bodies): (Vec<_>, Vec<_>) =
        absorb_slivers(sweep, parts).into_iter().partition(|part| part.disc.radius < MAX_LEG_RADIUS);
    let mut detections = pair_legs(sweep, &legs, expected);
    detections.extend(bodies.iter().map(|body| {
        let sideways = if body.whole { BODY_NOISE } else { 3.0 * BODY_NOISE };
        describe(sweep, &[body], if body.whole { BODY_NOISE } else { 2.0 * BODY_NOISE }, sideways)
    }));
    for index in 0..detections.len() {
        detections[index].company = company(index, &detections, flats);
        let centre = detections[index].centre.mean;
        let is_near = |leg: &&Part| (leg.disc.centre - centre).norm_squared() < CLUTTER_RANGE.powi(2);
        detections[index].clutter = legs.iter().filter(is_near).filter(|leg| !leg.history.is_new()).count();
    }
    detections
}

fn company(index: usize, detections: &[Detection], flats: &[Point]) -> Company {
    let Detection { centre, blob_radius, .. } = &detections[index];
    let reach = blob_radius.max(0.2) + ELBOW_ROOM;
    let is_near = |point: &Point| (point - centre.mean).norm_squared() < reach * reach;
    let is_own = |point: &Point| (point - centre.mean).norm() < blob_radius + 0.1;
    let others = detections
        .iter()
        .enumerate()
        .filter(|&(other, detection)| other != index && detection.returns.iter().any(is_near));
    let has_still_neighbour = others.map(|(_, other)| other.history.is_still()).max();
    if has_still_neighbour == Some(true) || flats.iter().any(|point| is_near(point) && !is_own(point)) {
        Company::Scenery
    } else {
        has_still_neighbour.map_or(Company::None, |_| Company::Others)
    }
}

fn nearest(expected: &[Expectation], point: Point) -> Option<(&Expectation, f64)> {
    let squared = expected.iter().map(|track| (track, (track.centre - point).norm_squared()));
    squared.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(track, squared)| (track, squared.sqrt()))
}

/// Beams that graze a body, or pass to both sides of a post before it, make blobs of their own.
fn absorb_slivers(sweep: &Sweep, mut parts: Vec<Part>) -> Vec<Part> {
    parts.sort_by_key(|part| std::cmp::Reverse(part.beams.len()));
    let mut kept: Vec<Part> = Vec::new();
    for part in parts {
        let holds = |body: &&mut Part| {
            let reach = body.disc.radius + 0.06 + 2.0 * sweep.noise;
            body.disc.radius >= MAX_LEG_RADIUS
                && part.beams.iter().all(|&beam| (sweep.end(beam) - body.disc.centre).norm() < reach)
        };
        match kept.iter_mut().find(holds) {
            Some(body) => body.beams.extend(part.beams),
            None => kept.push(part),
        }
    }
    kept
}

/// Takes pairs greedily: legs that are close together and have a known person between them first.
///
/// A false pair moves a person's track aside, where it confirms that pair in the next sweep, and the robot then drives
/// into the person. Legs that are wrongly left single only make the track less certain.
fn pair_legs(sweep: &Sweep, legs: &[Part], expected: &[Expectation]) -> Vec<Detection> {
    let cost = |a: &Part, b: &Part| {
        let stride = Some((a.disc.centre - b.disc.centre).norm()).filter(|&stride| stride < MAX_STRIDE)?;
        let between = nalgebra::center(&a.disc.centre, &b.disc.centre);
        let track = nearest(expected, between);
        let is_false = match (a.is_thick(), b.is_thick()) {
            (true, true) => {
                track.is_some_and(|(track, distance)| distance < stride && track.rules_out(stride))
            }
            (false, false) => false,
            _ => a.is_pole(sweep) || b.is_pole(sweep),
        };
        let off_track = track.map_or(f64::INFINITY, |(_, distance)| distance);
        let leg_and_post = a.history.is_still() != b.history.is_still();
        let both_walk = a.history.is_new() && b.history.is_new();
        let plausible = off_track < 0.2 || both_walk || stride < MAX_STILL_STRIDE && !leg_and_post;
        (plausible && !is_false).then(|| stride / 2.0 + off_track.min(0.25))
    };
    let all_pairs = (0..legs.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
    let mut pairs: Vec<_> = all_pairs.filter_map(|(a, b)| Some((cost(&legs[a], &legs[b])?, a, b))).collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));

    let (mut detections, mut single) = (Vec::new(), vec![true; legs.len()]);
    for (_, a, b) in pairs {
        if single[a] && single[b] {
            (single[a], single[b]) = (false, false);
            detections.push(describe(sweep, &[&legs[a], &legs[b]], PAIR_NOISE, PAIR_NOISE));
        }
    }
    let singles = legs.iter().zip(single).filter(|(_, single)| *single);
    detections.extend(singles.map(|(leg, _)| describe(sweep, &[leg], LEG_NOISE, LEG_NOISE)));
    detections
}

/// The noises are along the line of sight and across it.
fn describe(sweep: &Sweep, parts: &[&Part], along: f64, across: f64) -> Detection {
    let mean = nalgebra::center(&parts[0].disc.centre, &parts[parts.len() - 1].disc.centre);
    let beams: Vec<_> = parts.iter().flat_map(|part| &part.beams).copied().collect();
    let reach = mean - sweep.origin;
    let sight = reach.try_normalize(1e-9).unwrap_or_else(Vector::x);
    let quantisation = (reach.norm() * sweep.step).powi(2) / 12.0 + sweep.noise.powi(2) / 2.0;
    let covariance = Matrix2::identity() * (across.powi(2) + quantisation)
        + sight * sight.transpose() * (along.powi(2) - across.powi(2));
    let farthest = beams.iter().map(|&beam| (sweep.end(beam) - mean).norm()).fold(0.0, f64::max);
    Detection {
        centre: Gaussian { mean, covariance },
        seen_from: sweep.origin,
        returns: [1, 3, 5, 7, 9].map(|tenths| sweep.end(beams[tenths * beams.len() / 10])),
        extent: parts.iter().all(|part| part.whole).then_some(farthest - 1.5 * sweep.noise),
        blob_radius: parts.iter().map(|part| part.disc.radius).fold(0.0, f64::max),
        is_fragment: matches!(parts, [only] if only.disc.radius < MAX_LEG_RADIUS),
        stands_on_two_legs: matches!(parts, [a, b] if are_standing_legs(a, b)),
        company: Company::None,
        clutter: 0,
        roughness: parts.iter().map(|part| part.roughness(sweep)).fold(0.0, f64::max),
        history: parts[0].history.joined(parts[parts.len() - 1].history),
        on_wall: parts.iter().any(|part| part.on_wall),
        on_map: 0.0,
        off_map: 0.0,
        has_two_legs: parts.len() == 2,
        beams,
    }
}

fn are_standing_legs(a: &Part, b: &Part) -> bool {
    let is_leg = |part: &Part| part.beams.len() > 1 && STANDING_LEG.contains(&part.disc.radius);
    is_leg(a) && is_leg(b) && (a.disc.centre - b.disc.centre).norm() < STANCE
}
