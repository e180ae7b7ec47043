//! What the paper compares with. All take the robot for a point.

use super::Run;
use super::scenes::{SIDE, Scene, TURNING_RADIUS, floor, footprint, outlines};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use sidestep_core::{Grid, Point, Pose, RiskTreatment, Vector, position};
use sidestep_planning::hybrid::{Model, Rules, Shape, State};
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
pub fn is_blocked(scene: &Scene) -> impl Fn(Point) -> bool {
    let outlines = outlines(scene);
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

pub fn cheapest<T>(nodes: &[T], cost: impl Fn(&T) -> f64) -> Option<usize> {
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

pub struct Node {
    pub state: State,
    parent: usize,
    step: Arc,
}

/// A tree of the planner's own steps.
pub struct CarTree<'a> {
    scene: &'a Scene,
    rules: Rules,
    model: Model<'a>,
    pub nodes: Vec<Node>,
}

impl CarTree<'_> {
    /// Calls `grow` until the tree arrives or is too large. That adds a branch and returns its end, from which pure
    /// pursuit tries the goal's line.
    pub fn search(
        scene: &Scene,
        treatment: RiskTreatment,
        mut grow: impl FnMut(&mut CarTree) -> Option<usize>,
    ) -> Option<Run> {
        let (rules, shape, obstacles) =
            (scene.rules(treatment, 0.0), Shape::new(&footprint(false)), scene.obstacles());
        let model = Model::new(rules, &shape, &obstacles);
        let root = Node { state: model.start(scene.belief(), 0.0), parent: 0, step: Arc::default() };
        let mut tree = CarTree { scene, rules, model, nodes: vec![root] };
        for _ in 0..MAX_NODES {
            let first_new = tree.nodes.len();
            if let Some(end) = grow(&mut tree).filter(|&end| end >= first_new).and_then(|end| tree.park(end))
            {
                return Some(run_to(&tree.nodes, end));
            }
            if tree.nodes.len() > MAX_NODES {
                break;
            }
        }
        None
    }

    pub fn pose(&self, node: usize) -> Pose {
        self.nodes[node].state.belief.pose
    }

    /// `None` if the step is forbidden, or leaves the floor.
    pub fn add(&mut self, parent: usize, step: Arc) -> Option<usize> {
        let state = self.model.advance(&self.nodes[parent].state, &self.rules.noise.step(step))?;
        floor(1.0).index(floor(1.0).cell_at(position(&state.belief.pose)))?;
        self.nodes.push(Node { state, parent, step });
        Some(self.nodes.len() - 1)
    }

    fn pursue(&mut self, parent: usize, aim: Point, gear: f64) -> Option<usize> {
        let (aim, length) = (self.pose(parent).inverse_transform_point(&aim).coords, self.rules.step_length);
        let curvature = (2.0 * aim.y / aim.norm_squared()).clamp(-1.0 / TURNING_RADIUS, 1.0 / TURNING_RADIUS);
        (aim.x * gear > length / 2.0).then(|| self.add(parent, Arc { curvature, length: gear * length }))?
    }

    /// The node that has arrived.
    fn park(&mut self, mut end: usize) -> Option<usize> {
        loop {
            let error = self.scene.goal.inv_mul(&self.pose(end));
            if error.translation.vector.norm() <= ARRIVAL_DISTANCE
                && error.rotation.angle().abs() <= ARRIVAL_ANGLE
            {
                return Some(end);
            }
            let along = error.translation.x + LOOK_AHEAD.max(error.translation.y.abs());
            let aim = Some(self.scene.goal * Point::new(along, 0.0))
                .filter(|_| error.translation.x < ARRIVAL_DISTANCE)?;
            end = self.pursue(end, aim, 1.0)?;
        }
    }
}

/// CL-RRT, and with a treatment CC-RRT or CCx-RRT: pure pursuit drives the planner's own model towards each sample.
pub fn closed_loop_rrt(scene: &Scene, treatment: RiskTreatment, seed: u64) -> Option<Run> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    CarTree::search(scene, treatment, |tree| {
        let aim = sample(scene, &mut random);
        let start = cheapest(&tree.nodes, |node| {
            driving_distance(&node.state.belief.pose, aim) + 0.2 * node.state.cost
        })?;
        let gear = tree.pose(start).inverse_transform_point(&aim).x.signum();
        (0..BRANCH_STEPS)
            .scan(start, |end, _| tree.pursue(*end, aim, gear).inspect(|next| *end = *next))
            .last()
    })
}

/// Roughly: places beside a car are far for it, and those behind count double.
pub fn driving_distance(from: &Pose, to: Point) -> f64 {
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
