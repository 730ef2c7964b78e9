//! A cluster of pieces, from its reads to its strand.
//!
//! | step | where |
//! |---|---|
//! | Which pieces overlap? | `model::breakage` |
//! | What does each molecule show in each column? | `pile` |
//! | How likely is each symbol there? | `errors` |
//! | Where does the strand start and end, and is it whole? | `chain` |
//! | What is written? | `answer` |
//! | What do the pool's contigs teach of all that, and how often are joins false? | `learn` |

mod answer;
mod chain;
mod errors;
mod learn;
mod parameters;
mod pile;

#[cfg(feature = "pool")]
pub(crate) use answer::Mended;
use chain::{Chain, Path};
use errors::{Column, Errors};
use pile::Pile;
use serde::{Deserialize, Serialize};

use self::parameters::PIECES;
use super::cluster::Doubt;
use super::parameters::DECODE;
use crate::layout::Library;
use crate::marginals::{Marginals, last_largest};
use crate::model::breakage::{Breakage, Care, Contig};
use crate::seq::alphabet::UNCALLED;
use crate::seq::complement::{COMPLEMENTS, reverse_complement};
use crate::seq::trace::Read;

/// What is believed of a pool that is in pieces.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Pieces {
    breakage: Breakage,
    /// It cuts the vendor's adapters, and nothing else.
    adapters: Library,
    errors: Errors,
    /// The share of a molecule's bases at which it breaks.
    breaks: f64,
    /// The lengths that strands have with their primers, each with its share. It is empty if they have none in common.
    lengths: Vec<(usize, f64)>,
    /// The probability that a frayed contig of that length is a stretch of something longer.
    foreign: f64,
    /// The share of the strands that no molecule spans which a control has shown to be falsely joined.
    misjoined: f64,
    /// Whether strands share stretches, so that a pile may have pieces of several.
    is_impure: bool,
}

/// The reads that some `members` of a contig stand for.
fn depth<'a>(reads: &[Read], members: impl IntoIterator<Item = &'a (usize, bool)>) -> u64 {
    members.into_iter().map(|&(read, _)| u64::from(reads[read].copies)).sum()
}

/// What the pieces of a pile say.
struct Weighed {
    /// If it is partial, its ends are uncalled.
    strand: Vec<u8>,
    posteriors: Marginals,
    /// The probability that it is right, were all its joins true.
    probability: f64,
    /// The positions of the pile that it covers, if it is whole.
    span: Option<std::ops::Range<usize>>,
}

impl Pieces {
    /// The contigs of a cluster's `reads`, most reads first, each running as most of its own do. If it `flips`, they may run either way.
    fn contigs(&self, reads: &[Read], flips: bool) -> Vec<Contig> {
        let cores = Vec::from_iter(
            reads.iter().map(|read| &read.codes[self.breakage.overhangs.core(read)]),
        );
        let mut contigs = self.breakage.contigs(&cores, flips, Care::Strict);
        for contig in &mut contigs {
            let against = contig.members.iter().filter(|(_, is_turned)| *is_turned);
            if 2 * depth(reads, against) > depth(reads, &contig.members) {
                reverse_complement(&mut contig.draft, COMPLEMENTS);
                contig.members.iter_mut().for_each(|(_, is_turned)| *is_turned ^= true);
            }
        }
        contigs.sort_by_cached_key(|contig| u64::MAX - depth(reads, &contig.members));
        contigs
    }

    /// The pile of a `contig` of some `reads`, unless none can be placed on it.
    fn pile(&self, reads: &[Read], Contig { draft, members }: &Contig) -> Option<Pile> {
        let oriented = |&(read, is_turned): &(usize, bool)| match is_turned {
            true => reads[read].reverse_complemented(COMPLEMENTS),
            false => reads[read].clone(),
        };
        let mut reads = Vec::from_iter(members.iter().map(oriented));
        // In a family, a short piece may as well be another strand's.
        let most = PIECES.most_pieces[usize::from(self.breakage.has_families)];
        if reads.len() > most {
            reads.sort_by_cached_key(|read| (usize::MAX - read.len(), read.fingerprint()));
            let step = if self.breakage.has_families { 1 } else { reads.len().div_ceil(most) };
            reads = reads.into_iter().step_by(step).take(most).collect();
        }
        Some(Pile::of(&reads, draft, &self.breakage)).filter(|pile| !pile.families.is_empty())
    }

