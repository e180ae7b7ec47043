//! A look at the start of a log, to find its lidar and how that lidar moves.

mod feed;
mod sources;

pub use sources::Sources;

use crate::{Link, Log, Message};
use anyhow::{Context, Result, bail, ensure};
use feed::{Feed, Owner};
use indicatif::ProgressBar;
use nalgebra::Isometry3;
use std::collections::BTreeMap;
use std::ops::ControlFlow;

/// The survey ends after so many scans.
const SCANS: usize = 200;
/// Or after so many clouds without a scan, which is half a minute of a camera's.
const CLOUDS: usize = 1000;

/// The topics that the user has chosen.
#[derive(Clone, Copy, Default)]
pub struct Wanted<'a> {
    pub scans: Option<&'a str>,
    /// Played beside the scans.
    pub clouds: &'a [String],
    /// Of tf or of Odometry.
    pub poses: Option<&'a str>,
}

#[derive(Default)]
struct Survey {
    /// The frames of each topic's scans, in the order of their first.
    lidars: BTreeMap<String, Vec<String>>,
    /// The same for the clouds.
    clouds: BTreeMap<String, Vec<String>>,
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
    let is_wanted = |topic: &str| wanted.scans.is_none_or(|wanted| is_same(wanted, topic));
    let (mut survey, mut scans, mut clouds) = (Survey::default(), 0, 0);
    let mut faults = log.read(&ProgressBar::hidden(), &mut |topic, message| {
        scans += usize::from(matches!(message, Message::Scan(..)) && is_wanted(topic));
        clouds += usize::from(matches!(message, Message::Cloud(_)) && is_wanted(topic) && scans == 0);
        survey.add(topic, message);
        if scans < SCANS && clouds < CLOUDS { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });

    let mut cloud_topics = survey.find_clouds(wanted.clouds)?;
    if scans == 0 {
        // People are then tracked in a cloud.
        let first = cloud_topics.first().filter(|_| wanted.scans.is_none());
        let clouds = survey.clouds.iter().filter(|(topic, _)| first.is_none_or(|first| first == *topic));
        survey.lidars.extend(clouds.map(|(topic, frames)| (topic.clone(), frames.clone())));
    }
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
        _ => bail!("it holds no LaserScan or PointCloud2 messages and no FLASER lines"),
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
    if survey.clouds.contains_key(topic) {
        cloud_topics.retain(|other| other != topic);
        cloud_topics.insert(0, topic.clone());
    }
    Sources::choose(&survey, &owner, cloud_topics)
}

fn is_same(topic: &str, other: &str) -> bool {
    topic.trim_start_matches('/') == other.trim_start_matches('/')
}

impl Survey {
    /// The topics as the log spells them.
    fn find_clouds(&self, wanted: &[String]) -> Result<Vec<String>> {
        let find = |wanted: &String| {
            self.clouds.keys().find(|topic| is_same(topic, wanted)).cloned().with_context(|| {
                let known = Vec::from_iter(self.clouds.keys().cloned()).join(", ");
                format!(
                    "--cloud is {wanted}, but the log has {}",
                    if known.is_empty() { "none" } else { &known }
                )
            })
        };
        wanted.iter().map(find).collect()
    }

    fn add(&mut self, topic: &str, message: Message) {
        match message {
            Message::Scan(frame, _) => {
                let frames = self.lidars.entry(topic.to_owned()).or_default();
                if !frames.contains(&frame) {
                    frames.push(frame);
                }
            }
            Message::Cloud(Some((frame, _))) => {
                self.clouds.entry(topic.to_owned()).or_insert(vec![frame]);
            }
            Message::Tf(links) => links.iter().for_each(|link| self.add_link(topic, link, true)),
            Message::Odometry(link) if !link.child.is_empty() => self.add_link(topic, &link, false),
            Message::DamagedScan(cause) => drop(self.damage.get_or_insert(cause)),
            Message::Cloud(None) | Message::Odometry(_) | Message::Part(_) | Message::Warning(_) => {}
        }
    }

    fn add_link(&mut self, topic: &str, link: &Link, is_tf: bool) {
        let first = Motion { first_pose: link.pose, has_moved: false, is_stamped: false };
        let motion = self.feeds.entry(Feed::new(topic, link, is_tf)).or_insert(first);
        motion.has_moved |= link.pose != motion.first_pose;
        motion.is_stamped |= link.stamp.is_some();
    }
}
