//! Pulls a path straight wherever that costs no more.

use crate::collision::terrain::Terrain;
use crate::model::route::SPACING;
use sidestep_core::{Point, Vector};

/// The cost of a blocked segment, m. It is finite, so that a clear shortcut can replace it.
const BLOCKED_COST: f64 = 1e3;
/// A shortcut may cost this many times what it replaces, since costs are sampled from cells.
const RELATIVE_SLACK: f64 = 1.002;
/// Metres that a shortcut may cost on top of [`RELATIVE_SLACK`].
const ABSOLUTE_SLACK: f64 = 0.005;
/// The search for a longer shortcut ends after this many in a row that cost too much.
const MAX_MISSES: u32 = 4;

/// A path that passes every obstacle on the same side as `path`, with points at most [`SPACING`] apart.
pub fn smooth(terrain: &Terrain, path: &[Point]) -> Vec<Point> {
    // Shortcuts from one end overshoot each bend; those from the other end trim that back.
    let mut path = path.to_vec();
    for _ in 0..2 {
        path.reverse();
        let mut corners = shortcut(terrain, &path);
        relax(terrain, &mut corners);
        path = subdivide(&corners);
    }
    path
}

fn shortcut(terrain: &Terrain, path: &[Point]) -> Vec<Point> {
    let mut spent = vec![0.0];
    for ends in path.windows(2) {
        spent.push(spent[spent.len() - 1] + terrain.line_cost(ends[0], ends[1]).min(BLOCKED_COST));
    }
    let mut corners: Vec<_> = path.first().copied().into_iter().collect();
    let mut from = 0;
    while from + 1 < path.len() {
        let pays = |to: usize| {
            terrain.line_cost(path[from], path[to])
                <= (spent[to] - spent[from]) * RELATIVE_SLACK + ABSOLUTE_SLACK
        };
        let further =
            |&to: &usize| (to + 1 < path.len()).then(|| (to + 1 + (to - from) / 4).min(path.len() - 1));
        let tried = std::iter::successors(Some(from + 1), further);
        let mut misses = 0;
        let judged = tried.map(|to| (to, pays(to))).take_while(|&(_, pays)| {
            misses = if pays { 0 } else { misses + 1 };
            misses < MAX_MISSES
        });
        from = judged.filter(|&(_, pays)| pays).last().map_or(from + 1, |(to, _)| to);
        corners.push(path[from]);
    }
    corners
}

/// Moves each corner sideways while that is cheaper, which eases a kept route off a new obstacle.
fn relax(terrain: &Terrain, corners: &mut [Point]) {
    for middle in 1..corners.len().saturating_sub(1) {
        let (before, after) = (corners[middle - 1], corners[middle + 1]);
        let across =
            Vector::new(before.y - after.y, after.x - before.x).cap_magnitude(terrain.lattice().resolution);
        let offers = [0.0, 1.0, -1.0, 2.0, -2.0, 4.0, -4.0].map(|cells| corners[middle] + across * cells);
        let priced = offers.map(|corner| (terrain.path_cost(&[before, corner, after]), corner));
        corners[middle] =
            priced.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or(corners[middle], |best| best.1);
    }
}

/// The same polyline, with points at most [`SPACING`] apart.
pub fn subdivide(corners: &[Point]) -> Vec<Point> {
    let stretches = corners.windows(2).flat_map(|ends| {
        let parts = ((ends[1] - ends[0]).norm() / SPACING).ceil();
        (0..parts as u32).map(move |part| ends[0] + (ends[1] - ends[0]) * (f64::from(part) / parts))
    });
    stretches.chain(corners.last().copied()).collect()
}
