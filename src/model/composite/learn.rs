//! Whether a pool has composite letters, and which, by expectation-maximisation over its columns.

use std::collections::BTreeMap;

use super::parameters::COMPOSITE;
use super::profile::Counts;
use super::{Letter, Letters, Profile};
use crate::error::Result;
use crate::exec::batch;
use crate::median::median;
use crate::seq::edits::{Aligner, Change, Edit};
use crate::seq::pileup::Pileup;
use crate::seq::trace::Read;

/// Columns with the same counts, and their number.
type Columns = Vec<(Counts, f64)>;

fn is_deep(reads: &[Read]) -> bool {
    reads.iter().map(|read| u64::from(read.copies)).sum::<u64>() >= COMPOSITE.least_reads
}

/// Whether the first reads of a few `clusters` differ enough for their pool to be composite. Most pools stop here.
fn may_be_composite(clusters: &[&Vec<Read>], flips: bool) -> bool {
    let (mut mixed, mut columns, mut aligner) = (0, 0, Aligner::default());
    for reads in clusters.iter().step_by(clusters.len().div_ceil(COMPOSITE.glanced).max(1)) {
        let pileup = Pileup::polished(reads.iter().take(16).collect(), None, &mut aligner);
        let least = (COMPOSITE.mixed_share * pileup.voters() as f64).max(2.0);
        let is_mixed = |(edit, votes): &&(Edit, u64)| {
            matches!(edit.change, Change::Substitute(_)) && *votes as f64 >= least
        };
        // A composite strand's reads may be too far apart to pile up at all.
        let are_apart = (1 + u64::from(flips)) * 2 * pileup.voters() < pileup.depth();
        mixed += if are_apart {
            pileup.draft.len() / 10
        } else {
            pileup.votes.iter().filter(is_mixed).count()
        };
        columns += pileup.draft.len();
    }
    mixed as f64 > COMPOSITE.least_composite / 2.0 * columns as f64
}

impl Letter {
    /// The letter of these `bases` with an even ratio.
    fn even(bases: u8, share: f64) -> Self {
        let ratio =
            [0, 1, 2, 3].map(|base| f64::from(bases >> base & 1) / f64::from(bases.count_ones()));
        Self { bases, ratio, stray: None, share }
    }

    /// Its hot sites, each of which has this `share`.
    fn hot(&self, share: f64) -> impl Iterator<Item = Self> {
        let strays = (0..4).filter(|base| self.bases >> base & 1 == 0);
        strays.map(move |base| Self { stray: Some(base), share, ..self.clone() })
    }

    /// The letter in which `one` base has this `part`, and an `other` the rest.
    fn of_two([one, other]: [usize; 2], part: f64, share: f64) -> Self {
        let bases = 1 << one | 1 << other;
        let mut ratio = [0.0; 4];
        (ratio[one], ratio[other]) = (part, 1.0 - part);
        Self { bases, ratio, stray: None, share }
    }
}

impl Letters {
    /// The letters that a sample of `clusters` shows, with the length of most of its strands, if it has composite ones. They may be
    /// known to have a `length`. If it `flips`, a cluster's reads may run either way.
    pub fn found(
        clusters: &[Vec<Read>],
        length: Option<usize>,
        flips: bool,
    ) -> Result<Option<(Self, usize)>> {
        let deep =
            Vec::from_iter(clusters.iter().filter(|reads| is_deep(reads)).take(COMPOSITE.sample));
        if !may_be_composite(&deep, flips) {
            return Ok(None);
        }
        // A few clusters rule out most other pools.
        for count in [COMPOSITE.glanced, deep.len()] {
            let tried = Vec::from_iter(deep.iter().step_by(deep.len().div_ceil(count)));
            let profiles = batch::map(&tried, |_, reads| Ok(Profile::of(reads, length, flips)))?;
            let profiles = Vec::from_iter(
                profiles
                    .into_iter()
                    .flatten()
                    .filter(|profile| profile.depth() >= COMPOSITE.least_reads as f64),
            );
            let Some(columns) = independent_columns(&profiles) else { break };
            let letters = Self::first_guess().fitted(&columns).0;
            if !letters.stand_apart(&columns) {
                break;
            } else if tried.len() == deep.len() {
                let length = median(profiles.iter().map(|profile| profile.counts.len()));
                return Ok(length.map(|length| (letters.settled(&columns), length)));
            }
        }
        Ok(None)
    }

