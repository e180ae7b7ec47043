//! The risk RRT paper's simulated experiment. As there, the planners are given the pedestrians' true
//! places, the doors and the destinations, and the car cannot reverse.

mod hall;

use super::{Arguments, quantile};
use anyhow::Result;
use hall::{Crowd, SIZE};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rayon::prelude::*;
use serde_json::{Value, json};
use sidestep_core::params::Values;
use sidestep_core::{Config, Door, Frame, Localisation, Occupancy, Point, Pose, Tracks, Velocity, position};
use sidestep_output::{progress_bar, rounded};
use sidestep_planning::{GlobalPlanner, Goal, LocalPlanner, Manner};
use std::collections::HashSet;
use std::time::Instant;

/// Seconds in a step, and the steps in a planning cycle.
const STEP: f64 = 0.02;
const CYCLE: u64 = 5;
/// Goals keep this many metres from the walls, and are given up after this many seconds.
const GOAL_INSET: f64 = 4.0;
const PATIENCE: f64 = 120.0;
/// Cells from the car to the edge of its local grid.
const LOCAL_CELLS: i32 = 75;
/// The graph forecasts those within this many metres. Nobody farther is met before the car could have stopped twice.
const FORECAST_RANGE: f64 = 10.0;
/// Goals in one drive.
const TOUR: usize = 25;
const CROWDS: [(&str, usize); 4] = [("2", 2), ("5", 5), ("10", 10), ("20", 20)];

#[derive(Clone, Copy)]
struct Variant {
    planner: &'static str,
    prediction: &'static str,
    walker_speed: f64,
    only_safe_paths: bool,
    /// Then the forecasts come from the pedestrians' own Markov graph, as in the paper.
    knows_graph: bool,
}

const USUAL: Variant = Variant {
    planner: "risk_rrt",
    prediction: "hmm",
    walker_speed: hall::SPEED,
    only_safe_paths: false,
    knows_graph: false,
};
const PUBLISHED: Variant =
    Variant { prediction: "mixture", walker_speed: 0.0, only_safe_paths: true, knows_graph: true, ..USUAL };
const VARIANTS: [(&str, Variant); 6] = [
    ("risk_rrt", USUAL),
    ("risk_rrt_forecast_only", Variant { walker_speed: 0.0, ..USUAL }),
    ("risk_rrt_as_published", PUBLISHED),
    ("risk_rrt_only_safe", Variant { prediction: "hmm", knows_graph: false, ..PUBLISHED }),
    ("risk_rrt_without_hmm", Variant { prediction: "mixture", ..USUAL }),
    ("risk_mpc", Variant { planner: "risk_mpc", ..USUAL }),
];

#[derive(Default)]
struct Tally {
    reached: usize,
    seconds: f64,
    straight_seconds: f64,
    moving_collisions: usize,
    standing_collisions: usize,
    cycles_ms: Vec<f64>,
}

pub fn run(arguments: &Arguments) -> Result<Vec<Value>> {
    let (seeds, crowds, variants) =
        (arguments.seeds(300), arguments.rows(&CROWDS)?, arguments.planners(&VARIANTS, 1)?);
    let (progress, mut rows) =
        (progress_bar((seeds.len() * crowds.len() * variants.len()) as u64), Vec::new());
    for (name, variant) in variants {
        let config = cycab(variant)?;
        for &(_, pedestrians) in &crowds {
            let tours = seeds.par_chunks(TOUR).with_max_len(1).map(|goals| {
                let tally = tour(&config, variant.knows_graph, pedestrians, goals);
                progress.inc(goals.len() as u64);
                tally
            });
            let tallies: Vec<_> = tours.collect();
            let count = |field: fn(&Tally) -> usize| tallies.iter().map(field).sum::<usize>();
            let total = |field: fn(&Tally) -> f64| tallies.iter().map(field).sum::<f64>();
            let cycles: Vec<_> = tallies.iter().flat_map(|tally| tally.cycles_ms.iter().copied()).collect();
            rows.push(json!({
                "planner": name,
                "pedestrians": pedestrians,
                "goals": count(|tally| tally.reached),
                "missed_goals": seeds.len() - count(|tally| tally.reached),
                "moving_collisions": count(|tally| tally.moving_collisions),
                "standing_collisions": count(|tally| tally.standing_collisions),
                "time_per_goal_s": rounded(total(|tally| tally.seconds) / count(|tally| tally.reached) as f64),
                "time_over_straight": rounded(total(|tally| tally.seconds) / total(|tally| tally.straight_seconds)),
                "rate_hz": rounded(cycles.len() as f64 / total(|tally| tally.seconds)),
                "cycle_p99_ms": rounded(quantile(cycles, 0.99)),
            }));
        }
    }
    Ok(rows)
}

