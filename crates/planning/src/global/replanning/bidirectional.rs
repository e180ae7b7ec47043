//! Two trees that grow towards each other, from the robot and from the goal, as all of the thesis's do.

use super::method::{Random, Trip};
use super::path::Path;
use super::probe::Probe;
use super::rrt::{Reach, Rrt};
use crate::search::sampling::in_disc;
use rand::RngExt;
use sidestep_core::Point;

/// The share of samples that are the other tree's root.
const ROOT_BIAS: f64 = 0.1;
/// Trees this large start again, which bounds memory and upkeep when the goal cannot be reached.
pub const MOST_NODES: usize = 60_000;

#[derive(Debug)]
pub struct Search {
    pub from_robot: Rrt,
    pub from_goal: Rrt,
    is_robots_turn: bool,
}

impl Search {
    pub fn new(trip: &Trip) -> Self {
        Self { from_robot: Rrt::new(trip.robot), from_goal: Rrt::new(trip.goal), is_robots_turn: false }
    }

    /// Roots the robot's tree where the robot now is. Returns the old tree if it cannot be reached from there.
    pub fn follow_robot(&mut self, probe: &mut Probe, robot: Point) -> Option<Rrt> {
        if self.from_robot.root() == robot {
            return None;
        }
        let rerooted = self.from_robot.rerooted(probe, robot);
        let is_lost = rerooted.is_none();
        Some(std::mem::replace(&mut self.from_robot, rerooted.unwrap_or_else(|| Rrt::new(robot))))
            .filter(|_| is_lost)
    }

    /// Grows until the trees meet, which sets the trip's path, or the budget is spent. `bias` may offer a
    /// sample, and grow the tree whose turn it is in its own way.
    pub fn run(
        &mut self,
        probe: &mut Probe,
        trip: &mut Trip,
        mut bias: impl FnMut(&mut Probe, &mut Rrt, &mut Random) -> Option<Point>,
    ) -> bool {
        if self.from_robot.size() + self.from_goal.size() > MOST_NODES {
            *self = Self::new(trip);
        }
        while !probe.is_spent() {
            self.is_robots_turn ^= true;
            let (own, other) = match self.is_robots_turn {
                true => (&mut self.from_robot, &mut self.from_goal),
                false => (&mut self.from_goal, &mut self.from_robot),
            };
            let is_direct =
                own.size() + other.size() == 2 && self.is_robots_turn || trip.random.random_bool(ROOT_BIAS);
            let offered = if is_direct { Some(other.root()) } else { bias(probe, own, &mut trip.random) };
            let grown = match offered {
                Some(target) => own.extend(probe, target, trip.reach()),
                None => explore(own, probe, trip),
            };
            let Some(grown) = grown else { continue };
            let met = other.extend(probe, own.place(grown), Reach::all_the_way(trip.vicinity));
            if let Some(met) = met.filter(|&met| other.place(met) == own.place(grown)) {
                let (near, far) = if self.is_robots_turn { (grown, met) } else { (met, grown) };
                let (back, on) = (self.from_robot.way_up(near), self.from_goal.way_up(far));
                // The whole path becomes part of the goal's tree, so that it is there to be trimmed and reused.
                back[1..].iter().fold(far, |parent, &place| self.from_goal.add(Some(parent), place));
                let mut points: Vec<_> = back.into_iter().rev().chain(on.into_iter().skip(1)).collect();
                // A robot on its goal still needs a segment, since the first point moves with it.
                points.resize(points.len().max(2), trip.goal);
                trip.path = Path::free(points);
                return true;
            }
        }
        false
    }

    /// As [`Self::run`]. While the trees are apart, the trip's path leads to the robot's node nearest to the goal,
    /// if it may advance.
    pub fn run_or_advance(
        &mut self,
        probe: &mut Probe,
        trip: &mut Trip,
        bias: impl FnMut(&mut Probe, &mut Rrt, &mut Random) -> Option<Point>,
    ) -> bool {
        if self.run(probe, trip, bias) {
            return true;
        }
        trip.path = Path::default();
        if trip.config.advance {
            trip.path = Path::free(
                self.from_robot.way_up(self.from_robot.nearest(probe, trip.goal)).into_iter().rev().collect(),
            );
            trip.path.shorten(probe);
        }
        false
    }
}

/// Sets the trip's path by a plain RRT, which ignores whatever cuts its trees while they grow.
pub fn first_path(search: &mut Option<Search>, probe: &mut Probe, trip: &mut Trip) -> bool {
    if !search.get_or_insert_with(|| Search::new(trip)).run(probe, trip, |_, _, _| None) {
        return false;
    }
    *search = None;
    trip.path = Path::checked(probe, trip.path.points().to_vec(), &[]);
    trip.path.start_at(probe, trip.robot);
    true
}

pub fn anywhere(probe: &Probe, random: &mut Random) -> Point {
    let [low, high] = probe.space.bounds();
    low + (high - low).map(|side| side * random.random::<f64>())
}

fn explore(tree: &mut Rrt, probe: &mut Probe, trip: &mut Trip) -> Option<usize> {
    let evolved = tree.evolution.next_bias().map(|bias| bias + in_disc(&mut trip.random) * trip.vicinity);
    let target = evolved.unwrap_or_else(|| anywhere(probe, &mut trip.random));
    let grown = tree.extend(probe, target, trip.reach());
    if trip.config.evolution {
        let short = grown.map(|id| tree.place(id)).filter(|&place| place != target);
        tree.evolution.judge(target, short.map_or(0.0, |place| (place - tree.centre()).norm()));
    }
    grown
}
