mod global_planner;
pub mod guard;
mod local_planner;
pub mod mapper;
mod navigator;
mod recorder;
mod tracker;

use crate::node::{ENDING, Node};
use anyhow::{Context, Result, bail};
use sidestep_core::Config;
use std::sync::atomic::Ordering;

/// Runs a node until a signal ends it.
pub fn run(name: &str) -> Result<()> {
    match name {
        "tracker" => tracker::run(Node::start(name)?),
        "mapper" => mapper::run(Node::start(name)?),
        "global_planner" => global_planner::run(Node::start(name)?),
        "local_planner" => local_planner::run(Node::start(name)?),
        "guard" => guard::run(Node::start_with_clock(name)?),
        "navigator" => navigator::run(Node::start(name)?),
        "recorder" => recorder::run(Node::start_with_clock(name)?),
        "doctor" => crate::doctor::run(Node::start_with_clock(name)?),
        "all_nodes" => run_all(),
        _ => {
            bail!(
                "run one of the links to this executable: doctor, recorder, all_nodes, {}",
                Config::NODES.join(", ")
            )
        }
    }
}

/// Each on a thread. The end of one, even by a panic, ends all.
fn run_all() -> Result<()> {
    let start = |name: &'static str| {
        std::thread::spawn(move || {
            let result = std::panic::catch_unwind(|| run(name).context(name));
            ENDING.store(true, Ordering::Relaxed);
            result
        })
    };
    let results = Config::NODES.map(start).map(|thread| thread.join().flatten());
    // A panic must look like one from outside, so that launch restarts the process.
    results
        .map(|result| result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        .into_iter()
        .collect()
}
