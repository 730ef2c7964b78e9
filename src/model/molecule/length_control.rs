//! Fitting [`Outvoting`] to the drafts' lengths, by their `causes`.

use super::causes::{CHANNEL, Evidence};
use super::draft::Draft;
use super::outvoting::{BANDS, ErrorKind, LENGTHENING, Outvoting};

/// The errors that most of a cluster's reads have in its primers.
#[derive(Clone, Copy, Default)]
pub(crate) struct SharedErrors {
    /// The substitutions and the indels.
    pub counts: [f64; 2],
    /// The payloads that those primers are as long as.
    pub strands: f64,
}

/// Once faults explain this share of the drafts that are off the length, they count in full. It is the share in
/// simulated pools of five molecules a strand. In the real nanopore pool, it is a third as high.
const TELLING_FAULTS: f64 = 0.33;
/// Outvoted drafts are no chance beyond three times the number that the spectrum foretells, plus five.
const BEYOND_CHANCE: (f64, f64) = (3.0, 5.0);
/// The usual share of substitutions counts for ten indels, and the pool's diversity for ten groups.
const PRIOR_EVENTS: f64 = 10.0;
/// The spectra of substitutions and indels are compared at 8 carriers of 12 reads.
const TYPICAL_MAJORITY: [u64; 2] = [8, 12];

/// The most indels a strand that a pore alone puts in two thirds of four reads or more.
const SHARED_BY_CHANCE: f64 = 0.05;

/// What the drafts' lengths have shown.
pub(crate) struct LengthControl {
    /// The drafts that an indel has taken off the length and that the channel does not account for.
    pub outvoted: f64,
    /// The number of such drafts that the spectrum foretold.
    pub foretold: f64,
}

impl LengthControl {
    /// Whether reads share more than the spectrum could show.
    pub(super) fn is_unexplained(&self) -> bool {
        self.outvoted >= BEYOND_CHANCE.0 * self.foretold + BEYOND_CHANCE.1
    }
}

impl Outvoting {
    /// This untested one as `drafts` of two reads or more show it, and the errors that are `shared` in their primers.
    /// Unless the strands have `one_length`, reads that all agree on another are taken for a design's.
    pub(super) fn tested(
        self,
        drafts: &[Draft],
        one_length: bool,
        shared: SharedErrors,
    ) -> (Self, LengthControl) {
        let plain = Self {
            inserted: self.insertion_shares(drafts),
            lengthening: lengthening(drafts),
            ..self
        };
        let evidence = Evidence::of(drafts, &plain, one_length);
        // The channel would explain most molecules' deletions by the rarity of insertions, which is no help with
        // substitutions. So it yields them, as far as there are faults that it cannot explain.
        let unexplained = evidence.causes(0.0);
        let share = unexplained.outvoted()
            / (unexplained.outvoted() + unexplained.counts[CHANNEL]).max(1.0);
        let causes = evidence.causes((share / TELLING_FAULTS).min(1.0));
        let [excess @ .., unanimous_excess, unseen, _] = causes.factors;
        // An error on either side hides what a read shows.
        let hidden = 2.0 * self.noise * unexplained.dissenting() / drafts.len().max(1) as f64;
        let mut tested = Self { excess, unanimous_excess, unseen, hidden, ..plain };
        // The channel explains away many faults of a few noisy reads, and none that the primers show.
        let by_drafts =
            drafts.iter().map(|draft| tested.unanimous_indels(draft.voters)).sum::<f64>()
                / drafts.len().max(1) as f64;
        tested.unseen += (shared.counts[1] / (shared.strands + 1.0)
            - SHARED_BY_CHANCE
            - by_drafts
            - causes.dissenting() / drafts.len().max(1) as f64)
            .max(0.0);
        let outvoted = causes.outvoted();
        tested.fit_diversity(
            drafts,
            &causes.single,
            causes.dissenting() / outvoted.max(1.0),
            shared,
        );
        (tested, LengthControl { outvoted, foretold: evidence.foretold() })
    }

    /// By [`Self::band`]. In a draft of the length, every indel of the reads is an error.
    fn insertion_shares(&self, drafts: &[Draft]) -> [f64; BANDS] {
        let mut counts = [[1.0; 2]; BANDS];
        for draft in drafts.iter().filter(|draft| draft.lacking == 0) {
            draft.sites.iter().for_each(|site| {
                counts[self.band(site.votes, draft.voters)][usize::from(site.is_insertion)] += 1.0
            });
        }
        counts.map(|[deletions, insertions]| insertions / (deletions + insertions))
    }

