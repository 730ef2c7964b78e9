//! Which of two symbols is the strand's, where some reads have one and some the other.
//!
//! An indel is nearly always of synthesis, and so in just one family. But PCR makes substitutions in
//! part of a family, which then looks like two. So molecules are told apart here by their indels alone,
//! and beyond that only the number of reads counts.

use std::collections::BTreeMap;

use super::outvoting::Outvoting;
use super::variant::{Variant, variants};
use crate::seq::edits::{Change, Edit};
use crate::seq::pileup::Pileup;

/// An error in two molecules was made twice, or copied across by PCR. The real pools have a tenth or
/// less of those that the spectrum foretells for that number of reads.
const REPEATED: f64 = 0.1;
/// A shift that under one read in five shows is not weighed. Its odds are slight, and a pore makes many.
const RAREST_SHIFT: u64 = 5;

/// A symbol that some reads have in place of the draft's.
pub(crate) struct Rival {
    pub position: usize,
    pub symbol: u8,
    /// The odds that the strand has it, and the draft is wrong.
    pub odds: f64,
}

impl Outvoting {
    /// The commonest rival at each position of `pileup`.
    pub fn rivals(&self, pileup: &Pileup) -> Vec<Rival> {
        let (total, mut votes) = (pileup.voters(), Vec::from_iter(substitutions(pileup)));
        votes.sort_by_key(|&(edit, _, votes)| (edit.position, u64::MAX - votes));
        votes.dedup_by_key(|(edit, ..)| edit.position);
        let lineages = lineages(pileup);
        let rarity = |has: &dyn Fn(&[Edit]) -> bool| {
            let shows =
                |reads: &&Vec<&[Edit]>| reads.iter().filter(|script| has(script)).nth(1).is_some();
            if lineages.iter().filter(shows).nth(1).is_some() { REPEATED } else { 1.0 }
        };
        let weigh = |(edit, symbol, votes): (Edit, u8, u64)| {
            let loss = Edit { change: Change::Delete, ..edit };
            let others = total.saturating_sub(votes + pileup.votes_for(loss)).max(1);
            let ours = rarity(&|script| !script.contains(&edit) && !script.contains(&loss));
            let theirs = rarity(&|script| script.contains(&edit));
            let odds = self.substitution_odds(votes, votes + others) * ours / theirs;
            Rival { position: edit.position as usize, symbol, odds }
        };
        votes.into_iter().map(weigh).collect()
    }

    /// The odds that the strand is a molecule of `pileup` whose indels cancel. The length cannot
    /// tell, and each repeated witness would count once for each of them.
    pub fn shifts(&self, pileup: &Pileup) -> f64 {
        let total = pileup.voters();
        let is_shift = |variant: &Variant| {
            let has =
                |growth: isize| variant.script.iter().any(|edit| edit.change.growth() == growth);
            variant.depth < total && has(1) && has(-1)
        };
        let least = (self.chance_votes.max(1) + 1).max(total / RAREST_SHIFT);
        let is_shown = |growth| {
            pileup
                .votes
                .iter()
                .any(|&(edit, votes)| votes >= least && edit.change.growth() == growth)
        };
        let shared = if is_shown(1) && is_shown(-1) { variants(pileup, least) } else { Vec::new() };
        shared
            .into_iter()
            .filter(is_shift)
            .map(|Variant { depth, .. }| self.substitution_odds(depth, total))
            .sum()
    }

    /// The odds that a substitution or a shift has outvoted the strand in `pileup`, beyond those of the channel,
    /// which multiplies them by `each` for each read of the majority's lead. `prior` gives what the source puts on an edit.
    pub fn outvoted(&self, pileup: &Pileup, each: f64, prior: impl Fn(Edit) -> f64) -> f64 {
        let (total, mut known) = (pileup.voters(), BTreeMap::new());
        let weigh = |(edit, _, votes): (Edit, u8, u64)| {
            let both =
                total.saturating_sub(pileup.votes_for(Edit { change: Change::Delete, ..edit }));
            // A tie is in doubt as it is, and the channel has its reasons to go against the vote.
            let odds = *known.entry((votes, both)).or_insert_with(|| match 2 * votes < both {
                true => (self.substitution_odds(votes, both)
                    - each.powi((both - 2 * votes) as i32))
                .max(0.0),
                false => 0.0,
            });
            1.0 + odds * prior(edit)
        };
        substitutions(pileup).map(weigh).product::<f64>() * (1.0 + self.shifts(pileup)) - 1.0
    }
}

/// The scripts of the reads of `pileup`, by their indels. A single read's may be the sequencer's.
fn lineages<'a>(pileup: &'a Pileup) -> Vec<Vec<&'a [Edit]>> {
    let mut lineages = BTreeMap::<Vec<Edit>, Vec<_>>::new();
    for (_, script) in pileup.aligned() {
        let indels = script.iter().filter(|edit| edit.change.growth() != 0);
        lineages.entry(indels.copied().collect()).or_default().push(script);
    }
    lineages.into_values().filter(|reads| reads.len() > 1).collect()
}

/// Each substitution of `pileup`, with its symbol and its votes.
fn substitutions(pileup: &Pileup) -> impl Iterator<Item = (Edit, u8, u64)> {
    pileup.votes.iter().filter_map(|&(edit, votes)| match edit.change {
        Change::Substitute(symbol) => Some((edit, symbol, votes)),
        _ => None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::molecule::spectrum::Spectrum;
    use crate::seq::edits::Aligner;
    use crate::seq::trace::Read;

    #[test]
    fn a_symbol_that_two_molecules_have_is_likelier_the_strands() {
        let strand = Vec::from_iter((0..40).map(|position| position % 4));
        let (mut rival, mut shortened) = (strand.clone(), strand.clone());
        rival[10] = 0;
        shortened.remove(30);
        let spectrum = Spectrum([0.1; _]);
        let substitutions = Outvoting::untested([spectrum; 2], 9.0, 0.01);
        let odds = |molecules: [&Vec<u8>; 3]| {
            let reads = molecules.map(|molecule| Read::new(molecule.clone()));
            let reads = reads.iter().flat_map(|read| [read; 3]).collect();
            substitutions.rivals(&Pileup::new(strand.clone(), reads, &mut Aligner::default()))[0]
                .odds
        };
        let [one, two] = [&strand, &shortened].map(|second| odds([&strand, second, &rival]));
        assert!(one < 1.0 && two < one / 5.0);
    }
}