/// The paper's car is 1.9 by 1.2 m. Its limits are ours.
fn cycab(variant: Variant) -> Result<Config> {
    let destinations: Vec<_> = hall::porches().iter().map(|porch| [porch.x, porch.y]).collect();
    let values: Values = serde_json::from_value(json!({
        "robot.drive": "ackermann",
        "robot.footprint": "[[1.55, 0.6], [-0.35, 0.6], [-0.35, -0.6], [1.55, -0.6]]",
        "robot.min_turning_radius": 1.5,
        "robot.wheelbase": 1.2,
        "robot.max_speed": 1.5,
        "robot.max_reverse_speed": 0.0,
        "robot.max_acceleration": 1.5,
        "goal.position_tolerance": 0.75,
        "goal.heading_tolerance": 3.15,
        "planner": variant.planner,
        "prediction.method": variant.prediction,
        "prediction.destinations": destinations,
        "risk_rrt.walker_speed": variant.walker_speed,
        "risk_rrt.only_safe_paths": variant.only_safe_paths,
    }))?;
    Ok(Config::for_node("local_planner", &values)?.0)
}

/// A goal for each seed. A contact with a wall counts as a collision in motion. After a missed goal the
/// car is put back in the middle.
fn tour(config: &Config, knows_graph: bool, pedestrians: usize, seeds: &[u64]) -> Tally {
    let (robot, map, middle) = (&config.robot, hall::map(), Pose::new(SIZE / 2.0, 0.0));
    let (mut global, mut local) = (GlobalPlanner::new(config), LocalPlanner::new(config, seeds[0]));
    global.set_grid(Frame::Odom, map.clone());
    local.set_global_grid(Frame::Odom, &map);
    let arrival_rate = pedestrians as f64 * hall::SPEED / (1.5 * SIZE.y) / hall::porches().len() as f64;
    let doors: Vec<_> = hall::porches().into_iter().map(|position| Door { position, arrival_rate }).collect();
    let (mut crowd, mut tally, mut touching) =
        (Crowd::new(pedestrians, seeds[0]), Tally::default(), HashSet::new());
    let (mut pose, mut velocity, mut command, mut steps) = (middle, Velocity::ZERO, Velocity::ZERO, 0_u64);

    for (id, &seed) in (1..).zip(seeds) {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(!seed);
        let place = Point::from(SIZE.map(|side| random.random_range(GOAL_INSET..side - GOAL_INSET)));
        let goal =
            Goal { id, frame: Frame::Odom, pose: place.into(), tolerance: config.goal, manner: Manner::Plan };
        global.set_goal(Some(goal));
        local.set_goal(Some(goal));
        tally.straight_seconds += (place - position(&pose)).norm() / robot.max_speed;
        let (deadline, mut hit_wall) = (steps + (PATIENCE / STEP) as u64, false);
        while !config.goal.admits(&goal.pose, &pose) && steps < deadline && !hit_wall {
            let stamp = steps as f64 * STEP;
            let mut new_command = command;
            if steps % CYCLE == 0 {
                let localisation = Localisation { stamp, odom_from_base: pose, map_from_odom: None };
                global.update(&localisation).into_iter().for_each(|route| local.set_route(route.clone()));
                if steps % (2 * CYCLE) == 0 {
                    let (middle, reach) =
                        (map.lattice().cell_at(position(&pose)), nalgebra::Vector2::repeat(LOCAL_CELLS));
                    local.set_grid(
                        stamp,
                        map.moved_to(
                            map.lattice().window(middle - reach, middle + reach),
                            Occupancy::Unknown,
                        ),
                    );
                }
                let tracks = crowd.pedestrians.iter().map(hall::Pedestrian::track).collect();
                local.set_tracks(Tracks { stamp, tracks, doors: doors.clone() });
                let near = |walker: &&hall::Pedestrian| {
                    knows_graph && (walker.place - position(&pose)).norm() < FORECAST_RANGE
                };
                let known = crowd.pedestrians.iter().filter(near);
                local.set_given_forecasts(known.map(|walker| (walker.id, walker.forecast(&mut random))));
                local.set_velocity(velocity);
                let began = Instant::now();
                new_command = local.update(&localisation).map_or(command, |plan| plan.command);
                tally.cycles_ms.push(began.elapsed().as_secs_f64() * 1e3);
            }
            velocity = robot.accelerate(velocity, std::mem::replace(&mut command, new_command), STEP);
            (pose, steps) = (pose * velocity.over(STEP), steps + 1);
            crowd.advance(STEP);
            let touches =
                |place: Point| robot.footprint.distance(pose.inverse_transform_point(&place)) <= hall::RADIUS;
            let now: HashSet<_> = crowd
                .pedestrians
                .iter()
                .filter(|walker| touches(walker.place))
                .map(|walker| walker.id)
                .collect();
            hit_wall = robot.footprint.edges().any(|(corner, _)| !hall::is_floor(pose * corner));
            let kind = if velocity.is_zero() {
                &mut tally.standing_collisions
            } else {
                &mut tally.moving_collisions
            };
            *kind += now.difference(&touching).count() + usize::from(hit_wall);
            touching = now;
        }
        if config.goal.admits(&goal.pose, &pose) {
            tally.reached += 1;
        } else {
            (pose, velocity, command) = (middle, Velocity::ZERO, Velocity::ZERO);
        }
    }
    Tally { seconds: steps as f64 * STEP, ..tally }
}
