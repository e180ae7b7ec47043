//! One depth camera or 3D lidar: sorts its points into floor, things, drops and what is overhead.

use super::floor::{Floor, Limits, floor_tolerance};
use super::memory::{Kind, Mark, Voxels};
use super::samples::Sample;
use super::sight::{Sight, Verdict, bearing};
use super::slice::Slice;
use super::survey::judge;
use crate::{Placement, lift};
use nalgebra::{Isometry3, Point3, Vector3};
use sidestep_core::lidar_watch::SAME_PLACE;
use sidestep_core::{Config, Footprint, Point, Pose};

/// Farther points make no marks, since their height is too uncertain, m.
const MARK_RANGE: f32 = 6.0;
/// Nor do farther drops.
const DROP_RANGE: f32 = 4.0;
/// A ray that ends this many times the floor's tolerance below it has gone through a drop.
const DROP_DEPTH: f32 = 2.0;
/// Up to this many metres beyond where such a ray goes through, its end is in the open too, and not under the floor.
const DROP_WIDTH: f32 = 0.6;
/// The robot passes under what is this many metres above its top.
const HEADROOM: f32 = 0.03;
/// A point within this many metres of the robot's outline is on the robot.
const BODY_NOISE: f64 = 0.015;
/// A mount that has turned by more radians has moved, so that its old rays say nothing of its view.
const SAME_MOUNT: f64 = 0.005;
/// A floor that is not found is sought farther off in one of so many clouds.
const SURVEY_PERIOD: u64 = 10;

/// What the robot is, to its own sensors.
#[derive(Debug)]
pub struct Hull {
    pub footprint: Footprint,
    pub height: f32,
    pub detects_drops: bool,
    outer_radius: f64,
    /// Behind the robot, all within this many metres may be its trailers.
    trailer_reach: f64,
}

impl Hull {
    pub fn new(config: &Config) -> Self {
        Self {
            footprint: config.robot.footprint.clone(),
            height: config.heights.robot_height as f32,
            detects_drops: config.heights.detects_drops,
            outer_radius: config.robot.footprint.outer_radius(),
            trailer_reach: if config.trailers.count > 0 { config.trailers.reach() } else { 0.0 },
        }
    }

    /// `place` is in the base frame.
    #[inline]
    pub fn covers(&self, place: Point) -> bool {
        let is_within = |radius: f64| place.coords.norm_squared() < radius * radius;
        is_within(self.outer_radius + BODY_NOISE) && self.footprint.distance(place) < BODY_NOISE
    }

    #[inline]
    fn may_tow(&self, place: Point) -> bool {
        place.x < 0.0 && place.coords.norm_squared() < self.trailer_reach.powi(2)
    }
}

/// One cloud, sorted.
#[derive(Debug)]
pub struct Frame {
    /// The middle of its points' times, and the robot's pose then.
    pub stamp: f64,
    pub robot: Pose,
    /// The sensor's place in the odometry frame.
    pub origin: Point,
    pub voxels: Voxels,
    pub slice: Option<Slice>,
}

#[derive(Debug, Default)]
pub struct CloudSensor {
    sight: Sight,
    floor: Floor,
    /// The clouds so far, and those in which the floor was found.
    clouds: u64,
    floors: u64,
    /// What to fix, if the floor is mostly not where tf puts it.
    pub advice: Option<String>,
    /// The sum of the last cloud's coordinates, and where the robot was when that first came.
    repeated: Option<(f32, Pose)>,
    mount: Isometry3<f64>,
    /// From the odometry frame, with z counted from the floor, to the directions of the sight.
    sight_from_odom: Isometry3<f64>,
}

