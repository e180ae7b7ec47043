//! Carries each stage's outputs to the stages that subscribe to them, as the topics between the nodes do.

use super::Stack;
use crate::stages::flight::{Event, Fate, Link};
use crate::stages::mapper::MaskEvent;
use crate::stages::tracker::LidarCalibration;
use crate::stages::trouble::{PULSING, Pulse};
use crate::stages::{
    Clearing, Joint, RawScan, global_planner, guard, local_planner, mapper, navigator, tracker,
};
use sidestep_core::{Frame, Localisation, Pose, Velocity};
use sidestep_perception::parts::{Marks, Observation};
use sidestep_planning::{Goal, Route};
use std::mem::take;

/// What waits for each stage's next update.
#[derive(Debug, Default)]
pub struct Inboxes {
    pub tracker: tracker::Inputs,
    pub mapper: mapper::Inputs,
    pub global_planner: global_planner::Inputs,
    pub local_planner: local_planner::Inputs,
    pub navigator: navigator::Inputs,
    pub guard_scans: Vec<RawScan>,
    pub guard_joints: Vec<Joint>,
    guard_marks: Option<Marks>,
    calibrations: Option<Vec<LidarCalibration>>,
    pub guard_odometry: Option<(f64, Velocity)>,
    planned_command: Option<(f64, Velocity)>,
}

/// Keeps what is in `slot` unless there is something newer.
fn deliver<T>(slot: &mut Option<T>, message: Option<T>) {
    if message.is_some() {
        *slot = message;
    }
}

impl Stack {
    pub(super) fn run_navigator(&mut self, steady: f64) {
        let navigator::Outputs { started: _, verdict, order, route, teleop, clears_global } =
            self.navigator.update(take(&mut self.inboxes.navigator), &self.tree, steady);
        if let Some(verdict) = verdict {
            self.journal.note_fate(&verdict, Fate::Reached);
            self.verdict = Some(verdict);
        }
        if let Some(order) = order {
            self.deliver_order(order);
        }
        deliver(&mut self.inboxes.local_planner.teleop, teleop);
        if clears_global {
            self.deliver_clearing(Clearing::Global);
        }
        if let Some(route) = route {
            self.deliver_route(route);
        }
    }

    pub(super) fn deliver_order(&mut self, order: Option<Goal>) {
        self.journal.note(|| Event::Order(order));
        (self.inboxes.global_planner.order, self.inboxes.local_planner.order) = (Some(order), Some(order));
    }

    /// False if tf refuses it.
    pub(super) fn deliver_link(&mut self, link: Link) -> bool {
        let is_taken = self.tree.insert(&link.parent, &link.child, link.stamp, &link.pose).is_ok();
        self.journal.note(|| Event::Transforms(vec![link]));
        is_taken
    }

    pub(super) fn deliver_odometry(&mut self, stamp: f64, pose: Pose, velocity: Velocity) {
        self.journal.note(|| Event::Odometry(stamp, pose, velocity));
        (self.inboxes.guard_odometry, self.inboxes.local_planner.velocity) =
            (Some((stamp, velocity)), Some(velocity));
    }

    pub(super) fn deliver_scan(&mut self, raw: RawScan) {
        self.journal.note(|| Event::Scan(raw.clone()));
        self.inboxes.guard_scans.push(raw.clone());
        self.inboxes.tracker.scans.push(raw);
    }

    pub(super) fn deliver_clearing(&mut self, clearing: Clearing) {
        self.inboxes.tracker.clearings.push(clearing);
        self.inboxes.mapper.clearings.push(clearing);
    }

    pub(super) fn deliver_mask(&mut self, name: &str, mask: MaskEvent) {
        self.journal.note(|| Event::Mask(name.to_owned(), mask.clone()));
        mask.add_costs(name, &mut self.cost_masks);
        let Inboxes { mapper, global_planner, local_planner, .. } = &mut self.inboxes;
        for masks in [&mut mapper.masks, &mut global_planner.masks, &mut local_planner.masks] {
            masks.push((name.to_owned(), mask.clone()));
        }
    }

    pub(super) fn run_tracker(&mut self) {
        let tracker::Outputs { perceptions, marks, calibrations, warnings: _ } =
            self.tracker.update(take(&mut self.inboxes.tracker), &self.tree);
        deliver(&mut self.inboxes.calibrations, calibrations);
        deliver(&mut self.inboxes.guard_marks, marks.clone());
        deliver(&mut self.inboxes.mapper.marks, marks);
        for tracker::Perception { raw: _, observation, localisation } in perceptions {
            self.deliver_observation(observation, localisation);
        }
    }

