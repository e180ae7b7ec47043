//! When a long way round is taken: only after waiting for the blockage to go. And where the robot has been stuck,
//! so that the next route avoids it.

use super::router::Router;
use crate::collision::cells::cells_around;
use crate::global::planner::{RouteRequest, RouteUpdate};
use crate::model::milestones::Milestones;
use crate::model::no_path::NoPath;
use crate::model::route::{ahead_of, length_of};
use sidestep_core::{Config, Occupancy, OccupancyGrid, Point, Pose, position};
use std::borrow::Cow;
use std::sync::Arc;

/// A way round is long if it adds more than this many seconds at top speed.
const LONG_DETOUR_TIME: f64 = 6.0;
/// That speed counts within this range, m/s. Going round a person is never long, and going round a block always is.
const DETOUR_SPEEDS: std::ops::RangeInclusive<f64> = 0.5..=1.0;
/// The robot is taken to be stuck at the tightest of this many poses of its route, which is as far as it waits
/// before a blockage.
const STUCK_POSES: usize = 25;
/// The most places that are avoided.
const MAX_AVOIDED: usize = 8;
/// Someone's returns lie within this many metres of their disc.
const BODY_MARGIN: f64 = 0.05;
/// No more than this many seconds pass between two updates, unless the robot was blind.
const MAX_STEP: f64 = 1.0;

/// The disc of someone who stands, in the grid's frame.
pub type Body = (Point, f64);

#[derive(Debug)]
pub struct Detours {
    /// s
    patience: f64,
    /// m
    long_detour: f64,
    outer_radius: f64,
    milestones: Milestones,
    /// Seconds without progress, and the time of the last update.
    stalled: f64,
    last_update: Option<f64>,
    /// The grid on which the route was last open.
    open_on: Option<Arc<OccupancyGrid>>,
    /// In the grid's frame.
    avoided: Vec<Point>,
}

impl Detours {
    pub fn new(config: &Config) -> Self {
        Self {
            patience: config.patience.detour,
            long_detour: LONG_DETOUR_TIME
                * config.robot.max_speed.clamp(*DETOUR_SPEEDS.start(), *DETOUR_SPEEDS.end()),
            outer_radius: config.robot.footprint.outer_radius(),
            milestones: Milestones::default(),
            stalled: 0.0,
            last_update: None,
            open_on: None,
            avoided: Vec::new(),
        }
    }

    /// For a goal at another place.
    pub fn forget(&mut self) {
        (self.milestones, self.stalled, self.last_update, self.open_on) = Default::default();
        self.avoided.clear();
    }

    /// `odometry` is the robot's pose in the odometry frame.
    pub fn update_route(
        &mut self,
        router: &mut Router,
        grid: &Arc<OccupancyGrid>,
        request: &RouteRequest,
        bodies: &[Body],
        odometry: &Pose,
    ) -> Result<RouteUpdate, NoPath> {
        let elapsed = self.last_update.replace(request.now).map_or(0.0, |then| request.now - then);
        self.stalled =
            if self.milestones.advance(odometry) { 0.0 } else { self.stalled + elapsed.clamp(0.0, MAX_STEP) };
        let rest = ahead_of(position(&request.start), request.old);
        // People may leave, so the first route leads through them. The next update goes round if that is short.
        if rest.is_empty() && !bodies.is_empty() && self.avoided.is_empty() {
            let cleared = Arc::new(painted(grid, bodies.iter().copied(), Occupancy::Free));
            if let Ok(found) = router.update_route(&cleared, request) {
                self.open_on = Some(cleared);
                return Ok(found);
            }
        }
        // A route needs a moment to prove useless, however little patience there is.
        if self.stalled > self.patience.max(2.0 * MAX_STEP)
            && let Some(found) = self.avoid(router, grid, request, rest, bodies)
        {
            (self.stalled, self.open_on) = (0.0, Some(Arc::clone(grid)));
            return Ok(found);
        }

        let found = router.update_route(&self.with_avoided(grid), request).or_else(|cause| {
            let had_avoided = !std::mem::take(&mut self.avoided).is_empty();
            if had_avoided { router.update_route(grid, request) } else { Err(cause) }
        });
        let obstruction = match &found {
            Ok(found)
                if length_of(&found.poses) > length_of(rest) + self.long_detour && self.patience > 0.0 =>
            {
                None
            }
            Err(cause @ (NoPath::Unreachable | NoPath::Exhausted)) => Some(*cause),
            _ => {
                self.open_on = Some(Arc::clone(grid));
                return found;
            }
        };
        if self.has_closed(grid, rest) {
            Ok(RouteUpdate { poses: rest.to_vec(), obstruction })
        } else {
            found
        }
    }

