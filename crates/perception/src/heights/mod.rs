//! Obstacles that have a height: what depth cameras, 3D lidars and range sensors show beyond a planar lidar's plane.
//! docs/sensors.md describes the method.
#![allow(missing_docs)]

mod bodies;
mod cloud_sensor;
mod floor;
mod inbox;
mod memory;
mod outline;
mod planes;
mod range_sensor;
mod samples;
mod sight;
mod slice;
mod survey;

pub use inbox::HeightReading;
pub use survey::survey_floor;

use crate::tracking::observation::Observation;
use crate::{FrameTree, Placement};
use bodies::Bodies;
use cloud_sensor::{CloudSensor, Frame, Hull};
use inbox::{Content, Inbox};
use memory::{Kind, Memory};
use nalgebra::Point3;
use outline::Outline;
use planes::Planes;
use range_sensor::Cone;
use sidestep_core::{CLOCK_RESET, Config, Localisation, Point, Pose, RayEnd, Scan};
use sight::Verdict;
use slice::Slice;
use std::collections::BTreeMap;

/// A point is left to a planar lidar if that has a return within this many metres, and this many more for each square
/// metre of range. A depth camera's error grows so.
const SAME_SURFACE: f32 = 0.05;
const SAME_SURFACE_GROWTH: f32 = 0.012;
/// The same for a return from something that may move, and may have done so since the scan.
const SAME_MOVER: f32 = 0.15;
/// An echo is explained by a return within this many metres of its arc.
const SAME_ECHO: f32 = 0.12;
/// A scan, or the passing points of a cloud, say nothing of a time that is more seconds away.
const MAX_AGE: f64 = 0.4;
/// Only passing points within this many metres of the sensor can matter for stopping.
const PASSING_RANGE: f64 = 4.0;

/// All that the height sensors have to say, in the odometry frame.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Marks {
    /// Of the newest reading, and the robot's pose then.
    pub stamp: f64,
    pub robot: Pose,
    /// What is remembered, with z counted from the floor. Drops are at zero.
    pub still: Vec<Point3<f64>>,
    /// What the newest clouds show and is not remembered, such as people.
    pub passing: Vec<Point>,
    /// The stamp of each height sensor's last reading that was used; minus infinity before the first.
    pub heard: Vec<f64>,
}

/// A cloud that is ready to be added.
#[derive(Debug)]
pub struct Sorted {
    sensor: usize,
    frame: Frame,
}

impl Sorted {
    /// The level slice of the cloud that people are tracked in.
    pub fn scan(&self) -> Option<(Scan, Placement)> {
        let (scan, base_from_lidar) = self.frame.slice.as_ref()?.scan(self.frame.stamp);
        Some((scan, Placement { base_from_lidar, odom_from_base: [self.frame.robot; 2] }))
    }
}

#[derive(Debug)]
struct Sensor {
    inbox: Inbox,
    /// Made with the first cloud.
    view: Option<CloudSensor>,
    heard: f64,
    passing: Vec<Point>,
    /// Why its readings are refused, and how many have been, until one is used again.
    flaw: Option<String>,
    refusals: u32,
}

impl Sensor {
    fn refuse(&mut self, flaw: String) {
        (self.flaw, self.refusals) = (Some(flaw), self.refusals.saturating_add(1));
    }
}

/// The height sensors of one robot, and what they have shown.
#[derive(Debug)]
pub struct Heights {
    hull: Hull,
    sensors: Vec<Sensor>,
    /// Whether the first cloud stands in for a planar lidar.
    is_sliced: bool,
    memory: Memory,
    bodies: Bodies,
    /// By each lidar's frame: of its still returns, and of those that may move.
    outlines: BTreeMap<String, [Outline; 2]>,
    planes: Planes,
    /// The newest stamp with the robot's pose then, and whether that is news.
    newest: (f64, Pose),
    has_news: bool,
}

impl Heights {
    pub fn new(config: &Config) -> Self {
        let sensor = |_| Sensor {
            inbox: Inbox::default(),
            view: None,
            heard: f64::NEG_INFINITY,
            passing: Vec::new(),
            flaw: None,
            refusals: 0,
        };
        Self {
            hull: Hull::new(config),
            sensors: config.heights.topics().map(sensor).collect(),
            is_sliced: config.topics.scans.is_empty(),
            memory: Memory::default(),
            bodies: Bodies::default(),
            outlines: BTreeMap::new(),
            planes: Planes::default(),
            newest: (f64::NEG_INFINITY, Pose::identity()),
            has_news: false,
        }
    }

