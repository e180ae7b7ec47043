//! A lidar that measures each beam at its own time, and the driver that makes a scan of each turn.

use super::lidar::{Fan, Return, Surroundings};
use crate::Lidar;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::StandardNormal;
use sidestep_core::{Point, Pose, Scan, direction};
use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::ops::Range;

/// A beam that straddles an edge may read between the two surfaces, if they are this many metres apart.
const MIXED_DEPTHS: Range<f64> = 0.2..1.5;
/// A turn's beams lie up to this share of their spacing from where the driver says.
const ANGLE_JITTER: f64 = 0.3;
/// Still surfaces are dark in square patches of this side, m: about a door leaf or a cabinet.
const DARK_PATCH: f64 = 0.8;
/// One patch in so many is dark.
const DARK_PATCH_PERIOD: i64 = 11;
/// One person in so many wears dark trousers.
const DARK_PERSON_PERIOD: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BeamOrder {
    /// As LaserScan defines it.
    OldestFirst,
    /// The head turns clockwise, and the driver still lists ranges counter-clockwise with a positive
    /// `time_increment`.
    NewestFirst,
}

/// The moment of a turn that the driver stamps it with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StampAt {
    Start,
    End,
}

/// What a real lidar and its driver add to a [`Lidar`].
#[derive(Clone, Copy, Debug)]
pub struct Spin {
    /// `angle_min` of a full circle, rad. A narrower view is centred on the lidar's x axis.
    pub first_angle: f64,
    pub order: BeamOrder,
    pub stamp: StampAt,
    /// The reading of a beam that brought nothing back.
    pub no_return: f32,
    /// `range_max` in m, if the driver states another than the true one.
    pub stated_range: Option<f64>,
    /// Seconds from the last beam until the scan is delivered.
    pub latency: f64,
    /// The stamps are off from odometry's clock by a fixed time of up to this many seconds, either way.
    pub most_time_offset: f64,
    /// Metres of standard deviation for each metre of range.
    pub noise_per_metre: f64,
    /// The share of beams at an edge that read between it and what is behind.
    pub mixed_share: f64,
    /// The share of beams that are lost.
    pub dropout_share: f64,
    /// Dark surfaces return nothing from farther than this, m.
    pub dark_range: f64,
}

/// How the robot moved during one step of the world.
#[derive(Clone, Copy, Debug)]
pub struct Motion {
    /// When the step began and ended, s.
    pub times: [f64; 2],
    pub poses: [Pose; 2],
}

#[derive(Debug)]
pub struct SpinningLidar {
    lidar: Lidar,
    spin: Spin,
    /// The angles as the driver states them.
    fan: Fan,
    time_offset: f64,
    random: Xoshiro256PlusPlus,
    /// When this turn's first beam is measured, s.
    turn_start: f64,
    /// By which this turn's beams are off, rad.
    angle_error: f64,
    /// How many beams of this turn have been measured.
    measured: usize,
    /// In the driver's order.
    returns: Vec<Return>,
    /// Finished scans with their beams' owners, each after the time at which it is delivered.
    on_their_way: VecDeque<(f64, Scan, Vec<Option<usize>>)>,
}

impl SpinningLidar {
    /// Its first turn begins within one period of `now`.
    pub fn new(lidar: Lidar, spin: Spin, time_offset: Option<f64>, now: f64, seed: u64) -> Self {
        let (mut random, mut fan) = (Xoshiro256PlusPlus::seed_from_u64(seed), lidar.fan());
        if lidar.is_full_circle() {
            fan.first_angle = spin.first_angle;
        }
        let drawn_offset = spin.most_time_offset * random.random_range(-1.0..=1.0);
        Self {
            time_offset: time_offset.unwrap_or(drawn_offset),
            turn_start: now + random.random::<f64>() / lidar.rate,
            angle_error: 0.0,
            measured: 0,
            returns: vec![Return { range: lidar.range, owner: None }; fan.count],
            on_their_way: VecDeque::new(),
            lidar,
            spin,
            fan,
            random,
        }
    }

    /// Measures the beams whose time has come.
    pub fn advance(&mut self, motion: &Motion, surroundings: &Surroundings) {
        loop {
            let due = ((motion.times[1] - self.turn_start) / self.beam_time()).ceil().max(0.0) as usize;
            let beams = self.measured..due.min(self.fan.count);
            if beams.is_empty() {
                return;
            }
            self.measured = beams.end;
            self.measure(beams, motion, surroundings);
            if self.measured == self.fan.count {
                self.finish_turn();
            }
        }
    }

