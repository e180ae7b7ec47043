//! The tree of points that the whole family grows, trims and grafts.

use super::checker::CollisionChecker;
use super::evolution::Evolution;
use crate::search::nearest::Nearest;
use crate::search::tree::{NodeId, Tree};
use sidestep_core::{Point, Pose, Vector};
use std::num::NonZeroUsize;

/// An extension that gains less than this share of the vicinity adds no node.
const MIN_GAIN: f64 = 0.02;
/// A retraction slides along at most this many faces of obstacles.
const MAX_RETRACTION_SLIDES: usize = 2;
/// A face's direction is found by two rays this many radians to either side of the extension.
const RETRACTION_RAY_ANGLE: f64 = 0.15;
/// With a cost penalty, a branch starts at one of so many nearest nodes. It bounds the work in a large tree.
const PENALISED_NODES: NonZeroUsize = NonZeroUsize::new(32).unwrap();

/// How a branch grows.
#[derive(Clone, Copy, Debug)]
pub struct Extension {
    /// The longest new edge, m.
    pub step: f64,
    pub vicinity: f64,
    /// Whether a blocked branch slides along the obstacle.
    pub retracts: bool,
    /// ERRT's β: each metre from the root to a node makes the node seem so many metres farther from a sample.
    pub cost_penalty: f64,
}

impl Extension {
    /// As RRT-Connect's CONNECT.
    pub fn connect(vicinity: f64) -> Self {
        Self { step: f64::INFINITY, vicinity, retracts: false, cost_penalty: 0.0 }
    }
}

/// A tree of points, all of whose edges were free at the last update.
#[derive(Debug)]
pub struct Rrt {
    tree: Tree<Point>,
    nearest: Nearest,
    /// Metres along the tree from the root to each node.
    depths: Vec<f64>,
    /// The sum of all nodes' positions, for their centre.
    sum: Vector,
    pub evolution: Evolution,
}

impl Rrt {
    pub fn new(root: Point) -> Self {
        let mut rrt = Self::empty();
        rrt.add(None, root);
        rrt
    }

    fn empty() -> Self {
        Self {
            tree: Tree::default(),
            nearest: Nearest::default(),
            depths: Vec::new(),
            sum: Vector::zeros(),
            evolution: Evolution::default(),
        }
    }

    pub fn root(&self) -> Point {
        self.tree[0]
    }

    pub fn size(&self) -> usize {
        self.tree.ids().len()
    }

    pub fn centre(&self) -> Point {
        (self.sum / self.size() as f64).into()
    }

    pub fn place(&self, id: NodeId) -> Point {
        self.tree[id]
    }

    pub fn places(&self) -> impl Iterator<Item = Point> {
        self.tree.ids().map(|id| self.tree[id])
    }

    /// From a node to the root.
    pub fn path_to_root(&self, id: NodeId) -> Vec<Point> {
        self.tree.ancestry(id).map(|id| self.tree[id]).collect()
    }

    pub fn add(&mut self, parent: Option<NodeId>, place: Point) -> NodeId {
        let id = self.tree.add(parent, place);
        self.nearest.add(place, id);
        self.depths
            .push(parent.map_or(0.0, |parent| self.depths[parent] + (place - self.tree[parent]).norm()));
        self.sum += place.coords;
        id
    }

    pub fn nearest(&self, checker: &mut CollisionChecker, place: Point) -> NodeId {
        checker.work.lookups += 1;
        self.nearest.to(place).unwrap_or(0)
    }

    /// The node that a branch towards `place` starts from.
    pub fn cheapest(&self, checker: &mut CollisionChecker, place: Point, cost_penalty: f64) -> NodeId {
        if cost_penalty == 0.0 {
            return self.nearest(checker, place);
        }
        checker.work.lookups += 1;
        let cost = |&id: &NodeId| (self.tree[id] - place).norm() + cost_penalty * self.depths[id];
        self.nearest.around(place, PENALISED_NODES).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(0)
    }

