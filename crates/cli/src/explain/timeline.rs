//! The goals, the changes of status and the incidents of a recording.

use super::Entry;
use sidestep_core::{Pose, position};
use sidestep_logs::flight::{Event, Fate, Recording, Watch};
use sidestep_stack::Status;
use sidestep_stack::stages::goal_frame::frame_name;

/// A goal that replaces one within this many metres is no news. A behaviour tree sends one each second.
const SAME_DESTINATION: f64 = 0.3;

pub fn of(recording: &Recording) -> Vec<Entry> {
    let (mut entries, mut watch) = (statuses(recording), Watch::new(&recording.names.frames));
    let mut destination: Option<Pose> = None;
    for &(time, ref event) in &recording.events {
        let mut note = |kind, words| entries.push(Entry { time, kind, words, duration: None });
        if let Some(incident) = watch.observe(time, event) {
            note(incident.kind(), incident.to_string());
        }
        if let Event::Goal(frame, pose, fate) = event {
            let last = std::mem::replace(&mut destination, (*fate == Fate::Active).then_some(*pose));
            let (at, frame) = (position(pose), frame_name(&recording.names.frames, *frame));
            if *fate == Fate::Active
                && last.is_none_or(|last| (position(&last) - at).norm() > SAME_DESTINATION)
            {
                note("goal", format!("the goal is ({:.2}, {:.2}) in `{frame}`", at.x, at.y));
            }
        }
    }
    // A goal comes before the status that follows from it.
    entries.sort_by_key(|entry| entry.kind == "status");
    entries
}

/// Each lasts until the next that is not like it.
fn statuses(recording: &Recording) -> Vec<Entry> {
    let mut changes: Vec<(f64, &Status)> = Vec::new();
    for (time, event) in &recording.events {
        if let Event::Status(status) = event
            && changes.last().is_none_or(|(_, last)| !last.is_like(status))
        {
            changes.push((*time, status));
        }
    }
    let ends = changes.iter().skip(1).map(|(time, _)| *time).chain([recording.span()[1]]);
    let entry = |(&(time, status), end): (&(f64, &Status), f64)| Entry {
        time,
        kind: "status",
        words: status.to_string(),
        duration: Some(end - time),
    };
    changes.iter().zip(ends).map(entry).collect()
}
