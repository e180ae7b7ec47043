//! EP/N's eight genetic operators (section 2.8 of the thesis). None moves a path's ends.

use super::bidirectional::uniform_sample;
use super::checker::CollisionChecker;
use super::method::ReplanningState;
use super::path::Path;
use crate::search::sampling::in_disc;
use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};
use sidestep_core::{Point, Vector};

/// A repair tries to pull its segment aside by each of these distances in turn, in vicinities.
const REPAIR_OFFSETS: [f64; 8] = [0.25, -0.25, 0.5, -0.5, 1.0, -1.0, 2.0, -2.0];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Crossover,
    FineMutation,
    CoarseMutation,
    InsertDelete,
    Delete,
    Swap,
    Smooth,
    Repair,
}

/// The angle of each corner.
pub fn turns(points: &[Point]) -> impl Iterator<Item = f64> {
    points.windows(3).map(|corner| (corner[1] - corner[0]).angle(&(corner[2] - corner[1])))
}

impl Operator {
    pub const ALL: [Self; 8] = [
        Self::Crossover,
        Self::FineMutation,
        Self::CoarseMutation,
        Self::InsertDelete,
        Self::Delete,
        Self::Swap,
        Self::Smooth,
        Self::Repair,
    ];

    pub fn applies_to(self, path: &Path) -> bool {
        let (is_free, count) = (path.collisions().next().is_none(), path.points().len());
        match self {
            Self::Crossover => count >= 2,
            Self::FineMutation | Self::Smooth => is_free && count >= 3,
            Self::CoarseMutation | Self::Delete => count >= 3,
            Self::Swap => count >= 4,
            Self::InsertDelete | Self::Repair => !is_free,
        }
    }

    /// The offspring's points. The operator must suit `parent`.
    pub fn apply(
        self,
        checker: &mut CollisionChecker,
        state: &mut ReplanningState,
        parent: &Path,
        mate: &Path,
    ) -> Vec<Vec<Point>> {
        let (ReplanningState { random, vicinity, .. }, mut points) = (state, parent.points().to_vec());
        let corner = random.random_range(1..(points.len() - 1).max(2));
        match self {
            Self::Crossover => {
                let other = mate.points();
                let [own, theirs] =
                    [&points[..], other].map(|path| random.random_range(1..path.len().max(2)));
                return vec![
                    [&points[..own], &other[theirs..]].concat(),
                    [&other[..theirs], &points[own..]].concat(),
                ];
            }
            Self::FineMutation => {
                let step = in_disc(random) * *vicinity * random.random::<f64>();
                let mut moves = [1.0, 0.3].into_iter().map(|share| points[corner] + step * share);
                let stays_free = |&moved: &Point| {
                    [corner - 1, corner + 1].iter().all(|&end| checker.is_free(points[end], moved))
                };
                points[corner] = moves.find(stays_free).unwrap_or(points[corner]);
            }
            Self::CoarseMutation => points[corner] = uniform_sample(checker, random),
            Self::InsertDelete => {
                for (segment, place) in parent.collisions().collect::<Vec<_>>().into_iter().rev() {
                    if segment + 2 < points.len()
                        && !checker.is_free(points[segment + 1], points[segment + 1])
                    {
                        points.remove(segment + 1);
                    }
                    points.insert(segment + 1, place + in_disc(random) * 2.0 * *vicinity);
                }
            }
            Self::Delete => {
                let is_free = parent.collisions().next().is_none();
                let mut needless = (1..points.len() - 1)
                    .filter(|&at| is_free && checker.is_free(points[at - 1], points[at + 1]));
                let chosen = needless.next().unwrap_or(corner);
                points.remove(chosen);
            }
            Self::Swap => {
                points.swap(corner.min(parent.points().len() - 3), corner.min(parent.points().len() - 3) + 1)
            }
            Self::Smooth => {
                let corners: Vec<_> = (1..).zip(turns(&points)).collect();
                let sharp =
                    corners.choose_weighted(random, |(_, turn)| *turn).map_or(corner, |(sharp, _)| *sharp);
                let cut = [sharp - 1, sharp + 1]
                    .map(|end| points[sharp].lerp(&points[end], random.random_range(0.05..0.5)));
                points.splice(sharp..=sharp, cut);
            }
            Self::Repair => {
                let Some((segment, place)) = parent.collisions().choose(random) else { return Vec::new() };
                points.splice(
                    segment + 1..segment + 1,
                    detour_point(checker, [points[segment], points[segment + 1]], place, *vicinity),
                );
            }
        }
        vec![points]
    }
}

/// A point beside the obstacle at `place` with free lines to both ends, or else one with a free line to the
/// first.
fn detour_point(
    checker: &mut CollisionChecker,
    [from, to]: [Point; 2],
    place: Point,
    vicinity: f64,
) -> Option<Point> {
    let along = (to - from).try_normalize(1e-9)?;
    let mut seen = None;
    for beside in REPAIR_OFFSETS
        .map(|pull| place + (Vector::new(-along.y, along.x) * pull + along * pull.abs() / 2.0) * vicinity)
    {
        if checker.is_free(from, beside) {
            if checker.is_free(beside, to) {
                return Some(beside);
            }
            seen = seen.or(Some(beside));
        }
    }
    seen
}
