use super::{Arguments, quantile};
use anyhow::Result;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use serde_json::{Value, json};
use sidestep_core::{Point, Velocity, direction};
use sidestep_output::rounded;
use sidestep_perception::{Mapper, Placement, Tracker, lift};
use sidestep_sim::{Lidar, Scenario, Scenery, Walk, World, example_config};
use std::f64::consts::TAU;
use std::time::Instant;

const PEOPLE: usize = 30;
const DURATION: f64 = 30.0;

pub fn run(arguments: &Arguments) -> Result<Vec<Value>> {
    let mut rows = Vec::new();
    for (sees, sees_legs) in [("bodies", false), ("legs", true)] {
        let (mut times, mut tracked, config) = (Vec::new(), 0, example_config());
        for seed in arguments.seeds(5) {
            let scenario = hall(sees_legs, seed);
            let mut world = World::new(&scenario, &config.robot, seed);
            let (mut tracker, mut mapper) = (Tracker::new(&config), Mapper::new(&config));
            world.command(Velocity::new(0.5, 0.0, 0.5));
            while world.time() < DURATION {
                world.step();
                let Some((scan, _)) = world.scan() else { continue };
                let placement = Placement {
                    base_from_lidar: lift(&scenario.lidar.mount),
                    odom_from_base: [world.odometry().0; 2],
                };
                let began = Instant::now();
                let (tracks, rest) = tracker.update(&scan, &placement)?;
                std::hint::black_box(mapper.update(&rest, None));
                times.push(began.elapsed().as_secs_f64() * 1e3);
                tracked += tracks.tracks.len();
            }
        }
        rows.push(json!({
            "planner": "tracker_and_mapper",
            "sees": sees,
            "people": PEOPLE,
            "mean_tracks": rounded(tracked as f64 / times.len() as f64),
            "median_ms": rounded(quantile(times.clone(), 0.5)),
            "p99_ms": rounded(quantile(times, 0.99)),
        }));
    }
    Ok(rows)
}

/// A 16 m square hall in which people walk from one random place to the next.
pub fn hall(sees_legs: bool, seed: u64) -> Scenario {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut place = || Point::from(direction(random.random_range(0.0..TAU)) * random.random_range(3.0..7.5));
    let mut walk = || {
        let first = (-World::WARM_UP, place());
        let onwards = |&(time, from): &(f64, Point)| {
            (time < DURATION).then(&mut place).map(|to| (time + (to - from).norm() / 1.2, to))
        };
        let waypoints = std::iter::successors(Some(first), onwards).collect();
        Walk { waypoints, radius: 0.25, reacts: false }
    };
    let corners = [[-8.0, -8.0], [8.0, -8.0], [8.0, 8.0], [-8.0, 8.0], [-8.0, -8.0]].map(Point::from);
    Scenario {
        scenery: Scenery {
            walls: corners.windows(2).map(|ends| [ends[0], ends[1]]).collect(),
            posts: Vec::new(),
        },
        walks: (0..PEOPLE).map(|_| walk()).collect(),
        lidar: Lidar { sees_legs, ..Lidar::default() },
        ..Scenario::default()
    }
}