    /// Queues a reading of the height sensor with this index.
    pub fn push(&mut self, index: usize, frame: String, reading: &HeightReading, tree: &FrameTree) {
        let budget =
            if self.is_sliced && index == 0 { samples::TRACKING_BUDGET } else { samples::USUAL_BUDGET };
        if let Some(sensor) = self.sensors.get_mut(index)
            && let Err(flaw) = sensor.inbox.push(frame, reading, budget, tree)
        {
            sensor.refuse(flaw);
        }
    }

    /// Adds the ranges that tf covers by now, and returns the next such cloud. Track its scan, if it has one, and
    /// then [add](Self::add_cloud) it.
    pub fn pop(&mut self, tree: &FrameTree) -> Option<Sorted> {
        for index in 0..self.sensors.len() {
            while let Some((waiting, placement)) = self.sensors[index].inbox.pop(tree) {
                let (sensor, robot) = (&mut self.sensors[index], placement.odom_from_base[0]);
                match waiting.content {
                    Content::Samples(samples) => {
                        let (times, is_sliced) =
                            ((waiting.stamp, waiting.delays), self.is_sliced && index == 0);
                        let view = sensor.view.get_or_insert_default();
                        let frame = view.sort(&samples, times, &placement, &self.hull, is_sliced);
                        if !view.is_frozen(&samples, &frame) {
                            return Some(Sorted { sensor: index, frame });
                        }
                        sensor.refuse(
                            "it repeats one cloud although the robot has moved; has its driver frozen?"
                                .to_owned(),
                        );
                    }
                    Content::Echo(echo) => {
                        if let Some(cone) = Cone::new(&echo, &placement.base_from_lidar, &robot, &self.hull) {
                            self.add_cone(&cone, echo.stamp);
                        }
                        self.note_reading(index, echo.stamp, robot);
                    }
                }
            }
        }
        None
    }

    pub fn add_cloud(&mut self, Sorted { sensor: index, frame }: Sorted) {
        let (Frame { stamp, robot, origin, voxels, slice }, sensor) = (frame, &mut self.sensors[index]);
        let mut bodies = self.bodies.at(stamp);
        let is_whole = slice.as_ref().is_none_or(Slice::keeps_sight);
        let outlines: Vec<_> =
            self.outlines.values().filter(|[it, _]| is_whole && (stamp - it.stamp).abs() < MAX_AGE).collect();
        let is_outlined =
            |place: Point, tolerance| outlines.iter().any(|[still, _]| still.passes(place, tolerance));
        let may_move = |place: Point| outlines.iter().any(|[_, moving]| moving.passes(place, SAME_MOVER));
        self.memory.remove_if(|mark| {
            let is_taken_over = || {
                is_outlined(mark.at.xy(), SAME_SURFACE) || bodies.iter().any(|it| it.has_left(mark, stamp))
            };
            mark.kind == Kind::Thing && is_taken_over()
        });
        sensor.view.iter().for_each(|view| self.memory.weigh(|mark| view.verdict(mark)));

        sensor.passing.clear();
        for (at, kind) in voxels.supported() {
            let (place, range) = (at.xy(), (at.xy() - origin).norm());
            let is_new_thing = kind == Kind::Thing && self.memory.get(&at, kind).is_none();
            let body = bodies.iter_mut().find(|body| is_new_thing && body.reaches(place));
            let is_seen_by_lidar = is_new_thing
                && is_outlined(place, SAME_SURFACE + SAME_SURFACE_GROWTH * (range * range) as f32);
            // The guard reads planar lidars by itself, but not a slice.
            let is_passing = match body {
                _ if is_seen_by_lidar => slice.is_some(),
                Some(body) if body.is_mover => {
                    body.add(place);
                    true
                }
                _ if is_new_thing && may_move(place) => true,
                _ => {
                    self.memory.add(at, kind, stamp, body.map(|body| body.id));
                    false
                }
            };
            sensor.passing.extend((is_passing && range < PASSING_RANGE).then_some(place));
        }
        if slice.is_none() {
            self.bodies.measure(bodies, stamp);
        }
        self.note_reading(index, stamp, robot);
    }

