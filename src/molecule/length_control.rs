//! Fitting [`Outvoting`] to the drafts that are off the designed length, by expectation-maximisation.
//!
//! Such a draft has one of four causes: the sequencer's independent errors, a fault that some reads lack, a
//! fault of all the reads such as the spectrum foretells, or one of which no variant gave any sign.

use super::draft::{Draft, Site};
use super::outvoting::{BANDS, CLASSES, ErrorKind, Outvoting};

/// The causes are a fault with dissent of each class, and then these.
const SPECTRAL: usize = CLASSES;
const UNSEEN: usize = CLASSES + 1;
const CHANNEL: usize = CLASSES + 2;
const CAUSES: usize = CLASSES + 3;

/// For each cause, the spectrum counts for so many drafts against those that are seen, as in Jeffreys' prior.
const PRIOR_DRAFTS: f64 = 0.5;
/// Beyond so many times those that it foretells, and so many more, they are no chance.
const BEYOND_CHANCE: (f64, f64) = (3.0, 5.0);
/// After so many rounds, no rate moves by 1%.
const ROUNDS: usize = 100;
/// The usual share of substitutions counts for so many indels, and the pool's diversity for so many groups.
const PRIOR_EVENTS: f64 = 10.0;
/// The spectra of substitutions and indels are compared at so many carriers of so many reads.
const TYPICAL_MAJORITY: [u64; 2] = [8, 12];
/// So many reads that agree on a far length are of another design.
const DESIGN_READS: u64 = 8;

/// What the drafts' lengths have shown.
pub(crate) struct LengthControl {
    /// The drafts that an indel has taken off the length and that the channel does not account for.
    pub outvoted: f64,
    /// Those that the spectrum foretold.
    pub foretold: f64,
}

impl LengthControl {
    /// Whether reads share more than the spectrum could show.
    pub(super) fn is_unexplained(&self) -> bool {
        self.outvoted >= BEYOND_CHANCE.0 * self.foretold + BEYOND_CHANCE.1
    }
}

