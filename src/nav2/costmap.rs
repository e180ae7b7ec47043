//! Nav2's own costmap message.

use crate::convert;
use r2r::nav2_msgs::msg::{Costmap, CostmapMetaData};
use r2r::std_msgs::msg::Header;
use sidestep_core::{Grid, Lattice};

pub fn costs_to(header: Header, costs: Grid<u8>) -> Costmap {
    let Lattice { origin, resolution, width, height } = *costs.lattice();
    let metadata = CostmapMetaData {
        map_load_time: header.stamp.clone(),
        update_time: header.stamp.clone(),
        layer: "master".to_owned(),
        resolution: resolution as f32,
        size_x: width as u32,
        size_y: height as u32,
        origin: convert::pose_to(&origin),
    };
    Costmap { header, metadata, data: costs.into_cells() }
}
