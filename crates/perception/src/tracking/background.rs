//! What earlier sweeps say of a blob's place, and from that the probability that the blob is new there.

use super::blobs::Blob;
use super::view::{Sight, Slack, View};
use crate::sensors::Sweep;
use sidestep_core::Point;
use std::collections::VecDeque;

/// Recent views are at least this many seconds apart, and so many are kept: 2.3 s.
const RECENT_PERIOD: f64 = 0.19;
const RECENT_VIEWS: usize = 12;
/// Old views likewise: 20 s, in which furniture that was hidden for a while is seen again.
const OLD_PERIOD: f64 = 1.7;
const OLD_VIEWS: usize = 10;
/// The weight of an old view against a recent one, since others may have stood there by then.
const OLD_WEIGHT: f64 = 0.3;
/// The chance that a mover's place was free long ago, and the time constant in which it becomes so, s.
const FREE_BEFORE_MOVER: f64 = 0.8;
const PASSING_TIME: f64 = 0.4;
/// The least chances that a view looks through something still, and that it has no return from it.
const MIN_FALSE_EMPTY: f64 = 0.04;
const MIN_FALSE_SILENT: f64 = 0.1;
/// Each view's errors are measured at so many points on walls. With fewer than half as many, which may be a cart,
/// they are not measured.
const WALL_SAMPLES: usize = 24;
/// Walls are easier to see than legs of furniture, whose errors are taken to be this many times as frequent.
const SMALL_THING_FACTOR: f64 = 3.0;
/// The weight of one sweep in the running shares of errors.
const ERROR_LEARNING_RATE: f64 = 0.03;
/// A place that was vacated within this many seconds speaks for the nearest blob within this many metres.
const VACATED_WITHIN: f64 = 0.65;
const MAX_STEP: f64 = 0.9;
/// The novelty of such a blob, at least.
const VACATED_NOVELTY: f64 = 0.6;
/// A blob with less novelty is still, and one with more is new.
const STILL_NOVELTY: f64 = 0.1;
const NEW_NOVELTY: f64 = 0.55;

/// The shares of some views that saw a place in each way. The rest did not see it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Looks {
    pub empty: f64,
    pub silent: f64,
    pub taken: f64,
}

impl Looks {
    pub fn add(&mut self, sight: Sight, weight: f64) {
        match sight {
            Sight::Empty => self.empty += weight,
            Sight::Silent => self.silent += weight,
            Sight::Taken => self.taken += weight,
            Sight::Hidden => {}
        }
    }

    fn blend(self, other: Self, share: f64) -> Self {
        let mix = |own: f64, other: f64| own + (other - own) * share;
        Self {
            empty: mix(self.empty, other.empty),
            silent: mix(self.silent, other.silent),
            taken: mix(self.taken, other.taken),
        }
    }
}

/// What the past says about a blob.
#[derive(Clone, Copy, Debug, Default)]
pub struct History {
    /// The probability that it has come there lately; a half if its place was not in sight.
    pub novelty: f64,
    pub recent: Looks,
    pub old: Looks,
    /// Whether a place beside it has just been vacated.
    pub follows_vacancy: bool,
}

impl History {
    pub fn is_still(&self) -> bool {
        self.novelty < STILL_NOVELTY
    }

    pub fn is_new(&self) -> bool {
        self.novelty > NEW_NOVELTY
    }

    /// Of two legs, of which one may rest.
    pub fn joined(self, other: Self) -> Self {
        Self {
            novelty: self.novelty.max(other.novelty),
            recent: self.recent.blend(other.recent, 0.5),
            old: self.old.blend(other.old, 0.5),
            follows_vacancy: self.follows_vacancy || other.follows_vacancy,
        }
    }
}

#[derive(Debug)]
struct Memory {
    view: View,
    /// A few returns of each blob.
    blobs: Vec<Vec<Point>>,
    /// The rest holds for the newest sweep.
    slack: Slack,
    /// The log-likelihood ratio of a mover to something still, for each sight.
    ratios: Looks,
}

/// The views of the last twenty seconds.
#[derive(Debug, Default)]
pub struct Background {
    /// Newest first.
    recent: VecDeque<Memory>,
    old: VecDeque<Memory>,
    /// How the recent views saw the newest sweep's walls. All but `taken` are errors.
    pub walls_now: Looks,
    /// The same over the last seconds.
    pub walls_lately: Looks,
}

impl Background {
    /// `flats` are points on walls.
    pub fn judge(&mut self, sweep: &Sweep, view: &View, blobs: &[Blob], flats: &[Point]) -> Vec<History> {
        self.weigh_views(view, flats);
        let mut histories: Vec<_> = blobs.iter().map(|blob| self.history(sweep, blob)).collect();
        // Someone who walks straight away only ever steps into their own shadow.
        for place in self.vacated_places(view) {
            let steps = blobs.iter().map(|blob| (blob.middle(sweep) - place).norm()).enumerate();
            let nearest = steps.filter(|&(_, step)| step < MAX_STEP).min_by(|a, b| a.1.total_cmp(&b.1));
            if let Some(history) = nearest.map(|(blob, _)| &mut histories[blob]).filter(|it| !it.is_still()) {
                (history.novelty, history.follows_vacancy) = (history.novelty.max(VACATED_NOVELTY), true);
            }
        }
        histories
    }

