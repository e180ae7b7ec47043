//! Sidestep's ROS 2 nodes. Each converts messages, calls a stage and publishes the result; no
//! navigation decision is made here. This library exists for the executables beside it.
#![cfg_attr(not(feature = "tools"), allow(dead_code, reason = "some conversions serve only the tools"))]

mod action;
mod causes;
mod convert;
mod doctor;
mod height_sensors;
mod joints;
mod load;
mod localisation;
mod mailbox;
mod map_inbox;
mod markers;
mod masks;
mod nav2;
mod node;
mod nodes;
mod parameters;
mod pulse;
mod remappings;
mod simulator;
mod teardown;
mod tf;
mod tf_tap;

#[cfg(feature = "tools")]
#[doc(hidden)]
pub use simulator::benchmark::run as run_benchmark;
#[doc(hidden)]
pub use {nodes::run as run_node, simulator::run as run_simulator};

use std::process::ExitCode;

/// Reports an error the way that command-line tools do.
#[doc(hidden)]
pub fn exit(name: &str, result: anyhow::Result<()>) -> ExitCode {
    let tell = |error: &anyhow::Error| sidestep_output::tell(format_args!("[ERROR] [{name}]: {error:#}"));
    let status = u8::from(result.inspect_err(tell).is_err());
    teardown::exit_if_stuck(status);
    status.into()
}
