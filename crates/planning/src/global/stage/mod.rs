//! The global planning stage: it decides when the route is due, and gathers what the planner needs.

mod beyond;
mod detours;
mod long_robot;
pub mod router;
pub mod territory;

use crate::collision::cost_masks::CostMasks;
use crate::global::planner::{Caveat, RouteRequest, RouteUpdate};
use crate::model::goal::{Goal, Manner};
use crate::model::interrupt::Interrupt;
use crate::model::no_path::NoPath;
use crate::model::route::Route;
use crate::risk::company::STANDING_SPEED;
use crate::risk::obstacle::Obstacle;
use crate::risk::prediction::Predictor;
use detours::Detours;
use router::Router;
use sidestep_core::{Config, Frame, Gaussian, Localisation, OccupancyGrid, Track, Tracks, position};
use std::sync::Arc;
use territory::Territory;

/// Seconds between updates of the route.
const UPDATE_PERIOD: f64 = 0.45;
/// Tracks older than this many seconds are ignored.
const MAX_TRACKS_AGE: f64 = 1.0;
/// Seconds for which tracks are predicted.
const HORIZON: f64 = 3.0;

/// Keeps a route to the goal, through free and unknown cells, as the robot drives and the grid changes.
#[derive(Debug)]
pub struct GlobalPlanner {
    router: Router,
    detours: Detours,
    grid: Option<(Frame, Arc<OccupancyGrid>)>,
    territory: Option<Arc<Territory>>,
    cost_masks: CostMasks,
    tracks: Tracks,
    /// `None` unless the planner avoids people.
    predictor: Option<Predictor>,
    goal: Option<Goal>,
    route: Option<Route>,
    last_update_time: f64,
}

impl GlobalPlanner {
    /// A planner without grid or goal.
    pub fn new(config: &Config) -> Self {
        let router = Router::new(config);
        Self {
            predictor: router.needs().people.then(|| Predictor::new(config)),
            router,
            detours: Detours::new(config),
            grid: None,
            territory: None,
            cost_masks: CostMasks::default(),
            tracks: Tracks::default(),
            goal: None,
            route: None,
            last_update_time: f64::NEG_INFINITY,
        }
    }

    /// Takes the mapper's global grid.
    pub fn set_grid(&mut self, frame: Frame, grid: OccupancyGrid) {
        if let Some(predictor) = &mut self.predictor {
            predictor.set_grid(frame, &grid);
        }
        if self.grid.replace((frame, Arc::new(grid))).is_some_and(|(old, _)| old != frame) {
            self.detours.forget();
        }
    }

    /// Takes what the served map allows.
    #[doc(hidden)]
    pub fn set_territory(&mut self, territory: Option<Arc<Territory>>) {
        self.territory = territory;
    }

    /// What [`Self::set_territory`] was last given.
    #[doc(hidden)]
    pub fn territory(&self) -> Option<Arc<Territory>> {
        self.territory.clone()
    }

    /// The masks whose tolls the routes pay.
    #[doc(hidden)]
    pub fn cost_masks_mut(&mut self) -> &mut CostMasks {
        &mut self.cost_masks
    }

    /// Takes the tracks of a scan. Every planner waits for those who stand; only `hybrid_astar` avoids walkers.
    pub fn set_tracks(&mut self, tracks: Tracks) {
        self.tracks = tracks;
    }

    /// Takes the navigator's goal, or that there is none.
    pub fn set_goal(&mut self, goal: Option<Goal>) {
        let goal = goal.filter(|goal| goal.manner == Manner::Plan);
        if goal.map(|goal| goal.pose) != self.goal.map(|goal| goal.pose) {
            self.detours.forget();
        }
        if goal != self.goal {
            (self.goal, self.route) = (goal, None);
        }
    }

    /// What the route does not promise, although the parameters ask for it.
    #[doc(hidden)]
    pub fn caveat(&self) -> Option<Caveat> {
        self.route.as_ref().filter(|route| !route.poses.is_empty()).and(self.router.caveat())
    }

    /// Returns a route at once for a new goal, and then twice a second.
    pub fn update(&mut self, localisation: &Localisation) -> Option<&Route> {
        self.update_until(localisation, Interrupt::default())
    }

