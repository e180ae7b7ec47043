use crate::convert;
use crate::height_sensors::{CLEARING, MarksInbox};
use crate::localisation::Relayed;
use crate::map_inbox::MapInbox;
use crate::masks::Masks;
use crate::node::{Node, Qos, Requests, is_watched};
use anyhow::Result;
use r2r::Publisher;
use r2r::nav_msgs::msg as nav;
use r2r::nav2_msgs::srv::ClearEntireCostmap;
use r2r::std_msgs::msg::{Bool, Empty};
use sidestep_perception::Map;
use sidestep_stack::stages::Clearing;
use sidestep_stack::stages::mapper::{Inputs, Outputs, Stage};

pub fn run(mut node: Node) -> Result<()> {
    serve_map(&mut node)?;
    let mut relayed = Relayed::listen(&mut node)?;
    let mut maps = MapInbox::listen(&mut node)?;
    let mut scans = node.subscribe("static_scan", Qos::Few)?;
    let (mut marks, clearing_out) = (MarksInbox::listen(&mut node)?, node.advertise(CLEARING, Qos::Few)?);
    let mut clearings = node.subscribe::<Empty>("clear_grid", Qos::Newest)?;
    let (mut local, mut global) =
        (Outlet::new(&mut node, "local_grid", "local")?, Outlet::new(&mut node, "grid", "global")?);
    let limit_out = node.advertise("zone_speed_limit", Qos::Latched)?;
    let (mut stage, mut masks, frames) =
        (Stage::new(&node.config), Masks::new(&mut node)?, node.config.frames.clone());

    while node.spin() {
        let inputs = Inputs {
            localisation: relayed.take(),
            map: maps.take(&mut node),
            masks: masks.take(&mut node),
            clears_local: local.is_asked_to_clear(&mut node),
            clears_global: global.is_asked_to_clear(&mut node) | clearings.take().is_some(),
            marks: marks.take(&mut node),
            static_scans: scans.drain().map(|message| convert::static_scan_from(&message)).collect(),
        };
        let scan_stamp = inputs.static_scans.last().map(|scan| scan.stamp);

        let Outputs { local_grid, global_grid, zone_limit, clearing, warnings } = stage.update(inputs);
        node.warn_of_all(warnings);
        node.set_trouble(stage.trouble());
        if let Some(clearing) = clearing {
            clearing_out.publish(&Bool { data: clearing == Clearing::All })?;
        }
        if let Some(limit) = zone_limit {
            limit_out.publish(&convert::speed_limit_to(limit))?;
        }
        if let Some((stamp, grid)) = local_grid {
            local.publish(&convert::grid_to(convert::header(stamp, &frames.odom), &grid))?;
        }
        if let (Some(stamp), Some((frame, grid))) = (scan_stamp, stage.global_grid())
            && (global_grid.is_some() || global.has_new_viewer())
        {
            global.publish(&convert::grid_to(
                convert::header(stamp, convert::frame_name(&frames, *frame)),
                grid,
            ))?;
        }
    }
    Ok(())
}

/// This node gets it back on `map`, as it would from any other server.
fn serve_map(node: &mut Node) -> Result<()> {
    let Some(path) = node.config.map_file.clone() else { return Ok(()) };
    let map = Map::read(&path)?;
    map.warnings.iter().for_each(|warning| node.warn_now(warning));
    let message = convert::values_to(convert::header(0.0, &node.config.frames.map), map.values);
    Ok(node.advertise("map", Qos::Latched)?.publish(&message)?)
}

/// A grid's topic, and the topic and service that Nav2's costmap of that kind has.
struct Outlet {
    own: Publisher<nav::OccupancyGrid>,
    as_costmap: Publisher<nav::OccupancyGrid>,
    was_watched: bool,
    clearings: Requests<ClearEntireCostmap::Service>,
}

impl Outlet {
    fn new(node: &mut Node, topic: &str, kind: &str) -> Result<Self> {
        Ok(Self {
            own: node.advertise(topic, Qos::Latched)?,
            as_costmap: node.advertise(&format!("{kind}_costmap/costmap"), Qos::Latched)?,
            was_watched: false,
            clearings: node.serve(&format!("{kind}_costmap/clear_entirely_{kind}_costmap"))?,
        })
    }

    fn is_asked_to_clear(&mut self, node: &mut Node) -> bool {
        self.clearings.take().map(|request| node.or_warn(request.respond(Default::default()))).is_some()
    }

    fn has_new_viewer(&self) -> bool {
        !self.was_watched && is_watched(&self.as_costmap)
    }

    fn publish(&mut self, grid: &nav::OccupancyGrid) -> Result<()> {
        self.own.publish(grid)?;
        self.was_watched = is_watched(&self.as_costmap);
        Ok(if self.was_watched { self.as_costmap.publish(grid) } else { Ok(()) }?)
    }
}
