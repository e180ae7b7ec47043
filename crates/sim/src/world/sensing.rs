//! What the robot's drivers make of the world. It is all that a stack is told while it runs.

use super::World;
use crate::episode::Episode;
use crate::hardware::height_sensors::Space;
use crate::hardware::lidar::Surroundings;
use crate::hardware::spinning_lidar::Motion;
use crate::train::Train;
use crate::{Disc, Fault, Scenery};
use nalgebra::{Isometry3, Translation3};
use sidestep_core::{Pose, Scan, Velocity};
use sidestep_perception::lift;
use sidestep_perception::parts::HeightReading;
use std::borrow::Cow;

/// Messages a second from the base, and from the localiser.
const ODOMETRY_RATE: f64 = 50.0;
const LOCALISER_RATE: f64 = 10.0;
/// Seconds by which the localiser dates its correction ahead, as AMCL's `transform_tolerance` does.
const CORRECTION_LEAD: f64 = 0.5;

/// What is published in one step of the world. Stamps are on the world's clock.
#[derive(Debug)]
pub struct Readings {
    /// As of this step.
    pub odometry: Option<(Pose, Velocity)>,
    /// With its stamp. Only in a building.
    pub map_from_odom: Option<(f64, Pose)>,
    /// Each hitch's name and angle.
    pub joints: Vec<(String, f64)>,
    /// Each with its lidar's index.
    pub scans: Vec<(usize, Scan)>,
    /// Each with its height sensor's index.
    pub heights: Vec<(usize, HeightReading)>,
}

impl World {
    /// Call once after each step.
    #[doc(hidden)]
    pub fn readings(&mut self) -> Readings {
        let scans: Vec<_> =
            (0..self.lidars.len()).filter_map(|lidar| Some((lidar, self.scan_of(lidar)?.0))).collect();
        // A scan that is taken at once comes with the odometry of that moment.
        let is_due = self.is_due(ODOMETRY_RATE) || !scans.is_empty() && self.episode.hardware.spin.is_none();
        let correction = self.localiser.as_ref().filter(|_| self.is_due(LOCALISER_RATE));
        Readings {
            odometry: self.reported_odometry().filter(|_| is_due),
            map_from_odom: correction
                .map(|localiser| (self.time() + CORRECTION_LEAD, localiser.map_from_odom)),
            joints: self.joints().filter(|_| is_due).map(|(name, angle)| (name.to_owned(), angle)).collect(),
            scans,
            heights: std::mem::take(&mut self.height_readings),
        }
    }

    /// Each lidar's pose on the base, in the order of `topics.scans`.
    #[doc(hidden)]
    pub fn lidar_mounts(&self) -> impl Iterator<Item = Isometry3<f64>> {
        let raised = |index| Translation3::new(0.0, 0.0, self.episode.hardware.lidar_height(index));
        self.lidars.iter().enumerate().map(move |(index, (lidar, _))| raised(index) * lift(&lidar.mount))
    }

    /// The same for the height sensors, as tf has it.
    #[doc(hidden)]
    pub fn height_sensor_mounts(&self) -> Vec<Isometry3<f64>> {
        self.height_sensors.iter().map(|sensor| sensor.fitting.base_from_frame()).collect()
    }

    /// The localiser's correction. Without a building the two frames are one.
    #[doc(hidden)]
    pub fn map_from_odom(&self) -> Pose {
        self.localiser.as_ref().map_or_else(Pose::identity, |localiser| localiser.map_from_odom)
    }

    /// The scan of this step, if there is one, and for each beam the id of the person it met.
    pub fn scan(&mut self) -> Option<(Scan, Vec<Option<usize>>)> {
        self.scan_of(0)
    }

    /// Each hitch's name and true angle.
    pub fn joints(&self) -> impl Iterator<Item = (&str, f64)> {
        self.train.iter().flat_map(Train::joints)
    }

    /// The pose and velocity that the base believes in.
    pub fn odometry(&self) -> (Pose, Velocity) {
        (self.base.odometry, self.base.measured_velocity)
    }

    /// The same as the base reports it, unless it is silent.
    pub fn reported_odometry(&self) -> Option<(Pose, Velocity)> {
        match self.fault() {
            Some(Fault::OdometryOutage) => None,
            Some(Fault::ZeroTwist) => Some((self.base.odometry, Velocity::ZERO)),
            _ => Some(self.odometry()),
        }
    }

