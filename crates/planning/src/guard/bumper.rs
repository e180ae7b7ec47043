//! A virtual bumper: the stopping-distance rule. It relies on neither the tracker nor the planners. It takes
//! raw scans, treats everything in them as still, and dead-reckons the robot's motion from its own commands.
//! That reckoning runs ahead of the robot by the base's latency, so its newest pose is where a new command takes effect.

use nalgebra::{Isometry3, Point3};
use sidestep_core::readings::{Reading, ScanReader};
use sidestep_core::{LidarTiming, Point, Pose, Robot, Scan, Towing, Trailers, Velocity};
use std::collections::{BTreeMap, VecDeque};

/// Metres that must remain after braking.
const MARGIN: f64 = 0.01;
/// Metres that are added to the margin for each second of [`Bumper::extra_time`]. A planner that lags swerves where it
/// means to go straight, so this is then the only check that keeps the robot off walls.
const MARGIN_GROWTH: f64 = 0.1;
/// A return that is already within the margin may come this many metres nearer at a time, down to half the
/// margin, so that noise does not trap the robot.
const SLACK: f64 = 0.003;
/// Seconds, beyond the base's latency, before braking can begin.
const REACTION_TIME: f64 = 0.12;
/// A return with no other within this many metres, in the next beam or in the last scan, is dust.
const NEIGHBOUR_DISTANCE: f64 = 0.1;
/// Seconds for which the robot's poses are kept, to place a late scan.
const POSE_HISTORY: f64 = 2.0;
/// The most returns without a neighbour that are kept of a scan, which bounds the work when it is all dust.
const MAX_ISOLATED_RETURNS: usize = 256;

#[derive(Clone, Debug, Default)]
struct Returns {
    confirmed: Vec<Point>,
    isolated: Vec<Point>,
}

/// The newest returns and the robot's recent poses, in a dead-reckoned frame of its own.
#[derive(Debug)]
pub struct Bumper {
    robot: Robot,
    pub towing: Towing,
    /// Returns farther than this from the robot cannot matter before the next scan, if the base has no latency.
    reach: f64,
    /// Seconds from a command to its effect.
    pub latency: f64,
    /// Seconds that count as reaction time too.
    pub extra_time: f64,
    /// Each lidar's reader and newest returns.
    lidars: BTreeMap<usize, (ScanReader, Returns)>,
    /// What other sensors than planar lidars show.
    marks: Vec<Point>,
    /// The robot's poses with their times, oldest first.
    poses: VecDeque<(f64, Pose)>,
}

impl Bumper {
    pub fn new(robot: &Robot, trailers: &Trailers, scan_timeout: f64) -> Self {
        let stopping =
            robot.max_speed * (scan_timeout + REACTION_TIME + robot.max_speed / robot.max_acceleration / 2.0);
        Self {
            robot: robot.clone(),
            towing: Towing::new(trailers),
            reach: robot.footprint.outer_radius().max(trailers.outer_radius()) + stopping + MARGIN,
            latency: robot.latency,
            extra_time: 0.0,
            lidars: BTreeMap::new(),
            marks: Vec::new(),
            poses: VecDeque::new(),
        }
    }

    fn reach(&self) -> f64 {
        self.reach + self.robot.max_speed * self.latency
    }

    fn pose(&self) -> Pose {
        self.poses.back().map_or_else(Pose::identity, |(_, pose)| *pose)
    }

    /// The robot's interpolated pose at a time. Outside the history it is the oldest or the newest pose.
    fn pose_at(&self, stamp: f64) -> Pose {
        let stamp = stamp - self.latency;
        let next = self.poses.partition_point(|(time, _)| *time < stamp);
        match (self.poses.get(next.wrapping_sub(1)), self.poses.get(next)) {
            (Some((from, before)), Some((to, after))) => {
                before.lerp_slerp(after, (stamp - from) / (to - from))
            }
            (None, Some((_, first))) => *first,
            _ => self.pose(),
        }
    }

    pub fn moved(&mut self, now: f64, motion: Pose) {
        let mut pose = self.pose() * motion;
        pose.rotation.renormalize();
        self.poses.retain(|&(time, _)| (now - POSE_HISTORY..now).contains(&time));
        self.poses.push_back((now, pose));
    }

    pub fn set_scan(
        &mut self,
        lidar: usize,
        scan: &Scan,
        base_from_lidar: &Isometry3<f64>,
        timing: LidarTiming,
    ) {
        let unheard = || (ScanReader::new(&self.robot.footprint, false), Returns::default());
        let (mut reader, last) = self.lidars.remove(&lidar).unwrap_or_else(unheard);
        let ends = reader.read(scan, base_from_lidar);
        let (far, step) =
            (self.reach() + base_from_lidar.translation.vector.norm(), scan.angle_increment.abs());
        let range = |beam: usize| {
            let is_hit = ends.get(beam).is_some_and(|end| end.reading == Reading::Hit);
            is_hit.then(|| f64::from(scan.ranges[beam])).filter(|&range| range < far)
        };
        let mut new = Returns::default();
        for (beam, own) in (0..scan.ranges.len()).filter_map(|beam| Some((beam, range(beam)?))) {
            let beside = [beam.wrapping_sub(1), beam + 1].map(|beam| {
                range(beam).filter(|other| (other - own).abs() < NEIGHBOUR_DISTANCE + 3.0 * own * step)
            });
            // The median of three takes most of the noise off a wall.
            let smooth = if let [Some(a), Some(b)] = beside { own.clamp(a.min(b), a.max(b)) } else { own };
            let (sin, cos) = (scan.angle_min + beam as f64 * scan.angle_increment).sin_cos();
            let on_base = (base_from_lidar * Point3::new(smooth * cos, smooth * sin, 0.0)).xy();
            if self.is_off_own_body(on_base) {
                let then = self.pose_at(timing.time_of(scan, beam as f64 / (scan.ranges.len() - 1) as f64));
                if beside == [None, None] { &mut new.isolated } else { &mut new.confirmed }
                    .push(then * on_base);
            }
        }
        new.isolated.truncate(MAX_ISOLATED_RETURNS);
        let was_there = |point: &&Point| {
            last.isolated
                .iter()
                .chain(&last.confirmed)
                .any(|old| (old - *point).norm_squared() < (NEIGHBOUR_DISTANCE / 2.0).powi(2))
        };
        let poles: Vec<_> = new.isolated.iter().filter(was_there).copied().collect();
        new.confirmed.extend(poles);
        self.lidars.insert(lidar, (reader, new));
    }