    /// The prior of a strand of `length`.
    fn prior(&self, length: usize) -> f64 {
        let listed = self.lengths.iter().find(|(listed, _)| *listed == length);
        listed.map_or(DECODE.unlisted_length, |(_, share)| *share)
    }

    /// Whether the strands have some lengths, and not this `length`.
    fn is_odd(&self, length: usize) -> bool {
        !self.lengths.is_empty() && self.lengths.iter().all(|&(listed, _)| listed != length)
    }

    /// The length of most strands.
    fn length(&self) -> Option<usize> {
        self.lengths.iter().max_by(|a, b| a.1.total_cmp(&b.1)).map(|(length, _)| *length)
    }

    fn weighed(&self, pile: &Pile, columns: &[Column]) -> Weighed {
        let chain = Chain::new(pile, columns, self.breaks);
        let [[whole, open_end], [open_start, open]] = chain.lengths();
        // The prior of the strands that are longer than a pile, for each number of its ends that are open.
        let longer = |size: usize, ends: usize| {
            let listed = self.lengths.iter().filter(|(length, _)| *length >= size + ends);
            let places = |length: usize| if ends == 1 { 1.0 } else { (length - size - 1) as f64 };
            listed.map(|&(length, share)| share * places(length)).sum::<f64>()
                + DECODE.unlisted_length * (size as f64).powi(ends as i32)
        };
        let sum = |weights: &[f64], prior: &dyn Fn(usize) -> f64| -> f64 {
            weights
                .iter()
                .enumerate()
                .filter(|(_, weight)| **weight > 0.0)
                .map(|(size, weight)| weight * prior(size))
                .sum()
        };
        let whole = sum(&whole, &|length| self.prior(length));
        let [open_start, open_end, open] = [(open_start, 1), (open_end, 1), (open, 2)]
            .map(|(weights, ends)| sum(&weights, &|size| longer(size, ends)));
        let total = whole + open_start + open_end + open;
        if let Some(Path { strand, weight, span }) =
            chain.likeliest(|length| self.prior(length)).filter(|_| 2.0 * whole > total)
        {
            let posteriors = Marginals::normalised(chain.posteriors(strand.len()), 4);
            return Weighed { strand, posteriors, probability: weight / total, span: Some(span) };
        }

        let covered = pile.covered();
        let columns = &columns[pile.columns[covered.start]..pile.columns[covered.end]];
        let rows = Vec::from_iter(
            columns
                .iter()
                .filter(|column| column[4] < 0.5)
                .flat_map(|column| &column[..4])
                .copied(),
        );
        let lacking = self.length().unwrap_or(0).saturating_sub(rows.len() / 4).max(1);
        let before = match open_start.max(open_end) {
            most if open > most => lacking / 2,
            _ => lacking * usize::from(open_start > open_end),
        };
        let bases = rows.chunks(4).map(last_largest).collect();
        Weighed {
            strand: [vec![UNCALLED; before], bases, vec![UNCALLED; lacking - before]].concat(),
            posteriors: Marginals::normalised(
                [vec![1.0; 4 * before], rows, vec![1.0; 4 * (lacking - before)]].concat(),
                4,
            ),
            probability: 0.0,
            span: None,
        }
    }

    /// What may be wrong with the whole strand that was `weighed` from a `pile`.
    fn doubts(&self, pile: &Pile, weighed: &Weighed) -> Vec<Doubt> {
        let Some(span) = &weighed.span else { return vec![Doubt::Partial] };
        let spanning =
            if self.is_impure { 0 } else { pile.stopping(span, [true; 2]).take(16).count() as i32 };
        let mut doubts =
            vec![Doubt::Controls(1.0 - self.misjoined * PIECES.spanned_doubt.powi(spanning))];
        doubts.push(Doubt::SharedError(PIECES.misaligned * self.breakage.noise));
        doubts.extend(pile.is_frayed(span).then_some(Doubt::Premise(1.0 - self.foreign)));
        doubts.extend(
            self.is_odd(weighed.strand.len()).then_some(Doubt::OddLength(DECODE.odd_contig)),
        );
        doubts
    }
}
