//! Whether a cluster's reads are of one strand.

use super::{Cluster, Doubt, Setting};
use crate::decode::parameters::DECODE;
use crate::decode::search::Target;
use crate::model::molecule::{Allele, Molecules, Neighbours, Splitter};
use crate::seq::edits::{Aligner, Change, Edit};
use crate::seq::pileup::Pileup;
use crate::seq::trace::Read;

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
        let rivals = alleles[1..]
            .iter()
            .filter(|allele| may_be_strand(allele.pileup.draft.len(), self.target, setting));
        let rivals = rivals.map(|allele| allele.pileup.reads.len() as f64).sum::<f64>();
        (sizes[1] >= DECODE.least_rival * largest || 2.0 * largest <= all)
            .then(|| (self.of_allele(&alleles[0]), Doubt::Mixture(largest / (largest + rivals))))
    }

    /// This cluster, or if it is a mixture, its largest strand.
    pub fn unmixed(self, setting: Setting) -> Self {
        self.major(&self.pileup(), setting).map_or(self, |(major, _)| major)
    }
}

/// Whether a sequence of this `size` may be what the `target` asks for. One that is not still makes a cluster mixed, but
/// is no rival of its answer.
fn may_be_strand(size: usize, target: Target, setting: Setting) -> bool {
    let errors = setting.channel.rates().total() * target.length as f64;
    !target.knows_length || size.abs_diff(target.length) <= DECODE.scattered + errors as usize / 2
}

/// The doubt of an answer, the draft of `pileup`, if half of the reads are unrelated to it somewhere.
/// `used` is the number of them that the search has used.
pub(super) fn contradiction(
    pileup: &Pileup,
    used: usize,
    target: Target,
    setting: Setting,
) -> Option<Doubt> {
    let (count, noise) = (pileup.reads.len(), pileup.noise(setting.channel.rates().total()));
    // Of two reads, the answer may follow either one into its errors.
    let against = pileup.foreign(if count == 2 { 2.0 * noise } else { noise });
    let is_mixed = count > 1 && (2 * against.len() >= count || (count == 2 && used < 2));
    let strays = against.iter().filter(|read| !may_be_strand(read.len(), target, setting)).count();
    is_mixed.then(|| outvoted(against.len(), strays, count))
}

/// The doubt of an answer, if the reads of `pileup` are about evenly divided on one base. Two strands and
/// two molecules look alike then. Only a pore does that to one molecule, and only a code tells which is right.
pub(super) fn division(pileup: &Pileup, setting: Setting) -> Option<Doubt> {
    let is_substitution = |(edit, _): &&(Edit, u64)| matches!(edit.change, Change::Substitute(_));
    let &(edit, votes) = pileup.votes.iter().filter(is_substitution).max_by_key(|vote| vote.1)?;
    // A read that leaves the base uncalled is on neither side.
    let follows = |script: &[Edit]| script.iter().all(|other| other.position != edit.position);
    let followers = pileup.aligned().filter(|(_, script)| follows(script)).count() as u64;
    let (votes, both) = (votes.min(followers), votes + followers);
    let minority = votes as f64 / both as f64;
    let is_pore = setting.channel.rates().total() > DECODE.noisiest_molecule
        && setting.channel.sharing() > 0.0;
    // Where the pool has shown its molecules, the answer's probability has allowed for them.
    let is_weighed = setting.molecules.is_some_and(|molecules| molecules.are_few);
    (votes >= DECODE.least_divided_reads
        && minority >= DECODE.least_divided_share
        && !is_pore
        && setting.code.is_none_or(|code| code.may_be_habit))
    .then_some(Doubt::Mixture(if is_weighed { 1.0 } else { 1.0 - minority }))
}

/// The contradiction for a `strand` that is too short for a stretch to tell. A read is against it if it is clearly
/// nearer to another read, as their errors would hardly be the same.
pub(super) fn short_contradiction(
    strand: &[u8],
    reads: &[Read],
    setting: Setting,
) -> Option<Doubt> {
    let spared = (DECODE.short_mixture_margin / -setting.channel.rates().total().ln())
        .ceil()
        .max(2.0) as usize;
    let (reads, mut aligner) =
        (&reads[..reads.len().min(DECODE.short_mixture_reads)], Aligner::default());
    let is_against = |&(index, read): &(usize, &Read)| {
        let to_strand = aligner.distance(strand, &read.codes, usize::MAX).unwrap_or(0);
        let mut others = reads[..index].iter().chain(&reads[index + 1..]);
        to_strand >= spared
            && others.any(|other| {
                aligner.distance(&other.codes, &read.codes, to_strand - spared).is_some()
            })
    };
    let against = reads.iter().enumerate().filter(is_against).count();
    (reads.len() >= DECODE.least_overruling && 2 * against >= reads.len())
        .then(|| outvoted(against, 0, reads.len()))
}

/// The doubt of an answer that `against` of its `reads` contradict. Of those, `strays` have no strand's length,
/// and so are no rivals.
fn outvoted(against: usize, strays: usize, reads: usize) -> Doubt {
    let following = (reads - against).clamp(1, reads / 2);
    // Unless two reads agree on it, the answer is a guess whatever the others are.
    let rivals = reads - following - if reads - against > 1 { strays } else { 0 };
    Doubt::Mixture(following as f64 / (following + rivals) as f64)
}

#[cfg(test)]
mod tests {
    use crate::decode::fixtures::*;
    use crate::{Channel, Decoder, Status};

    #[test]
    fn two_strands_are_a_mixture_of_which_the_larger_is_given() {
        let [major, minor] = [0, 1].map(|seed| random_strand(60, seed));
        let reads = [vec![major.clone(); 6], vec![minor; 4]].concat();
        let result = Decoder::new(channel(0.005)).decode(&reads).unwrap();
        assert_eq!((result.sequence, result.status), (major, Status::Mixed));
        assert_near(result.confidence.unwrap(), 0.6, 0.01);
    }

    #[test]
    fn many_noisy_reads_of_one_short_strand_are_no_mixture() {
        for (rate, length) in [(0.02, 8), (0.02, 19), (0.06, 8), (0.06, 19)] {
            let decoder =
                Decoder::new(channel(rate)).with_length(length).with_effort(crate::Effort::Fast);
            let results = decoder.decode_batch(&pool(&channel(rate), 100, length, 40).1).unwrap();
            assert!(results.iter().all(|result| result.status != Status::Mixed));
        }
    }

    #[test]
    fn three_reads_each_of_four_unrelated_strands_are_never_ok() {
        let generic = Channel::generic(crate::Alphabet::dna());
        for (length, rate) in [9, 12, 16, 20, 23, 26, 30, 60]
            .into_iter()
            .flat_map(|length| [(length, 0.0), (length, 0.02)])
        {
            let (_, clusters) = pool(&channel(rate), 100, length, 3);
            for decoder in
                [Decoder::new(generic.clone()), Decoder::new(generic.clone()).with_length(length)]
            {
                for reads in clusters.chunks(4).map(<[_]>::concat) {
                    assert_ne!(decoder.decode(&reads).unwrap().status, Status::Ok, "{reads:?}");
                }
            }
        }
    }
}
