//! Takes users' poses from any frame of tf into the global frame, once, so that they stay put in the world.

use nalgebra::Isometry3;
use sidestep_core::{Frame, Frames, Pose};
use sidestep_perception::{FrameError, FrameTree, flatten};
use sidestep_planning::Failure;

/// Seconds for which a request may wait for its frames to appear in tf.
pub const TF_PATIENCE: f64 = 2.0;

/// A pose in a frame of tf.
#[derive(Clone, Debug)]
pub struct StampedPose {
    pub frame: String,
    /// Zero means now.
    pub stamp: f64,
    pub pose: Isometry3<f64>,
}

pub fn frame_name(frames: &Frames, frame: Frame) -> &str {
    match frame {
        Frame::Map => &frames.map,
        Frame::Odom => &frames.odom,
    }
}

/// Each pose is transformed as of its stamp if tf covers that, else as things are now.
pub fn to_global_frame(
    poses: &[StampedPose],
    frames: &Frames,
    tree: &FrameTree,
) -> Result<(Frame, Vec<Pose>), Failure> {
    let unknown = |cause: FrameError| Failure::UnknownFrame(cause.to_string());
    let (global, mut placed) = (tree.localisation().map_err(unknown)?.global_frame(), Vec::new());
    for alike in poses.chunk_by(|a, b| (&a.frame, a.stamp) == (&b.frame, b.stamp)) {
        let StampedPose { frame, stamp, .. } = &alike[0];
        // tf still holds the last word of a localiser that has died.
        if global == Frame::Odom && (*frame == frames.map || tree.is_fixed(&frames.map, frame)) {
            return Err(Failure::UnknownFrame(format!("the robot is not localised in `{}`", frames.map)));
        }
        let transform = tree.lookup_near(frame_name(frames, global), frame, *stamp).map_err(unknown)?;
        placed.extend(alike.iter().map(|given| flatten(&(transform * given.pose))));
    }
    Ok((global, placed))
}
