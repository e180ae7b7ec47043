//! Notices a lidar that keeps sending scans although it no longer sees.

use crate::readings::{BeamEnd, Reading, ScanReader};
use crate::{Config, Pose, Scan, Tolerance};
use nalgebra::Isometry3;

/// A scan that shows surfaces in a smaller share of its beams is empty.
const MIN_RETURN_SHARE: f64 = 0.02;
/// A return is on a surface if the next beam's range differs by less than this share. Dust and noise give a dead lidar
/// returns too, but scattered ones.
const SURFACE_DEPTH_SHARE: f64 = 0.1;
/// Open floor empties a scan bit by bit. If a larger share of the beams has changed at once, the lidar has failed.
const MAX_CHANGED_SHARE: f64 = 0.2;
/// A simulated lidar can be free of noise. Its scan may repeat while the robot moves no farther.
pub const SAME_PLACE: Tolerance = Tolerance { position: 0.02, heading: 0.02 };
/// The lidar is blind after this many seconds without a scan to believe. Drivers lose or repeat single scans.
const PATIENCE: f64 = 0.3;
/// A scan shows noise if more than this share of its returns turn back, in range. White noise turns back two thirds.
const MIN_WAVERING_SHARE: f64 = 0.25;
/// A smaller change of range is rounding, m.
const MIN_WAVER: f32 = 5e-4;
/// A lidar has noise once so many scans in a row show it, from one place.
const NOISY_SCANS: u8 = 5;

/// How a lidar has failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Blindness {
    #[error(
        "its beams read 0 or NaN; has it stopped? If that is how it reports open floor, set scan.invalid_is_clear"
    )]
    Invalid,
    #[error("its beams read too near; is it covered?")]
    TooNear,
    #[error("all that it saw has vanished at once; has it stopped?")]
    Vanished,
    #[error("it repeats one scan; has its driver frozen?")]
    Frozen,
}

/// The share of a scan's beams that say each thing.
#[derive(Clone, Copy, Debug)]
struct Shares {
    hit: f64,
    clear: f64,
    blank: f64,
    blocked: f64,
    /// The part of `hit` that is on surfaces.
    surface: f64,
}

impl Shares {
    fn of(scan: &Scan, beams: &[BeamEnd]) -> Self {
        let share =
            |reading| beams.iter().filter(|beam| beam.reading == reading).count() as f64 / beams.len() as f64;
        let [hit, clear, blank, blocked] =
            [Reading::Hit, Reading::Clear, Reading::Blank, Reading::Blocked].map(share);
        let range = |beam: usize| (beams[beam].reading == Reading::Hit).then(|| f64::from(scan.ranges[beam]));
        let pairs = (1..beams.len()).filter_map(|beam| range(beam - 1).zip(range(beam)));
        let on_surfaces = pairs.filter(|(own, next)| (own - next).abs() < SURFACE_DEPTH_SHARE * own);
        let surface = on_surfaces.count() as f64 / beams.len() as f64;
        Self { hit, clear, blank, blocked, surface }
    }

    /// The least share of beams that must have changed what they say.
    fn change_from(&self, old: &Self) -> f64 {
        let gains =
            [self.hit - old.hit, self.clear - old.clear, self.blank - old.blank, self.blocked - old.blocked];
        gains.into_iter().filter(|&gain| gain > 0.0).sum()
    }
}

/// The newest scan that was believed.
#[derive(Debug)]
struct Believed {
    shares: Shares,
    ranges: Vec<f32>,
    /// Where the robot was when these ranges first came.
    robot: Pose,
}

/// Finds out whether a lidar has noise, and so can never repeat a scan. Slow motion changes a range steadily, and noise
/// changes it to and fro.
#[derive(Debug, Default)]
struct NoiseGauge {
    /// Of each range, between the last two scans.
    changes: Vec<f32>,
    /// The scans in a row that have shown noise, and where the robot was before them.
    streak: u8,
    robot: Pose,
}

impl NoiseGauge {
    fn has_found_noise(&self) -> bool {
        self.streak >= NOISY_SCANS
    }

