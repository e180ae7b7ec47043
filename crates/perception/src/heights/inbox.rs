//! The readings of one height sensor that wait for tf.

use super::samples::{Sample, sample};
use crate::{FrameError, FrameTree, Placement, flatten};
use sidestep_core::{Cloud, Echo};
use std::collections::VecDeque;

/// A reading that comes sooner after the last is skipped, s. A camera's 30 frames a second become 15.
const MIN_PERIOD: f64 = 0.045;
/// So many readings wait, which is a second's.
const CAPACITY: usize = 22;

/// A message of a height sensor.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub enum HeightReading {
    Cloud(Cloud),
    Echo(Echo),
}

impl HeightReading {
    pub fn stamp(&self) -> f64 {
        let (Self::Cloud(Cloud { stamp, .. }) | Self::Echo(Echo { stamp, .. })) = *self;
        stamp
    }
}

#[derive(Debug)]
pub enum Content {
    Samples(Vec<Sample>),
    Echo(Echo),
}

#[derive(Debug)]
pub struct Waiting {
    frame: String,
    pub stamp: f64,
    /// Seconds from the stamp to the first point, and to the last.
    pub delays: [f32; 2],
    pub content: Content,
}

#[derive(Debug, Default)]
pub struct Inbox {
    waiting: VecDeque<Waiting>,
    /// The frame and the stamp of the last reading that was not skipped.
    last: Option<(String, f64)>,
}

impl Inbox {
    /// Keeps at most `budget` points of a cloud. The error says why this reading or an older one is of no use.
    pub fn push(
        &mut self,
        frame: String,
        reading: &HeightReading,
        budget: usize,
        tree: &FrameTree,
    ) -> Result<(), String> {
        let stamp = reading.stamp();
        if self.last.as_ref().is_some_and(|(last, then)| *last == frame && (stamp - then).abs() < MIN_PERIOD)
        {
            return Ok(());
        }
        let (content, delays) = match reading {
            HeightReading::Echo(echo) => echo.check().map(|()| (Content::Echo(*echo), [0.0; 2]))?,
            HeightReading::Cloud(cloud) => {
                let samples = sample(cloud, budget)?;
                let widen = |[first, last]: [f32; 2], it: &Sample| [first.min(it.delay), last.max(it.delay)];
                let delays = samples.iter().fold([f32::MAX, f32::MIN], widen);
                (Content::Samples(samples), delays)
            }
        };
        self.last = Some((frame.clone(), stamp));
        self.waiting.push_back(Waiting { frame, stamp, delays, content });
        let dropped = (self.waiting.len() > CAPACITY).then(|| self.waiting.pop_front()).flatten();
        let is_unmounted = self.waiting.back().filter(|new| tree.mount(&new.frame, stamp).is_err());
        let refused = dropped.as_ref().or(is_unmounted).and_then(|old| old.place(tree).err());
        refused.map_or(Ok(()), |cause| Err(cause.to_string()))
    }

    /// The oldest that can be placed. Any before it never will be, and go.
    pub fn pop(&mut self, tree: &FrameTree) -> Option<(Waiting, Placement)> {
        let (index, placement) =
            (0..).zip(&self.waiting).find_map(|(index, it)| Some((index, it.place(tree).ok()?)))?;
        Some((self.waiting.drain(..=index).next_back()?, placement))
    }

    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }
}

impl Waiting {
    fn place(&self, tree: &FrameTree) -> Result<Placement, FrameError> {
        let base_from_lidar = tree.mount(&self.frame, self.stamp)?;
        let [first, last] = self.delays.map(|delay| tree.odom_from_base(self.stamp + f64::from(delay)));
        Ok(Placement { base_from_lidar, odom_from_base: [flatten(&first?), flatten(&last?)] })
    }
}