    /// The scan that the driver delivers by `now`, and for each beam the id of the person it met.
    pub fn take_scan(&mut self, now: f64) -> Option<(Scan, Vec<Option<usize>>)> {
        let due = self.on_their_way.partition_point(|(time, ..)| *time <= now);
        self.on_their_way.drain(..due).next_back().map(|(_, scan, owners)| (scan, owners))
    }

    /// Seconds from one beam to the next.
    fn beam_time(&self) -> f64 {
        self.fan.step / TAU / self.lidar.rate
    }

    /// `beams` count in the order of time. They are cast from the robot's pose at their middle, and their angles
    /// allow for its turning before and after.
    fn measure(
        &mut self,
        beams: Range<usize>,
        Motion { times, poses }: &Motion,
        surroundings: &Surroundings,
    ) {
        let middle_time = self.turn_start + (beams.start + beams.end - 1) as f64 / 2.0 * self.beam_time();
        let share = (middle_time - times[0]) / (times[1] - times[0]);
        let lidar = poses[0].lerp_slerp(&poses[1], share.clamp(0.0, 1.0)) * self.lidar.mount;
        let turn_rate = poses[0].rotation.angle_to(&poses[1].rotation) / (times[1] - times[0]);
        let (first_index, turn_per_index) = match self.spin.order {
            BeamOrder::OldestFirst => (beams.start, turn_rate * self.beam_time()),
            BeamOrder::NewestFirst => (self.fan.count - beams.end, -turn_rate * self.beam_time()),
        };
        let fan = Fan {
            first_angle: self.fan.angle(first_index) + self.angle_error
                - turn_per_index * (beams.len() - 1) as f64 / 2.0,
            step: self.fan.step + turn_per_index,
            count: beams.len(),
        };
        for (index, found) in surroundings.cast(&lidar, &fan, self.lidar.range).into_iter().enumerate() {
            let is_lost = found.range > self.spin.dark_range
                && is_dark(lidar * Point::from(direction(fan.angle(index)) * found.range), found.owner);
            self.returns[first_index + index] =
                if is_lost { Return { range: self.lidar.range, owner: None } } else { found };
        }
    }

    fn finish_turn(&mut self) {
        let (period, sweep_time) = (1.0 / self.lidar.rate, self.fan.count as f64 * self.beam_time());
        let stamped = if self.spin.stamp == StampAt::End { sweep_time } else { 0.0 };
        let scan = Scan {
            stamp: self.turn_start + stamped + self.time_offset,
            angle_min: self.fan.first_angle,
            angle_increment: self.fan.step,
            time_increment: self.beam_time(),
            range_min: self.lidar.min_range,
            range_max: self.spin.stated_range.unwrap_or(self.lidar.range),
            ranges: (0..self.fan.count).map(|index| self.reading(index)).collect(),
        };
        let owners = self.returns.iter().map(|found| found.owner).collect();
        self.on_their_way.push_back((self.turn_start + sweep_time + self.spin.latency, scan, owners));
        (self.turn_start, self.measured) = (self.turn_start + period, 0);
        self.angle_error = self.random.random_range(-ANGLE_JITTER..ANGLE_JITTER) * self.fan.step;
    }

    /// What the driver reports for a beam.
    fn reading(&mut self, index: usize) -> f32 {
        let (mut range, beside) = (self.returns[index].range, self.returns[index.saturating_sub(1)].range);
        if !(self.lidar.min_range..self.lidar.range).contains(&range)
            || self.random.random_bool(self.spin.dropout_share)
        {
            return self.spin.no_return;
        }
        if beside < self.lidar.range
            && MIXED_DEPTHS.contains(&(beside - range).abs())
            && self.random.random_bool(self.spin.mixed_share)
        {
            range += (beside - range) * self.random.random::<f64>();
        }
        let deviation = self.lidar.noise + self.spin.noise_per_metre * range;
        (range + deviation * self.random.sample::<f64, _>(StandardNormal)) as f32
    }
}

