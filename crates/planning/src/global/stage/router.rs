//! Builds the global planner that the parameters name, and keeps the costmap that it searches.

use super::beyond::{self, Beyond};
use super::long_robot::LongRobotPlanner;
use super::territory::{Territory, fence_of_known};
use crate::collision::clearance::ClearanceCost;
use crate::collision::cost_masks::PlacedMasks;
use crate::collision::costmap::Costmap;
use crate::global::grid::GridPlanner;
use crate::global::hybrid_astar::HybridAStar;
use crate::global::planner::{Caveat, Needs, Planner, RouteRequest, RouteUpdate};
use crate::global::replanning::ReplanningPlanner;
use crate::model::interrupt::Interrupt;
use crate::model::no_path::NoPath;
use crate::model::route::MAX_PATH_POSES;
use crate::model::shape::is_long;
use sidestep_core::{
    Config, Footprint, Gaussian, GlobalMethod, MAX_CELLS, Occupancy, OccupancyGrid, Point, Pose, Tolerance,
    position,
};
use std::sync::Arc;

/// Metres of unknown space around a live grid, through which a route may pass.
const BORDER: f64 = 2.0;
/// The most cells of a grid with that border. The largest map must fit.
const MAX_PADDED_CELLS: usize = MAX_CELLS + MAX_CELLS / 4;

/// Finds paths on a map, by the planner that the parameters name.
#[derive(Debug)]
pub struct Router {
    costmap: Costmap,
    planner: Box<dyn Planner>,
    tolerance: Tolerance,
    territory: Option<Arc<Territory>>,
    allows_unknown: bool,
    beyond: Beyond,
    /// The replanners know only free and blocked, and would take a costly cell for a blocked one.
    pays_tolls: bool,
    /// See [`sidestep_core::Footprint::clearance_radius`].
    radius: f64,
}

impl Router {
    /// A router without a map.
    pub fn new(config: &Config) -> Self {
        let mut config = config.clone();
        config.robot.footprint = as_wide_as_trailers(&config);
        let config = &config;
        let planner: Box<dyn Planner> = match (config.replanner, config.global_method) {
            (Some(replanner), _) => Box::new(ReplanningPlanner::new(replanner, config)),
            (None, GlobalMethod::Grid) if is_long(&config.robot.footprint) && config.trailers.count == 0 => {
                Box::new(LongRobotPlanner::new(config))
            }
            (None, GlobalMethod::Grid) => Box::new(GridPlanner::new(config)),
            (None, GlobalMethod::HybridAStar) => Box::new(HybridAStar::new(config)),
        };
        let mut clearance = ClearanceCost::new(&config.robot.footprint);
        // The search's heuristic then sees at once that a gap is too narrow for the trailers.
        if config.trailers.count > 0 {
            clearance.inner_radius = clearance.inner_radius.max(config.trailers.width as f32 / 2.0);
        }
        Self {
            costmap: Costmap::new(clearance, planner.needs().obstacle_offsets),
            planner,
            tolerance: config.goal,
            territory: None,
            allows_unknown: config.allow_unknown,
            beyond: Beyond::default(),
            pays_tolls: config.replanner.is_none(),
            radius: config.robot.footprint.clearance_radius(),
        }
    }

    pub(super) fn needs(&self) -> Needs {
        self.planner.needs()
    }

    /// What the last path does not promise, although the parameters ask for it.
    #[doc(hidden)]
    pub fn caveat(&self) -> Option<Caveat> {
        self.planner.caveat()
    }

    /// Does all the work that depends on the map alone.
    pub fn set_map(&mut self, map: &OccupancyGrid) {
        let fence = if self.allows_unknown { None } else { fence_of_known(map.clone(), self.radius, &[]) };
        self.costmap.update_fenced(map, *map.lattice(), fence.into_iter().flatten());
        self.planner.reserve(&self.costmap);
    }

    /// Takes what the served map allows on the live grids that follow, which must then be in its frame.
    #[doc(hidden)]
    pub fn set_territory(&mut self, territory: Option<Arc<Territory>>) {
        self.territory = territory;
    }

    /// Takes the masks for the grids that follow, placed in their frame.
    #[doc(hidden)]
    pub fn set_cost_masks(&mut self, masks: PlacedMasks) {
        if self.pays_tolls {
            self.costmap.set_masks(masks);
        }
    }

    /// As [`Self::set_map`] for a grid that has no outside: it is padded with unknown cells, to hold `places`.
    fn set_live_grid(&mut self, grid: &OccupancyGrid, places: &[Point]) -> Result<(), NoPath> {
        let known = grid.lattice();
        let border = nalgebra::Vector2::repeat((BORDER / known.resolution) as i32);
        let lattice =
            known.window((-border).into(), known.last() + border).including(places.iter().copied(), BORDER);
        if lattice.cell_count() > MAX_PADDED_CELLS {
            return Err(NoPath::TooFar);
        }
        let of_known = match self.allows_unknown {
            true => Vec::new(),
            false => fence_of_known(grid.moved_to(lattice, Occupancy::Unknown), self.radius, places)
                .ok_or(NoPath::GoalOutside)?,
        };
        let of_map = self.territory.iter().flat_map(|territory| territory.fence_for(places));
        self.costmap.update_fenced(grid, lattice, of_map.chain(of_known));
        Ok(())
    }

