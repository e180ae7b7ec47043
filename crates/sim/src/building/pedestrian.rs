//! What one person is about.

use super::Walkways;
use super::routes::Router;
use sidestep_core::{Point, Vector};

/// Of a body, in metres.
pub(super) const BODY_RADIUS: f64 = 0.25;
/// Metres that people leave between their body and a wall.
pub(super) const WALL_GAP: f64 = 0.03;
/// Metres from walls at which people walk where there is room.
const PREFERRED_CLEARANCE: f64 = 0.7;
/// Metres from which someone who looks ahead notices the robot.
const ATTENTIVE_RANGE: f64 = 4.0;
/// Metres from which someone who looks at a phone notices the robot.
const DISTRACTED_RANGE: f64 = 1.1;
/// The fastest that anyone may go, in m/s: a run.
const MAX_SPEED: f64 = 5.0;

/// Someone who stands in a building, or finds their way through it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pedestrian {
    pub(super) start: Point,
    /// The unit vector that they face at first.
    pub(super) facing: Vector,
    /// The routes from each place that they visit to the next, and back to the first; none if they stand.
    pub(super) routes: Vec<Vec<Point>>,
    /// The index of the point of the first route at which they start.
    pub(super) progress: usize,
    /// With nothing in the way, in m/s.
    pub(super) speed: f64,
    pub(super) on_phone: bool,
    /// Whether they walk beside the pedestrian before them in the list, who has the same routes.
    pub(super) is_companion: bool,
}

impl Pedestrian {
    /// Someone who walks from each place to the next for ever, or stands if there is only one.
    pub(crate) fn visiting(
        walkways: &Walkways,
        places: &[Point],
        speed: f64,
        on_phone: bool,
    ) -> Result<Self, String> {
        let name = |place: &Point| format!("({:.2}, {:.2})", place.x, place.y);
        let &start = places.first().ok_or("a person needs at least one place to visit")?;
        let has_room =
            |place: &&Point| place.coords.sum().is_finite() && walkways.clearance(**place) >= BODY_RADIUS;
        if let Some(place) = places.iter().find(|place| !has_room(place)) {
            return Err(format!(
                "nobody can stand at {}: it needs {BODY_RADIUS} m of free floor around it",
                name(place)
            ));
        }
        if places.iter().all(|&place| place == start) {
            return Ok(Self::standing(start, Vector::x()));
        }
        if !(speed > 0.0 && speed <= MAX_SPEED) {
            return Err(format!("a person's speed must be above 0 and at most {MAX_SPEED} m/s, not {speed}"));
        }
        let router = router(walkways);
        let trips = places.iter().zip(places.iter().cycle().skip(1)).filter(|(from, to)| from != to);
        let routes = trips.map(|(from, to)| {
            let route = router.route(*from, *to, f64::INFINITY);
            route.ok_or_else(|| format!("nobody can reach {} from {}", name(to), name(from)))
        });
        Ok(Self::walking(routes.collect::<Result<_, _>>()?, 0, speed, on_phone))
    }

    /// Where they are at first.
    pub(crate) fn start(&self) -> Point {
        self.start
    }

    pub(super) fn standing(start: Point, facing: Vector) -> Self {
        Self {
            start,
            facing,
            routes: Vec::new(),
            progress: 0,
            speed: 0.0,
            on_phone: false,
            is_companion: false,
        }
    }

    /// `progress` must be an index into the first route.
    pub(super) fn walking(routes: Vec<Vec<Point>>, progress: usize, speed: f64, on_phone: bool) -> Self {
        let (start, facing) = (routes[0][progress], tangent(&routes[0], progress));
        Self { start, facing, routes, progress, speed, on_phone, is_companion: false }
    }

    /// Metres between centres from which they notice the robot.
    pub(super) fn notice_range(&self) -> f64 {
        if self.on_phone { DISTRACTED_RANGE } else { ATTENTIVE_RANGE }
    }
}

/// Finds the routes that people take.
pub(super) fn router(walkways: &Walkways) -> Router<'_> {
    let mut router = Router::new(walkways, BODY_RADIUS + WALL_GAP);
    router.preferred_clearance = PREFERRED_CLEARANCE;
    router
}

/// The unit vector along a route at one of its points.
pub(super) fn tangent(route: &[Point], index: usize) -> Vector {
    /// Points to each side over which the graph's zigzag is evened out.
    const SPAN: usize = 4;
    let chord = route[(index + SPAN).min(route.len() - 1)] - route[index.saturating_sub(SPAN)];
    chord.try_normalize(1e-9).unwrap_or_else(Vector::x)
}