/// `owner` is the id of the person who was hit, if it was one.
fn is_dark(place: Point, owner: Option<usize>) -> bool {
    // The two primes scatter the dark patches, whichever way a wall runs.
    let [column, row] = [place.x, place.y].map(|metres| (metres / DARK_PATCH).floor() as i64);
    match owner {
        Some(person) => person % DARK_PERSON_PERIOD == DARK_PERSON_PERIOD - 1,
        None => (column * 37 + row * 101) % DARK_PATCH_PERIOD == 0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hardware::{PRESETS, preset};
    use crate::{Disc, Scenery};
    use sidestep_core::{Velocity, pose};

    const STEP: f64 = 0.01;
    const VELOCITY: Velocity = Velocity::new(1.0, 0.0, 1.5);

    /// The scans of one second in a square room, on a robot that drives a circle, each after its time of delivery.
    fn scans(lidar: Lidar, spin: Spin, half_side: f64, people: &[(usize, Disc)]) -> Vec<(f64, Scan)> {
        let corners = [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0], [1.0, 1.0]];
        let corners = corners.map(|[x, y]| Point::new(x, y) * half_side);
        let scenery =
            Scenery { walls: corners.windows(2).map(|ends| [ends[0], ends[1]]).collect(), posts: vec![] };
        let mut head = SpinningLidar::new(lidar, spin, Some(0.02), 0.0, 1);
        let step = |step: u32| {
            let times = [step, step + 1].map(|step| f64::from(step) * STEP);
            let motion = Motion { times, poses: times.map(|time| VELOCITY.over(time)) };
            head.advance(&motion, &Surroundings { scenery: &scenery, floor: None, people });
            Some((times[1], head.take_scan(times[1])?.0))
        };
        (0..100).filter_map(step).collect()
    }

    #[test]
    fn each_presets_returns_lie_on_the_walls_only_at_the_times_that_its_driver_implies() {
        // Whether the first range is the newest, and whether the stamp is the end of the turn.
        let drivers =
            [(false, false), (true, false), (true, true), (true, true), (true, true), (false, false)];
        for (name, (is_reversed, is_stamped_at_end)) in PRESETS[1..].iter().zip(drivers) {
            let (lidar, spin, _) = preset(name).unwrap();
            let (delivered, scan) = scans(lidar.clone(), spin.unwrap(), 1.8, &[]).pop().unwrap();
            let start = scan.stamp - 0.02 - if is_stamped_at_end { 1.0 / lidar.rate } else { 0.0 };
            let mean_error = |is_reversed: bool| {
                let error = |(index, &range): (usize, &f32)| {
                    let order = if is_reversed { scan.ranges.len() - 1 - index } else { index };
                    let aim = pose(0.0, 0.0, scan.angle_min + index as f64 * scan.angle_increment);
                    let robot = VELOCITY.over(start + order as f64 * scan.time_increment);
                    let end = robot * lidar.mount * aim * Point::new(range.into(), 0.0);
                    (range.is_finite() && range > 0.0).then(|| (end.coords.amax() - 1.8).abs())
                };
                let errors: Vec<_> = scan.ranges.iter().enumerate().filter_map(error).collect();
                errors.iter().sum::<f64>() / errors.len() as f64
            };
            let [right, wrong] = [is_reversed, !is_reversed].map(mean_error);
            assert!(right < 0.015 && wrong > 1.4 * right, "{name}: {right} {wrong}");
            assert!(delivered > start + scan.duration(), "{name}");
        }
    }

    #[test]
    fn far_dark_walls_are_missed_and_edges_give_mixed_returns() {
        let (lidar, spin, _) = preset("lds_02").unwrap();
        let spin = Spin { dropout_share: 0.0, ..spin.unwrap() };
        let readings = |half_side, people: &[_]| {
            scans(lidar.clone(), spin, half_side, people).into_iter().flat_map(|(_, scan)| scan.ranges)
        };
        let lost_share = |half_side| {
            readings(half_side, &[]).filter(|range| range.is_nan()).count() as f64
                / readings(half_side, &[]).count() as f64
        };
        assert!(lost_share(1.3) == 0.0 && (0.02..0.25).contains(&lost_share(4.5)), "{}", lost_share(4.5));

        // Every beam is at an edge between surfaces at 1 m and at 2 m.
        let mut head = SpinningLidar::new(lidar.clone(), spin, None, 0.0, 0);
        head.returns.iter_mut().step_by(2).for_each(|found| found.range = 1.0);
        head.returns.iter_mut().skip(1).step_by(2).for_each(|found| found.range = 2.0);
        let mixed = (0..lidar.beams).filter(|&beam| (1.05..1.95).contains(&head.reading(beam))).count();
        assert!((0.15..0.35).contains(&(mixed as f64 / lidar.beams as f64)), "{mixed}");
    }
}
