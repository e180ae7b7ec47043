//! Replaces stretches of a path by cheaper Reeds-Shepp or Dubins curves. The result is again arcs of
//! the turning radius and lines, so the curvature bound holds by construction.

use super::model::{Model, PathState};
use crate::model::arc::Arc;
use crate::model::curves::Curves;

/// The longest stretch that each pass replaces, in steps. A short pass comes first, since long shortcuts keep
/// the headings at their ends.
const SPANS: [usize; 4] = [12, 96, 29, 7];

/// `arcs` must be allowed from `start`. The result ends at the same pose.
pub fn smooth(model: &Model, curves: &Curves, start: &PathState, arcs: &[Arc]) -> Vec<Arc> {
    let mut best = (f64::INFINITY, in_steps(model, arcs).collect::<Vec<_>>());
    for span in SPANS {
        if let Some(shorter) =
            shortcut(model, curves, start, &best.1, span).filter(|(cost, _)| *cost < best.0)
        {
            best = shorter;
        }
    }
    best.1
}

/// The steps in which [`Model::follow`] drives arcs.
pub fn in_steps(model: &Model, arcs: &[Arc]) -> impl Iterator<Item = Arc> {
    let longest = model.rules.step_length;
    arcs.iter()
        .map(move |arc| arc.divided(longest))
        .flat_map(|(part, count)| std::iter::repeat_n(part, count))
}

/// One pass: the new cost and arcs. `None` if they would cost more, or if an earlier arrival somewhere makes
/// a later step forbidden.
fn shortcut(
    model: &Model,
    curves: &Curves,
    start: &PathState,
    steps: &[Arc],
    span: usize,
) -> Option<(f64, Vec<Arc>)> {
    let mut old = vec![*start];
    for step in steps {
        old.push(model.follow(&old[old.len() - 1], &[*step], f64::INFINITY)?);
    }
    let (mut state, mut new, mut from) = (*start, Vec::new(), 0);
    while from < steps.len() {
        let cut_to = |to: usize| {
            let curve = curves.onto_pose(&state.belief.pose, state.gear, &old[to].belief.pose);
            // The gear in which a stretch ends decides whether the next begins with a switch.
            let with_next = |end: &PathState| {
                end.cost + steps.get(to).map_or(0.0, |next| curves.gears.cost(end.gear, next.length))
            };
            let limit = state.cost + with_next(&old[to]) - old[from].cost - 1e-6;
            let end = model.follow(&state, &curve.arcs, limit).filter(|end| with_next(end) < limit)?;
            Some((to, end, curve.arcs))
        };
        let spans = std::iter::successors(Some(span.min(steps.len() - from)), |span| Some(span * 2 / 3));
        let (to, end, arcs) = spans
            .take_while(|&tried| tried >= (span / 8).max(2))
            .find_map(|span| cut_to(from + span))
            .map_or_else(
                || {
                    let kept = &steps[from..steps.len().min(from + 1 + span / 8)];
                    Some((from + kept.len(), model.follow(&state, kept, f64::INFINITY)?, kept.to_vec()))
                },
                |(to, end, arcs)| Some((to, end, arcs.to_vec())),
            )?;
        new.extend(in_steps(model, &arcs));
        (from, state) = (to, end);
    }
    (state.cost <= old[steps.len()].cost).then_some((state.cost, new))
}
