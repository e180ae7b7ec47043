//! The simulator as a referee: it plays the benchmarks' episodes against a stack that it knows only by its topics.

mod contestant;
mod robot_file;

use super::EPOCH;
use super::goal_client::goal_of;
use super::hardware::Hardware;
use super::pace::Pace;
use crate::convert;
use crate::node::{Node, Qos, is_watched};
use anyhow::{Context, Result, ensure};
use clap::Parser;
use contestant::Contestant;
use r2r::Publisher;
use r2r::rosgraph_msgs::msg::Clock;
use sidestep_bench::player::{Usage, run_with};
use sidestep_core::Config;
use sidestep_output::Output;
use sidestep_sim::parts::{Episode, Judge, Played};
use sidestep_sim::{Fleet, World};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;

/// Seconds within which a stack must come up.
const STACK_PATIENCE: f64 = 60.0;
/// Set in a process that is already on a ROS domain of its own.
const IS_ISOLATED: &str = "SIDESTEP_BENCHMARK_IS_ISOLATED";
/// Domains from 1 to this one have ports below Linux's ephemeral range.
const LAST_DOMAIN: u32 = 100;

/// Plays building, crowd, barn or dynabarn in real time against any navigation stack, and scores it as `sidestep bench`
/// does. The stack gets `/clock`, tf, `odom`, `scan`, `goal_pose` and, in buildings, `map`. It answers on `cmd_vel`.
#[derive(Parser)]
#[command(name = "benchmark")]
struct Arguments {
    #[command(flatten)]
    benchmark: sidestep_bench::Arguments,
    #[command(flatten)]
    options: Options,
    /// Print one JSON object a line, and nothing else.
    #[arg(long, help_heading = "For the stack")]
    json: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "For the stack")]
#[group(id = "stack_options")]
struct Options {
    /// The shell command that starts the stack for each episode. In it, {params} stands for a Sidestep parameter file
    /// that describes the robot.
    #[arg(long, value_name = "COMMAND")]
    stack: String,
    /// Seconds that the stack gets to activate itself, after it has connected to the topics.
    #[arg(long, value_name = "S", default_value_t = 1)]
    wait: u16,
    /// Append the stack's output to this file.
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
}

/// Runs the benchmark that the command line names.
pub fn run() -> Result<()> {
    let Arguments { benchmark, options, json } =
        Arguments::parse_from(std::env::args_os().take_while(|argument| argument != "--ros-args"));
    if std::env::var_os(IS_ISOLATED).is_none() {
        return run_isolated();
    }
    let player =
        move |episode: &Episode, config: &Config, seed, judge| play(&options, episode, config, seed, judge);
    run_with(benchmark, Box::new(player), Output { json })
}

/// Starts over with DDS on this machine and off the usual domain, so that no real robot hears a command.
fn run_isolated() -> Result<()> {
    let mut command = std::process::Command::new(std::env::current_exe()?);
    command.args(std::env::args_os().skip(1)).env(IS_ISOLATED, "1");
    let usual = std::env::var("ROS_DOMAIN_ID").ok();
    let domains = (std::process::id()..).map(|id| (1 + id % LAST_DOMAIN).to_string());
    command.envs(
        domains.filter(|domain| Some(domain) != usual.as_ref()).take(1).map(|it| ("ROS_DOMAIN_ID", it)),
    );
    command.env("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST");
    // Humble knows only the older variable, of which later distributions warn.
    if std::env::var("ROS_DISTRO").is_ok_and(|name| name == "humble") {
        command.env("ROS_LOCALHOST_ONLY", "1");
    }
    Err(command.env_remove("ROS_STATIC_PEERS").env_remove("ROS_DISCOVERY_SERVER").exec().into())
}

