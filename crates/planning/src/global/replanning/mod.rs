//! The replanning family as global planners: their space is the costmap, and their paths are smoothed on it.

mod bidirectional;
mod drrt;
mod errt;
mod evolution;
mod method;
mod mp_rrt;
mod multi_stage;
mod operators;
mod path;
pub mod probe;
pub mod replanner;
mod rrt;
mod rrt_epn;
#[cfg(test)]
mod tests;
mod waypoints;

use crate::collision::costmap::Costmap;
use crate::collision::terrain::Terrain;
use crate::global::endpoints::{ending_as, ends_of_leg, ends_on_map};
use crate::global::planner::{Leg, Planner, RouteUpdate};
use crate::model::no_path::NoPath;
use crate::search::smoothing::{smooth, subdivide};
use probe::{Probe, Space};
use replanner::Replanning;
use sidestep_core::{Cell, Config, Point, Pose, Replanner, ReplanningConfig, Tolerance};

/// The size of repairs, in outer radii of the robot.
const VICINITY: f64 = 4.0;
/// A query without a robot may take the work of so many updates.
const UPDATES: usize = 40;
/// Samples first keep within this share of the distance around start and goal, and these metres. The box
/// doubles with each update that finds no way.
const SURROUNDINGS: (f64, f64) = (0.3, 3.0);
/// These planners know no costs, so squeezes count as walls until so many updates in a row have found no way.
const UPDATES_BEFORE_SQUEEZING: i32 = 5;

struct Floor<'a> {
    terrain: Terrain<'a>,
    bounds: [Point; 2],
}

impl<'a> Floor<'a> {
    fn new(terrain: Terrain<'a>, [start, goal]: [Point; 2], failures: i32) -> Self {
        let (lattice, reach) = (
            terrain.lattice(),
            (SURROUNDINGS.0 * (goal - start).norm() + SURROUNDINGS.1) * 2.0_f64.powi(failures.min(20)),
        );
        let corners =
            [Cell::origin(), Cell::new(lattice.last().x, 0), Cell::new(0, lattice.last().y), lattice.last()];
        let corners = corners.map(|corner| lattice.centre(corner));
        let [low, high] = [Point::inf, Point::sup]
            .map(|pick| corners.iter().fold(corners[0], |held, corner| pick(&held, corner)));
        let bounds = [
            low.sup(&start.inf(&goal).map(|at| at - reach)),
            high.inf(&start.sup(&goal).map(|at| at + reach)),
        ];
        Self { terrain, bounds }
    }
}

impl Space for Floor<'_> {
    fn bounds(&self) -> [Point; 2] {
        self.bounds
    }

    fn first_hit(&self, from: Point, to: Point) -> Option<f64> {
        self.terrain.first_hit(from, to)
    }
}

#[derive(Debug)]
pub struct ReplanningMethod {
    replanner: Replanner,
    config: ReplanningConfig,
    inner_radius: f64,
    vicinity: f64,
    planner: Option<Replanning>,
    /// Updates in a row that found no way.
    failures: i32,
    /// The most of them on this trip.
    most_failures: i32,
}

impl ReplanningMethod {
    pub fn new(replanner: Replanner, config: &Config) -> Self {
        Self {
            replanner,
            config: config.replanning,
            inner_radius: config.robot.footprint.inner_radius(),
            vicinity: VICINITY * config.robot.footprint.outer_radius(),
            planner: None,
            failures: 0,
            most_failures: 0,
        }
    }

    fn planner_to(&self, goal: Point) -> Replanning {
        Replanning::new(self.replanner, self.config, goal, self.vicinity, 0)
    }

    fn open_after<'a>(&self, failures: i32, terrain: Terrain<'a>, end: Point) -> Terrain<'a> {
        if failures < UPDATES_BEFORE_SQUEEZING {
            terrain.without_squeezes(end, self.inner_radius)
        } else {
            terrain
        }
    }
}

impl Planner for ReplanningMethod {
    fn plan(
        &mut self,
        costmap: &Costmap,
        start: Pose,
        goal: Pose,
        tolerance: Tolerance,
    ) -> Result<Vec<Pose>, NoPath> {
        let (terrain, ends @ [from, end]) = ends_on_map(costmap, &start, &goal, tolerance)?;
        let mut planner = self.planner_to(end);
        let update = |count: i32| {
            let floor = Floor::new(self.open_after(count, terrain, end), ends, count);
            planner
                .update(&mut Probe::new(&floor, self.config.work), count.into(), from)
                .then_some(floor.terrain)
        };
        let terrain = (0..UPDATES as i32).find_map(update).ok_or(NoPath::Exhausted)?;
        Ok(ending_as(&goal, &smoothed(&terrain, planner.way())))
    }

    /// With `advance`, the route may end far from the goal.
    fn keep_up(&mut self, costmap: &Costmap, leg: &Leg) -> Result<RouteUpdate, NoPath> {
        let (terrain, [start, end]) = ends_of_leg(costmap, leg, self.inner_radius)?;
        // A new goal has no old route, even if it is the same place again: the navigator then wants a fresh search.
        let is_same_trip = !leg.old.is_empty() || self.failures > 0;
        // A goal in `map` wanders a little in `odom`, and a berth from cell to cell. The trees need not go for that.
        let serves = |old: &Replanning| {
            is_same_trip
                && (old.goal() - end).norm() < self.vicinity
                && terrain.first_hit(old.goal(), end).is_none()
        };
        let mut planner = self.planner.take().filter(serves).unwrap_or_else(|| {
            (self.failures, self.most_failures) = (0, 0);
            self.planner_to(end)
        });
        let terrain = self.open_after(self.most_failures, terrain, end);
        let floor = Floor::new(terrain, [start, end], self.failures);
        let probe = &mut Probe::new(&floor, self.config.work);
        let is_connected = planner.update(probe, leg.now, start);
        planner.improve(probe);
        self.failures = if is_connected { 0 } else { self.failures.saturating_add(1) };
        self.most_failures = self.most_failures.max(self.failures);
        let mut way = self.planner.insert(planner).way().to_vec();
        way.extend(is_connected.then_some(end));
        match way.len() {
            0 | 1 => Err(NoPath::Exhausted),
            _ => Ok(RouteUpdate {
                poses: ending_as(&leg.goal, &smoothed(&terrain, &way)),
                obstruction: (!is_connected).then_some(NoPath::Exhausted),
            }),
        }
    }
}

fn smoothed(terrain: &Terrain, way: &[Point]) -> Vec<Point> {
    smooth(terrain, &subdivide(way))
}