    /// The thesis's EXTEND: a whole step, or else half the way to the obstacle. Returns the last new node.
    pub fn extend(
        &mut self,
        checker: &mut CollisionChecker,
        sample: Point,
        extension: Extension,
    ) -> Option<NodeId> {
        let Extension { step, vicinity, retracts, cost_penalty } = extension;
        let parent = self.cheapest(checker, sample, cost_penalty);
        let from = self.tree[parent];
        let target =
            if (sample - from).norm() > step { from + (sample - from).cap_magnitude(step) } else { sample };
        let Some(share) = checker.first_hit(from, target) else {
            return Some(if from == target { parent } else { self.add(Some(parent), target) });
        };
        let (free, least) = (share * (target - from).norm(), MIN_GAIN * vicinity);
        let halfway = (free > 2.0 * least).then(|| self.add(Some(parent), from.lerp(&target, share / 2.0)));
        // As in the paper, only a sample that lies in an obstacle is retracted.
        let slid = (retracts && !checker.is_free(sample, sample))
            .then(|| self.retract(checker, halfway.unwrap_or(parent), sample, extension));
        slid.flatten().or(halfway)
    }

    /// Zhang and Manocha's retraction: slides along the face that is in the way, to where that comes nearest
    /// to the sample.
    fn retract(
        &mut self,
        checker: &mut CollisionChecker,
        start: NodeId,
        sample: Point,
        extension: Extension,
    ) -> Option<NodeId> {
        let (mut last, least) = (None, MIN_GAIN * extension.vicinity);
        for _ in 0..MAX_RETRACTION_SLIDES {
            let (parent, from) = (last.unwrap_or(start), self.tree[last.unwrap_or(start)]);
            let mut contact = |angle: f64| {
                let ray = Pose::rotation(angle) * (sample - from);
                Some(ray * checker.first_hit(from, from + ray)?)
            };
            let face = contact(RETRACTION_RAY_ANGLE)
                .and_then(|left| (left - contact(-RETRACTION_RAY_ANGLE)?).try_normalize(1e-9));
            let Some(slide) =
                face.map(|face| (face * face.dot(&(sample - from))).cap_magnitude(extension.step))
            else {
                break;
            };
            let length = checker
                .first_hit(from, from + slide)
                .map_or(slide.norm(), |share| share * slide.norm() - least);
            if length < least {
                break;
            }
            last = Some(self.add(Some(parent), from + slide.cap_magnitude(length)));
        }
        last
    }

    /// Removes the edges that are no longer free. Returns the subtrees that hung from them.
    pub fn trim(&mut self, checker: &mut CollisionChecker, keeps_subtrees: bool) -> Vec<Self> {
        let (mut is_cut, mut is_lost) = (vec![false; self.size()], vec![false; self.size()]);
        for (id, parent) in self.tree.edges() {
            // What will be thrown away need not be checked.
            let is_checked = keeps_subtrees || !is_lost[parent];
            is_cut[id] = is_checked && !checker.is_still_free(self.tree[parent], self.tree[id]);
            is_lost[id] = is_cut[id] || is_lost[parent];
        }
        if !is_cut.contains(&true) {
            return Vec::new();
        }
        let (mut parts, mut moved) = (Vec::<Self>::new(), Vec::<(usize, NodeId)>::new());
        for id in self.tree.ids() {
            let parent = self.tree.parent(id).filter(|_| !is_cut[id]).map(|parent| moved[parent]);
            let part = parent.map_or(parts.len(), |(part, _)| part);
            parts.extend(parent.is_none().then(Self::empty));
            moved.push((part, parts[part].add(parent.map(|(_, parent)| parent), self.tree[id])));
        }
        *self = Self { evolution: std::mem::take(&mut self.evolution), ..parts.remove(0) };
        parts
    }

    /// Hangs all of `other` from a node that lies on its root.
    pub fn graft(&mut self, onto: NodeId, other: &Self) {
        let mut moved = vec![onto];
        for (id, parent) in other.tree.edges() {
            moved.push(self.add(Some(moved[parent]), other.tree[id]));
        }
    }

    /// The same edges, hung from `root`. `None` if the line from there to the nearest node is blocked.
    pub fn rerooted(&self, checker: &mut CollisionChecker, root: Point) -> Option<Self> {
        let via = Some(self.nearest(checker, root)).filter(|&via| checker.is_free(root, self.tree[via]))?;
        let (mut rrt, mut moved, mut last) = (Self::new(root), vec![None; self.size()], 0);
        for id in self.tree.ancestry(via) {
            last = rrt.add(Some(last), self.tree[id]);
            moved[id] = Some(last);
        }
        for id in self.tree.ids() {
            if moved[id].is_none() {
                moved[id] =
                    Some(rrt.add(self.tree.parent(id).and_then(|parent| moved[parent]), self.tree[id]));
            }
        }
        Some(rrt)
    }
}
