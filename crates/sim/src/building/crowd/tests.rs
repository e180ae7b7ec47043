use super::*;
use crate::Scenery;
use crate::building::draw_pedestrians;
use crate::building::testing::{seeded, two_rooms};
use sidestep_core::{Footprint, pose};

const DT: f64 = 0.01;

fn rooms() -> Arc<Walkways> {
    Arc::new(Walkways::of_map(&two_rooms(0.9)))
}

fn walker(walkways: &Walkways, from: [f64; 2], to: [f64; 2], on_phone: bool) -> Pedestrian {
    Pedestrian::visiting(walkways, &[from.into(), to.into()], 1.2, on_phone).unwrap()
}

fn parked(x: f64, y: f64) -> (Disc, Vector) {
    (Disc { centre: Point::new(x, y), radius: 0.27 }, Vector::zeros())
}

/// Everyone's place after each step.
fn play(crowd: &mut Crowd, seconds: f64, robots: &[(Disc, Vector)]) -> Vec<Vec<Point>> {
    let step = |_| {
        crowd.advance(DT, robots, &[]);
        crowd.people().map(|(person, _)| person.body.centre).collect()
    };
    (0..(seconds / DT) as usize).map(step).collect()
}

fn nearest(trail: &[Vec<Point>], person: usize, to: Point) -> f64 {
    trail.iter().map(|places| (places[person] - to).norm()).fold(f64::INFINITY, f64::min)
}

#[test]
fn two_who_meet_at_a_door_both_get_through() {
    let walkways = rooms();
    let people = [
        walker(&walkways, [6.0, 1.0], [14.0, 1.0], false),
        walker(&walkways, [14.0, 1.0], [6.0, 1.0], false),
    ];
    for seed in 0..10 {
        let trail = play(&mut Crowd::new(walkways.clone(), &people, 0, seed), 40.0, &[]);
        assert!(
            nearest(&trail, 0, people[1].start) < 0.8 && nearest(&trail, 1, people[0].start) < 0.8,
            "{seed}"
        );
    }
}

#[test]
fn nobody_enters_a_wall_a_post_a_robot_or_another() {
    let (floor, robot) = (two_rooms(0.9), parked(7.0, 3.0));
    let post = Disc { centre: Point::new(12.0, 3.2), radius: 0.02 };
    let walkways =
        Arc::new(Walkways::new(Some(&floor), &Scenery { walls: vec![], posts: vec![post] }, &[]).unwrap());
    let people =
        draw_pedestrians(&walkways, &[robot.0.centre, Point::new(18.0, 3.0)], 0.27, 20, &mut seeded(1));
    for places in play(&mut Crowd::new(walkways, &people.unwrap(), 0, 1), 60.0, &[robot]).iter().step_by(5) {
        for (index, place) in places.iter().enumerate() {
            assert!(floor.gap(&Footprint::Disc(BODY_RADIUS), &pose(place.x, place.y, 0.0)) > 0.0);
            let others = places[..index].iter().map(|&centre| Disc { centre, radius: BODY_RADIUS });
            for other in others.chain([post, robot.0]) {
                assert!((other.centre - place).norm() >= other.radius + BODY_RADIUS);
            }
        }
    }
}

#[test]
fn a_pair_walks_abreast_and_takes_a_door_in_file() {
    let walkways = rooms();
    let first = walker(&walkways, [2.0, 3.0], [18.0, 3.0], false);
    let second = Pedestrian { start: Point::new(2.0, 3.6), is_companion: true, ..first.clone() };
    let trail = play(&mut Crowd::new(walkways, &[first, second], 0, 0), 60.0, &[]);
    assert!(trail.iter().all(|pair| (pair[0] - pair[1]).norm() < 1.5));
    let offset_at =
        |x: f64| trail.iter().find(|pair| pair[0].x > x).map(|pair| (pair[0] - pair[1]).abs()).unwrap();
    for abreast in [6.0, 16.0].map(offset_at) {
        assert!(abreast.x < 0.3 && abreast.y > 0.45, "{abreast}");
    }
    assert!(offset_at(10.0).x > 0.45);
}

#[test]
fn people_walk_round_a_robot_and_later_when_on_the_phone() {
    let (walkways, robot) = (rooms(), parked(5.0, 3.05));
    let [attentive, distracted] = [false, true].map(|on_phone| {
        let people = [walker(&walkways, [1.0, 3.05], [9.0, 3.05], on_phone)];
        let trail = play(&mut Crowd::new(walkways.clone(), &people, 0, 0), 15.0, &[robot]);
        assert!(nearest(&trail, 0, robot.0.centre) > 0.55 && nearest(&trail, 0, Point::new(9.0, 3.05)) < 0.5);
        trail.iter().find(|places| (places[0].y - 3.05).abs() > 0.15).unwrap()[0].x
    });
    assert!(attentive + 0.5 < distracted, "{attentive} and {distracted}");
}

#[test]
fn a_robot_in_the_door_hinders_people_until_they_turn_back() {
    let walkways = rooms();
    let people = [walker(&walkways, [6.0, 3.0], [14.0, 3.0], false)];
    let mut crowd = Crowd::new(walkways, &people, 0, 0);
    let trail = play(&mut crowd, 12.0, &[parked(10.0, 3.0)]);
    assert!(
        trail.iter().all(|places| places[0].x < 10.0) && nearest(&trail[600..], 0, people[0].start) < 0.5
    );
    assert!((1.5..4.5).contains(&crowd.hindered_time()), "{}", crowd.hindered_time());
}

#[test]
fn the_seed_alone_decides() {
    let (walkways, robots) = (rooms(), [parked(8.0, 3.0), parked(8.5, 3.7)]);
    let trail = |seed, robots: &[_]| {
        let way = [Point::new(8.0, 3.0), Point::new(18.0, 3.0)];
        let people = draw_pedestrians(&walkways, &way, 0.27, 8, &mut seeded(0)).unwrap();
        play(&mut Crowd::new(walkways.clone(), &people, 0, seed), 30.0, robots)
    };
    assert!(trail(1, &robots) == trail(1, &[robots[1], robots[0]]));
    assert!(trail(1, &robots) != trail(2, &robots));
}

#[test]
fn without_a_map_people_walk_round_the_scenery() {
    let scenery = Scenery { walls: vec![[Point::new(0.0, -2.0), Point::new(0.0, 2.0)]], posts: vec![] };
    let places = [Point::new(-2.0, 0.0), Point::new(2.0, 0.0)];
    let walkways = Arc::new(Walkways::new(None, &scenery, &places).unwrap());
    let people = [Pedestrian::visiting(&walkways, &places, 1.2, false).unwrap()];
    let trail = play(&mut Crowd::new(walkways, &people, 0, 0), 15.0, &[]);
    assert!(nearest(&trail, 0, places[1]) < 0.5 && trail.iter().any(|places| places[0].y.abs() > 2.25));
}

#[test]
fn a_place_that_nobody_can_reach_is_named() {
    let walkways = Walkways::of_map(&two_rooms(0.4));
    for (x, cause) in [(15.0, "reach (15.00, 1.00)"), (10.0, "stand at (10.00, 1.00)"), (f64::NAN, "stand")] {
        let error = Pedestrian::visiting(&walkways, &[Point::new(2.0, 1.0), Point::new(x, 1.0)], 1.0, false);
        assert!(error.unwrap_err().contains(cause), "{cause}");
    }
}