impl Outvoting {
    /// This untested one as `drafts` of two reads or more show it. Of those off the length, this share, the
    /// `faulty`, are no other designs. In their primers, so many errors of each kind are `shared` by all the reads.
    pub(super) fn tested(
        self,
        drafts: &[Draft],
        faulty: f64,
        shared: [usize; 2],
    ) -> (Self, LengthControl) {
        let plain = Self { inserted: self.insertion_shares(drafts), ..self };
        let sites = plain.odds_by_class(drafts);
        let exposure = |class: usize, excess: f64| -> f64 {
            sites[class].iter().map(|(odds, count)| count * odds / (1.0 + excess * odds)).sum()
        };
        let (count, spectral) = (
            drafts.len().max(1) as f64,
            drafts.iter().map(|draft| plain.spectral(draft)).sum::<f64>(),
        );
        let off =
            Vec::from_iter(drafts.iter().filter_map(|draft| Some((draft, plain.causes(draft)?))));

        let (mut factors, mut seen, mut single) = ([1.0; CAUSES], [0.0; CAUSES], Vec::new());
        factors[UNSEEN] = off.len() as f64 / count / 2.0;
        for _ in 0..ROUNDS {
            (seen, single) = ([0.0; CAUSES], Vec::new());
            let mut more = [0.0; CLASSES];
            for &(draft, causes) in &off {
                let mut weights: [f64; CAUSES] =
                    std::array::from_fn(|cause| factors[cause] * causes[cause]);
                // The channel would explain most molecules' deletions by the rarity of insertions, which is no
                // help with substitutions. So it keeps only drafts whose dissent the sequencer may have made.
                let shared = || (0..CLASSES).filter(|class| class % BANDS > 0);
                let mended: f64 = shared().map(|class| weights[class]).sum();
                if mended > 0.0 {
                    let scale = (std::mem::take(&mut weights[CHANNEL]) / mended).max(1.0);
                    shared().for_each(|class| weights[class] *= scale);
                }
                let unit = faulty / weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
                seen.iter_mut().zip(weights).for_each(|(seen, weight)| *seen += unit * weight);
                // A draft that lacks two symbols may be wrong at two sites.
                for class in (0..CLASSES).filter(|_| draft.lacking.abs() > 1) {
                    let is_mend = |site: &&Site| {
                        site.is_insertion == (draft.lacking > 0)
                            && plain.class(**site, draft.voters) == class
                    };
                    more[class] += unit
                        * weights[class]
                        * f64::from(
                            class % BANDS > 0 && draft.sites.iter().filter(is_mend).count() > 1,
                        );
                }
                single.push((draft, unit * (weights[SPECTRAL] + weights[UNSEEN])));
            }
            for class in 0..CLASSES {
                factors[class] = (seen[class] + more[class] + PRIOR_DRAFTS)
                    / (exposure(class, factors[class]) + PRIOR_DRAFTS);
            }
            // A molecule may have several faults, so their number is the mean of a Poisson count.
            let share = ((seen[SPECTRAL] + seen[UNSEEN]) / (count + 1.0)).max(1e-9);
            let each = -(-share).ln_1p() / share;
            factors[SPECTRAL] = (each * seen[SPECTRAL] + PRIOR_DRAFTS) / (spectral + PRIOR_DRAFTS);
            factors[UNSEEN] = each * seen[UNSEEN] / count;
        }
        let [excess @ .., unanimous_excess, unseen, _] = factors;
        let mut tested = Self { excess, unanimous_excess, unseen, ..plain };
        let outvoted: f64 = seen[..CHANNEL].iter().sum();
        tested.fit_diversity(
            drafts,
            &single,
            1.0 - (seen[SPECTRAL] + seen[UNSEEN]) / outvoted.max(1.0),
            shared,
        );
        let foretold = spectral + (0..CLASSES).map(|class| exposure(class, 1.0)).sum::<f64>();
        (tested, LengthControl { outvoted, foretold })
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

    /// The indels that the spectrum puts in all the reads of `draft`.
    fn spectral(&self, draft: &Draft) -> f64 {
        self.extrapolated(ErrorKind::Indel, draft.voters, draft.voters)
    }

    /// The odds that the minority is right at each site of `drafts`, with how many sites have them. They take no
    /// account of which way the indel goes, as a substitution has no way.
    fn odds_by_class(&self, drafts: &[Draft]) -> [Vec<(f64, f64)>; CLASSES] {
        let mut sites: [Vec<_>; CLASSES] = Default::default();
        for draft in drafts.iter().filter(|draft| draft.lacking == 0 || draft.is_near()) {
            for alike in draft.sites.chunk_by(PartialEq::eq) {
                let [majority, minority] = [draft.voters - alike[0].votes, alike[0].votes]
                    .map(|carriers| self.extrapolated(ErrorKind::Indel, carriers, draft.voters));
                sites[self.class(alike[0], draft.voters)]
                    .push((majority / minority.max(f64::MIN_POSITIVE), alike.len() as f64));
            }
        }
        sites
    }

    /// The odds of each cause of `draft`, before the factors that are fitted, if a fault may have taken it off the length.
    fn causes(&self, draft: &Draft) -> Option<[f64; CAUSES]> {
        let Draft { lacking, voters, has_dissent, lengths: (by_channel, _), .. } = *draft;
        let given_fault = match draft.is_near() {
            true => self.lengths_given_fault(draft),
            false => {
                f64::from(lacking != 0 && !has_dissent && voters < DESIGN_READS)
                    * (1.0 - by_channel)
            }
        };
        let mut causes = [0.0; CAUSES];
        causes[..CLASSES]
            .copy_from_slice(&self.mended(draft).map(|odds| odds * (1.0 - by_channel)));
        (causes[SPECTRAL], causes[UNSEEN]) = (self.spectral(draft) * given_fault, given_fault);
        let may_be_faulty = causes.iter().any(|&odds| odds > 0.0);
        causes[CHANNEL] = by_channel;
        may_be_faulty.then_some(causes)
    }

    /// Learns what tells all the `drafts` from those of a `single` molecule, each of which is one with a
    /// probability. The differences that their reads lack are those between molecules. This share of the
    /// outvoted drafts has `dissenting` reads.
    fn fit_diversity(
        &mut self,
        drafts: &[Draft],
        single: &[(&Draft, f64)],
        dissenting: f64,
        shared: [usize; 2],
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
            weight * lacking[0] + substitutions + shared[0] as f64,
            weight * lacking[1] + indels + shared[1] as f64,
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

    /// The substitutions and the indels of `drafts` that so many reads share that they are a molecule's.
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

/// The share of the `drafts` just off their commonest length that are no other designs. Designs of many
/// lengths are as often three or four symbols off, which may be to one side only.
pub(super) fn faulty_share(drafts: &[Draft]) -> f64 {
    let off_by = |sizes: [usize; 2]| {
        drafts.iter().filter(|draft| sizes.contains(&draft.lacking.unsigned_abs())).count() as f64
    };
    (1.0 - 2.0 * off_by([3, 4]) / off_by([1, 2]).max(1.0)).max(0.0)
}
