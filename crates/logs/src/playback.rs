//! Plays a log's scans and poses to the tracker, as the tracker's node would get them.

use crate::survey::Sources;
use crate::{Link, Log, Message};
use anyhow::{Result, bail};
use indicatif::ProgressBar;
use sidestep_core::Scan;
use sidestep_perception::parts::{Observation, Processed};
use sidestep_perception::{FrameTree, Lidars};
use std::collections::VecDeque;
use std::ops::ControlFlow;

/// More scans than this never wait for tf.
const MAX_WAITING: usize = 256;

/// One scan's result.
pub struct Tracked<'a> {
    /// Its place among the topic's messages, from 0.
    pub index: usize,
    /// The lidar's frame.
    pub frame: &'a str,
    pub scan: &'a Scan,
    pub observation: &'a Observation,
    pub lidars: &'a mut Lidars,
}

pub struct Summary {
    /// The number of scans that were tracked.
    pub used: usize,
    pub warnings: Vec<String>,
}

/// `edit` may change each scan first. Fails if `show` does, or if no scan could be used.
pub fn play(
    log: &Log,
    sources: &Sources,
    lidars: Lidars,
    progress: &ProgressBar,
    edit: &mut dyn FnMut(&mut Scan),
    show: &mut dyn FnMut(Tracked) -> Result<()>,
) -> Result<Summary> {
    let tree = FrameTree::new(sources.frames.clone());
    let (waiting, read, used, last_refusal) = Default::default();
    let mut playback = Playback { sources, tree, lidars, waiting, read, used, last_refusal };
    sources.assumed.iter().for_each(|link| playback.add_link(link));
    let mut failure = None;
    let faults = log.read(progress, &mut |topic, mut message| {
        if let Message::Scan(_, scan) = &mut message {
            edit(scan);
        }
        failure = playback.take(topic, message, show).err();
        if failure.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    failure.map_or(Ok(()), Err)?;

    let Playback { read, used, last_refusal, .. } = playback;
    let mut warnings: Vec<_> =
        faults.iter().map(|fault| format!("{fault:#}; using what came before")).collect();
    let cause = last_refusal.unwrap_or_else(|| "tf does not cover their times".to_owned());
    if used == 0 {
        warnings.push(format!("none of its {read} scans could be used: {cause}"));
        bail!(warnings.join("; "));
    } else if used < read {
        warnings.push(format!("{} of {read} scans were skipped: {cause}", read - used));
    }
    Ok(Summary { used, warnings })
}

struct Playback<'a> {
    sources: &'a Sources,
    tree: FrameTree,
    lidars: Lidars,
    /// The stamps and indices of the scans that may still wait for tf.
    waiting: VecDeque<(f64, usize)>,
    read: usize,
    used: usize,
    last_refusal: Option<String>,
}

impl Playback<'_> {
    fn take(
        &mut self,
        topic: &str,
        message: Message,
        show: &mut dyn FnMut(Tracked) -> Result<()>,
    ) -> Result<()> {
        match message {
            Message::Scan(frame, scan) if topic == self.sources.scan_topic => self.add_scan(&frame, scan),
            Message::Tf(links) if self.sources.uses_tf => links.iter().for_each(|link| self.add_link(link)),
            Message::Odometry(link) if self.sources.odometry_topic.as_deref() == Some(topic) => {
                self.add_link(&link)
            }
            _ => return Ok(()),
        }
        while let Some(Processed { frame, scan, result, .. }) = self.lidars.pop(&self.tree) {
            let place = self.waiting.iter().position(|(stamp, _)| *stamp == scan.stamp);
            let index =
                place.and_then(|place| self.waiting.remove(place)).map_or(self.read, |(_, index)| index);
            match result {
                Ok(observation) => {
                    self.used += 1;
                    let lidars = &mut self.lidars;
                    show(Tracked { index, frame: &frame, scan: &scan, observation: &observation, lidars })?;
                }
                Err(cause) => self.last_refusal = Some(cause.to_string()),
            }
        }
        Ok(())
    }

    fn add_link(&mut self, link: &Link) {
        if let Err(cause) = self.tree.insert(&link.parent, &link.child, link.stamp, &link.pose) {
            self.last_refusal = Some(cause.to_string());
        }
    }

    fn add_scan(&mut self, frame: &str, scan: Scan) {
        self.waiting.push_back((scan.stamp, self.read));
        self.waiting.drain(..self.waiting.len().saturating_sub(MAX_WAITING));
        self.read += 1;
        if let Err(cause) = self.lidars.push(0, frame, scan, &self.tree) {
            self.last_refusal = Some(cause.to_string());
        }
    }
}
