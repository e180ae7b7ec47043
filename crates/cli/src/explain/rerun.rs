//! What a stack with other parameters would have commanded. The robot still moves as it did, so each command answers
//! the recorded moment, and not what the commands before it would have led to.

use super::Entry;
use sidestep_core::{StackConfig, Velocity};
use sidestep_logs::flight::{Event, Recording};
use sidestep_output::warn;
use sidestep_stack::Stack;

/// The stack is stepped at least this often, s, as the guard's node is.
const LONGEST_STEP: f64 = 0.04;
/// At most so many steps fill a gap between two events. The robot has long been held by then.
const MAX_FILLING_STEPS: u32 = 50;
/// Seconds that a fresh stack needs for its tracks and grids.
const WARM_UP: f64 = 2.0;
/// Commands differ by more than this in m/s or in rad/s, for at least this many seconds. Less is the chance in the
/// planner's samples.
const SPEED_TOLERANCE: f64 = 0.2;
const TURN_RATE_TOLERANCE: f64 = 0.4;
const MIN_DURATION: f64 = 0.5;

/// The commands that were in force at one step.
#[derive(Clone, Copy)]
pub struct Commands {
    pub time: f64,
    recorded: Velocity,
    pub rerun: Velocity,
}

impl Commands {
    /// In multiples of the tolerances.
    fn difference(&self) -> f64 {
        ((self.rerun.linear - self.recorded.linear).norm() / SPEED_TOLERANCE)
            .max((self.rerun.angular - self.recorded.angular).abs() / TURN_RATE_TOLERANCE)
    }
}

pub fn commands(recording: &Recording, config: StackConfig) -> Vec<Commands> {
    let mut stack = Stack::with_stages(&fitted(config, recording), 0);
    let (mut all, mut now) =
        (Vec::new(), Commands { time: recording.span()[0], recorded: Velocity::ZERO, rerun: Velocity::ZERO });
    for batch in recording.events.chunk_by(|a, b| a.0 == b.0) {
        let (before, time) = (now.time, batch[0].0);
        let filling = (1..=MAX_FILLING_STEPS).map(|step| before + f64::from(step) * LONGEST_STEP);
        for time in filling.take_while(|&between| between < time - LONGEST_STEP / 2.0) {
            now = Commands { time, rerun: stack.step_as_ordered(time).unwrap_or(now.rerun), ..now };
            all.push(now);
        }
        for (_, event) in batch {
            match event {
                Event::Sent(velocity) => now.recorded = *velocity,
                other => stack.play(other.clone()),
            }
        }
        now = Commands { time, rerun: stack.step_as_ordered(time).unwrap_or(now.rerun), ..now };
        all.push(now);
    }
    all
}

/// The frames and the sensors are the recording's.
fn fitted(mut config: StackConfig, recording: &Recording) -> StackConfig {
    if config.tracker.heights.topics().next().is_some() {
        warn("clouds and ranges are not recorded, so the stack is played without them");
    }
    let StackConfig { tracker, mapper, global_planner, local_planner, guard, navigator, .. } = &mut config;
    for stage in [tracker, mapper, global_planner, local_planner, guard, navigator] {
        (stage.frames, stage.topics.scans) = (recording.names.frames.clone(), recording.names.scans.clone());
        (stage.heights.clouds, stage.heights.ranges) = Default::default();
    }
    config
}

/// One for each stretch in which the commands differ, and one that sums them up.
pub fn differences(recording: &Recording, commands: &[Commands]) -> Vec<Entry> {
    let [start, end] = recording.span();
    let compared = &commands[commands.partition_point(|it| it.time < start + WARM_UP)..];
    let entry = |stretch: &[Commands]| {
        let (time, worst) =
            (stretch[0].time, stretch.iter().max_by(|a, b| a.difference().total_cmp(&b.difference()))?);
        let duration = stretch[stretch.len() - 1].time - time;
        let words = format!(
            "with these parameters it would command {} instead of {}",
            told(worst.rerun),
            told(worst.recorded)
        );
        (worst.difference() > 1.0 && duration >= MIN_DURATION).then_some(Entry {
            time,
            kind: "difference",
            words,
            duration: Some(duration),
        })
    };
    let stretches = compared.chunk_by(|a, b| (a.difference() > 1.0) == (b.difference() > 1.0));
    let mut entries: Vec<_> = stretches.filter_map(entry).collect();
    let differing = entries.iter().filter_map(|entry| entry.duration).fold(0.0, |sum, seconds| sum + seconds);
    let words = format!(
        "the commands differ for {differing:.1} s of the {:.1} s compared",
        (end - start - WARM_UP).max(0.0)
    );
    entries.push(Entry { time: end, kind: "comparison", words, duration: None });
    entries
}

fn told(command: Velocity) -> String {
    let sideways = if command.linear.y == 0.0 {
        String::new()
    } else {
        format!(", {:.2} m/s to the left", command.linear.y)
    };
    format!("{:.2} m/s{sideways} and {:.2} rad/s", command.linear.x, command.angular)
}
