//! Openings and the edges of shadows, from which someone unseen may step (risk RRT, section III-C).

use super::view::View;
use crate::sensors::{Reading, Sweep};
use sidestep_core::{Door, Point, RayEnd, Track, Vector};
use std::collections::VecDeque;

/// Someone needs a gap this wide, and a shadow that hides a disc of this radius.
const PERSON_WIDTH: f64 = 0.5;
const PERSON_RADIUS: f64 = 0.2;
/// Only so many of the nearest doors within this range matter.
const MAX_DOORS: usize = 12;
const MAX_RANGE: f64 = 6.0;
/// People a second at a door where nobody has been seen.
const QUIET_RATE: f64 = 0.01;
/// Someone who first appeared within this many metres of a door raises the rate of the nearest.
const CATCHMENT: f64 = 2.0;
/// They do so for about this many seconds.
const MEMORY: f64 = 60.0;
/// Those who are confirmed within this many seconds of the first scan were there already.
const FIRST_LOOK: f64 = 1.5;
const MAX_ARRIVALS: usize = 256;

#[derive(Debug, Default)]
pub struct Doors {
    /// When and where tracks first appeared.
    arrivals: VecDeque<(f64, Point)>,
    known: Vec<u64>,
    first_stamp: Option<f64>,
}

impl Doors {
    /// `ends` says what each beam of the sweep ends on.
    pub fn update(
        &mut self,
        sweep: &Sweep,
        view: &View,
        ends: &[Option<RayEnd>],
        tracks: &[Track],
    ) -> Vec<Door> {
        let informative: Vec<_> =
            (0..ends.len()).filter(|&beam| sweep.beams[beam].reading != Reading::Blank).collect();
        let both_ways = informative
            .windows(3)
            .flat_map(|run| [([run[0], run[1], run[2]], -1.0), ([run[2], run[1], run[0]], 1.0)]);
        let edges = both_ways.filter(|&([_, edge, _], _)| ends[edge] == Some(RayEnd::Still));
        let places = edges.filter_map(|(beams, side)| hiding_place(sweep, beams, side));
        let mut places: Vec<_> =
            places.filter(|&place| view.exposure(place, PERSON_RADIUS, 0.0) == 0.0).collect();
        places.sort_by(|a, b| (a - sweep.origin).norm().total_cmp(&(b - sweep.origin).norm()));
        places.truncate(MAX_DOORS);
        self.note_arrivals(sweep.stamp, tracks, &places);

        let mut doors: Vec<_> =
            places.iter().map(|&position| Door { position, arrival_rate: QUIET_RATE }).collect();
        for &(then, place) in &self.arrivals {
            if let Some(index) = nearest_door(&places, place) {
                doors[index].arrival_rate += (-(sweep.stamp - then).abs() / MEMORY).exp() / MEMORY;
            }
        }
        doors
    }

    fn note_arrivals(&mut self, now: f64, tracks: &[Track], doors: &[Point]) {
        let confirmed = || tracks.iter().filter(|track| track.confirmed);
        if (now - *self.first_stamp.get_or_insert(now)).abs() > FIRST_LOOK {
            let newcomers = confirmed().filter(|track| !self.known.contains(&track.id)).map(Track::position);
            self.arrivals
                .extend(newcomers.filter(|&it| nearest_door(doors, it).is_some()).map(|place| (now, place)));
            self.arrivals.drain(..self.arrivals.len().saturating_sub(MAX_ARRIVALS));
        }
        self.known = confirmed().map(|track| track.id).collect();
    }
}

/// The index of the door that someone at `place` came out of, if any.
fn nearest_door(doors: &[Point], place: Point) -> Option<usize> {
    let distances = doors.iter().map(|door| (door - place).norm()).enumerate();
    distances
        .filter(|(_, distance)| *distance < CATCHMENT)
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .map(|(index, _)| index)
}

/// Just behind `edge`, if the range jumps from there to `beyond`. The shadow lies on the side of
/// `before`: counter-clockwise if `side` is 1.
fn hiding_place(sweep: &Sweep, [before, edge, beyond]: [usize; 3], side: f64) -> Option<Point> {
    let [before, edge, beyond] = [before, edge, beyond].map(|beam| &sweep.beams[beam]);
    // A wall seen at a slant makes large steps too, but they grow gradually.
    let is_gap = beyond.range - edge.range > PERSON_WIDTH + 3.0 * (edge.range - before.range).abs();
    (is_gap && edge.range < MAX_RANGE && beyond.reading != Reading::Blocked).then(|| {
        let into_shadow = Vector::new(-edge.direction.y, edge.direction.x) * side;
        sweep.origin + edge.direction * (edge.range + PERSON_WIDTH) + into_shadow * 1.5 * PERSON_RADIUS
    })
}
