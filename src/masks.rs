//! Nav2's costmap filters: a CostmapFilterInfo says what a mask means and on which topic it is.

use crate::convert;
use crate::node::{Inbox, Node, Qos};
use anyhow::{Context, Result, bail};
use r2r::nav_msgs::msg::OccupancyGrid;
use r2r::nav2_msgs::msg::CostmapFilterInfo;
use sidestep_core::Frames;
use sidestep_perception::SpeedMask;
use sidestep_stack::stages::mapper::MaskEvent;
use std::collections::BTreeMap;

/// Nav2's default, and those of its bring-up files.
const INFO_TOPICS: [&str; 3] =
    ["costmap_filter_info", "keepout_costmap_filter_info", "speed_costmap_filter_info"];
/// The values of a CostmapFilterInfo's `type`.
pub const KEEP_OUT: u8 = 0;
pub const SPEED_PERCENT: u8 = 1;
pub const SPEED_ABSOLUTE: u8 = 2;

/// The most masks that count at once.
const MAX_MASKS: usize = 32;

pub struct Masks {
    infos: Vec<Inbox<CostmapFilterInfo>>,
    /// By whether it keeps out, and its topic, which is also its name.
    masks: BTreeMap<(bool, String), (CostmapFilterInfo, Inbox<OccupancyGrid>)>,
}

impl Masks {
    pub fn new(node: &mut Node) -> Result<Self> {
        let infos = INFO_TOPICS.iter().map(|topic| node.subscribe(topic, Qos::LatchedQueue));
        Ok(Self { infos: infos.collect::<Result<_>>()?, masks: BTreeMap::new() })
    }

    /// The new masks, for a node other than the mapper, which does all the telling.
    pub fn take_quietly(&mut self, node: &mut Node) -> Vec<(String, MaskEvent)> {
        for info in self.take_infos() {
            self.subscribe(node, info).ok();
        }
        let mask = |(info, inbox): &mut (CostmapFilterInfo, Inbox<_>)| {
            Some((info.filter_mask_topic.clone(), read(&node.config.frames, info, inbox.take()?).ok()?))
        };
        self.masks.values_mut().filter_map(mask).collect()
    }

    /// Call after every spin. It warns of what cannot be used.
    pub fn take(&mut self, node: &mut Node) -> Vec<(String, MaskEvent)> {
        let mut events = Vec::new();
        for info in self.take_infos() {
            let announcement = (info.type_ == KEEP_OUT)
                .then(|| (info.filter_mask_topic.clone(), MaskEvent::KeepOutAnnounced));
            let subscribed = self.subscribe(node, info);
            events.extend(node.or_warn(subscribed).and(announcement));
        }
        for (info, inbox) in self.masks.values_mut() {
            let Some(message) = inbox.take() else { continue };
            let mask = read(&node.config.frames, info, message);
            let topic = &info.filter_mask_topic;
            if let Some(event) = node.or_warn(mask.with_context(|| format!("ignoring the mask on `{topic}`")))
            {
                node.info(format_args!("using the mask on `{topic}`"));
                events.push((topic.clone(), event));
            }
        }
        events
    }

    fn take_infos(&mut self) -> Vec<CostmapFilterInfo> {
        self.infos.iter_mut().flat_map(Inbox::drain).collect()
    }

    fn subscribe(&mut self, node: &mut Node, info: CostmapFilterInfo) -> Result<()> {
        if ![KEEP_OUT, SPEED_PERCENT, SPEED_ABSOLUTE].contains(&info.type_) {
            bail!(
                "ignoring a costmap filter of type {}; only keep-out and speed masks are known",
                info.type_
            );
        }
        let key = (info.type_ == KEEP_OUT, info.filter_mask_topic.clone());
        if self.masks.len() >= MAX_MASKS && !self.masks.contains_key(&key) {
            bail!("ignoring the mask on `{}`, since there are {MAX_MASKS} already", key.1);
        }
        let inbox = node.subscribe(&info.filter_mask_topic, Qos::Latched)?;
        self.masks.insert(key, (info, inbox));
        Ok(())
    }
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
