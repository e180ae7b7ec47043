//! The replanning family as global planners: their space is the costmap, and their paths are smoothed on it.

mod bidirectional;
mod changes;
pub mod checker;
mod drrt;
mod errt;
mod evolution;
mod method;
mod mp_rrt;
mod multi_stage;
mod operators;
mod path;
pub mod replanner;
mod rrt;
mod rrt_epn;
#[cfg(test)]
mod tests;
mod waypoints;

use crate::collision::costmap::Costmap;
use crate::collision::terrain::Terrain;
use crate::global::endpoints::{ends_of_request, ends_on_map, with_goal_heading};
use crate::global::planner::{Planner, RouteRequest, RouteUpdate};
use crate::model::no_path::NoPath;
use crate::search::grid_search::GridSearch;
use crate::search::smoothing::{smooth, subdivide};
use changes::{ChangeWatch, Changes};
use checker::{CollisionChecker, Space};
use replanner::Replanning;
use sidestep_core::{Cell, Config, MAX_CELLS, Point, Pose, Replanner, ReplanningConfig, Tolerance};

/// The size of the local changes that repair a path, in outer radii of the robot.
const VICINITY: f64 = 4.0;
/// A single query may take the work of this many updates.
const UPDATES_PER_QUERY: i32 = 40;
/// Samples are drawn from the box around start and goal, padded by this share of their distance. The padding
/// doubles with each update that finds no path.
const RELATIVE_PADDING: f64 = 0.3;
/// Metres of padding on top of [`RELATIVE_PADDING`].
const ABSOLUTE_PADDING: f64 = 3.0;
/// These planners ignore costs, so gaps that barely fit count as walls until this many updates in a row have
/// found no path.
const UPDATES_BEFORE_SQUEEZING: i32 = 5;

struct CostmapSpace<'a> {
    terrain: Terrain<'a>,
    bounds: [Point; 2],
    changes: Option<Changes>,
}

impl<'a> CostmapSpace<'a> {
    fn new(terrain: Terrain<'a>, [start, goal]: [Point; 2], failures: i32, watch: &mut ChangeWatch) -> Self {
        let (lattice, padding) = (
            terrain.lattice(),
            (RELATIVE_PADDING * (goal - start).norm() + ABSOLUTE_PADDING) * 2.0_f64.powi(failures.min(20)),
        );
        let corners =
            [Cell::origin(), Cell::new(lattice.last().x, 0), Cell::new(0, lattice.last().y), lattice.last()];
        let corners = corners.map(|corner| lattice.centre(corner));
        let [low, high] = [Point::inf, Point::sup]
            .map(|pick| corners.iter().fold(corners[0], |held, corner| pick(&held, corner)));
        let bounds = [
            low.sup(&start.inf(&goal).map(|at| at - padding)),
            high.inf(&start.sup(&goal).map(|at| at + padding)),
        ];
        Self { terrain, bounds, changes: watch.update(&terrain) }
    }
}

impl Space for CostmapSpace<'_> {
    fn bounds(&self) -> [Point; 2] {
        self.bounds
    }

    fn first_hit(&self, from: Point, to: Point) -> Option<f64> {
        self.terrain.first_hit(from, to)
    }

    fn has_changed(&self, from: Point, to: Point) -> Option<bool> {
        self.changes.as_ref().map(|changes| changes.touch(from, to))
    }
}

#[derive(Debug)]
pub struct ReplanningPlanner {
    replanner: Replanner,
    config: ReplanningConfig,
    inner_radius: f64,
    vicinity: f64,
    planner: Option<Replanning>,
    /// What that planner last saw.
    watch: ChangeWatch,
    /// Updates in a row that found no way.
    failures: i32,
    /// The most updates in a row that found no way to the present goal.
    max_failures: i32,
}

impl ReplanningPlanner {
    pub fn new(replanner: Replanner, config: &Config) -> Self {
        Self {
            replanner,
            config: config.replanning,
            inner_radius: config.robot.footprint.clearance_radius(),
            vicinity: VICINITY * config.robot.footprint.outer_radius(),
            planner: None,
            watch: ChangeWatch::default(),
            failures: 0,
            max_failures: 0,
        }
    }

