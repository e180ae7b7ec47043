//! The true probability of a collision along a path, by driving it many times with noise. It shares no
//! formula with the planner: no covariance is propagated, and the whole rectangles are intersected.

use super::scenes::{Block, ROBOT, SPEED, STEP, Scene, rectangle};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::StandardNormal;
use sidestep_core::{Point, Vector, pose};
use sidestep_planning::Arc;

/// A step is integrated in so many straight pieces.
const PIECES: u32 = 4;

#[derive(Clone, Copy, Debug)]
pub struct Collisions {
    /// The largest share of drives that touch something at the end of one step. Γ bounds this.
    pub worst_step: f64,
    /// The share that do at any step.
    pub whole_path: f64,
}

pub fn check(scene: &Scene, steps: &[Arc], drives: u32, seed: u64) -> Collisions {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut noise = |variance: f64| variance.sqrt() * random.sample::<f64, _>(StandardNormal);
    let (mut at_step, mut anywhere) = (vec![0_u32; steps.len()], 0_u32);
    for _ in 0..drives {
        let start = [scene.start.translation.x, scene.start.translation.y, scene.start.rotation.angle()];
        let [mut x, mut y, mut yaw] = start.map(|mean| mean + noise(scene.start_variance));
        let (mut blocks, mut touched) = (scene.blocks.clone(), false);
        blocks.iter_mut().for_each(|block| jolt(block, block.variances, &mut noise));
        for (step, count) in steps.iter().zip(&mut at_step) {
            let (duration, meant) = (step.length.abs() / SPEED, SPEED.copysign(step.length));
            let speed = meant + noise(scene.motion_variances[0]);
            let turn =
                (meant * step.curvature + noise(scene.motion_variances[1])) * duration / f64::from(PIECES);
            for _ in 0..PIECES {
                x += speed * duration / f64::from(PIECES) * (yaw + turn / 2.0).cos();
                y += speed * duration / f64::from(PIECES) * (yaw + turn / 2.0).sin();
                yaw += turn;
            }
            for block in blocks.iter_mut().filter(|block| block.process_noise != [0.0; 2]) {
                block.pose.translation.vector += block.velocity * duration;
                jolt(block, block.process_noise.map(|variance| variance * duration / STEP), &mut noise);
            }
            let robot = rectangle(&pose(x, y, yaw), ROBOT);
            let touches = blocks.iter().any(|block| overlap(&robot, &rectangle(&block.pose, block.size)));
            (*count, touched) = (*count + u32::from(touches), touched || touches);
        }
        anywhere += u32::from(touched);
    }
    let share = |count: u32| f64::from(count) / f64::from(drives);
    Collisions { worst_step: share(at_step.into_iter().max().unwrap_or(0)), whole_path: share(anywhere) }
}

fn jolt(block: &mut Block, [place, velocity]: [f64; 2], noise: &mut impl FnMut(f64) -> f64) {
    block.pose.translation.vector += Vector::new(noise(place), noise(place));
    block.velocity += Vector::new(noise(velocity), noise(velocity));
}

/// Two convex outlines overlap unless an edge of one has the whole other on its outside.
fn overlap(a: &[Point; 4], b: &[Point; 4]) -> bool {
    let separates = |own: &[Point; 4], other: &[Point; 4]| {
        (0..4).any(|i| other.iter().all(|corner| (own[(i + 1) % 4] - own[i]).perp(&(corner - own[i])) < 0.0))
    };
    !separates(a, b) && !separates(b, a)
}

#[cfg(test)]
mod tests {
    use super::super::scenes::still;
    use super::*;

    #[test]
    fn a_wall_one_standard_deviation_away_is_met_one_time_in_six() {
        let mut scene =
            Scene { start: pose(0.0, 0.0, 0.0), start_variance: 0.0, motion_variances: [0.0; 2], ..still() };
        let (pose, size) = (pose(0.0, ROBOT[1] / 2.0 + 0.1_f64.sqrt() + 5.0, 0.0), [100.0, 10.0]);
        scene.blocks = vec![Block { pose, size, ..scene.blocks[0] }];
        let found = check(&scene, &[Arc { curvature: 0.0, length: 0.25 }; 3], 40_000, 0);
        assert!(
            (found.worst_step - 0.1587).abs() < 0.006 && found.whole_path == found.worst_step,
            "{found:?}"
        );
    }
}
