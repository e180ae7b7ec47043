//! The `grid` planner: the cheapest way over cells, pulled straight.

pub mod shortest;

use crate::collision::costmap::Costmap;
use crate::collision::terrain::Terrain;
use crate::global::endpoints::{ends_of_request, ends_on_map, with_goal_heading};
use crate::global::planner::{Planner, RouteRequest, RouteUpdate, SEARCH_PERIOD};
use crate::model::no_path::NoPath;
use crate::model::route::ahead_of;
use crate::search::grid_search::GridSearch;
use crate::search::smoothing::smooth;
use sidestep_core::{Config, Point, Pose, Tolerance, path_length, position};
use std::ops::Range;

/// A new route must save this share of the old one's cost, or routes would flip between two sides of an
/// obstacle.
const MIN_RELATIVE_SAVING: f64 = 0.02;
/// Metres that a new route must save on top of [`MIN_RELATIVE_SAVING`].
const MIN_ABSOLUTE_SAVING: f64 = 0.3;
/// The most cells that one search expands.
const MAX_EXPANSIONS: usize = 16_000_000;
/// While the route gets no dearer, searches of the whole way expand no more cells a second than this. That is about a
/// thousandth of a core.
const EXPANSION_RATE: f64 = 15_000.0;
/// If it does, only so many of its points are searched anew. They cover some 20 m, beyond which the lidar changes little.
const NEAR_POINTS: usize = 200;
/// The most cells that such a search expands: a square of 25 m at 5 cm.
const MAX_NEAR_EXPANSIONS: usize = 250_000;
/// A repair that makes the route this many metres longer calls for a search of the whole way.
const MAX_REPAIR: f64 = 3.0;

#[derive(Debug)]
pub struct GridPlanner {
    escape_radius: f64,
    search: GridSearch,
    last_search_time: f64,
    /// The times for which the last search of the whole way serves.
    reused: Range<f64>,
    /// Where the robot was at the last search, and what the way that it found cost.
    searched_from: (Point, f64),
}

impl GridPlanner {
    pub fn new(config: &Config) -> Self {
        Self {
            escape_radius: config.robot.footprint.clearance_radius(),
            search: GridSearch::default(),
            last_search_time: f64::NEG_INFINITY,
            reused: 0.0..0.0,
            searched_from: (Point::origin(), 0.0),
        }
    }

    fn find(
        &mut self,
        terrain: &Terrain,
        [start, end]: [Point; 2],
        budget: usize,
    ) -> Result<Vec<Point>, NoPath> {
        let lattice = terrain.lattice();
        let cells = self.search.run(terrain, lattice.cell_at(start), lattice.cell_at(end), budget)?;
        Ok(smoothed_through(terrain, start, cells.into_iter().map(|cell| lattice.centre(cell)), end))
    }

    /// A new way, which keeps the far part of `old` if that was searched lately and the near part needs little repair.
    fn find_again(
        &mut self,
        terrain: &Terrain,
        ends: [Point; 2],
        old: &[Point],
        now: f64,
    ) -> Result<Vec<Point>, NoPath> {
        self.last_search_time = now;
        if self.reused.contains(&now)
            && let Some((near, far @ [joint, ..])) = old.split_at_checked(NEAR_POINTS)
            && terrain.path_cost(far).is_finite()
            && let Ok(head) = self.find(terrain, [ends[0], *joint], MAX_NEAR_EXPANSIONS)
            && path_length(&head) < path_length(near) + MAX_REPAIR
        {
            return Ok([&head, &far[1..]].concat());
        }
        let found = self.find(terrain, ends, MAX_EXPANSIONS)?;
        self.reused = now..now + self.search.expansions as f64 / EXPANSION_RATE;
        Ok(found)
    }
}

impl Planner for GridPlanner {
    fn reserve(&mut self, costmap: &Costmap) {
        self.search.make_room(costmap.costs().lattice());
    }

    fn plan(
        &mut self,
        costmap: &Costmap,
        start: Pose,
        goal: Pose,
        tolerance: Tolerance,
    ) -> Result<Vec<Pose>, NoPath> {
        let (terrain, [from, end]) = ends_on_map(costmap, &start, &goal, tolerance)?;
        Ok(with_goal_heading(&goal, &self.find(&terrain, [from, end], MAX_EXPANSIONS)?))
    }

    fn update_route(&mut self, costmap: &Costmap, request: &RouteRequest) -> Result<RouteUpdate, NoPath> {
        let (terrain, [start, end]) = ends_of_request(costmap, request, self.escape_radius)?;
        let old = ahead_of(start, request.old).iter().map(position);
        let kept = (!request.old.is_empty()).then(|| smoothed_through(&terrain, start, old, end));
        let kept = kept.unwrap_or_default();
        let cost = if kept.is_empty() { f64::INFINITY } else { terrain.path_cost(&kept) };

        let cost_to_beat = cost * (1.0 - MIN_RELATIVE_SAVING) - MIN_ABSOLUTE_SAVING;
        let searched_lately =
            (self.last_search_time..self.last_search_time + SEARCH_PERIOD).contains(&request.now);
        let (place, cost_then) = self.searched_from;
        let still_serves =
            self.reused.contains(&request.now) && cost_to_beat + (start - place).norm() < cost_then;
        let points =
            if cost.is_finite() && (searched_lately || still_serves || cost_to_beat < (end - start).norm()) {
                kept
            } else {
                let found = self.find_again(&terrain, [start, end], &kept, request.now)?;
                let found_cost = terrain.path_cost(&found);
                self.searched_from = (start, found_cost);
                if cost_to_beat < found_cost { kept } else { found }
            };
        Ok(with_goal_heading(&request.goal, &points).into())
    }
}

fn smoothed_through(
    terrain: &Terrain,
    start: Point,
    middle: impl Iterator<Item = Point>,
    end: Point,
) -> Vec<Point> {
    smooth(terrain, &[start].into_iter().chain(middle).chain([end]).collect::<Vec<_>>())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::collision::clearance::ClearanceCost;
    use sidestep_core::{Grid, Lattice, Occupancy, pose};

    #[test]
    fn a_long_route_is_repaired_near_the_robot_and_searched_whole_only_for_a_detour() {
        let (config, lattice) = (Config::default(), Lattice::around(Point::origin(), 50.0, 0.1));
        let (mut planner, mut grid) = (GridPlanner::new(&config), Grid::filled(lattice, Occupancy::Unknown));
        let (mut costmap, mut old) =
            (Costmap::new(ClearanceCost::new(&config.robot.footprint), false), Vec::new());
        let mut expansions_with_wall = |now, half_width: i32| {
            grid.occupy((-half_width..half_width).map(|step| Point::new(-40.0, f64::from(step) / 20.0)));
            costmap.update(&grid, lattice);
            let (start, goal, interrupt) = (pose(-45.0, 0.0, 0.0), pose(45.0, 0.0, 0.0), Default::default());
            let request =
                RouteRequest { now, start, goal, tolerance: config.goal, old: &old, people: &[], interrupt };
            old = planner.update_route(&costmap, &request).unwrap().poses;
            let points: Vec<_> = old.iter().map(position).collect();
            assert!(Terrain::new(costmap.costs(), points[0], 0.0).path_cost(&points).is_finite());
            assert_eq!(old.last(), Some(&goal));
            planner.search.expansions
        };
        let [first, repair, detour] =
            [(0.0, 0), (1.0, 20), (2.0, 200)].map(|(now, it)| expansions_with_wall(now, it));
        assert!(5 * repair < first && first < detour, "{first} {repair} {detour}");
    }
}
