//! Cheapest paths on an empty floor: Reeds and Shepp's, or Dubins's if one direction is forbidden.
//!
//! Each such path is an arc, a middle, and another arc. The distance between the centres of the two
//! outer circles fixes the middle; the outer arcs then follow from two angles.

use super::arc::Arc;
use sidestep_core::{Point, Pose, Vector, heading, position};
use std::f64::consts::{FRAC_PI_2, TAU};

/// Arcs shorter than this many turning radii are rounding errors, and are dropped.
const NEGLIGIBLE: f64 = 1e-7;

/// What driving costs, in metres (Eq. 13 of the Hybrid A* paper).
#[derive(Clone, Copy, Debug)]
pub struct Gears {
    /// The cost of a metre forwards; infinite forbids it.
    pub forward: f64,
    /// The cost of a metre backwards; infinite forbids it.
    pub reverse: f64,
    /// The cost of a change of direction.
    pub switch: f64,
}

impl Gears {
    /// The cost of driving a signed `length`. `before` has the sign of the motion before it, or is 0 from
    /// rest.
    pub(crate) fn cost(&self, before: f64, length: f64) -> f64 {
        let switch = if before * length < 0.0 { self.switch } else { 0.0 };
        length.abs() * if length < 0.0 { self.reverse } else { self.forward } + switch
    }

    fn total(&self, mut before: f64, arcs: &[Arc]) -> f64 {
        let driven = arcs.iter().filter(|arc| arc.length != 0.0);
        driven.map(|arc| self.cost(std::mem::replace(&mut before, arc.length), arc.length)).sum()
    }
}

/// Up to five arcs; the unused ones have no length.
#[derive(Clone, Copy, Debug)]
pub struct Curve {
    pub arcs: [Arc; 5],
    pub cost: f64,
}

/// Finds curves of one turning radius.
#[derive(Clone, Copy, Debug)]
pub struct Curves {
    pub radius: f64,
    pub gears: Gears,
}

impl Curves {
    /// The cheapest curve between two poses. `gear` has the sign of the motion before `from`.
    pub fn onto_pose(&self, from: &Pose, gear: f64, to: &Pose) -> Curve {
        let mut best = Curve { arcs: Default::default(), cost: f64::INFINITY };
        let mut goal = from.inv_mul(to);
        goal.translation.vector /= self.radius;
        let turn = goal.rotation.angle();
        for (first, last) in [(1.0, 1.0), (-1.0, -1.0), (1.0, -1.0), (-1.0, 1.0)] {
            let between = goal * Point::new(0.0, last) - Point::new(0.0, first);
            let bearing = heading(between);
            for middle in middles(between.norm(), first == last).into_iter().flatten() {
                for sign in [1.0, -1.0] {
                    let middle =
                        middle.map(|(side, length)| Arc { curvature: side * first, length: length * sign });
                    if self.gears.total(0.0, &middle.map(|arc| self.in_metres(arc))) >= best.cost {
                        continue;
                    }
                    let driven = middle.iter().filter(|arc| arc.length != 0.0);
                    let end = driven.fold(Pose::identity(), |pose, arc| pose * arc.motion());
                    let lead_in = bearing - heading(end * Point::new(0.0, last) - Point::new(0.0, first));
                    let run_out =
                        turn - lead_in - middle.iter().map(|arc| arc.curvature * arc.length).sum::<f64>();
                    for a in both_ways(first, lead_in) {
                        for b in both_ways(last, run_out) {
                            self.keep_if_cheaper(&mut best, gear, [a, middle[0], middle[1], middle[2], b]);
                        }
                    }
                }
            }
        }
        best
    }

    /// The cheapest arc and line to the position of `to`, arriving at any heading.
    pub fn onto_point(&self, from: &Pose, gear: f64, to: &Pose) -> Curve {
        let mut best = Curve { arcs: Default::default(), cost: f64::INFINITY };
        let goal = from.inverse_transform_point(&position(to)) / self.radius;
        for (side, sign) in [(1.0, 1.0), (-1.0, 1.0), (1.0, -1.0), (-1.0, -1.0)] {
            let between = goal - Point::new(0.0, side);
            if between.norm() >= 1.0 {
                let line =
                    Arc { curvature: 0.0, length: sign * (between.norm_squared() - 1.0).max(0.0).sqrt() };
                for arc in both_ways(side, heading(between) - heading(Vector::new(line.length, -side))) {
                    self.keep_if_cheaper(
                        &mut best,
                        gear,
                        [arc, line, Arc::default(), Arc::default(), Arc::default()],
                    );
                }
            }
        }
        best
    }

