//! The regions that a tree has reached, and which to grow from next.

use super::growth::Growth;
use super::regions::{RegionId, Regions};
use crate::search::tree::NodeId;
use std::collections::BinaryHeap;

/// A region's weight falls with its cost to the goal, and each time that it is selected.
#[derive(Debug, Default)]
pub struct Frontier {
    /// The nodes that lie in each region.
    nodes: Vec<Vec<NodeId>>,
    /// The reached regions, keyed by the logarithm of their weight in millionths.
    reached: BinaryHeap<(i64, RegionId)>,
}

impl Frontier {
    /// Forgets all nodes, so that no region has been reached.
    pub fn reset(&mut self, regions: &Regions) {
        self.nodes.iter_mut().for_each(Vec::clear);
        self.nodes.resize(regions.count(), Vec::new());
        self.reached.clear();
    }

    /// Files a node under its region, whose first weight is its cost to the power of minus `cost_exponent`.
    pub fn add(&mut self, regions: &mut Regions, growth: &Growth, id: NodeId, cost_exponent: f64) {
        let region = regions.at(growth.tree[id].state.place());
        if let Some(region) = region.filter(|&region| regions.cost(region).is_finite()) {
            if self.nodes[region].is_empty() {
                self.reached.push((in_millionths(-cost_exponent * regions.cost(region).ln()), region));
            }
            self.nodes[region].push(id);
        }
    }

    /// The heaviest region, whose weight is then multiplied by `penalty`.
    pub fn select(&mut self, penalty: f64) -> Option<RegionId> {
        let (weight, region) = self.reached.pop()?;
        self.reached.push((weight + in_millionths(penalty.ln()), region));
        Some(region)
    }

    /// The nodes that lie in a region.
    pub fn nodes(&self, region: RegionId) -> &[NodeId] {
        &self.nodes[region]
    }
}

fn in_millionths(value: f64) -> i64 {
    (value * 1e6) as i64
}