    /// Whether a recent sweep had a return at this point too.
    pub fn has_seen(&self, point: Point) -> bool {
        self.recent.iter().any(|memory| memory.view.look_at(point, memory.slack) == Sight::Taken)
    }

    pub fn remember(&mut self, sweep: &Sweep, view: View, blobs: &[Blob]) {
        if self.recent.front().is_some_and(|newest| view.stamp - newest.view.stamp < RECENT_PERIOD) {
            return;
        }
        let blobs = blobs.iter().map(|blob| blob.samples(sweep).collect()).collect();
        self.recent.push_front(Memory { view, blobs, slack: Slack::LEAST, ratios: Looks::default() });
        if self.recent.len() > RECENT_VIEWS
            && let Some(oldest) = self.recent.pop_back()
            && self.old.front().is_none_or(|newest| oldest.view.stamp - newest.view.stamp >= OLD_PERIOD)
        {
            self.old.push_front(Memory { blobs: Vec::new(), ..oldest });
            self.old.truncate(OLD_VIEWS);
        }
    }

    /// A view that looks through today's walls is misaligned, and one that misses them overlooks things. Either
    /// is believed less.
    fn weigh_views(&mut self, newest: &View, flats: &[Point]) {
        let count = if 2 * flats.len() >= WALL_SAMPLES { flats.len().min(WALL_SAMPLES) } else { 0 };
        let walls: Vec<_> = (0..count).map(|sample| flats[sample * flats.len() / count]).collect();
        self.walls_now = Looks::default();
        for (index, memory) in self.recent.iter_mut().chain(&mut self.old).enumerate() {
            memory.slack = memory.view.slack_to(newest);
            let mut errors = Looks::default();
            walls
                .iter()
                .for_each(|&wall| errors.add(memory.view.look_at(wall, memory.slack), 1.0 / count as f64));
            if index < RECENT_VIEWS {
                self.walls_now = self.walls_now.blend(errors, 1.0 / (index + 1) as f64);
            }
            let free = FREE_BEFORE_MOVER * (1.0 - (-(newest.stamp - memory.view.stamp) / PASSING_TIME).exp());
            let ratio = |least: f64, share: f64| (free / (least + SMALL_THING_FACTOR * share)).ln().max(0.0);
            memory.ratios = Looks {
                empty: ratio(MIN_FALSE_EMPTY, errors.empty),
                silent: ratio(MIN_FALSE_SILENT, errors.silent.max(self.walls_lately.silent)),
                taken: (1.0 - free).ln(),
            };
        }
        self.walls_lately = self.walls_lately.blend(self.walls_now, ERROR_LEARNING_RATE);
    }

    fn history(&self, sweep: &Sweep, blob: &Blob) -> History {
        let (mut history, share) = (History::default(), 1.0 / blob.samples(sweep).count() as f64);
        for point in blob.samples(sweep) {
            let (mut log_odds, mut witnesses) = (0.0, 0.0);
            let groups =
                [(&self.recent, &mut history.recent, 1.0), (&self.old, &mut history.old, OLD_WEIGHT)];
            for (memories, looks, weight) in groups {
                for Memory { view, slack, ratios, .. } in memories {
                    let sight = view.look_at(point, *slack);
                    looks.add(sight, share / memories.len() as f64);
                    let ratio = match sight {
                        Sight::Empty => ratios.empty,
                        // Walls break up where they are dark or seen at a slant.
                        Sight::Silent if blob.on_wall => continue,
                        Sight::Silent => ratios.silent,
                        Sight::Taken => ratios.taken,
                        Sight::Hidden => continue,
                    };
                    (log_odds, witnesses) = (log_odds + weight * ratio, witnesses + weight);
                }
            }
            // Views err alike, so n of them count as the root of n.
            history.novelty += share * super::sigmoid(log_odds / f64::max(witnesses, 1.0).sqrt());
        }
        history
    }

    /// Where beams now pass through recent blobs.
    fn vacated_places<'a>(&'a self, view: &'a View) -> impl Iterator<Item = Point> + 'a {
        let recent = self.recent.iter().take_while(|memory| view.stamp - memory.view.stamp < VACATED_WITHIN);
        recent.flat_map(move |Memory { blobs, slack, ratios, .. }| {
            let is_gone = move |points: &&Vec<Point>| {
                let mut looks = Looks::default();
                points.iter().for_each(|&point| looks.add(view.look_at(point, *slack), 1.0));
                let log_odds = looks.empty * ratios.empty + looks.silent * ratios.silent;
                points.len() > 1
                    && log_odds > 0.5 * points.len() as f64
                    && looks.empty + looks.silent > looks.taken
            };
            blobs.iter().filter(is_gone).map(|points| points[points.len() / 2])
        })
    }
}
