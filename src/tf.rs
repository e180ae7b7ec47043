//! Fills a frame tree from `/tf` and `/tf_static`.

use crate::convert::{isometry_from_transform, seconds};
use crate::node::{Inbox, Node, Qos};
use anyhow::{Context, Result};
use r2r::tf2_msgs::msg::TFMessage;
use sidestep_perception::FrameTree;

pub struct Tf {
    pub tree: FrameTree,
    moving: Option<Inbox<TFMessage>>,
    fixed: Inbox<TFMessage>,
}

impl Tf {
    pub fn listen(node: &mut Node) -> Result<Self> {
        Ok(Self {
            tree: FrameTree::new(node.config.frames.clone()),
            moving: Some(node.subscribe_quietly("/tf", Qos::Queue)?),
            fixed: node.subscribe_quietly("/tf_static", Qos::LatchedQueue)?,
        })
    }

    /// A node that needs only static frames is spared the moving ones.
    pub fn heed_moving_frames(&mut self, node: &mut Node, heeds: bool) -> Result<()> {
        if heeds != self.moving.is_some() {
            self.moving = heeds.then(|| node.subscribe_quietly("/tf", Qos::Queue)).transpose()?;
        }
        Ok(())
    }

    /// Call after every spin.
    pub fn update(&mut self, node: &mut Node) {
        let moving = self.moving.iter_mut().flat_map(Inbox::drain).map(|message| (message, true));
        for (message, is_stamped) in self.fixed.drain().map(|message| (message, false)).chain(moving) {
            for link in &message.transforms {
                let (parent, child) = (&link.header.frame_id, &link.child_frame_id);
                let pose = isometry_from_transform(&link.transform)
                    .with_context(|| format!("tf from `{parent}` to `{child}`"));
                let stamp = is_stamped.then(|| seconds(&link.header.stamp));
                node.or_warn(pose.and_then(|pose| Ok(self.tree.insert(parent, child, stamp, &pose)?)));
            }
        }
    }
}
