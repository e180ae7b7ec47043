//! Hours of random goals with sensor faults, in lock step.

use super::Arguments;
use anyhow::Result;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use serde_json::{Value, json};
use sidestep_core::{Frame, pose};
use sidestep_output::{progress_bar, rounded};
use sidestep_planning::Task;
use sidestep_sim::{Driver, Prediction, Scenario, World, example_config};
use std::path::Path;

const HOUR: f64 = 3600.0;
/// Goals are drawn in this box, which is the floor of worlds/rough.yaml. Some land in walls.
const FLOOR: [f64; 2] = [14.0, 9.0];

/// A row for each hour, of which there are `--trials`.
pub fn run(arguments: &Arguments) -> Result<Vec<Value>> {
    let (config, hours) = (example_config(), arguments.trials.unwrap_or(8));
    let mut random = Xoshiro256PlusPlus::seed_from_u64(arguments.seed);
    let scenario = Scenario::load_lasting(Path::new("rough"), arguments.seed, Some(hours as f64 * HOUR))?;
    let mut world = World::new(&scenario, &config.robot, arguments.seed);
    let mut driver = Driver::new(&config, &scenario, Prediction::On, arguments.seed);
    let (mut rows, progress) = (Vec::new(), progress_bar(hours * 60));
    for hour in 1..=hours {
        let (mut reached, mut failed) = (0, 0);
        while world.time() < hour as f64 * HOUR {
            world.step();
            driver.step(&mut world);
            if let Some(verdict) = driver.stack.verdict.take() {
                *if verdict.is_ok() { &mut reached } else { &mut failed } += 1;
                let [x, y] = FLOOR.map(|side| random.random_range(0.2..side - 0.2));
                driver.stack.start(Task::Through {
                    frame: Frame::Odom,
                    poses: vec![pose(x, y, random.random_range(-3.1..3.1))],
                });
            }
            if world.is_due(1.0 / 60.0) {
                progress.inc(1);
            }
        }
        rows.push(json!({
            "planner": "risk_mpc",
            "hour": hour,
            "goals_reached": reached,
            "goals_failed": failed,
            "least_still_clearance_m": rounded(world.least_still_clearance()),
            "memory_kb": resident_kilobytes(),
        }));
    }
    Ok(rows)
}

fn resident_kilobytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?.split_whitespace().next()?.parse().ok()
}
