//! One manoeuvre at a time in plain `f64`, with the library's geometry and no shortcuts. The tests hold the SIMD
//! code to it.

mod costs;
mod guidance;
mod recourse;
mod rollout;

pub use recourse::recourse;

use super::costs::CostContext;
use super::costs::plan_change::COMPARISON_STEP;
use super::manoeuvre::Manoeuvre;
use super::pricing::Candidate;
use super::recourse::{TRUNK_STEPS, TURN_LEVER};
use super::rollout::RolloutStep;
use sidestep_core::{Grid, Point, Pose, Vector, Velocity, heading};

pub fn price(context: &CostContext, manoeuvre: Manoeuvre) -> Candidate {
    let rollout = rollout::roll_out(&context.rollout, &manoeuvre, &manoeuvre);
    let (first, trunk) = (&rollout.steps[0], &rollout.steps[TRUNK_STEPS - 1]);
    let (cost, risk) = costs::total(context, &rollout);
    Candidate {
        manoeuvre,
        cost: cost as f32,
        risk: risk as f32,
        recourse: 0.0,
        trunk: Vector::from(trunk.velocity).cast().push(trunk.turn_rate as f32 * TURN_LEVER),
        command: Velocity::new(first.velocity[0], first.velocity[1], first.turn_rate),
        place: rollout.steps[COMPARISON_STEP].at.into(),
    }
}

fn pose_of(step: &RolloutStep<f64>) -> Pose {
    Pose::new(step.at.into(), heading(step.facing.into()))
}

/// The nearest cell's value, and its centre.
fn look_up<T: Copy>(grid: &Grid<T>, point: Point) -> (T, Point) {
    let lattice = grid.lattice();
    let cell = lattice.cell_at(point).sup(&[0, 0].into()).inf(&lattice.last());
    (grid.cells()[lattice.index(cell).unwrap_or(0)], lattice.centre(cell))
}

fn widen([x, y]: [f32; 2]) -> Point {
    Point::new(x.into(), y.into())
}

/// Widens one number.
fn wide(value: f32) -> f64 {
    value.into()
}
