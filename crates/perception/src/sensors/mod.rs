//! Turns what a lidar's driver sends into returns with true times and poses. Nothing after it knows a driver's
//! habits.
//!
//! Sweeps come out in the lidar's *registered frame*, in which the still world stays still. It starts as the
//! odometry frame, and parts from it as odometry drifts.

mod beam_order;
mod calibration;
mod point_map;
mod registration;
mod sweep;
mod time_offset;
mod trail;

use crate::{FrameTree, Placement};
pub use calibration::Calibration;
use calibration::Calibrator;
use nalgebra::{Isometry3, Matrix3, Vector2};
use point_map::PointMap;
use registration::{Prior, Registration, difference, register, sample};
pub use sidestep_core::readings::Reading;
use sidestep_core::readings::{BeamEnd, ScanReader};
use sidestep_core::{BadScan, Config, LidarTiming, PinnedTiming, Pose, Scan, Towing};
pub use sweep::{Beam, Sweep};
use trail::Trail;

/// After a longer gap between scans, or a step back in time, the past says nothing, s.
const MAX_GAP: f64 = 2.0;
/// Nor does it after odometry has jumped: by this many metres or radians, and so many more for each second.
const MAX_STEP: f64 = 0.5;
const MAX_RATE: f64 = 10.0;
/// The standard deviations of odometry's step between two scans at rest, m and rad.
const POSITION_NOISE: f64 = 0.008;
const HEADING_NOISE: f64 = 0.004;
/// The shares of the distance and of the angle by which odometry errs.
const DISTANCE_ERROR: f64 = 0.04;
const TURN_ERROR: f64 = 0.06;
/// The share of odometry's drift that the best registration leaves.
const RESIDUAL_DRIFT: f64 = 0.12;

/// How far the registered frame may have slid since the start. It only grows.
#[derive(Clone, Copy, Debug, Default)]
pub struct Drift {
    /// m
    pub position: f64,
    /// rad
    pub heading: f64,
}

/// A scan that is ready for tracking.
#[derive(Debug)]
pub struct Registered {
    /// In the registered frame.
    pub sweep: Sweep,
    /// The middle of the scan on odometry's clock.
    pub time: f64,
    /// Seconds since the last scan; `None` if the past says nothing.
    pub elapsed: Option<f64>,
    pub odom_from_base: Pose,
    pub odom_from_registered: Pose,
    pub drift: Drift,
}

#[derive(Clone, Copy, Debug)]
struct LastScan {
    /// As [`Sweep::stamp`].
    stamp: f64,
    odom_from_base: Pose,
    registered_from_base: Pose,
}

/// One lidar's cleaning, timing and registration.
#[derive(Debug)]
pub struct Lidar {
    reader: ScanReader,
    pub towing: Towing,
    trail: Trail,
    calibrator: Calibrator,
    map: PointMap,
    /// The map holds scans that were de-skewed with an old timing.
    map_is_stale: bool,
    last: Option<LastScan>,
    drift: Drift,
}

impl Lidar {
    pub fn new(config: &Config, pinned: PinnedTiming) -> Self {
        Self {
            reader: ScanReader::new(&config.robot.footprint, config.invalid_is_clear),
            towing: Towing::new(&config.trailers),
            trail: Trail::default(),
            calibrator: Calibrator::new(pinned),
            map: PointMap::default(),
            map_is_stale: false,
            last: None,
            drift: Drift::default(),
        }
    }

    pub fn timing(&self, scan: &Scan) -> LidarTiming {
        self.calibrator.timing(scan)
    }

    pub fn calibration(&self, scan: &Scan) -> Calibration {
        self.calibrator.calibration(scan)
    }

    /// For a scan whose poses the caller knows. Its timing is taken as stated.
    pub fn register_placed(&mut self, scan: &Scan, placement: &Placement) -> Result<Registered, BadScan> {
        let Placement { base_from_lidar, odom_from_base: [first, last] } = placement;
        let robot_at = |share| first.lerp_slerp(last, share);
        let ends = self.read(scan, base_from_lidar, robot_at(0.5))?;
        let sweep = Sweep::deskew(scan, &ends, base_from_lidar, robot_at);
        let (time, robot) = (sweep.stamp, robot_at(0.5));
        let motion = self.last.map_or_else(Pose::identity, |last| last.odom_from_base.inv_mul(&robot));
        Ok(self.place(sweep, time, robot, motion, Drift::default()).0)
    }

