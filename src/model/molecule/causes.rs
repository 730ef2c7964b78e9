//! Why drafts are off the designed length, by expectation-maximisation.
//!
//! A draft's cause is a fault that some reads lack, of one class or another; a fault of all its reads, such as the
//! spectrum foretells or of which no variant gave any sign; or the sequencer's independent errors.

use super::draft::{Draft, Site};
use super::outvoting::{BANDS, CLASSES, ErrorKind, Outvoting};

/// The causes after those of the classes.
pub(super) const SPECTRAL: usize = CLASSES;
pub(super) const UNSEEN: usize = CLASSES + 1;
pub(super) const CHANNEL: usize = CLASSES + 2;
type ByCause = [f64; CLASSES + 3];

/// For each cause, the spectrum counts for half a draft against those that are seen, as in Jeffreys' prior.
const PRIOR_DRAFTS: f64 = 0.5;
/// A cause that is not there dies out slowly. After 100 rounds it has under a draft in a hundred.
const ROUNDS: usize = 100;
/// Eight reads that agree on a length are of another design, unless up to three deletions give it.
const DESIGN_READS: u64 = 8;

/// A draft that a fault may have taken off the length.
struct Suspect<'a> {
    draft: &'a Draft,
    /// The odds of each cause, before the factors that are fitted.
    odds: ByCause,
    /// By class: at how many sites it would then be wrong.
    sites: [f64; CLASSES],
}

pub(super) struct Evidence<'a> {
    suspects: Vec<Suspect<'a>>,
    drafts: f64,
    /// By class: the spectrum's odds that the minority is right at each site, with how many sites have them. They take no
    /// account of which way the indel goes, as a substitution has no way.
    sites: [Vec<(f64, f64)>; CLASSES],
    /// The indels that the spectrum puts in all the reads of a draft, summed.
    spectral: f64,
}

pub(super) struct Causes<'a> {
    /// What the odds of each are multiplied by.
    pub factors: ByCause,
    /// How many drafts each has.
    pub counts: ByCause,
    /// Each draft that may be of one molecule, with the probability of that.
    pub single: Vec<(&'a Draft, f64)>,
}

impl<'a> Evidence<'a> {
    /// The evidence of `drafts`, under an untested `model`. Unless the strands have `one_length`, only a draft with
    /// dissent may be faulty.
    pub fn of(drafts: &'a [Draft], model: &Outvoting, one_length: bool) -> Self {
        let indels =
            |carriers, draft: &Draft| model.extrapolated(ErrorKind::Indel, carriers, draft.voters);
        let mut sites: [Vec<_>; CLASSES] = Default::default();
        for draft in drafts.iter().filter(|draft| draft.lacking == 0 || draft.is_near()) {
            for alike in draft.sites.chunk_by(PartialEq::eq) {
                let votes = alike[0].votes;
                let odds = indels(draft.voters - votes, draft)
                    / indels(votes, draft).max(f64::MIN_POSITIVE);
                sites[model.class(alike[0], draft.voters)].push((odds, alike.len() as f64));
            }
        }
        Self {
            suspects: drafts
                .iter()
                .filter_map(|draft| Suspect::of(draft, model, one_length))
                .collect(),
            drafts: drafts.len().max(1) as f64,
            sites,
            spectral: drafts.iter().map(|draft| indels(draft.voters, draft)).sum(),
        }
    }

    /// The drafts that the spectrum expects to be outvoted.
    pub fn foretold(&self) -> f64 {
        self.spectral + (0..CLASSES).map(|class| self.exposure(class, 1.0)).sum::<f64>()
    }

    /// The sites of a `class` at which the minority is right, over the `factor` on their odds.
    fn exposure(&self, class: usize, factor: f64) -> f64 {
        self.sites[class].iter().map(|(odds, count)| count * odds / (1.0 + factor * odds)).sum()
    }

