//! Where people can walk.

use super::FloorPlan;
use super::clearance::{ClearanceField, MAX_CLEARANCE, bounds};
use crate::Scenery;
use sidestep_core::{Point, Pose, Vector};
use std::sync::Arc;

/// Metres of floor around the scenery and the places where there is no map: room to walk round a wall's end.
const APRON: f64 = 3.0;
/// The shortest step in metres of a sweep along a wall. A body overlaps a corner that lies between two
/// steps by 3 mm at most.
const MIN_SWEEP_STEP: f64 = 0.08;

/// The known free floor of a map, less the walls and posts of some scenery.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Walkways {
    floor: Option<Arc<FloorPlan>>,
    scenery: Option<ClearanceField>,
    /// The frame along whose axes routes are searched: a corner of the floor.
    pub(super) origin: Pose,
    /// The floor's extent in that frame, in metres.
    pub(super) size: Vector,
}

impl Walkways {
    /// Without a map, the floor is a box around the scenery and `places`.
    pub fn new(floor: Option<&Arc<FloorPlan>>, scenery: &Scenery, places: &[Point]) -> Result<Self, String> {
        if let Some(floor) = floor {
            return Ok(Self { scenery: ClearanceField::of_scenery(scenery)?, ..Self::of_map(floor) });
        }
        let [low, high] = bounds(scenery, places, APRON)?.unwrap_or([Point::origin(); 2]);
        let corners = [low, Point::new(high.x, low.y), high, Point::new(low.x, high.y), low];
        let mut fenced = scenery.clone();
        fenced.walls.extend(corners.windows(2).map(|ends| [ends[0], ends[1]]));
        let scenery = ClearanceField::of_scenery(&fenced)?;
        Ok(Self { floor: None, scenery, origin: Pose::translation(low.x, low.y), size: high - low })
    }

    /// The map's floor with nothing on it.
    pub(super) fn of_map(floor: &Arc<FloorPlan>) -> Self {
        let lattice = floor.grid().lattice();
        let size = Vector::new(lattice.width as f64, lattice.height as f64) * lattice.resolution;
        Self { floor: Some(floor.clone()), scenery: None, origin: lattice.origin, size }
    }

    pub(super) fn floor(&self) -> Option<&FloorPlan> {
        self.floor.as_deref()
    }

    /// Metres from a point to the nearest obstacle, up to [`MAX_CLEARANCE`].
    #[inline]
    pub(super) fn clearance(&self, point: Point) -> f64 {
        let on_map = self.floor.as_ref().map_or(MAX_CLEARANCE, |floor| floor.clearance.at(point));
        self.scenery.as_ref().map_or(on_map, |scenery| scenery.at(point).min(on_map))
    }

    /// The unit vector towards the nearest obstacle; zero where there is none or several are as near.
    pub(super) fn towards_obstacle(&self, point: Point) -> Vector {
        /// Metres to each side for the finite difference: less than a cell of most maps.
        const PROBE: f64 = 0.02;
        let fall = |axis: Vector| self.clearance(point - axis * PROBE) - self.clearance(point + axis * PROBE);
        Vector::new(fall(Vector::x()), fall(Vector::y())).try_normalize(1e-6).unwrap_or_default()
    }

    /// Metres that a disc can move along a unit `direction`, up to `limit`.
    pub(super) fn sweep(&self, from: Point, direction: Vector, radius: f64, limit: f64) -> f64 {
        let (mut free, mut next) = (0.0, 0.0);
        while free < limit {
            let room = self.clearance(from + direction * next) - radius;
            if room < 0.0 {
                break;
            }
            free = next + room;
            next = limit.min(next + room.max(MIN_SWEEP_STEP));
        }
        free.min(limit)
    }

    /// Whether a disc can move straight from one point to another.
    pub(super) fn is_clear(&self, from: Point, to: Point, radius: f64) -> bool {
        let length = (to - from).norm();
        length == 0.0 || self.sweep(from, (to - from) / length, radius, length) >= length
    }
}
