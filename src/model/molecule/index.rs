//! The positions at which a pool's close strands differ, as they do in an index.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::median::median;
use crate::seq::edits::{Change, Edit, apply};
use crate::seq::pileup::Pileup;

/// A disputed position shows this many times the dissent of the median position.
const PROMINENCE: f64 = 4.0;
/// A digit shows this share of the dissent of the most disputed run of digits. A counter's top digit shows half.
const WEAKEST_DIGIT: f64 = 0.2;
/// Three digits in a row are no bad site.
const SHORTEST: usize = 3;
/// The digits of a counter to 16 million.
const LONGEST_COUNTER: usize = 12;
/// Indels move the edits of an index by up to two positions.
const BLUR: usize = 2;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct IndexField {
    /// The positions at which strands differ most. Their bases are a strand's *address*.
    digits: Vec<usize>,
    /// By position: whether strands differ there or near it.
    positions: Vec<bool>,
    /// The share of all errors that fall there.
    pub(super) share: f64,
}

/// A sequence's bases at the digits of the index, at two bits each.
#[cfg(feature = "pool")]
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Address(pub u64);

/// The positions whose `dissent` is above the `least`, in order. If the pool `flips`, they count from both ends.
fn disputed(dissent: &[f64], least: f64, flips: bool) -> BTreeSet<usize> {
    let (mut positions, length) = (BTreeSet::new(), dissent.len());
    for (start, shares) in dissent.windows(SHORTEST).enumerate() {
        if shares.iter().all(|&share| share > least) {
            positions.extend(start..start + SHORTEST);
            positions.extend((length - start - SHORTEST..length - start).filter(|_| flips));
        }
    }
    positions
}

impl IndexField {
    /// Where the reads of some roughly gathered `groups` share several substitutions close together,
    /// far more often than elsewhere. If the pool `flips`, a group may run either way.
    pub(super) fn of(groups: &[Pileup], length: usize, flips: bool) -> Self {
        /// Three substitutions within eight positions.
        const CLOSE: (usize, u32) = (3, 8);
        /// A share of the reads that the worst sites of the real nanopore reads stay below.
        const LEAST_DISSENT: f64 = 0.004;
        let mut dissent = vec![0.0; length];
        let reads = groups.iter().map(Pileup::voters).sum::<u64>().max(1) as f64;
        for group in groups {
            let is_shared = |edit: &&Edit| {
                matches!(edit.change, Change::Substitute(_)) && group.votes_for(**edit) > 1
            };
            for (_, script) in group.aligned().filter(|(_, script)| script.len() >= CLOSE.0) {
                let sites =
                    Vec::from_iter(script.iter().filter(is_shared).map(|edit| edit.position));
                let close =
                    sites.windows(CLOSE.0).filter(|near| near[CLOSE.0 - 1] - near[0] < CLOSE.1);
                let mut sites = close.flatten().map(|&site| site as usize).collect::<Vec<_>>();
                sites.sort_unstable();
                sites.dedup();
                sites
                    .iter()
                    .filter(|&&site| site < length)
                    .for_each(|&site| dissent[site] += 1.0 / reads);
            }
        }
        let mut index = Self::default().widened(&dissent, LEAST_DISSENT, flips);
        let private = groups.iter().flat_map(|group| &group.votes).filter(|vote| vote.1 == 1);
        let by_errors = private.clone().filter(|vote| index.has(vote.0.position)).count() as f64
            / (private.count() + 1) as f64;
        index.share = index.share.max(by_errors);
        index
    }

    /// This field, with the positions whose `dissent` stands out from the median's by a `margin` too. If there are
    /// any, the most disputed are its digits.
    pub fn widened(mut self, dissent: &[f64], margin: f64, flips: bool) -> Self {
        let least = PROMINENCE * median(dissent.iter().copied()).unwrap_or(0.0) + margin;
        let runs =
            dissent.windows(SHORTEST).map(|run| run.iter().copied().fold(f64::MAX, f64::min));
        let digits = disputed(dissent, least.max(WEAKEST_DIGIT * runs.fold(0.0, f64::max)), flips);
        self.positions.resize(dissent.len() + BLUR, false);
        for position in &digits {
            self.positions[position.saturating_sub(BLUR)..=position + BLUR].fill(true);
        }
        if !digits.is_empty() {
            self.digits = digits.into_iter().take(u64::BITS as usize / 2).collect();
        }
        let size = self.positions.iter().filter(|&&is_in| is_in).count();
        Self { share: self.share.max(size as f64 / (self.positions.len() + 1) as f64), ..self }
    }

    /// The address of `codes`. Each digit is counted from the nearer end, as few indels lie between.
    #[cfg(feature = "pool")]
    pub fn address(&self, codes: &[u8]) -> Address {
        let length = self.positions.len().saturating_sub(BLUR);
        let base = |&digit: &usize| {
            let place =
                if 2 * digit < length { digit } else { (digit + codes.len()).wrapping_sub(length) };
            codes.get(place).map_or(0, |code| code & 3)
        };
        Address(
            self.digits.iter().map(base).fold(0, |address, code| address << 2 | u64::from(code)),
        )
    }

    /// In how many bases `draft` differs from what `script` makes of it, if it has that length and all are
    /// here. Beside a repeat, the fewest edits would rather shift the index than change its digits.
    pub(super) fn changed_digits(&self, draft: &[u8], script: &[Edit]) -> Option<u32> {
        let growths = || script.iter().map(|edit| edit.change.growth());
        if growths().all(|growth| growth == 0) || growths().sum::<isize>() != 0 || self.is_empty() {
            return None;
        }
        let edited = apply(draft, script.iter().copied());
        let mut differing =
            (0..).zip(draft.iter().zip(edited)).filter(|(_, (old, new))| *old != new);
        differing.try_fold(0, |count, (position, _)| self.has(position).then_some(count + 1))
    }

    /// Whether its addresses are few enough for strands to use most of them.
    pub fn is_counter(&self) -> bool {
        (1..=LONGEST_COUNTER).contains(&self.digits.len())
    }

    pub fn is_empty(&self) -> bool {
        !self.positions.contains(&true)
    }

    pub(super) fn has(&self, position: u32) -> bool {
        self.positions.get(position as usize) == Some(&true)
    }
}
