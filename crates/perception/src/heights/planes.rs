//! Planar lidars at different heights. The grids let any ray clear any return, so each lidar's still returns are also
//! marked at its height, where only a ray at that height clears them.

use super::memory::{Kind, Memory, Voxels};
use super::sight::{Sight, Verdict, bearing};
use crate::tracking::observation::Observation;
use sidestep_core::RayEnd;
use std::collections::BTreeMap;

/// Lidars whose heights differ by fewer metres see the same things.
const SAME_PLANE: f64 = 0.05;
/// Farther returns are not marked, m.
const MARK_RANGE: f64 = 5.0;

#[derive(Debug, Default)]
pub struct Planes {
    /// By each lidar's frame.
    heights: BTreeMap<String, f64>,
}

impl Planes {
    /// False while all lidars lie in one plane, which costs nothing.
    pub fn add(&mut self, frame: &str, observation: &Observation, memory: &mut Memory) -> bool {
        let (scan, own) = (&observation.static_scan, observation.odom_from_lidar.translation.z);
        let height = match self.heights.get(frame) {
            Some(&height) => height,
            None => *self.heights.entry(frame.to_owned()).or_insert(own),
        };
        if self.heights.values().all(|other| (other - height).abs() < SAME_PLANE) {
            return false;
        }
        let (mut sight, mut voxels) = (Sight::default(), Voxels::default());
        sight.begin_frame();
        for ray in &scan.rays {
            sight.add(bearing(ray.reach.x as f32, ray.reach.y as f32), 0.0, ray.reach.norm() as f32, false);
            if ray.end == RayEnd::Still && ray.reach.norm() < MARK_RANGE {
                voxels.add((scan.origin + ray.reach).coords.push(height).into(), Kind::Return);
            }
        }
        memory.weigh(|mark| {
            let reach = mark.at.xy() - scan.origin;
            let is_own = mark.kind == Kind::Return && (mark.at.z - height).abs() < SAME_PLANE;
            if is_own && reach.norm() > scan.blind_radius {
                sight.of_thing(reach.push(0.0).cast(), false)
            } else {
                Verdict::Unseen
            }
        });
        voxels.supported().for_each(|(at, kind)| memory.add(at, kind, scan.stamp, None));
        true
    }
}
