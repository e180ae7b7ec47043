//! Reid's multi-hypothesis tracking. Targets that compete for detections form a cluster, which keeps
//! its few best explanations until later scans decide between them.

use super::assignment::{Assignment, FORBIDDEN, Ranking};
use super::detection::Detection;
use super::target::{Judge, Target};
use super::view::View;
use std::collections::BTreeMap;

/// Scans after which a decision is final.
const DEPTH: usize = 10;
/// Hypotheses less likely than the best by this log-ratio are dropped.
const MAX_DEFICIT: f64 = 7.0;
/// A larger cluster keeps only its best hypothesis, which bounds the work of a scan.
const MAX_CLUSTER: usize = 12;
/// The nearest detections only are considered, and no target is born beyond this count.
pub const MAX_TARGETS: usize = 200;

#[derive(Clone, Debug, Default)]
struct Hypothesis {
    /// Log-likelihood, relative to the cluster's best.
    score: f64,
    /// Indices into [`Hypotheses::targets`].
    targets: Vec<usize>,
    /// A checksum of the pairings made in each of the last scans, newest first.
    decisions: [u64; DEPTH],
}

/// Best first, never empty.
type Cluster = Vec<Hypothesis>;

#[derive(Debug)]
pub struct Hypotheses {
    width: usize,
    /// Every version of every target. Hypotheses that agree on a target share it.
    targets: Vec<Target>,
    clusters: Vec<Cluster>,
    next_id: u64,
}

/// The detections in each target's gate, with their scores.
type Gates = Vec<Vec<(usize, f64)>>;

impl Hypotheses {
    /// Keeps up to `width` hypotheses in each cluster.
    pub fn new(width: usize) -> Self {
        Self { width: width.max(1), targets: Vec::new(), clusters: Vec::new(), next_id: 1 }
    }

    pub fn clear(&mut self) {
        self.targets.clear();
        self.clusters.clear();
    }

    /// The targets of the most likely explanation.
    pub fn best(&self) -> impl Iterator<Item = &Target> {
        self.clusters.iter().flat_map(|cluster| &cluster[0].targets).map(|&target| &self.targets[target])
    }

    /// The same, each with the probability that a target of its id is about there.
    pub fn best_with_support(&self) -> impl Iterator<Item = (&Target, f64)> {
        self.clusters.iter().flat_map(move |cluster| {
            let weight = |hypothesis: &Hypothesis| hypothesis.score.exp();
            cluster[0].targets.iter().map(|&target| &self.targets[target]).map(move |target| {
                let agrees = |hypothesis: &&Hypothesis| {
                    hypothesis.targets.iter().any(|&other| self.targets[other].agrees_with(target))
                };
                (
                    target,
                    cluster.iter().filter(agrees).map(weight).sum::<f64>()
                        / cluster.iter().map(weight).sum::<f64>(),
                )
            })
        })
    }

    pub fn predict(&mut self, duration: f64, view: &View) {
        self.targets.iter_mut().for_each(|target| target.predict(duration, view));
    }

    pub fn update(&mut self, detections: &[Detection], judge: Judge) {
        let gate = |target: &Target| {
            let scores = detections.iter().map(|detection| target.match_score(detection)).enumerate();
            let worthwhile = |&(_, score): &(usize, f64)| score > target.miss_score() - MAX_DEFICIT;
            scores.filter_map(|(index, score)| Some((index, score?))).filter(worthwhile).collect()
        };
        let gates: Gates = self.targets.iter().map(gate).collect();
        let has_room = self.best().count() < MAX_TARGETS;
        let is_new = |detection| {
            has_room && Target::is_newcomer(detection) && !self.best().any(|target| target.may_own(detection))
        };
        let newcomers = detections.iter().map(is_new).collect();
        let groups = self.merge_rivals(&gates, detections.len());

        let parents = std::mem::take(&mut self.targets);
        let mut next =
            Generation { judge, parents, detections, newcomers, made: BTreeMap::new(), targets: Vec::new() };
        for (cluster, members) in groups {
            let children = self.best_children(&cluster, &members, &gates, &next.parents);
            let children = children.into_iter().map(|(parent, assignment)| {
                next.hypothesis(&cluster[parent], &assignment, &members, &mut self.next_id)
            });
            let children = children.collect();
            self.clusters.extend(split_off_agreed(prune(children)));
        }
        self.targets = next.targets;
    }

