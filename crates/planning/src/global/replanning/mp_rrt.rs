//! Zucker, Kuffner and Branicky's multipartite RRT: subtrees that are cut off wait in a forest to be grafted back.

use super::bidirectional::{BidirectionalSearch, MAX_NODES};
use super::checker::CollisionChecker;
use super::method::{Method, Random, ReplanningState};
use super::rrt::{Extension, Rrt};
use rand::RngExt;

/// The most trees in the forest, as in the thesis.
const MAX_FOREST_TREES: usize = 25;
/// A smaller subtree is dropped, as in the thesis.
const MIN_SUBTREE_NODES: usize = 5;
/// The share of samples that are roots in the forest, as in the thesis.
const FOREST_BIAS: f64 = 0.1;

#[derive(Debug, Default)]
pub struct MpRrt {
    search: Option<BidirectionalSearch>,
    /// The subtrees that were cut off, the oldest first.
    forest: Vec<Rrt>,
}

impl Method for MpRrt {
    fn update(&mut self, checker: &mut CollisionChecker, state: &mut ReplanningState) -> bool {
        let (search, forest) =
            (self.search.get_or_insert_with(|| BidirectionalSearch::new(state)), &mut self.forest);
        let trees = forest.iter_mut().chain([&mut search.from_goal, &mut search.from_robot]);
        let cut: Vec<_> = trees.flat_map(|tree| tree.trim(checker, true)).collect();
        forest.extend(cut);
        let is_connected = state.path.leads_to(state.goal);
        if !is_connected {
            forest.extend(search.follow_robot(checker, state.robot));
        }
        forest.retain(|tree| tree.size() >= MIN_SUBTREE_NODES);
        while forest.len() > MAX_FOREST_TREES || forest.iter().map(Rrt::size).sum::<usize>() > MAX_NODES {
            forest.remove(0);
        }

        let vicinity = state.vicinity;
        let reconnect = |checker: &mut CollisionChecker, tree: &mut Rrt, random: &mut Random| {
            let chosen = (!forest.is_empty() && random.random_bool(FOREST_BIAS))
                .then(|| random.random_range(0..forest.len()))?;
            let root = forest[chosen].root();
            if let Some(reached) =
                tree.extend(checker, root, Extension::connect(vicinity)).filter(|&id| tree.place(id) == root)
            {
                tree.graft(reached, &forest.remove(chosen));
            }
            None
        };
        if !is_connected && !search.run_or_advance(checker, state, reconnect) {
            return false;
        }
        state.path.shorten(checker);
        true
    }

    fn restart(&mut self) {
        self.search = None;
    }
}
