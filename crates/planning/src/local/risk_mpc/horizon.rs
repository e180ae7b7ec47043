//! The steps of a rollout.

/// Steps in a rollout, which covers 4 s.
pub const STEPS: usize = 23;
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
