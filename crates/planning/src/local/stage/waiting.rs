//! Where the robot waits while its way is blocked: well short of the blockage, and aside from the passage.

use crate::collision::obstacle_field::ObstacleField;
use crate::search::cost_to_go::CostToGo;
use sidestep_core::{Footprint, Point, Pose, Vector};

/// The robot waits this many metres along the route before the first place where it would touch.
const STANDOFF: f64 = 1.2;
/// A blockage counts from this many metres along the route. A farther one may be gone when the robot comes.
const MAX_DISTANCE: f64 = 3.2;
/// A blockage that moves by fewer metres is the same one, so the robot stays where it is.
const SAME_BLOCKAGE: f64 = 0.8;
/// The robot waits at most this many metres beside the route, which lets someone pass.
const MAX_ASIDE: f64 = 0.8;
/// Metres between the places beside the route that are tried.
const ASIDE_STEP: f64 = 0.1;
/// Metres that it leaves to the wall there, so that it can turn.
const WALL_GAP: f64 = 0.12;
/// The other side is taken if it offers this many metres more.
const SIDE_PREFERENCE: f64 = 0.3;

#[derive(Debug)]
pub struct Waiting {
    outer_radius: f64,
    /// 1 for the left, -1 for the right.
    side: f64,
    /// The blockage and the place to wait at, in the odometry frame.
    places: Option<(Point, Point)>,
}

impl Waiting {
    /// `side` is as [`sidestep_core::Side::sign`].
    pub fn new(footprint: &Footprint, side: f64) -> Self {
        Self {
            outer_radius: footprint.outer_radius(),
            side: if side > 0.0 { 1.0 } else { -1.0 },
            places: None,
        }
    }

    /// In the odometry frame; `None` unless the way is blocked.
    pub fn place(&self) -> Option<Point> {
        self.places.map(|(_, place)| place)
    }

    pub fn clear(&mut self) {
        self.places = None;
    }

    /// Looks along `route`, which `cost_to_go` leads along. The route and `robot` are in the field frame.
    pub fn update(
        &mut self,
        route: &[Point],
        robot: Point,
        (obstacles, cost_to_go): (&ObstacleField, &CostToGo),
        field_from_odom: &Pose,
    ) {
        let known = self.places.take();
        let Some(blocked) = first_blocked(route, cost_to_go) else { return };
        let blockage = field_from_odom.inverse_transform_point(&route[blocked]);
        self.places = known.filter(|(known, _)| (known - blockage).norm() < SAME_BLOCKAGE).or_else(|| {
            let before = (0..blocked).rfind(|&index| (route[index] - route[blocked]).norm() > STANDOFF);
            let place = before.map_or(robot, |index| self.beside(route[index], route[blocked], obstacles));
            Some((blockage, field_from_odom.inverse_transform_point(&place)))
        });
    }

    /// As far to one side of `point` as there is room, looking at `blockage`.
    fn beside(&self, point: Point, blockage: Point, obstacles: &ObstacleField) -> Point {
        let way = (blockage - point).normalize();
        let aside = Vector::new(-way.y, way.x) * self.side;
        let needed = (self.outer_radius + WALL_GAP).min(obstacles.distance(point));
        let room = |aside: Vector| {
            let offsets = (0..=(MAX_ASIDE / ASIDE_STEP) as u32).map(|step| f64::from(step) * ASIDE_STEP);
            offsets
                .take_while(|&offset| obstacles.distance(point + aside * offset) >= needed)
                .last()
                .unwrap_or(0.0)
        };
        let (usual, other) = (room(aside), room(-aside));
        point + aside * if other > usual + SIDE_PREFERENCE { -other } else { usual }
    }
}

/// The index of the first point at which the robot does not fit, unless the grid offers a way round.
fn first_blocked(route: &[Point], cost_to_go: &CostToGo) -> Option<usize> {
    let free = route.iter().position(|&point| !cost_to_go.is_blocked(point))?;
    cost_to_go.slopes().at(route[free]).filter(|slope| slope.is_cut_off)?;
    let mut along = 0.0;
    let mut near = (free + 1..route.len()).take_while(|&index| {
        along += (route[index] - route[index - 1]).norm();
        along < MAX_DISTANCE
    });
    near.find(|&index| cost_to_go.is_blocked(route[index]))
}
