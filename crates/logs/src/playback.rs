//! Plays a log's scans and poses to the tracker, as the tracker's node would get them.

use crate::continuity::{Jumps, Seams};
use crate::survey::Sources;
use crate::{Link, Log, Message};
use anyhow::{Result, bail};
use indicatif::ProgressBar;
use sidestep_core::{Cloud, Scan};
use sidestep_perception::parts::{HeightReading, Heights, Marks, Observation, Processed};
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
    /// What the clouds have marked so far.
    pub marks: &'a Marks,
}

pub struct Summary {
    /// The number of scans that were tracked.
    pub used: usize,
    /// What the clouds had marked at the end.
    pub marks: Marks,
    pub warnings: Vec<String>,
}

/// `heights` takes the clouds of `sources`. `edit` may change each scan first. Fails if `show` does, if no scan could be used, or if two robots' poses are mixed.
pub fn play(
    log: &Log,
    sources: &Sources,
    lidars: Lidars,
    heights: Option<Heights>,
    progress: &ProgressBar,
    edit: &mut dyn FnMut(&mut Scan),
    show: &mut dyn FnMut(Tracked) -> Result<()>,
) -> Result<Summary> {
    let tree = FrameTree::new(sources.frames.clone());
    let (marks, waiting, read, used, last_refusal, seams, jumps, warnings) = Default::default();
    let mut playback = Playback {
        sources,
        tree,
        lidars,
        heights,
        marks,
        waiting,
        read,
        used,
        last_refusal,
        seams,
        jumps,
        warnings,
    };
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

    let Playback { heights, marks, read, used, last_refusal, seams, jumps, mut warnings, .. } = playback;
    warnings.extend(faults.iter().map(|fault| format!("{fault:#}; using what came before")));
    warnings.extend(seams.warnings);
    warnings.extend(jumps.verdict(&sources.frames.base)?);
    let flaw = heights.as_ref().and_then(Heights::flaw);
    let flaw = flaw.map(|(sensor, flaw)| format!("{} cannot be used: {flaw}", sources.cloud_topics[sensor]));
    warnings.extend(flaw.clone().filter(|_| used > 0));
    let cause = last_refusal.or(flaw).unwrap_or_else(|| "tf does not cover their times".to_owned());
    if used == 0 {
        warnings.push(format!("none of its {read} scans could be used: {cause}"));
        bail!(warnings.join("; "));
    } else if used < read {
        warnings.push(format!("{} of {read} scans were skipped: {cause}", read - used));
    }
    Ok(Summary { used, marks, warnings })
}

struct Playback<'a> {
    sources: &'a Sources,
    tree: FrameTree,
    lidars: Lidars,
    heights: Option<Heights>,
    marks: Marks,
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
            Message::Cloud(cloud) => self.add_cloud(topic, cloud),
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
                Ok(mut observation) => {
                    self.add_to_heights(&frame, &mut observation);
                    self.show(index, &frame, &scan, &observation, show)?;
                }
                Err(cause) => self.last_refusal = Some(cause.to_string()),
            }
        }
        self.play_clouds(show)
    }

    fn play_clouds(&mut self, show: &mut dyn FnMut(Tracked) -> Result<()>) -> Result<()> {
        while let Some(cloud) = self.heights.as_mut().and_then(|heights| heights.pop(&self.tree)) {
            let mut tracked = cloud.scan().and_then(|(scan, placement)| {
                let observation = self.lidars.observe_placed(0, &scan, &placement, None);
                Some((observation.map_err(|cause| self.last_refusal = Some(cause.to_string())).ok()?, scan))
            });
            tracked.iter_mut().for_each(|(observation, _)| self.add_to_heights("", observation));
            if let Some(heights) = &mut self.heights {
                heights.add_cloud(cloud);
                self.marks = heights.take_marks().unwrap_or_default();
            }
            if let Some((observation, scan)) = tracked {
                self.show(self.read.saturating_sub(1), "", &scan, &observation, show)?;
            }
        }
        Ok(())
    }

    fn add_to_heights(&mut self, frame: &str, observation: &mut Observation) {
        if let Some(heights) = &mut self.heights
            && let Ok(found) = self.tree.localisation()
        {
            heights.add_scan(frame, observation, &found);
        }
    }

    fn show(
        &mut self,
        index: usize,
        frame: &str,
        scan: &Scan,
        observation: &Observation,
        show: &mut dyn FnMut(Tracked) -> Result<()>,
    ) -> Result<()> {
        self.used += 1;
        show(Tracked { index, frame, scan, observation, lidars: &mut self.lidars, marks: &self.marks })
    }

    fn add_cloud(&mut self, topic: &str, cloud: Option<(String, Cloud)>) {
        let sensor = self.sources.cloud_topics.iter().position(|own| own == topic);
        let Some((sensor, heights)) = sensor.zip(self.heights.as_mut()) else { return };
        self.read += usize::from(topic == self.sources.scan_topic);
        match cloud {
            Some((frame, cloud)) => heights.push(sensor, frame, &HeightReading::Cloud(cloud), &self.tree),
            None => self.last_refusal = Some(format!("a message on {topic} is damaged")),
        }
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
