//! Composite letters: positions that were synthesised as a mixture, so that each molecule draws its base afresh.
//!
//! A cluster's `profile` counts the bases in each column. The columns of a pool are a mixture of a few letters, which `learn` finds
//! if there are any. Two strands, faulty molecules and a pore's errors also mix columns. The first two link them, and the errors of a
//! pore grow rarer as they grow worse, where letters stand apart.

mod learn;
#[cfg_attr(not(feature = "pool"), expect(dead_code))]
mod parameters;
mod profile;

use profile::Counts;
pub(crate) use profile::Profile;
use serde::{Deserialize, Serialize};

#[cfg(feature = "pool")]
use crate::seq::alphabet::IUPAC;
use parameters::COMPOSITE;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Letter {
    /// A bit for each base that it is written with.
    bases: u8,
    /// The share of each base, by design.
    pub ratio: [f64; 4],
    /// For a hot site, where synthesis or a pore often errs: the base that it gives instead.
    stray: Option<usize>,
    /// Its share of the pool's positions.
    pub share: f64,
}

impl Letter {
    /// Its IUPAC letter.
    #[cfg(feature = "pool")]
    pub fn name(&self) -> char {
        IUPAC[usize::from(self.bases)].into()
    }

    pub fn is_composite(&self) -> bool {
        !self.bases.is_power_of_two()
    }

    /// The share of each base among its molecules.
    fn drawn(&self) -> [f64; 4] {
        let Some(stray) = self.stray else { return self.ratio };
        std::array::from_fn(|base| {
            self.ratio[base] * (1.0 - COMPOSITE.hot_share)
                + f64::from(base == stray) * COMPOSITE.hot_share
        })
    }

    /// Whether its IUPAC letter does not say its ratio.
    #[cfg(feature = "pool")]
    pub fn is_uneven(&self) -> bool {
        let even = 1.0 / f64::from(self.bases.count_ones());
        let mixed_bases = (0..4).filter(|base| self.bases >> base & 1 == 1);
        self.is_composite()
            && mixed_bases
                .map(|base| self.ratio[base])
                .any(|share| share < COMPOSITE.least_even * even)
    }
}

/// The letters of a pool.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Letters {
    /// Each comes once as it is, and once for each kind of hot site.
    all: Vec<Letter>,
    /// By a molecule's base: the probability of each that is read.
    misreads: [[f64; 4]; 4],
}

/// What the reads say of one position.
pub(crate) struct Call {
    /// A bit for each base of its likeliest letter.
    pub bases: u8,
    pub probability: f64,
    /// The share that each base is expected to have.
    pub shares: [f64; 4],
}

impl Letters {
    /// The composite ones that the pool has shown.
    pub fn composite(&self) -> impl Iterator<Item = &Letter> {
        self.all.iter().filter(|letter| {
            letter.is_composite()
                && letter.stray.is_none()
                && letter.share > COMPOSITE.unseen_letter
        })
    }

    /// The substitutions a base of a read.
    pub fn substitutions(&self) -> f64 {
        1.0 - (0..4).map(|base| self.misreads[base][base]).sum::<f64>() / 4.0
    }

    /// By letter: the probability that a read of it shows each base.
    fn emissions(&self) -> Vec<[f64; 4]> {
        let seen = |letter: &Letter, base: usize| {
            letter.drawn().iter().zip(self.misreads).map(|(share, row)| share * row[base]).sum()
        };
        self.all.iter().map(|letter| std::array::from_fn(|base| seen(letter, base))).collect()
    }

    /// For each column with these `counts`: the log of its likelihood, and the probability of each letter.
    fn posteriors<'a>(
        &self,
        counts: impl Iterator<Item = &'a Counts>,
    ) -> impl Iterator<Item = (f64, Vec<f64>)> {
        let logs = self
            .emissions()
            .into_iter()
            .zip(&self.all)
            .map(|(seen, letter)| (letter.share.ln(), seen.map(f64::ln)));
        let logs = Vec::from_iter(logs);
        counts.map(move |counts| {
            let joint = logs.iter().map(|(prior, seen)| {
                prior + seen.iter().zip(counts).map(|(log, count)| log * count).sum::<f64>()
            });
            let mut chances = Vec::from_iter(joint);
            let most = chances.iter().copied().fold(f64::MIN, f64::max);
            chances.iter_mut().for_each(|log| *log = (*log - most).exp());
            let total: f64 = chances.iter().sum();
            chances.iter_mut().for_each(|weight| *weight /= total);
            (most + total.ln(), chances)
        })
    }

    /// The call at each position of a `profile`.
    pub fn calls(&self, profile: &Profile) -> Vec<Call> {
        let call = |(_, chances): (f64, Vec<f64>)| {
            let (mut by_bases, mut shares) = ([0.0; 16], [0.0; 4]);
            for (letter, chance) in self.all.iter().zip(chances) {
                by_bases[usize::from(letter.bases)] += chance;
                shares.iter_mut().zip(letter.ratio).for_each(|(sum, share)| *sum += chance * share);
            }
            let bases = crate::marginals::last_largest(&by_bases);
            Call { bases, probability: by_bases[usize::from(bases)].min(1.0), shares }
        };
        self.posteriors(profile.counts.iter()).map(call).collect()
    }
}
