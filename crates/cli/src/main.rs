//! The `sidestep` command. It needs no ROS.
// The printing macros panic on a closed stream; `sidestep_output` does not.
#![warn(clippy::print_stderr, clippy::print_stdout)]

mod explain;
mod import_nav2;
mod map;
mod parameter_file;
mod plan;
mod replay;
mod sim;
mod tune;

use clap::{Parser, Subcommand};
use sidestep_output::{Output, print, tell};
use std::process::ExitCode;

/// Drives a lidar robot to its goal among moving people.
#[derive(Parser)]
#[command(name = "sidestep", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object a line, and nothing else.
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    Sim(sim::Arguments),
    Plan(plan::Arguments),
    Map(map::Arguments),
    ImportNav2(import_nav2::Arguments),
    Replay(replay::Arguments),
    Explain(explain::Arguments),
    Tune(tune::Arguments),
    Bench(sidestep_bench::Arguments),
    Fit(sidestep_bench::fit::Arguments),
}

fn main() -> ExitCode {
    let Arguments { command, json } = Arguments::parse();
    let output = Output { json };
    let result = match command {
        Command::Sim(arguments) => sim::run(&arguments, output),
        Command::Plan(arguments) => plan::run(&arguments, output),
        Command::Map(arguments) => map::run(&arguments, output),
        Command::ImportNav2(arguments) => import_nav2::run(&arguments, output),
        Command::Replay(arguments) => replay::run(&arguments, output),
        Command::Explain(arguments) => explain::run(&arguments, output),
        Command::Tune(arguments) => tune::run(&arguments, output),
        Command::Bench(arguments) => sidestep_bench::run(&arguments, output),
        Command::Fit(arguments) => sidestep_bench::fit::run(&arguments).and_then(|text| Ok(print(&text)?)),
    };
    result.map_or_else(
        |error| {
            tell(format_args!("error: {error:#}"));
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
