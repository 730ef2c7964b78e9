//! A cluster as its molecules: which of its reads are witnesses.

use std::borrow::Cow;

use super::{Cluster, Setting};
use crate::decode::parameters::DECODE;
use crate::model::molecule::{Families, is_slippery, unslipped};
use crate::seq::edits::Aligner;
use crate::seq::pileup::Pileup;
use crate::seq::trace::Read;

/// All the reads of a cluster that holds only its witnesses.
#[derive(Clone)]
pub(super) struct Sequenced {
    reads: Vec<Read>,
    pub families: Families,
}

impl Cluster {
    /// This cluster without what PCR did to it, if that is anything: its reads have their repeats
    /// restored, and if the pool shows its molecules, there is one for each.
    pub fn witnessed(&self, setting: Setting) -> Option<Self> {
        if self.target.is_strict || self.sequenced.is_some() {
            return None;
        }
        let unslipped = setting.molecules.and(self.unslipped());
        let Some(synthesis) = setting.synthesis() else { return unslipped };
        let Self { reads, .. } = unslipped.unwrap_or_else(|| self.clone());
        let length = self.target.known_length();
        let pileup = Pileup::polished(reads.iter().collect(), length, &mut Aligner::default());
        let families = synthesis.families(&pileup, length, DECODE.least_overruling);
        let witnesses = families.witnesses.iter().map(|&read| reads[read].clone()).collect();
        Some(Self { reads: witnesses, sequenced: Some(Sequenced { reads, families }), ..*self })
    }

    fn unslipped(&self) -> Option<Self> {
        // The best reads have no error that would hide a repeat.
        let length =
            self.target.known_length().filter(|_| self.reads.iter().take(3).any(is_slippery))?;
        let mut mended = Vec::from_iter(self.reads.iter().map(|read| unslipped(read, length)));
        // Scattered indels change a read's length too. Mending those takes it further from the others.
        let mut aligner = Aligner::default();
        let others = mended.iter().zip(&self.reads).map(|(new, old)| new.as_ref().unwrap_or(old));
        let others = Vec::from_iter(others.take(2).cloned());
        let whole = self.reads.iter().find(|read| read.len().abs_diff(length) <= 1);
        for (index, (new, old)) in mended.iter_mut().zip(&self.reads).enumerate() {
            let Some(other) = whole.or(others.get(usize::from(index == 0))) else { continue };
            let mut distance =
                |read: &Read| aligner.distance(&other.codes, &read.codes, usize::MAX).unwrap_or(0);
            new.take_if(|new| {
                let size = new.len().abs_diff(old.len());
                distance(new) + if size <= DECODE.scattered { size } else { 0 } > distance(old)
            });
        }
        let pairs = || mended.iter().zip(&self.reads);
        let slips = Vec::from_iter(
            pairs()
                .map(|(new, old)| new.as_ref().map(|new| new.len() as isize - old.len() as isize)),
        );
        // If enough reads all have the same number of units, so may the strand.
        let is_unanimous = slips.iter().all(|slip| *slip == slips[0]);
        if is_unanimous && (slips[0].is_none() || slips.len() >= DECODE.least_overruling) {
            return None;
        }
        let mut reads =
            Vec::from_iter(pairs().map(|(new, old)| new.as_ref().unwrap_or(old).clone()));
        reads.sort_by_cached_key(|read| (read.len().abs_diff(length), read.fingerprint()));
        Some(self.with_reads(reads))
    }

    /// All its reads, witnesses or not.
    pub fn sequenced(&self) -> &[Read] {
        self.sequenced.as_ref().map_or(&self.reads, |sequenced| &sequenced.reads)
    }

    /// The cluster of those.
    pub fn with_all_reads(&self) -> Cow<'_, Self> {
        self.sequenced.as_ref().map_or(Cow::Borrowed(self), |sequenced| {
            Cow::Owned(self.with_reads(sequenced.reads.clone()))
        })
    }

    /// How many of its reads have errors of their own.
    pub fn families(&self) -> usize {
        self.sequenced.as_ref().map_or(self.reads.len(), |sequenced| sequenced.families.count)
    }
}
