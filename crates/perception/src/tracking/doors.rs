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
/// Someone who first appeared this near to a door raises its rate, for about this many seconds.
const CATCHMENT: f64 = 2.0;
const MEMORY: f64 = 60.0;
const MAX_ARRIVALS: usize = 256;

#[derive(Debug, Default)]
pub struct Doors {
    /// When and where tracks first appeared.
    arrivals: VecDeque<(f64, Point)>,
    known: Vec<u64>,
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
        let confirmed = || tracks.iter().filter(|track| track.confirmed);
        let newcomers = confirmed().filter(|track| !self.known.contains(&track.id));
        self.arrivals.extend(newcomers.map(|track| (sweep.stamp, track.position())));
        self.arrivals.drain(..self.arrivals.len().saturating_sub(MAX_ARRIVALS));
        self.known = confirmed().map(|track| track.id).collect();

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
        places
            .into_iter()
            .map(|position| Door { position, arrival_rate: self.rate(position, sweep.stamp) })
            .collect()
    }

    fn rate(&self, door: Point, now: f64) -> f64 {
        let near = self.arrivals.iter().filter(|(_, place)| (place - door).norm() < CATCHMENT);
        QUIET_RATE + near.map(|(then, _)| (-(now - then) / MEMORY).exp() / MEMORY).sum::<f64>()
    }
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