    /// Lets the spinning lidars and the localiser follow a step.
    pub(super) fn sense(&mut self, motion: &Motion) {
        if let Some(localiser) = &mut self.localiser {
            localiser.follow(&self.base.pose, &self.base.odometry);
        }
        let floor = self.episode.building.as_ref().map(|building| &*building.floor);
        if self.episode.hardware.spin.is_some() {
            let people = self.seen_bodies(self.scenario().lidar.sees_legs);
            for (lidar, (_, head)) in self.lidars.iter_mut().enumerate() {
                let scenery = seen_scenery(&self.episode, &self.train, lidar);
                head.iter_mut().for_each(|it| {
                    it.advance(motion, &Surroundings { scenery: &scenery, floor, people: &people })
                });
            }
        }
        if !self.height_sensors.is_empty() {
            let ([legs, bodies], time) = ([true, false].map(|legs| self.seen_bodies(legs)), self.time());
            let walls = Surroundings { scenery: &self.episode.scenario.scenery, floor, people: &[] };
            let space = Space { walls, legs: &legs, bodies: &bodies, solids: &self.episode.solids };
            let sensors = self.height_sensors.iter_mut().enumerate();
            self.height_readings = sensors
                .filter_map(|(index, it)| Some((index, it.advance(time, &self.base.pose, &space)?)))
                .collect();
        }
    }

    fn scan_of(&mut self, lidar: usize) -> Option<(Scan, Vec<Option<usize>>)> {
        let (time, fault) = (self.time(), self.fault());
        let (mut scan, owners) = match &mut self.lidars[lidar].1 {
            Some(head) => head.take_scan(time).filter(|_| fault != Some(Fault::ScanOutage))?,
            None if fault == Some(Fault::ScanOutage) => return None,
            None => self.instant_scan(lidar)?,
        };
        if let Some(fault) = fault {
            fault.spoil(&mut scan, &mut self.random);
        }
        Some((scan, owners))
    }

    fn instant_scan(&mut self, index: usize) -> Option<(Scan, Vec<Option<usize>>)> {
        let (lidar, _) = &self.lidars[index];
        self.is_due(lidar.rate).then_some(())?;
        let surroundings = Surroundings {
            scenery: &seen_scenery(&self.episode, &self.train, index),
            floor: self.episode.building.as_ref().map(|building| &*building.floor),
            people: &self.seen_bodies(self.scenario().lidar.sees_legs),
        };
        Some(lidar.scan(self.time(), &self.base.pose, &surroundings, &mut self.random))
    }

    /// People or their legs, and the other robots, whose ids follow the people's.
    fn seen_bodies(&self, sees_legs: bool) -> Vec<(usize, Disc)> {
        let mut bodies = Vec::new();
        for (person, &facing) in self.people.iter().zip(&self.facings) {
            match sees_legs {
                true => bodies.extend(person.legs(self.time(), facing).map(|leg| (person.id, leg))),
                false => bodies.push((person.id, person.body)),
            }
        }
        let pedestrians = self.episode.pedestrians.as_ref().map_or(0, |own| own.people.len());
        bodies.extend((self.scenario().walks.len() + pedestrians..).zip(self.others.iter().copied()));
        bodies
    }

    fn fault(&self) -> Option<Fault> {
        let (faults, now) = (&self.scenario().faults, self.time());
        faults
            .get(faults.partition_point(|(times, _)| times.end <= now))
            .filter(|(times, _)| times.start <= now)
            .map(|(_, fault)| *fault)
    }
}

/// A lidar sees its own robot's trailers too, and the boxes that reach through its plane.
fn seen_scenery<'a>(episode: &'a Episode, train: &Option<Train>, lidar: usize) -> Cow<'a, Scenery> {
    let (scenery, height) = (&episode.scenario.scenery, episode.hardware.lidar_height(lidar));
    let mut seen = train.as_ref().map_or(Cow::Borrowed(scenery), |train| Cow::Owned(train.added_to(scenery)));
    episode.solids.walls_between(height, height).for_each(|wall| seen.to_mut().walls.push(wall));
    seen
}
