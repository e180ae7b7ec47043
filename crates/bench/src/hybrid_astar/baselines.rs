//! What the paper compares with. All take the robot for a point.

use super::Run;
use super::scenes::{SIDE, Scene, TURNING_RADIUS, floor, footprint, rectangle};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use sidestep_core::{Footprint, Grid, Point, Pose, RiskTreatment, Vector, position};
use sidestep_planning::hybrid::{Model, Shape, State};
use sidestep_planning::{Arc, ShortestPaths};

/// A tree has arrived within this many metres of the goal.
const ARRIVAL_DISTANCE: f64 = 0.5;
/// A tree that plans headings must also be within this many radians of the goal's.
const ARRIVAL_ANGLE: f64 = 20.0 * std::f64::consts::PI / 180.0;
/// It gives up at this many nodes or samples, which is more than the paper's trees grew in their 20 s.
const MAX_NODES: usize = 30_000;
const GOAL_BIAS: f64 = 0.1;
/// Metres that RRT's branches grow at once, and steps that the closed-loop trees' do.
const RRT_STEP: f64 = 0.5;
const BRANCH_STEPS: usize = 16;
/// The goal's line is pursued this many metres ahead.
const LOOK_AHEAD: f64 = 1.5;

/// The obstacles where they start: these two planners know no time.
fn is_blocked(scene: &Scene) -> impl Fn(Point) -> bool {
    let outlines: Vec<_> = scene
        .blocks
        .iter()
        .map(|block| Footprint::Polygon(rectangle(&block.pose, block.size).into()))
        .collect();
    move |point| outlines.iter().any(|outline| outline.distance(point) <= 0.0)
}

pub fn a_star(scene: &Scene) -> Option<Run> {
    let (floor, is_blocked) = (floor(0.5), is_blocked(scene));
    let cells = (0..floor.cell_count()).map(|index| is_blocked(floor.centre(floor.cell(index)))).collect();
    let [start, goal] = [&scene.start, &scene.goal].map(|end| floor.cell_at(position(end)));
    let length = ShortestPaths::new(&Grid::from_cells(floor, cells)?).length(start, goal)? * floor.resolution;
    Some(Run { length, nodes: None, steps: Vec::new() })
}

fn sample(scene: &Scene, random: &mut Xoshiro256PlusPlus) -> Point {
    if random.random_bool(GOAL_BIAS) {
        position(&scene.goal)
    } else {
        Vector::from_fn(|_, _| random.random_range(0.0..SIDE)).into()
    }
}

fn cheapest<T>(nodes: &[T], cost: impl Fn(&T) -> f64) -> Option<usize> {
    nodes.iter().map(cost).enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map(|(index, _)| index)
}

pub fn rrt(scene: &Scene, seed: u64) -> Option<Run> {
    let (mut random, is_blocked) = (Xoshiro256PlusPlus::seed_from_u64(seed), is_blocked(scene));
    let mut nodes = vec![(position(&scene.start), 0.0)];
    for _ in 0..MAX_NODES {
        let aim = sample(scene, &mut random);
        let (from, length) = nodes[cheapest(&nodes, |(place, _)| (place - aim).norm_squared())?];
        let step = (aim - from).cap_magnitude(RRT_STEP);
        if (1..=5).all(|fifth| !is_blocked(from + step * f64::from(fifth) / 5.0)) {
            nodes.push((from + step, length + step.norm()));
            if (from + step - position(&scene.goal)).norm() <= ARRIVAL_DISTANCE {
                return Some(Run {
                    length: length + step.norm(),
                    nodes: Some(nodes.len()),
                    steps: Vec::new(),
                });
            }
        }
    }
    None
}

struct Node {
    state: State,
    parent: usize,
    step: Arc,
}

/// CL-RRT, and with a treatment CC-RRT or CCx-RRT: pure pursuit drives the planner's own model towards
/// each sample, and from the end of each branch along the goal's line.
pub fn closed_loop_rrt(scene: &Scene, treatment: RiskTreatment, seed: u64) -> Option<Run> {
    let (rules, shape, obstacles) =
        (scene.rules(treatment, 0.0), Shape::new(&footprint(false)), scene.obstacles());
    let (model, mut random) =
        (Model::new(rules, &shape, &obstacles), Xoshiro256PlusPlus::seed_from_u64(seed));
    let mut nodes = vec![Node { state: model.start(scene.belief(), 0.0), parent: 0, step: Arc::default() }];
    let pursue = |nodes: &mut Vec<Node>, parent: usize, aim: Point, gear: f64| {
        let from = nodes[parent].state;
        let aim = from.belief.pose.inverse_transform_point(&aim).coords;
        let curvature = (2.0 * aim.y / aim.norm_squared()).clamp(-1.0 / TURNING_RADIUS, 1.0 / TURNING_RADIUS);
        let step = Arc { curvature, length: gear * rules.step_length };
        let state = model
            .advance(&from, &rules.noise.step(step))
            .filter(|_| aim.x * gear > rules.step_length / 2.0)?;
        floor(1.0).index(floor(1.0).cell_at(position(&state.belief.pose)))?;
        nodes.push(Node { state, parent, step });
        Some(nodes.len() - 1)
    };
    for _ in 0..MAX_NODES {
        let (aim, first_new) = (sample(scene, &mut random), nodes.len());
        let mut end =
            cheapest(&nodes, |node| driving_distance(&node.state.belief.pose, aim) + 0.2 * node.state.cost)?;
        let gear = nodes[end].state.belief.pose.inverse_transform_point(&aim).x.signum();
        for _ in 0..BRANCH_STEPS {
            let Some(next) = pursue(&mut nodes, end, aim, gear) else { break };
            end = next;
        }
        while end >= first_new {
            let error = scene.goal.inv_mul(&nodes[end].state.belief.pose);
            if error.translation.vector.norm() <= ARRIVAL_DISTANCE
                && error.rotation.angle().abs() <= ARRIVAL_ANGLE
            {
                return Some(run_to(&nodes, end));
            }
            let along = error.translation.x + LOOK_AHEAD.max(error.translation.y.abs());
            let aim =
                Some(scene.goal * Point::new(along, 0.0)).filter(|_| error.translation.x < ARRIVAL_DISTANCE);
            end = aim.and_then(|aim| pursue(&mut nodes, end, aim, 1.0)).unwrap_or(0);
        }
        if nodes.len() > MAX_NODES {
            break;
        }
    }
    None
}

/// Roughly: places beside a car are far for it, and those behind count double.
fn driving_distance(from: &Pose, to: Point) -> f64 {
    let offset = from.inverse_transform_point(&to).coords;
    (offset.norm() + 2.0 * TURNING_RADIUS * offset.y.abs() / offset.norm())
        * if offset.x < 0.0 { 2.0 } else { 1.0 }
}

fn run_to(nodes: &[Node], end: usize) -> Run {
    let ancestry = std::iter::successors(Some(end), |&index| Some(nodes[index].parent));
    let mut steps: Vec<_> = ancestry.take_while(|&index| index > 0).map(|index| nodes[index].step).collect();
    steps.reverse();
    Run::of_steps(steps, nodes.len())
}