    /// Takes two successive scans that differ.
    fn compare(&mut self, old: &[f32], new: &[f32], robot: Pose) {
        if self.has_found_noise() {
            return;
        }
        let changes: Vec<_> = new.iter().zip(old).map(|(new, old)| new - old).collect();
        let on_returns =
            || changes.iter().zip(&self.changes).filter(|(now, last)| (*now + *last).is_finite());
        let wavering = on_returns().filter(|&(now, last)| now * last < 0.0 && now.abs() > MIN_WAVER);
        let shows_noise = wavering.count() as f64 > MIN_WAVERING_SHARE * on_returns().count() as f64;
        if shows_noise && SAME_PLACE.admits(&self.robot, &robot) {
            self.streak += 1;
        } else {
            (self.streak, self.robot) = (0, robot);
        }
        self.changes = changes;
    }
}

/// Judges the scans of one lidar.
#[derive(Debug)]
pub struct LidarWatch {
    reader: ScanReader,
    believed: Option<Believed>,
    noise: NoiseGauge,
    /// The stamp of the first scan in a row that was not believed.
    doubted_since: Option<f64>,
    blindness: Option<Blindness>,
}

impl LidarWatch {
    pub fn new(config: &Config) -> Self {
        let reader = ScanReader::new(&config.robot.footprint, config.invalid_is_clear);
        Self { reader, believed: None, noise: NoiseGauge::default(), doubted_since: None, blindness: None }
    }

    /// Whether to use a scan, which must have passed [`Scan::check`]. `robot` is in the odometry frame.
    pub fn believes(&mut self, scan: &Scan, base_from_lidar: &Isometry3<f64>, robot: Pose) -> bool {
        let shares = Shares::of(scan, &self.reader.read(scan, base_from_lidar));
        let is_repeat = |old: &&Believed| {
            let bits = |range: &f32| range.to_bits();
            shares.hit > 0.0 && old.ranges.iter().map(bits).eq(scan.ranges.iter().map(bits))
        };
        let first_seen_at = self.believed.as_ref().filter(is_repeat).map(|old| old.robot);
        let is_frozen = first_seen_at
            .is_some_and(|then| self.noise.has_found_noise() || !SAME_PLACE.admits(&then, &robot));
        let Some(doubt) = is_frozen.then_some(Blindness::Frozen).or(self.doubt_of(shares)) else {
            if let (Some(old), None) = (&self.believed, first_seen_at) {
                self.noise.compare(&old.ranges, &scan.ranges, robot);
            }
            let robot = first_seen_at.unwrap_or(robot);
            self.believed = Some(Believed { shares, ranges: scan.ranges.clone(), robot });
            (self.doubted_since, self.blindness) = (None, None);
            return true;
        };
        if (scan.stamp - *self.doubted_since.get_or_insert(scan.stamp)).abs() >= PATIENCE {
            self.blindness = Some(doubt);
        }
        false
    }

    /// Until a scan is believed again.
    pub fn blindness(&self) -> Option<Blindness> {
        self.blindness
    }

    /// Why a scan with these shares does not show open floor, if it is empty.
    fn doubt_of(&self, shares: Shares) -> Option<Blindness> {
        let is_open_floor = match &self.believed {
            _ if shares.clear + shares.blank < MAX_CHANGED_SHARE => false,
            Some(old) => shares.change_from(&old.shares) <= MAX_CHANGED_SHARE,
            None => shares.hit + shares.clear > 0.0,
        };
        let cause = match shares {
            _ if shares.blocked > shares.blank + shares.clear => Blindness::TooNear,
            _ if shares.blank > shares.clear => Blindness::Invalid,
            _ => Blindness::Vanished,
        };
        (shares.surface < MIN_RETURN_SHARE && !is_open_floor).then_some(cause)
    }
}

#[cfg(test)]
mod tests {
    use super::{Blindness::*, *};

    const NOTHING: f32 = f32::INFINITY;

