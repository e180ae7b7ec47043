//! Checks that a log is one robot's, and that its parts follow each other.

use anyhow::{Result, bail};
use nalgebra::Vector3;

/// A pause of more than this many mean scan periods between two parts is a gap. rosbag2 may drop a scan or two
/// while it changes files.
const GAP_PERIODS: f64 = 4.0;
/// Metres that no robot moves forth and back within [`JUMP_TIME`].
const JUMP_DISTANCE: f64 = 0.25;
/// Seconds. Odometry comes more often than this, and the poses of a thinned log less often.
const JUMP_TIME: f64 = 0.2;
/// Fewer jumps back than this are glitches of one source.
const LEAST_JUMPS_BACK: usize = 10;
/// If this share of all poses jumps back, no result is of use.
const RUINOUS_SHARE: f64 = 0.1;

/// Compares the scans on both sides of each change of file.
#[derive(Default)]
pub struct Seams {
    /// The file that is being read.
    part: String,
    last: Option<LastScan>,
    /// The seconds from scan to scan within files, summed, and how many such steps there were.
    span: f64,
    steps: usize,
    pub warnings: Vec<String>,
}

struct LastScan {
    part: String,
    stamp: f64,
}

impl Seams {
    pub fn begin_part(&mut self, name: String) {
        self.part = name;
    }

    pub fn add_scan(&mut self, stamp: f64) {
        let Some(last) = self.last.replace(LastScan { part: self.part.clone(), stamp }) else { return };
        let (pause, before, after) = (stamp - last.stamp, &last.part, &self.part);
        let period = self.span / self.steps as f64;
        if before == after {
            self.span += pause.abs();
            self.steps += 1;
        } else if pause > GAP_PERIODS * period {
            self.warnings.push(format!("there is a gap of {pause:.1} s between {before} and {after}"));
        } else if -pause > GAP_PERIODS * period {
            self.warnings.push(format!(
                "{after} begins {:.1} s before {before} ends; is it a copy, or of another recording?",
                -pause
            ));
        }
    }
}

/// Notices a pose that jumps to and fro, as when two robots publish the same frames on one topic.
#[derive(Default)]
pub struct Jumps {
    /// The last pose's stamp and position.
    last: Option<(f64, Vector3<f64>)>,
    /// The seconds that the last jump took, and where it began.
    last_jump: Option<(f64, Vector3<f64>)>,
    poses: usize,
    jumps_back: usize,
}

impl Jumps {
    pub fn add_pose(&mut self, stamp: f64, position: Vector3<f64>) {
        self.poses += 1;
        let Some((last_stamp, last_position)) = self.last.replace((stamp, position)) else { return };
        let (duration, distance) = (stamp - last_stamp, (position - last_position).norm());
        if distance > JUMP_DISTANCE
            && let Some((other_duration, origin)) = self.last_jump.replace((duration, last_position))
        {
            // If two robots' clocks differ, only one of the two jumps seems quick.
            let is_quick = duration.min(other_duration) < JUMP_TIME;
            self.jumps_back += usize::from(is_quick && (position - origin).norm() < distance / 2.0);
        }
    }

    /// Fails if the poses of `frame` are mixed throughout, and gives a warning if they are in places.
    pub fn verdict(&self, frame: &str) -> Result<Option<String>> {
        let Self { poses, jumps_back, .. } = *self;
        let complaint = format!(
            "{jumps_back} of {poses} poses of `{frame}` jump to and fro; do two robots or two nodes publish that \
             frame on one topic?"
        );
        if jumps_back < LEAST_JUMPS_BACK {
            Ok(None)
        } else if (jumps_back as f64) < RUINOUS_SHARE * poses as f64 {
            Ok(Some(complaint))
        } else {
            bail!(complaint)
        }
    }
}
