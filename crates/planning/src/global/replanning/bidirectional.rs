//! Two trees that grow towards each other, from the robot and from the goal, as all of the thesis's do.

use super::checker::CollisionChecker;
use super::method::{Random, ReplanningState};
use super::path::Path;
use super::rrt::{Extension, Rrt};
use crate::search::sampling::in_disc;
use rand::RngExt;
use sidestep_core::Point;

/// The share of samples that are the other tree's root.
const ROOT_BIAS: f64 = 0.1;
/// Trees this large start again, which bounds memory and upkeep when the goal cannot be reached.
pub const MAX_NODES: usize = 60_000;

#[derive(Debug)]
pub struct BidirectionalSearch {
    pub from_robot: Rrt,
    pub from_goal: Rrt,
    is_robots_turn: bool,
}

impl BidirectionalSearch {
    pub fn new(state: &ReplanningState) -> Self {
        Self { from_robot: Rrt::new(state.robot), from_goal: Rrt::new(state.goal), is_robots_turn: false }
    }

    /// Roots the robot's tree where the robot now is. Returns the old tree if it cannot be reached from there.
    pub fn follow_robot(&mut self, checker: &mut CollisionChecker, robot: Point) -> Option<Rrt> {
        if self.from_robot.root() == robot {
            return None;
        }
        let rerooted = self.from_robot.rerooted(checker, robot);
        let is_lost = rerooted.is_none();
        Some(std::mem::replace(&mut self.from_robot, rerooted.unwrap_or_else(|| Rrt::new(robot))))
            .filter(|_| is_lost)
    }

    /// Grows until the trees meet, which sets the state's path, or the budget is spent. `bias` may offer a
    /// sample, and may itself grow the tree whose turn it is.
    pub fn run(
        &mut self,
        checker: &mut CollisionChecker,
        state: &mut ReplanningState,
        mut bias: impl FnMut(&mut CollisionChecker, &mut Rrt, &mut Random) -> Option<Point>,
    ) -> bool {
        if self.from_robot.size() + self.from_goal.size() > MAX_NODES {
            *self = Self::new(state);
        }
        while !checker.is_spent() {
            self.is_robots_turn ^= true;
            let (own, other) = match self.is_robots_turn {
                true => (&mut self.from_robot, &mut self.from_goal),
                false => (&mut self.from_goal, &mut self.from_robot),
            };
            let is_direct =
                own.size() + other.size() == 2 && self.is_robots_turn || state.random.random_bool(ROOT_BIAS);
            let offered = if is_direct { Some(other.root()) } else { bias(checker, own, &mut state.random) };
            let grown = match offered {
                Some(target) => own.extend(checker, target, state.extension()),
                None => explore(own, checker, state),
            };
            let Some(grown) = grown else { continue };
            let met = other.extend(checker, own.place(grown), Extension::connect(state.vicinity));
            if let Some(met) = met.filter(|&met| other.place(met) == own.place(grown)) {
                let (near, far) = if self.is_robots_turn { (grown, met) } else { (met, grown) };
                let (back, on) = (self.from_robot.path_to_root(near), self.from_goal.path_to_root(far));
                // The whole path becomes part of the goal's tree, so that it is there to be trimmed and reused.
                back[1..].iter().fold(far, |parent, &place| self.from_goal.add(Some(parent), place));
                let mut points: Vec<_> = back.into_iter().rev().chain(on.into_iter().skip(1)).collect();
                // A robot on its goal still needs a segment, since the first point moves with it.
                points.resize(points.len().max(2), state.goal);
                state.path = Path::free(points);
                return true;
            }
        }
        false
    }

    /// As [`Self::run`]. While the trees are apart, the state's path leads to the robot's node nearest to the goal,
    /// if it may advance.
    pub fn run_or_advance(
        &mut self,
        checker: &mut CollisionChecker,
        state: &mut ReplanningState,
        bias: impl FnMut(&mut CollisionChecker, &mut Rrt, &mut Random) -> Option<Point>,
    ) -> bool {
        if self.run(checker, state, bias) {
            return true;
        }
        state.path = Path::default();
        if state.config.advance {
            state.path = Path::free(
                self.from_robot
                    .path_to_root(self.from_robot.nearest(checker, state.goal))
                    .into_iter()
                    .rev()
                    .collect(),
            );
            state.path.shorten(checker);
        }
        false
    }
}

/// Sets the state's path by a plain RRT, which ignores whatever cuts its trees while they grow.
pub fn first_path(
    search: &mut Option<BidirectionalSearch>,
    checker: &mut CollisionChecker,
    state: &mut ReplanningState,
) -> bool {
    if !search.get_or_insert_with(|| BidirectionalSearch::new(state)).run(checker, state, |_, _, _| None) {
        return false;
    }
    *search = None;
    state.path = Path::checked(checker, state.path.points().to_vec(), &[]);
    state.path.start_at(checker, state.robot);
    true
}

pub fn uniform_sample(checker: &CollisionChecker, random: &mut Random) -> Point {
    let [low, high] = checker.space.bounds();
    low + (high - low).map(|side| side * random.random::<f64>())
}

fn explore(tree: &mut Rrt, checker: &mut CollisionChecker, state: &mut ReplanningState) -> Option<usize> {
    let evolved = tree.evolution.next_bias().map(|bias| bias + in_disc(&mut state.random) * state.vicinity);
    let target = evolved.unwrap_or_else(|| uniform_sample(checker, &mut state.random));
    let grown = tree.extend(checker, target, state.extension());
    if state.config.evolution {
        let short = grown.map(|id| tree.place(id)).filter(|&place| place != target);
        tree.evolution.record_fitness(target, short.map_or(0.0, |place| (place - tree.centre()).norm()));
    }
    grown
}
