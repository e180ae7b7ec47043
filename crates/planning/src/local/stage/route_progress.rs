//! The route as the local planner keeps it: how far along it the robot is, and what lies ahead.

use crate::collision::obstacle_field::ObstacleField;
use crate::model::goal::{Goal, Manner};
use crate::model::no_path::NoPath;
use crate::model::reference_path::{CUSP_TOLERANCE, ReferencePath, SAMPLE_SPACING};
use crate::model::route::{Route, ahead_of, first_stretch, still_to_drive};
use crate::model::shape::is_long;
use sidestep_core::{Drive, Frame, Point, Pose, Robot, position};

/// The reference path is sampled as far as the robot gets in this many seconds at top speed.
const REFERENCE_PATH_TIME: f64 = 4.5;
/// A base that turns on the spot joins a given path as a car of this turning radius would, m.
const JOINING_RADIUS: f64 = 0.6;
/// A long robot keeps to its route from this many poses before a tight place.
const TIGHTNESS_POSES: usize = 25;
/// The route to a replaced goal serves for this many seconds, so that the robot need not brake for a quick search.
const GRACE_TIME: f64 = 0.5;
/// A route whose number of poses differs by more from the last one's takes another way.
const MAX_ADJUSTMENT: usize = 12;

#[derive(Debug, Default)]
pub struct RouteProgress {
    route: Option<Route>,
    /// Its poses as they first came, with those that the robot has passed.
    whole: Vec<Pose>,
    /// The ids of the goals whose routes still serve, each with the time at which that was first asked.
    replaced: Vec<(u64, Option<f64>)>,
    /// The rest of the route in the field frame, or just the robot's pose if there is none.
    pub ahead: Vec<Pose>,
    /// False when the route's end is only a place to wait.
    pub leads_to_goal: bool,
    reference_path: ReferencePath,
    has_reference_path: bool,
}

impl RouteProgress {
    /// The route to a goal that has ended, or that was given as a path, serves no other.
    pub fn note_goal(&mut self, old: Option<Goal>, new: Option<Goal>) {
        match old.zip(new).filter(|(old, new)| [old.manner, new.manner] == [Manner::Plan; 2]) {
            Some((old, _)) => self.replaced.push((old.id, None)),
            None => self.replaced.clear(),
        }
    }

    /// Call before [`Self::advance`].
    pub fn set_time(&mut self, now: f64) {
        self.replaced.retain_mut(|(_, since)| (now - *since.get_or_insert(now)).abs() <= GRACE_TIME);
    }

    /// False if it only adjusts the route before it.
    pub fn set_route(&mut self, mut route: Route) -> bool {
        let outline = |route: &Route| (route.goal_id, route.frame, route.obstruction);
        let is_another_way = self.route.as_ref().is_none_or(|old| {
            outline(old) != outline(&route) || self.whole.len().abs_diff(route.poses.len()) > MAX_ADJUSTMENT
        });
        // If the same route or its rest comes again, the copy here is kept: it knows better how far along the robot is.
        let is_same = |old: &mut Route| {
            (old.goal_id, old.frame) == (route.goal_id, route.frame)
                && old.poses.len().min(route.poses.len()) > 1
                && self.whole.ends_with(&route.poses)
        };
        match self.route.take_if(is_same) {
            Some(old) => route.poses = old.poses,
            None => self.whole.clone_from(&route.poses),
        }
        self.route = Some(route);
        is_another_way
    }

    /// `None` unless the robot is a car, follows a given path, or is long and in a tight place.
    pub fn reference_path(&self) -> Option<&ReferencePath> {
        self.has_reference_path.then_some(&self.reference_path)
    }

    /// Whether the route will soon reverse, or lead where the robot cannot turn on the spot.
    fn is_tight(&self, robot: &Robot, obstacles: &ObstacleField) -> bool {
        let next = &self.ahead[..self.ahead.len().min(TIGHTNESS_POSES)];
        let (stretch, gear) = first_stretch(&self.ahead);
        gear < 0.0
            || stretch.len() < self.ahead.len()
            || next.iter().any(|pose| obstacles.distance(position(pose)) < robot.footprint.outer_radius())
    }

    pub fn is_goal_blocked(&self) -> bool {
        self.route.as_ref().is_some_and(|route| route.obstruction == Some(NoPath::BlockedGoal))
    }

    /// Whether the route ends within so many metres along it.
    pub fn is_within(&self, metres: f64) -> bool {
        let mut along = 0.0;
        self.ahead.windows(2).all(|ends| {
            along += (position(&ends[1]) - position(&ends[0])).norm();
            along <= metres
        })
    }

    /// Until the next [`Self::advance`], a car keeps to its route as to a given path.
    pub fn bind(&mut self) {
        self.reference_path.is_binding = true;
    }

    /// Until the next [`Self::advance`], the route ends at its pose that is nearest to `place`.
    pub fn end_near(&mut self, place: Point) {
        self.ahead.truncate(self.ahead.len() - ahead_of(place, &self.ahead).len() + 1);
        let reach = f64::from(SAMPLE_SPACING) * self.reference_path.samples.len() as f64;
        if self.has_reference_path {
            self.reference_path.rebuild(&self.ahead, reach, self.reference_path.radius.into());
        }
    }

    /// Moves on to a robot at `pose` in the field frame. `None` if there is no route to use.
    pub fn advance(
        &mut self,
        robot: &Robot,
        goal: &Goal,
        pose: Pose,
        obstacles: &ObstacleField,
        field_from: impl Fn(Frame) -> Option<Pose>,
    ) -> Option<()> {
        self.leads_to_goal = false;
        let serves = |id: u64| id >= goal.id || self.replaced.iter().any(|(replaced, _)| *replaced == id);
        let route = self.route.as_mut().filter(|route| serves(route.goal_id))?;
        let field_from_route = field_from(route.frame)?;
        let here = field_from_route.inverse() * position(&pose);
        let radius = match robot.drive {
            Drive::Ackermann(steering) => Some(steering.min_turning_radius),
            _ => (goal.manner == Manner::Follow).then_some(JOINING_RADIUS),
        };
        let keeps_to_cusps = radius.is_some() || is_long(&robot.footprint);
        if keeps_to_cusps {
            let passed = route.poses.len() - still_to_drive(here, &route.poses, CUSP_TOLERANCE.into()).len();
            route.poses.drain(..passed);
        }
        let ahead = if keeps_to_cusps { &route.poses } else { ahead_of(here, &route.poses) };
        self.ahead.clear();
        self.ahead.extend(ahead.iter().map(|pose| field_from_route * pose));
        // Without a route the robot keeps its place, but still steps out of people's way.
        self.ahead.extend(ahead.is_empty().then_some(pose));
        self.leads_to_goal = route.obstruction.is_none() && route.goal_id == goal.id;
        let radius = radius.or((keeps_to_cusps && self.is_tight(robot, obstacles)).then_some(JOINING_RADIUS));
        if let Some(radius) = radius {
            self.reference_path.rebuild(&self.ahead, REFERENCE_PATH_TIME * robot.max_speed, radius);
            self.reference_path.is_binding =
                goal.manner == Manner::Follow || !matches!(robot.drive, Drive::Ackermann(_));
        }
        self.has_reference_path = radius.is_some();
        Some(())
    }
}