    /// As [`Self::update`], but it returns no route if a search is interrupted.
    #[doc(hidden)]
    pub fn update_until(&mut self, localisation: &Localisation, interrupt: Interrupt) -> Option<&Route> {
        if let Some(predictor) = &mut self.predictor {
            predictor.update(&self.tracks, localisation);
        }
        let (goal, &(frame, ref grid), now) = (self.goal?, self.grid.as_ref()?, localisation.stamp);
        let old = self.route.as_ref().filter(|route| route.frame == frame);
        if old.is_some() && (self.last_update_time..self.last_update_time + UPDATE_PERIOD).contains(&now) {
            return None;
        }
        let (frame_from_odom, age) = (localisation.transform(frame, Frame::Odom)?, now - self.tracks.stamp);
        let moving = self.tracks.tracks.iter().filter(|track| track.confirmed && !track.stationary);
        let person = |track: &Track| {
            let predictor = self.predictor.as_ref().filter(|_| age.abs() < MAX_TRACKS_AGE)?;
            let place = |time| Gaussian::of_mixture(predictor.mixture(track, age + time));
            Some(Obstacle::of_person(track.radius, HORIZON, |time| place(time).transformed(&frame_from_odom)))
        };
        let people: Vec<_> = moving.filter_map(person).collect();
        let request = RouteRequest {
            now,
            start: localisation.robot_in(frame)?,
            goal: localisation.transform(frame, goal.frame)? * goal.pose,
            tolerance: goal.tolerance,
            old: old.map_or(&[], |route| &route.poses),
            people: &people,
            interrupt,
        };
        self.last_update_time = now;

        let standing = self.tracks.tracks.iter().filter(|track| {
            age.abs() < MAX_TRACKS_AGE
                && track.velocity().norm() < STANDING_SPEED
                && (track.confirmed || track.stationary)
        });
        let bodies: Vec<_> =
            standing.map(|track| (frame_from_odom * track.position(), track.radius)).collect();
        let (odometry, territory) =
            (&localisation.odom_from_base, self.territory.clone().filter(|_| frame == Frame::Map));
        let is_off_map =
            territory.as_ref().is_some_and(|territory| !territory.covers(position(&request.goal)));
        self.router.set_territory(territory);
        self.router.set_cost_masks(self.cost_masks.placed_in(frame, localisation.map_from_odom));
        let (poses, obstruction) =
            match self.detours.update_route(&mut self.router, grid, &request, &bodies, odometry) {
                Err(_) if interrupt.has_fired() => return None,
                Ok(RouteUpdate { poses, obstruction: cause }) => {
                    let is_short =
                        |end| (position(end) - position(&request.goal)).norm() > goal.tolerance.position;
                    let cause = cause.or(poses.last().is_some_and(is_short).then_some(NoPath::BlockedGoal));
                    (poses, cause)
                }
                Err(NoPath::Unreachable | NoPath::TooFar) if is_off_map => {
                    (Vec::new(), Some(NoPath::GoalOutside))
                }
                Err(cause) => (Vec::new(), Some(cause)),
            };
        Some(self.route.insert(Route { goal_id: goal.id, frame, poses, obstruction }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use sidestep_core::{Grid, Lattice, Occupancy, Point, Pose, RiskTreatment, Vector, path_length, pose};

    fn floor(is_wall: impl Fn(Point) -> bool) -> OccupancyGrid {
        let lattice = Lattice::around(Point::origin(), 6.0, 0.05);
        let cell = |index| {
            if is_wall(lattice.centre(lattice.cell(index))) { Occupancy::Occupied } else { Occupancy::Free }
        };
        Grid::from_cells(lattice, (0..lattice.cell_count()).map(cell).collect()).unwrap()
    }

    fn planner(goal: Pose) -> GlobalPlanner {
        let mut planner = GlobalPlanner::new(&Config::default());
        let tolerance = Config::default().goal;
        planner.set_goal(Some(Goal {
            id: 1,
            frame: Frame::Odom,
            pose: goal,
            tolerance,
            manner: Manner::Plan,
        }));
        planner
    }

    fn route(planner: &mut GlobalPlanner, stamp: f64, grid: OccupancyGrid) -> Route {
        planner.set_grid(Frame::Odom, grid);
        planner
            .update(&Localisation { stamp, odom_from_base: pose(-4.0, 0.0, 0.0), map_from_odom: None })
            .unwrap()
            .clone()
    }

    #[test]
    fn an_open_floor_gives_a_straight_line_even_beyond_the_grid() {
        let found = route(&mut planner(pose(20.0, 7.0, 0.0)), 0.0, floor(|_| false));
        let points: Vec<_> = found.poses.iter().map(position).collect();
        assert!((path_length(&points) - 25.0).abs() < 0.1);
        assert!(points.windows(2).all(|ends| (ends[1] - ends[0]).norm() <= 0.1 + 1e-9));
    }

    #[test]
    fn the_way_to_a_far_goal_is_searched_only_near_what_is_known() {
        let (goal, mut planner) = (Point::new(3000.0, 4000.0), planner(pose(3000.0, 4000.0, 0.0)));
        for stamp in [0.0, 1.0] {
            let found = route(&mut planner, stamp, floor(|at| (at - Point::new(-1.0, 4.0)).norm() < 1.0));
            let points: Vec<_> = found.poses.iter().map(position).collect();
            assert_eq!((found.obstruction, points[points.len() - 1]), (None, goal));
            assert!(points.iter().all(|point| (point - Point::new(-1.0, 4.0)).norm() > 1.3));
            assert!(points.windows(2).all(|ends| (ends[1] - ends[0]).norm() <= 0.1 + 1e-9));
            assert!((5002.4..5003.5).contains(&path_length(&points)), "{}", path_length(&points));
        }
        assert_eq!(planner.router.cost_at(Point::new(30.0, 40.0)), None);
    }

    #[test]
    fn an_interrupted_search_gives_no_route_and_the_next_one_does() {
        for method in ["grid", "hybrid_astar"] {
            let mut interrupted = GlobalPlanner::new(&Config::default().with_global_planner(method).unwrap());
            let lattice = Lattice::around(Point::origin(), 30.0, 0.05);
            let mut grid = Grid::filled(lattice, Occupancy::Free);
            grid.occupy((-500..500).map(|step| Point::new(0.0, f64::from(step) * 0.05 + 0.01)));
            interrupted.set_grid(Frame::Odom, grid);
            interrupted.set_goal(planner(pose(4.0, 0.0, 0.0)).goal);
            let here = Localisation { stamp: 0.0, odom_from_base: pose(-4.0, 0.0, 0.0), map_from_odom: None };
            assert_eq!(interrupted.update_until(&here, Interrupt::when(&|| true)), None, "{method}");
            assert_eq!(interrupted.update(&here).unwrap().obstruction, None, "{method}");
        }
    }

    #[test]
    fn a_route_keeps_clear_and_changes_sides_only_for_a_real_gain() {
        let pillar = |y: f64| floor(move |point| (point - Point::new(0.0, y)).norm() < 1.0);
        let mut planner = planner(pose(4.0, 0.0, 0.0));
        let mut side = |stamp, y| {
            let points: Vec<_> = route(&mut planner, stamp, pillar(y)).poses.iter().map(position).collect();
            assert!(points.iter().all(|point| (point - Point::new(0.0, y)).norm() > 1.4));
            points[points.len() / 2].y.signum()
        };
        assert_eq!([side(0.0, -0.05), side(1.0, 0.05), side(2.0, 0.9)], [1.0, 1.0, -1.0]);
    }

    #[test]
    fn a_renewed_goal_makes_a_replanner_search_afresh() {
        let pillar = |y: f64| floor(move |point| (point - Point::new(0.0, y)).norm() < 1.0);
        let config = Config::default().with_global_planner("drrt").unwrap();
        let goal = planner(pose(4.0, 0.0, 0.0)).goal.unwrap();
        let [mut used, mut fresh] = [(); 2].map(|()| GlobalPlanner::new(&config));
        used.set_goal(Some(goal));
        route(&mut used, 0.0, pillar(0.7));
        let [renewed, first] = [&mut used, &mut fresh].map(|planner| {
            planner.set_goal(Some(Goal { id: 2, ..goal }));
            route(planner, 0.5, pillar(0.0)).poses
        });
        assert_eq!(renewed, first);
    }

    #[test]
    fn a_replanner_tells_a_closed_way_from_a_spent_budget() {
        let cause = |half_gap: f64| {
            let mut config = Config::default().with_global_planner("drrt").unwrap();
            config.replanning.work = 4;
            let mut replanner = GlobalPlanner::new(&config);
            replanner.set_goal(planner(Pose::identity()).goal);
            let is_wall =
                |at: Point| (2.0..2.1).contains(&at.coords.norm()) && (at.x < 0.0 || at.y.abs() > half_gap);
            route(&mut replanner, 0.0, floor(is_wall)).obstruction
        };
        assert_eq!([0.1, 0.6].map(cause), [Some(NoPath::Unreachable), Some(NoPath::Exhausted)]);
    }

    #[test]
    fn a_route_that_cannot_keep_its_chance_constraint_among_people_says_so() {
        let caveat = |y: f64| {
            let mut config = Config::default().with_global_planner("hybrid_astar").unwrap();
            (config.hybrid.risk, config.robot.max_speed) = (RiskTreatment::ExactChance, 2.0);
            config.robot.max_reverse_speed = 0.0;
            let mut hybrid = GlobalPlanner::new(&config);
            hybrid.set_goal(planner(Pose::identity()).goal);
            let tracks = vec![Track::walker(1, Point::new(-1.0, y), Vector::new(-0.3, 0.0), 0.3)];
            hybrid.set_tracks(Tracks { stamp: 0.0, tracks, doors: Vec::new() });
            let found = route(&mut hybrid, 0.0, floor(|at| (0.5..0.6).contains(&at.y.abs())));
            assert_eq!(found.obstruction, None);
            hybrid.caveat()
        };
        assert_eq!([4.0, 0.0].map(caveat), [None, Some(Caveat::IgnoresPeople)]);
    }

    #[test]
    fn each_obstruction_has_its_cause() {
        let cause = |goal, grid| route(&mut planner(goal), 0.0, grid).obstruction.unwrap().to_string();
        assert!(cause(Pose::identity(), floor(|point| point.coords.norm() < 0.5)).contains("does not fit"));
        assert!(
            cause(Pose::identity(), floor(|point| (2.0..2.1).contains(&point.coords.norm())))
                .contains("blocked")
        );
        assert!(cause(pose(1e12, 1e12, 0.0), floor(|_| false)).contains("too far"));
    }
}
