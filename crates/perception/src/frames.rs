use nalgebra::{Isometry3, Quaternion, UnitQuaternion, Vector3};
use sidestep_core::{CLOCK_RESET, Frames, LidarTiming, Localisation, Pose, Scan, heading, is_plausible};
use std::collections::BTreeMap;
use std::time::Duration;
use transforms::geometry as tf;
use transforms::time::{Stamp, Timestamp};

const HISTORY: Duration = Duration::from_secs(10);
/// Seconds for which a localiser's last correction holds.
const MAX_CORRECTION_AGE: f64 = 5.0;
/// Two parents are rivals for a frame for so many seconds after it last went back from one to the other.
const RIVALRY_TIME: f64 = 3.0;
/// The registry's times cannot be negative, but a caller's clock may be. Its zero lies here, some 30 years on.
const ZERO_MICROSECONDS: i64 = 1_000_000_000_000_000;

/// Why a transform is not to be had.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum FrameError {
    /// No chain of transforms joins the two frames.
    #[error("tf does not connect `{0}` to `{1}`")]
    Disconnected(String, String),
    /// The chain does not cover the time asked for.
    #[error("tf has no transform from `{0}` to `{1}` at the message's time")]
    NotAtThatTime(String, String),
    /// A transform was offered that cannot be one.
    #[error("the transform from `{0}` to `{1}` is invalid: {2}")]
    Invalid(String, String, String),
}

/// Where the lidar was during a scan.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    /// The mount, in full, so that a lidar may hang upside down.
    pub base_from_lidar: Isometry3<f64>,
    /// The robot at the first beam and at the last.
    pub odom_from_base: [Pose; 2],
}

/// The parents that a frame has had.
#[derive(Debug, Default)]
struct Parents {
    /// The present one, and the one before it.
    names: [String; 2],
    /// The stamp at which the frame last went back to the one before.
    returned: Option<f64>,
}

/// A buffer of recent tf transforms. A leading slash makes no difference to a frame's name.
#[derive(Debug)]
pub struct FrameTree {
    frames: Frames,
    registry: transforms::Registry,
    newest: BTreeMap<String, f64>,
    parents: BTreeMap<String, Parents>,
}

impl FrameTree {
    /// An empty tree in which `frames` have their roles.
    pub fn new(frames: Frames) -> Self {
        Self {
            frames,
            registry: transforms::Registry::with_max_age(HISTORY),
            newest: BTreeMap::new(),
            parents: BTreeMap::new(),
        }
    }

    /// Adds the pose of `child` in `parent`; without a stamp it holds for all time.
    pub fn insert(
        &mut self,
        parent: &str,
        child: &str,
        stamp: Option<f64>,
        pose: &Isometry3<f64>,
    ) -> Result<(), FrameError> {
        let (parent, child) = (bare(parent), bare(child));
        let invalid = |cause: String| FrameError::Invalid(parent.into(), child.into(), cause);
        if !is_plausible(&flatten(pose)) {
            return Err(invalid("it is not finite, or absurdly far".into()));
        }
        let (t, q) = (pose.translation, pose.rotation);
        let transform = tf::Transform::new(
            parent,
            child,
            tf::Vector3::new(t.x, t.y, t.z),
            tf::Quaternion::from_wxyz(q.w, q.i, q.j, q.k),
            stamp.map_or(Stamp::Static, |stamp| Stamp::At(timestamp(stamp))),
        )
        .map_err(|cause| invalid(cause.to_string()))?;
        if let Some(stamp) = stamp {
            let newest = self.newest.entry(child.to_owned()).or_insert(stamp);
            if stamp < *newest - CLOCK_RESET {
                self.registry.remove_frame(child);
                *newest = stamp;
            }
            *newest = newest.max(stamp);
        }
        self.note_parent(parent, child);
        // As in tf2, a frame may change its parent, or turn from static to moving.
        self.registry.add_transform(transform.clone()).or_else(|_| {
            self.registry.remove_frame(child);
            self.registry.add_transform(transform).map_err(|cause| invalid(cause.to_string()))
        })
    }

