//! Keeping the robot's way open while things are put near it.

use super::Walkways;
use super::routes::Router;
use super::trip::WAY_MARGIN;
use crate::Disc;
use rand::{Rng, RngExt};
use sidestep_core::{Point, direction, path_length};
use std::f64::consts::TAU;

/// Metres that all obstacles together may add to the way. More would be another way through the building.
const MAX_DETOUR: f64 = 3.0;
/// Metres between an obstacle and the robot at its start or goal, so that it can set off and arrive.
const END_GAP: f64 = 0.8;

/// A way for the robot, and the obstacles that it has been led around.
pub(super) struct Passage<'a> {
    router: Router<'a>,
    robot_radius: f64,
    /// An open route between the way's ends.
    route: Vec<Point>,
    max_length: f64,
    obstacles: Vec<Disc>,
}

impl<'a> Passage<'a> {
    pub fn new(walkways: &'a Walkways, way: &[Point], robot_radius: f64) -> Self {
        let max_length = path_length(way) + MAX_DETOUR;
        // The way may lack the margin, or lead through scenery that was added after it was found.
        let open = [WAY_MARGIN, 0.0].into_iter().find_map(|margin| {
            let router = Router::new(walkways, robot_radius + margin);
            let is_open = way.iter().all(|&point| router.fits(point));
            let route =
                if is_open { way.to_vec() } else { router.route(*way.first()?, *way.last()?, max_length)? };
            Some((router, route))
        });
        let (router, route) = open.unwrap_or_else(|| (Router::new(walkways, robot_radius), way.to_vec()));
        Self { router, robot_radius, route, max_length, obstacles: Vec::new() }
    }

    pub fn obstacles(&self) -> &[Disc] {
        &self.obstacles
    }

    /// Adds obstacles, unless one overlaps something, crowds an end or closes the way.
    pub fn try_add(&mut self, discs: &[Disc]) -> bool {
        let (Some(&start), Some(&goal)) = (self.route.first(), self.route.last()) else { return false };
        let has_room = |disc: &Disc| {
            let gap = |end: Point| (end - disc.centre).norm() - disc.radius - self.robot_radius;
            self.router.among(&self.obstacles).clearance(disc.centre) > disc.radius
                && gap(start).min(gap(goal)) >= END_GAP
        };
        if !discs.iter().all(has_room) {
            return false;
        }
        let all = [&self.obstacles, discs].concat();
        let spares = |&point: &Point| {
            discs
                .iter()
                .all(|disc| (disc.centre - point).norm() >= disc.radius + self.robot_radius + WAY_MARGIN)
        };
        if !self.route.iter().all(spares) {
            match self.router.among(&all).route(start, goal, self.max_length) {
                Some(route) if path_length(&route) <= self.max_length => self.route = route,
                _ => return false,
            }
        }
        self.obstacles = all;
        true
    }
}

/// A place in plain sight of a point of the way, and up to `reach` metres from it; `None` if the draw
/// fell behind a wall.
pub(super) fn draw_beside(
    walkways: &Walkways,
    way: &[Point],
    reach: f64,
    random: &mut impl Rng,
) -> Option<Point> {
    /// Metres of clearance along a line of sight: just enough not to step over a thin wall.
    const SIGHT_RADIUS: f64 = 0.05;
    let anchor = *rand::seq::IndexedRandom::choose(way, random)?;
    let place = anchor + direction(random.random_range(0.0..TAU)) * reach * random.random::<f64>().sqrt();
    walkways.is_clear(anchor, place, SIGHT_RADIUS).then_some(place)
}
