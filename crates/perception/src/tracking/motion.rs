//! Tells moving blobs from still ones by a short memory of free space.

use super::blobs::Blob;
use super::view::{Sight, Slack, View};
use crate::sweep::Sweep;
use sidestep_core::Point;
use std::collections::VecDeque;

const VIEW_PERIOD: f64 = 0.19;
const VIEWS_KEPT: usize = 12;
/// A foot rests for half a second, so only what has been there for longer is still.
const STILL_AFTER: f64 = 0.9;
/// A vacated place speaks for the nearest blob within this distance.
const MAX_STEP: f64 = 0.9;
/// Fewer flat points than this may be a cart, so views are not aligned by them.
const MIN_WALL_SAMPLES: usize = 17;
/// Views are aligned by at most this many flat points.
const MAX_WALL_SAMPLES: usize = 24;
/// A lidar that overlooks less than this share of the walls is believed when it says nothing is there.
const MAX_OVERLOOKED: f64 = 0.003;
const VACATED_WITHIN: f64 = 0.65;

/// What the past says about a blob.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Evidence {
    /// It was there before.
    Still,
    /// Its place was not in sight.
    Unknown,
    /// It stands where earlier beams had no return, from a lidar that overlooks dark things.
    New,
    /// It stands where earlier beams passed, or next to a place through which they now pass.
    Moving,
}

#[derive(Debug)]
struct Memory {
    view: View,
    /// To the newest sweep.
    slack: Slack,
    /// A few returns of each blob.
    blobs: Vec<Vec<Point>>,
}

/// The views of the last two seconds, newest first.
#[derive(Debug, Default)]
pub struct MotionDetector {
    memories: VecDeque<Memory>,
    /// The recent share of wall points at which beams had been silent: how much this lidar overlooks here.
    overlooked: f64,
}

impl MotionDetector {
    pub fn judge(&mut self, sweep: &Sweep, view: &View, blobs: &[Blob], flats: &[Point]) -> Vec<Evidence> {
        let count = if flats.len() >= MIN_WALL_SAMPLES { flats.len().min(MAX_WALL_SAMPLES) } else { 0 };
        let walls: Vec<_> = (0..count).map(|sample| flats[sample * flats.len() / count]).collect();
        self.memories.iter_mut().for_each(|memory| memory.slack = memory.view.slack_to(view, &walls));
        self.learn_what_is_overlooked(&walls);
        let mut evidence: Vec<_> = blobs.iter().map(|blob| self.arrival(sweep, blob)).collect();
        // Someone who walks straight away only ever steps into their own shadow.
        for place in self.vacated_places(view) {
            let steps = blobs.iter().map(|blob| (blob.middle(sweep) - place).norm()).enumerate();
            let nearest = steps.filter(|&(_, step)| step < MAX_STEP).min_by(|a, b| a.1.total_cmp(&b.1));
            if let Some((blob, _)) = nearest.filter(|&(blob, _)| evidence[blob] != Evidence::Still) {
                evidence[blob] = Evidence::Moving;
            }
        }
        evidence
    }

    /// Whether an earlier sweep had a return at this point too.
    pub fn has_seen(&self, point: Point) -> bool {
        self.memories.iter().any(|memory| memory.view.look_at(point, memory.slack) == Sight::Taken)
    }

    pub fn remember(&mut self, sweep: &Sweep, view: View, blobs: &[Blob]) {
        if self.memories.front().is_none_or(|newest| view.stamp - newest.view.stamp >= VIEW_PERIOD) {
            let blobs = blobs.iter().map(|blob| blob.samples(sweep).collect()).collect();
            self.memories.push_front(Memory { view, slack: Slack::LEAST, blobs });
            self.memories.truncate(VIEWS_KEPT);
        }
    }

    fn learn_what_is_overlooked(&mut self, walls: &[Point]) {
        if let Some(Memory { view, slack, .. }) = self.memories.get(3).filter(|_| !walls.is_empty()) {
            let silent = walls.iter().filter(|&&wall| view.look_at(wall, *slack) == Sight::Silent).count();
            self.overlooked += 0.02 * (silent as f64 / walls.len() as f64 - self.overlooked);
        }
    }

    /// What most of a blob's returns have to say.
    fn arrival(&self, sweep: &Sweep, blob: &Blob) -> Evidence {
        let trusts_silence = self.overlooked < MAX_OVERLOOKED && !blob.on_wall;
        let (mut votes, mut samples) = ([0; 4], 0);
        for point in blob.samples(sweep) {
            votes[self.history_of(point, sweep.stamp, trusts_silence) as usize] += 1;
            samples += 1;
        }
        let [still, _, new, moving] = votes;
        if 5 * moving >= 2 * samples {
            Evidence::Moving
        } else if 5 * (moving + new) >= 2 * samples && !blob.on_wall {
            Evidence::New
        } else if 2 * still > samples || blob.on_wall && moving == 0 {
            Evidence::Still
        } else {
            Evidence::Unknown
        }
    }

    fn history_of(&self, point: Point, now: f64, trusts_silence: bool) -> Evidence {
        let (mut empty, mut silent, mut taken, mut taken_long_ago) = (0, 0, 0, false);
        for Memory { view, slack, .. } in &self.memories {
            match view.look_at(point, *slack) {
                Sight::Empty => empty += 1,
                Sight::Silent if trusts_silence => empty += 1,
                Sight::Silent => silent += 1,
                Sight::Taken => {
                    taken += 1;
                    taken_long_ago |= now - view.stamp > STILL_AFTER;
                }
                Sight::Hidden => {}
            }
        }
        // In a crowd others have been there too, but what is still was never seen through twice.
        if empty > taken || empty >= 2 && 3 * empty > taken {
            Evidence::Moving
        } else if empty + silent > taken {
            Evidence::New
        } else if taken_long_ago && taken > 2 * (empty + silent + 1) {
            Evidence::Still
        } else {
            Evidence::Unknown
        }
    }

    /// Where beams now pass through recent blobs.
    fn vacated_places<'a>(&'a self, view: &'a View) -> impl Iterator<Item = Point> + 'a {
        let recent =
            self.memories.iter().take_while(|memory| view.stamp - memory.view.stamp < VACATED_WITHIN);
        recent.flat_map(move |memory| {
            let slack = memory.slack.reversed();
            let is_gone = move |points: &&Vec<Point>| {
                let count =
                    |wanted| points.iter().filter(|&&point| view.look_at(point, slack) == wanted).count();
                let empty = count(Sight::Empty);
                points.len() > 1
                    && (empty > 0 || self.overlooked < MAX_OVERLOOKED)
                    && 2 * (empty + count(Sight::Silent)) > points.len()
            };
            memory.blobs.iter().filter(is_gone).map(|points| points[points.len() / 2])
        })
    }
}
