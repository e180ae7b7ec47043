//! Arcs of constant curvature, of which the paths of cars are made.

use sidestep_core::{Pose, Velocity, position};

/// A stretch of constant curvature, straight lines included.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Arc {
    /// 1/m; positive with the wheels to the left.
    pub curvature: f64,
    /// m; negative backwards.
    pub length: f64,
}

impl Arc {
    /// The arc between two nearby poses of a drivable path.
    pub fn between(from: &Pose, to: &Pose) -> Self {
        let motion = from.inv_mul(to);
        let (chord, turn) = (position(&motion).coords, motion.rotation.angle());
        let stretch = if turn.abs() < 1e-6 { 1.0 } else { turn / 2.0 / (turn / 2.0).sin() };
        let length = (chord.norm() * stretch).copysign(chord.x);
        Self { curvature: if length.abs() < 1e-9 { 0.0 } else { turn / length }, length }
    }

    /// The pose at its end, relative to its start.
    pub fn motion(&self) -> Pose {
        Velocity::steered(self.length, self.curvature).over(1.0)
    }

    /// The same stretch, driven the other way.
    pub fn retraced(self) -> Self {
        self.scaled(-1.0)
    }

    /// The same curvature over `share` times the length.
    pub fn scaled(self, share: f64) -> Self {
        Self { length: self.length * share, ..self }
    }

    /// Cuts it into equal parts of at most `most` metres. Returns one part, and their number.
    pub fn divided(self, most: f64) -> (Self, usize) {
        let parts = (self.length.abs() / most - 1e-6).ceil().max(0.0);
        (self.scaled(1.0 / parts.max(1.0)), parts as usize)
    }
}

/// Poses along a path, at its ends and cusps and evenly between them, at most `spacing` apart.
pub fn poses_along(start: Pose, arcs: &[Arc], spacing: f64) -> Vec<Pose> {
    let (mut poses, mut joint) = (vec![start], start);
    for stretch in arcs.chunk_by(|a, b| a.length * b.length > 0.0) {
        let length: f64 = stretch.iter().map(|arc| arc.length.abs()).sum();
        let gap = length / (length / spacing).ceil();
        let mut next = gap;
        for arc in stretch {
            while next <= arc.length.abs() + 1e-9 {
                poses.push(joint * arc.scaled(next / arc.length.abs()).motion());
                next += gap;
            }
            (joint, next) = (joint * arc.motion(), next - arc.length.abs());
        }
    }
    poses
}

#[cfg(test)]
mod tests {
    use super::*;
    use sidestep_core::pose;

    #[test]
    fn poses_include_each_cusp_and_give_the_arcs_back() {
        let arcs =
            [(1.0, 0.33), (1.0, 0.12), (-2.0, -0.25)].map(|(curvature, length)| Arc { curvature, length });
        let poses = poses_along(pose(3.0, 1.0, 2.0), &arcs, 0.1);
        let expected =
            [[arcs[0].scaled(0.09 / 0.33); 5].as_slice(), &[arcs[2].scaled(1.0 / 3.0); 3]].concat();
        assert_eq!(poses.len(), 9);
        for (ends, expected) in poses.windows(2).zip(expected) {
            let found = Arc::between(&ends[0], &ends[1]);
            assert!(
                (found.length - expected.length).abs() + (found.curvature - expected.curvature).abs() < 1e-9
            );
        }
    }
}