    /// Joins clusters that want the same detection. Returns each with its detections.
    fn merge_rivals(&mut self, gates: &Gates, detection_count: usize) -> Vec<(Cluster, Vec<usize>)> {
        let mut groups: Vec<(Cluster, Vec<usize>)> = Vec::new();
        let mut unwanted = vec![true; detection_count];
        for mut cluster in std::mem::take(&mut self.clusters) {
            let targets = cluster.iter().flat_map(|hypothesis| &hypothesis.targets);
            let mut members: Vec<_> =
                targets.flat_map(|&target| &gates[target]).map(|&(member, _)| member).collect();
            let is_rival =
                |group: &mut (Cluster, Vec<usize>)| group.1.iter().any(|theirs| members.contains(theirs));
            for (rival, theirs) in groups.extract_if(.., is_rival).collect::<Vec<_>>() {
                cluster = combine(&cluster, &rival, self.width);
                members.extend(theirs);
            }
            members.sort_unstable();
            members.dedup();
            members.iter().for_each(|&member| unwanted[member] = false);
            groups.push((cluster, members));
        }
        let newcomers = (0..detection_count).filter(|&detection| unwanted[detection]);
        groups.extend(newcomers.map(|detection| (vec![Hypothesis::default()], vec![detection])));
        groups
    }

    /// The best continuations over all of a cluster's hypotheses, each with its parent's index.
    fn best_children(
        &self,
        cluster: &Cluster,
        members: &[usize],
        gates: &Gates,
        targets: &[Target],
    ) -> Vec<(usize, Assignment)> {
        let width = if cluster[0].targets.len() > MAX_CLUSTER { 1 } else { self.width };
        let mut rankings: Vec<_> =
            cluster.iter().map(|parent| rank(parent, members, gates, targets)).collect();
        let mut children: Vec<(usize, Assignment)> = Vec::new();
        let mut heads: Vec<_> = rankings.iter_mut().map(Iterator::next).collect();
        let mut least = f64::INFINITY;
        loop {
            let costs = heads
                .iter()
                .enumerate()
                .filter_map(|(parent, head)| Some((parent, head.as_ref()?.cost - cluster[parent].score)));
            let Some((parent, cost)) =
                costs.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|&(_, cost)| cost < least + MAX_DEFICIT)
            else {
                return children;
            };
            least = least.min(cost);
            children.extend(heads[parent].take().map(|assignment| (parent, assignment)));
            if children.len() == width {
                return children;
            }
            heads[parent] = rankings[parent].next();
        }
    }
}

/// Rows are the parent's targets. Columns are the detections in `members`, then a miss for each row.
fn rank(parent: &Hypothesis, members: &[usize], gates: &Gates, targets: &[Target]) -> Ranking {
    let width = members.len() + parent.targets.len();
    let mut costs = vec![FORBIDDEN; parent.targets.len() * width];
    for (row, &target) in parent.targets.iter().enumerate() {
        for (detection, score) in &gates[target] {
            costs[row * width + members.partition_point(|member| member < detection)] = -score;
        }
        costs[row * width + members.len() + row] = -targets[target].miss_score();
    }
    Ranking::new(costs, width)
}

/// The targets after a scan, each version made once.
struct Generation<'a> {
    judge: Judge<'a>,
    parents: Vec<Target>,
    detections: &'a [Detection],
    /// Which detections give birth if no target takes them.
    newcomers: Vec<bool>,
    /// From a parent (none for a birth) and a detection (none for a miss) to the result, if it lives.
    made: BTreeMap<(Option<usize>, Option<usize>), Option<usize>>,
    targets: Vec<Target>,
}

