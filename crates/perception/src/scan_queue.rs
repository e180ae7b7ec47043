//! Scans that wait for tf.

use crate::{FrameError, FrameTree, Placement};
use sidestep_core::{LidarTiming, Scan};
use std::collections::VecDeque;

/// Seconds for which a fast lidar's scans wait. Odometry may be 0.5 s late, and a scan stamped 0.7 s ahead.
const MAX_WAIT: f64 = 1.2;
/// The most scans that wait for that, which bounds the work.
const MAX_SCANS: usize = 96;

/// Holds scans until tf has caught up with them.
#[derive(Debug, Default)]
pub struct ScanQueue {
    waiting: VecDeque<(String, Scan)>,
}

impl ScanQueue {
    /// So many scans may wait, and more while they span at most 1.2 s.
    pub const CAPACITY: usize = 12;

    /// Adds a scan. If the oldest has waited too long it is dropped, and the error says why.
    pub fn push(&mut self, lidar: String, scan: Scan, tree: &FrameTree) -> Result<(), FrameError> {
        let is_recent =
            self.waiting.front().is_some_and(|(_, old)| (scan.stamp - old.stamp).abs() <= MAX_WAIT);
        self.waiting.push_back((lidar, scan));
        let room = if is_recent { MAX_SCANS } else { Self::CAPACITY };
        let dropped = (self.waiting.len() > room).then(|| self.waiting.pop_front()).flatten();
        dropped.map_or(Ok(()), |(lidar, scan)| {
            tree.place(&lidar, &scan, LidarTiming::stated_by(&scan)).map(drop)
        })
    }

    /// Whether no scan waits.
    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    /// The oldest scan that can be placed. Any before it never will be, and go.
    pub fn pop(&mut self, tree: &FrameTree) -> Option<(Scan, Placement)> {
        self.pop_timed(tree, LidarTiming::stated_by)
    }

    /// As [`Self::pop`], for a lidar whose timing may not be what it states.
    pub(crate) fn pop_timed(
        &mut self,
        tree: &FrameTree,
        timing: impl Fn(&Scan) -> LidarTiming,
    ) -> Option<(Scan, Placement)> {
        let mut placed =
            self.waiting.iter().map(|(lidar, scan)| tree.place(lidar, scan, timing(scan))).enumerate();
        let (index, placement) = placed.find_map(|(index, placement)| Some((index, placement.ok()?)))?;
        self.waiting.drain(..=index).next_back().map(|(_, scan)| (scan, placement))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::frames::tests::tree_with_odometry;
    use sidestep_core::pose;

    #[test]
    fn a_scan_waits_for_the_odometry_after_it() {
        let (mut queue, early) = (ScanQueue::default(), tree_with_odometry(&[(10.0, 0.0)]));
        queue.push("/laser".into(), Scan { stamp: 10.25, ..Scan::default() }, &early).unwrap();
        assert!(queue.pop(&early).is_none());
        let (_, placement) = queue.pop(&tree_with_odometry(&[(10.0, 0.0), (11.0, 4.0)])).unwrap();
        assert_eq!(placement.odom_from_base[0], pose(1.0, 0.0, 0.0));
    }

    #[test]
    fn a_lidar_that_tf_does_not_know_is_named() {
        let (mut queue, tree) = (ScanQueue::default(), tree_with_odometry(&[(0.0, 0.0)]));
        let failure = (0..99).find_map(|_| queue.push("sick".into(), Scan::default(), &tree).err());
        assert_eq!(failure, Some(FrameError::Disconnected("base_link".into(), "sick".into())));
    }

    #[test]
    fn a_fast_lidar_may_be_stamped_as_far_ahead_as_a_slow_one() {
        let (mut queue, tree) = (ScanQueue::default(), tree_with_odometry(&[(0.0, 0.0)]));
        let mut push = |index| {
            queue.push("laser".into(), Scan { stamp: f64::from(index) / 39.0, ..Scan::default() }, &tree)
        };
        assert_eq!((1..99).find(|&index| push(index).is_err()), Some(48));
    }
}
