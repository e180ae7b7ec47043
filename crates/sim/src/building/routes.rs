//! Shortest routes for a disc, on a graph of evenly spaced nodes with eight neighbours each.

use super::Walkways;
use crate::Disc;
use pathfinding::prelude::{astar, dijkstra_reach};
use sidestep_core::{Cell, Lattice, Point};
use std::f64::consts::SQRT_2;

/// Metres between nodes. A door is found if it is this much wider than the disc.
pub(super) const NODE_SPACING: f64 = 0.1;
/// The cost of a metre of open floor. The searches need whole numbers.
const COST_PER_METRE: f64 = 10_000.0;
/// Metres of clearance that every node needs, so that no edge passes through a thin wall.
const MIN_CLEARANCE: f64 = 0.75 * NODE_SPACING;
/// From an end that lies close to a wall, a route gains this much clearance a metre until it has enough.
const CLEARANCE_GAIN: f64 = 0.4;
/// The extra cost of a step, as a share of its length, for each metre that it lacks of
/// [`Router::preferred_clearance`]. It keeps people to the middle of doors without sending them round.
const WALL_AVERSION: f64 = 3.0;
const NEIGHBOURS: [[i32; 2]; 8] = [[1, 0], [0, 1], [-1, 0], [0, -1], [1, 1], [-1, 1], [-1, -1], [1, -1]];

/// Finds routes over walkways.
#[derive(Clone, Copy, Debug)]
pub(super) struct Router<'a> {
    walkways: &'a Walkways,
    /// Its cells' centres are the nodes.
    pub nodes: Lattice,
    /// Metres of clearance that a route needs.
    radius: f64,
    /// Metres of clearance that are worth a small detour.
    pub preferred_clearance: f64,
    /// What is in the way apart from the walkways' own obstacles.
    pub obstacles: &'a [Disc],
}

impl<'a> Router<'a> {
    /// For the shortest routes of a disc.
    pub fn new(walkways: &'a Walkways, radius: f64) -> Self {
        let size = walkways.size.map(|span| (span / NODE_SPACING).ceil() as usize);
        let nodes =
            Lattice { origin: walkways.origin, resolution: NODE_SPACING, width: size.x, height: size.y };
        Self { walkways, nodes, radius: radius.max(MIN_CLEARANCE), preferred_clearance: 0.0, obstacles: &[] }
    }

    /// The same with other obstacles.
    pub fn among<'b>(&self, obstacles: &'b [Disc]) -> Router<'b>
    where
        'a: 'b,
    {
        Router { obstacles, ..*self }
    }

    /// Metres from a point to the nearest obstacle of either kind.
    pub fn clearance(&self, point: Point) -> f64 {
        let gaps = self.obstacles.iter().map(|disc| (disc.centre - point).norm() - disc.radius);
        gaps.fold(self.walkways.clearance(point), f64::min)
    }

    /// Whether the disc has room at a point.
    pub fn fits(&self, point: Point) -> bool {
        self.clearance(point) >= self.radius
    }

    /// The cheapest route, with points a node apart. It is looked for only where a route of at most
    /// `max_length` metres could lead.
    pub fn route(&self, from: Point, to: Point, max_length: f64) -> Option<Vec<Point>> {
        let [first, last] = [from, to].map(|end| self.nodes.cell_at(end));
        self.nodes.index(first).and(self.nodes.index(last))?;
        let ends = [from, to].map(|end| (end, self.clearance(end)));
        let steps = |&node: &Cell| {
            let is_near = octile_distance(node, first) + octile_distance(node, last) <= max_length;
            is_near.then(|| self.steps(node, &ends)).into_iter().flatten()
        };
        let estimate = |&node: &Cell| (octile_distance(node, last) * COST_PER_METRE) as u64;
        let (nodes, _) = astar(&first, steps, estimate, |&node| node == last)?;
        let between = nodes.get(1..nodes.len() - 1).unwrap_or_default();
        Some(
            [from]
                .into_iter()
                .chain(between.iter().map(|&node| self.nodes.centre(node)))
                .chain([to])
                .collect(),
        )
    }

    /// The nodes with room for the disc that lie within `max_length` metres' travel of any source,
    /// each with that distance, nearest first.
    pub fn reachable(&self, sources: &[Point], max_length: f64) -> Vec<(Point, f64)> {
        let plain = Self { preferred_clearance: 0.0, ..*self };
        let ends: Vec<_> = sources.first().map(|&end| (end, self.clearance(end))).into_iter().collect();
        // `None` is a node that leads to every source for nothing.
        let steps = |node: &Option<Cell>| {
            let sources = if node.is_none() { sources } else { &[] };
            let onward = node.map(|node| plain.steps(node, &ends)).into_iter().flatten();
            let entries = sources.iter().map(|&source| (self.nodes.cell_at(source), 0));
            entries.chain(onward).map(|(node, cost)| (Some(node), cost))
        };
        dijkstra_reach(&None, steps)
            .filter_map(|item| Some((self.nodes.centre(item.node?), item.total_cost as f64 / COST_PER_METRE)))
            .take_while(|&(_, length)| length <= max_length)
            .filter(|&(point, _)| self.fits(point))
            .collect()
    }

    /// A node's neighbours and the costs of going there; none from a node without room. `ends` are the
    /// route's ends and their clearances.
    fn steps(&self, node: Cell, ends: &[(Point, f64)]) -> impl Iterator<Item = (Cell, u64)> + use<> {
        let point = self.nodes.centre(node);
        let clearance = self.clearance(point);
        let leaves = |&(end, room): &(Point, f64)| {
            clearance >= MIN_CLEARANCE.max(room - NODE_SPACING + CLEARANCE_GAIN * (point - end).norm())
        };
        let is_open =
            self.nodes.index(node).is_some() && (clearance >= self.radius || ends.iter().any(leaves));
        let weight = 1.0 + WALL_AVERSION * (self.preferred_clearance - clearance).max(0.0);
        let [straight, diagonal] =
            [1.0, SQRT_2].map(|length| (length * NODE_SPACING * weight * COST_PER_METRE).ceil() as u64);
        NEIGHBOURS.iter().take(if is_open { NEIGHBOURS.len() } else { 0 }).map(move |&[x, y]| {
            (Cell::new(node.x + x, node.y + y), if x == 0 || y == 0 { straight } else { diagonal })
        })
    }
}

/// Metres between two nodes along the graph's edges, with nothing in the way.
fn octile_distance(a: Cell, b: Cell) -> f64 {
    let span = (a - b).abs().cast::<f64>();
    (span.max() + (SQRT_2 - 1.0) * span.min()) * NODE_SPACING
}
