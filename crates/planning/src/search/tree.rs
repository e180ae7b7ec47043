//! The tree that every sampling planner grows.

use std::ops::{Index, IndexMut};

/// A node's index in its tree. Parents come before their children.
pub type NodeId = usize;

/// Nodes with a parent each. It may have several roots.
#[derive(Clone, Debug)]
pub struct Tree<T> {
    nodes: Vec<(Option<NodeId>, T)>,
}

impl<T> Default for Tree<T> {
    fn default() -> Self {
        Self { nodes: Vec::new() }
    }
}

impl<T> Tree<T> {
    /// A tree of one root, which is node 0.
    pub fn rooted_at(root: T) -> Self {
        Self { nodes: vec![(None, root)] }
    }

    /// Without a parent, the node is a root.
    pub fn add(&mut self, parent: Option<NodeId>, node: T) -> NodeId {
        self.nodes.push((parent, node));
        self.nodes.len() - 1
    }

    /// All nodes.
    pub fn ids(&self) -> std::ops::Range<NodeId> {
        0..self.nodes.len()
    }

    /// `None` for a root.
    pub fn parent(&self, id: NodeId) -> Option<NodeId> {
        self.nodes[id].0
    }

    /// Each node but the roots, with its parent.
    pub fn edges(&self) -> impl Iterator<Item = (NodeId, NodeId)> + '_ {
        self.ids().filter_map(|id| Some((id, self.parent(id)?)))
    }

    /// From a node up to its root, both included.
    pub fn ancestry(&self, id: NodeId) -> impl Iterator<Item = NodeId> + '_ {
        std::iter::successors(Some(id), |&id| self.parent(id))
    }

    /// From a node's root down to it, both included.
    pub fn path_to(&self, id: NodeId) -> Vec<NodeId> {
        let mut path: Vec<_> = self.ancestry(id).collect();
        path.reverse();
        path
    }
}

impl<T> Index<NodeId> for Tree<T> {
    type Output = T;

    fn index(&self, id: NodeId) -> &T {
        &self.nodes[id].1
    }
}

impl<T> IndexMut<NodeId> for Tree<T> {
    fn index_mut(&mut self, id: NodeId) -> &mut T {
        &mut self.nodes[id].1
    }
}
