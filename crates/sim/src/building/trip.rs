//! Drawing the robot's start and goal.

use super::indoors::Indoors;
use super::routes::Router;
use super::{FloorPlan, Walkways};
use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};
use sidestep_core::{Footprint, Occupancy, Point, Pose, is_plausible, pose, position};
use std::f64::consts::PI;
use std::sync::Arc;

/// Metres of a drawn trip, at least: enough to pass a few doors and meet several people.
const MIN_LENGTH: f64 = 14.0;
/// Metres of a drawn trip, at most, which keeps an episode to about half a minute.
const MAX_LENGTH: f64 = 22.0;
/// Metres that a way leaves to each side of the robot, so that a careful planner takes it too.
pub(super) const WAY_MARGIN: f64 = 0.1;
/// Metres around the robot at a drawn start or goal, where the map has them: room to turn and to stop.
const END_MARGIN: f64 = 0.3;
/// Starts that are tried before the longest trip so far is taken.
const ATTEMPTS: usize = 6;

/// Where the robot is to go.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Trip {
    pub start: Pose,
    pub goal: Pose,
    /// The shortest way for the robot's centre in steps along and diagonal to the map's axes, which is
    /// up to 8% longer than a taut string. Its points are 0.1 to 0.2 m apart.
    pub way: Vec<Point>,
}

/// A trip of 14 to 22 m, or the longest on a smaller map, in the map's main indoor area. A given start
/// or goal is kept.
pub(crate) fn draw_trip(
    floor: &Arc<FloorPlan>,
    robot_radius: f64,
    start: Option<Pose>,
    goal: Option<Pose>,
    random: &mut impl Rng,
) -> Result<Trip, String> {
    for (name, end) in [("start", start), ("goal", goal)] {
        end.map_or(Ok(()), |end| check_end(floor, robot_radius, name, &end))?;
    }
    let (walkways, given) = (Walkways::of_map(floor), [start, goal].map(|end| end.as_ref().map(position)));
    // A way without the margin is better than none.
    let way = [WAY_MARGIN, 0.0].into_iter().find_map(|margin| {
        let router = Router::new(&walkways, robot_radius + margin);
        let [from, to] = draw_ends(floor, &router, robot_radius + END_MARGIN, given, random)?;
        Some(([from, to], router.route(from, to, f64::INFINITY)?))
    });
    let ([from, to], way) = way.ok_or_else(|| {
        let cause = match given {
            [Some(_), Some(_)] => "no way over known free floor joins the start to the goal",
            [Some(_), None] => "no way over known free floor leads from the start",
            [None, Some(_)] => "no way over known free floor leads to the goal",
            [None, None] => "the map has too little known free floor",
        };
        format!("{cause} for a robot of radius {robot_radius:.2} m")
    })?;
    let mut turned = |place: Point| pose(place.x, place.y, random.random_range(-PI..PI));
    Ok(Trip { start: start.unwrap_or_else(|| turned(from)), goal: goal.unwrap_or_else(|| turned(to)), way })
}

pub(crate) fn check_end(floor: &FloorPlan, robot_radius: f64, name: &str, end: &Pose) -> Result<(), String> {
    let place = position(end);
    let cause = match floor.grid().at(place).filter(|_| is_plausible(end)) {
        None => "is outside the map".into(),
        Some(Occupancy::Unknown) => "is where the map is unknown".into(),
        Some(Occupancy::Occupied) => "is in a wall".into(),
        Some(Occupancy::Free) => match floor.gap(&Footprint::Disc(0.0), end) {
            gap if gap > robot_radius => return Ok(()),
            gap => format!("is {gap:.2} m from a wall, and the robot's radius is {robot_radius:.2} m"),
        },
    };
    Err(format!("the {name} ({:.2}, {:.2}) {cause}", place.x, place.y))
}