    fn planner_to(&self, goal: Point) -> Replanning {
        Replanning::new(self.replanner, self.config, goal, self.vicinity, 0)
    }

    fn terrain_after<'a>(&self, failures: i32, terrain: Terrain<'a>, end: Point) -> Terrain<'a> {
        if failures < UPDATES_BEFORE_SQUEEZING {
            terrain.without_squeezes(end, self.inner_radius)
        } else {
            terrain
        }
    }
}

impl Planner for ReplanningPlanner {
    fn plan(
        &mut self,
        costmap: &Costmap,
        start: Pose,
        goal: Pose,
        tolerance: Tolerance,
    ) -> Result<Vec<Pose>, NoPath> {
        let (terrain, ends @ [from, end]) = ends_on_map(costmap, &start, &goal, tolerance)?;
        let (mut planner, mut watch) = (self.planner_to(end), ChangeWatch::default());
        for count in 0..UPDATES_PER_QUERY {
            let space = CostmapSpace::new(self.terrain_after(count, terrain, end), ends, count, &mut watch);
            if planner.update(&mut CollisionChecker::new(&space, self.config.work), count.into(), from) {
                return Ok(with_goal_heading(&goal, &smoothed(&space.terrain, planner.way())));
            }
            if count == 0 && cause_of_failure(&terrain, ends) == NoPath::Unreachable {
                return Err(NoPath::Unreachable);
            }
        }
        Err(NoPath::Exhausted)
    }

    /// With the parameter `replanning.advance`, the route may end far from the goal.
    fn update_route(&mut self, costmap: &Costmap, request: &RouteRequest) -> Result<RouteUpdate, NoPath> {
        let (terrain, [start, end]) = ends_of_request(costmap, request, self.inner_radius)?;
        // A new goal has no old route, even if it is the same place again: the navigator then wants a fresh search.
        let is_same_trip = !request.old.is_empty() || self.failures > 0;
        // A goal in `map` drifts in `odom`, and the free place near a blocked goal moves from cell to cell.
        // The trees are kept through such small changes.
        let serves = |old: &Replanning| {
            is_same_trip
                && (old.goal() - end).norm() < self.vicinity
                && terrain.first_hit(old.goal(), end).is_none()
        };
        let mut planner = self.planner.take().filter(serves).unwrap_or_else(|| {
            (self.failures, self.max_failures) = (0, 0);
            self.planner_to(end)
        });
        let roomy = self.terrain_after(self.max_failures, terrain, end);
        let space = CostmapSpace::new(roomy, [start, end], self.failures, &mut self.watch);
        let checker = &mut CollisionChecker::new(&space, self.config.work);
        let is_connected = planner.update(checker, request.now, start);
        planner.improve(checker);
        self.failures = if is_connected { 0 } else { self.failures.saturating_add(1) };
        self.max_failures = self.max_failures.max(self.failures);
        let mut way = self.planner.insert(planner).way().to_vec();
        way.extend(is_connected.then_some(end));
        let obstruction = (!is_connected).then(|| cause_of_failure(&terrain, [start, end]));
        match way.len() {
            0 | 1 => Err(obstruction.unwrap_or(NoPath::Exhausted)),
            _ => Ok(RouteUpdate {
                poses: with_goal_heading(&request.goal, &smoothed(&roomy, &way)),
                obstruction,
            }),
        }
    }
}

/// Sampling cannot show that a way is closed, so a search over the cells decides. Its path is not used.
fn cause_of_failure(terrain: &Terrain, ends: [Point; 2]) -> NoPath {
    let [start, end] = ends.map(|end| terrain.lattice().cell_at(end));
    GridSearch::default().run(terrain, start, end, MAX_CELLS).err().unwrap_or(NoPath::Exhausted)
}

fn smoothed(terrain: &Terrain, way: &[Point]) -> Vec<Point> {
    smooth(terrain, &subdivide(way))
}