    pub(super) fn deliver_observation(
        &mut self,
        observation: Observation,
        localisation: Option<Localisation>,
    ) {
        let Observation { mut tracks, probabilities, static_scan, .. } = observation;
        if !self.predicts {
            let modes = tracks.tracks.iter_mut().flat_map(|track| &mut track.modes);
            modes.for_each(|mode| mode.state.fixed_rows_mut::<2>(2).fill(0.0));
        }
        let Inboxes { mapper, global_planner, local_planner, .. } = &mut self.inboxes;
        deliver(&mut mapper.localisation, localisation);
        deliver(&mut global_planner.localisation, localisation);
        mapper.static_scans.push(static_scan.clone());
        local_planner.static_scan = Some(static_scan);
        global_planner.tracks = Some(tracks.clone());
        local_planner.tracks = Some(tracks.clone());
        local_planner.probabilities = Some(probabilities.clone());
        self.journal.note(|| Event::Tracks(tracks.clone()));
        (self.tracks, self.probabilities) = (tracks, probabilities);
    }

    pub(super) fn run_local_planner(&mut self) {
        let local_planner::Outputs { command, hindrance, odometry_fault, warning: _ } =
            self.local_planner.update(take(&mut self.inboxes.local_planner), &self.tree);
        if let Some((_, velocity)) = command {
            let planner = self.local_planner.planner();
            self.journal.note(|| Event::Planned(velocity));
            self.journal.note(|| Event::Trajectory(planner.plan().trajectory.clone()));
            self.journal.note(|| Event::Risk(planner.assessment().map_or(0.0, |it| it.probability)));
        }
        deliver(&mut self.inboxes.planned_command, command);
        deliver(&mut self.inboxes.navigator.command, command.map(|(_, velocity)| velocity));
        deliver(&mut self.inboxes.navigator.hindrance, hindrance);
        deliver(&mut self.inboxes.navigator.odometry_fault, odometry_fault);
    }

    /// Returns the command for the base.
    pub(super) fn run_guard(&mut self, now: f64, steady: f64) -> Option<Velocity> {
        let words: [_; PULSING.len()] = [
            (self.tracker.trouble(&self.tree), None),
            (self.mapper.trouble(), None),
            (self.global_planner.trouble(), self.global_planner.status()),
            (self.navigator.trouble(), self.navigator.status()),
            (self.local_planner.trouble(), self.local_planner.status()),
        ];
        let inputs = guard::Inputs {
            scans: take(&mut self.inboxes.guard_scans),
            marks: self.inboxes.guard_marks.take(),
            calibrations: self.inboxes.calibrations.take(),
            odometry: self.inboxes.guard_odometry.take(),
            tug: self.tree.localisation().ok().map(|found| found.odom_from_base),
            joints: take(&mut self.inboxes.guard_joints),
            command: self.inboxes.planned_command.take(),
            pulses: (0..)
                .zip(words)
                .map(|(stage, (trouble, status))| Pulse { stage, time: steady, trouble, status })
                .collect(),
            is_heard_by_base: true,
        };
        let guard::Outputs { command, is_held, arrivals: _ } =
            self.guard.update(inputs, &self.tree, now, steady);
        deliver(&mut self.inboxes.navigator.is_held, is_held);
        if let Some(velocity) = command {
            self.journal.note(|| Event::Sent(velocity));
        }
        if self.status.update(self.guard.status(|finding| self.guard.cause(finding)), now) {
            self.journal.note(|| Event::Status(self.status.status().clone()));
        }
        command
    }

    pub(super) fn run_mapper(&mut self) {
        let mapper::Outputs { local_grid, global_grid, zone_limit } =
            self.mapper.update(take(&mut self.inboxes.mapper));
        if let Some((_, grid)) = &local_grid {
            self.journal.note(|| Event::LocalGrid(grid.clone()));
        }
        let Inboxes { global_planner, local_planner, .. } = &mut self.inboxes;
        deliver(&mut self.local_grid, local_grid.as_ref().map(|(_, grid)| grid.clone()));
        deliver(&mut local_planner.local_grid, local_grid);
        deliver(&mut local_planner.zone_limit, zone_limit);
        if self.local_planner.wants_global_grid() {
            deliver(&mut local_planner.global_grid, global_grid.clone());
        }
        deliver(&mut global_planner.global_grid, global_grid);
    }

    pub(super) fn run_global_planner(&mut self) {
        let global_planner::Outputs { withdraws_route: _, route } =
            self.global_planner.update(take(&mut self.inboxes.global_planner), Default::default());
        if let Some((_, route)) = route {
            self.inboxes.navigator.route = Some(route.clone());
            self.deliver_route(route);
        }
    }

    pub(super) fn deliver_route(&mut self, route: Route) {
        self.journal.note(|| Event::Route(route.frame, route.poses.clone()));
        let localisation = self.tree.localisation().ok();
        if let Some(odom_from_route) =
            localisation.and_then(|found| found.transform(Frame::Odom, route.frame))
        {
            self.route = route.poses.iter().map(|pose| odom_from_route * pose).collect();
        }
        self.inboxes.local_planner.route = Some(route);
    }
}
