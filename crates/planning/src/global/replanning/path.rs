//! A polyline that knows which of its segments are blocked, so that each is checked once for each change.

use super::checker::CollisionChecker;
use sidestep_core::{Point, nearest_on_segment, path_length};

/// A robot this many metres from a path is on it.
const ON_PATH: f64 = 1e-6;
/// The robot is looked for on this many segments from the start of the path.
const PROGRESS_WINDOW: usize = 6;

/// From the robot to the goal, or towards it.
#[derive(Clone, Debug, Default)]
pub struct Path {
    points: Vec<Point>,
    /// For each segment, the share of it before its first obstacle.
    hits: Vec<Option<f64>>,
}

impl Path {
    /// A path through points whose segments are known to be free.
    pub(super) fn free(points: Vec<Point>) -> Self {
        Self { hits: vec![None; points.len().saturating_sub(1)], points }
    }

    /// A path through any points. Only the segments that none of `relatives` has are checked.
    pub(super) fn checked(checker: &mut CollisionChecker, points: Vec<Point>, relatives: &[&Self]) -> Self {
        let mut hit = |ends: &[Point]| {
            let known = relatives
                .iter()
                .find_map(|path| path.points.windows(2).zip(&path.hits).find(|(own, _)| *own == ends));
            known.map_or_else(|| checker.first_hit(ends[0], ends[1]), |(_, hit)| *hit)
        };
        Self { hits: points.windows(2).map(&mut hit).collect(), points }
    }

    pub(super) fn points(&self) -> &[Point] {
        &self.points
    }

    pub(super) fn length(&self) -> f64 {
        path_length(&self.points)
    }

    /// Each blocked segment's index and first obstacle, from the robot on.
    pub(super) fn collisions(&self) -> impl Iterator<Item = (usize, Point)> {
        let collision = |(index, hit): (usize, &Option<f64>)| {
            Some((index, self.points[index].lerp(&self.points[index + 1], (*hit)?)))
        };
        self.hits.iter().enumerate().filter_map(collision)
    }

    pub(super) fn leads_to(&self, goal: Point) -> bool {
        self.points.last() == Some(&goal) && self.collisions().next().is_none()
    }

    /// The points up to the first blocked segment.
    pub(super) fn free_start(&self) -> &[Point] {
        self.collisions().next().map_or(&self.points, |(index, _)| &self.points[..=index])
    }

    /// Checks again wherever the world has changed.
    pub(super) fn refresh(&mut self, checker: &mut CollisionChecker) {
        for (ends, hit) in self.points.windows(2).zip(&mut self.hits) {
            if checker.needs_recheck(ends[0], ends[1]) {
                *hit = checker.first_hit(ends[0], ends[1]);
            }
        }
    }

    /// Drops what the robot has passed. One that has strayed heads for the next corner, or else rejoins.
    pub(super) fn start_at(&mut self, checker: &mut CollisionChecker, robot: Point) {
        let places = self
            .points
            .windows(2)
            .map(|ends| nearest_on_segment(robot, ends[0], ends[1]))
            .take(PROGRESS_WINDOW);
        let nearest = places.enumerate().reduce(|best, next| {
            if (next.1 - robot).norm() < (best.1 - robot).norm() + ON_PATH { next } else { best }
        });
        let Some((segment, place)) = nearest else {
            return self.points.iter_mut().for_each(|only| *only = robot);
        };
        self.points.drain(..segment);
        self.hits.drain(..segment);
        let (was_free, is_on_path) = (self.hits[0].is_none(), (place - robot).norm() < ON_PATH);
        if std::mem::replace(&mut self.points[0], robot) == robot || was_free && is_on_path {
            return;
        }
        self.hits[0] = checker.first_hit(robot, self.points[1]);
        if self.hits[0].is_some() && was_free && checker.is_free(robot, place) {
            self.points.insert(1, place);
            self.hits.splice(..1, [None, None]);
        }
    }

    /// The thesis's greedy shortening: drops each point whose neighbours see each other.
    pub(super) fn shorten(&mut self, checker: &mut CollisionChecker) {
        let mut index = 0;
        while index + 2 < self.points.len() {
            if checker.is_free(self.points[index], self.points[index + 2]) {
                self.points.remove(index + 1);
                self.hits.splice(index..index + 2, [None]);
            } else {
                index += 1;
            }
        }
    }

    /// Cuts each corner as deeply as is free, but by no less than `least` metres.
    pub(super) fn cut_corners(&mut self, checker: &mut CollisionChecker, least: f64) {
        for corner in (1..self.points.len().saturating_sub(1)).rev() {
            let [before, at, after] = [corner - 1, corner, corner + 1].map(|index| self.points[index]);
            let depths =
                std::iter::successors(Some((before - at).norm().max((after - at).norm()) / 2.0), |depth| {
                    Some(depth / 2.0)
                });
            let mut cuts = depths
                .take_while(|&depth| depth >= least)
                .map(|depth| [before, after].map(|end| at + ((end - at) * 0.9).cap_magnitude(depth)));
            let _ = cuts.any(|cut| self.try_detour(checker, corner - 1, &cut, corner + 1));
        }
        self.shorten(checker);
    }

    /// Puts `middle` between the points `before` and `after`, if all the new segments are free.
    pub(super) fn try_detour(
        &mut self,
        checker: &mut CollisionChecker,
        before: usize,
        middle: &[Point],
        after: usize,
    ) -> bool {
        let points = [&self.points[before..=before], middle, &self.points[after..=after]].concat();
        let is_free = points.windows(2).all(|ends| checker.is_free(ends[0], ends[1]));
        if is_free {
            self.points.splice(before + 1..after, middle.iter().copied());
            self.hits.splice(before..after, vec![None; middle.len() + 1]);
        }
        is_free
    }
}
