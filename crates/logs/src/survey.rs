//! A look at the start of a log, to find its lidar and how that lidar moves.

use crate::{Link, Log, Message};
use anyhow::{Result, bail};
use indicatif::ProgressBar;
use nalgebra::Isometry3;
use sidestep_core::Frames;
use std::collections::BTreeMap;
use std::ops::ControlFlow;

/// The survey ends after so many scans.
const SCANS: usize = 200;

/// Where the scans and their poses come from.
#[derive(Debug)]
pub struct Sources {
    pub scan_topic: String,
    /// Set if tf lacks the odometry.
    pub odometry_topic: Option<String>,
    /// False if tf says nothing of use.
    pub uses_tf: bool,
    pub frames: Frames,
    /// A link that the log lacks, taken to be the identity.
    pub assumed: Option<Link>,
}

#[derive(Default)]
struct Survey {
    /// Each lidar's frame, by topic.
    lidars: BTreeMap<String, String>,
    /// By topic.
    odometries: BTreeMap<String, Link>,
    /// By child.
    parents: BTreeMap<String, String>,
}

pub fn find_sources(log: &Log, wanted_topic: Option<&str>) -> Result<Sources> {
    let is_wanted = |topic: &str| {
        wanted_topic.is_none_or(|wanted| wanted.trim_start_matches('/') == topic.trim_start_matches('/'))
    };
    let (mut survey, mut scans) = (Survey::default(), 0);
    let mut faults = log.read(&ProgressBar::hidden(), &mut |topic, message| {
        match message {
            Message::Scan(frame, _) => {
                scans += usize::from(is_wanted(topic));
                survey.lidars.insert(topic.to_owned(), frame);
            }
            Message::Tf(links) => {
                survey.parents.extend(links.into_iter().map(|link| (link.child, link.parent)))
            }
            Message::Odometry(link) => drop(survey.odometries.insert(topic.to_owned(), link)),
        }
        if scans < SCANS { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });

    let all = survey.lidars.keys().cloned().collect::<Vec<_>>().join(", ");
    let candidates: Vec<_> = survey.lidars.iter().filter(|(topic, _)| is_wanted(topic)).collect();
    let usual = candidates.iter().find(|(topic, _)| topic.trim_start_matches('/') == "scan");
    match (&candidates[..], usual) {
        ([(topic, frame)], _) | (_, Some((topic, frame))) => Ok(survey.sources(topic, frame)),
        _ if all.is_empty() && !faults.is_empty() => Err(faults.swap_remove(0)),
        _ if all.is_empty() => bail!("it holds no LaserScan messages and no FLASER lines"),
        _ => bail!("choose a lidar with --scan; the log has {all}"),
    }
}

impl Survey {
    fn sources(&self, topic: &str, lidar: &str) -> Sources {
        // From the lidar upwards. The limit ends a cycle.
        let chain: Vec<&str> =
            std::iter::successors(Some(lidar), |frame| self.parents.get(*frame).map(String::as_str))
                .take(64)
                .collect();
        let sources = |fixed: &str, base: &str| Sources {
            scan_topic: topic.to_owned(),
            odometry_topic: None,
            uses_tf: true,
            frames: Frames { map: fixed.to_owned(), odom: fixed.to_owned(), base: base.to_owned() },
            assumed: None,
        };
        let identity = |parent: &str, child: &str| {
            Some(Link {
                parent: parent.into(),
                child: child.into(),
                stamp: None,
                pose: Isometry3::identity(),
            })
        };
        let top = chain[chain.len() - 1];
        let odometry = self
            .odometries
            .iter()
            .filter(|(_, link)| !link.child.is_empty())
            .min_by_key(|(topic, _)| topic.len());

        if let Some(link) = chain.windows(2).find(|link| link[1].contains("odom")) {
            sources(link[1], link[0])
        } else if let Some((topic, link)) = odometry.filter(|(_, link)| link.child == top || chain.len() == 1)
        {
            let assumed = identity(&link.child, lidar).filter(|_| link.child != top);
            Sources {
                odometry_topic: Some(topic.clone()),
                uses_tf: chain.len() > 1,
                assumed,
                ..sources(&link.parent, &link.child)
            }
        } else if let [.., base, fixed] = chain[..] {
            sources(fixed, base)
        } else {
            Sources { uses_tf: false, assumed: identity("fixed", lidar), ..sources("fixed", lidar) }
        }
    }
}
