//! Sixteen robots at once. Everything generic over `S` must inline into the function that
//! `dispatch!` calls, or it loses the instruction set. No operation is fused or approximate, so all
//! processors give the same bits.

use fearless_simd::{f32x16, mask32x16, prelude::*, u32x16};
use sidestep_core::Grid;
use std::ops::{Add, Mul, Sub};

/// The rollouts that are simulated at once, one in each SIMD lane.
pub const LANES: usize = 16;
/// One number for each rollout.
pub type Lanes<S> = f32x16<S>;

/// A point or a vector in each lane.
#[derive(Clone, Copy)]
pub struct Pair<S: Simd> {
    pub x: Lanes<S>,
    pub y: Lanes<S>,
}

/// A [`Pair`] in memory.
pub type Stored = [[f32; LANES]; 2];

#[inline(always)]
pub fn load<S: Simd>(simd: S, values: [f32; LANES]) -> Lanes<S> {
    values.simd_into(simd)
}

/// `then` in the lanes where `condition` holds, `otherwise` in the rest.
#[inline(always)]
pub fn pick<S: Simd>(
    condition: mask32x16<S>,
    then: impl SimdInto<Lanes<S>, S>,
    otherwise: impl SimdInto<Lanes<S>, S>,
) -> Lanes<S> {
    condition.select(then.simd_into(condition.token()), otherwise.simd_into(condition.token()))
}

/// P(Z > z) for a standard normal Z, within 3e-4 (Abramowitz and Stegun, 26.2.18).
#[inline(always)]
pub fn upper_tail<S: Simd>(z: Lanes<S>) -> Lanes<S> {
    let x = z.abs().min(8.0);
    let base = 1.0 + x * (0.196854 + x * (0.115194 + x * (0.000344 + x * 0.019527)));
    let tail = 0.5 / ((base * base) * (base * base));
    pick(z.simd_lt(0.0), 1.0 - tail, tail)
}

impl<S: Simd> Pair<S> {
    #[inline(always)]
    pub fn splat(simd: S, [x, y]: [f32; 2]) -> Self {
        Self { x: x.simd_into(simd), y: y.simd_into(simd) }
    }

    #[inline(always)]
    pub fn load(simd: S, [x, y]: Stored) -> Self {
        Self { x: x.simd_into(simd), y: y.simd_into(simd) }
    }

    #[inline(always)]
    pub fn store(self) -> Stored {
        [*self.x, *self.y]
    }

    #[inline(always)]
    pub fn pick(condition: mask32x16<S>, then: Self, otherwise: Self) -> Self {
        Self { x: condition.select(then.x, otherwise.x), y: condition.select(then.y, otherwise.y) }
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> Lanes<S> {
        self.x * other.x + self.y * other.y
    }

    #[inline(always)]
    pub fn length(self) -> Lanes<S> {
        self.dot(self).sqrt()
    }

    /// Turned by the angle of the unit vector `by`.
    #[inline(always)]
    pub fn rotated(self, by: Self) -> Self {
        Self { x: self.x * by.x - self.y * by.y, y: self.x * by.y + self.y * by.x }
    }

    /// The inverse of [`Self::rotated`].
    #[inline(always)]
    pub fn unrotated(self, by: Self) -> Self {
        Self { x: self.dot(by), y: self.y * by.x - self.x * by.y }
    }

    /// The index of the nearest cell of a grid whose corner is the origin, and the offset from that cell's
    /// centre.
    #[inline(always)]
    pub fn locate<T: Copy>(self, grid: &Grid<T>) -> ([u32; LANES], Self) {
        let (lattice, side) = (grid.lattice(), grid.lattice().resolution as f32);
        let column = (self.x * (1.0 / side)).floor().max(0.0).min(lattice.width as f32 - 1.0);
        let row = (self.y * (1.0 / side)).floor().max(0.0).min(lattice.height as f32 - 1.0);
        let index: u32x16<S> = (row * lattice.width as f32 + column).to_int();
        (*index.min(grid.cells().len() as u32 - 1), self - Self { x: column + 0.5, y: row + 0.5 } * side)
    }
}

impl<S: Simd> Add for Pair<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { x: self.x + other.x, y: self.y + other.y }
    }
}

impl<S: Simd> Sub for Pair<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { x: self.x - other.x, y: self.y - other.y }
    }
}

impl<S: Simd, Factor: SimdInto<Lanes<S>, S>> Mul<Factor> for Pair<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: Factor) -> Self {
        let factor: Lanes<S> = factor.simd_into(self.x.token());
        Self { x: self.x * factor, y: self.y * factor }
    }
}

/// One lane's vector.
pub fn lane_of([x, y]: Stored, lane: usize) -> sidestep_core::Vector {
    sidestep_core::Vector::new(x[lane].into(), y[lane].into())
}
