//! Nav2's costmap filters: a CostmapFilterInfo says what a mask means and on which topic it is.

use crate::convert;
use crate::node::{Inbox, Node, Qos};
use anyhow::{Context, Result, bail};
use r2r::nav_msgs::msg::OccupancyGrid;
use r2r::nav2_msgs::msg::CostmapFilterInfo;
use sidestep_core::Frames;
use sidestep_perception::SpeedMask;
use sidestep_stack::stages::mapper::MaskEvent;

/// Nav2's default, and those of its bring-up files.
const INFO_TOPICS: [&str; 3] =
    ["costmap_filter_info", "keepout_costmap_filter_info", "speed_costmap_filter_info"];
/// The values of a CostmapFilterInfo's `type`.
pub const KEEP_OUT: u8 = 0;
pub const SPEED_PERCENT: u8 = 1;
pub const SPEED_ABSOLUTE: u8 = 2;

pub struct Masks {
    infos: Vec<Inbox<CostmapFilterInfo>>,
    /// Keep-out, then speed.
    masks: [Option<(CostmapFilterInfo, Inbox<OccupancyGrid>)>; 2],
}

impl Masks {
    pub fn new(node: &mut Node) -> Result<Self> {
        let infos = INFO_TOPICS.iter().map(|topic| node.subscribe(topic, Qos::LatchedQueue));
        Ok(Self { infos: infos.collect::<Result<_>>()?, masks: [None, None] })
    }

    /// The newest speed mask, for a node other than the mapper, which does all the telling.
    pub fn take_speed_mask(&mut self, node: &mut Node) -> Option<SpeedMask> {
        for info in self.infos.iter_mut().filter_map(Inbox::take).filter(|info| info.type_ != KEEP_OUT) {
            if let Ok(inbox) = subscribe(node, &info) {
                self.masks[1] = Some((info, inbox));
            }
        }
        let (info, inbox) = self.masks[1].as_mut()?;
        match read(&node.config.frames, info, inbox.take()?) {
            Ok(MaskEvent::Speed(mask)) => Some(mask),
            _ => None,
        }
    }

    /// Call after every spin. It warns of what cannot be used.
    pub fn take(&mut self, node: &mut Node) -> Vec<MaskEvent> {
        let mut events = Vec::new();
        for info in self.infos.iter_mut().filter_map(Inbox::take) {
            let subscription = subscribe(node, &info);
            let Some(inbox) = node.or_warn(subscription) else { continue };
            let is_keep_out = info.type_ == KEEP_OUT;
            events.extend(is_keep_out.then_some(MaskEvent::KeepOutAnnounced));
            self.masks[usize::from(!is_keep_out)] = Some((info, inbox));
        }
        for (info, inbox) in self.masks.iter_mut().flatten() {
            let Some(message) = inbox.take() else { continue };
            let mask = read(&node.config.frames, info, message);
            let topic = &info.filter_mask_topic;
            if let Some(event) = node.or_warn(mask.with_context(|| format!("ignoring the mask on `{topic}`")))
            {
                node.info(format_args!("using the mask on `{topic}`"));
                events.push(event);
            }
        }
        events
    }
}

fn subscribe(node: &mut Node, info: &CostmapFilterInfo) -> Result<Inbox<OccupancyGrid>> {
    if ![KEEP_OUT, SPEED_PERCENT, SPEED_ABSOLUTE].contains(&info.type_) {
        bail!("ignoring a costmap filter of type {}; only keep-out and speed masks are known", info.type_);
    }
    node.subscribe(&info.filter_mask_topic, Qos::Latched)
}

fn read(frames: &Frames, info: &CostmapFilterInfo, message: OccupancyGrid) -> Result<MaskEvent> {
    let (frame, values) = (convert::frame_of(frames, &message.header)?, convert::values_from(message)?);
    Ok(match info.type_ {
        KEEP_OUT => MaskEvent::KeepOut(frame, values),
        kind => MaskEvent::Speed(SpeedMask {
            frame,
            values,
            base: info.base.into(),
            multiplier: info.multiplier.into(),
            is_percentage: kind == SPEED_PERCENT,
        }),
    })
}
