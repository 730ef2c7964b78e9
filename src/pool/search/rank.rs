//! The order of a pass's sequences, which also says where each one is kept.

use serde::{Deserialize, Serialize};

use crate::error::{Result, require};

const BUCKET_BITS: u32 = 16;
const INDEX_BITS: u32 = 26;
const MISFIT_BITS: u32 = 4;
/// A depth is kept as a float of 17 bits, of which 11 are its fraction.
const DEPTH_BITS: (u32, u32) = (17, 11);

/// A sequence's place among all, with no need to sort them: the whole before the broken, then most reads
/// first, then the nearest to the pool's length. Its index in its bucket, and that, settle the rest.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Rank(#[serde(with = "postcard::fixint::le")] pub(super) u64);

/// What decides a rank.
#[derive(Clone, Copy, Default)]
pub(crate) struct Merit {
    pub is_broken: bool,
    pub depth: u64,
    /// How far its length is from the pool's.
    pub misfit: usize,
}

impl Rank {
    pub fn new(
        Merit { is_broken, depth, misfit }: Merit,
        bucket: usize,
        index: usize,
    ) -> Result<Self> {
        require!(
            index >> INDEX_BITS == 0 && bucket >> BUCKET_BITS == 0,
            "the run is over the limit of 67 million distinct reads that are all alike"
        );
        let float = ((depth.max(1) as f32).to_bits() - 1_f32.to_bits()) >> (23 - DEPTH_BITS.1);
        let fields = [
            (((1_u64 << DEPTH_BITS.0) - 1).saturating_sub(float.into()), DEPTH_BITS.0),
            ((misfit as u64).min((1 << MISFIT_BITS) - 1), MISFIT_BITS),
            (index as u64, INDEX_BITS),
            (bucket as u64, BUCKET_BITS),
        ];
        Ok(Self(fields.iter().fold(is_broken.into(), |rank, (field, bits)| rank << bits | field)))
    }

    /// Its reads, to within 0.05%.
    pub fn depth(self) -> u64 {
        let float = !self.0 >> (MISFIT_BITS + INDEX_BITS + BUCKET_BITS) & ((1 << DEPTH_BITS.0) - 1);
        f32::from_bits(((float as u32) << (23 - DEPTH_BITS.1)) + 1_f32.to_bits()) as u64
    }

    pub fn bucket(self) -> usize {
        (self.0 & ((1 << BUCKET_BITS) - 1)) as usize
    }

    pub fn index(self) -> usize {
        (self.0 >> BUCKET_BITS & ((1 << INDEX_BITS) - 1)) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rank_orders_by_merit_and_keeps_its_place() {
        let merits = [
            (false, u64::MAX, 0),
            (false, 1_001_000, 3),
            (false, 1_000_000, 0),
            (false, 2, 0),
            (false, 2, 99),
            (false, 1, 0),
            (true, 500, 0),
        ];
        let ranks = Vec::from_iter(merits.iter().zip((0..7).rev()).map(|(merit, place)| {
            let &(is_broken, depth, misfit) = merit;
            let rank = Rank::new(Merit { is_broken, depth, misfit }, 65_535 - place, place << 23);
            assert_eq!(
                rank.clone().map(|rank| (rank.bucket(), rank.index())),
                Ok((65_535 - place, place << 23))
            );
            assert!(depth > 1000 || rank.clone().unwrap().depth() == depth);
            rank.unwrap()
        }));
        assert!(ranks.is_sorted());
        assert!(Rank::new(Merit::default(), 0, 1 << 26).is_err());
    }
}
