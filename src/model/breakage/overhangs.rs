//! The bases that a kit adds to the ends of a piece, such as a tail of C and T. A pool shows their number and their
//! composition wherever one piece ends inside another.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::parameters::BREAKAGE;
use crate::seq::alphabet::UNCALLED;
use crate::seq::trace::Read;

/// At the start and at the end of a read as it was sequenced.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Overhangs([Overhang; 2]);

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Overhang {
    /// The probability of each number of bases.
    sizes: Vec<f64>,
    /// By base: how much commoner it is there than in a strand.
    bases: [f64; 4],
}

/// One end of a read that lies inside another read.
pub(super) struct SeenEnd {
    /// From the end inward.
    pub bases: Vec<u8>,
    /// By the size of the overhang: the likelihood that the other read gives the rest, against that of random bases.
    pub fits: Vec<f64>,
}

impl Overhang {
    /// By size: its prior, times what the `bases` say, from the end inward.
    fn weights(&self, bases: impl Iterator<Item = u8>) -> impl Iterator<Item = f64> {
        let odds =
            bases.map(|base| if base == UNCALLED { 1.0 } else { self.bases[usize::from(base)] });
        let products =
            odds.scan(1.0, |product, odds| Some(std::mem::replace(product, *product * odds)));
        self.sizes.iter().zip(products).map(|(prior, product)| prior * product)
    }

    /// By expectation-maximisation. With no `ends`, there is no overhang. The reads have this `composition`.
    fn fitted(ends: &[SeenEnd], composition: [f64; 4]) -> Self {
        let count = BREAKAGE.longest_overhang + 1;
        let mut overhang = Self { sizes: vec![1.0; count], bases: [1.0; 4] };
        for _ in 0..BREAKAGE.overhang_rounds {
            // One end with no overhang, and five of each base, are counted before any is seen.
            let (mut sizes, mut bases) = (vec![0.0; count], [5.0; 4]);
            sizes[0] = 1.0;
            for SeenEnd { bases: seen, fits } in ends {
                let weights = overhang.weights(seen.iter().copied()).zip(fits).map(|(a, b)| a * b);
                let weights = Vec::from_iter(weights);
                let (total, mut longer) = (weights.iter().sum::<f64>(), 1.0);
                for ((sum, weight), &base) in sizes.iter_mut().zip(weights).zip(seen) {
                    *sum += weight / total;
                    longer -= weight / total;
                    bases.get_mut(usize::from(base)).into_iter().for_each(|count| *count += longer);
                }
            }
            overhang = Self {
                sizes: sizes.iter().map(|size| size / (ends.len() + 1) as f64).collect(),
                bases: bases.map(|count| 4.0 * count / bases.iter().sum::<f64>()),
            };
        }
        if !overhang.is_of_kit(composition) {
            overhang = Self { sizes: [vec![1.0], vec![0.0; count - 1]].concat(), bases: [1.0; 4] };
        }
        // A rare size is likelier the nearer it is to one of the kit's.
        let usual = Vec::from_iter(
            (0..count).filter(|&size| overhang.sizes[size] >= BREAKAGE.least_overhang_share),
        );
        for (size, share) in overhang.sizes.iter_mut().enumerate() {
            if let Some(distance @ 1..) = usual.iter().map(|other| other.abs_diff(size)).min() {
                *share = BREAKAGE.unseen_overhang.powf((distance + 1) as f64 / 2.0);
            }
        }
        overhang
    }

    fn is_of_kit(&self, composition: [f64; 4]) -> bool {
        let alike = self.sizes[1..].windows(5).map(|near| near.iter().sum()).fold(0.0, f64::max);
        let shares = self.bases.iter().map(|odds| odds / 4.0).zip(composition);
        let skew: f64 = shares.map(|(ours, usual)| ours * (ours / usual).ln()).sum();
        self.sizes[0] <= BREAKAGE.most_bare
            || alike > BREAKAGE.least_alike * (1.0 - self.sizes[0]).max(BREAKAGE.most_bare / 2.0)
                && skew > BREAKAGE.least_skew
    }

    #[cfg(feature = "pool")]
    fn mean(&self) -> f64 {
        self.sizes.iter().zip(0..).map(|(share, size)| share * f64::from(size)).sum()
    }
}

impl Overhangs {
    /// Those of the starts and the ends that were `seen` among some `reads`.
    pub(super) fn fitted(seen: &[Vec<SeenEnd>; 2], reads: &[Read]) -> Self {
        let mut counts = [1.0; 4];
        let bases = reads.iter().take(BREAKAGE.most_pairs).flat_map(|read| &read.codes);
        bases.filter(|&&base| base != UNCALLED).for_each(|&base| counts[usize::from(base)] += 1.0);
        let composition = counts.map(|count| count / counts.iter().sum::<f64>());
        Self(seen.each_ref().map(|ends| Overhang::fitted(ends, composition)))
    }

    /// The probability of each size of overhang at the start and at the end of `read`, by its own bases.
    pub fn sizes(&self, read: &Read) -> [Vec<f64>; 2] {
        [0, 1].map(|side| {
            let base = |depth: usize| {
                let code = read.codes[if side == 0 { depth } else { read.len() - 1 - depth }];
                if read.is_reversed && code != UNCALLED { 3 - code } else { code }
            };
            let overhang = &self.0[side ^ usize::from(read.is_reversed)];
            let weights = Vec::from_iter(overhang.weights((0..read.len().div_ceil(2)).map(base)));
            let total: f64 = weights.iter().sum();
            weights.into_iter().map(|weight| weight / total).collect()
        })
    }

    /// The *core* of `read`: the bases that are likelier of its strand than of an overhang.
    pub fn core(&self, read: &Read) -> Range<usize> {
        Self::core_of(&self.sizes(read), read.len())
    }

    /// The core of a read of `length` with these [`sizes`](Self::sizes).
    pub fn core_of(sizes: &[Vec<f64>; 2], length: usize) -> Range<usize> {
        let [before, after] = sizes.each_ref().map(|shares| {
            let mut sum = 0.0;
            let is_median = |share: &f64| {
                sum += share;
                sum >= 0.5
            };
            shares.iter().position(is_median).unwrap_or(0)
        });
        before..length - after
    }

    /// The mean number of bases at a read's start and at its end.
    #[cfg(feature = "pool")]
    pub fn means(&self) -> [f64; 2] {
        self.0.each_ref().map(Overhang::mean)
    }
}
