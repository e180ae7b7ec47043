//! One manoeuvre at a time in plain `f64`, with the library's geometry and no shortcuts. The tests hold the SIMD
//! code to it.

mod costs;
mod guidance;
mod rollout;

use super::Candidate;
use super::costs::CostContext;
use super::costs::plan_change::COMPARISON_STEP;
use super::manoeuvre::Manoeuvre;
use sidestep_core::{Grid, Point, Velocity};

pub fn price(context: &CostContext, manoeuvre: Manoeuvre) -> Candidate {
    let rollout = rollout::roll_out(&context.rollout, &manoeuvre);
    let first = &rollout.steps[0];
    Candidate {
        manoeuvre,
        cost: costs::total(context, &rollout) as f32,
        command: Velocity::new(first.velocity[0], first.velocity[1], first.turn_rate),
        place: rollout.steps[COMPARISON_STEP].at.into(),
    }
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
