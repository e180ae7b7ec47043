//! Keeps a route to the navigator's goal.

use super::mapper::MaskEvent;
use sidestep_core::{Config, Footprint, Frame, Localisation, OccupancyGrid, Tracks};
use sidestep_planning::parts::Territory;
use sidestep_planning::{GlobalPlanner, Goal, Manner, Route};
use std::sync::Arc;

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
    has_goal: bool,
}

impl Stage {
    pub fn new(config: &Config) -> Self {
        Self {
            planner: GlobalPlanner::new(config),
            footprint: config.robot.footprint.clone(),
            localisation: None,
            has_goal: false,
        }
    }

    pub fn update(
        &mut self,
        Inputs { localisation, map, masks, global_grid, tracks, order }: Inputs,
    ) -> Outputs {
        self.localisation = localisation.or(self.localisation);
        if let Some(map) = map {
            self.planner.set_territory(Territory::new(&map, &self.footprint).map(Arc::new));
        }
        masks.iter().for_each(|(name, mask)| mask.add_costs(name, self.planner.cost_masks_mut()));
        if let Some((frame, grid)) = global_grid {
            self.planner.set_grid(frame, grid);
        }
        if let Some(tracks) = tracks {
            self.planner.set_tracks(tracks);
        }
        if let Some(goal) = order {
            self.planner.set_goal(goal);
            self.has_goal = goal.is_some();
        }
        Outputs {
            withdraws_route: order.is_some_and(|goal| goal.is_none_or(|goal| goal.manner != Manner::Plan)),
            route: self
                .localisation
                .and_then(|found| Some((found.stamp, self.planner.update(&found)?.clone()))),
        }
    }

    /// What the served map allows, if there is one.
    pub fn territory(&self) -> Option<Arc<Territory>> {
        self.planner.territory()
    }

    pub fn has_goal(&self) -> bool {
        self.has_goal
    }
}
