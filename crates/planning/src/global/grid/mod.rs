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
use sidestep_core::{Config, Point, Pose, Tolerance, position};

/// A new route must save this share of the old one's cost, or routes would flip between two sides of an
/// obstacle.
const MIN_RELATIVE_SAVING: f64 = 0.02;
/// Metres that a new route must save on top of [`MIN_RELATIVE_SAVING`].
const MIN_ABSOLUTE_SAVING: f64 = 0.3;
/// The most cells that one search expands.
const MAX_EXPANSIONS: usize = 16_000_000;

#[derive(Debug)]
pub struct GridPlanner {
    escape_radius: f64,
    search: GridSearch,
    last_search_time: f64,
}

impl GridPlanner {
    pub fn new(config: &Config) -> Self {
        Self {
            escape_radius: config.robot.footprint.clearance_radius(),
            search: GridSearch::default(),
            last_search_time: f64::NEG_INFINITY,
        }
    }

    fn find(&mut self, terrain: &Terrain, start: Point, end: Point) -> Result<Vec<Point>, NoPath> {
        let lattice = terrain.lattice();
        let cells = self.search.run(terrain, lattice.cell_at(start), lattice.cell_at(end), MAX_EXPANSIONS)?;
        Ok(smoothed_through(terrain, start, cells.into_iter().map(|cell| lattice.centre(cell)), end))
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
        Ok(with_goal_heading(&goal, &self.find(&terrain, from, end)?))
    }

    fn update_route(&mut self, costmap: &Costmap, request: &RouteRequest) -> Result<RouteUpdate, NoPath> {
        let (terrain, [start, end]) = ends_of_request(costmap, request, self.escape_radius)?;
        let old = ahead_of(start, request.old).iter().map(position);
        let kept = (!request.old.is_empty()).then(|| smoothed_through(&terrain, start, old, end));
        let kept =
            kept.map(|points| (terrain.path_cost(&points), points)).filter(|(cost, _)| cost.is_finite());

        let cost_to_beat = |cost: f64| cost * (1.0 - MIN_RELATIVE_SAVING) - MIN_ABSOLUTE_SAVING;
        let searched_lately =
            (self.last_search_time..self.last_search_time + SEARCH_PERIOD).contains(&request.now);
        let points = match kept {
            Some((cost, points)) if searched_lately || cost_to_beat(cost) < (end - start).norm() => points,
            kept => {
                self.last_search_time = request.now;
                let found = self.find(&terrain, start, end)?;
                let kept = kept.filter(|&(cost, _)| cost_to_beat(cost) < terrain.path_cost(&found));
                kept.map_or(found, |(_, points)| points)
            }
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