/// Fills in the ends that are not given, if possible with `room` metres of clearance and indoors.
fn draw_ends(
    floor: &FloorPlan,
    router: &Router,
    room: f64,
    given: [Option<Point>; 2],
    random: &mut impl Rng,
) -> Option<[Point; 2]> {
    if let [Some(from), Some(to)] = given {
        return Some([from, to]);
    }
    let indoors = Indoors::of(floor.grid());
    let is_roomy = |place: Point| router.clearance(place) >= room;
    let other_end = |end: Point, random: &mut _| {
        let mut places = router.reachable(&[end], MAX_LENGTH);
        places.retain(|&(_, length)| length > 0.0);
        if indoors.contains(end) {
            prefer(&mut places, |&(place, _)| indoors.contains(place));
        }
        prefer(&mut places, |&(place, _)| is_roomy(place));
        let too_near = places.partition_point(|&(_, length)| length < MIN_LENGTH);
        places[too_near..].choose(random).or(places.last()).copied()
    };
    match given {
        [Some(from), _] => return Some([from, other_end(from, random)?.0]),
        [_, Some(to)] => return Some([other_end(to, random)?.0, to]),
        _ => {}
    }
    let mut starts = indoors.main_area(router);
    prefer(&mut starts, |&place| is_roomy(place));
    let (mut from, mut best, mut longest) = (*starts.choose(random)?, None, 0.0);
    for _ in 0..ATTEMPTS {
        let (to, length) = other_end(from, random)?;
        if length > longest {
            (best, longest) = (Some([from, to]), length);
        }
        if length >= MIN_LENGTH {
            break;
        }
        // The place farthest from anywhere is an end of a longest trip, or nearly so.
        from = to;
    }
    best
}

/// Keeps the items that are preferred, unless none is.
pub(super) fn prefer<T>(items: &mut Vec<T>, is_preferred: impl Fn(&T) -> bool) {
    if items.iter().any(&is_preferred) {
        items.retain(is_preferred);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::building::testing::{floor, seeded, two_rooms};
    use sidestep_core::path_length;

    #[test]
    fn trips_are_of_the_right_length_and_keep_off_walls() {
        let floor = two_rooms(0.9);
        for seed in 0..10 {
            let trip = draw_trip(&floor, 0.27, None, None, &mut seeded(seed)).unwrap();
            assert!((MIN_LENGTH - 0.1..MAX_LENGTH + 0.1).contains(&path_length(&trip.way)));
            let gap = |point: &Point| floor.gap(&Footprint::Disc(0.27), &pose(point.x, point.y, 0.0));
            assert!(trip.way.iter().all(|point| gap(point) > 0.05));
        }
    }

    #[test]
    fn a_small_house_on_wide_ground_gets_its_longest_trip() {
        let from_middle = |place: Point| (place - Point::new(10.0, 10.0)).amax();
        let floor = floor(20.0, 20.0, |place| (3.0..3.2).contains(&from_middle(place)));
        let trip = draw_trip(&floor, 0.27, None, None, &mut seeded(0)).unwrap();
        assert!(trip.way.iter().all(|&place| from_middle(place) < 3.0) && path_length(&trip.way) > 6.0);
    }

    #[test]
    fn given_ends_are_kept_or_refused_with_a_cause() {
        let goal = pose(18.0, 2.0, 1.0);
        let trip = |door, start| draw_trip(&two_rooms(door), 0.27, Some(start), Some(goal), &mut seeded(0));
        let by_wall = pose(0.38, 2.0, 2.0);
        assert_eq!(trip(0.9, by_wall).map(|trip| (trip.start, trip.goal)), Ok((by_wall, goal)));
        for (x, cause) in
            [(-1.0, "outside"), (0.05, "in a wall"), (0.3, "0.20 m from a wall"), (2.0, "no way")]
        {
            assert!(trip(0.5, pose(x, 2.0, 0.0)).unwrap_err().contains(cause), "{cause}");
        }
    }
}