    /// For a scan that tf covers at its [timing](Self::timing), which it also learns from.
    pub fn register(
        &mut self,
        scan: &Scan,
        mount: &Isometry3<f64>,
        tree: &FrameTree,
    ) -> Result<Registered, BadScan> {
        self.trail.follow(tree);
        let timing = self.timing(scan);
        let time = timing.time_of(scan, 0.5);
        let robot = self.trail.at(time);
        let ends = self.read(scan, mount, robot)?;
        let sweep = Sweep::deskew(scan, &ends, mount, |share| self.trail.at(timing.time_of(scan, share)));
        let (last, stamps) = (self.last, [self.last.map_or(sweep.stamp, |last| last.stamp), sweep.stamp]);

        let motion_at = |offset: f64| self.trail.motion(stamps[0] + offset, stamps[1] + offset);
        let motion = motion_at(timing.offset);
        let errors = self.calibrator.offset_bounds().map(|offset| difference(&motion_at(offset), &motion));
        let doubt = Drift {
            position: errors[0].xy().norm().max(errors[1].xy().norm()),
            heading: errors[0].z.abs().max(errors[1].z.abs()),
        };
        let (registered, Registration { pose, information, .. }) =
            self.place(sweep, time, robot, motion, doubt);

        if let Some(LastScan { registered_from_base: before, .. }) = last {
            let turn: Matrix3<f64> = before.rotation.to_homogeneous();
            let information = turn.transpose() * information * turn;
            let step = time_offset::Step { stamps, motion: before.inv_mul(&pose), information };
            let sample = beam_order::Sample { scan: scan.clone(), ends, pose };
            self.map_is_stale |= self.calibrator.learn(sample, step, mount, &self.trail);
        }
        Ok(registered)
    }

    /// Adds the newest sweep to the still world. `weights` say for each beam how sure it is that its end stays.
    pub fn remember(&mut self, sweep: &Sweep, weights: &[f64]) {
        if std::mem::take(&mut self.map_is_stale) {
            self.map = PointMap::default();
        }
        self.map.insert(sweep, weights);
    }

    /// Checks a scan and its stamp, and says what each beam met.
    fn read(&mut self, scan: &Scan, mount: &Isometry3<f64>, robot: Pose) -> Result<Vec<BeamEnd>, BadScan> {
        scan.check()?;
        if let Some(last) = self.last {
            let elapsed = scan.stamp + scan.duration() / 2.0 - last.stamp;
            let step = difference(&robot, &last.odom_from_base).amax();
            if elapsed.abs() > MAX_GAP || step > MAX_STEP + MAX_RATE * elapsed.abs() {
                (self.last, self.map) = (None, PointMap::default());
            } else if elapsed <= 0.0 {
                return Err(BadScan::OutOfOrder);
            }
        }
        self.towing.follow(robot);
        let mut ends = self.reader.read(scan, mount);
        for beam in ends.iter_mut().filter(|beam| beam.reading == Reading::Hit) {
            if self.towing.holds(beam.end) {
                beam.reading = Reading::Blocked;
            }
        }
        Ok(ends)
    }

    /// `sweep` is in the base frame. `motion` is odometry's since the last scan, and `doubt` what an error in the
    /// timing could add to it.
    fn place(
        &mut self,
        mut sweep: Sweep,
        time: f64,
        odom_from_base: Pose,
        motion: Pose,
        doubt: Drift,
    ) -> (Registered, Registration) {
        let slip = Drift {
            position: DISTANCE_ERROR * motion.translation.vector.norm(),
            heading: TURN_ERROR * motion.rotation.angle().abs(),
        };
        let prior = Prior {
            pose: self.last.map_or(odom_from_base, |last| last.registered_from_base * motion),
            position_noise: POSITION_NOISE + slip.position + doubt.position / 2.0,
            heading_noise: HEADING_NOISE + slip.heading + doubt.heading / 2.0,
        };
        let registration = register(&self.map, &sample(&sweep), &prior);
        let unchecked = unchecked_shares(&registration.information).map(|share| share.max(RESIDUAL_DRIFT));
        self.drift.position += unchecked.x * slip.position;
        self.drift.heading += unchecked.y * slip.heading;

        let now = LastScan { stamp: sweep.stamp, odom_from_base, registered_from_base: registration.pose };
        let elapsed = self.last.replace(now).map(|last| now.stamp - last.stamp);
        sweep.transform(&registration.pose);
        let odom_from_registered = odom_from_base * registration.pose.inverse();
        (
            Registered { sweep, time, elapsed, odom_from_base, odom_from_registered, drift: self.drift },
            registration,
        )
    }
}

/// The shares of odometry's errors in position and in heading that a registration lets through.
fn unchecked_shares(information: &Matrix3<f64>) -> Vector2<f64> {
    let noise = Matrix3::from_diagonal(&[POSITION_NOISE, POSITION_NOISE, HEADING_NOISE].into()) * 2.0;
    let kept =
        (Matrix3::identity() + noise * information * noise).try_inverse().unwrap_or_else(Matrix3::identity);
    Vector2::new((kept.m11 + kept.m22).min(1.0), kept.m33)
}
