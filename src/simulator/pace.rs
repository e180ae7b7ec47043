//! Keeps a world's steps to real time.

use sidestep_sim::World;
use std::time::{Duration, Instant};

pub struct Pace {
    due: Instant,
}

impl Pace {
    pub fn new() -> Self {
        Self { due: Instant::now() }
    }

    pub fn until_due(&self) -> Duration {
        self.due.saturating_duration_since(Instant::now())
    }

    /// True once for each step. A busy machine slows the simulated clock rather than making it jump.
    pub fn take_step(&mut self) -> bool {
        let (step, now) = (Duration::from_secs_f64(World::STEP), Instant::now());
        let is_due = now >= self.due;
        if is_due {
            self.due = (self.due + step).max(now - 2 * step);
        }
        is_due
    }
}
