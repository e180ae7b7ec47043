//! Stands in for AMCL, for which Nav2's clients wait, and for the servers of the map and the masks.

use crate::convert;
use crate::masks::{KEEP_OUT, SPEED_ABSOLUTE, SPEED_PERCENT};
use crate::nav2::lifecycle::StateService;
use crate::node::{Node, Qos};
use anyhow::Result;
use r2r::Publisher;
use r2r::geometry_msgs::msg::PoseWithCovarianceStamped;
use r2r::nav2_msgs::msg::CostmapFilterInfo;
use sidestep_core::{Grid, Pose};
use sidestep_sim::parts::Building;

pub struct Localiser {
    state: StateService,
    pose_out: Publisher<PoseWithCovarianceStamped>,
}

impl Localiser {
    pub fn new(node: &mut Node, prefix: &str) -> Result<Self> {
        let state = StateService::new(node, &format!("{prefix}amcl"))?;
        Ok(Self { state, pose_out: node.advertise(&format!("{prefix}amcl_pose"), Qos::Latched)? })
    }

    pub fn listen(&mut self) -> Result<()> {
        self.state.answer(|| true)
    }

    pub fn publish(&self, now: f64, frame: &str, pose: &Pose) -> Result<()> {
        let mut message =
            PoseWithCovarianceStamped { header: convert::header(now, frame), ..Default::default() };
        message.pose.pose = convert::pose_to(pose);
        Ok(self.pose_out.publish(&message)?)
    }
}

/// Publishes the map and the masks once, on the topics of Nav2's bring-up files.
pub fn serve_maps(node: &mut Node, prefix: &str, building: &Building) -> Result<()> {
    let header = convert::header(0.0, &node.config.frames.map);
    let map = convert::grid_to(header.clone(), building.floor.grid());
    node.advertise(&format!("{prefix}map"), Qos::Latched)?.publish(&map)?;

    let mut serve_mask = |kind: &str, info: CostmapFilterInfo, values: &Grid<i8>| -> Result<()> {
        let info = CostmapFilterInfo { filter_mask_topic: format!("{kind}_filter_mask"), ..info };
        let mask = convert::values_to(header.clone(), values.clone());
        node.advertise(&format!("{prefix}{}", info.filter_mask_topic), Qos::Latched)?.publish(&mask)?;
        Ok(node.advertise(&format!("{prefix}{kind}_costmap_filter_info"), Qos::Latched)?.publish(&info)?)
    };
    if let Some(values) = &building.keep_out {
        serve_mask(
            "keepout",
            CostmapFilterInfo { type_: KEEP_OUT, multiplier: 1.0, ..Default::default() },
            values,
        )?;
    }
    if let Some(mask) = &building.speed_mask {
        let info = CostmapFilterInfo {
            type_: if mask.is_percentage { SPEED_PERCENT } else { SPEED_ABSOLUTE },
            base: mask.base as f32,
            multiplier: mask.multiplier as f32,
            ..Default::default()
        };
        serve_mask("speed", info, &mask.values)?;
    }
    Ok(())
}
