//! Nav2's services that clear a costmap. The navigator serves them, since the mapper may be busy for longer than a
//! behaviour tree waits.

use crate::convert;
use crate::nav2::layouts::{self, AroundPose, Cleared};
use crate::node::{Inbox, Node, Requests};
use anyhow::{Context, Result, ensure};
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav2_msgs::srv::{ClearCostmapAroundRobot, ClearCostmapExceptRegion, ClearEntireCostmap};
use sidestep_core::{Frame, Frames, Pose};
use sidestep_perception::{FrameTree, flatten};
use sidestep_stack::stages::{Clearing, Square};

/// The services of one costmap.
pub struct ClearingServices {
    /// What clearing it entirely means.
    whole: Clearing,
    entirely: Requests<ClearEntireCostmap::Service>,
    around_robot: Requests<ClearCostmapAroundRobot::Service>,
    except: Requests<ClearCostmapExceptRegion::Service>,
    around_pose: Inbox<AroundPose>,
}

impl ClearingServices {
    pub fn open_all(node: &mut Node) -> Result<[Self; 2]> {
        Ok([
            Self::new(node, "local_costmap", Clearing::Local)?,
            Self::new(node, "global_costmap", Clearing::Global)?,
        ])
    }

    fn new(node: &mut Node, name: &str, whole: Clearing) -> Result<Self> {
        Ok(Self {
            whole,
            entirely: node.serve(&format!("{name}/clear_entirely_{name}"))?,
            around_robot: node.serve(&format!("{name}/clear_around_{name}"))?,
            except: node.serve(&format!("{name}/clear_except_{name}"))?,
            around_pose: layouts::serve_clearing_around_pose(
                node,
                &format!("{name}/clear_around_pose_{name}"),
            )?,
        })
    }

    /// Answers what has come, and returns what is to be cleared.
    pub fn take(&mut self, node: &mut Node, tree: &FrameTree) -> Vec<Clearing> {
        let (whole, mut clearings) = (self.whole, Vec::new());
        let mut clear_part =
            |node: &mut Node, centre: Option<&PoseStamped>, side: f64, means_inside: bool| {
                let centre = centre_of_square(centre, side, whole, &node.config.frames, tree);
                let centre = node.or_warn(centre.context("cannot clear a part of the costmap"));
                clearings.extend(centre.map(|centre| Clearing::Part(Square { centre, side, means_inside })));
                centre.is_some()
            };
        if let Some(request) = self.around_robot.take() {
            let is_done = clear_part(node, None, request.message.reset_distance.into(), true);
            node.or_warn(request.respond(Cleared::of(is_done)));
        }
        if let Some(request) = self.except.take() {
            let is_done = clear_part(node, None, request.message.reset_distance.into(), false);
            node.or_warn(request.respond(Cleared::of(is_done)));
        }
        if let Some((pose, side, respond)) = self.around_pose.take() {
            let is_done = clear_part(node, Some(&pose), side, true);
            node.or_warn(respond(is_done));
        }
        if let Some(request) = self.entirely.take() {
            clearings.push(whole);
            node.or_warn(request.respond(Cleared::of(true)));
        }
        clearings
    }
}

/// In the odometry frame, and turned as the axes of the costmap are. Without a `pose` it is where the robot is.
fn centre_of_square(
    pose: Option<&PoseStamped>,
    side: f64,
    whole: Clearing,
    frames: &Frames,
    tree: &FrameTree,
) -> Result<Pose> {
    ensure!(side >= 0.0, "reset_distance is {side}");
    let found = tree.localisation()?;
    let place = match pose.map(convert::stamped_pose_from).transpose()? {
        Some(given) => flatten(&(tree.lookup_near(&frames.odom, &given.frame, given.stamp)? * given.pose)),
        None => found.odom_from_base,
    };
    let frame = if whole == Clearing::Global { found.global_frame() } else { Frame::Odom };
    Ok(Pose::from_parts(place.translation, found.transform(Frame::Odom, frame).unwrap_or_default().rotation))
}
