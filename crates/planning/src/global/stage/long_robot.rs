//! Routes for a long robot that turns on the spot: the grid's where its outline can drive that, else Hybrid A*'s.

use crate::collision::costmap::Costmap;
use crate::global::grid::GridPlanner;
use crate::global::hybrid_astar::HybridAStar;
use crate::global::planner::{Needs, Planner, RouteRequest, RouteUpdate};
use crate::model::no_path::NoPath;
use sidestep_core::{Config, Pose, Tolerance};
use std::f64::consts::{PI, TAU};

/// The turning radius of the search, in outer radii of the robot. That takes little more room than a turn
/// on the spot.
const TURNING_RADIUS: f64 = 0.6;
/// Radians between the poses at which a turn on the spot is checked.
const TURN_STEP: f64 = 0.1;
/// Seconds after a search in vain until the next, since such a search is slow.
const RETRY_TIME: f64 = 5.0;

#[derive(Debug)]
pub struct LongRobotPlanner {
    grid: GridPlanner,
    hybrid: HybridAStar,
    /// Whether the last route was Hybrid A*'s.
    is_shaped: bool,
    last_failure_time: f64,
}

impl LongRobotPlanner {
    pub fn new(config: &Config) -> Self {
        Self {
            grid: GridPlanner::new(config),
            hybrid: HybridAStar::with_radius(config, TURNING_RADIUS * config.robot.footprint.outer_radius())
                .brief(),
            is_shaped: false,
            last_failure_time: f64::NEG_INFINITY,
        }
    }

    /// Whether the outline stays clear if the robot turns onto the route, follows it, and turns to its last heading.
    fn can_drive(&self, costmap: &Costmap, start: &Pose, route: &[Pose], tolerance: Tolerance) -> bool {
        let [first, .., before_last, last] = route else { return true };
        let least = self.hybrid.gap(costmap, start).min(0.0);
        let is_clear = |pose: &Pose| self.hybrid.gap(costmap, pose) >= least;
        let can_turn = |at: Pose, to: &Pose| {
            let shorter = at.rotation.angle_to(&to.rotation);
            let steps = |angle: f64| {
                (0..=(angle.abs() / TURN_STEP) as u32)
                    .map(move |step| (f64::from(step) * TURN_STEP).copysign(angle))
            };
            [shorter, shorter - TAU.copysign(shorter)]
                .into_iter()
                .any(|angle| steps(angle).all(|turn| is_clear(&(at * Pose::rotation(turn)))))
        };
        let arrival = Pose::from_parts(last.translation, before_last.rotation);
        can_turn(*start, first)
            && route[..route.len() - 1].iter().all(is_clear)
            && (tolerance.heading >= PI || can_turn(arrival, last))
    }
}

impl Planner for LongRobotPlanner {
    fn needs(&self) -> Needs {
        Needs { obstacle_offsets: true, people: false }
    }

    fn reserve(&mut self, costmap: &Costmap) {
        self.grid.reserve(costmap);
    }

    fn plan(
        &mut self,
        costmap: &Costmap,
        start: Pose,
        goal: Pose,
        tolerance: Tolerance,
    ) -> Result<Vec<Pose>, NoPath> {
        let route = self.grid.plan(costmap, start, goal, tolerance)?;
        match self.can_drive(costmap, &start, &route, tolerance) {
            true => Ok(route),
            false => self.hybrid.plan(costmap, start, goal, tolerance).or(Ok(route)),
        }
    }

    /// If Hybrid A* finds nothing, the grid's route stands: the local planner may yet wriggle through.
    fn update_route(&mut self, costmap: &Costmap, request: &RouteRequest) -> Result<RouteUpdate, NoPath> {
        let afresh = RouteRequest { old: &[], ..*request };
        let was_shaped = std::mem::take(&mut self.is_shaped);
        let (for_grid, for_hybrid) = if was_shaped { (&afresh, request) } else { (request, &afresh) };
        let found = self.grid.update_route(costmap, for_grid)?;
        let failed_lately =
            (self.last_failure_time..self.last_failure_time + RETRY_TIME).contains(&request.now);
        if failed_lately || self.can_drive(costmap, &request.start, &found.poses, request.tolerance) {
            return Ok(found);
        }
        let shaped = self.hybrid.update_route(costmap, for_hybrid);
        if shaped.is_err() && !request.interrupt.has_fired() {
            self.last_failure_time = request.now;
        }
        self.is_shaped = shaped.is_ok();
        shaped.or(Ok(found))
    }
}
