//! What one sensor's newest rays ended on, by their direction. It tells whether the sensor sees through a place.

use nalgebra::Vector3;
use std::f32::consts::{PI, TAU};

/// Bins of 0.75°, which a thinned camera image fills without gaps.
const COLUMNS: usize = 480;
/// The sine of the elevation is binned as finely, in so many rows above the level one and as many below.
const HALF_ROWS: usize = 76;
/// Rays in so many bins to each side of a place count too, since a pose is a little off.
const SIDE_BINS: usize = 2;
/// A ray passes a place if it ends this many metres beyond it, and this share of its range more.
const PASSING_MARGIN: f32 = 0.06;
const PASSING_SHARE: f32 = 0.02;
/// A single ray passes through a place if it is within this many metres of its height. A table's top is thicker.
const SAME_HEIGHT: f32 = 0.012;
/// Nearer than this many metres, a missing return may come from something too near to measure.
const BLIND_RANGE: f32 = 0.7;

/// What the rays towards a place say of it, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// It is outside the view, or between two rings.
    Unseen,
    /// They end at it or before it.
    Stopped,
    /// They returned nothing, which a black surface does too.
    Lost,
    Passed,
}

#[derive(Clone, Copy, Debug, Default)]
struct Bin {
    /// The last frame with a ray in it; zero if there never was one.
    frame: u32,
    /// Of the shortest such ray.
    range: f32,
    sine: f32,
    /// Whether all ended on the floor.
    is_floor: bool,
}

/// Directions are from the sensor, along the axes of the base as tf gives them, so that each ray keeps its bin.
#[derive(Debug)]
pub struct Sight {
    bins: Vec<Bin>,
    /// Whether there ever was a ray in each column.
    columns: Vec<bool>,
    frame: u32,
}

impl Default for Sight {
    fn default() -> Self {
        Self {
            bins: vec![Bin::default(); COLUMNS * (2 * HALF_ROWS + 1)],
            columns: vec![false; COLUMNS],
            frame: 0,
        }
    }
}

impl Sight {
    pub fn begin_frame(&mut self) {
        self.frame = self.frame.wrapping_add(1).max(1);
    }

    /// `sine` is that of the elevation.
    #[inline]
    pub fn add(&mut self, bearing: f32, sine: f32, range: f32, is_floor: bool) {
        let (frame, bin) = (self.frame, &mut self.bins[row_of(sine) * COLUMNS + column_of(bearing)]);
        self.columns[column_of(bearing)] = true;
        let is_floor = is_floor && (bin.frame != frame || bin.is_floor);
        if bin.frame != frame || range < bin.range {
            *bin = Bin { frame, range, sine, is_floor };
        }
        bin.is_floor = is_floor;
    }

    /// Of a thing at `reach` from the sensor. A ray that ends on the floor has passed it if it `is_above_floor`.
    pub fn of_thing(&self, reach: Vector3<f32>, is_above_floor: bool) -> Verdict {
        let beyond = reach.norm() * (1.0 + PASSING_SHARE) + PASSING_MARGIN;
        self.verdict(reach, |bin| bin.range > beyond || bin.is_floor && is_above_floor)
    }

    /// Of a drop there. Only the floor disproves it.
    pub fn of_drop(&self, reach: Vector3<f32>) -> Verdict {
        Some(self.verdict(reach, |bin| bin.is_floor))
            .filter(|it| *it != Verdict::Lost)
            .unwrap_or(Verdict::Unseen)
    }