    /// Each plain base, its hot sites, each mixture in an even ratio, and each two bases at 1 to 3.
    fn first_guess() -> Self {
        let even = (1..16_u8)
            .map(|bases| Letter::even(bases, if bases.is_power_of_two() { 0.2 } else { 0.005 }));
        let others = (0..4).flat_map(|base| {
            (0..4).filter(move |&other| other != base).map(move |other| [other, base])
        });
        let uneven = others.map(|pair| Letter::of_two(pair, 0.25, 0.001));
        let hot = [1, 2, 4, 8]
            .into_iter()
            .flat_map(|bases| Vec::from_iter(Letter::even(bases, 0.0).hot(0.005)));
        let misreads = std::array::from_fn(|base| {
            std::array::from_fn(|seen| if seen == base { 0.985 } else { 0.005 })
        });
        Self { all: even.chain(uneven).chain(hot).collect(), misreads }
    }

    /// These letters with the shares, the ratios and the misreads that `columns` show, and the log likelihood of those.
    fn fitted(mut self, columns: &Columns) -> (Self, f64) {
        let mut log_likelihood = 0.0;
        for _ in 0..COMPOSITE.rounds {
            // By letter: its columns, and the reads of each base in them.
            let mut sums = vec![(0.0, [0.0; 4]); self.all.len()];
            log_likelihood = 0.0;
            for ((log, chances), (counts, number)) in
                self.posteriors(columns.iter().map(|(counts, _)| counts)).zip(columns)
            {
                log_likelihood += number * log;
                for ((positions, seen), chance) in
                    sums.iter_mut().zip(chances).filter(|(_, chance)| *chance > 1e-9)
                {
                    *positions += number * chance;
                    seen.iter_mut()
                        .zip(counts)
                        .for_each(|(sum, count)| *sum += number * chance * count);
                }
            }
            let total: f64 = sums.iter().map(|(positions, _)| positions).sum();
            // Half a misread of each kind is counted before any is seen.
            let (emissions, mut misreads) = (self.emissions(), [[0.5; 4]; 4]);
            for ((letter, (positions, seen)), emission) in
                self.all.iter_mut().zip(sums).zip(emissions)
            {
                let mut drawn = letter.ratio.map(|share| f64::from(share > 0.0));
                for (base, read) in (0..4).flat_map(|base| (0..4).map(move |read| (base, read))) {
                    let count = seen[read] * letter.drawn()[base] * self.misreads[base][read]
                        / emission[read];
                    misreads[base][read] += count;
                    drawn[base] += count;
                }
                // A hot site is never ruled out, since one would else pass for a letter.
                let least =
                    if letter.is_composite() { COMPOSITE.unseen_letter } else { 0.2 / total };
                letter.share = (positions / total).max(least);
                if letter.is_composite() {
                    let least = drawn.iter().sum::<f64>() * COMPOSITE.mixed_share * 2.0
                        / f64::from(letter.bases.count_ones());
                    let drawn = drawn.map(|count| if count > 0.0 { count.max(least) } else { 0.0 });
                    letter.ratio = drawn.map(|count| count / drawn.iter().sum::<f64>());
                }
            }
            self.misreads = misreads.map(|row| row.map(|count| count / row.iter().sum::<f64>()));
        }
        (self, log_likelihood)
    }

    /// Whether its composite letters are common in `columns`, and far commoner than its hot sites.
    fn stand_apart(&self, columns: &Columns) -> bool {
        let share = |test: fn(&Letter) -> bool| {
            self.all.iter().filter(|letter| test(letter)).map(|letter| letter.share).sum::<f64>()
        };
        let (composite, hot) =
            (share(Letter::is_composite), share(|letter| letter.stray.is_some()));
        composite >= COMPOSITE.least_composite.max(COMPOSITE.least_contrast * hot)
            && composite * columns.iter().map(|(_, number)| number).sum::<f64>()
                >= COMPOSITE.least_columns
    }

