//! Depth cameras, 3D lidars and range sensors.
#![allow(missing_docs)]

use super::lidar::{Fan, Surroundings};
use crate::solids::Solids;
use crate::{Disc, Scenery};
use nalgebra::{Isometry3, Point3, UnitQuaternion, Vector3};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::StandardNormal;
use sidestep_core::{Cloud, Config, Echo, Pose, heading};
use sidestep_perception::lift;
use sidestep_perception::parts::HeightReading;
use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::Range;

/// The heights of walls and posts, of legs, and of the bodies above them, m.
const UPRIGHT_HEIGHTS: [Range<f64>; 3] = [f64::NEG_INFINITY..2.5, 0.0..0.8, 0.8..1.7];
/// Those are found for bearings this many radians apart.
const BEARING_STEP: f64 = TAU / RING_COLUMNS as f64;
/// A RealSense D435's view: the tangents of its half angles. Its pixels are thinned to so many columns.
const CAMERA_VIEW: [f64; 2] = [0.95, 0.55];
pub const CAMERA_COLUMNS: usize = 160;
/// A camera without a mount of its own looks down by so many radians.
const CAMERA_PITCH: f64 = 0.3;
/// The share of a cloud's points that lie anywhere along their ray.
const FLYING_SHARE: f64 = 0.001;
/// A Velodyne VLP-16 has its rings 2° apart. It fires twice as many columns as this.
const RINGS: usize = 16;
const RING_STEP: f64 = PI / 90.0;
const RING_COLUMNS: usize = 900;
/// A range sensor's cone is so many rays wide.
const CONE_RAYS: usize = 15;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Model {
    DepthCamera {
        columns: usize,
    },
    RingLidar,
    /// With the angle of its cone.
    Ranger(f64),
}

impl Model {
    pub const SONAR_CONE: f64 = 0.5;

    /// Steps of the world from one reading to the next.
    fn period(self) -> usize {
        if let Self::DepthCamera { .. } = self { 7 } else { 10 }
    }

    fn ranges(self) -> Range<f64> {
        match self {
            Self::DepthCamera { .. } => 0.2..8.0,
            Self::RingLidar => 0.3..30.0,
            Self::Ranger(_) => 0.02..3.0,
        }
    }

    /// The standard deviation of a range, m.
    fn noise(self, range: f64) -> f64 {
        match self {
            Self::DepthCamera { .. } => 0.002 + 0.003 * range * range,
            Self::RingLidar | Self::Ranger(_) => 0.012,
        }
    }

    /// Unit vectors in a frame with x ahead, in the order of the message.
    fn rays(self) -> Vec<Vector3<f64>> {
        let across = |index: usize, count: usize| 1.0 - 2.0 * (index as f64 + 0.5) / count as f64;
        let towards =
            |bearing: f64, up: f64| sidestep_core::direction(bearing).scale(up.cos()).push(up.sin());
        match self {
            Self::DepthCamera { columns } => {
                let rows = columns * 3 / 4;
                let pixel = |at: usize| {
                    Vector3::new(
                        1.0,
                        CAMERA_VIEW[0] * across(at % columns, columns),
                        CAMERA_VIEW[1] * across(at / columns, rows),
                    )
                };
                (0..rows * columns).map(|at| pixel(at).normalize()).collect()
            }
            Self::RingLidar => {
                let up = |ring| RING_STEP * RINGS as f64 / 2.0 * across(ring, RINGS);
                (0..RINGS * RING_COLUMNS)
                    .map(|at| towards(PI * across(at / RINGS, RING_COLUMNS), up(at % RINGS)))
                    .collect()
            }
            Self::Ranger(cone) => {
                (0..CONE_RAYS).map(|ray| towards(cone / 2.0 * across(ray, CONE_RAYS), 0.0)).collect()
            }
        }
    }
}

/// One sensor of a robot.
#[derive(Clone, Copy, Debug)]
pub struct Fitting {
    pub model: Model,
    /// Where tf says that it is, with x along its view.
    pub mount: Isometry3<f64>,
    /// Radians by which it really looks farther down.
    pub pitch_error: f64,
}

impl Fitting {
    /// What a scenario gives the height sensor with this index unless it says otherwise.
    pub fn usual(config: &Config, index: usize) -> Self {
        let (clouds, front) = (config.heights.clouds.len(), config.robot.footprint.inner_radius());
        let top = config.heights.robot_height.clamp(0.2, 1.0);
        let (model, place, pitch, share) = match index.checked_sub(clouds) {
            Some(ranger) => {
                (Model::Ranger(Model::SONAR_CONE), [front, 0.06], 0.0, [ranger, config.heights.ranges.len()])
            }
            None if config.topics.scans.is_empty() && index == 0 => {
                (Model::RingLidar, [0.0, top], 0.0, [0, 1])
            }
            None => {
                let lidars = usize::from(config.topics.scans.is_empty());
                (
                    Model::DepthCamera { columns: CAMERA_COLUMNS },
                    [front / 2.0, top],
                    CAMERA_PITCH,
                    [index - lidars, clouds - lidars],
                )
            }
        };
        let round = Isometry3::rotation(Vector3::z() * TAU * share[0] as f64 / share[1] as f64);
        Self {
            model,
            mount: round * Isometry3::new(Vector3::new(place[0], 0.0, place[1]), Vector3::y() * pitch),
            pitch_error: 0.0,
        }
    }

    /// The frame of its messages on the base. A camera's has z along its view.
    pub fn base_from_frame(&self) -> Isometry3<f64> {
        self.mount * self.view_from_frame()
    }

