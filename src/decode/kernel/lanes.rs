//! SIMD vectors that hold one read in each lane.
//!
//! Code on them sticks to plain loops and inlined functions: a closure that failed to inline would
//! lose the CPU features that the dispatch turned on.

use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f32x8, i32x4, i32x8, u8x16};

/// Calls `$function::<_, V, $lanes>(simd, ...)` on the CPU's best instructions, with the vector
/// type `V` that has `$lanes` lanes.
macro_rules! vectorised {
    ($level:expr, $lanes:ident, $function:ident($($argument:expr),*)) => {
        fearless_simd::dispatch!($level, simd => if $lanes == 4 {
            $function::<_, fearless_simd::f32x4<_>, $lanes>(simd, $($argument),*)
        } else {
            $function::<_, fearless_simd::f32x8<_>, $lanes>(simd, $($argument),*)
        })
    };
}
pub(super) use vectorised;

/// A vector of four or eight floats.
pub(super) trait Lanes<S: Simd>: SimdFloat<S, Element = f32, Block = f32x4<S>> {
    /// Sixteen bytes from each lane's own start in `plane`, as four vectors of four bytes a lane.
    fn gather(simd: S, plane: &[u8], starts: &[usize]) -> [Self; 4];

    /// A whole number in one lane.
    fn whole(self, lane: usize) -> i32;

    /// The natural logarithm to within 0.06, read off the float's bits.
    fn rough_log(self) -> Self;

    /// These lanes where `mask` holds, and zero elsewhere.
    fn only(self, mask: Self::Mask) -> Self;

    /// Which lanes are above a `limit` of zero or more. Comparing bits is quicker than floats.
    fn exceeds(self, limit: f32) -> Self::Mask;

    /// Which lanes have the bits of `value`.
    fn is(self, value: f32) -> Self::Mask;

    /// Each lane's `byte`th byte, a [`call`], as its [`selector`]. That of [`NO_CALL`] is negative.
    #[inline(always)]
    fn selectors(self, byte: u8) -> Self {
        let simd = self.token();
        let places = u8x16::load_array(simd, std::array::from_fn(|index| index as u8 & 12 | byte));
        let spread = self.swizzle_dyn_within_blocks(Self::block_splat(places.bitcast()).to_bytes());
        let offsets = Self::splat(simd, selector(0));
        Self::from_bytes(spread.to_bytes() + offsets.to_bytes())
    }

    /// The entry of `table` that each lane's [`selector`] names, or zero where it names none.
    #[inline(always)]
    fn pick(self, table: Self) -> Self {
        table.swizzle_dyn_within_blocks(self.to_bytes()).only(self.exceeds(0.0))
    }

    /// `(1 + x^2 / spread)^-8`: a Gaussian of variance `spread / 16` near 0, with heavy tails.
    #[inline(always)]
    fn bell(self, spread: f32) -> Self {
        let root = (self.mul_add(self, spread).approximate_recip() * spread).max(0.15);
        let square = root * root;
        (square * square) * (square * square)
    }
}

/// The byte that names one of a table's four entries.
pub(super) const fn call(entry: u8) -> u8 {
    4 * entry
}

/// The byte that names none.
pub(super) const NO_CALL: u8 = 0x80;

/// What [`Lanes::pick`] takes for one of a table's four entries: the indices of its bytes, which
/// also make a positive float.
pub(super) const fn selector(entry: u8) -> f32 {
    let first = call(entry);
    f32::from_ne_bytes([first, first + 1, first + 2, first + 3])
}

const NATS_PER_BIT: f32 = std::f32::consts::LN_2 / (1 << 23) as f32;
const ONE: i32 = 1.0_f32.to_bits() as i32;

#[inline(always)]
fn transposed<S: Simd>(simd: S, plane: &[u8], starts: &[usize]) -> [f32x4<S>; 4] {
    let mut rows = [f32x4::splat(simd, 0.0); 4];
    for (row, &start) in rows.iter_mut().zip(starts) {
        *row = u8x16::from_slice(simd, &plane[start..start + 16]).bitcast();
    }
    let [a, b, c, d] = rows;
    let (low, high) = ([a.zip_low(c), b.zip_low(d)], [a.zip_high(c), b.zip_high(d)]);
    [
        low[0].zip_low(low[1]),
        low[0].zip_high(low[1]),
        high[0].zip_low(high[1]),
        high[0].zip_high(high[1]),
    ]
}

/// The methods of [`Lanes`] that go through `$ints`, the integer vector of the same size.
macro_rules! through_integers {
    ($ints:ty) => {
        #[inline(always)]
        fn whole(self, lane: usize) -> i32 {
            self.to_int::<$ints>()[lane]
        }

        #[inline(always)]
        fn rough_log(self) -> Self {
            (self.bitcast::<$ints>() - ONE).to_float::<Self>() * NATS_PER_BIT
        }

        #[inline(always)]
        fn only(self, mask: Self::Mask) -> Self {
            (self.bitcast::<$ints>() & mask.to_vector()).bitcast()
        }

        #[inline(always)]
        fn exceeds(self, limit: f32) -> Self::Mask {
            self.bitcast::<$ints>().simd_gt(limit.to_bits() as i32)
        }

        #[inline(always)]
        fn is(self, value: f32) -> Self::Mask {
            self.bitcast::<$ints>().simd_eq(value.to_bits() as i32)
        }
    };
}

impl<S: Simd> Lanes<S> for f32x4<S> {
    #[inline(always)]
    fn gather(simd: S, plane: &[u8], starts: &[usize]) -> [Self; 4] {
        transposed(simd, plane, starts)
    }

    through_integers!(i32x4<S>);
}

impl<S: Simd> Lanes<S> for f32x8<S> {
    #[inline(always)]
    fn gather(simd: S, plane: &[u8], starts: &[usize]) -> [Self; 4] {
        let [a, b, c, d] = transposed(simd, plane, &starts[..4]);
        let [e, f, g, h] = transposed(simd, plane, &starts[4..]);
        [a.combine(e), b.combine(f), c.combine(g), d.combine(h)]
    }

    through_integers!(i32x8<S>);
}
