//! Fills a frame tree from `/tf` and `/tf_static`.

use crate::convert::{isometry_from_transform, seconds};
use crate::node::{Inbox, Node, Qos};
use crate::tf_tap::TfTap;
use anyhow::{Context, Result};
use r2r::geometry_msgs::msg::TransformStamped;
use r2r::tf2_msgs::msg::TFMessage;
use sidestep_perception::FrameTree;
use sidestep_stack::stages::flight::Link;
use std::sync::Arc;

pub struct Tf {
    pub tree: FrameTree,
    moving: Option<TfTap>,
    fixed: Inbox<TFMessage>,
}

impl Tf {
    pub fn listen(node: &mut Node) -> Result<Self> {
        Ok(Self {
            tree: FrameTree::new(node.config.frames.clone()),
            moving: Some(node.subscribe_to_tf()?),
            fixed: node.subscribe_quietly("/tf_static", Qos::LatchedQueue)?,
        })
    }

    /// A node that needs only static frames is spared the moving ones.
    pub fn heed_moving_frames(&mut self, node: &mut Node, heeds: bool) -> Result<()> {
        if heeds != self.moving.is_some() {
            self.moving = heeds.then(|| node.subscribe_to_tf()).transpose()?;
        }
        Ok(())
    }

    /// Call after every spin.
    pub fn update(&mut self, node: &mut Node) {
        for link in self.take_messages(node).into_iter().flatten() {
            node.or_warn(self.tree.insert(&link.parent, &link.child, link.stamp, &link.pose));
        }
    }

    /// Instead of [`Self::update`], for a node that keeps them itself.
    pub fn take_messages(&mut self, node: &mut Node) -> Vec<Vec<Link>> {
        let moving = self.moving.iter_mut().flat_map(TfTap::drain).map(|message| (message, true));
        let mut link_of = |link: &TransformStamped, is_stamped: bool| {
            let (parent, child) = (link.header.frame_id.clone(), link.child_frame_id.clone());
            let pose = isometry_from_transform(&link.transform)
                .with_context(|| format!("tf from `{parent}` to `{child}`"));
            Some(Link {
                parent,
                child,
                stamp: is_stamped.then(|| seconds(&link.header.stamp)),
                pose: node.or_warn(pose)?,
            })
        };
        let messages = self.fixed.drain().map(|message| (Arc::new(message), false)).chain(moving);
        messages
            .map(|(it, is_stamped)| {
                it.transforms.iter().filter_map(|link| link_of(link, is_stamped)).collect()
            })
            .collect()
    }
}