    fn view_from_frame(&self) -> UnitQuaternion<f64> {
        match self.model {
            Model::DepthCamera { .. } => UnitQuaternion::from_euler_angles(-FRAC_PI_2, 0.0, -FRAC_PI_2),
            _ => UnitQuaternion::identity(),
        }
    }
}

/// All that a ray can meet.
pub struct Space<'a> {
    /// Without people.
    pub walls: Surroundings<'a>,
    pub legs: &'a [(usize, Disc)],
    pub bodies: &'a [(usize, Disc)],
    pub solids: &'a Solids,
}

#[derive(Debug)]
struct Beam {
    in_frame: Vector3<f64>,
    /// As it really points.
    on_base: Vector3<f64>,
    bearing: f64,
}

#[derive(Debug)]
pub struct HeightSensor {
    pub fitting: Fitting,
    beams: Vec<Beam>,
    /// The steps since the last reading, and the range and time of each beam so far. NaN is no return.
    steps: usize,
    returns: Vec<(f64, f64)>,
    random: Xoshiro256PlusPlus,
}

impl HeightSensor {
    pub fn new(fitting: Fitting, seed: u64) -> Self {
        let truly = fitting.mount.rotation * UnitQuaternion::from_euler_angles(0.0, fitting.pitch_error, 0.0);
        let frame_from_view = fitting.view_from_frame().inverse();
        let beam = |ray: Vector3<f64>| Beam {
            in_frame: frame_from_view * ray,
            on_base: truly * ray,
            bearing: heading((truly * ray).xy()),
        };
        let beams = fitting.model.rays().into_iter().map(beam).collect();
        Self {
            fitting,
            beams,
            steps: 0,
            returns: Vec::new(),
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
        }
    }

    /// Call after each step of the world. A lidar takes a part of its turn each time, and the others all at once.
    pub fn advance(&mut self, time: f64, robot: &Pose, space: &Space) -> Option<HeightReading> {
        let (model, period) = (self.fitting.model, self.fitting.model.period());
        self.steps = self.steps % period + 1;
        let share = if model == Model::RingLidar { self.steps } else { self.steps / period * period };
        let ranges = self.cast(self.returns.len()..self.beams.len() * share / period, robot, space);
        for range in ranges {
            let is_flying = !matches!(model, Model::Ranger(_)) && self.random.random_bool(FLYING_SHARE);
            let noise = model.noise(range) * self.random.sample::<f64, _>(StandardNormal);
            let range = if is_flying { range * self.random.random::<f64>() } else { range + noise };
            self.returns.push((if model.ranges().contains(&range) { range } else { f64::NAN }, time));
        }
        (self.steps == period).then(|| self.take_reading(time))
    }

    fn cast(&self, beams: Range<usize>, robot: &Pose, space: &Space) -> Vec<f64> {
        let (beams, reach) = (&self.beams[beams], self.fitting.model.ranges().end);
        let bearings = || beams.iter().map(|beam| beam.bearing);
        let Some((first, last)) = bearings().reduce(f64::min).zip(bearings().reduce(f64::max)) else {
            return Vec::new();
        };
        let column_of = |bearing: f64| ((bearing - first) / BEARING_STEP + 0.5) as usize;
        let fan = Fan { first_angle: first, step: BEARING_STEP, count: column_of(last) + 1 };
        let from: Point3<f64> = lift(robot) * Point3::from(self.fitting.mount.translation.vector);
        let (eye, bare) = (Pose::from_parts(from.xy().into(), robot.rotation), Scenery::default());
        let people = |people| Surroundings { scenery: &bare, floor: None, people };
        let uprights =
            [space.walls, people(space.legs), people(space.bodies)].map(|it| it.cast(&eye, &fan, reach));
        let range_of = |beam: &Beam| {
            let (level, up) = (robot * beam.on_base.xy(), beam.on_base.z);
            let stretch = level.norm().recip();
            let met = uprights.iter().zip(&UPRIGHT_HEIGHTS).filter_map(|(returns, heights)| {
                let range =
                    Some(returns[column_of(beam.bearing)].range).filter(|&range| range < reach)? * stretch;
                heights.contains(&(from.z + up * range)).then_some(range)
            });
            met.fold(space.solids.cast(&from, &level.push(up)), f64::min)
        };
        beams.iter().map(range_of).collect()
    }

    fn take_reading(&mut self, now: f64) -> HeightReading {
        let returns = self.beams.iter().zip(self.returns.drain(..));
        let points =
            returns.map(|(beam, (range, time))| (beam.in_frame * range).push(time - now).cast::<f32>());
        match self.fitting.model {
            Model::DepthCamera { columns } => {
                let points: Vec<[f32; 4]> = points.map(|point| point.into()).collect();
                let mut cloud = Cloud::from_points(now, columns, &points);
                // The fourth value is padding, as PCL has it.
                cloud.fields.truncate(3);
                HeightReading::Cloud(cloud)
            }
            Model::RingLidar => {
                let points: Vec<[f32; 4]> =
                    points.filter(|point| point.x.is_finite()).map(Into::into).collect();
                HeightReading::Cloud(Cloud::from_points(now, points.len(), &points))
            }
            model @ Model::Ranger(field_of_view) => {
                let range = points.map(|point| point.xyz().norm()).fold(f32::INFINITY, f32::min).into();
                let Range { start: min_range, end: max_range } = model.ranges();
                HeightReading::Echo(Echo { stamp: now, field_of_view, min_range, max_range, range })
            }
        }
    }
}