    fn keep_if_cheaper(&self, best: &mut Curve, gear: f64, arcs: [Arc; 5]) {
        let arcs = arcs.map(|arc| self.in_metres(arc));
        let cost = self.gears.total(gear, &arcs);
        if cost < best.cost {
            *best = Curve { arcs, cost };
        }
    }

    fn in_metres(&self, Arc { curvature, length }: Arc) -> Arc {
        let length = if length.abs() < NEGLIGIBLE { 0.0 } else { length * self.radius };
        Arc { curvature: curvature / self.radius, length }
    }
}

/// The two ways round a unit circle that turn the heading by an angle.
fn both_ways(side: f64, angle: f64) -> [Arc; 2] {
    let forwards = (angle * side).rem_euclid(TAU);
    [forwards, forwards - TAU].map(|length| Arc { curvature: side, length })
}

/// The middles, as sides and lengths, that join a left circle to another whose centre is `apart` radii
/// away. Each holds with all its lengths negated, too.
fn middles(apart: f64, same_side: bool) -> [Option<[(f64, f64); 3]>; 6] {
    let (nothing, quarter) = ((0.0, 0.0), |side| (side, -FRAC_PI_2));
    let (line, tangent) = (|length| (0.0, length), (apart * apart - 4.0).sqrt());
    // A word that cannot span the distance has a length that is not a number.
    let words = if same_side {
        let bend = 2.0 * (apart / 4.0).asin();
        [
            [line(apart), nothing, nothing],
            [(-1.0, bend), nothing, nothing],
            [(-1.0, TAU - bend), nothing, nothing],
            [quarter(-1.0), line(2.0 - tangent), nothing],
            [line(2.0 - tangent), quarter(-1.0), nothing],
            [line(f64::NAN); 3],
        ]
    } else {
        let (with_cusp, without) = (((2.0 + apart) / 4.0).acos(), ((20.0 - apart * apart) / 16.0).acos());
        [
            [line(tangent), nothing, nothing],
            [(-1.0, with_cusp), (1.0, -with_cusp), nothing],
            [(-1.0, without), (1.0, without), nothing],
            [quarter(-1.0), line(2.0 - apart), nothing],
            [line(2.0 - apart), quarter(1.0), nothing],
            [quarter(-1.0), line(4.0 - tangent), quarter(1.0)],
        ]
    };
    words.map(|word| word.iter().all(|(_, length)| length.is_finite()).then_some(word))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
    use sidestep_core::pose;

    fn end(start: Pose, arcs: &[Arc]) -> Pose {
        arcs.iter().fold(start, |pose, arc| pose * arc.motion())
    }

    #[test]
    fn every_curve_arrives_and_no_random_drive_is_shorter() {
        let (mut random, start) = (Xoshiro256PlusPlus::seed_from_u64(1), pose(3.0, -2.0, 0.7));
        for reverse in [1.0, f64::INFINITY] {
            let curves = Curves { radius: 0.8, gears: Gears { forward: 1.0, reverse, switch: 0.0 } };
            for _ in 0..40_000 {
                let (count, longest) = (random.random_range(1..=5), random.random_range(0.1..3.0));
                let mut arc = |_| Arc {
                    curvature: f64::from(random.random_range(-1..=1)) / 0.8,
                    length: random.random_range(if reverse == 1.0 { -longest } else { 0.0 }..longest),
                };
                let drive: Vec<_> = (0..count).map(&mut arc).collect();
                let goal = end(start, &drive);
                let curve = curves.onto_pose(&start, 0.0, &goal);
                assert!((end(start, &curve.arcs).to_homogeneous() - goal.to_homogeneous()).amax() < 1e-5);
                // One or two arcs lie on the edge of a word's range, where rounding decides.
                let is_generic =
                    drive.windows(2).filter(|pair| pair[0].curvature != pair[1].curvature).count() > 1;
                assert!(!is_generic || curve.cost <= curves.gears.total(0.0, &drive) + 1e-6, "{drive:?}");
                let any_heading = curves.onto_point(&start, 0.0, &goal);
                assert!((position(&end(start, &any_heading.arcs)) - position(&goal)).norm() < 1e-5);
            }
        }
    }

    #[test]
    fn a_dear_reverse_gear_turns_a_short_reverse_into_a_loop() {
        let length = |reverse| {
            let curves = Curves { radius: 1.0, gears: Gears { forward: 1.0, reverse, switch: 1.0 } };
            curves.onto_pose(&Pose::identity(), 1.0, &pose(-1.0, 0.0, 0.0)).cost
        };
        assert!((length(2.0) - 3.0).abs() < 1e-9 && (length(50.0) - (TAU + 1.0)).abs() < 1e-9);
    }
}
