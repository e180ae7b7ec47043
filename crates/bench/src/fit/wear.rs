//! Makes a lidar worse in ways that the presets and the few real logs do not cover.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use sidestep_core::Scan;

/// Beams in a row that are lost together, at most.
const MAX_RUN: usize = 6;
/// Neighbouring ranges that differ by more than this many beam spacings lie on a surface that is met at a slant.
const GRAZING_SLOPE: f32 = 3.0;

/// One lidar's flaws, drawn by a seed.
pub struct Wear {
    /// From this range on, returns fade until half as far again, m.
    fading_range: f32,
    /// The chance that a return from a surface at a slant is lost.
    grazing_loss: f64,
    /// The standard deviation of an error that a run of beams shares, for each square metre of range: a
    /// triangulating lidar's.
    ripple: f32,
    random: Xoshiro256PlusPlus,
}

impl Wear {
    pub fn new(seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        Self {
            fading_range: random.random_range(3.0..10.0),
            grazing_loss: random.random_range(0.0..0.6),
            ripple: random.random_range(0.0..0.0015),
            random,
        }
    }

    pub fn spoil(&mut self, scan: &mut Scan) {
        let (step, mut last) = (scan.angle_increment.abs() as f32, f32::NAN);
        let (mut run, mut luck, mut error) = (0, 0.0, 0.0);
        for range in scan.ranges.iter_mut().filter(|range| range.is_finite() && **range > 0.0) {
            if run == 0 {
                run = self.random.random_range(1..=MAX_RUN);
                (luck, error) =
                    (self.random.random::<f32>(), self.random.random_range(-1.7..1.7) * self.ripple);
            }
            run -= 1;
            let is_grazing =
                (*range - std::mem::replace(&mut last, *range)).abs() > GRAZING_SLOPE * *range * step;
            let is_lost = *range > self.fading_range * (1.0 + luck / 2.0)
                || is_grazing && self.random.random_bool(self.grazing_loss);
            *range = if is_lost { f32::INFINITY } else { *range + error * *range * *range };
        }
    }
}