    /// Each phase lasts a second, in which so many of 100 beams meet a wall and the others read the same. The robot
    /// drives at `speed`, and the wall's range changes unless the lidar `is_frozen`.
    fn verdict(phases: &[(usize, f32)], speed: f64, is_frozen: bool) -> Option<Blindness> {
        let mut watch = LidarWatch::new(&Config::default());
        for (tenth, &(returns, other)) in (0..).zip(phases.iter().flat_map(|phase| [phase; 10])) {
            let stamp = f64::from(tenth) / 10.0;
            let wall = if is_frozen { 3.0 } else { 3.0 + stamp as f32 / 100.0 };
            let ranges = (0..100).map(|beam| if beam < returns { wall } else { other }).collect();
            let scan = Scan {
                stamp,
                angle_increment: 0.06,
                range_min: 0.1,
                range_max: 8.0,
                ranges,
                ..Scan::default()
            };
            watch.believes(&scan, &Isometry3::identity(), Pose::translation(speed * stamp, 0.0));
        }
        watch.blindness()
    }

    #[test]
    fn a_room_that_vanishes_is_blindness_until_it_returns() {
        for (reading, cause) in [(0.0, Invalid), (f32::NAN, Invalid), (0.05, TooNear), (NOTHING, Vanished)] {
            assert_eq!(verdict(&[(90, NOTHING), (1, reading)], 0.5, false), Some(cause));
            assert_eq!(verdict(&[(90, NOTHING), (0, reading), (90, NOTHING)], 0.5, false), None);
        }
    }

    #[test]
    fn open_floor_is_believed_in_the_words_that_the_driver_has_used_for_it() {
        assert_eq!(verdict(&[(0, NOTHING)], 0.5, true), None);
        assert_eq!(verdict(&[(30, 0.0), (10, 0.0), (0, 0.0)], 0.5, false), None);
        assert_eq!(verdict(&[(0, NOTHING), (0, 0.0)], 0.5, false), Some(Invalid));
        assert_eq!(verdict(&[(0, 0.0)], 0.0, false), Some(Invalid));
    }

    #[test]
    fn dust_before_a_dead_lidar_is_no_sight() {
        let mut watch = LidarWatch::new(&Config::default());
        let believed = [1, 100, 20, 100, 10, 100].map(|spacing| {
            let ranges = (0..100).map(|beam| if beam % spacing == 0 { 1.0 } else { NOTHING }).collect();
            let scan = Scan { angle_increment: 0.06, range_max: 8.0, ranges, ..Scan::default() };
            watch.believes(&scan, &Isometry3::identity(), Pose::identity())
        });
        assert_eq!(believed, [true, false, false, false, false, false]);
    }

    #[test]
    fn a_scan_may_repeat_only_while_the_robot_stands() {
        assert_eq!([0.0, 0.2].map(|speed| verdict(&[(50, f32::NAN)], speed, true)), [None, Some(Frozen)]);
    }

    /// A robot stands for two seconds. `range` takes the numbers of a scan and of a beam, and the last scan of the
    /// first second is repeated in the second.
    fn verdict_at_rest(range: impl Fn(u8, u8) -> f32) -> Option<Blindness> {
        let mut watch = LidarWatch::new(&Config::default());
        for tenth in 0..20 {
            let ranges = (0..100).map(|beam| range(tenth.min(9), beam)).collect();
            let stamp = f64::from(tenth) / 10.0;
            let scan = Scan { stamp, angle_increment: 0.06, range_max: 8.0, ranges, ..Scan::default() };
            watch.believes(&scan, &Isometry3::identity(), Pose::identity());
        }
        watch.blindness()
    }

    #[test]
    fn a_lidar_with_noise_is_found_frozen_at_rest() {
        let noise = |scan, beam| 0.005 * (f32::from(scan) * f32::from(beam) * 12.9898).sin();
        assert_eq!(verdict_at_rest(|scan, beam| 3.0 + noise(scan, beam)), Some(Frozen));
    }

    #[test]
    fn creeping_and_passers_by_are_not_noise() {
        assert_eq!(verdict_at_rest(|scan, _| 3.0 - 0.002 * f32::from(scan)), None);
        assert_eq!(verdict_at_rest(|scan, beam| if beam / 10 == scan { 1.0 } else { 3.0 }), None);
    }
}
