//! The marks that sensors have made, each kept until one sees through it.

use super::sight::Verdict;
use nalgebra::{Point3, Vector3};
use rustc_hash::FxHashMap;
use sidestep_core::Point;

/// A voxel's sides and its height, m.
const SIDE: f64 = 0.05;
const LAYER: f64 = 0.1;
/// A mark goes once the doubts of successive frames add up to this: after two that pass it, or eight that are lost.
const MAX_DOUBT: u8 = 8;
const PASSED_DOUBT: u8 = 4;
const LOST_DOUBT: u8 = 1;
/// A mark that has not been seen for so many metres of driving is forgotten, since odometry has drifted by then.
const MAX_TRAVEL: f64 = 25.0;
/// Bounds the memory and the messages. Beyond it the farthest go.
const MAX_MARKS: usize = 20_000;
/// Nothing within this many metres of the robot is forgotten unseen, since its sensors may not look there again.
const NEAR: f64 = 2.0;

/// What made a mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// A cloud's point above the floor.
    Thing,
    /// A ray that went through the floor.
    Drop,
    /// A planar lidar.
    Return,
    /// A range sensor. Only such a one clears it, since the others see through glass.
    Echo,
}

pub type Voxel = (i32, i32, i8, Kind);

#[inline]
pub fn voxel_of(at: &Point3<f64>, kind: Kind) -> Voxel {
    let [x, y, z] =
        [at.x / SIDE, at.y / SIDE, at.z / LAYER].map(|cells| cells as i32 - i32::from(cells < 0.0));
    (x, y, z as i8, kind)
}

#[derive(Clone, Copy, Debug)]
pub struct Mark {
    /// In the odometry frame, with z counted from the floor.
    pub at: Point3<f64>,
    pub kind: Kind,
    /// The stamp at which it was first seen, and the track that it was then beside.
    pub born: f64,
    pub owner: Option<u64>,
    /// The odometer when it was last seen.
    travelled: f64,
    doubt: u8,
}

#[derive(Debug, Default)]
pub struct Memory {
    marks: FxHashMap<Voxel, Mark>,
    /// Where the robot is, and the metres that it has driven.
    robot: Option<Point>,
    travelled: f64,
}

impl Memory {
    pub fn marks(&self) -> impl Iterator<Item = &Mark> {
        self.marks.values()
    }

    pub fn get(&self, at: &Point3<f64>, kind: Kind) -> Option<&Mark> {
        self.marks.get(&voxel_of(at, kind))
    }

    pub fn add(&mut self, at: Point3<f64>, kind: Kind, stamp: f64, owner: Option<u64>) {
        let fresh = Mark { at, kind, born: stamp, owner, travelled: self.travelled, doubt: 0 };
        let mark = self.marks.entry(voxel_of(&at, kind)).or_insert(fresh);
        *mark = Mark { born: mark.born, owner: mark.owner, ..fresh };
    }

    pub fn remove_if(&mut self, is_gone: impl Fn(&Mark) -> bool) {
        self.marks.retain(|_, mark| !is_gone(mark));
    }

    /// Takes what one frame says of each mark.
    pub fn weigh(&mut self, verdict: impl Fn(&Mark) -> Verdict) {
        self.marks.retain(|_, mark| {
            mark.doubt = match verdict(mark) {
                Verdict::Unseen => mark.doubt,
                Verdict::Stopped => 0,
                Verdict::Lost => mark.doubt + LOST_DOUBT,
                Verdict::Passed => mark.doubt + PASSED_DOUBT,
            };
            mark.doubt < MAX_DOUBT
        });
    }

    /// Takes the robot's place, and forgets what it has left far behind.
    pub fn follow(&mut self, robot: Point) {
        // Sensors of different latency see it step to and fro, which is no travel.
        let last = *self.robot.get_or_insert(robot);
        if (robot - last).norm() > NEAR / 4.0 {
            (self.robot, self.travelled) = (Some(robot), self.travelled + (robot - last).norm());
            let since = self.travelled - MAX_TRAVEL;
            self.remove_if(|mark| mark.travelled < since && (mark.at.xy() - robot).norm() > NEAR);
        }
        if self.marks.len() > MAX_MARKS {
            let mut distances: Vec<_> = self.marks().map(|mark| (mark.at.xy() - robot).norm()).collect();
            let (_, &mut farthest, _) = distances.select_nth_unstable_by(MAX_MARKS * 3 / 4, f64::total_cmp);
            self.remove_if(|mark| (mark.at.xy() - robot).norm() >= farthest);
        }
    }

    pub fn forget_far(&mut self) {
        let robot = self.robot.unwrap_or_default();
        self.remove_if(|mark| (mark.at.xy() - robot).norm() > NEAR);
    }
}

/// Gathers one frame's points into voxels, and leaves out those that fly alone.
#[derive(Debug, Default)]
pub struct Voxels {
    /// Each with its first point, and the sum of its points' offsets from that and their number.
    sums: FxHashMap<Voxel, (Point3<f64>, Vector3<f64>, u32)>,
}

impl Voxels {
    /// A voxel counts if it has so many points together with the voxels round it.
    const MIN_SUPPORT: u32 = 4;

    #[inline]
    pub fn add(&mut self, at: Point3<f64>, kind: Kind) {
        let (first, sum, count) = self.sums.entry(voxel_of(&at, kind)).or_insert((at, Vector3::zeros(), 0));
        (*sum, *count) = (*sum + (at - *first), *count + 1);
    }

    /// The mean point of each voxel that counts.
    pub fn supported(&self) -> impl Iterator<Item = (Point3<f64>, Kind)> {
        let is_supported = |&(x, y, z, kind): &Voxel| {
            // Itself first, which mostly settles it.
            let steps =
                (0..27).map(|index| [index % 3, index / 3 % 3, index / 9].map(|digit| (digit + 1) % 3 - 1));
            let around = steps
                .map(|[dz, dx, dy]| (x.wrapping_add(dx), y.wrapping_add(dy), z.wrapping_add(dz as i8), kind));
            let mut support = 0;
            around.filter_map(|voxel| self.sums.get(&voxel)).any(|(.., count)| {
                support += count;
                support >= Self::MIN_SUPPORT
            })
        };
        let counted = self.sums.iter().filter(move |(voxel, _)| is_supported(voxel));
        counted.map(|(voxel, (first, sum, count))| (first + sum / f64::from(*count), voxel.3))
    }
}
