//! The search of a whole strand, for reads that leave no stretch of it clear.
//!
//! `prefixes` grow a symbol at a time, as far as the `breadth` allows, and their `history` makes a
//! lattice. Its best strands are then scored again under the full channel, by `rescore`. While the
//! answer is in doubt, more reads are taken, and `strays` are put in their place.

mod breadth;
mod history;
mod prefixes;
mod rescore;
mod strays;

use std::rc::Rc;

use fastrand::Rng;

use super::{Noise, Paths, Problem, Reads, Solution, longest_read};
use crate::decode::parameters::DECODE;
use crate::error::Result;
use crate::limits::MAX_LENGTH;
use crate::model::channel::{Alignment, Rates, Tally};
use crate::seq::edits::Aligner;
use crate::seq::pileup::Pileup;
use crate::seq::trace::Read;
use breadth::Breadth;
use prefixes::{Searcher, Synchrony};
use rescore::WholeReads;

/// Some reads of one cluster, ready to be searched.
pub(in crate::decode) struct Beam<'a, 'r> {
    whole: WholeReads<'a, 'r>,
    breadth: Breadth,
    gain_per_symbol: f32,
}

impl<'a, 'r> Beam<'a, 'r> {
    /// The best strand, unless none was found that can have produced `reads`, which come best first.
    pub fn solve(problem: Problem<'a>, reads: &[Read]) -> Result<Option<Solution>> {
        let [first, most] = Breadth::reads(&problem);
        let mut reads = reads[..reads.len().min(most)].to_vec();
        let (mut taken, mut placed) = (first.min(reads.len()), 0);
        loop {
            let mut beam = Beam::new(problem, &reads[..taken]);
            let Some(paths) = beam.explore()? else { return Ok(None) };
            let (solution, evidence) = beam.whole.rescore(&paths)?;
            let unplaced = std::mem::replace(&mut placed, taken)..taken;
            if !problem.target.is_strict
                && strays::place_all(&problem, &mut reads, unplaced, solution.strand(), &evidence)
            {
                continue;
            }
            let tolerable = if problem.channel.only_deletes() {
                DECODE.deletion_tolerable_doubt
            } else {
                DECODE.tolerable_doubt[problem.effort]
            };
            if taken < reads.len() && 1.0 - solution.probability() > tolerable {
                // A few reads more would cost a whole new search.
                taken = if 2 * reads.len() <= 3 * DECODE.read_growth * taken {
                    reads.len()
                } else {
                    DECODE.read_growth * taken
                };
                continue;
            }
            return Ok(Some(solution));
        }
    }

    /// A beam over all of `reads`.
    pub fn new(problem: Problem<'a>, reads: &'r [Read]) -> Self {
        let noise = Noise::of_qualities(problem.channel, reads.iter());
        let (whole, mut rates) =
            (WholeReads::new(problem, reads.iter().collect(), noise), problem.channel.rates());
        if problem.counts_deletions() {
            rates.deletion = 1.0 - f64::from(whole.kernel.config.length_model.mean);
        }
        let gain_per_symbol = gain_per_symbol(rates, problem.source.symbol_cost(), reads.len());
        Self { whole, breadth: Breadth::of(&problem, reads.len()), gain_per_symbol }
    }

