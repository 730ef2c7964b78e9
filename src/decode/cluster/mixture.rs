//! Whether a cluster's reads are of one strand.

use super::{Cluster, Doubt, Setting};
use crate::decode::parameters::DECODE;
use crate::molecule::{Allele, Molecules, Neighbours, Splitter};
use crate::pileup::Pileup;

impl Cluster {
    /// The strands that two reads or more of `pileup` agree on, if there are several. None is looked
    /// for that has less than the `least_share` of them.
    fn alleles<'a>(
        &self,
        pileup: &Pileup<'a>,
        setting: Setting,
        least_share: f64,
    ) -> Vec<Allele<'a>> {
        if self.target.is_strict || pileup.reads.len() < 4 {
            return Vec::new();
        }
        let guessed = std::cell::LazyCell::new(|| {
            Molecules::guessed(pileup, setting.channel.rates().total())
        });
        let molecules = setting.molecules.unwrap_or_else(|| &guessed);
        let mut splitter =
            Splitter::new(molecules, Neighbours::UNKNOWN, self.target.known_length(), least_share);
        let mut alleles = splitter.split(pileup).unwrap_or_default();
        alleles.retain(|allele| allele.pileup.reads.len() > 1);
        if alleles.len() < 2 { Vec::new() } else { alleles }
    }

    fn of_allele(&self, allele: &Allele) -> Self {
        self.with_reads(allele.pileup.reads.iter().map(|&read| read.clone()).collect())
    }

    /// The cluster of each strand among the reads, with its doubt of being one. It is empty unless
    /// there are several.
    pub fn split(&self, setting: Setting) -> Vec<(Self, Doubt)> {
        let part = |allele: &Allele| (self.of_allele(allele), Doubt::Premise(allele.distinctness));
        self.alleles(&self.pileup(), setting, 0.0).iter().map(part).collect()
    }

    /// If its `pileup` is a mixture: the cluster of the largest strand, and the doubt of that.
    pub(super) fn major(&self, pileup: &Pileup, setting: Setting) -> Option<(Self, Doubt)> {
        let alleles = self.alleles(pileup, setting, DECODE.least_rival / 2.0);
        let sizes = Vec::from_iter(alleles.iter().map(|allele| allele.pileup.reads.len() as f64));
        let (largest, all) = (*sizes.first()?, sizes.iter().sum::<f64>());
        (sizes[1] >= DECODE.least_rival * largest || 2.0 * largest <= all)
            .then(|| (self.of_allele(&alleles[0]), Doubt::Mixture(largest / all)))
    }

    /// This cluster, or if it is a mixture, its largest strand.
    pub fn unmixed(self, setting: Setting) -> Self {
        self.major(&self.pileup(), setting).map_or(self, |(major, _)| major)
    }
}

/// The doubt of an answer, the draft of `pileup`, if half of the reads are unrelated to it somewhere.
/// The search has `used` so many of them.
pub(super) fn contradiction(pileup: &Pileup, used: usize, setting: Setting) -> Option<Doubt> {
    let (count, noise) = (pileup.reads.len(), pileup.noise(setting.channel.rates().total()));
    // Of two reads, the answer may follow either one into its errors.
    let against = pileup.foreign(if count == 2 { 2.0 * noise } else { noise });
    let is_contradicted = count > 1 && (2 * against >= count || (count == 2 && used < 2));
    is_contradicted
        .then(|| Doubt::Mixture((count - against).clamp(1, count / 2) as f64 / count as f64))
}
