//! What the global planners share: the costmap, the questions and the errors.

use super::costmap::Costmap;
use super::grid::GridMethod;
use super::hybrid_astar::HybridAStar;
use super::replanner::ReplanningMethod;
use crate::clearance::ClearanceCost;
use crate::hybrid::Obstacle;
use crate::route::MAX_PATH_POSES;
use sidestep_core::{
    Config, Gaussian, GlobalMethod, MAX_CELLS, OccupancyGrid, Point, Pose, Tolerance, position,
};

/// Metres of unknown space around a live grid, through which a route may pass.
const BORDER: f64 = 2.0;
/// The robot drives up to a blocked goal if it can get this near, since the blockage may walk away.
pub const BERTH_REACH: f64 = 2.0;
/// Seconds between looks for a better route while the old one holds.
pub const SEARCH_PERIOD: f64 = 0.9;

/// Why there is no path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NoPath {
    /// Only a fixed map has an outside.
    #[error("the start is outside the map")]
    StartOutside,
    /// As above.
    #[error("the goal is outside the map")]
    GoalOutside,
    /// A robot that drives is never told this: it is led out.
    #[error("the robot does not fit at the start")]
    BlockedStart,
    /// Nor anywhere within the tolerance.
    #[error("the robot does not fit at the goal")]
    BlockedGoal,
    /// The search ran out of places to try.
    #[error("every way to the goal is blocked")]
    Unreachable,
    /// There may be a way.
    #[error("the search for a route ran out of its budget")]
    Exhausted,
    /// A live grid grows to hold the goal, up to a limit.
    #[error("the goal is too far away: the grid would need more than {MAX_CELLS} cells")]
    TooFar,
}

impl NoPath {
    /// In the order of their discriminants.
    pub const ALL: [Self; 7] = [
        Self::StartOutside,
        Self::GoalOutside,
        Self::BlockedStart,
        Self::BlockedGoal,
        Self::Unreachable,
        Self::Exhausted,
        Self::TooFar,
    ];
}

/// A robot on its way, in the grid's frame.
#[derive(Clone, Copy, Debug)]
pub struct Leg<'a> {
    pub now: f64,
    pub start: Pose,
    pub goal: Pose,
    pub tolerance: Tolerance,
    /// The last answer for this goal.
    pub old: &'a [Pose],
    pub people: &'a [Obstacle],
}

#[derive(Debug)]
enum Method {
    Grid(Box<GridMethod>),
    HybridAStar(Box<HybridAStar>),
    Replanning(Box<ReplanningMethod>),
}

/// Finds paths on a map, by the planner that the parameters name.
#[derive(Debug)]
pub struct Router {
    costmap: Costmap,
    method: Method,
    tolerance: Tolerance,
}

impl Router {
    /// A router without a map.
    pub fn new(config: &Config) -> Self {
        let method = match (config.replanner, config.global_method) {
            (Some(replanner), _) => Method::Replanning(Box::new(ReplanningMethod::new(replanner, config))),
            (None, GlobalMethod::Grid) => Method::Grid(Box::new(GridMethod::new(config))),
            (None, GlobalMethod::HybridAStar) => Method::HybridAStar(Box::new(HybridAStar::new(config))),
        };
        let clearance = ClearanceCost::new(&config.robot.footprint);
        Self {
            costmap: Costmap::new(clearance, matches!(method, Method::HybridAStar(_))),
            method,
            tolerance: config.goal,
        }
    }

    /// Does all the work that depends on the map alone.
    pub fn set_map(&mut self, map: &OccupancyGrid) {
        self.costmap.update(map, *map.lattice());
        match &mut self.method {
            Method::Grid(method) => method.search.make_room(map.lattice()),
            Method::HybridAStar(method) => method.searches[0].make_room(self.costmap.coarse().lattice()),
            Method::Replanning(_) => {}
        }
    }

    /// As [`Self::set_map`] for a grid that has no outside: it is padded with unknown cells, to hold `places`.
    fn set_live_grid(
        &mut self,
        grid: &OccupancyGrid,
        places: impl IntoIterator<Item = Point>,
    ) -> Result<(), NoPath> {
        let known = grid.lattice();
        let border = nalgebra::Vector2::repeat((BORDER / known.resolution) as i32);
        let lattice = known.window((-border).into(), known.last() + border).including(places, BORDER);
        if lattice.cell_count() > MAX_CELLS {
            return Err(NoPath::TooFar);
        }
        self.costmap.update(grid, lattice);
        Ok(())
    }

    /// Poses at most 0.1 m apart, from `start` to within the goal's tolerance, inside the map.
    pub fn plan(&mut self, start: Pose, goal: Pose) -> Result<Vec<Pose>, NoPath> {
        self.costmap.costs().at(position(&start)).ok_or(NoPath::StartOutside)?;
        self.costmap.costs().at(position(&goal)).ok_or(NoPath::GoalOutside)?;
        match &mut self.method {
            Method::Grid(method) => method.plan(&self.costmap, start, goal, self.tolerance),
            Method::Replanning(method) => method.plan(&self.costmap, start, goal, self.tolerance),
            Method::HybridAStar(method) => method.plan(&self.costmap, start, goal, self.tolerance),
        }
    }

    /// From the first pose to each of the others in turn, on a grid beyond which all is unknown. It gives
    /// up between two poses once the path is no longer wanted, or too long to follow.
    pub fn plan_through(
        &mut self,
        grid: &OccupancyGrid,
        poses: &[Pose],
        is_wanted: impl Fn() -> bool,
    ) -> Result<Vec<Pose>, NoPath> {
        self.set_live_grid(grid, poses.iter().map(position))?;
        let mut path = Vec::from_iter(poses.first().copied());
        for &goal in poses.iter().skip(1) {
            let start =
                path.pop().filter(|_| is_wanted() && path.len() < MAX_PATH_POSES).ok_or(NoPath::Exhausted)?;
            path.extend(self.plan(start, goal)?);
        }
        Ok(path)
    }

    /// Where the planner believes that the robot may be at each pose; empty if it has no such belief.
    pub fn spread_along(&self, path: &[Pose]) -> Vec<Gaussian> {
        match &self.method {
            Method::Grid(_) | Method::Replanning(_) => Vec::new(),
            Method::HybridAStar(method) => method.spread_along(path),
        }
    }

    /// The old route while it holds, else a new one. It may end near a blocked goal, or short of the goal for the
    /// reason given.
    pub(super) fn keep_up(
        &mut self,
        grid: &OccupancyGrid,
        leg: &Leg,
    ) -> Result<(Vec<Pose>, Option<NoPath>), NoPath> {
        self.set_live_grid(grid, [&leg.start, &leg.goal].map(position))?;
        match &mut self.method {
            Method::Grid(method) => Ok((method.keep_up(&self.costmap, leg)?, None)),
            Method::HybridAStar(method) => Ok((method.keep_up(&self.costmap, leg)?, None)),
            Method::Replanning(method) => method.keep_up(&self.costmap, leg),
        }
    }
}
