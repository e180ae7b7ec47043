//! Zucker, Kuffner and Branicky's multipartite RRT: subtrees that are cut off wait in a forest to be grafted back.

use super::bidirectional::{MOST_NODES, Search};
use super::method::{Method, Random, Trip};
use super::probe::Probe;
use super::rrt::{Reach, Rrt};
use rand::RngExt;

/// The thesis's: the most trees in the forest, their least size, and the share of samples that are their roots.
const FOREST: usize = 25;
const LEAST_NODES: usize = 5;
const FOREST_BIAS: f64 = 0.1;

#[derive(Debug, Default)]
pub struct MpRrt {
    search: Option<Search>,
    /// The oldest first.
    forest: Vec<Rrt>,
}

impl Method for MpRrt {
    fn update(&mut self, probe: &mut Probe, trip: &mut Trip) -> bool {
        let (search, forest) = (self.search.get_or_insert_with(|| Search::new(trip)), &mut self.forest);
        let trees = forest.iter_mut().chain([&mut search.from_goal, &mut search.from_robot]);
        let cut: Vec<_> = trees.flat_map(|tree| tree.trim(probe, true)).collect();
        forest.extend(cut);
        let is_connected = trip.path.leads_to(trip.goal);
        if !is_connected {
            forest.extend(search.follow_robot(probe, trip.robot));
        }
        forest.retain(|tree| tree.size() >= LEAST_NODES);
        while forest.len() > FOREST || forest.iter().map(Rrt::size).sum::<usize>() > MOST_NODES {
            forest.remove(0);
        }

        let vicinity = trip.vicinity;
        let reconnect = |probe: &mut Probe, tree: &mut Rrt, random: &mut Random| {
            let chosen = (!forest.is_empty() && random.random_bool(FOREST_BIAS))
                .then(|| random.random_range(0..forest.len()))?;
            let root = forest[chosen].root();
            if let Some(reached) =
                tree.extend(probe, root, Reach::all_the_way(vicinity)).filter(|&id| tree.place(id) == root)
            {
                tree.graft(reached, &forest.remove(chosen));
            }
            None
        };
        if !is_connected && !search.run_or_advance(probe, trip, reconnect) {
            return false;
        }
        trip.path.shorten(probe);
        true
    }

    fn restart(&mut self) {
        self.search = None;
    }
}