    pub fn set_marks(&mut self, stamp: f64, places: impl Iterator<Item = Point>) {
        let then = self.pose_at(stamp);
        let near = places.filter(|place| place.coords.norm() < self.reach() && self.is_off_own_body(*place));
        self.marks = near.map(|place| then * place).collect();
    }

    fn is_off_own_body(&self, place: Point) -> bool {
        self.robot.footprint.distance(place) > 0.0 && !self.towing.holds(place)
    }

    /// Whether a robot at `velocity` that obeys `command` and then brakes stays clear, or at least
    /// comes no nearer to what is already too near.
    pub fn allows(&self, velocity: Velocity, command: Velocity) -> bool {
        let (footprint, Towing { trailers, hitches, .. }) = (&self.robot.footprint, &self.towing);
        let path: Vec<_> = self.robot.braking(velocity, command, REACTION_TIME + self.extra_time).collect();
        let towed =
            path.iter().filter(|_| trailers.count > 0).scan((Pose::identity(), *hitches), |last, pose| {
                *last = (*pose, trailers.towed(&last.1, &last.0.inv_mul(pose)));
                Some(*last)
            });
        let train: Vec<_> = towed.collect();
        let margin = MARGIN + MARGIN_GROWTH * self.extra_time;
        let reach = path.iter().map(|pose| pose.translation.vector.norm()).fold(0.0, f64::max)
            + footprint.outer_radius().max(trailers.outer_radius())
            + margin;
        let here = self.pose();
        let returns = self
            .lidars
            .values()
            .flat_map(|(_, returns)| &returns.confirmed)
            .chain(&self.marks)
            .map(|point| here.inverse_transform_point(point));
        let least = |gap: f64| (gap - SLACK).clamp(margin / 2.0, margin).min(gap - 1e-9);
        returns.filter(|point| point.coords.norm_squared() < reach * reach).all(|point| {
            let [of_tug, of_train] =
                [footprint.distance(point), trailers.distance(hitches, point)].map(least);
            path.iter().all(|pose| footprint.distance(pose.inverse_transform_point(&point)) >= of_tug)
                && train.iter().all(|(pose, hitches)| {
                    trailers.distance(hitches, pose.inverse_transform_point(&point)) >= of_train
                })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scan_between_two_updates_is_placed_between_their_poses() {
        let config = sidestep_core::Config::default();
        let mut bumper = Bumper { latency: 0.0, ..Bumper::new(&config.robot, &config.trailers, 0.7) };
        bumper.moved(1.0, Pose::identity());
        bumper.moved(1.5, Pose::translation(1.0, 0.0));
        assert_eq!([0.5, 1.125, 2.0].map(|stamp| bumper.pose_at(stamp).translation.x), [0.0, 0.25, 1.0]);
    }

    #[test]
    fn a_planner_that_lags_must_leave_more_room() {
        let allows = |extra_time, gap: f64| {
            let config = sidestep_core::Config::default();
            let mut bumper = Bumper { extra_time, ..Bumper::new(&config.robot, &config.trailers, 0.7) };
            bumper
                .set_marks(0.0, [Point::new(0.12, config.robot.footprint.outer_radius() + gap)].into_iter());
            bumper.allows(Velocity::new(0.5, 0.0, 0.0), Velocity::new(0.5, 0.0, 0.0))
        };
        assert_eq!([allows(0.0, 0.02), allows(0.4, 0.02), allows(0.4, 0.06)], [true, false, true]);
    }

    #[test]
    fn a_post_that_the_tug_has_passed_stops_a_wider_trailer() {
        let allows = |count, post: Point| {
            let mut config = sidestep_core::Config::default();
            let trailers = &mut config.trailers;
            (trailers.count, trailers.width, trailers.length, trailers.drawbar) = (count, 1.4, 1.5, 0.8);
            let mut bumper = Bumper::new(&config.robot, &config.trailers, 0.7);
            bumper.set_marks(0.0, [post].into_iter());
            bumper.allows(Velocity::new(0.5, 0.0, 0.0), Velocity::new(0.5, 0.0, 0.0))
        };
        let (ahead_of_trailer, on_trailer) = (Point::new(-0.65, 0.6), Point::new(-1.0, 0.6));
        assert!(allows(0, ahead_of_trailer) && !allows(1, ahead_of_trailer) && allows(1, on_trailer));
    }
}
