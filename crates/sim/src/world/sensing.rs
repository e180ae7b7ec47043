//! What the robot's drivers make of the world. It is all that a stack is told while it runs.

use super::World;
use crate::hardware::lidar::Surroundings;
use crate::hardware::spinning_lidar::Motion;
use crate::train::Train;
use crate::{Disc, Fault, Lidar, Scenery};
use sidestep_core::{Pose, Scan, Velocity};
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
        }
    }

    /// In the order of `topics.scans`.
    #[doc(hidden)]
    pub fn lidars(&self) -> impl Iterator<Item = &Lidar> {
        self.lidars.iter().map(|(lidar, _)| lidar)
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
        if self.episode.hardware.spin.is_some() {
            let (people, scenery) =
                (self.seen_bodies(), seen_scenery(&self.episode.scenario.scenery, &self.train));
            let floor = self.episode.building.as_ref().map(|building| &*building.floor);
            for head in self.lidars.iter_mut().filter_map(|(_, head)| head.as_mut()) {
                head.advance(motion, &Surroundings { scenery: &scenery, floor, people: &people });
            }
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

    fn instant_scan(&mut self, lidar: usize) -> Option<(Scan, Vec<Option<usize>>)> {
        let (lidar, _) = &self.lidars[lidar];
        self.is_due(lidar.rate).then_some(())?;
        let surroundings = Surroundings {
            scenery: &seen_scenery(&self.episode.scenario.scenery, &self.train),
            floor: self.episode.building.as_ref().map(|building| &*building.floor),
            people: &self.seen_bodies(),
        };
        Some(lidar.scan(self.time(), &self.base.pose, &surroundings, &mut self.random))
    }

    /// People or their legs, and the other robots, whose ids follow the people's.
    fn seen_bodies(&self) -> Vec<(usize, Disc)> {
        let mut bodies = Vec::new();
        for (person, &facing) in self.people.iter().zip(&self.facings) {
            match self.scenario().lidar.sees_legs {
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

/// A lidar sees its own robot's trailers too.
fn seen_scenery<'a>(scenery: &'a Scenery, train: &Option<Train>) -> Cow<'a, Scenery> {
    train.as_ref().map_or(Cow::Borrowed(scenery), |train| Cow::Owned(train.added_to(scenery)))
}
