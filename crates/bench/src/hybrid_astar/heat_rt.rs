//! Ardiyanto and Miura's heuristic arrival time field-biased random tree. A front spreads from the goal, slowly near
//! obstacles. The tree grows by a fixed set of motions, towards samples at which that front arrives early.

use super::Run;
use super::baselines::{CarTree, cheapest, driving_distance, is_blocked};
use super::scenes::{SIDE, SPEED, STEP, Scene, TURNING_RADIUS, floor, outlines};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use sidestep_core::{Grid, Lattice, Point, Pose, RiskTreatment, Vector, position};
use sidestep_planning::Arc;
use sidestep_planning::parts::FastMarching;

/// The side of the field's cells, m.
const CELL: f64 = 0.25;
/// The front has its full speed from this many metres off an obstacle on.
const AMPLE_CLEARANCE: f64 = 1.0;
/// Its speed inside an obstacle, as a share. It is not zero, so that the field has a value everywhere.
const SLOWEST_FRONT: f64 = 0.02;
/// Samples are drawn from up to this many metres beyond the box that holds the tree.
const SAMPLE_MARGIN: f64 = 2.0;
/// A sample is kept if the front arrives there at most this many metres later than at the tree's best node.
const BIAS_DEPTH: f64 = 2.0;
/// That grows by this many metres with each sample, so that a tree in a dead end turns elsewhere.
const BIAS_DEPTH_GROWTH: f64 = 0.01;
/// The motions: shares of full lock, each in both gears and for so many steps.
const LOCKS: [f64; 5] = [-1.0, -0.5, 0.0, 0.5, 1.0];
const MOTION_STEPS: usize = 4;
/// What a motion costs for each metre of arrival time at its end, and each radian that it turns. A metre that it ends
/// from the sample costs 1.
const ARRIVAL_WEIGHT: f64 = 0.5;
const TURN_WEIGHT: f64 = 0.2;

/// In metres at the front's full speed. Like A* and RRT, it takes the obstacles where they start.
struct ArrivalTimes(Lattice, FastMarching);

impl ArrivalTimes {
    fn new(scene: &Scene) -> Self {
        let (lattice, outlines) = (floor(CELL), outlines(scene));
        let mut slowness = Grid::filled(lattice, 1.0);
        for (index, cell) in slowness.cells_mut().iter_mut().enumerate() {
            let gaps = outlines.iter().map(|outline| outline.distance(lattice.centre(lattice.cell(index))));
            *cell =
                (1.0 / (gaps.fold(AMPLE_CLEARANCE, f64::min) / AMPLE_CLEARANCE).max(SLOWEST_FRONT)) as f32;
        }
        let mut front = FastMarching::default();
        front.run(&slowness, [(lattice.cell_at(position(&scene.goal)), 0.0)]);
        Self(lattice, front)
    }

    fn at(&self, place: Point) -> f64 {
        let cell = self.0.cell_at(place);
        self.0.index(cell).map_or(f64::INFINITY, |_| self.1.cost(cell).into())
    }
}

pub fn heat_rt(scene: &Scene, seed: u64) -> Option<Run> {
    let (field, is_blocked, start) = (ArrivalTimes::new(scene), is_blocked(scene), position(&scene.start));
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let (mut low, mut high, mut threshold) = (start, start, field.at(start) + BIAS_DEPTH);
    let mut best = f64::INFINITY;
    CarTree::search(scene, RiskTreatment::None, |tree| {
        let along = |axis: usize, _| {
            random.random_range((low[axis] - SAMPLE_MARGIN).max(0.0)..(high[axis] + SAMPLE_MARGIN).min(SIDE))
        };
        let aim = Point::from(Vector::from_fn(along));
        threshold += BIAS_DEPTH_GROWTH;
        if field.at(aim) > threshold || is_blocked(aim) {
            return None;
        }
        let from = cheapest(&tree.nodes, |node| driving_distance(&node.state.belief.pose, aim))?;
        let end = motions_by_cost(&field, tree.pose(from), aim).into_iter().find_map(|step| {
            let size = tree.nodes.len();
            let end = (0..MOTION_STEPS).try_fold(from, |end, _| tree.add(end, step));
            tree.nodes.truncate(end.map_or(size, |end| end + 1));
            end
        })?;
        let place = position(&tree.pose(end));
        (low, high) = (low.inf(&place), high.sup(&place));
        if field.at(place) < best {
            (best, threshold) = (field.at(place), field.at(place) + BIAS_DEPTH);
        }
        Some(end)
    })
}

/// One step of each motion, the cheapest first.
fn motions_by_cost(field: &ArrivalTimes, from: Pose, aim: Point) -> Vec<Arc> {
    let step = |lock: f64, gear: f64| Arc { curvature: lock / TURNING_RADIUS, length: gear * SPEED * STEP };
    let mut steps: Vec<_> = LOCKS.into_iter().flat_map(|lock| [step(lock, 1.0), step(lock, -1.0)]).collect();
    let cost = |step: &Arc| {
        let motion = step.scaled(MOTION_STEPS as f64).motion();
        let end = position(&(from * motion));
        (end - aim).norm() + ARRIVAL_WEIGHT * field.at(end) + TURN_WEIGHT * motion.rotation.angle().abs()
    };
    steps.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
    steps
}

#[cfg(test)]
mod tests {
    use super::super::scenes::{moving, still};
    use super::*;

    #[test]
    fn it_reaches_the_goal_of_each_scene_without_meeting_a_still_block() {
        for (scene, seed) in
            [still(), moving()].iter().flat_map(|scene| (0..5).map(move |seed| (scene, seed)))
        {
            let still_blocks = scene.blocks.iter().filter(|block| block.velocity == Vector::zeros());
            let walls = Scene { blocks: still_blocks.copied().collect(), ..scene.clone() };
            let poses =
                sidestep_planning::poses_along(scene.start, &heat_rt(scene, seed).unwrap().steps, 0.1);
            assert!(!poses.iter().map(position).any(is_blocked(&walls)));
            assert!((position(&poses[poses.len() - 1]) - position(&scene.goal)).norm() <= 0.5);
        }
    }
}