    /// The likeliest causes. The channel gives up this share, the `yielded`, of each draft that has more dissent
    /// than the sequencer makes.
    pub fn causes(&self, yielded: f64) -> Causes<'a> {
        let mut factors = [1.0; _];
        factors[UNSEEN] = self.suspects.len() as f64 / self.drafts / 2.0;
        let mut causes = Causes { factors, counts: [0.0; _], single: Vec::new() };
        for _ in 0..ROUNDS {
            let (Causes { factors, counts, single }, mut sites) = (&mut causes, [0.0; CLASSES]);
            *counts = [0.0; _];
            single.clear();
            for suspect in &self.suspects {
                let shares = suspect.shares(factors, yielded);
                counts.iter_mut().zip(shares).for_each(|(count, share)| *count += share);
                (0..CLASSES).for_each(|class| sites[class] += shares[class] * suspect.sites[class]);
                single.push((suspect.draft, shares[SPECTRAL] + shares[UNSEEN]));
            }
            for class in 0..CLASSES {
                factors[class] = (sites[class] + PRIOR_DRAFTS)
                    / (self.exposure(class, factors[class]) + PRIOR_DRAFTS);
            }
            // A molecule may have several faults, so their number is the mean of a Poisson count.
            let share = ((counts[SPECTRAL] + counts[UNSEEN]) / (self.drafts + 1.0)).max(1e-9);
            let each = -(-share).ln_1p() / share;
            factors[SPECTRAL] =
                (each * counts[SPECTRAL] + PRIOR_DRAFTS) / (self.spectral + PRIOR_DRAFTS);
            factors[UNSEEN] = each * counts[UNSEEN] / self.drafts;
        }
        causes
    }
}

impl<'a> Suspect<'a> {
    fn of(draft: &'a Draft, model: &Outvoting, one_length: bool) -> Option<Self> {
        let Draft { lacking, voters, has_dissent, lengths: (by_channel, _), .. } = *draft;
        let is_unanimous = lacking != 0 && !has_dissent && (voters < DESIGN_READS || lacking == 3);
        let given_fault = match draft.is_near() {
            _ if !one_length && !has_dissent => 0.0,
            true => model.lengths_given_fault(draft),
            false => f64::from(is_unanimous) * (1.0 - by_channel),
        };
        let mut odds = [0.0; _];
        model.mends(draft).for_each(|(class, added_odds)| odds[class] += added_odds);
        odds[SPECTRAL] = model.extrapolated(ErrorKind::Indel, voters, voters) * given_fault;
        odds[UNSEEN] = given_fault;
        odds.iter().any(|&odds| odds > 0.0).then(|| {
            odds[CHANNEL] = by_channel;
            let sites = std::array::from_fn(|class| {
                let is_mend = |site: &&Site| {
                    site.is_insertion == (lacking > 0) && model.class(**site, voters) == class
                };
                let most = if is_shared(class) { lacking.unsigned_abs().max(1) } else { 1 };
                draft.sites.iter().filter(is_mend).count().clamp(1, most) as f64
            });
            Self { draft, odds, sites }
        })
    }

    /// The probability of each cause.
    fn shares(&self, factors: &ByCause, yielded: f64) -> ByCause {
        let mut weights: ByCause = std::array::from_fn(|cause| factors[cause] * self.odds[cause]);
        let classes = || (0..CLASSES).filter(|&class| is_shared(class));
        let shared: f64 = classes().map(|class| weights[class]).sum();
        if shared > 0.0 {
            let given_up = yielded * weights[CHANNEL];
            weights[CHANNEL] -= given_up;
            classes().for_each(|class| weights[class] += given_up * (weights[class] / shared));
        }
        let total = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        weights.map(|weight| weight / total)
    }
}

/// Whether the sites of a `class` have more dissent than the sequencer makes.
fn is_shared(class: usize) -> bool {
    !class.is_multiple_of(BANDS)
}

impl Causes<'_> {
    /// The drafts that a fault has taken off the length.
    pub fn outvoted(&self) -> f64 {
        self.counts[..CHANNEL].iter().sum()
    }

    /// Those drafts in which some reads dissent.
    pub fn dissenting(&self) -> f64 {
        self.counts[..CLASSES].iter().sum()
    }
}
