//! Fresh crossings of the recorded crowds, drawn by seed.

use super::Arguments;
use super::recordings::Recording;
use anyhow::{Context, Result};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::IndexedRandom};
use sidestep_core::{Config, Point, Pose, Vector, direction, heading, nearest_on_segment, position};
use sidestep_sim::parts::{Draw, Episode};
use sidestep_sim::{Disc, Scenario, Walk, World, example_config};
use std::f64::consts::TAU;

const TIME_LIMIT: f64 = 45.0;
const LENGTHS: std::ops::Range<f64> = 9.0..13.0;
/// Between the centres of a robot and a person that touch.
const CONTACT: f64 = 0.55;
/// Nobody comes within this many metres of the start during the head start.
const START_ROOM: f64 = 1.0;
/// Seconds that the robot has to get going.
const HEAD_START: f64 = 1.5;
/// The start and the goal are at least this many metres from a corridor's walls.
const WALL_ROOM: f64 = 0.45;
const ATTEMPTS: usize = 100_000;

/// The robot that crosses. It may arrive with any heading.
pub fn config() -> Config {
    let mut config = example_config();
    config.goal.heading = 3.15;
    config
}

/// One for each seed, through the scenes in turn.
pub fn draw_all(arguments: &Arguments, scenes: &[&str], seeds: &[u64]) -> Result<Vec<Episode>> {
    let recordings =
        scenes.iter().map(|scene| Recording::load(&arguments.data, scene)).collect::<Result<Vec<_>>>()?;
    let crossing = |(&seed, recording)| draw(recording, seed).context("a recording has no crowd to cross");
    seeds.iter().zip(recordings.iter().cycle()).map(crossing).collect()
}

/// A straight line through the scene on which a robot at 1 m/s would meet someone. It joins two places where
/// people walk. Ends drawn anywhere would mostly lie on the scene's empty borders, where standing still is safe.
pub fn draw(recording: &Recording, seed: u64) -> Option<Episode> {
    let (mut random, sightings) = (Xoshiro256PlusPlus::seed_from_u64(seed), recording.sightings());
    (0..ATTEMPTS).find_map(|_| {
        let mut sighting = || sightings.choose(&mut random).copied();
        let (start, goal, began) = (sighting()?.1, sighting()?.1, sighting()?.0);
        let length = Some((goal - start).norm()).filter(|length| LENGTHS.contains(length))?;
        let way = (goal - start) / length;
        let walks = recording.excerpt(began, TIME_LIMIT);
        let comes_near = |from: f64, to: f64, distance: f64, robot: &dyn Fn(f64) -> Point| {
            let mut times = (0..((to - from) * 10.0) as u32).map(|tenth| from + f64::from(tenth) / 10.0);
            times.any(|time| {
                walks
                    .iter()
                    .filter_map(|walk| walk.at(time))
                    .any(|place| (place - robot(time)).norm() < distance)
            })
        };
        let has_room = |place: Point| {
            recording
                .walls
                .iter()
                .all(|&[from, to]| (place - nearest_on_segment(place, from, to)).norm() > WALL_ROOM)
        };
        let is_fair = has_room(start)
            && has_room(goal)
            && !comes_near(-World::WARM_UP, HEAD_START, START_ROOM, &|_| start);
        if !is_fair || !comes_near(0.0, length, CONTACT, &|time| start + way * time) {
            return None;
        }
        let [start, goal] = [start, goal].map(|place| Pose::new(place.coords, heading(way)));
        let mut episode = match &recording.floor {
            Some(floor) => Episode::draw(
                floor,
                &config(),
                Draw { start: Some(start), goal: Some(goal), ..Draw::default() },
                seed,
            )
            .ok()?,
            None => Episode::from(&Scenario { start, goal, ..Scenario::default() }),
        };
        episode.scenario.scenery.walls.clone_from(&recording.walls);
        episode.scenario =
            Scenario { finish_radius: Some(0.3), time_limit: TIME_LIMIT, walks, ..episode.scenario };
        Some(episode)
    })
}

/// The same crossing as a real robot would meet it.
pub fn roughen(episode: &Episode, seed: u64) -> Episode {
    let mut scenario = episode.scenario.clone();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(!seed);
    let (start, goal) = (position(&scenario.start), position(&scenario.goal));
    // Nothing is built where someone walks, on the start, or where drift may take the goal.
    let mut build = |length: f64, room: f64| {
        (0..200).find_map(|_| {
            let from =
                start.lerp(&goal, random.random()) + Vector::from_fn(|_, _| random.random_range(-3.0..3.0));
            let to = from + direction(random.random_range(0.0..TAU)) * length;
            let gap = |place: Point| (place - nearest_on_segment(place, from, to)).norm();
            let is_clear = |walk: &Walk| {
                (-20..200).filter_map(|tenth| walk.at(f64::from(tenth) / 10.0)).all(|place| gap(place) > room)
            };
            (gap(start) > 1.0 && gap(goal) > 2.5 && scenario.walks.iter().all(is_clear)).then_some([from, to])
        })
    };
    let walls = (0..2).filter_map(|_| build(2.5, 0.35)).collect();
    let posts =
        (0..6).filter_map(|_| build(0.0, 0.35)).map(|[centre, _]| Disc { centre, radius: 0.06 }).collect();
    (scenario.scenery.walls, scenario.scenery.posts) = (walls, posts);
    scenario.walks.iter_mut().for_each(|walk| walk.reacts = true);
    (scenario.lidar.noise, scenario.lidar.sees_legs) = (0.03, true);
    Episode::from(&Scenario { odometry_drift: 0.02, command_delay: 0.15, ..scenario })
}