    /// Poses at most 0.1 m apart, from `start` to within the goal's tolerance, inside the map.
    pub fn plan(&mut self, start: Pose, goal: Pose) -> Result<Vec<Pose>, NoPath> {
        self.costmap.costs().at(position(&start)).ok_or(NoPath::StartOutside)?;
        self.costmap.costs().at(position(&goal)).ok_or(NoPath::GoalOutside)?;
        self.planner.plan(&self.costmap, start, goal, self.tolerance)
    }

    /// From the first pose to each of the others in turn, on a grid beyond which all is unknown. It gives
    /// up between two poses once the path is no longer wanted, or too long to follow.
    pub fn plan_through(
        &mut self,
        grid: &OccupancyGrid,
        poses: &[Pose],
        is_wanted: impl Fn() -> bool,
    ) -> Result<Vec<Pose>, NoPath> {
        self.set_live_grid(grid, &poses.iter().map(position).collect::<Vec<_>>())?;
        self.extend_through(
            Vec::from_iter(poses.first().copied()),
            poses.get(1..).unwrap_or_default(),
            is_wanted,
        )
    }

    /// As [`Self::plan_through`] from where the robot is, which may be too tight a place to plan into. The `old`
    /// path to the first goal is kept unless another is clearly better.
    #[doc(hidden)]
    pub fn plan_from_robot(
        &mut self,
        grid: &OccupancyGrid,
        poses: &[Pose],
        old: &[Pose],
        is_wanted: impl Fn() -> bool,
    ) -> Result<Vec<Pose>, NoPath> {
        let &[start, goal, ref further @ ..] = poses else { return Ok(poses.to_vec()) };
        self.set_live_grid(grid, &poses.iter().map(position).collect::<Vec<_>>())?;
        let is_unwanted = || !is_wanted();
        let interrupt = Interrupt::when(&is_unwanted);
        let request =
            RouteRequest { now: 0.0, start, goal, tolerance: self.tolerance, old, people: &[], interrupt };
        let RouteUpdate { poses: found, obstruction } = self.planner.update_route(&self.costmap, &request)?;
        let arrives = |end: &Pose| (position(end) - position(&goal)).norm() <= self.tolerance.position;
        // A route that only leads near the goal is no answer. A single query finds the rest, or the cause.
        let is_whole = obstruction.is_none() && found.last().is_some_and(arrives);
        let first_leg = if is_whole { found } else { self.plan(start, goal)? };
        self.extend_through(first_leg, further, is_wanted)
    }

    fn extend_through(
        &mut self,
        mut path: Vec<Pose>,
        goals: &[Pose],
        is_wanted: impl Fn() -> bool,
    ) -> Result<Vec<Pose>, NoPath> {
        for &goal in goals {
            let start =
                path.pop().filter(|_| is_wanted() && path.len() < MAX_PATH_POSES).ok_or(NoPath::Exhausted)?;
            path.extend(self.plan(start, goal)?);
        }
        Ok(path)
    }

    /// Where the planner believes that the robot may be at each pose; empty if it has no such belief.
    pub fn spread_along(&self, path: &[Pose]) -> Vec<Gaussian> {
        self.planner.spread_along(path)
    }

    /// How tight a place was in the last search: the higher, the tighter.
    pub(super) fn cost_at(&self, place: Point) -> Option<u8> {
        self.costmap.costs().at(place)
    }

    /// Brings the costmap up to date with a live grid, and then the route.
    pub(super) fn update_route(
        &mut self,
        grid: &OccupancyGrid,
        request: &RouteRequest,
    ) -> Result<RouteUpdate, NoPath> {
        let shortened =
            if self.allows_unknown { self.beyond.shorten(grid.lattice(), request)? } else { None };
        let searched = shortened.as_ref().unwrap_or(request);
        self.set_live_grid(grid, &[&searched.start, &searched.goal].map(position))?;
        let mut found = self.planner.update_route(&self.costmap, searched)?;
        if shortened.is_some() && found.obstruction.is_none() {
            beyond::complete(&mut found.poses, &request.goal);
        }
        Ok(found)
    }
}

/// A gap that the tug passes is no way unless its trailers do.
fn as_wide_as_trailers(config: &Config) -> Footprint {
    let (tug, half_width) = (&config.robot.footprint, config.trailers.width / 2.0);
    match tug {
        _ if config.trailers.count == 0 => tug.clone(),
        Footprint::Polygon(corners) if config.global_method == GlobalMethod::HybridAStar => {
            let own = corners.iter().map(|corner| corner.y.abs()).fold(0.0, f64::max);
            let stretch = (half_width / own).max(1.0);
            Footprint::Polygon(
                corners.iter().map(|corner| Point::new(corner.x, corner.y * stretch)).collect(),
            )
        }
        _ => Footprint::Disc(tug.clearance_radius().max(half_width)),
    }
}
