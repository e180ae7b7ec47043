//! The worlds of the BARN and DynaBARN challenges, and their robot, a Clearpath Jackal.

use super::Arguments;
use super::driving::Series;
use super::table::read_columns;
use anyhow::{Context, Result};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use sidestep_core::{Config, Footprint, Point, Pose, Robot, pose};
use sidestep_sim::{Disc, Lidar, Prediction, Scenario, Walk, World};
use std::f64::consts::{FRAC_PI_2, PI};

const STILL_WORLDS: u64 = 300;
const MOVING_WORLDS: u64 = 60;
const TIME_LIMIT: f64 = 100.0;

fn series(name: &str, episodes: Vec<Scenario>) -> Series<'_> {
    let mut config = Config::default();
    config.goal.heading = 3.15;
    config.robot = Robot {
        footprint: Footprint::Polygon(
            [[0.23, 0.21], [-0.23, 0.21], [-0.23, -0.21], [0.23, -0.21]].map(Point::from).into(),
        ),
        max_speed: 2.0,
        max_reverse_speed: 1.0,
        max_turn_rate: 3.0,
        max_acceleration: 4.0,
        max_turn_acceleration: 8.0,
        ..config.robot
    };
    Series { name, config, prediction: Prediction::On, episodes: episodes.iter().map(Into::into).collect() }
}

fn task(start: Pose, goal: Pose) -> Scenario {
    let mount = Pose::translation(0.055, 0.0);
    let lidar =
        Lidar { field_of_view: 1.5 * PI, range: 30.0, rate: 20.0, noise: 0.001, mount, ..Lidar::default() };
    Scenario { start, goal, finish_radius: Some(1.0), time_limit: TIME_LIMIT, lidar, ..Scenario::default() }
}

/// Also returns the challenge's reference time for each episode.
pub fn still_worlds(arguments: &Arguments) -> Result<(Series<'static>, Vec<f64>)> {
    let folder = arguments.data.join("barn");
    let lengths = read_columns(&folder.join("reference.csv"), [1])?;
    let episode = |seed: u64| {
        // Seven shares no factor with 300, so the steps visit every world and spread over all levels.
        let world = seed % STILL_WORLDS * 7 % STILL_WORLDS;
        let mut scenario = task(pose(-2.25, 3.0, FRAC_PI_2), pose(-2.25, 13.0, FRAC_PI_2));
        let posts = read_columns(&folder.join(format!("world_{world}.csv")), [0, 1, 2])?;
        scenario.scenery.posts =
            posts.into_iter().map(|[x, y, radius]| Disc { centre: Point::new(x, y), radius }).collect();
        let [length] = lengths.get(world as usize).context("reference.csv lacks a world")?;
        Ok((scenario, length / 2.0))
    };
    let (episodes, times) = arguments.seeds(STILL_WORLDS).into_iter().map(episode).collect::<Result<_>>()?;
    Ok((series("barn", episodes), times))
}

/// The seed decides the moment in the obstacles' cycles at which a run starts.
pub fn moving_worlds(arguments: &Arguments) -> Result<Series<'static>> {
    let episode = |seed: u64| {
        let path = arguments.data.join("dynabarn").join(format!("world_{}.csv", seed % MOVING_WORLDS));
        let began = Xoshiro256PlusPlus::seed_from_u64(seed).random_range(0.0..TIME_LIMIT) + World::WARM_UP;
        let mut scenario = task(pose(11.0, 0.0, PI), pose(-9.0, 0.0, PI));
        let corners = [[10.0, 9.75], [-9.75, 9.75], [-9.75, -9.75], [10.0, -9.75]].map(Point::from);
        scenario.scenery.walls = corners.windows(2).map(|ends| [ends[0], ends[1]]).collect();
        for keys in read_columns(&path, [0, 2, 3, 4, 5, 6])?.chunk_by(|a, b| a[0] == b[0]) {
            let [_, radius, period, ..] = keys[0];
            // An obstacle jumps back to its first place, so each lap is a walk of its own.
            let laps =
                (0..1000).map(|lap| f64::from(lap) * period - began).take_while(|&start| start < TIME_LIMIT);
            scenario.walks.extend(laps.map(|start| {
                let waypoints =
                    keys.iter().map(|&[.., time, x, y]| (start + time, Point::new(x, y))).collect();
                Walk { waypoints, radius, reacts: false }
            }));
        }
        Ok(scenario)
    };
    Ok(series(
        "dynabarn",
        arguments.seeds(2 * MOVING_WORLDS).into_iter().map(episode).collect::<Result<_>>()?,
    ))
}