    /// These letters with several ratios of the same two bases wherever `columns` call for them, and without the rare ones.
    fn settled(mut self, columns: &Columns) -> Self {
        self.all.sort_by_key(|letter| letter.bases);
        self.all.dedup_by(|next, kept| {
            let is_same = next.bases == kept.bases && kept.is_composite();
            kept.share += if is_same { next.share } else { 0.0 };
            is_same
        });
        let (mut letters, mut log_likelihood) = self.fitted(columns);
        let total: f64 = columns.iter().map(|(_, number)| number).sum();
        let least =
            COMPOSITE.least_letter * letters.composite().map(|letter| letter.share).sum::<f64>();
        let pairs = letters
            .composite()
            .filter(|letter| letter.bases.count_ones() == 2 && letter.share > least);
        for Letter { bases, share, .. } in Vec::from_iter(pairs.cloned()) {
            let pair = [bases.trailing_zeros() as usize, bases.ilog2() as usize];
            for parts in [&[0.3, 0.7][..], &[0.25, 0.5, 0.75]] {
                let mut richer = letters.clone();
                richer.all.retain(|letter| letter.bases != bases);
                richer.all.extend(
                    parts
                        .iter()
                        .map(|&part| Letter::of_two(pair, part, share / parts.len() as f64)),
                );
                let (richer, fit) = richer.fitted(columns);
                if fit - log_likelihood > COMPOSITE.ratio_gain * share * total + total.ln() {
                    (letters, log_likelihood) = (richer, fit);
                }
            }
        }
        for letter in
            letters.all.iter_mut().filter(|letter| letter.is_composite() && letter.share < least)
        {
            *letter = Letter::even(letter.bases, COMPOSITE.unseen_letter);
        }
        // A composite letter has hot sites as often as a plain one, or they would pass for a letter with one base more.
        let hot: f64 = letters
            .all
            .iter()
            .filter(|letter| letter.stray.is_some())
            .map(|letter| letter.share / 3.0)
            .sum();
        let sites =
            Vec::from_iter(letters.composite().flat_map(|letter| letter.hot(hot * letter.share)));
        letters.all.extend(sites);
        letters
    }
}

/// Whether the mixed columns of each of `profiles` are like the next one's there. Strands of text that are read once each gather in
/// such groups, which all have the language's shares. Designs are unlike each other.
fn are_alike(profiles: &[&Profile]) -> bool {
    let shares = |counts: &Counts| counts.map(|count| count / counts.iter().sum::<f64>().max(1.0));
    let agreement = |ours: &Counts, theirs: Option<&Counts>| {
        Some(shares(ours).iter().zip(shares(theirs?)).map(|(a, b)| a * b).sum::<f64>())
    };
    // The position after stands for chance, whatever the pool's composition.
    let excesses = profiles.iter().zip(profiles.iter().skip(1)).flat_map(|(ours, theirs)| {
        ours.mixed().filter_map(|(column, ..)| {
            let [here, after] = [column, column + 1]
                .map(|other| agreement(&ours.counts[column], theirs.counts.get(other)));
            Some(here? - after?)
        })
    });
    let (sum, count) =
        excesses.fold((0.0, 0.0_f64), |(sum, count), excess| (sum + excess, count + 1.0));
    // One excess has a standard deviation of about 0.3.
    count == 0.0 || sum / count > COMPOSITE.most_likeness + 0.3 / count.sqrt()
}

/// The columns of those `profiles` that may be of one strand each, if most have mixed columns that are independent.
fn independent_columns(profiles: &[Profile]) -> Option<Columns> {
    let linkages =
        Vec::from_iter(profiles.iter().filter_map(Profile::linkage).map(|[excess, _]| excess));
    let single = Vec::from_iter(
        profiles.iter().filter(|profile| !profile.is_linked() && profile.is_varied()),
    );
    if 2 * linkages.len().min(single.len()) <= profiles.len()
        || median(linkages)? > COMPOSITE.least_linkage
    {
        return None;
    }
    // Strands that differ only in an index would pass for one with composite letters there, so those must be at many positions.
    let mut by_position = BTreeMap::<usize, usize>::new();
    single
        .iter()
        .flat_map(|profile| profile.mixed())
        .for_each(|(column, ..)| *by_position.entry(column).or_default() += 1);
    let mut mixed = Vec::from_iter(by_position.into_values());
    mixed.sort_unstable();
    let index = COMPOSITE.widest_index.min(single[0].counts.len() / 3);
    if 4 * mixed.iter().rev().take(index).sum::<usize>() > 3 * mixed.iter().sum::<usize>() {
        return None;
    }
    if are_alike(&single) {
        return None;
    }
    let mut numbers = BTreeMap::<_, f64>::new();
    for counts in single.iter().flat_map(|profile| &profile.counts) {
        *numbers.entry(counts.map(|count| count.round() as u32)).or_default() += 1.0;
    }
    Some(numbers.into_iter().map(|(counts, number)| (counts.map(f64::from), number)).collect())
}
