//! The probability of collision: that the robot touches anyone within [`HORIZON`], if it follows a plan to the end
//! and nobody gives way.
//!
//! People are independent. One person's places over time are not, so each counts by the span in which contact is
//! likeliest. In that span the robot's outline is swept along its motion relative to them.

use super::crowd::{Appearance, Component, Crowd, Person};
use super::horizon::{NEAR_STEPS, Span, step_end};
use super::overlap::mass_swept;
use nalgebra::Matrix2;
use sidestep_core::{Footprint, Gaussian, Point, Pose, Vector, position};

/// Contact counts for this many seconds, 2. They cover a stop from top speed and a sidestep. A later meeting is planned
/// anew many times.
pub const HORIZON: f32 = step_end(NEAR_STEPS - 1);
/// The outline is swept over at most this many seconds, since a passing is over by then.
pub const MAX_SWEEP_TIME: f32 = 1.0;

/// `pose_after` gives the plan's pose so many seconds from its start, in the field frame.
pub fn probability(crowd: &Crowd, footprint: &Footprint, pose_after: impl Fn(f64) -> Pose) -> f64 {
    let safety = |person: &Person| {
        let appearances = crowd.appearances_of(person).iter().filter(|it| it.span.last < NEAR_STEPS);
        let in_span = |appearance: &Appearance| {
            let end = f64::from(appearance.span.end());
            let before = position(&pose_after(end - f64::from(appearance.span.length())));
            in_span(crowd, appearance, person.radius.into(), footprint, before, &pose_after(end))
        };
        1.0 - appearances.map(in_span).fold(0.0, f64::max).min(1.0)
    };
    1.0 - crowd.people.iter().map(safety).product::<f64>()
}

/// The probability of touching one person of this `radius`, in a span from `before` to `pose`.
pub fn in_span(
    crowd: &Crowd,
    appearance: &Appearance,
    radius: f64,
    footprint: &Footprint,
    before: Point,
    pose: &Pose,
) -> f64 {
    let widen = |pair: [f32; 2]| Vector::from(pair.map(f64::from));
    let motion = widen(appearance.stride) - (position(pose) - before);
    let at_end = widen(appearance.centre) - pose.translation.vector;
    // How far the two have moved apart again since they were nearest.
    let since = motion * (at_end.dot(&motion) / (motion.norm_squared() + 1e-9)).clamp(0.0, 1.0);
    let offset = at_end - since;
    if offset.norm() >= appearance.reach.into() {
        return 0.0;
    }
    // The robot counts as the disc that reaches as far towards this person as its outline does.
    let contact = offset.norm() - footprint.distance(pose.inverse_transform_vector(&offset).into()) + radius;
    let sweep =
        motion.perp(&offset).abs() / offset.norm().max(1e-4) * f64::from(swept_spans(appearance.span));
    let mass = |&Component { mean, covariance: [xx, xy, yy], weight }: &Component| {
        let place = Gaussian { mean: widen(mean).into(), covariance: Matrix2::new(xx, xy, xy, yy).cast() };
        f64::from(weight) * mass_swept(&place, position(pose) + since, contact, sweep)
    };
    crowd.components_of(appearance).iter().map(mass).sum()
}

/// How many times its motion in a span the outline is swept to each side. A sweep does not cross the horizon.
#[inline(always)]
pub fn swept_spans(span: Span) -> f32 {
    let before = 0.5 * span.end().min(MAX_SWEEP_TIME);
    let after = if span.last < NEAR_STEPS { before.min(HORIZON - span.end()) } else { before };
    0.5 * (before + after) / span.length()
}

#[cfg(test)]
mod tests;
