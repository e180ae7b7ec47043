//! Which of a log's sources of poses belong to the robot that carries the chosen lidar.
//!
//! Robots that share a log differ in the namespaces of their topics, or in the prefixes of their frames.

use crate::Link;
use anyhow::{Result, bail};
use std::cmp::Reverse;

/// One topic's poses of one frame in another.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Feed {
    /// As [`Feed::topic_of`] gives it.
    pub topic: String,
    pub parent: String,
    pub child: String,
    pub is_tf: bool,
}

impl Feed {
    pub fn new(topic: &str, link: &Link, is_tf: bool) -> Self {
        Self {
            topic: Self::topic_of(topic).to_owned(),
            parent: link.parent.clone(),
            child: link.child.clone(),
            is_tf,
        }
    }

    /// Without a leading slash. `tf_static` counts as the `tf` beside it.
    pub fn topic_of(topic: &str) -> &str {
        let topic = topic.trim_start_matches('/');
        if topic.ends_with("tf_static") { topic.trim_end_matches("_static") } else { topic }
    }

    pub fn is_odometry(&self) -> bool {
        !self.is_tf || self.parent.contains("odom")
    }

    /// Whether the two differ only in namespaces and prefixes, as those of two robots do.
    fn is_twin_of(&self, other: &Self) -> bool {
        [(&self.topic, &other.topic), (&self.parent, &other.parent), (&self.child, &other.child)]
            .iter()
            .all(|(own, other)| own.rsplit('/').next() == other.rsplit('/').next())
    }
}

impl std::fmt::Display for Feed {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "/{} (`{}` to `{}`)", self.topic, self.parent, self.child)
    }
}

/// The lidar whose poses are sought.
pub struct Owner<'a> {
    pub topic: &'a str,
    pub frame: &'a str,
    /// The topics of all lidars in the log.
    pub all_topics: Vec<&'a str>,
    /// The topic of poses that the user has chosen, as [`Feed::topic_of`] gives it.
    pub wanted: Option<&'a str>,
}

impl Owner<'_> {
    pub fn wants(&self, feed: &Feed) -> bool {
        self.wanted == Some(&feed.topic)
    }

    /// Whether the feed's topic lies nearer to another lidar's, or beside a namespace in which this one has poses.
    pub fn is_foreign<'f>(&self, feed: &Feed, mut all_feeds: impl Iterator<Item = &'f Feed>) -> bool {
        let depth = shared_depth(self.topic, &feed.topic);
        let has_nearer_lidar = self.all_topics.iter().any(|other| shared_depth(other, &feed.topic) > depth);
        let is_beside =
            !self.is_above(feed) && all_feeds.any(|other| shared_depth(self.topic, &other.topic) > depth);
        !self.wants(feed) && (has_nearer_lidar || is_beside)
    }

    /// Whether the feed shares a prefix with this lidar, or a namespace that some other lidar lies outside of.
    pub fn is_private(&self, feed: &Feed) -> bool {
        let depth = shared_depth(self.topic, &feed.topic);
        shared_depth(self.frame, &feed.child) > 0
            || self.all_topics.iter().any(|other| shared_depth(other, &feed.topic) < depth)
    }

    /// Whether the feed's frame and the lidar's have different prefixes.
    pub fn has_other_prefix(&self, feed: &Feed) -> bool {
        let are_prefixed = self.frame.contains('/') && feed.child.contains('/');
        !self.wants(feed) && are_prefixed && shared_depth(self.frame, &feed.child) == 0
    }

    /// Whether the feed's topic lies in the lidar's namespace or above it.
    fn is_above(&self, feed: &Feed) -> bool {
        shared_depth(self.topic, &feed.topic) == namespace(&feed.topic).count()
    }

    /// Higher for a feed that is likelier this lidar's.
    fn rank(&self, feed: &Feed) -> impl Ord + use<> {
        let depths = [shared_depth(self.topic, &feed.topic), shared_depth(self.frame, &feed.child)];
        (self.wants(feed), depths, self.is_above(feed), feed.is_odometry())
    }

    /// The likeliest of several feeds for one purpose.
    pub fn likeliest<'f>(&self, rivals: &[&'f Feed]) -> Option<&'f Feed> {
        rivals.iter().copied().min_by_key(|feed| (Reverse(self.rank(feed)), feed.topic.len()))
    }

    /// Fails if a rival could as well be this lidar's, and is another robot's if not. Gives a note if `chosen` is
    /// a guess.
    pub fn justify(&self, chosen: &Feed, rivals: &[&Feed]) -> Result<Option<String>> {
        let equals: Vec<_> = rivals
            .iter()
            .filter(|rival| **rival != chosen && self.rank(rival) == self.rank(chosen))
            .collect();
        let others = equals.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
        match equals.iter().find(|rival| rival.is_twin_of(chosen)) {
            Some(twin) if twin.topic == chosen.topic => {
                bail!(
                    "either of {chosen} and {twin} could give the poses of `{}`; record each robot's on its own topic",
                    self.frame
                )
            }
            Some(_) => {
                bail!("choose the poses of {} with --poses; the log has {chosen}, {others}", self.topic)
            }
            None if !equals.is_empty() => {
                Ok(Some(format!("taking poses from {chosen}, and not from {others}")))
            }
            None if self.is_above(chosen) || self.wants(chosen) => Ok(None),
            None => Ok(Some(format!(
                "taking poses from /{}, outside the namespace of {}",
                chosen.topic, self.topic
            ))),
        }
    }
}

/// The parts of a name before its last.
fn namespace(name: &str) -> impl Iterator<Item = &str> {
    name.rsplit_once('/').unwrap_or_default().0.split('/').filter(|part| !part.is_empty())
}

/// How many parts two names' namespaces share from their start.
fn shared_depth(one: &str, other: &str) -> usize {
    namespace(one).zip(namespace(other)).take_while(|(one, other)| one == other).count()
}
