//! The `grid` planner: the cheapest way over cells, pulled straight.

pub mod shortest;

use crate::collision::costmap::Costmap;
use crate::collision::terrain::Terrain;
use crate::global::endpoints::{ending_as, ends_of_leg, ends_on_map};
use crate::global::planner::{Leg, Planner, RouteUpdate, SEARCH_PERIOD};
use crate::model::no_path::NoPath;
use crate::model::route::ahead_of;
use crate::search::grid_search::Search;
use crate::search::smoothing::smooth;
use sidestep_core::{Config, Point, Pose, Tolerance, position};

/// A new route must save this share of the old one's cost and these metres, or routes would flip.
const SAVING: (f64, f64) = (0.02, 0.3);
const MAX_EXPANSIONS: usize = 16_000_000;

#[derive(Debug)]
pub struct GridMethod {
    escape_radius: f64,
    search: Search,
    searched: f64,
}

impl GridMethod {
    pub fn new(config: &Config) -> Self {
        Self {
            escape_radius: config.robot.footprint.inner_radius(),
            search: Search::default(),
            searched: f64::NEG_INFINITY,
        }
    }

    fn find(&mut self, terrain: &Terrain, start: Point, end: Point) -> Result<Vec<Point>, NoPath> {
        let lattice = terrain.lattice();
        let cells = self.search.run(terrain, lattice.cell_at(start), lattice.cell_at(end), MAX_EXPANSIONS)?;
        Ok(through(terrain, start, cells.into_iter().map(|cell| lattice.centre(cell)), end))
    }
}

impl Planner for GridMethod {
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
        Ok(ending_as(&goal, &self.find(&terrain, from, end)?))
    }

    fn keep_up(&mut self, costmap: &Costmap, leg: &Leg) -> Result<RouteUpdate, NoPath> {
        let (terrain, [start, end]) = ends_of_leg(costmap, leg, self.escape_radius)?;
        let old = ahead_of(start, leg.old).iter().map(position);
        let kept = (!leg.old.is_empty()).then(|| through(&terrain, start, old, end));
        let kept =
            kept.map(|points| (terrain.path_cost(&points), points)).filter(|(cost, _)| cost.is_finite());

        let worth_trying = |cost: f64| cost * (1.0 - SAVING.0) - SAVING.1;
        let searched_lately = (self.searched..self.searched + SEARCH_PERIOD).contains(&leg.now);
        let points = match kept {
            Some((cost, points)) if searched_lately || worth_trying(cost) < (end - start).norm() => points,
            kept => {
                self.searched = leg.now;
                let found = self.find(&terrain, start, end)?;
                let kept = kept.filter(|&(cost, _)| worth_trying(cost) < terrain.path_cost(&found));
                kept.map_or(found, |(_, points)| points)
            }
        };
        Ok(ending_as(&leg.goal, &points).into())
    }
}

fn through(terrain: &Terrain, start: Point, middle: impl Iterator<Item = Point>, end: Point) -> Vec<Point> {
    smooth(terrain, &[start].into_iter().chain(middle).chain([end]).collect::<Vec<_>>())
}
