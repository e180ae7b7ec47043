//! Keeps forecasts out of walls.

use super::normal::{NEGLIGIBLE_SIGMAS, rough_upper_tail};
use crate::collision::obstacle_field::ObstacleField;
use sidestep_core::{Gaussian, Point, Vector};
use std::f64::consts::TAU;

/// A still obstacle is a wall if it goes on for this many metres to both sides. People walk round smaller things.
const MIN_HALF_LENGTH: f64 = 0.45;
/// It may be this many metres from straight, which allows for the size of cells.
const ROUGHNESS: f64 = 0.1;
/// The least distance from a wall to someone's centre, m.
const SHOULDER: f64 = 0.22;
/// A wall farther than this many metres from a forecast's mean does not shape it.
const MAX_RANGE: f64 = 1.5;

/// The straight edge of the floor on which someone's centre can be.
#[derive(Clone, Copy, Debug)]
pub struct Wall {
    point: Point,
    /// The unit vector away from it.
    normal: Vector,
}

impl Wall {
    /// The nearest obstacle, if that is a wall.
    fn nearest(obstacles: &ObstacleField, place: Point) -> Option<Self> {
        let site = Point::from(obstacles.nearest().at(place)?.map(f64::from));
        let normal = Some(place - site).filter(|offset| offset.norm() < MAX_RANGE)?.try_normalize(1e-6)?;
        let along = Vector::new(-normal.y, normal.x) * MIN_HALF_LENGTH;
        let goes_on = [site + along, site - along].iter().all(|&end| obstacles.distance(end) < ROUGHNESS);
        goes_on.then(|| Self { point: site + normal * SHOULDER, normal })
    }

    /// The wall nearest to a place, and the one across the corridor from it.
    pub fn around(obstacles: &ObstacleField, place: Point) -> [Option<Self>; 2] {
        let first = Self::nearest(obstacles, place);
        let opposite = first.and_then(|first| {
            let probe =
                place + first.normal * (MAX_RANGE - obstacles.distance(place)).min(obstacles.distance(place));
            Self::nearest(obstacles, probe)
                .filter(|other| other.normal.dot(&first.normal) < 0.0)
                .filter(|other| other.gap(place) > 0.0)
        });
        [first, opposite]
    }

    /// Negative beyond it.
    fn gap(&self, place: Point) -> f64 {
        self.normal.dot(&(place - self.point))
    }

    /// The Gaussian with the moments of that part of `place` which lies on the floor.
    pub fn confine(&self, place: Gaussian) -> Gaussian {
        let towards = place.covariance * self.normal;
        let sigma = self.normal.dot(&towards).max(1e-9).sqrt();
        let (gap, overshoot) = (self.gap(place.mean).max(0.0), (-self.gap(place.mean)).max(0.0));
        let z = gap / sigma;
        if z > NEGLIGIBLE_SIGMAS {
            return place;
        }
        let hazard = (-z * z / 2.0).exp() / TAU.sqrt() / rough_upper_tail(-z);
        Gaussian {
            mean: place.mean + self.normal * overshoot + towards * (hazard / sigma),
            covariance: place.covariance
                - towards * towards.transpose() * (hazard * (hazard + z) / (sigma * sigma)),
        }
    }
}

/// Someone who keeps their velocity, except that they slide along the walls that they meet.
#[derive(Clone, Copy, Debug)]
pub struct Slide {
    pub place: Point,
    start: Point,
    velocity: Vector,
    time: f64,
}

impl Slide {
    /// Seconds in a step, which is too short for a runner to get through a wall.
    const STEP_TIME: f64 = 0.1;

    pub fn new(place: Point, velocity: Vector) -> Self {
        Self { place, start: place, velocity, time: 0.0 }
    }

    /// How far walls have taken them off their straight line.
    pub fn deflection(&self) -> Vector {
        self.place - (self.start + self.velocity * self.time)
    }

    /// Moves on to `time` seconds after the start. It never goes back.
    pub fn advance(&mut self, time: f64, obstacles: &ObstacleField) {
        while self.time < time {
            let until = time.min(self.time + Self::STEP_TIME);
            let mut step = self.velocity * (until - self.time);
            if obstacles.distance(self.place) < SHOULDER + step.norm()
                && let Some(wall) = Wall::nearest(obstacles, self.place)
            {
                step += wall.normal * (-step.dot(&wall.normal) - wall.gap(self.place).max(0.0)).max(0.0);
            }
            (self.place, self.time) = (self.place + step, until);
        }
    }
}