    /// The transform that takes coordinates in `source` to `target`; the newest without a stamp.
    pub fn lookup(
        &self,
        target: &str,
        source: &str,
        stamp: Option<f64>,
    ) -> Result<Isometry3<f64>, FrameError> {
        let (target, source) = (bare(target), bare(source));
        let newest = self.newest_common(target, source)?;
        let time = stamp.map(timestamp).or(newest).unwrap_or(Timestamp::zero());
        let found = self.registry.get_transform(target, source, time);
        let found = found.map_err(|_| FrameError::NotAtThatTime(target.into(), source.into()))?;
        let (t, q) = (found.translation(), found.rotation());
        let rotation = UnitQuaternion::from_quaternion(Quaternion::new(q.w, q.x, q.y, q.z));
        Ok(Isometry3::from_parts(Vector3::new(t.x, t.y, t.z).into(), rotation))
    }

    /// As [`Self::lookup`], at a message's stamp if tf covers it, else as things are now.
    pub fn lookup_near(&self, target: &str, source: &str, stamp: f64) -> Result<Isometry3<f64>, FrameError> {
        self.lookup(target, source, Some(stamp).filter(|&stamp| stamp > 0.0))
            .or_else(|_| self.lookup(target, source, None))
    }

    /// The newest pose of the robot. The localiser's correction may be older, or dated ahead.
    pub fn localisation(&self) -> Result<Localisation, FrameError> {
        let Frames { map, odom, base } = &self.frames;
        let stamp = self.newest_common(odom, base)?.map_or(0.0, seconds);
        let is_recent = |time: Timestamp| stamp - seconds(time) <= MAX_CORRECTION_AGE;
        let correction = self.newest_common(map, odom).is_ok_and(|time| time.is_none_or(is_recent));
        Ok(Localisation {
            stamp,
            odom_from_base: flatten(&self.lookup(odom, base, None)?),
            map_from_odom: correction
                .then(|| self.lookup(map, odom, None).ok())
                .flatten()
                .map(|pose| flatten(&pose)),
        })
    }

    /// Whether only static transforms join two frames.
    pub fn is_fixed(&self, target: &str, source: &str) -> bool {
        self.newest_common(bare(target), bare(source)) == Ok(None)
    }

    /// Each frame that two publishers keep giving different parents, with those.
    #[doc(hidden)]
    pub fn rival_parents(&self) -> impl Iterator<Item = (&str, &[String; 2])> {
        self.parents.iter().filter_map(|(child, parents)| {
            let age = self.newest.get(child)? - parents.returned?;
            (age.abs() < RIVALRY_TIME).then_some((child.as_str(), &parents.names))
        })
    }

    fn note_parent(&mut self, parent: &str, child: &str) {
        if self.parents.get(child).is_none_or(|known| known.names[0] != parent) {
            let known = self.parents.entry(child.to_owned()).or_default();
            known.returned = self.newest.get(child).copied().filter(|_| known.names[1] == parent);
            known.names = [parent.to_owned(), std::mem::take(&mut known.names[0])];
        }
    }

    /// The time of odometry's newest pose.
    pub(crate) fn odometry_stamp(&self) -> Option<f64> {
        self.newest_common(&self.frames.odom, &self.frames.base).ok().map(|time| time.map_or(0.0, seconds))
    }

    pub(crate) fn odom_from_base(&self, stamp: f64) -> Result<Isometry3<f64>, FrameError> {
        self.lookup(&self.frames.odom, &self.frames.base, Some(stamp))
    }

    /// A sensor's pose on the base. One that can turn is taken as it was at `stamp`, if tf knows that.
    pub(crate) fn mount(&self, sensor: &str, stamp: f64) -> Result<Isometry3<f64>, FrameError> {
        self.lookup_near(&self.frames.base, sensor, stamp)
    }

    pub(crate) fn place(
        &self,
        lidar: &str,
        scan: &Scan,
        timing: LidarTiming,
    ) -> Result<Placement, FrameError> {
        let robot_at = |share| self.odom_from_base(timing.time_of(scan, share)).map(|pose| flatten(&pose));
        Ok(Placement {
            base_from_lidar: self.lookup(&self.frames.base, lidar, None)?,
            odom_from_base: [robot_at(0.0)?, robot_at(1.0)?],
        })
    }