    /// Rays must pass on both sides, and either at the very height or both above and below.
    fn verdict(&self, reach: Vector3<f32>, passes: impl Fn(&Bin) -> bool) -> Verdict {
        let (range, column) = (reach.norm(), column_of(bearing(reach.x, reach.y)));
        let (sine, row) = (reach.z / range, row_of(reach.z / range).clamp(1, 2 * HALF_ROWS - 1));
        // Most places are behind the sensor, or plainly still there.
        let middle = &self.bins[row * COLUMNS + column];
        if (1..=SIDE_BINS).all(|step| !self.columns[(column + step) % COLUMNS]) {
            return Verdict::Unseen;
        } else if middle.frame == self.frame && !passes(middle) {
            return Verdict::Stopped;
        }
        let of_bin = |bin: &Bin| match bin.frame {
            frame if frame == self.frame && passes(bin) => Verdict::Passed,
            frame if frame == self.frame => Verdict::Stopped,
            1.. if range > BLIND_RANGE => Verdict::Lost,
            _ => Verdict::Unseen,
        };
        let of_row = |row: usize| {
            let bins: [_; 2 * SIDE_BINS + 1] = std::array::from_fn(|index| {
                &self.bins[row * COLUMNS + (column + COLUMNS + index - SIDE_BINS) % COLUMNS]
            });
            let verdicts = bins.map(of_bin);
            let best = |side: &[Verdict]| side.iter().copied().fold(Verdict::Unseen, Verdict::max);
            let sides = best(&verdicts[..SIDE_BINS]).min(best(&verdicts[SIDE_BINS + 1..]));
            let is_level =
                bins.iter().any(|bin| bin.frame > 0 && (bin.sine - sine).abs() * range < SAME_HEIGHT);
            (if verdicts.contains(&Verdict::Stopped) { Verdict::Stopped } else { sides }, is_level)
        };
        let own = of_row(row);
        if own.0 == Verdict::Stopped {
            return Verdict::Stopped;
        }
        let rows = [of_row(row - 1), own, of_row(row + 1)];
        let level = rows.iter().filter(|(_, is_level)| *is_level).map(|(verdict, _)| *verdict).min();
        level.unwrap_or(Verdict::Unseen).max(rows[0].0.min(rows[2].0))
    }
}

/// `y.atan2(x)` to within 0.002 rad, several times as fast.
#[inline]
pub fn bearing(x: f32, y: f32) -> f32 {
    let (small, large) = (x.abs().min(y.abs()), x.abs().max(y.abs()));
    let ratio = small / large.max(f32::MIN_POSITIVE);
    // Rajan and others, "Efficient approximations for the arctangent function", 2006.
    let eighth = ratio * (PI / 4.0 + (1.0 - ratio) * (0.2447 + 0.0663 * ratio));
    let quarter = if y.abs() > x.abs() { PI / 2.0 - eighth } else { eighth };
    (if x < 0.0 { PI - quarter } else { quarter }).copysign(y)
}

fn column_of(bearing: f32) -> usize {
    (((bearing / TAU + 0.5) * COLUMNS as f32) as usize).min(COLUMNS - 1)
}

fn row_of(sine: f32) -> usize {
    (((sine + 1.0) * HALF_ROWS as f32 + 0.5) as usize).min(2 * HALF_ROWS)
}

#[cfg(test)]
mod tests {
    use super::{Verdict::*, *};

    #[test]
    fn the_quick_bearing_is_the_true_one() {
        for angle in (-314_i16..=314).map(|step| f32::from(step) / 100.0) {
            assert!((bearing(3.0 * angle.cos(), 3.0 * angle.sin()) - angle).abs() < 0.002, "{angle}");
        }
    }

    #[test]
    fn a_ring_sees_through_its_own_height_only() {
        let mut sight = Sight::default();
        sight.begin_frame();
        for (step, sine) in (-50_i16..50).flat_map(|step| [(step, 0.0), (step, 0.05)]) {
            sight.add(f32::from(step) / 100.0, sine, 3.0, false);
        }
        let places = [[2.0, 0.0, 0.0], [2.0, 0.0, 0.05], [3.0, 0.0, 0.0], [0.0, 2.0, 0.0]].map(Vector3::from);
        assert_eq!(places.map(|place| sight.of_thing(place, true)), [Passed, Unseen, Stopped, Unseen]);
        sight.begin_frame();
        assert_eq!(places.map(|place| sight.of_thing(place, true)), [Lost, Unseen, Lost, Unseen]);
    }
}
