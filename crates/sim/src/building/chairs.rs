//! Furniture that the map does not show.

use super::passage::{Passage, draw_beside};
use super::{FloorPlan, Trip, Walkways};
use crate::Disc;
use rand::{Rng, RngExt};
use sidestep_core::direction;
use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2};
use std::sync::Arc;

/// Metres between neighbouring legs of a chair.
const LEG_SPACING: f64 = 0.4;
/// Of a leg, in metres: thin enough to slip between a lidar's beams from a few metres away.
const LEG_RADIUS: f64 = 0.02;
/// Metres from the way to a chair's middle, at most, so that the robot has to reckon with it.
const REACH: f64 = 1.2;
/// Places that are tried for each chair.
const ATTEMPTS: usize = 50;

/// The legs of `count` chairs near the way, four each. There are fewer if more would close the way.
pub(crate) fn draw_chairs(
    floor: &Arc<FloorPlan>,
    trip: &Trip,
    robot_radius: f64,
    count: usize,
    random: &mut impl Rng,
) -> Vec<Disc> {
    let walkways = Walkways::of_map(floor);
    let mut passage = Passage::new(&walkways, &trip.way, robot_radius);
    let (to_leg, mut legs) = (LEG_SPACING * FRAC_1_SQRT_2, Vec::new());
    for _ in 0..count {
        let place = (0..ATTEMPTS).find_map(|_| {
            draw_beside(&walkways, &trip.way, REACH, random)
                .filter(|&centre| passage.try_add(&[Disc { centre, radius: to_leg + LEG_RADIUS }]))
        });
        let Some(middle) = place else { break };
        let yaw = random.random_range(0.0..FRAC_PI_2);
        let offsets = (0..4).map(|leg| direction(yaw + f64::from(leg) * FRAC_PI_2) * to_leg);
        legs.extend(offsets.map(|offset| Disc { centre: middle + offset, radius: LEG_RADIUS }));
    }
    legs
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::building::draw_trip;
    use crate::building::routes::Router;
    use crate::building::testing::{seeded, two_rooms};
    use sidestep_core::position;

    #[test]
    fn many_chairs_leave_the_only_door_open() {
        let floor = two_rooms(0.9);
        for random in &mut [0, 1, 2, 3].map(seeded) {
            let trip = draw_trip(&floor, 0.27, None, None, random).unwrap();
            let legs = draw_chairs(&floor, &trip, 0.27, 12, random);
            assert_eq!(legs.len(), 48);
            let walkways = Walkways::of_map(&floor);
            let router = Router::new(&walkways, 0.3).among(&legs);
            assert!(router.route(position(&trip.start), position(&trip.goal), 30.0).is_some());
        }
    }
}
