//! What the navigator answers questions about paths from.

use crate::convert;
use crate::map_inbox::MapInbox;
use crate::masks::Masks;
use crate::node::{Inbox, Node, Qos};
use anyhow::Result;
use r2r::nav_msgs::msg::OccupancyGrid;
use sidestep_planning::parts::Territory;
use sidestep_stack::stages::goal_frame::TF_PATIENCE;
use sidestep_stack::stages::path_query::Maps;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// A cleared grid comes with the next scan. It is awaited for this long.
const CLEARING_TIME: Duration = Duration::from_millis(500);

/// The grid and the map are subscribed to at the first question, so they cost nothing for users who ask none.
pub struct MapInboxes {
    inboxes: Option<(MapInbox, Inbox<OccupancyGrid>)>,
    masks: Masks,
    /// A large map takes longer to survey than a behaviour tree waits for an answer.
    survey: Option<JoinHandle<Option<Territory>>>,
    has_surveyed: bool,
    cleared: Option<Instant>,
    pub newest: Maps,
}

impl MapInboxes {
    pub fn new(node: &mut Node) -> Result<Self> {
        let masks = Masks::new(node)?;
        let mut maps = Self {
            inboxes: None,
            masks,
            survey: None,
            has_surveyed: false,
            cleared: None,
            newest: Maps::default(),
        };
        if node.config.under_nav2 {
            maps.open(node)?;
        }
        Ok(maps)
    }

    pub fn open(&mut self, node: &mut Node) -> Result<()> {
        if self.inboxes.is_none() {
            self.inboxes = Some((MapInbox::listen(node)?, node.subscribe("grid", Qos::Latched)?));
        }
        Ok(())
    }

    /// Call after every spin.
    pub fn listen(&mut self, node: &mut Node) {
        for (name, mask) in self.masks.take_quietly(node) {
            mask.add_costs(&name, &mut self.newest.cost_masks);
        }
        let Some((maps, grids)) = &mut self.inboxes else { return };
        if let Some(survey) = self.survey.take_if(|survey| survey.is_finished()) {
            (self.newest.territory, self.has_surveyed) = (survey.join().ok().flatten().map(Arc::new), true);
        }
        if let Some(map) = maps.take(node) {
            let footprint = node.config.robot.footprint.clone();
            self.survey = Some(std::thread::spawn(move || Territory::new(&map, &footprint)));
        }
        if let Some(message) = grids.take() {
            let grid = convert::framed_grid_from(&node.config.frames, message);
            (self.newest.global_grid, self.cleared) =
                (grid.ok().map(|(frame, grid)| (frame, Arc::new(grid))), None);
        }
    }

    /// A behaviour tree asks for a path at once after clearing, and must not get one from the old grid.
    pub fn expect_cleared_grid(&mut self) {
        (self.cleared, self.newest.last_path) = (Some(Instant::now()), None);
    }

    /// Whether a question that has waited for so many seconds should wait on, for a map or a grid that is on its way.
    pub fn are_coming(&self, node: &Node, waited: f64) -> bool {
        let is_map_coming = || !self.has_surveyed && node.publishers_of("map").iter().any(|it| it.is_latched);
        waited < TF_PATIENCE
            && (self.cleared.is_some_and(|then| then.elapsed() < CLEARING_TIME)
                || self.survey.is_some()
                || is_map_coming())
    }
}
