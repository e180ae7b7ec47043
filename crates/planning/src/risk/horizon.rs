//! The steps of a rollout.

/// Steps in a rollout, which covers 4 s.
pub const STEPS: usize = 23;
/// The steps of its first 2 s.
pub const NEAR_STEPS: usize = 13;
/// The first this many steps are short, and the rest are twice as long.
const SHORT_STEPS: usize = 6;
/// Seconds in a short step.
const SHORT_STEP_TIME: f32 = 0.1;

/// Seconds in a step.
pub const fn step_length(step: usize) -> f32 {
    if step < SHORT_STEPS { SHORT_STEP_TIME } else { 2.0 * SHORT_STEP_TIME }
}

/// Seconds from the start of a rollout to the end of a step.
pub const fn step_end(step: usize) -> f32 {
    if step < SHORT_STEPS {
        SHORT_STEP_TIME * (step + 1) as f32
    } else {
        2.0 * SHORT_STEP_TIME * (step + 1 - SHORT_STEPS / 2) as f32
    }
}

/// One step or two, over which the robot and people are taken to move in straight lines.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub first: usize,
    pub last: usize,
}

impl Span {
    /// Seconds from the start of a rollout.
    pub fn end(self) -> f32 {
        step_end(self.last)
    }

    /// In seconds.
    pub fn length(self) -> f32 {
        step_length(self.last) * (self.last + 1 - self.first) as f32
    }
}

/// They cover a rollout: 0.2 s each over the near steps, and 0.4 s from then on.
pub fn spans() -> impl Iterator<Item = Span> {
    let pair = |first| Span { first, last: first + 1 };
    let singles = (SHORT_STEPS..NEAR_STEPS).map(|step| Span { first: step, last: step });
    (0..SHORT_STEPS).step_by(2).map(pair).chain(singles).chain((NEAR_STEPS..STEPS).step_by(2).map(pair))
}
