//! Keeps a route to the navigator's goal.

use super::keep_out::KeepOutZones;
use super::mapper::MaskEvent;
use super::status::{State, Status};
use super::trouble::{Severity, Trouble};
use sidestep_core::{Config, Footprint, Frame, Localisation, OccupancyGrid, Tracks, position};
use sidestep_planning::parts::{Interrupt, Territory, length_of};
use sidestep_planning::{GlobalPlanner, Goal, Manner, NoPath, Route};
use std::sync::Arc;

/// A route that is this many metres longer than the one before takes another way.
const MIN_DETOUR: f64 = 2.0;
/// Seconds for which that is reported.
const REROUTING_TIME: f64 = 1.5;
/// A goal within this many metres of the last one lets its search finish. Otherwise a stream of goals, as in following
/// someone, might never get a route.
const SAME_DESTINATION: f64 = 2.0;

/// Whether a search for `goal` should give way to the next order.
pub fn is_outdated_by(goal: &Goal, order: Option<&Goal>) -> bool {
    order.is_none_or(|next| {
        (next.manner, next.frame) != (goal.manner, goal.frame)
            || (position(&next.pose) - position(&goal.pose)).norm() > SAME_DESTINATION
    })
}

#[derive(Debug, Default)]
pub struct Inputs {
    pub localisation: Option<Localisation>,
    /// In the map frame.
    pub map: Option<OccupancyGrid>,
    /// Each with its name.
    pub masks: Vec<(String, MaskEvent)>,
    pub global_grid: Option<(Frame, OccupancyGrid)>,
    pub tracks: Option<Tracks>,
    /// The navigator's new goal, or that it now has none.
    pub order: Option<Option<Goal>>,
}

#[derive(Debug)]
pub struct Outputs {
    /// Whether the last route has ceased to matter, and none will replace it.
    pub withdraws_route: bool,
    /// With its stamp.
    pub route: Option<(f64, Route)>,
}

#[derive(Debug)]
pub struct Stage {
    planner: GlobalPlanner,
    footprint: Footprint,
    localisation: Option<Localisation>,
    goal: Option<Goal>,
    zones: KeepOutZones,
    /// Of the last route: its obstruction, and its length if it has none.
    obstruction: Option<NoPath>,
    length: Option<f64>,
    /// When the route last took another way, and the metres that this added.
    detour: Option<(f64, f64)>,
}

impl Stage {
    pub fn new(config: &Config) -> Self {
        Self {
            planner: GlobalPlanner::new(config),
            footprint: config.robot.footprint.clone(),
            localisation: None,
            goal: None,
            zones: KeepOutZones::default(),
            obstruction: None,
            length: None,
            detour: None,
        }
    }

    pub fn update(
        &mut self,
        Inputs { localisation, map, masks, global_grid, tracks, order }: Inputs,
        interrupt: Interrupt,
    ) -> Outputs {
        self.localisation = localisation.or(self.localisation);
        if let Some(map) = map {
            self.planner.set_territory(Territory::new(&map, &self.footprint).map(Arc::new));
        }
        for (name, mask) in masks {
            mask.add_costs(&name, self.planner.cost_masks_mut());
            self.zones.take(&name, &mask);
        }
        if let Some((frame, grid)) = global_grid {
            self.planner.set_grid(frame, grid);
        }
        if let Some(tracks) = tracks {
            self.planner.set_tracks(tracks);
        }
        if let Some(goal) = order {
            self.planner.set_goal(goal);
            if std::mem::replace(&mut self.goal, goal).map(|old| old.pose) != goal.map(|goal| goal.pose) {
                (self.obstruction, self.length, self.detour) = (None, None, None);
            }
        }
        let route = self
            .localisation
            .and_then(|found| Some((found.stamp, self.planner.update_until(&found, interrupt)?.clone())));
        if let Some((stamp, route)) = &route {
            self.note_route(*stamp, route);
        }
        Outputs {
            withdraws_route: order.is_some_and(|goal| goal.is_none_or(|goal| goal.manner != Manner::Plan)),
            route,
        }
    }

    /// What the route leaves out.
    pub fn trouble(&self) -> Option<Trouble> {
        self.planner.caveat().map(|caveat| Severity::Warning.because(caveat))
    }

    /// What only this stage knows: that the way has changed, or that a keep-out zone is the matter.
    pub fn status(&self) -> Option<Status> {
        let (goal, found) = (self.goal?, self.localisation?);
        let is_in_zone = |place| self.zones.hold(&self.footprint, place, &found);
        if is_in_zone((Frame::Odom, found.odom_from_base)) {
            return Some(State::InKeepOutZone.because(""));
        }
        if let Some((_, added)) = self.detour.filter(|(then, _)| (found.stamp - then).abs() < REROUTING_TIME)
        {
            return Some(State::Rerouting.because(format_args!("the new way is {added:.0} m longer")));
        }
        match self.obstruction? {
            _ if is_in_zone((goal.frame, goal.pose)) => {
                Some(State::Waiting.because("the goal lies in a keep-out zone"))
            }
            cause @ NoPath::Unreachable if !self.zones.is_empty() => {
                Some(State::Waiting.because(format_args!("{cause}, by obstacles or by keep-out zones")))
            }
            _ => None,
        }
    }

    fn note_route(&mut self, stamp: f64, route: &Route) {
        self.obstruction = route.obstruction;
        if route.obstruction.is_none() {
            let length = length_of(&route.poses);
            let added = self.length.replace(length).map(|before| length - before);
            self.detour =
                added.filter(|added| *added > MIN_DETOUR).map(|added| (stamp, added)).or(self.detour);
        }
    }

    /// What the served map allows, if there is one.
    pub fn territory(&self) -> Option<Arc<Territory>> {
        self.planner.territory()
    }

    pub fn goal(&self) -> Option<Goal> {
        self.goal
    }
}
