//! The errors that several reads of a pileup have in common.

use crate::seq::edits::Edit;
use crate::seq::pileup::Pileup;

/// Edits that the same reads show, as those of one molecule do.
pub(super) struct Variant {
    pub script: Vec<Edit>,
    /// Which reads show its commonest edit, and how many those stand for.
    pub carriers: Vec<bool>,
    pub depth: u64,
}

/// The variants of `pileup` that are in `least` reads or more, commonest first. No edit is in two.
pub(super) fn variants(pileup: &Pileup, least: u64) -> Vec<Variant> {
    let mut unclaimed = Vec::from_iter(pileup.votes.iter().copied().filter(|vote| vote.1 >= least));
    let (mut found, mut shown) = (Vec::new(), Vec::new());
    while let Some(&(mark, depth)) = unclaimed.iter().max_by_key(|vote| vote.1) {
        let carriers = pileup.showing(mark);
        shown.clear();
        shown.resize(unclaimed.len(), 0);
        for read in (0..carriers.len()).filter(|&read| carriers[read]) {
            for edit in pileup.script(read).unwrap_or_default() {
                if let Ok(vote) = unclaimed.binary_search_by_key(edit, |vote| vote.0) {
                    shown[vote] += u64::from(pileup.reads[read].copies);
                }
            }
        }
        // Another error nearby hides an edit in some reads, so two in three will do.
        let (mut script, mut shown) = (Vec::new(), shown.iter());
        unclaimed.retain(|&(edit, _)| {
            let is_linked = shown.next().is_some_and(|count| 3 * count >= 2 * depth);
            script.extend(is_linked.then_some(edit));
            !is_linked
        });
        found.push(Variant { script, carriers, depth });
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::seq::edits::Aligner;
    use crate::seq::trace::Read;

    #[test]
    fn edits_in_the_same_reads_are_one_variant() {
        let words = ["GATTACAGGC", "GCTTACAGTC", "GCTTACAGTC", "GCTTAGAGTC", "GATTAGAGGC"];
        let reads = words.map(|word| Read::new(word.into()));
        let pileup = Pileup::new(words[0].into(), reads.iter().collect(), &mut Aligner::default());
        let found = variants(&pileup, 2);
        let sizes = found.iter().map(|variant| (variant.depth, variant.script.len()));
        assert_eq!(Vec::from_iter(sizes), [(3, 2), (2, 1)]);
    }
}
