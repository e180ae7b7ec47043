//! Barriga's multi-stage planner: an RRT finds a first path, local search mends it, and a greedy pass shortens it.

use super::bidirectional::{BidirectionalSearch, first_path};
use super::checker::CollisionChecker;
use super::method::{Method, ReplanningState};
use super::path::Path;
use rand::RngExt;
use sidestep_core::{Point, Vector};

/// Seconds of meeting the same obstacle before starting again.
const RESTART_TIME: f64 = 1.0;
/// The most repairs that are tried in one update. On a robot the budget alone would allow many thousands.
const MAX_REPAIRS: usize = 400;

#[derive(Debug, Default)]
pub struct MultiStage {
    search: Option<BidirectionalSearch>,
    /// Where the path is blocked, and since when.
    blocked: Option<(Point, f64)>,
}

impl Method for MultiStage {
    fn update(&mut self, checker: &mut CollisionChecker, state: &mut ReplanningState) -> bool {
        if state.path.points().is_empty() && !first_path(&mut self.search, checker, state) {
            return false;
        }
        for _ in 0..MAX_REPAIRS {
            let Some((segment, _)) = state.path.collisions().next().filter(|_| !checker.is_spent()) else {
                break;
            };
            let _ = arc(checker, state, segment) || mutate(checker, state, segment);
        }
        state.path.shorten(checker);
        let collision = state.path.collisions().next().map(|(_, place)| place);
        self.blocked = collision.map(|place| {
            let same = self.blocked.filter(|(earlier, _)| (earlier - place).norm() < state.vicinity);
            (place, same.map_or(state.now, |(_, since)| since))
        });
        if self.blocked.take_if(|(_, since)| (state.now - *since).abs() >= RESTART_TIME).is_some() {
            state.path = Path::default();
        }
        collision.is_none()
    }

    fn restart(&mut self) {
        *self = Self::default();
    }
}

/// Algorithm 20: moves a segment aside along one axis.
fn arc(checker: &mut CollisionChecker, state: &mut ReplanningState, segment: usize) -> bool {
    let offset =
        Vector::ith(state.random.random_range(0..2), state.random.random_range(-1.0..1.0) * state.vicinity);
    let middle = [segment, segment + 1].map(|end| state.path.points()[end] + offset);
    state.path.try_detour(checker, segment, &middle, segment + 1)
}

/// Algorithm 21: moves an end of a segment, unless that is the robot or the goal.
fn mutate(checker: &mut CollisionChecker, state: &mut ReplanningState, segment: usize) -> bool {
    let corner = segment + state.random.random_range(0..2);
    let moved = state.path.points()[corner]
        + Vector::from_fn(|_, _| state.random.random_range(-1.0..1.0) * state.vicinity);
    (1..state.path.points().len() - 1).contains(&corner)
        && state.path.try_detour(checker, corner - 1, &[moved], corner + 1)
}