    /// Learns what tells all the `drafts` from those of a `single` molecule, each of which is one with a
    /// probability. The differences that their reads lack are those between molecules. This share of the
    /// outvoted drafts has `dissenting` reads.
    fn fit_diversity(
        &mut self,
        drafts: &[Draft],
        single: &[(&Draft, f64)],
        dissenting: f64,
        shared: SharedErrors,
    ) {
        let (total, count) =
            (drafts.len().max(1) as f64, single.iter().map(|(_, chance)| chance).sum::<f64>());
        let all = [0, 1]
            .map(|kind| drafts.iter().map(|draft| draft.diversity[kind]).sum::<f64>() / total);
        let within = [0, 1].map(|kind| {
            let sum =
                single.iter().map(|(draft, chance)| chance * draft.diversity[kind]).sum::<f64>();
            (sum + PRIOR_EVENTS * all[kind]) / (count + PRIOR_EVENTS)
        });
        // The more errors the sequencer adds, the less those that are lacking stand out.
        let lacking = [0, 1].map(|kind| (all[kind] - within[kind]).max(0.0));
        let weight = count * lacking[1] / (1.0 + within[0] + within[1]);
        let [substitutions, indels] = self.shared_variants(drafts).map(|count| count * dissenting);
        let events = [
            weight * lacking[0] + substitutions + shared.counts[0],
            weight * lacking[1] + indels + shared.counts[1],
        ];
        self.substituted =
            (events[0] + self.substituted * PRIOR_EVENTS) / (events[1] + PRIOR_EVENTS);
        // The ratio of two Poisson probabilities.
        self.tilt = ((within[0] + within[1]) / (all[0] + all[1])).min(1.0);
        let unanimous = |draft: &Draft| self.unanimous_indels(draft.voters);
        let tilted = drafts
            .iter()
            .map(|draft| unanimous(draft) * self.tilted(draft.diversity, draft.voters));
        self.mean_tilt =
            (tilted.sum::<f64>() + 1e-9) / (drafts.iter().map(unanimous).sum::<f64>() + 1e-9);
    }

    /// The substitutions and the indels of `drafts` that three tenths of the reads or more share, and so are a molecule's.
    fn shared_variants(&self, drafts: &[Draft]) -> [f64; 2] {
        let is_shared = |votes: u64, voters| {
            votes > self.chance_votes.max(1) && self.band(votes, voters) == BANDS - 1
        };
        let mut counts = [0.0; 2];
        for Draft { substitutions, sites, voters, .. } in drafts {
            counts[0] +=
                substitutions.iter().filter(|&&votes| is_shared(votes, *voters)).count() as f64;
            counts[1] += sites.iter().filter(|site| is_shared(site.votes, *voters)).count() as f64;
        }
        // PCR's substitutions are often in a third of the reads and seldom in most, as their spectrum shows.
        let [carriers, total] = TYPICAL_MAJORITY;
        let [substitutions, indels] = [ErrorKind::Substitution, ErrorKind::Indel]
            .map(|kind| self.extrapolated(kind, carriers, total));
        [f64::min(counts[0], counts[1] * substitutions / indels), counts[1]]
    }
}

/// The share of insertions among the faults of `drafts`, by those that the channel is all but sure of.
fn lengthening(drafts: &[Draft]) -> f64 {
    let faulty = || drafts.iter().filter(|draft| draft.is_near() && draft.lengths.0 < 0.01);
    let longer = faulty().filter(|draft| draft.lacking < 0).count() as f64;
    (longer + LENGTHENING * PRIOR_EVENTS) / (faulty().count() as f64 + PRIOR_EVENTS)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::molecule::spectrum::Spectrum;
    use crate::seq::edits::Aligner;
    use crate::seq::pileup::Pileup;
    use crate::seq::trace::Read;

    /// The indels in all of six reads that agree, where a quarter of 400 strands are one symbol short.
    fn unanimous(one_length: bool) -> f64 {
        let draft = |index: usize| {
            let read =
                Read::new((0..60 - u8::from(index < 100)).map(|position| position % 4).collect());
            Draft::of(&Pileup::polished(vec![&read; 6], None, &mut Aligner::default()), 60)
        };
        let mut spectrum = Spectrum::default();
        spectrum.0[10] = 0.1;
        let untested = Outvoting::untested([spectrum; 2], 6.0, 0.002);
        let drafts = Vec::from_iter((0..400).map(draft));
        untested.tested(&drafts, one_length, SharedErrors::default()).0.unanimous_indels(6)
    }

    #[test]
    fn short_drafts_are_a_poisson_count_of_faults_only_if_the_strands_have_one_length() {
        assert!((unanimous(true) + 0.75_f64.ln()).abs() < 0.01);
        assert!(unanimous(false) < 1e-6);
    }
}