    /// A route that keeps away from the tightest place just ahead, if there is one.
    fn avoid(
        &mut self,
        router: &mut Router,
        grid: &OccupancyGrid,
        request: &RouteRequest,
        rest: &[Pose],
        bodies: &[Body],
    ) -> Option<RouteUpdate> {
        self.stalled = 0.0;
        let is_between_ends = |place: &Point| {
            [request.start, request.goal].iter().all(|end| (position(end) - place).norm() > self.outer_radius)
        };
        let places = rest.iter().take(STUCK_POSES).map(position).filter(is_between_ends);
        let is_at_body = |place: Point| {
            bodies.iter().any(|(centre, radius)| (centre - place).norm() < radius + self.outer_radius)
        };
        let tightest = places.rev().max_by_key(|&place| (is_at_body(place), router.cost_at(place)))?;
        self.avoided.drain(..(self.avoided.len() + 1).saturating_sub(MAX_AVOIDED));
        self.avoided.push(tightest);
        let grid = painted(&self.with_avoided(grid), bodies.iter().copied(), Occupancy::Occupied);
        let found = router.update_route(&grid, &RouteRequest { old: &[], ..*request }).ok();
        let arrives = |found: &RouteUpdate| {
            let is_there =
                |end| (position(end) - position(&request.goal)).norm() <= request.tolerance.position;
            found.poses.last().is_some_and(is_there)
        };
        found.filter(arrives).or_else(|| self.avoided.pop().and(None))
    }

    fn with_avoided<'a>(&self, grid: &'a OccupancyGrid) -> Cow<'a, OccupancyGrid> {
        let discs = self.avoided.iter().map(|&place| (place, grid.lattice().resolution));
        if self.avoided.is_empty() {
            Cow::Borrowed(grid)
        } else {
            Cow::Owned(painted(grid, discs, Occupancy::Occupied))
        }
    }

    /// Whether something has come to stand on a route where the floor was free. A wall that is seen for the first
    /// time is not worth waiting for.
    fn has_closed(&self, grid: &OccupancyGrid, route: &[Pose]) -> bool {
        let (Some(before), lattice) = (&self.open_on, grid.lattice()) else { return false };
        let radius = (self.outer_radius / lattice.resolution) as i32;
        let cells = route.iter().flat_map(|pose| cells_around(lattice.cell_at(position(pose)), radius));
        let occupied = cells.filter(|&cell| grid.get(cell) == Some(Occupancy::Occupied));
        let votes = occupied.map(|cell| match before.at(lattice.centre(cell)) {
            Some(Occupancy::Free) => 1,
            Some(Occupancy::Occupied) => 0,
            _ => -1,
        });
        votes.sum::<i32>() > 0
    }
}

/// A copy of `grid` with discs set to a value.
fn painted(grid: &OccupancyGrid, discs: impl Iterator<Item = Body>, value: Occupancy) -> OccupancyGrid {
    let (lattice, mut grid) = (*grid.lattice(), grid.clone());
    for (centre, radius) in discs {
        let radius = radius + if value == Occupancy::Free { BODY_MARGIN } else { 0.0 };
        for cell in cells_around(lattice.cell_at(centre), (radius / lattice.resolution) as i32 + 1) {
            if let Some(held) =
                grid.get_mut(cell).filter(|_| (lattice.centre(cell) - centre).norm() <= radius)
            {
                *held = value;
            }
        }
    }
    grid
}
