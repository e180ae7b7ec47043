//! The choice of the links that lead from a lidar to a fixed frame.

use super::Survey;
use super::feed::{Feed, Owner};
use crate::Link;
use anyhow::Result;
use nalgebra::Isometry3;
use sidestep_core::Frames;
use std::collections::BTreeMap;

/// The most links that are followed from a lidar upwards. It ends a cycle.
const MAX_CHAIN: usize = 64;

/// Where the scans and their poses come from.
#[derive(Debug)]
pub struct Sources {
    pub scan_topic: String,
    /// If people are tracked in a cloud, it is the first, and [`Self::scan_topic`] too.
    pub cloud_topics: Vec<String>,
    pub frames: Frames,
    /// A link that the log lacks, taken to be the identity.
    pub assumed: Option<Link>,
    /// What was guessed or left out.
    pub notes: Vec<String>,
    /// The frames of other robots' scans on [`Self::scan_topic`].
    pub foreign_lidars: Vec<String>,
    /// The one feed that places each frame, by that frame.
    feeds: BTreeMap<String, Feed>,
}

impl Sources {
    /// Whether a link of tf or of Odometry is to be played.
    pub fn takes(&self, topic: &str, link: &Link, is_tf: bool) -> bool {
        let is_on_topic = |feed: &Feed| feed.topic == Feed::topic_of(topic) && feed.is_tf == is_tf;
        match self.feeds.get(&link.child) {
            Some(feed) => is_on_topic(feed) && feed.parent == link.parent,
            // A frame that the survey did not see, such as that of a lidar that starts late.
            None => is_tf && link.child != self.frames.odom && self.feeds.values().any(is_on_topic),
        }
    }

    pub(super) fn choose(survey: &Survey, owner: &Owner, cloud_topics: Vec<String>) -> Result<Self> {
        let (foreign, own): (Vec<_>, Vec<_>) =
            survey.feeds.keys().partition(|feed| owner.is_foreign(feed, survey.feeds.keys()));
        let tree = Tree::new(&own, owner);
        let mut mounts = tree.chain(owner.frame);
        let mut notes = Vec::new();
        // ROS 1 stamps its static transforms too, so a link within the robot must be told by its name.
        let is_a_mount = |feed: &Feed| {
            !survey.feeds[feed].is_stamped || !feed.is_odometry() && feed.parent.contains("base")
        };
        // Clouds need the floor, so their base frame is never the sensor's own.
        let needs_mounts = !cloud_topics.is_empty();
        let poses =
            find_poses(survey, owner, &own, &mounts).filter(|(feed, _)| !(needs_mounts && is_a_mount(feed)));
        if let Some((chosen, rivals)) = &poses {
            notes.extend(owner.justify(chosen, rivals)?);
            mounts.truncate(mounts.iter().take_while(|mount| mount.child != chosen.child).count());
        }
        for mount in &mounts {
            notes.extend(owner.justify(mount, &tree.rivals[mount.child.as_str()])?);
        }
        notes.dedup();

        let top = mounts.last().map_or(owner.frame, |mount| &mount.parent);
        let poses = poses.map(|(chosen, _)| chosen);
        let (fixed, base) = poses.map_or(("fixed", top), |feed| (&feed.parent, &feed.child));
        let assumed = match poses {
            Some(_) if base == top => None,
            Some(_) => {
                notes.push(format!(
                    "tf has no mount for `{top}`; taking it to sit at `{base}`. Was /tf_static recorded?"
                ));
                Some(identity(base, top))
            }
            None => Some(identity(fixed, top)),
        };
        if poses.is_none_or(is_a_mount) {
            let others = foreign.iter().find(|feed| feed.is_odometry());
            let others =
                others.map_or(String::new(), |feed| format!(", and /{} for another robot's", feed.topic));
            notes.push(format!(
                "the log has no poses for `{}`; taking it for a fixed scanner{others}",
                owner.frame
            ));
        }

        if let Some(unused) = survey.clouds.keys().find(|_| cloud_topics.is_empty()) {
            notes.push(format!("the log has clouds too; to play them, add --cloud {unused}"));
        }

        let is_foreign = |frame: &&String| {
            let chain = tree.chain(frame);
            *frame != base
                && chain.iter().find(|feed| feed.is_odometry()).is_some_and(|feed| feed.child != base)
        };
        let foreign_lidars: Vec<_> =
            survey.lidars[owner.topic][1..].iter().filter(is_foreign).cloned().collect();

        // Without poses, tf could only take the lidar out of the fixed frame that is assumed for it.
        let feeds = tree.parents.into_values().filter(|_| poses.is_some() || needs_mounts).chain(poses);
        Ok(Self {
            scan_topic: owner.topic.to_owned(),
            cloud_topics,
            frames: Frames { map: fixed.to_owned(), odom: fixed.to_owned(), base: base.to_owned() },
            assumed,
            notes,
            foreign_lidars,
            feeds: feeds.map(|feed| (feed.child.clone(), feed.clone())).collect(),
        })
    }
}

