//! Hours of random goals in a building with people, while the drivers and the base fail in random ways.

use super::{Arguments, building};
use anyhow::Result;
use serde_json::{Value, json};
use sidestep_output::{progress_bar, rounded, warn};
use sidestep_sim::parts::Soak;

const MINUTE: f64 = 60.0;
const HARDWARE: &str = "generic";

/// A row for each hour, of which there are `--trials`. The seed picks the building.
pub fn run(arguments: &Arguments) -> Result<Vec<Value>> {
    let (config, hours) = (building::config(), arguments.trials.unwrap_or(8));
    let floors = building::read_floors(&arguments.data).unwrap_or_else(|cause| {
        warn(format_args!("{cause:#}; using a built-in ward of two rooms instead"));
        vec![Soak::ward()]
    });
    let people = arguments.building.people.into();
    let episode = building::draw(&floors, &config, people, HARDWARE, arguments.seed)?;
    let mut soak = Soak::new(&episode, &config, arguments.seed);
    let (mut rows, progress) = (Vec::new(), progress_bar(hours * 60));
    for hour in 1..=hours {
        for minute in 1..=60 {
            soak.run_until(((hour - 1) * 60 + minute) as f64 * MINUTE);
            progress.inc(1);
        }
        let tally = std::mem::take(&mut soak.tally);
        tally.breaches.iter().for_each(warn);
        rows.push(json!({
            "planner": "risk_mpc",
            "hour": hour,
            "goals_reached": tally.reached,
            "goals_failed": tally.failed,
            "false_successes": tally.false_successes,
            "silent_standstills": tally.silent_standstills,
            "least_still_clearance_m": rounded(soak.least_still_clearance()),
            "memory_kb": resident_kilobytes(),
        }));
    }
    Ok(rows)
}

fn resident_kilobytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?.split_whitespace().next()?.parse().ok()
}
