//! Holds odometry against its two witnesses: what the base was told, and what the scans show.
//!
//! A base that does not obey is no fault of odometry's, so the commands alone convict it only where the lidar sees
//! nothing at all.

use super::speed_limit::DEAD_BAND_FACTOR;
use sidestep_core::{Point, Pose, RayEnd, Robot, StaticScan, Velocity, heading};
use std::collections::VecDeque;
use std::f64::consts::TAU;

/// A stretch is judged once the robot should have moved this many metres, and it has lasted so many seconds. Less
/// would drown in the scans' noise and the base's latency.
const STRETCH_LENGTH: f64 = 0.25;
const STRETCH_TIME: f64 = 0.7;
/// A stretch that lasts more seconds is dropped, since the surroundings change too.
const MAX_STRETCH_TIME: f64 = 4.0;
/// A turn counts as the way of a point this many metres from the robot's origin.
const LEVER: f64 = 0.6;
/// Odometry contradicts the commands if it is off by this share of what they asked for.
const CONTRADICTION: f64 = 0.7;
/// Scans are compared at so many bearings.
const BEARINGS: usize = 360;
/// A return whose range differs by fewer metres has stayed.
const SAME_RANGE: f64 = 0.1;
/// One that differs by more is on something else, such as a passer-by. Between the two it has shifted.
const OTHER_RANGE: f64 = 0.8;
/// The scans contradict a motion if it leaves returns shifted at this share of the bearings.
const SHIFTED_SHARE: f64 = 0.1;
/// Returns at a smaller share of the bearings say nothing.
const NEGLIGIBLE_SHARE: f64 = 0.02;
/// So many suspect stretches in a row are a fault, or so many where the lidar sees nothing.
const SUSPECT_STRETCHES: u8 = 2;
const UNSEEN_STRETCHES: u8 = 6;
/// A base that has not obeyed for so many seconds is named. Commands of the last so many may be on their way, or
/// their effect may be in late odometry.
const UNHEEDED_TIME: f64 = 1.2;
const LONGEST_DELAY: f64 = 0.8;
/// Slow enough for the guard alone to keep the robot clear, m/s.
const CRAWL: f64 = 0.15;
/// Seconds for which poses are kept, to place a late scan.
const HISTORY: f64 = 1.5;

/// How odometry has failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs)]
pub enum OdometryFault {
    #[error("odometry does not show the motion that the commands and the scans do; do the encoders count?")]
    Deaf,
    #[error("odometry shows motion, but the scans show none; do the wheels slip?")]
    Slipping,
    #[error("odometry does not follow the commands, and the lidar sees nothing to check it by")]
    Unchecked,
}

/// The robot's pose at one time, by odometry and by the commands.
#[derive(Clone, Copy, Debug)]
struct Poses {
    time: f64,
    measured: Pose,
    told: Pose,
}

/// The start of a stretch.
#[derive(Debug)]
struct View {
    poses: Poses,
    origin: Point,
    /// At each bearing in the odometry frame; infinite without a still return.
    ranges: Vec<f64>,
}

/// Shares of the bearings.
struct Comparison {
    stayed: f64,
    shifted: f64,
}

#[derive(Debug, Default)]
pub struct OdometryCheck {
    /// Oldest first.
    history: VecDeque<Poses>,
    /// That of a base that obeys.
    told_velocity: Velocity,
    start: Option<View>,
    suspect_stretches: u8,
    /// Of the last stretch.
    suspicion: Option<OdometryFault>,
}

impl OdometryCheck {
    /// `command` has been in force since the last call.
    pub fn follow(&mut self, robot: &Robot, time: f64, measured: Pose, command: Velocity) {
        self.history.retain(|poses| (time - HISTORY..=time).contains(&poses.time));
        let Some(&last) = self.history.back() else {
            *self = Self::default();
            return self.history.push_back(Poses { time, measured, told: Pose::identity() });
        };
        if time > last.time {
            self.told_velocity = robot.accelerate(self.told_velocity, command, time - last.time);
            let told = last.told * self.told_velocity.over(time - last.time);
            self.history.push_back(Poses { time, measured, told });
        }
    }

    /// Takes a new scan.
    pub fn judge(&mut self, scan: &StaticScan) -> Option<OdometryFault> {
        let now = self.poses_at(scan.stamp)?;
        let is_recent = |start: &&View| (0.0..MAX_STRETCH_TIME).contains(&(now.time - start.poses.time));
        let suspicion = match self.start.as_ref().filter(is_recent) {
            Some(start) if !start.is_due(&now) => {
                // The robot need not wait for the stretch's end to slow down.
                if self.is_unheeded() && start.compare(scan, &Pose::identity()).shifted > SHIFTED_SHARE {
                    self.suspicion = Some(OdometryFault::Deaf);
                }
                return None;
            }
            start => start.and_then(|start| start.suspicion(&now, scan)),
        };
        self.start = Some(View::new(now, scan));
        self.suspicion = suspicion;
        self.suspect_stretches = suspicion.map_or(0, |_| self.suspect_stretches + 1);
        let needed =
            if suspicion? == OdometryFault::Unchecked { UNSEEN_STRETCHES } else { SUSPECT_STRETCHES };
        (self.suspect_stretches >= needed).then(|| self.suspect_stretches = 0).and(suspicion)
    }

