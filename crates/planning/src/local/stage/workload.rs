//! How the planner copes with a processor that is too slow or too busy: it samples less, and drives more slowly.

/// The planner's thread may run or wait for the processor for this share of the time. The other stages need the rest.
const MAX_LOAD: f64 = 0.3;
/// The weight of one cycle's load in the running mean. A single stall then stays far below [`MAX_LOAD`].
const LEARNING_RATE: f64 = 0.05;
/// The user is told below this capacity, and until it is whole again.
const NOTABLE_CAPACITY: f64 = 0.85;

#[derive(Debug, Default)]
pub struct Workload {
    load: f64,
    is_overloaded: bool,
}

impl Workload {
    /// Takes the load since the last cycle.
    pub fn note(&mut self, load: f64) {
        if load.is_finite() {
            self.load += LEARNING_RATE * (load.clamp(0.0, 1.0) - self.load);
        }
        self.is_overloaded = self.capacity() < if self.is_overloaded { 1.0 } else { NOTABLE_CAPACITY };
    }

    /// The share of its usual work that the planner has time for. It drives at that share of its top speed, so the
    /// work for each metre stays the same.
    pub fn capacity(&self) -> f64 {
        MAX_LOAD / self.load.max(MAX_LOAD)
    }

    pub fn is_overloaded(&self) -> bool {
        self.is_overloaded
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lasting_load_counts_and_a_stall_does_not() {
        let mut workload = Workload::default();
        let mut after = |load: f64, cycles| {
            (0..cycles).for_each(|_| workload.note(load));
            ((workload.capacity() * 100.0).round(), workload.is_overloaded())
        };
        let seen = [after(0.05, 50), after(9.0, 3), after(0.6, 200), after(f64::NAN, 1), after(0.05, 30)];
        assert_eq!(seen, [(100.0, false), (100.0, false), (50.0, true), (50.0, true), (100.0, false)]);
    }
}
