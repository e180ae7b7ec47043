//! The one collision check of the replanning family, which counts its calls.

use sidestep_core::Point;

/// Where the robot's origin may be, right now.
pub trait Space {
    /// The lower and upper corner of the box that is sampled.
    fn bounds(&self) -> [Point; 2];

    /// The share of a segment that lies before its first obstacle; `None` if it is free.
    fn first_hit(&self, from: Point, to: Point) -> Option<f64>;

    /// Whether anything in the segment's bounding box has changed since the last update, if that is known.
    fn has_changed(&self, _from: Point, _to: Point) -> Option<bool> {
        None
    }
}

/// What a planner has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Work {
    /// Segments checked for obstacles.
    pub checks: usize,
    /// Nearest nodes looked up.
    pub lookups: usize,
}

impl Work {
    /// A check and a look-up count the same.
    pub fn total(&self) -> usize {
        self.checks + self.lookups
    }
}

/// A space and a budget, for one update. Upkeep is always finished, so the budget may be overdrawn.
pub struct Probe<'a> {
    pub(super) space: &'a dyn Space,
    budget: usize,
    /// So far.
    pub work: Work,
}

impl<'a> Probe<'a> {
    /// `budget` is of [`Work::total`].
    pub fn new(space: &'a dyn Space, budget: usize) -> Self {
        Self { space, budget, work: Work::default() }
    }

    pub(super) fn is_spent(&self) -> bool {
        self.work.total() >= self.budget
    }

    pub(super) fn first_hit(&mut self, from: Point, to: Point) -> Option<f64> {
        self.work.checks += 1;
        self.space.first_hit(from, to)
    }

    pub(super) fn is_free(&mut self, from: Point, to: Point) -> bool {
        self.first_hit(from, to).is_none()
    }

    /// Whether a segment that was checked at the last update must be checked again. A space that cannot tell
    /// pays for that check, or the upkeep of a large tree would leave nothing for its search.
    pub(super) fn is_in_doubt(&mut self, from: Point, to: Point) -> bool {
        let has_changed = self.space.has_changed(from, to);
        self.budget += usize::from(has_changed.is_none());
        has_changed != Some(false)
    }

    /// For a segment that was free at the last update.
    pub(super) fn is_still_free(&mut self, from: Point, to: Point) -> bool {
        !self.is_in_doubt(from, to) || self.is_free(from, to)
    }
}
