//! The built-in simulator as a node: a robot and its world, in real time.

#[cfg(feature = "tools")]
pub mod benchmark;
mod goal_client;
mod hardware;
mod localiser;
mod pace;
mod recorder;

use crate::node::{Node, Qos};
use crate::{convert, parameters};
use anyhow::{Result, bail};
use clap::Parser;
use goal_client::GoalClient;
use hardware::Hardware;
use pace::Pace;
use r2r::rosgraph_msgs::msg::Clock;
use recorder::Recorder;
use sidestep_core::files::check_outputs;
use sidestep_sim::parts::EpisodeOptions;
use sidestep_sim::{Fleet, Outcome, World};

/// Added to the world's time, since ROS has no negative stamps.
const EPOCH: f64 = 10.0;
/// With `--once`, seconds after which a goal that nobody takes is an error.
const STACK_PATIENCE: f64 = 30.0;

/// Simulates a robot among people, by default in `crowd`. ROS arguments follow --ros-args.
#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    episode: EpisodeOptions,
    /// Do not send the scenario's goal.
    #[arg(long, conflicts_with = "once")]
    no_goal: bool,
    /// Publish no transform from the map frame and do not answer as AMCL, so that a real localiser can run.
    #[arg(long)]
    no_localiser: bool,
    /// Do not publish the trailers' hitch angles, so that the stack must estimate them.
    #[arg(long)]
    no_joint_states: bool,
    /// End with the goal; fail unless it was reached without contact.
    #[arg(long)]
    once: bool,
}

/// Runs the simulator until a signal or, with `--once`, the end of the goal.
pub fn run() -> Result<()> {
    let arguments =
        Arguments::parse_from(std::env::args_os().take_while(|argument| argument != "--ros-args"));
    check_outputs(&arguments.episode.outputs(), &parameters::files())?;
    let mut node = Node::start("simulator")?;
    let episode = arguments.episode.episode(&node.config, &[])?;
    episode.warnings.iter().for_each(|warning| node.warn_now(warning));
    let mut fleet = Fleet::of(&episode, &node.config, arguments.episode.seed);
    let is_alone = fleet.worlds.len() == 1;
    let prefix = |index: usize| if is_alone { String::new() } else { format!("robot{}/", index + 1) };
    let mut robots = Vec::new();
    for (prefix, world) in (0..).map(prefix).zip(&fleet.worlds) {
        robots.push((
            Hardware::new(&mut node, &prefix, world, !arguments.no_localiser, !arguments.no_joint_states)?,
            GoalClient::new(&mut node, &prefix, world)?,
        ));
    }
    let mut recording = arguments.episode.recording(&episode)?;
    let mut recorder =
        recording.animation.is_some().then(|| Recorder::new(&mut node, &prefix(0))).transpose()?;
    let clock_out = node.advertise("/clock", Qos::Newest)?;
    let (mut pace, mut outcome) = (Pace::new(), None);

    while !(arguments.once && outcome.is_some()) && node.spin_for(pace.until_due()) {
        recorder.iter_mut().for_each(Recorder::listen);
        for ((hardware, client), world) in robots.iter_mut().zip(&mut fleet.worlds) {
            node.or_warn(hardware.listen(world));
            client.listen(world);
        }
        if !pace.take_step() {
            continue;
        }
        let all_started = robots.iter().all(|(_, client)| client.started.is_some());
        // Before the next step, so that the stack has answered the scan that the frame shows.
        if let Some((recorder, animation)) = recorder.as_ref().zip(recording.animation.as_mut())
            && all_started
            && fleet.worlds[0].is_due(10.0)
        {
            recorder.add_frame(animation, &fleet.worlds[0]);
        }
        if let Some((trace, started)) = recording.trace.as_mut().zip(robots[0].1.started) {
            trace.add(fleet.worlds[0].time() - started, &fleet.worlds[0]);
        }
        let contacts =
            |fleet: &Fleet| fleet.worlds.iter().filter_map(World::contact).cloned().collect::<Vec<_>>();
        let before = contacts(&fleet).len();
        fleet.step();
        contacts(&fleet)
            .iter()
            .skip(before)
            .for_each(|contact| node.error(format_args!("contact: {contact}")));

        let time = fleet.worlds[0].time();
        let sends_goals = !arguments.no_goal && time >= 0.0 && fleet.worlds[0].is_due(1.0);
        clock_out.publish(&Clock { clock: convert::time(time + EPOCH) })?;
        robots
            .iter()
            .zip(&mut fleet.worlds)
            .try_for_each(|((hardware, _), world)| hardware.publish(world, EPOCH))?;
        if sends_goals && robots.iter().all(|(_, client)| client.is_heard()) {
            robots.iter().try_for_each(|(_, client)| client.send())?;
        }
        if arguments.once && !all_started && time > STACK_PATIENCE {
            bail!("no navigator took the goal within {STACK_PATIENCE} s; is the stack running?");
        }
        outcome = Outcome::of_all(
            robots.iter().zip(&fleet.worlds).map(|((_, client), world)| client.outcome(world)),
        );
    }

    recording.finish()?;
    let time = fleet.worlds[0].time() - robots[0].1.started.unwrap_or(0.0);
    let clearance = fleet.worlds.iter().map(World::least_clearance).fold(f64::INFINITY, f64::min);
    match outcome {
        _ if !arguments.once => {}
        Some(Outcome::Success) => {
            node.info(format_args!("success after {time:.1} s; the least clearance was {clearance:.2} m"))
        }
        Some(failure) => bail!("the run failed after {time:.1} s: {failure}"),
        None => bail!("interrupted"),
    }
    Ok(())
}
