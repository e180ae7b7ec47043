use super::perception::hall;
use super::{Arguments, quantile};
use anyhow::Result;
use serde_json::{Value, json};
use sidestep_core::{Frame, Localisation, Pose, position};
use sidestep_output::rounded;
use sidestep_perception::{Mapper, Placement, Tracker, lift};
use sidestep_planning::{Arithmetic, Goal, LocalPlanner, Manner, Route};
use sidestep_sim::{World, example_config};
use std::time::Instant;

const DURATION: f64 = 20.0;
/// Seconds after which the goal moves to the other side of the hall.
const LEG: f64 = 8.0;

pub fn run(arguments: &Arguments) -> Result<Vec<Value>> {
    let mut rows = Vec::new();
    for (name, arithmetic) in [("simd", Arithmetic::Simd), ("reference", Arithmetic::Reference)] {
        let cycles = arguments
            .seeds(5)
            .into_iter()
            .map(|seed| time_cycles(arithmetic, seed))
            .collect::<Result<Vec<_>>>()?;
        let (times, tracks): (Vec<_>, Vec<_>) = cycles.into_iter().flatten().unzip();
        rows.push(json!({
            "planner": "risk_mpc",
            "arithmetic": name,
            "median_tracks": quantile(tracks, 0.5),
            "median_ms": rounded(quantile(times.clone(), 0.5)),
            "p99_ms": rounded(quantile(times, 0.99)),
        }));
    }
    Ok(rows)
}

/// Milliseconds and tracks of each whole cycle, with the fields that it builds, driving to and fro.
fn time_cycles(arithmetic: Arithmetic, seed: u64) -> Result<Vec<(f64, f64)>> {
    let (config, scenario, mut cycles) = (example_config(), hall(false, seed), Vec::new());
    let (mut world, mut tracker, mut mapper) =
        (World::new(&scenario, &config.robot, seed), Tracker::new(&config), Mapper::new(&config));
    let mut planner = LocalPlanner::with_arithmetic(&config, seed, arithmetic);
    while world.time() < DURATION {
        world.step();
        let Some((scan, _)) = world.scan() else { continue };
        let (robot, velocity) = world.odometry();
        let (tracks, rest) = tracker.update(
            &scan,
            &Placement { base_from_lidar: lift(&scenario.lidar.mount), odom_from_base: [robot; 2] },
        )?;
        let (count, id) = (tracks.tracks.len() as f64, (world.time() / LEG + 2.0) as u64);
        let goal = Goal {
            id,
            frame: Frame::Odom,
            pose: Pose::translation(if id % 2 == 0 { 7.0 } else { -7.0 }, 0.0),
            tolerance: config.goal,
            manner: Manner::Plan,
        };
        if let Some(grid) = mapper.update(&rest, None).local {
            let place = |step| position(&robot).lerp(&position(&goal.pose), f64::from(step) / 150.0);
            let poses = (0..=150).map(|step| Pose::new(place(step).coords, 0.0)).collect();
            planner.set_grid(rest.stamp, grid);
            planner.set_route(Route { goal_id: id, frame: Frame::Odom, poses, obstruction: None });
        }
        planner.set_goal(Some(goal));
        planner.set_scan(rest);
        planner.set_tracks(tracks);
        planner.set_velocity(velocity);
        let began = Instant::now();
        if let Some(plan) =
            planner.update(&Localisation { stamp: world.time(), odom_from_base: robot, map_from_odom: None })
        {
            cycles.push((began.elapsed().as_secs_f64() * 1e3, count));
            world.command(plan.command);
        }
    }
    Ok(cycles)
}
