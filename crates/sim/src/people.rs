use crate::Disc;
use sidestep_core::{Point, Vector};
use std::f64::consts::TAU;

/// One who would appear nearer than this to the robot, in metres, stays away.
const APPEAR_DISTANCE: f64 = 2.5;
/// A trouser leg at a lidar's height, and its distance from the body's middle, m.
const LEG_RADIUS: f64 = 0.06;
const LEG_OFFSET: f64 = 0.1;
/// Metres by which a leg swings either way at that height, from 1 m/s on.
const LEG_SWING: f64 = 0.15;
/// Strides a second.
const CADENCE: f64 = 0.9;

/// Where someone goes, and when.
#[derive(Clone, Debug, PartialEq)]
pub struct Walk {
    /// Times, ascending, and places. Before the first and after the last, the person is absent.
    pub waypoints: Vec<(f64, Point)>,
    /// Of the body.
    pub radius: f64,
    /// Whether they veer away from the robot.
    pub reacts: bool,
}

impl Walk {
    /// The place at a time within the walk.
    pub fn at(&self, time: f64) -> Option<Point> {
        let next = self.waypoints.partition_point(|&(then, _)| then <= time);
        let (&(start, from), &(end, to)) =
            (self.waypoints.get(next.checked_sub(1)?)?, self.waypoints.get(next)?);
        Some(from.lerp(&to, (time - start) / (end - start)))
    }
}

/// Someone who is in the world now.
#[derive(Clone, Copy, Debug)]
pub struct Person {
    /// The index of their walk.
    pub id: usize,
    /// Where they are.
    pub body: Disc,
    /// Averaged over 0.4 s.
    pub velocity: Vector,
}

impl Person {
    /// What an ankle-high lidar sees: two legs that swing inside the body. `forward` is the unit vector that the
    /// person faces.
    pub(crate) fn legs(&self, time: f64, forward: Vector) -> [Disc; 2] {
        let swing = LEG_SWING * self.velocity.norm().min(1.0) * (CADENCE * TAU * time + self.id as f64).sin();
        let offset = forward * swing + Vector::new(-forward.y, forward.x) * LEG_OFFSET;
        [offset, -offset].map(|offset| Disc { centre: self.body.centre + offset, radius: LEG_RADIUS })
    }
}

#[derive(Debug)]
struct Walker {
    walk: Walk,
    /// Decided when they first appear.
    admitted: Option<bool>,
    /// How far the robot has pushed them off their walk, and how fast that grows.
    detour: Vector,
    veer: Vector,
}

#[derive(Debug)]
pub(crate) struct People {
    walkers: Vec<Walker>,
    pub present: Vec<Person>,
}

impl People {
    pub fn new(walks: &[Walk]) -> Self {
        let walker = |walk: &Walk| Walker {
            walk: walk.clone(),
            admitted: None,
            detour: Vector::zeros(),
            veer: Vector::zeros(),
        };
        Self { walkers: walks.iter().map(walker).collect(), present: Vec::new() }
    }

    pub fn advance(&mut self, time: f64, dt: f64, robots: &[Point]) {
        self.present.clear();
        for (id, walker) in self.walkers.iter_mut().enumerate() {
            let Some(place) = walker.walk.at(time) else { continue };
            let distance = |robot: &&Point| (place + walker.detour - *robot).norm();
            let Some(&robot) = robots.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))) else {
                continue;
            };
            if !*walker.admitted.get_or_insert((place - robot).norm() > APPEAR_DISTANCE) {
                continue;
            }
            let [before, after] = [-0.2, 0.2].map(|offset| walker.walk.at(time + offset).unwrap_or(place));
            let velocity = (after - before) / 0.4;
            if walker.walk.reacts {
                walker.react(place + walker.detour - robot, velocity, dt);
            }
            let body = Disc { centre: place + walker.detour, radius: walker.walk.radius };
            self.present.push(Person { id, body, velocity: velocity + walker.veer });
        }
    }
}

impl Walker {
    /// A social force: away from where the robot will be passed within a second, and back to the walk.
    fn react(&mut self, from_robot: Vector, velocity: Vector, dt: f64) {
        let until_nearest = (-from_robot.dot(&velocity) / velocity.norm_squared().max(1e-9)).clamp(0.0, 1.0);
        let miss = from_robot + velocity * until_nearest;
        let push =
            miss.try_normalize(1e-9).unwrap_or_else(Vector::y) * 1.5 * (1.0 - miss.norm() / 1.2).max(0.0);
        self.veer += (push - self.veer * 2.0 - self.detour * 0.5) * dt;
        self.detour += self.veer * dt;
    }
}
