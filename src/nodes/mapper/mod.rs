mod map_files;
mod outlet;

use crate::convert;
use crate::height_sensors::MarksInbox;
use crate::localisation::Relayed;
use crate::map_inbox::MapInbox;
use crate::masks::Masks;
use crate::node::{Node, Qos};
use anyhow::Result;
use map_files::MapFiles;
use outlet::Outlet;
use sidestep_stack::stages::mapper::{Inputs, Outputs, Stage};

pub fn run(mut node: Node) -> Result<()> {
    let mut files = MapFiles::new(&mut node)?;
    let mut relayed = Relayed::listen(&mut node)?;
    let mut maps = MapInbox::listen(&mut node)?;
    let mut scans = node.subscribe("static_scan", Qos::Few)?;
    let mut marks = MarksInbox::listen(&mut node)?;
    let mut clearings = node.subscribe("clearing", Qos::Queue)?;
    let (mut local, mut global) =
        (Outlet::new(&mut node, "local_grid", "local")?, Outlet::new(&mut node, "grid", "global")?);
    let limit_out = node.advertise("zone_speed_limit", Qos::Latched)?;
    let (mut stage, mut masks, frames) =
        (Stage::new(&node.config), Masks::new(&mut node)?, node.config.frames.clone());
    let (mut last_local, mut last_scan) = (None, None);
    crate::load::give_way();

    while node.spin() {
        let inputs = Inputs {
            localisation: relayed.take(),
            map: maps.take(&mut node),
            masks: masks.take(&mut node),
            clearings: clearings.drain().filter_map(convert::clearing_from).collect(),
            marks: marks.take(&mut node),
            static_scans: scans.drain().map(|message| convert::static_scan_from(&message)).collect(),
        };
        let scan_stamp = inputs.static_scans.last().map(|scan| scan.stamp);

        let Outputs { local_grid, global_grid, zone_limit } = stage.update(inputs);
        node.tell(stage.trouble(), None);
        if let Some(limit) = zone_limit {
            limit_out.publish(&convert::speed_limit_to(limit))?;
        }
        if let Some((stamp, grid)) = local_grid {
            let header = convert::header(stamp, &frames.odom);
            local.update(header.clone(), &grid, true, || stage.local_costs(&grid))?;
            last_local = Some((header, grid));
        }
        if let Some((header, grid)) = &last_local {
            local.answer(|| (header.clone(), stage.local_costs(grid)));
        }
        last_scan = scan_stamp.or(last_scan);
        if let (Some(stamp), Some((frame, grid))) = (last_scan, stage.global_grid()) {
            let header = || convert::header(stamp, convert::frame_name(&frames, *frame));
            if scan_stamp.is_some() {
                global.update(header(), grid, global_grid.is_some(), || stage.costs(*frame, grid))?;
            }
            global.answer(|| (header(), stage.costs(*frame, grid)));
        }
        let answered = files.answer(&node, &stage);
        node.or_warn(answered);
    }
    Ok(())
}
