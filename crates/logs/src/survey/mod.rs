//! A look at the start of a log, to find its lidar and how that lidar moves.

mod feed;
mod sources;

pub use sources::Sources;

use crate::{Link, Log, Message};
use anyhow::{Result, bail, ensure};
use feed::{Feed, Owner};
use indicatif::ProgressBar;
use nalgebra::Isometry3;
use std::collections::BTreeMap;
use std::ops::ControlFlow;

/// The survey ends after so many scans.
const SCANS: usize = 200;

/// The topics that the user has chosen.
#[derive(Clone, Copy, Default)]
pub struct Wanted<'a> {
    pub scans: Option<&'a str>,
    /// Of tf or of Odometry.
    pub poses: Option<&'a str>,
}

#[derive(Default)]
struct Survey {
    /// The frames of each topic's scans, in the order of their first.
    lidars: BTreeMap<String, Vec<String>>,
    feeds: BTreeMap<Feed, Motion>,
    /// What was wrong with the first scan that could not be read.
    damage: Option<String>,
}

/// What a feed has shown so far.
struct Motion {
    first_pose: Isometry3<f64>,
    has_moved: bool,
    /// Whether any of its poses held for a moment only.
    is_stamped: bool,
}

pub fn find_sources(log: &Log, wanted: Wanted) -> Result<Sources> {
    let is_wanted = |topic: &str| {
        wanted.scans.is_none_or(|wanted| wanted.trim_start_matches('/') == topic.trim_start_matches('/'))
    };
    let (mut survey, mut scans) = (Survey::default(), 0);
    let mut faults = log.read(&ProgressBar::hidden(), &mut |topic, message| {
        scans += usize::from(matches!(message, Message::Scan(..)) && is_wanted(topic));
        survey.add(topic, message);
        if scans < SCANS { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });

    let all_topics: Vec<_> = survey.lidars.keys().map(String::as_str).collect();
    let candidates: Vec<_> = survey.lidars.iter().filter(|(topic, _)| is_wanted(topic)).collect();
    let usual = candidates.iter().find(|(topic, _)| topic.trim_start_matches('/') == "scan");
    let (topic, frames) = match (&candidates[..], usual, &survey.damage) {
        ([lidar], ..) | (_, Some(lidar), _) => *lidar,
        _ if !all_topics.is_empty() => {
            bail!("choose a lidar with --scan; the log has {}", all_topics.join(", "))
        }
        _ if !faults.is_empty() => return Err(faults.swap_remove(0)),
        (.., Some(damage)) => bail!("none of its scans can be read: {damage}"),
        _ => bail!("it holds no LaserScan messages and no FLASER lines"),
    };
    let owner = Owner { topic, frame: &frames[0], all_topics, wanted: wanted.poses.map(Feed::topic_of) };
    if let Some(poses) = wanted.poses {
        let mut topics: Vec<_> = survey.feeds.keys().map(|feed| format!("/{}", feed.topic)).collect();
        topics.dedup();
        let known = if topics.is_empty() { "none".to_owned() } else { topics.join(", ") };
        ensure!(
            survey.feeds.keys().any(|feed| owner.wants(feed)),
            "--poses is {poses}, but the log has {known}"
        );
    }
    Sources::choose(&survey, &owner)
}

impl Survey {
    fn add(&mut self, topic: &str, message: Message) {
        match message {
            Message::Scan(frame, _) => {
                let frames = self.lidars.entry(topic.to_owned()).or_default();
                if !frames.contains(&frame) {
                    frames.push(frame);
                }
            }
            Message::Tf(links) => links.iter().for_each(|link| self.add_link(topic, link, true)),
            Message::Odometry(link) if !link.child.is_empty() => self.add_link(topic, &link, false),
            Message::DamagedScan(cause) => drop(self.damage.get_or_insert(cause)),
            Message::Odometry(_) | Message::Part(_) | Message::Warning(_) => {}
        }
    }

    fn add_link(&mut self, topic: &str, link: &Link, is_tf: bool) {
        let first = Motion { first_pose: link.pose, has_moved: false, is_stamped: false };
        let motion = self.feeds.entry(Feed::new(topic, link, is_tf)).or_insert(first);
        motion.has_moved |= link.pose != motion.first_pose;
        motion.is_stamped |= link.stamp.is_some();
    }
}
