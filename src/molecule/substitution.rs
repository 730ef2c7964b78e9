//! Which of two symbols is the strand's, where some reads have one and some the other.
//!
//! An indel is nearly always of synthesis, and so in just one family. But PCR makes substitutions in
//! part of a family, which then looks like two. So how many reads have each says more than how many
//! witnesses do. On the real pools, any weight on witnesses made the confidence too high.

use serde::{Deserialize, Serialize};

use super::shortfall::is_agreed;
use super::spectrum::Spectrum;
use super::variant::{Variant, variants};
use crate::edits::{Change, Edit};
use crate::pileup::Pileup;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Substitutions {
    pub(super) spectrum: Spectrum,
    /// How many times as common as it says they are in most of the reads.
    pub(super) excess: f64,
    /// Those that a strand has in all its reads, if these agree. No variant shows them.
    pub(super) unseen: f64,
    /// The reads of a strand, on average, that the spectrum was learned from.
    pub(super) depth: f64,
}

/// A symbol that some reads have in place of the draft's.
pub(crate) struct Rival {
    pub position: usize,
    pub symbol: u8,
    /// That the strand has it, and the draft is wrong.
    pub odds: f64,
}

impl Substitutions {
    /// Those that are in just so many `carriers` of `total` reads.
    fn carried(&self, carriers: u64, total: u64) -> f64 {
        self.spectrum.carried(carriers, total)
            * if 2 * carriers > total { self.excess } else { 1.0 }
    }

    /// The commonest rival at each position of `pileup`.
    pub fn rivals(&self, pileup: &Pileup) -> Vec<Rival> {
        let (total, mut votes) = (pileup.voters(), Vec::from_iter(substitutions(pileup)));
        votes.sort_by_key(|&(edit, _, votes)| (edit.position, u64::MAX - votes));
        votes.dedup_by_key(|(edit, ..)| edit.position);
        let weigh = |(edit, symbol, votes): (Edit, u8, u64)| {
            let lost = pileup.votes_for(Edit { change: Change::Delete, ..edit });
            let others = total.saturating_sub(votes + lost).max(1);
            let [ours, theirs] = [others, votes].map(|own| self.carried(own, votes + others));
            Rival { position: edit.position as usize, symbol, odds: ours / theirs }
        };
        votes.into_iter().map(weigh).collect()
    }

    /// The odds that the strand is a molecule of `pileup` whose indels cancel. The length cannot
    /// tell, and each repeated witness would count once for each of them.
    pub fn shifts(&self, pileup: &Pileup) -> f64 {
        let total = pileup.voters();
        let is_shift = |variant: &Variant| {
            let growths = || variant.script.iter().map(|edit| edit.change.growth());
            variant.depth < total && growths().sum::<isize>() == 0 && growths().any(|own| own != 0)
        };
        let odds = |Variant { depth, .. }| {
            self.spectrum.carried(total - depth, total) / self.spectrum.carried(depth, total)
        };
        variants(pileup, 2).into_iter().filter(is_shift).map(odds).sum()
    }

    /// The odds that all the reads of `pileup` share one.
    pub fn unanimous(&self, pileup: &Pileup) -> f64 {
        let reads = pileup.voters().max(1);
        // A strand with few reads has few molecules, or was amplified little: take half of each.
        let share = (reads as f64 / self.depth).min(1.0).sqrt();
        self.excess * self.spectrum.unanimous(reads, share)
            + if is_agreed(pileup) { self.unseen } else { 0.0 }
    }
}

/// Each substitution of `pileup`, with its symbol and its votes.
fn substitutions(pileup: &Pileup) -> impl Iterator<Item = (Edit, u8, u64)> {
    pileup.votes.iter().filter_map(|&(edit, votes)| match edit.change {
        Change::Substitute(symbol) => Some((edit, symbol, votes)),
        _ => None,
    })
}