    /// Lowers the limits of `robot` to a crawl while the next stretch decides whether the encoders count.
    pub fn limit(&self, robot: &mut Robot) {
        if self.suspicion == Some(OdometryFault::Deaf) {
            let crawl = CRAWL.max(DEAD_BAND_FACTOR * robot.min_speed);
            (robot.max_speed, robot.max_reverse_speed) =
                (robot.max_speed.min(crawl), robot.max_reverse_speed.min(crawl));
        }
    }

    /// Whether the base has stood of late, although it was told to move in good time.
    pub fn is_unheeded(&self) -> bool {
        let Some(now) = self.history.back() else { return false };
        let ago = |seconds| self.history.iter().rfind(|then| now.time - then.time >= seconds);
        ago(UNHEEDED_TIME).zip(ago(LONGEST_DELAY)).is_some_and(|(then, due)| {
            let told = size_of(&then.told.inv_mul(&due.told));
            let mut since = self.history.iter().filter(|poses| poses.time >= then.time);
            since.all(|poses| size_of(&then.measured.inv_mul(&poses.measured)) < (1.0 - CONTRADICTION) * told)
        })
    }

    /// Past the end of the history they are the newest.
    fn poses_at(&self, time: f64) -> Option<Poses> {
        let next = self.history.partition_point(|poses| poses.time < time);
        let before = self.history.get(next.checked_sub(1)?)?;
        let Some(after) = self.history.get(next) else { return Some(*before) };
        let share = (time - before.time) / (after.time - before.time);
        let measured = before.measured.lerp_slerp(&after.measured, share);
        Some(Poses { time, measured, told: before.told.lerp_slerp(&after.told, share) })
    }
}

impl View {
    fn new(poses: Poses, scan: &StaticScan) -> Self {
        let mut ranges = vec![f64::INFINITY; BEARINGS];
        for ray in scan.rays.iter().filter(|ray| ray.end == RayEnd::Still) {
            ranges[bearing_of(heading(ray.reach))] = ray.reach.norm();
        }
        Self { poses, origin: scan.origin, ranges }
    }

    fn is_due(&self, now: &Poses) -> bool {
        now.time - self.poses.time >= STRETCH_TIME
            && size_of(&self.poses.told.inv_mul(&now.told)) >= STRETCH_LENGTH
    }

    fn suspicion(&self, now: &Poses, scan: &StaticScan) -> Option<OdometryFault> {
        let (told, measured) =
            (self.poses.told.inv_mul(&now.told), self.poses.measured.inv_mul(&now.measured));
        let by_odometry = self.compare(scan, &Pose::identity());
        if size_of(&told.inv_mul(&measured)) > CONTRADICTION * size_of(&told) {
            return match by_odometry {
                Comparison { shifted, .. } if shifted > SHIFTED_SHARE => Some(OdometryFault::Deaf),
                Comparison { stayed, .. } => (stayed < NEGLIGIBLE_SHARE).then_some(OdometryFault::Unchecked),
            };
        }
        let slips = by_odometry.shifted > SHIFTED_SHARE && {
            let at_rest = self.compare(scan, &(self.poses.measured * now.measured.inverse()));
            at_rest.shifted < NEGLIGIBLE_SHARE && at_rest.stayed > by_odometry.stayed + SHIFTED_SHARE
        };
        slips.then_some(OdometryFault::Slipping)
    }

    /// With the returns of a later scan, each moved by `correction`.
    fn compare(&self, scan: &StaticScan, correction: &Pose) -> Comparison {
        let mut differences = [f64::INFINITY; BEARINGS];
        for ray in scan.rays.iter().filter(|ray| ray.end != RayEnd::Clear) {
            let reach = correction * (scan.origin + ray.reach) - self.origin;
            let (bearing, range) = (bearing_of(heading(reach)), reach.norm());
            // The neighbours allow for a wall that is seen at a flat angle.
            for near in [bearing + BEARINGS - 1, bearing, bearing + 1] {
                differences[bearing] = differences[bearing].min((self.ranges[near % BEARINGS] - range).abs());
            }
        }
        let share = |range: std::ops::Range<f64>| {
            differences.iter().filter(|difference| range.contains(difference)).count() as f64
                / BEARINGS as f64
        };
        Comparison { stayed: share(0.0..SAME_RANGE), shifted: share(SAME_RANGE..OTHER_RANGE) }
    }
}

fn bearing_of(angle: f64) -> usize {
    ((angle / TAU + 0.5) * BEARINGS as f64) as usize % BEARINGS
}

/// In metres.
fn size_of(motion: &Pose) -> f64 {
    motion.translation.vector.norm().hypot(LEVER * motion.rotation.angle())
}
