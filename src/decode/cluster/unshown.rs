//! The symbols of a strand that no read shows, as where a sequencer's cycle has failed.

use super::Cluster;
use crate::decode::search::Solution;
use crate::seq::alphabet::UNCALLED;
use crate::seq::edits::{Aligner, Change, Edit};
use crate::seq::pileup::Pileup;

impl Cluster {
    pub fn has_uncalled(&self) -> bool {
        self.sequenced().iter().any(|read| read.codes.contains(&UNCALLED))
    }

    /// The positions of `strand` that some read leaves uncalled, and all the others do too or lack.
    pub fn unshown(&self, strand: &[u8]) -> Vec<usize> {
        if !self.has_uncalled() {
            return Vec::new();
        }
        let pileup = Pileup::new(
            strand.to_vec(),
            self.sequenced().iter().collect(),
            &mut Aligner::default(),
        );
        // By position: the reads that leave it uncalled, and those that lack it.
        let mut silent = vec![[0; 2]; strand.len()];
        for &Edit { position, change } in pileup.aligned().flat_map(|(_, script)| script) {
            if let Change::Substitute(UNCALLED) | Change::Delete = change {
                silent[position as usize][usize::from(change == Change::Delete)] += 1;
            }
        }
        let reads = pileup.aligned().count();
        (0..strand.len())
            .filter(|&position| {
                silent[position][0] > 0 && silent[position].iter().sum::<usize>() == reads
            })
            .collect()
    }
}

impl Solution {
    /// Leaves the best strand uncalled at these `positions`. Its probability is then that of the other symbols.
    pub(in crate::decode) fn withhold(&mut self, positions: &[usize]) {
        if positions.is_empty() {
            return;
        }
        let (best, probability) = &mut self.candidates[0];
        for &position in positions {
            *probability = (*probability
                / self.posteriors.row(position)[usize::from(best[position])])
            .min(1.0);
            best[position] = UNCALLED;
        }
        let best = best.clone();
        let is_alike = |other: &[u8]| {
            other.len() == best.len()
                && other
                    .iter()
                    .zip(&best)
                    .all(|(theirs, &ours)| *theirs == ours || ours == UNCALLED)
        };
        self.candidates.retain(|(other, _)| *other == best || !is_alike(other));
    }
}
