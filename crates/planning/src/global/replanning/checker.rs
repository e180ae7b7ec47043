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

    /// Whether [`Self::has_changed`] now tests the segment against obstacles, which then counts as a check.
    fn searches_changes(&self) -> bool {
        false
    }
}

/// The work that a planner has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Work {
    /// Segments checked for obstacles, be it only for those that have changed.
    pub checks: usize,
    /// Nearest nodes looked up.
    pub lookups: usize,
}

impl Work {
    /// Checks and look-ups together, which count the same.
    pub fn total(&self) -> usize {
        self.checks + self.lookups
    }
}

/// Checks segments in a space, within the budget of one update. Rechecking old edges is always finished, so
/// the budget may be overdrawn.
pub struct CollisionChecker<'a> {
    pub(super) space: &'a dyn Space,
    budget: usize,
    /// The work done so far.
    pub work: Work,
}

impl<'a> CollisionChecker<'a> {
    /// `budget` limits [`Work::total`].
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

    /// Whether a segment that was checked at the last update must be checked again. Either way it counts at most once.
    /// Where every segment counts, the budget grows by it, or a large tree would leave nothing for its search.
    pub(super) fn needs_recheck(&mut self, from: Point, to: Point) -> bool {
        let (has_changed, is_searched) = (self.space.has_changed(from, to), self.space.searches_changes());
        self.budget += usize::from(has_changed.is_none() || is_searched);
        self.work.checks += usize::from(has_changed == Some(false) && is_searched);
        has_changed != Some(false)
    }

    /// Whether a segment that was free at the last update is free now.
    pub(super) fn is_still_free(&mut self, from: Point, to: Point) -> bool {
        !self.needs_recheck(from, to) || self.is_free(from, to)
    }
}
