//! How someone chooses a velocity: the two heuristics of Moussaïd, Helbing and Theraulaz, "How simple
//! rules determine pedestrian behavior and crowd disasters", 2011.
//!
//! They head in the direction that takes them nearest to their aim before the first collision, and go
//! slowly enough to keep half a second from that collision. In place of the paper's contact forces,
//! [`step`] refuses any move into something.

use super::Walkways;
use super::pedestrian::{BODY_RADIUS, WALL_GAP};
use crate::Disc;
use sidestep_core::{Point, Vector, direction, heading};

/// Radians to each side of the aim within which directions are weighed: the paper's 75 degrees.
const HALF_FIELD_OF_VIEW: f64 = 1.3;
/// Directions that are weighed on each side of the aim, which puts them 0.1 rad apart.
const DIRECTIONS_PER_SIDE: i32 = 13;
/// Radians by which people lean to the right, so that two who meet head on choose opposite sides.
const KEEP_RIGHT: f64 = 0.03;
/// Seconds that people keep from a collision, as in the paper.
const HEADWAY: f64 = 0.5;
/// Metres that people look ahead at least, however near their aim is: about a stride.
const MIN_HORIZON: f64 = 1.0;
/// Seconds in which a velocity follows the chosen one.
const RELAXATION_TIME: f64 = 0.3;
/// The hardest that anyone starts or stops, in m/s².
const MAX_ACCELERATION: f64 = 4.0;
/// Metres by which a sweep's disc is smaller than the clearance of someone who brushes a wall, so that
/// they can still walk along it.
const BRUSH_TOLERANCE: f64 = 0.005;

/// Something that moves, grown by the room that is left to it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mover {
    pub body: Disc,
    pub velocity: Vector,
}

impl Mover {
    /// Seconds until it touches a person who walks on at `velocity`.
    fn time_to_collision(&self, place: Point, velocity: Vector) -> f64 {
        let (offset, relative) = (self.body.centre - place, velocity - self.velocity);
        let closing = relative.dot(&offset);
        let excess = offset.norm_squared() - (self.body.radius + BODY_RADIUS).powi(2);
        let discriminant = closing * closing - relative.norm_squared() * excess;
        if closing <= 0.0 || discriminant <= 0.0 {
            return f64::INFINITY;
        }
        ((closing - discriminant.sqrt()) / relative.norm_squared()).max(0.0)
    }
}

/// The velocity that someone at `place` chooses to get to `aim` at up to `speed`.
pub(super) fn choose_velocity(
    walkways: &Walkways,
    place: Point,
    aim: Point,
    speed: f64,
    movers: &[Mover],
) -> Vector {
    let horizon = (aim - place).norm().max(MIN_HORIZON).max(speed * HEADWAY);
    let radius = (BODY_RADIUS + WALL_GAP).min(walkways.clearance(place) - BRUSH_TOLERANCE);
    let bearing = heading(aim - place);
    let (mut least_miss, mut best) = (f64::INFINITY, Vector::zeros());
    for turn in (0..=DIRECTIONS_PER_SIDE).flat_map(|turn| [-turn, turn]).skip(1) {
        let angle = f64::from(turn) * HALF_FIELD_OF_VIEW / f64::from(DIRECTIONS_PER_SIDE);
        let cosine = (angle + KEEP_RIGHT).cos();
        // The squared distance that is left to the horizon's point in the aim's direction.
        let miss = |free: f64| horizon * horizon + free * free - 2.0 * horizon * free * cosine;
        // Nobody walks on beyond the point that is nearest to the aim.
        let useful = horizon * cosine;
        if miss(useful) >= least_miss {
            continue;
        }
        let along = direction(bearing + angle);
        let times = movers.iter().map(|mover| mover.time_to_collision(place, along * speed));
        let free =
            walkways.sweep(place, along, radius, times.fold(horizon, |free, time| free.min(time * speed)));
        if miss(free.min(useful)) < least_miss {
            (least_miss, best) = (miss(free.min(useful)), along * speed.min(free / HEADWAY));
        }
    }
    best
}

/// The velocity for the next `dt` seconds: on its way to `chosen`, sliding along walls and `bodies`, and
/// zero if it would still lead into one.
pub(super) fn step(
    walkways: &Walkways,
    place: Point,
    velocity: Vector,
    chosen: Vector,
    bodies: impl Iterator<Item = Disc> + Clone,
    dt: f64,
) -> Vector {
    let change = (chosen - velocity) * (dt / RELAXATION_TIME).min(1.0);
    let mut velocity = velocity + change.cap_magnitude(MAX_ACCELERATION * dt);
    let enters_wall = |velocity: Vector| {
        let clearance = walkways.clearance(place + velocity * dt);
        // The gap absorbs what interpolation adds to the clearance at a corner.
        clearance < BODY_RADIUS + WALL_GAP / 3.0 && clearance < walkways.clearance(place)
    };
    let enters = |body: &Disc, velocity: Vector| {
        let squared = (place + velocity * dt - body.centre).norm_squared();
        squared < (body.radius + BODY_RADIUS).powi(2) && squared < (place - body.centre).norm_squared()
    };
    let slide = |velocity: Vector, towards: Vector| velocity - towards * velocity.dot(&towards).max(0.0);
    let unhindered = velocity;
    for body in bodies.clone() {
        if enters(&body, velocity) {
            velocity = slide(velocity, (body.centre - place).normalize());
        }
    }
    if enters_wall(velocity) {
        velocity = slide(velocity, walkways.towards_obstacle(place));
    }
    let is_wedged = velocity != unhindered && bodies.into_iter().any(|body| enters(&body, velocity));
    if is_wedged || enters_wall(velocity) { Vector::zeros() } else { velocity }
}