impl Generation<'_> {
    fn hypothesis(
        &mut self,
        parent: &Hypothesis,
        assignment: &Assignment,
        members: &[usize],
        next_id: &mut u64,
    ) -> Hypothesis {
        let mut child = Hypothesis {
            score: parent.score - assignment.cost,
            targets: Vec::new(),
            decisions: parent.decisions,
        };
        child.decisions.rotate_right(1);
        child.decisions[0] = 0;
        for (&target, &column) in parent.targets.iter().zip(&assignment.columns) {
            let detection = members.get(column).copied();
            child.targets.extend(self.target(Some(target), detection, next_id));
            let pairing = detection.map_or(0, |detection| checksum(self.parents[target].id, detection));
            child.decisions[0] = child.decisions[0].wrapping_add(pairing);
        }
        for (_, &detection) in
            members.iter().enumerate().filter(|(column, _)| !assignment.columns.contains(column))
        {
            child.targets.extend(self.target(None, Some(detection), next_id));
        }
        child
    }

    fn target(
        &mut self,
        parent: Option<usize>,
        detection: Option<usize>,
        next_id: &mut u64,
    ) -> Option<usize> {
        *self.made.entry((parent, detection)).or_insert_with(|| {
            self.targets.push(match (parent, detection) {
                (Some(parent), Some(index)) => {
                    self.parents[parent].detected(&self.detections[index], index, self.judge)?
                }
                (Some(parent), None) => self.parents[parent].missed(self.judge)?,
                (None, Some(index)) if self.newcomers[index] => {
                    *next_id += 1;
                    Target::new(&self.detections[index], index, *next_id - 1, self.judge)
                }
                (None, _) => return None,
            });
            Some(self.targets.len() - 1)
        })
    }
}

fn checksum(id: u64, detection: usize) -> u64 {
    let mixed = (id << 16 | detection as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (mixed ^ mixed >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

/// The best pairs of hypotheses from two independent clusters.
fn combine(first: &Cluster, second: &Cluster, width: usize) -> Cluster {
    let mut pairs: Vec<_> = first.iter().flat_map(|a| second.iter().map(move |b| (a, b))).collect();
    pairs.sort_by(|p, q| (q.0.score + q.1.score).total_cmp(&(p.0.score + p.1.score)));
    let join = |(a, b): (&Hypothesis, &Hypothesis)| Hypothesis {
        score: a.score + b.score,
        targets: [&a.targets[..], &b.targets[..]].concat(),
        decisions: std::array::from_fn(|age| a.decisions[age].wrapping_add(b.decisions[age])),
    };
    pairs.into_iter().take(width).map(join).collect()
}

/// Makes the oldest decision final, in favour of the best hypothesis.
fn prune(mut cluster: Cluster) -> Cluster {
    if let Some(&Hypothesis { score, decisions, .. }) = cluster.first() {
        cluster.retain(|hypothesis| hypothesis.decisions[DEPTH - 1] == decisions[DEPTH - 1]);
        cluster.iter_mut().for_each(|hypothesis| hypothesis.score -= score);
    }
    cluster
}

/// A target on which all hypotheses agree becomes a cluster of its own, which keeps clusters small.
fn split_off_agreed(mut cluster: Cluster) -> Vec<Cluster> {
    let mut agreed = cluster.first().map_or_else(Vec::new, |best| best.targets.clone());
    agreed.retain(|target| cluster.iter().all(|hypothesis| hypothesis.targets.contains(target)));
    cluster.iter_mut().for_each(|hypothesis| hypothesis.targets.retain(|target| !agreed.contains(target)));
    let alone = |target| vec![Hypothesis { targets: vec![target], ..Hypothesis::default() }];
    let disputed = cluster.iter().any(|hypothesis| !hypothesis.targets.is_empty());
    agreed.into_iter().map(alone).chain(disputed.then_some(cluster)).collect()
}