/// The feed that places the robot in a fixed frame, with the feeds that it was chosen from. `chain` is tf's, from
/// the lidar upwards.
fn find_poses<'a>(
    survey: &Survey,
    owner: &Owner,
    own: &[&'a Feed],
    chain: &[&'a Feed],
) -> Option<(&'a Feed, Vec<&'a Feed>)> {
    let best_of = |suits: &dyn Fn(&Feed) -> bool| {
        let rivals: Vec<_> = own.iter().copied().filter(|feed| suits(feed)).collect();
        owner.likeliest(&rivals).map(|chosen| (chosen, rivals))
    };
    let from_chain = |link: &&Feed| best_of(&|feed| feed.is_tf && feed.child == link.child);
    let is_in_chain = |frame: &str| frame == owner.frame || chain.iter().any(|link| link.parent == frame);
    let is_in_world = |feed: &Feed| matches!(feed.parent.rsplit('/').next(), Some("map" | "world"));
    let is_anchored = |top: &&&Feed| survey.feeds[**top].has_moved || is_in_world(top);
    let could_carry = |feed: &Feed| !owner.has_other_prefix(feed);
    let is_a_moving_base = |feed: &Feed| {
        let is_root = !own.iter().any(|other| other.child == feed.parent);
        is_root && feed.child.contains("base") && survey.feeds[feed].has_moved
    };

    let odometry_in_tf = chain.iter().find(|link| link.is_odometry());
    let is_tf_shared = odometry_in_tf.is_some_and(|link| !owner.wants(link) && !owner.is_private(link));

    best_of(&|feed| !feed.is_tf && owner.wants(feed))
        .or_else(|| {
            best_of(&|feed| is_tf_shared && !feed.is_tf && owner.is_private(feed) && is_in_chain(&feed.child))
        })
        .or_else(|| odometry_in_tf.and_then(from_chain))
        .or_else(|| {
            best_of(&|feed| !feed.is_tf && feed.child == chain.last().map_or(owner.frame, |top| &top.parent))
        })
        .or_else(|| chain.last().filter(is_anchored).and_then(from_chain))
        .or_else(|| best_of(&|feed| !feed.is_tf && is_in_chain(&feed.child)))
        // From here on the lidar's mount is missing, as in a bag without /tf_static.
        .or_else(|| {
            best_of(&|feed| feed.is_tf && feed.is_odometry() && owner.wants(feed) && could_carry(feed))
        })
        .or_else(|| best_of(&|feed| !feed.is_tf && could_carry(feed)))
        .or_else(|| best_of(&|feed| feed.is_odometry() && could_carry(feed)))
        .or_else(|| best_of(&|feed| is_a_moving_base(feed) && could_carry(feed)))
        .or_else(|| chain.last().and_then(from_chain))
}

/// One robot's tf.
struct Tree<'a> {
    /// All feeds that place each frame, by that frame.
    rivals: BTreeMap<&'a str, Vec<&'a Feed>>,
    /// The likeliest of them.
    parents: BTreeMap<&'a str, &'a Feed>,
}

impl<'a> Tree<'a> {
    fn new(feeds: &[&'a Feed], owner: &Owner) -> Self {
        let mut rivals = BTreeMap::<_, Vec<_>>::new();
        for &feed in feeds.iter().filter(|feed| feed.is_tf) {
            rivals.entry(feed.child.as_str()).or_default().push(feed);
        }
        let parents =
            rivals.iter().filter_map(|(&child, feeds)| Some((child, owner.likeliest(feeds)?))).collect();
        Self { rivals, parents }
    }

    /// The links from a frame upwards.
    fn chain(&self, frame: &str) -> Vec<&'a Feed> {
        let parent_of = |frame: &str| self.parents.get(frame).copied();
        std::iter::successors(parent_of(frame), |link| parent_of(&link.parent)).take(MAX_CHAIN).collect()
    }
}

fn identity(parent: &str, child: &str) -> Link {
    Link { parent: parent.into(), child: child.into(), stamp: None, pose: Isometry3::identity() }
}
