//! Plays a log's scans and poses to the tracker, as the tracker's node would get them.

use crate::continuity::{Jumps, Seams};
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

/// `edit` may change each scan first. Fails if `show` does, if no scan could be used, or if two robots' poses are mixed.
pub fn play(
    log: &Log,
    sources: &Sources,
    lidars: Lidars,
    progress: &ProgressBar,
    edit: &mut dyn FnMut(&mut Scan),
    show: &mut dyn FnMut(Tracked) -> Result<()>,
) -> Result<Summary> {
    let tree = FrameTree::new(sources.frames.clone());
    let (waiting, read, used, last_refusal, seams, jumps, warnings) = Default::default();
    let mut playback =
        Playback { sources, tree, lidars, waiting, read, used, last_refusal, seams, jumps, warnings };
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

    let Playback { read, used, last_refusal, seams, jumps, mut warnings, .. } = playback;
    warnings.extend(faults.iter().map(|fault| format!("{fault:#}; using what came before")));
    warnings.extend(seams.warnings);
    warnings.extend(jumps.verdict(&sources.frames.base)?);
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
    seams: Seams,
    jumps: Jumps,
    /// The readers' own.
    warnings: Vec<String>,
}

impl Playback<'_> {
    fn take(
        &mut self,
        topic: &str,
        message: Message,
        show: &mut dyn FnMut(Tracked) -> Result<()>,
    ) -> Result<()> {
        let sources = self.sources;
        match message {
            Message::Scan(..) if topic != sources.scan_topic => return Ok(()),
            Message::Scan(frame, _) if sources.foreign_lidars.contains(&frame) => {
                self.skip_scan(format!("`{frame}` is on another robot"))
            }
            Message::Scan(frame, scan) => self.add_scan(&frame, scan),
            Message::DamagedScan(cause) => self.skip_scan(cause),
            Message::Tf(links) => links
                .iter()
                .filter(|link| sources.takes(topic, link, true))
                .for_each(|link| self.add_link(link)),
            Message::Odometry(link) if sources.takes(topic, &link, false) => self.add_link(&link),
            Message::Odometry(_) => return Ok(()),
            Message::Part(name) => self.seams.begin_part(name),
            Message::Warning(warning) => self.warnings.push(warning),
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
        if let Some(stamp) = link.stamp.filter(|_| link.child == self.sources.frames.base) {
            self.jumps.add_pose(stamp, link.pose.translation.vector);
        }
        if let Err(cause) = self.tree.insert(&link.parent, &link.child, link.stamp, &link.pose) {
            self.last_refusal = Some(cause.to_string());
        }
    }

    fn skip_scan(&mut self, cause: String) {
        self.read += 1;
        self.last_refusal = Some(cause);
    }

    fn add_scan(&mut self, frame: &str, scan: Scan) {
        self.seams.add_scan(scan.stamp);
        self.waiting.push_back((scan.stamp, self.read));
        self.waiting.drain(..self.waiting.len().saturating_sub(MAX_WAITING));
        self.read += 1;
        if let Err(cause) = self.lidars.push(0, frame, scan, &self.tree) {
            self.last_refusal = Some(cause.to_string());
        }
    }
}
