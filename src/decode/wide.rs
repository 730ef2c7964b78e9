//! Arithmetic on a band's worth of SIMD vectors.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::band::{Cells, LANES};

/// A band's cells in registers. Plain loops throughout: a closure that failed to inline would
/// lose the CPU features that the dispatch turned on.
#[derive(Clone, Copy)]
pub(super) struct Wide<S: Simd, const B: usize>(pub [f32x16<S>; B]);

macro_rules! blockwise {
    ($start:expr, |$block:ident| $value:expr) => {{
        let mut result = $start;
        for $block in 0..B {
            result.0[$block] = $value;
        }
        result
    }};
}

impl<S: Simd, const B: usize> Wide<S, B> {
    #[inline(always)]
    pub fn splat(simd: S, value: f32) -> Self {
        Self([f32x16::splat(simd, value); B])
    }

    #[inline(always)]
    pub fn load(simd: S, values: &[f32]) -> Self {
        blockwise!(Self::splat(simd, 0.0), |block| f32x16::from_slice(
            simd,
            &values[block * LANES..][..LANES]
        ))
    }

    #[inline(always)]
    pub fn store(self, cells: &mut Cells<B>) {
        for (vector, cells) in self.0.iter().zip(cells) {
            vector.store_array(cells);
        }
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        blockwise!(self, |block| self.0[block] + other.0[block])
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        blockwise!(self, |block| self.0[block] * other.0[block])
    }

    #[inline(always)]
    pub fn least(self, other: Self) -> Self {
        blockwise!(self, |block| self.0[block].min(other.0[block]))
    }

    #[inline(always)]
    pub fn scaled(self, factor: f32) -> Self {
        blockwise!(self, |block| self.0[block] * factor)
    }

    #[inline(always)]
    pub fn scaled_plus(self, factor: f32, other: Self) -> Self {
        blockwise!(self, |block| self.0[block].mul_add(factor, other.0[block]))
    }

    /// Each cell's index.
    #[inline(always)]
    pub fn lanes(simd: S) -> Self {
        const INDICES: [f32; LANES] =
            [0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.];
        blockwise!(Self::splat(simd, 0.0), |block| f32x16::load_array(simd, INDICES)
            + (block * LANES) as f32)
    }

    /// These cells where `test` is above `threshold`, and zero elsewhere.
    #[inline(always)]
    pub fn where_above(self, test: Self, threshold: f32) -> Self {
        let zero = f32x16::splat(self.0[0].simd, 0.0);
        blockwise!(self, |block| test.0[block].simd_gt(threshold).select(self.0[block], zero))
    }

    /// `(1 + x^2 / spread)^-8`: a Gaussian of variance `spread / 16` near 0, with heavy tails.
    #[inline(always)]
    pub fn bell(self, spread: f32) -> Self {
        let root = blockwise!(self, |block| (self.0[block]
            .mul_add(self.0[block], spread)
            .approximate_recip()
            * spread)
            .max(0.15));
        let square = root.times(root);
        square.times(square).times(square.times(square))
    }

    /// The blocks added up, lane by lane.
    #[inline(always)]
    pub fn folded(self) -> f32x16<S> {
        let mut total = self.0[0];
        for &vector in &self.0[1..] {
            total += vector;
        }
        total
    }

    /// Every cell moved `LANES - KEPT` lanes up.
    #[inline(always)]
    pub fn up<const KEPT: usize>(self) -> Self {
        let zero = f32x16::splat(self.0[0].simd, 0.0);
        blockwise!(self, |block| if block == 0 { zero } else { self.0[block - 1] }
            .slide::<KEPT>(self.0[block]))
    }

    /// Every cell moved one lane down.
    #[inline(always)]
    pub fn down(self) -> Self {
        let zero = f32x16::splat(self.0[0].simd, 0.0);
        blockwise!(self, |block| self.0[block].slide::<1>(if block + 1 == B {
            zero
        } else {
            self.0[block + 1]
        }))
    }

    /// The cells as seen from a window that starts `shift` (-1, 0 or 1) later.
    #[inline(always)]
    pub fn shifted(self, shift: i32) -> Self {
        match shift {
            0 => self,
            1 => self.down(),
            _ => self.up::<15>(),
        }
    }

    /// Solves `out[j] = self[j] + ratio * out[j - 1]` over runs of up to 16, by doubling.
    /// `powers` are the ratio's first, second, fourth and eighth.
    #[inline(always)]
    pub fn running_sum(self, powers: &[f32; 4]) -> Self {
        let sum = self.up::<15>().scaled_plus(powers[0], self);
        let sum = sum.up::<14>().scaled_plus(powers[1], sum);
        let sum = sum.up::<12>().scaled_plus(powers[2], sum);
        sum.up::<8>().scaled_plus(powers[3], sum)
    }
}

/// The sums of four vectors, each filling a quarter of the result.
#[inline(always)]
pub(super) fn sum_four<S: Simd>([a, b, c, d]: [f32x16<S>; 4]) -> f32x16<S> {
    let (low, high) = (a.unzip_low(b) + a.unzip_high(b), c.unzip_low(d) + c.unzip_high(d));
    let quarters = low.unzip_low(high) + low.unzip_high(high);
    let halves = quarters + quarters.slide_within_blocks::<2>(quarters);
    halves + halves.slide_within_blocks::<1>(halves)
}
