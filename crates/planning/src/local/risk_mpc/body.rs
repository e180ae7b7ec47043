//! The footprint in the form that rollouts need.

use super::lanes::{Lanes, Pair, Stored, pick};
use crate::model::shape::Shape;
use fearless_simd::prelude::*;
use sidestep_core::{Footprint, Grid, Point};

#[derive(Debug)]
pub struct Body {
    /// Start and extent of each edge; none for a disc.
    edges: Vec<([f32; 2], [f32; 2])>,
    pub probes: Vec<[f32; 2]>,
    pub outer_radius: f32,
}

impl Body {
    pub fn new(footprint: &Footprint) -> Self {
        let narrow = |point: Point| [point.x as f32, point.y as f32];
        let probes = Shape::new(footprint).probes.into_iter().map(narrow).collect();
        let edges = footprint.edges().map(|(a, b)| (narrow(a), narrow((b - a).into()))).collect();
        Self { edges, probes, outer_radius: footprint.outer_radius() as f32 }
    }

    /// From the outline to a point at `offset` from a robot that faces `facing`; negative inside.
    #[inline(always)]
    pub fn distance<S: Simd>(&self, offset: Pair<S>, facing: Pair<S>) -> Lanes<S> {
        if self.edges.is_empty() {
            return offset.length() - self.outer_radius;
        }
        let (simd, point) = (offset.x.token(), offset.unrotated(facing));
        let (mut nearest, mut side) = (Lanes::splat(simd, f32::INFINITY), Lanes::splat(simd, 1.0));
        for &(start, [dx, dy]) in &self.edges {
            let (from_start, along) = (point - Pair::splat(simd, start), Pair::splat(simd, [dx, dy]));
            let off =
                from_start - along * (from_start.dot(along) * (1.0 / (dx * dx + dy * dy))).max(0.0).min(1.0);
            nearest = nearest.min(off.dot(off));
            let beside = from_start.y.simd_lt(0.0) ^ from_start.y.simd_lt(dy);
            side = pick(beside & from_start.x.simd_lt(from_start.y * (dx / dy)), -side, side);
        }
        nearest.sqrt() * side
    }

    /// The distance from the outline to the nearest obstacle. It is accurate only where it is less than
    /// `enough`.
    #[inline(always)]
    pub fn clearance<S: Simd>(
        &self,
        nearest: &Grid<[f32; 2]>,
        at: Pair<S>,
        facing: Pair<S>,
        enough: f32,
    ) -> Lanes<S> {
        let offset = look_up(nearest, at) - at;
        let mut clearance = self.distance(offset, facing);
        if offset.length().simd_lt(enough + self.outer_radius).any_true() {
            for &probe in &self.probes {
                let probe = at + Pair::splat(at.x.token(), probe).rotated(facing);
                clearance = clearance.min(self.distance(look_up(nearest, probe) - at, facing));
            }
        }
        clearance
    }
}

#[inline(always)]
fn look_up<S: Simd>(nearest: &Grid<[f32; 2]>, at: Pair<S>) -> Pair<S> {
    let mut obstacles = Stored::default();
    for (lane, index) in at.locate(nearest).0.into_iter().enumerate() {
        [obstacles[0][lane], obstacles[1][lane]] = nearest.cells()[index as usize];
    }
    Pair::load(at.x.token(), obstacles)
}