    /// The paths of the strand, under rates that suit the cluster.
    pub fn explore(&mut self) -> Result<Option<Paths<'a>>> {
        let variances = self.whole.problem.channel.model().variation.clusters;
        let adapts = !self.whole.problem.target.is_strict
            && self.whole.reads.len() > 1
            && variances.iter().any(|&variance| variance > DECODE.least_adapted_variance);
        if adapts && let Some(paths) = self.search(&self.breadth.for_draft())? {
            let mut rng = Rng::with_seed(self.whole.reads[0].fingerprint());
            self.adapt(paths.with_exponent(1.0).sample(&mut rng), &mut rng);
        }
        self.search(&self.breadth)
    }

    /// Moves the error rates toward those that the reads show against `draft`.
    fn adapt(&mut self, draft: Vec<u8>, rng: &mut Rng) {
        let model = self.whole.problem.channel.model();
        let rows = model.table.shape.rows(&draft);
        let pileup = Pileup::new(draft, self.whole.reads.clone(), &mut Aligner::default());
        let pileup = pileup.without_foreign(model.rates.total());
        let (_, alignments) =
            Reads::of(&pileup).align(&self.whole.noise.kernel().blended(model), rng);
        let tally = |[events, _]: &[Vec<_>; 2]| {
            Tally::of(&model.table, &rows, &Alignment::of(events, model.bursts, rng))
        };
        let tallies = Vec::from_iter(alignments.iter().flatten().map(tally));
        self.whole.kernel.config.rate_factors = Some(model.variation.rate_factors(&tallies));
    }

    fn search(&self, breadth: &Breadth) -> Result<Option<Paths<'a>>> {
        let Problem { source, target, .. } = self.whole.problem;
        // Stated positions and the deletion channel's hard limits need to know each prefix's length.
        if !(source.is_stated(target.known_length()) || (target.is_strict && target.knows_length)) {
            let found = self.search_by(
                Synchrony::Reads(longest_read(target.length).min(MAX_LENGTH)),
                breadth,
            )?;
            if found.is_some() || !target.knows_length {
                return Ok(found);
            }
        }
        self.search_by(Synchrony::Length(target.length), breadth)
    }

    /// Widens the search for as long as that may find a rival.
    fn search_by(&self, synchrony: Synchrony, breadth: &Breadth) -> Result<Option<Paths<'a>>> {
        let Problem { channel, source, target, .. } = self.whole.problem;
        let (kernel, table, gain_per_symbol) =
            (&self.whole.kernel, &channel.model().causal, self.gain_per_symbol);
        let searcher = Searcher { kernel, table, length: target.length, source, gain_per_symbol };
        let (mut pruning, mut found, exponent) =
            (breadth.first, None, self.whole.problem.exponent(self.whole.reads.len()));
        loop {
            let search = searcher.search(synchrony, pruning)?;
            let paths = search.history.lattice(source.symbol_cost() as f32).map(|lattice| {
                Paths::new(Rc::new(lattice), exponent, target.known_length(), source)
            });
            let paths = paths.filter(|paths| paths.length_probability() > 0.0);
            // The right length may be a detour from the best path, whose rivals cost as much.
            let needed = paths.as_ref().map(Paths::detour).map_or(
                DECODE.failed_margin * pruning.margin,
                |(lacking, cost)| {
                    cost / exponent as f32 / (lacking.abs() as f32 / 2.0).max(1.0)
                        + DECODE.rival_margin
                },
            );
            found = paths.or(found);
            match breadth.widen(pruning, search.closest_dropped, needed) {
                Some(wider) => pruning = wider,
                None => return Ok(found),
            }
        }
    }
}

/// What `reads` reads say of one strand symbol, less the `symbol` cost of naming it, in nats.
fn gain_per_symbol(rates: Rates, symbol: f64, reads: usize) -> f32 {
    let surprise = |rate: f64| if rate > 0.0 { rate * (symbol - rate.ln()) } else { 0.0 };
    let errors =
        surprise(rates.insertion) + surprise(rates.deletion) + surprise(rates.substitution);
    (reads as f64 * (symbol - errors).max(0.0) - symbol).max(0.0) as f32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::fixtures::*;
    use crate::decode::search::Target;

    #[test]
    fn a_short_strand_has_the_probability_of_brute_force() {
        let (model, reads) = (Model::new(0.08), reads(&["GATCA", "GTTACA"]));
        let strand =
            |number: usize| Vec::from_iter((0..6).map(|place| (number >> (2 * place) & 3) as u8));
        let weight = |strand: &[u8]| model.log_likelihood(strand, &reads).exp();
        let weights = Vec::from_iter((0..4096).map(|number| weight(&strand(number))));
        let target = Target { length: 6, knows_length: true, is_strict: true };
        let found = Beam::solve(Problem { target, ..model.problem(6) }, &reads).unwrap().unwrap();
        assert_eq!(weight(found.strand()), weights.iter().copied().fold(0.0, f64::max));
        assert_near(
            found.probability(),
            weight(found.strand()) / weights.iter().sum::<f64>(),
            1e-4,
        );
    }

    #[test]
    fn many_very_noisy_reads_give_their_strand() {
        let model = Model::new(0.06);
        let (strands, clusters) = pool(&model.channel, 5, 60, 30);
        for (strand, cluster) in strands.into_iter().zip(clusters) {
            assert_eq!(
                text(Beam::solve(model.problem(60), &reads(&cluster)).unwrap().unwrap().strand()),
                strand
            );
        }
    }

    #[test]
    fn an_unrelated_read_is_not_used() {
        let (model, strand) = (Model::new(0.02), random_strand(60, 0));
        let reads = reads(&[&strand, &strand, &strand, &random_strand(60, 1)]);
        let found = Beam::solve(model.problem(60), &reads).unwrap().unwrap();
        assert_eq!((text(found.strand()), found.fit.reads_used), (strand, 3));
    }
}