    /// Takes what the tracker made of a scan of the lidar in this frame, and widens the bodies of its tracks.
    pub fn add_scan(&mut self, frame: &str, observation: &mut Observation, found: &Localisation) {
        if self.planes.add(frame, observation, &mut self.memory) {
            self.note_news(found.stamp, found.odom_from_base);
        }
        if !self.sensors.is_empty() {
            self.outlines.insert(
                frame.to_owned(),
                [RayEnd::Still, RayEnd::Moving].map(|kind| Outline::new(&observation.static_scan, kind)),
            );
            self.bodies.exchange(&mut observation.tracks);
        }
    }

    /// Forgets all marks, or only those that are far from the robot.
    pub fn clear(&mut self, spares_near: bool) {
        if spares_near { self.memory.forget_far() } else { self.memory = Memory::default() }
    }

    /// Forgets the marks at some places of the odometry frame.
    pub fn forget_where(&mut self, is_meant: impl Fn(Point) -> bool) {
        self.memory.remove_if(|mark| is_meant(mark.at.xy()));
    }

    /// If a reading has been added since the last call.
    pub fn take_marks(&mut self) -> Option<Marks> {
        let (stamp, robot) = std::mem::take(&mut self.has_news).then_some(self.newest)?;
        let recent = self.sensors.iter().filter(|sensor| (stamp - sensor.heard).abs() < MAX_AGE);
        Some(Marks {
            stamp,
            robot,
            still: self.memory.marks().map(|mark| mark.at).collect(),
            passing: recent.flat_map(|sensor| &sensor.passing).copied().collect(),
            heard: self.sensors.iter().map(|sensor| sensor.heard).collect(),
        })
    }

    /// The index of a sensor whose readings are refused, and why. A single bad one among good ones does not count.
    pub fn flaw(&self) -> Option<(usize, &str)> {
        let mut failing = (0..).zip(&self.sensors).filter(|(_, it)| it.refusals > 1 || !it.heard.is_finite());
        failing.find_map(|(index, sensor)| Some((index, sensor.flaw.as_deref()?)))
    }

    /// The index of a sensor whose floor is not where tf puts it, and what to fix.
    pub fn advice(&self) -> Option<(usize, &str)> {
        (0..)
            .zip(&self.sensors)
            .find_map(|(index, sensor)| Some((index, sensor.view.as_ref()?.advice.as_deref()?)))
    }

    /// Whether a reading waits for tf.
    pub fn is_waiting(&self) -> bool {
        self.sensors.iter().any(|sensor| !sensor.inbox.is_empty())
    }

    fn add_cone(&mut self, cone: &Cone, stamp: f64) {
        let bodies = self.bodies.at(stamp);
        self.memory.remove_if(|mark| {
            mark.kind == Kind::Echo && bodies.iter().any(|body| body.has_left(mark, stamp))
        });
        self.memory.weigh(|mark| {
            if mark.kind == Kind::Echo && cone.passes(mark) { Verdict::Passed } else { Verdict::Unseen }
        });
        let is_explained = |at: &Point3<f64>| {
            let mut outlines =
                self.outlines.values().flatten().filter(|it| (stamp - it.stamp).abs() < MAX_AGE);
            at.z > 0.0
                && (outlines.any(|outline| outline.passes(at.xy(), SAME_ECHO))
                    || bodies.iter().any(|body| body.is_mover && body.reaches(at.xy())))
        };
        if !cone.arc.iter().any(is_explained) {
            cone.arc.iter().for_each(|&at| self.memory.add(at, Kind::Echo, stamp, None));
        }
    }

    fn note_reading(&mut self, index: usize, stamp: f64, robot: Pose) {
        let sensor = &mut self.sensors[index];
        (sensor.heard, sensor.flaw, sensor.refusals) = (stamp, None, 0);
        self.note_news(stamp, robot);
    }

    fn note_news(&mut self, stamp: f64, robot: Pose) {
        if stamp < self.newest.0 - CLOCK_RESET {
            self.clear(false);
        }
        (self.newest, self.has_news) = ((stamp, robot), true);
        self.memory.follow(sidestep_core::position(&robot));
        // Nothing can be where the robot is.
        let base_from_odom = robot.inverse();
        self.memory.remove_if(|mark| mark.at.z > 0.0 && self.hull.covers(base_from_odom * mark.at.xy()));
    }
}