impl CloudSensor {
    /// The poses of `placement` are those of `delays`, the first and the last of the samples'.
    pub fn sort(
        &mut self,
        samples: &[Sample],
        (stamp, delays): (f64, [f32; 2]),
        Placement { base_from_lidar: mount, odom_from_base: [first, last] }: &Placement,
        hull: &Hull,
        is_sliced: bool,
    ) -> Frame {
        if std::mem::replace(&mut self.mount, *mount).rotation.angle_to(&mount.rotation) > SAME_MOUNT {
            self.sight = Sight::default();
        }
        let (robot, middle) = (first.lerp_slerp(last, 0.5), (delays[0] + delays[1]) / 2.0);
        let (turn, sensor) =
            (mount.rotation.to_rotation_matrix().cast::<f32>(), mount.translation.vector.cast::<f32>());
        let points: Vec<_> = samples.iter().map(|sample| turn * sample.position + sensor).collect();
        self.find_floor(&points, sensor);
        let levelling = self.floor.levelling(sensor);
        let (level, eye) =
            (levelling.rotation.to_rotation_matrix(), (levelling * Point3::from(sensor)).coords);
        self.sight_from_odom = Isometry3::from(-sensor).cast() * (lift(&robot) * levelling.cast()).inverse();

        // The robot's motion is small within a sweep, so it is taken to first order.
        let (moved, span) = (first.inv_mul(last).cast::<f32>(), (delays[1] - delays[0]).max(f32::EPSILON));
        let (velocity, turn_rate) =
            (moved.translation.vector.push(0.0) / span, moved.rotation.angle() / span);
        let motion_of = |at: &Vector3<f32>| velocity + Vector3::new(-at.y, at.x, 0.0) * turn_rate;
        let (mut voxels, mut slice) = (Voxels::default(), is_sliced.then(|| Slice::new(eye)));
        let in_odom =
            |at: Vector3<f32>| (robot * Point::from(at.xy().cast())).coords.push(at.z.into()).into();
        self.sight.begin_frame();
        for (point, sample) in points.iter().zip(samples) {
            let reach = point + motion_of(point) * (sample.delay - middle) - sensor;
            let (at, range) = (eye + level * reach, reach.norm());
            let tolerance = floor_tolerance(range);
            let sine = (point.z - sensor.z) / sample.position.norm();
            self.sight.add(bearing(reach.x, reach.y), sine, range, at.z.abs() <= tolerance);
            let place = Point::from(at.xy().cast());
            if let Some(slice) = &mut slice {
                slice.add(at, at.z > tolerance);
            }
            if at.z > tolerance {
                let is_in_the_way = at.z < hull.height + HEADROOM && range < MARK_RANGE;
                if is_in_the_way && !hull.covers(place) && !hull.may_tow(place) {
                    voxels.add(in_odom(at), Kind::Thing);
                }
            } else if at.z < -DROP_DEPTH * tolerance && hull.detects_drops && eye.z > 0.0 {
                let share = eye.z / (eye.z - at.z);
                if share * range < DROP_RANGE {
                    voxels.add(in_odom(eye.lerp(&at, share).xy().push(0.0)), Kind::Drop);
                }
                // This marks its far edge, which no ray crosses deeply enough.
                if range < DROP_RANGE && (1.0 - share) * (at - eye).xy().norm() < DROP_WIDTH {
                    voxels.add(in_odom(at.xy().push(0.0)), Kind::Drop);
                }
            }
        }
        Frame {
            stamp: stamp + f64::from(middle),
            robot,
            origin: robot * Point::from(eye.xy().cast()),
            voxels,
            slice,
        }
    }

    /// Whether a cloud is the one before it over again, although the robot has moved. A simulated view of bare floor
    /// may be.
    pub fn is_frozen(&mut self, samples: &[Sample], frame: &Frame) -> bool {
        let sum = samples.iter().map(|sample| sample.position.sum()).sum();
        let (_, first_seen_at) =
            *self.repeated.insert(self.repeated.filter(|(old, _)| *old == sum).unwrap_or((sum, frame.robot)));
        !SAME_PLACE.admits(&first_seen_at, &frame.robot) && frame.voxels.supported().next().is_some()
    }

    fn find_floor(&mut self, points: &[Vector3<f32>], sensor: Vector3<f32>) {
        let found = self.floor.refitted(points, sensor, Limits::OF_DRIVING);
        (self.floor, self.clouds, self.floors) =
            (found.unwrap_or(self.floor), self.clouds + 1, self.floors + u64::from(found.is_some()));
        if self.clouds.is_multiple_of(SURVEY_PERIOD) {
            let surveyed = (2 * self.floors < self.clouds)
                .then(|| Floor::default().refitted(points, sensor, Limits::OF_SURVEY));
            self.advice = surveyed.flatten().and_then(|floor| judge(&floor).err());
        }
    }

    /// What the last sorted cloud says of a mark.
    pub fn verdict(&self, mark: &Mark) -> Verdict {
        let reach = (self.sight_from_odom * mark.at).coords.cast::<f32>();
        let is_above_floor = mark.at.z as f32 > floor_tolerance(reach.norm());
        match mark.kind {
            _ if reach.norm() > MARK_RANGE + 1.0 => Verdict::Unseen,
            Kind::Echo => Verdict::Unseen,
            Kind::Drop => self.sight.of_drop(reach),
            Kind::Thing | Kind::Return => self.sight.of_thing(reach, is_above_floor),
        }
    }
}