    fn newest_common(&self, target: &str, source: &str) -> Result<Option<Timestamp>, FrameError> {
        let common = self.registry.latest_common_time(target, source);
        common.map(|stamp| stamp.at()).map_err(|_| FrameError::Disconnected(target.into(), source.into()))
    }
}

/// A pose as seen from above.
pub fn flatten(pose: &Isometry3<f64>) -> Pose {
    Pose::new(pose.translation.vector.xy(), heading((pose.rotation * Vector3::x()).xy()))
}

/// A pose on the floor.
pub fn lift(pose: &Pose) -> Isometry3<f64> {
    Isometry3::new(pose.translation.vector.push(0.0), Vector3::z() * pose.rotation.angle())
}

fn bare(frame: &str) -> &str {
    frame.trim_start_matches('/')
}

/// Whole microseconds, so that equal ROS stamps stay equal on their way through f64.
fn timestamp(seconds: f64) -> Timestamp {
    let microseconds = ((seconds * 1e6).round() as i64).saturating_add(ZERO_MICROSECONDS);
    Timestamp::from_nanos((microseconds.max(0) as u64).saturating_mul(1000))
}

fn seconds(time: Timestamp) -> f64 {
    ((time.as_nanos() / 1000) as i64 - ZERO_MICROSECONDS) as f64 / 1e6
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use sidestep_core::{Config, pose};

    pub fn tree_with_odometry(samples: &[(f64, f64)]) -> FrameTree {
        let mut tree = FrameTree::new(Config::default().frames);
        tree.insert("base_link", "laser", None, &lift(&pose(0.1, 0.0, 0.0))).unwrap();
        for &(stamp, x) in samples {
            tree.insert("/odom", "base_link", Some(stamp), &lift(&pose(x, 0.0, 0.0))).unwrap();
        }
        tree
    }

    #[test]
    fn a_frame_may_change_its_parent_but_not_to_and_fro() {
        let mut tree = tree_with_odometry(&[(0.0, 0.0)]);
        let mut rivals = |parent, stamp| {
            tree.insert(parent, "base_link", Some(stamp), &Isometry3::identity()).unwrap();
            tree.rival_parents().map(|(child, [a, b])| format!("{child} {a} {b}")).next()
        };
        let expected = [None, Some("base_link odom world".to_owned()), None];
        assert_eq!([rivals("world", 0.1), rivals("odom", 0.2), rivals("odom", 9.0)], expected);
    }

    #[test]
    fn a_late_correction_does_not_hold_back_the_pose() {
        let mut tree = tree_with_odometry(&[(10.0, 0.0), (11.0, 4.0)]);
        assert!(tree.localisation().unwrap().map_from_odom.is_none());
        tree.insert("map", "odom", Some(10.4), &lift(&pose(0.0, 7.0, 0.0))).unwrap();
        let found = tree.localisation().unwrap();
        assert_eq!((found.stamp, found.map_from_odom), (11.0, Some(pose(0.0, 7.0, 0.0))));
    }

    #[test]
    fn a_correction_counts_for_five_seconds_unless_it_is_static() {
        let is_localised = |stamp| {
            let mut tree = tree_with_odometry(&[(20.0, 0.0)]);
            tree.insert("map", "odom", stamp, &lift(&pose(0.0, 7.0, 0.0))).unwrap();
            tree.localisation().unwrap().map_from_odom.is_some()
        };
        assert_eq!([Some(15.1), Some(14.9), None].map(is_localised), [true, false, true]);
    }

    #[test]
    fn stamps_may_be_negative_or_as_large_as_the_wall_clocks() {
        for stamp in [-1.98, 1_798_150_000.123_456] {
            assert_eq!(
                tree_with_odometry(&[(stamp - 0.5, 0.0), (stamp, 1.0)]).localisation().unwrap().stamp,
                stamp
            );
        }
    }

    #[test]
    fn a_clock_reset_forgets_the_old_times() {
        let found = tree_with_odometry(&[(100.0, 5.0), (0.5, 1.0)]).localisation().unwrap();
        assert_eq!((found.stamp, found.odom_from_base), (0.5, pose(1.0, 0.0, 0.0)));
    }
}