fn play(
    options: &Options,
    episode: &Episode,
    config: &Config,
    seed: u64,
    mut judge: Judge,
) -> Result<(Played, Usage)> {
    // People walk by the episode's clock, so the stack starts up in a copy of the world without them.
    let [mut rehearsal, mut fleet] = [&episode.deserted(), episode].map(|it| Fleet::of(it, config, seed));
    let mut rig = Rig::new(config, &fleet.worlds[0])?;
    let goal_out = rig.node.advertise("goal_pose", Qos::Newest)?;
    let robot_file = robot_file::write(config)?;
    let command = options.stack.replace("{params}", &robot_file.path().to_string_lossy());
    let mut stack = Contestant::start(&command, options.log.as_deref())?;

    let commands = config.topics.cmd_vel.as_str();
    while !(is_watched(&goal_out) && rig.hardware.is_heard() && !rig.node.publishers_of(commands).is_empty())
    {
        ensure!(
            rehearsal.worlds[0].time() < STACK_PATIENCE,
            "after {STACK_PATIENCE} s the stack still does not read `goal_pose` and `scan`, and publish `{commands}`"
        );
        stack.check()?;
        rig.step(&mut rehearsal)?;
    }
    check_kind_of_commands(&rig.node)?;
    let until = rehearsal.worlds[0].time() + f64::from(options.wait);
    while rehearsal.worlds[0].time() < until {
        rig.step(&mut rehearsal)?;
    }
    rig.epoch += rehearsal.worlds[0].time() + World::WARM_UP;

    let (before, mut has_goal) = (stack.cpu_seconds(), false);
    let played = loop {
        rig.step(&mut fleet)?;
        let world = &fleet.worlds[0];
        if world.time() >= 0.0 && !std::mem::replace(&mut has_goal, true) {
            goal_out.publish(&goal_of(&rig.node, world, 0.0))?;
        }
        if let Some(played) = judge.observe(world) {
            break played;
        }
    };
    stack.check()?;
    if fleet.worlds[0].manners().distance == 0.0 {
        rig.node.warn(
            "the robot never moved; does the stack take its time from `/clock`? --log keeps its output",
        );
    }
    // The judge may have waited beyond the report's time.
    let share = (World::WARM_UP + played.report.time) / (World::WARM_UP + fleet.worlds[0].time());
    Ok((
        played,
        Usage { seconds: (stack.cpu_seconds() - before) * share, megabytes: Some(stack.megabytes()) },
    ))
}

/// DDS delivers nothing between two types, and the stack would be scored as stuck.
fn check_kind_of_commands(node: &Node) -> Result<()> {
    let (topic, is_stamped) = (&node.config.topics.cmd_vel, node.config.stamped_commands);
    let kinds: Vec<_> = node.publishers_of(topic).into_iter().map(|peer| peer.kind).collect();
    ensure!(
        kinds.iter().any(|kind| kind.ends_with("/TwistStamped") == is_stamped),
        "the stack publishes {} on `{topic}`; end this command with --ros-args -p enable_stamped_cmd_vel:={}",
        kinds.join(" and "),
        !is_stamped
    );
    Ok(())
}

/// One robot's topics, and the clock.
struct Rig {
    hardware: Hardware,
    clock_out: Publisher<Clock>,
    node: Node,
    pace: Pace,
    /// The ROS time of the world's time zero.
    epoch: f64,
}

impl Rig {
    fn new(config: &Config, world: &World) -> Result<Self> {
        let mut node = Node::start("simulator")?;
        let stamped_commands = node.config.stamped_commands;
        node.config = config.clone();
        node.config.stamped_commands = stamped_commands;
        let (hardware, clock_out) =
            (Hardware::new(&mut node, "", world, true, true)?, node.advertise("/clock", Qos::Newest)?);
        Ok(Self { hardware, clock_out, node, pace: Pace::new(), epoch: EPOCH })
    }

    /// Waits until a step is due, and takes it.
    fn step(&mut self, fleet: &mut Fleet) -> Result<()> {
        loop {
            self.node.spin_for(self.pace.until_due()).then_some(()).context("interrupted")?;
            self.hardware.listen(&mut fleet.worlds[0])?;
            if self.pace.take_step() {
                break;
            }
        }
        fleet.step();
        self.clock_out.publish(&Clock { clock: convert::time(fleet.worlds[0].time() + self.epoch) })?;
        self.hardware.publish(&mut fleet.worlds[0], self.epoch)
    }
}
