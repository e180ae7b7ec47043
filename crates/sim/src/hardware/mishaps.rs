//! Failures of the drivers and the base that come and go at random, also several at once.
#![allow(missing_docs)]

use super::faults::Fault;
use crate::world::Readings;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::IndexedRandom};
use sidestep_core::{Pose, Scan, Velocity};
use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

/// Seconds from the start of one mishap to that of the next, and for which each lasts.
const GAP: Range<f64> = 0.5..20.0;
const DURATION: Range<f64> = 0.5..6.0;
/// Seconds by which late odometry is late.
const ODOMETRY_DELAY: f64 = 0.4;
/// What Gazebo's differential drive reports once a turn, rad/s.
const ABSURD_TURN_RATE: f64 = 313.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mishap {
    Sensor(Fault),
    /// Every beam gives this reading.
    BlindLidar(f32),
    /// The lidar repeats one scan with new stamps.
    FrozenLidar,
    /// Odometry starts again from zero.
    OdometryReset,
    /// Odometry stands still, and never makes up for it.
    DeadEncoders,
    LateOdometry,
    /// One twist in twenty is absurd.
    AbsurdTwists,
    /// Clouds and ranges stay away. It is never drawn, since few robots have them.
    HeightsOutage,
    /// The base stands, whatever it is told.
    EmergencyStop,
}

impl Mishap {
    const ALL: [Self; 16] = [
        Self::Sensor(Fault::ScanOutage),
        Self::Sensor(Fault::OdometryOutage),
        Self::Sensor(Fault::ZeroTwist),
        Self::Sensor(Fault::NanSpeckle),
        Self::Sensor(Fault::Dust),
        Self::Sensor(Fault::OldStamps),
        Self::BlindLidar(0.0),
        Self::BlindLidar(f32::NAN),
        Self::BlindLidar(0.01),
        Self::BlindLidar(f32::INFINITY),
        Self::FrozenLidar,
        Self::OdometryReset,
        Self::DeadEncoders,
        Self::LateOdometry,
        Self::AbsurdTwists,
        Self::EmergencyStop,
    ];
}

/// The time of an odometry reading, the pose and the velocity.
pub type Odometry = (f64, Pose, Velocity);

/// Stands between the world and the stack.
#[derive(Debug)]
pub struct Mishaps {
    random: Xoshiro256PlusPlus,
    /// Each with its times. Those that are over are dropped.
    schedule: Vec<(Range<f64>, Mishap)>,
    /// When the next is drawn; never with a given schedule.
    next_draw: f64,
    last_scans: BTreeMap<usize, Scan>,
    /// The reported odometry frame's view of the base's own, and the last pose that was reported.
    reported_from_own: Pose,
    reported: Pose,
    held_back: VecDeque<Odometry>,
}

impl Mishaps {
    /// Drawn by the seed from time zero on, for ever.
    pub fn random(seed: u64) -> Self {
        Self { next_draw: 0.0, random: Xoshiro256PlusPlus::seed_from_u64(seed), ..Self::at(Vec::new()) }
    }

    /// Only these, each at its times.
    pub fn at(schedule: Vec<(Range<f64>, Mishap)>) -> Self {
        Self {
            random: Xoshiro256PlusPlus::seed_from_u64(0),
            schedule,
            next_draw: f64::INFINITY,
            last_scans: BTreeMap::new(),
            reported_from_own: Pose::identity(),
            reported: Pose::identity(),
            held_back: VecDeque::new(),
        }
    }

    /// Those that hold at a time, each with the seconds for which it has.
    pub fn holding(&self, time: f64) -> impl Iterator<Item = (Mishap, f64)> {
        let holding = self.schedule.iter().filter(move |(times, _)| times.contains(&time));
        holding.map(move |(times, mishap)| (*mishap, time - times.start))
    }

    pub fn holds(&self, mishap: Mishap, time: f64) -> bool {
        self.holding(time).any(|(held, _)| held == mishap)
    }

    /// Spoils the readings of one step, and takes the odometry out of them. Returns the odometry that arrives now.
    pub fn spoil(&mut self, readings: &mut Readings, time: f64) -> Vec<Odometry> {
        self.schedule.retain(|(times, _)| time < times.end);
        if time >= self.next_draw {
            let start = time + self.random.random_range(GAP);
            let times = start..start + self.random.random_range(DURATION);
            self.schedule.extend(Mishap::ALL.choose(&mut self.random).map(|&mishap| (times, mishap)));
            self.next_draw = start;
        }
        self.spoil_scans(&mut readings.scans, time);
        if self.holds(Mishap::HeightsOutage, time) {
            readings.heights.clear();
        }
        if let Some((pose, velocity)) = readings.odometry.take() {
            self.measure(pose, velocity, time);
        }
        // A localiser corrects nothing while odometry says that the robot stands.
        let is_corrected = !self.holds(Mishap::DeadEncoders, time);
        readings.map_from_odom = readings
            .map_from_odom
            .filter(|_| is_corrected)
            .map(|(stamp, map_from_own)| (stamp, map_from_own * self.reported_from_own.inverse()));
        let delay = if self.holds(Mishap::LateOdometry, time) { ODOMETRY_DELAY } else { 0.0 };
        let due = self.held_back.partition_point(|(stamp, ..)| stamp + delay <= time);
        self.held_back.drain(..due).collect()
    }

    fn spoil_scans(&mut self, scans: &mut Vec<(usize, Scan)>, time: f64) {
        let holding: Vec<_> = self.holding(time).map(|(mishap, _)| mishap).collect();
        scans.retain(|_| !holding.contains(&Mishap::Sensor(Fault::ScanOutage)));
        for (lidar, scan) in scans {
            for mishap in &holding {
                match *mishap {
                    Mishap::Sensor(fault) => fault.spoil(scan, &mut self.random),
                    Mishap::BlindLidar(reading) => scan.ranges.fill(reading),
                    _ => {}
                }
            }
            match self.last_scans.get(lidar).filter(|_| holding.contains(&Mishap::FrozenLidar)) {
                Some(frozen) => *scan = Scan { stamp: scan.stamp, ..frozen.clone() },
                None => drop(self.last_scans.insert(*lidar, scan.clone())),
            }
        }
    }

    fn measure(&mut self, own: Pose, mut velocity: Velocity, time: f64) {
        if let Some(index) =
            self.schedule.iter().position(|it| it.1 == Mishap::OdometryReset && it.0.contains(&time))
        {
            self.schedule.remove(index);
            self.reported_from_own = own.inverse();
        }
        if self.holds(Mishap::DeadEncoders, time) {
            (self.reported_from_own, velocity) = (self.reported * own.inverse(), Velocity::ZERO);
        }
        if self.holds(Mishap::Sensor(Fault::ZeroTwist), time) {
            velocity = Velocity::ZERO;
        }
        if self.holds(Mishap::AbsurdTwists, time) && self.random.random_ratio(1, 20) {
            velocity.angular = ABSURD_TURN_RATE;
        }
        self.reported = self.reported_from_own * own;
        self.reported.rotation.renormalize();
        if !self.holds(Mishap::Sensor(Fault::OdometryOutage), time) {
            self.held_back.push_back((time, self.reported, velocity));
        }
    }
}
