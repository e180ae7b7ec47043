mod global_planner;
pub mod guard;
mod local_planner;
pub mod mapper;
mod navigator;
#[cfg(feature = "tools")]
mod recorder;
mod tracker;

use crate::node::{ENDING, Node};
use anyhow::{Context, Result, bail};
use sidestep_core::Config;
use std::sync::atomic::Ordering;

/// Runs a node until a signal ends it.
pub fn run(name: &str) -> Result<()> {
    run_in(Process::Own, name)
}

/// Whether a node has its process to itself.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Process {
    Own,
    Shared,
}

fn run_in(process: Process, name: &str) -> Result<()> {
    match name {
        "tracker" => tracker::run(Node::start(name)?),
        "mapper" => mapper::run(Node::start(name)?),
        "global_planner" => global_planner::run(Node::start(name)?, process),
        "local_planner" => local_planner::run(Node::start(name)?),
        "guard" => guard::run(Node::start_with_clock(name)?),
        "navigator" => navigator::run(Node::start(name)?),
        #[cfg(feature = "tools")]
        "recorder" => recorder::run(Node::start_with_clock(name)?),
        "doctor" => crate::doctor::run(Node::start_with_clock(name)?),
        "all_nodes" => run_together(Config::NODES.into_iter()),
        "all_but_guard" => run_together(Config::NODES.into_iter().filter(|name| *name != "guard")),
        _ => {
            bail!(
                "run one of the links to this executable: doctor, recorder, all_nodes, all_but_guard, {}",
                Config::NODES.join(", ")
            )
        }
    }
}

/// Each on a thread. The end of one, even by a panic, ends all.
fn run_together(names: impl Iterator<Item = &'static str>) -> Result<()> {
    let start = |name: &'static str| {
        std::thread::Builder::new().name(name.to_owned()).spawn(move || {
            let result = std::panic::catch_unwind(|| run_in(Process::Shared, name).context(name));
            ENDING.store(true, Ordering::Relaxed);
            result
        })
    };
    let threads = names.map(start).collect::<Result<Vec<_>, _>>()?;
    let results: Vec<_> = threads.into_iter().map(|thread| thread.join().flatten()).collect();
    // A panic must look like one from outside, so that launch restarts the process.
    let results =
        results.into_iter().map(|result| result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
    results.fold(Ok(()), Result::and)
}
