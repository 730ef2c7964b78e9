//! The search around a draft, with work only where its reads leave doubt.
//!
//! Most of a draft is clear, and each edit there is weighed in closed form. The `sites` in doubt each
//! become a `window`, with a search of its own on `pieces` of the reads. All go into a `chain`, in
//! which the length picks. If that is a close call, `rescore` decides it.

mod chain;
mod pieces;
mod rescore;
mod sites;
mod window;

use std::rc::Rc;

use fastrand::Rng;

use super::lattice::Support;
use super::reads::Scripted;
use super::{Fit, Noise, Paths, Problem, Reads, Solution};
use crate::decode::effort::Effort;
use crate::decode::kernel::EditTable;
use crate::decode::parameters::DECODE;
use crate::error::Result;
use crate::exec::interrupt;
use crate::marginals::Marginals;
use crate::model::channel::Event;
use crate::seq::pileup::Pileup;
use chain::{Chain, Detail};
use sites::Sites;
use window::WindowSearch;

/// What the known length asks of the windows, which are each searched without the others.
#[derive(Clone, Copy)]
struct Shortfall {
    /// The symbols to be added, which may be negative.
    lacking: isize,
    /// What each one is worth, in nats.
    price: f32,
}

impl Shortfall {
    /// What a growth of the strand by some symbols is worth.
    #[inline]
    fn bonus(self, growth: isize) -> f32 {
        (growth * self.lacking.signum()).min(self.lacking.abs()) as f32 * self.price
    }
}

/// One cluster, as the windows see it.
struct Scope<'a> {
    problem: Problem<'a>,
    pileup: &'a Pileup<'a>,
    reads: Reads<'a>,
    noise: Noise<'a>,
    /// If the channel is directed: each offered read's odds of having been sequenced forward, given the draft.
    directions: Vec<f64>,
    exponent: f32,
    /// A rival within `margin` nats of the best is scored, and one within `reach` is kept.
    margin: f32,
    reach: f32,
    length: Shortfall,
}

impl<'a> Scope<'a> {
    /// The reads that a window weighs.
    fn offered(&self) -> &[Scripted<'a>] {
        &self.reads.reads[..self.reads.reads.len().min(DECODE.most_reads[self.problem.effort])]
    }

    /// What a growth of the strand adds to a weight, before any read.
    #[inline]
    fn length_bonus(&self, growth: isize) -> f32 {
        self.length.bonus(growth) - growth as f32 * self.problem.source.symbol_cost() as f32
    }

    /// The log weight that the search goes by, for a growth of the strand with this `support`.
    #[inline]
    fn weight(&self, support: Support, growth: isize) -> f32 {
        self.exponent * support.evidence + support.prior + self.length_bonus(growth)
    }

    /// Works out the `directions`, if the channel has any.
    fn weigh_directions(&mut self) {
        let Problem { channel, effort, .. } = self.problem;
        let Some(directed) = &channel.model().directed else { return };
        let log_likelihoods = self.reads.log_likelihoods(
            &self.noise.kernel(),
            self.offered().len(),
            DECODE.searching_cut[effort],
        );
        let odds = |(scripted, [forward, backward]): (&Scripted, [f64; 2])| {
            let evidence =
                (forward - backward).clamp(-DECODE.surest_direction, DECODE.surest_direction);
            f64::from(directed.odds_forward(scripted.read)) * evidence.exp()
        };
        self.directions = self.reads.reads.iter().zip(log_likelihoods).map(odds).collect();
    }
}

/// The strands that are a few edits from a draft.
pub(in crate::decode) struct Windows<'a, 'r> {
    scope: Scope<'r>,
    pub paths: Paths<'a>,
    /// The odds of the edits that the paths leave out.
    substitutions: Option<EditTable>,
}

impl<'a: 'r, 'r> Windows<'a, 'r> {
    /// `None` if the reads are too unlike their draft. With an `rng`, the paths are fit to draw from.
    pub fn of(
        problem: Problem<'a>,
        pileup: &'r Pileup<'r>,
        mut rng: Option<&mut Rng>,
    ) -> Result<Option<Self>> {
        let (Problem { channel, source, target, effort, listed, faults, .. }, reads) =
            (problem, Reads::of(pileup));
        let (count, length) = (reads.reads.len(), target.known_length());
        if target.is_strict
            || 2 * count <= pileup.reads.len()
            || pileup.draft.is_empty()
            || pileup.density() > DECODE.dense
        {
            return Ok(None);
        }
        let margin = match (listed, count) {
            (Some(_), _) => DECODE.listing_margin,
            (None, 2) => DECODE.window_margin[effort].min(DECODE.pair_margin),
            (None, _) => DECODE.window_margin[effort],
        };
        let exponent = problem.exponent(count);
        let lacking = length.map_or(0, |length| length as isize - pileup.draft.len() as isize);
        let mut scope = Scope {
            problem,
            pileup,
            reads,
            noise: match (problem.single_reads, &pileup.reads[..]) {
                (Some(single_reads), [read]) => Noise::of_single(
                    channel,
                    read,
                    single_reads.events_of(read, target.knows_length),
                ),
                _ => Noise::of(channel, pileup),
            },
            directions: Vec::new(),
            exponent: exponent as f32,
            margin,
            reach: margin
                + if faults.is_some() { DECODE.coded_reach } else { DECODE.window_reach[effort] },
            length: Shortfall { lacking, price: DECODE.first_price },
        };
        let mut may_retry = count > 1;
        let is_detailed = listed.is_some() || faults.is_some() || source.is_stated(length);
        loop {
            let Sites { odds, windows } = Sites::of(&scope);
            if scope.directions.is_empty() && !windows.is_empty() {
                scope.weigh_directions();
            }
            let detail = if is_detailed {
                Detail::Every
            } else {
                rng.as_deref_mut().map_or(Detail::Likeliest, Detail::Drawn)
            };
            let (mut search, mut chain) =
                (WindowSearch::new(&scope), Chain::new(&scope, &odds, detail));

            for positions in &windows {
                interrupt::check()?;
                search.search(positions);
                chain.add_window(&search.pieces.span, &search.window);
            }
            let drift = if faults.is_some() { DECODE.coded_drift } else { DECODE.drift };
            let paths = Paths::within(drift, Rc::new(chain.finish()), exponent, length, source);

            // If the length costs more than was thought, the strands that have it lie further out.
            let (lacking, cost) = paths.detour();
            let price = (cost / (lacking.abs() as f32).max(1.0).sqrt()).min(DECODE.highest_price);
            let found = Shortfall { lacking, price };
            let change = found.bonus(lacking.signum()) - scope.length.bonus(lacking.signum());
            if !std::mem::take(&mut may_retry) || change <= DECODE.repricing[effort] {
                let substitutions = (!is_detailed).then_some(odds);
                return Ok(Some(Self { scope, paths, substitutions }));
            }
            scope.length = found;
        }
    }

    /// The windows of a fast search, for the default effort to start with.
    pub fn fast(problem: Problem<'a>, pileup: &'r Pileup<'r>) -> Result<Option<Self>> {
        if problem.effort != Effort::Default || pileup.reads.len() < 2 {
            return Ok(None);
        }
        Ok(Self::of(Problem { effort: Effort::Fast, listed: None, ..problem }, pileup, None)?
            .filter(Self::suffice))
    }

    /// Whether the beam could do better on this cluster: it does not on a single read or a long draft.
    fn has_rival(&self) -> bool {
        let Pileup { reads, draft, .. } = self.scope.pileup;
        reads.len() > 1 && draft.len() <= DECODE.longest_searched_twice
    }

    /// Whether these can stand in for a search of the whole strand.
    pub fn suffice(&self) -> bool {
        let least = if self.has_rival() {
            DECODE.least_length_probability
        } else {
            f64::MIN_POSITIVE.sqrt()
        };
        DECODE.trusts_windows[self.scope.problem.effort]
            && self.paths.length_probability() > least
            && !(self.has_rival() && self.has_unsteady_homopolymer())
    }

    /// Whether many reads have several indels in one homopolymer. Those cancel or scatter in an edit script,
    /// so that a read seems to follow the draft there.
    fn has_unsteady_homopolymer(&self) -> bool {
        let rates = self.scope.problem.channel.rates();
        let runs = self.scope.pileup.draft.chunk_by(PartialEq::eq).map(<[_]>::len);
        runs.max().is_some_and(|run| {
            run >= DECODE.unsteady_homopolymer
                && run as f64 * (rates.insertion + rates.deletion) > DECODE.unsteady_indels
        })
    }

    /// The answer, unless a search of the whole strand may find a better.
    pub fn solution(mut self) -> Result<Option<Solution>> {
        let (problem, draft) = (self.scope.problem, self.scope.reads.draft);
        let Problem { source, effort, listed, target, .. } = problem;
        if !self.suffice() {
            return Ok(None);
        }
        let candidates = problem.shortlist(
            &self.paths,
            self.scope.offered().len(),
            (DECODE.most_rescored_windows, DECODE.rescored_windows_margin),
            DECODE.rescored_below[effort],
        );
        let Some((strand, _)) = candidates.first() else { return Ok(None) };

        // Only the beam can use a fragment.
        let lacks_reads =
            self.scope.reads.reads.len() < self.scope.pileup.reads.len().min(DECODE.few_reads);
        let is_broken = source.is_stated(target.known_length()) && source.is_broken_by(strand);
        if candidates.len() < listed.unwrap_or(1)
            || ((lacks_reads || is_broken) && self.has_rival())
        {
            return Ok(None);
        }

        if self.scope.directions.is_empty() && candidates.iter().any(|(strand, _)| strand != draft)
        {
            self.scope.weigh_directions();
        }
        let fit = self.scope.reads.fit(&self.scope.noise);
        let gains = rescore::gains(&self.scope, &candidates)?;
        let exponent = f64::from(self.scope.exponent);
        let (mut solution, best) =
            problem.rescored(&self.paths, candidates, gains.iter().map(|gain| exponent * gain));
        solution.fit = Fit { log_likelihood: fit.log_likelihood + gains[best], ..fit };
        Ok(Some(match &self.substitutions {
            Some(odds) => with_substitutions(solution, odds, draft),
            None => solution,
        }))
    }
}

/// `solution` with the substitutions of `draft` that its paths left out, which have these `odds`.
fn with_substitutions(mut solution: Solution, odds: &EditTable, draft: &[u8]) -> Solution {
    let (symbols, mut all) = (solution.posteriors.symbols(), 1.0);
    let mut posteriors = solution.posteriors.into_vec();
    let pairs = draft.iter().zip(&solution.candidates[0].0);
    for (position, (row, (drafted, answered))) in
        posteriors.chunks_exact_mut(symbols).zip(pairs).enumerate()
    {
        let odds = odds.of(position, Event::Substitute);
        let total: f32 = odds.iter().sum();
        if total > 0.0 {
            all *= 1.0 + f64::from(total);
            for (chance, &odds) in row.iter_mut().zip(odds) {
                *chance +=
                    f64::from(if drafted == answered { odds } else { total / symbols as f32 });
            }
        }
    }
    solution.candidates.iter_mut().for_each(|(_, probability)| *probability /= all);
    Solution { posteriors: Marginals::normalised(posteriors, symbols), ..solution }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::fixtures::*;
    use crate::model::source::Source;

    fn solution(model: &Model, draft: &str, texts: &[String], length: usize) -> Option<Solution> {
        let reads = reads(texts);
        Windows::of(model.problem(length), &pileup(draft, &reads), None)
            .unwrap()?
            .solution()
            .unwrap()
    }

    #[test]
    fn the_length_mends_what_most_reads_lack() {
        let short = spliced(STRAND, 7, 1, "");
        let found =
            solution(&Model::new(0.02), &short, &[short.clone(), short.clone(), STRAND.into()], 25);
        assert_eq!(text(found.unwrap().strand()), STRAND);
    }

    #[test]
    fn no_answer_is_less_likely_than_the_true_strand() {
        let model = Model::new(0.015);
        let (strands, clusters) = pool(&model.channel, 100, 50, 3);
        let is_missed = |(strand, cluster): &(&String, Vec<String>)| {
            let score = |strand: &[u8]| model.log_likelihood(strand, &reads(cluster));
            solution(&model, &cluster[0], cluster, 50)
                .is_some_and(|found| score(found.strand()) < score(&codes(strand)) - 0.2)
        };
        assert_eq!(strands.iter().zip(clusters).filter(is_missed).count(), 0);
    }

    /// With only deletions, a strand's probability is its ways to lose the symbols, out of all strands'.
    #[test]
    fn a_singleton_that_lost_two_symbols_has_its_exact_probability() {
        let rates = crate::Rates { insertion: 1e-6, deletion: 0.01, substitution: 1e-6 };
        let channel = crate::Channel::iid(crate::Alphabet::dna(), rates).unwrap();
        let model = Model { channel, source: Source::uniform(4) };
        let found = solution(&model, STRAND, &[STRAND.into()], 27).unwrap();
        let exact = crate::theory::words::log_binomial(found.strand(), &codes(STRAND)).exp()
            / (351.0 * 16.0);
        assert_near(found.probability(), exact, 0.1 * exact);
    }

    #[test]
    fn very_noisy_reads_are_left_to_the_beam() {
        let (model, strand) = (Model::new(0.07), random_strand(80, 0));
        assert!(
            solution(&model, &strand, &model.channel.transmit(&strand, 8, 0).unwrap(), 80)
                .is_none()
        );
    }

    #[test]
    fn a_fast_search_gives_few_reads_a_draft_of_the_length() {
        let (model, short) = (Model::new(0.02), spliced(STRAND, 7, 1, ""));
        let reads = reads(&[short.clone(), spliced(&short, 18, 1, "G"), STRAND.into()]);
        let pileup = pileup(&short, &reads);
        let fast = Windows::fast(model.problem(25), &pileup).unwrap().unwrap();
        assert_eq!(text(&fast.paths.likeliest().unwrap().0), STRAND);
    }

    #[test]
    fn a_shortfall_pays_only_for_the_symbols_that_are_lacking() {
        let shortfall = Shortfall { lacking: 2, price: 3.0 };
        assert_eq!(
            [-1, 0, 1, 2, 3].map(|growth| shortfall.bonus(growth)),
            [-3.0, 0.0, 3.0, 6.0, 6.0]
        );
    }

    #[test]
    fn a_window_opens_only_where_the_reads_are_divided() {
        let (model, odd) = (Model::new(0.01), spliced(STRAND, 9, 1, "A"));
        let windows = |agreeing: usize| {
            let reads = reads(&[vec![STRAND; agreeing], vec![&odd]].concat());
            let pileup = pileup(STRAND, &reads);
            Sites::of(&Windows::of(model.problem(25), &pileup, None).unwrap().unwrap().scope)
                .windows
        };
        assert_eq!(windows(1), Vec::from_iter(Some(8..11)));
        assert!(windows(5).is_empty());
    }

    #[test]
    fn rescoring_holds_for_a_list_with_edits_all_along_noisy_reads() {
        let (model, strand) = (Model::new(0.03), random_strand(300, 0));
        let reads = reads(&model.channel.transmit(&strand, 3, 0).unwrap());
        let pileup = pileup(&strand, &reads);
        let windows = Windows::of(model.problem(300), &pileup, None).unwrap().unwrap();
        let rivals = Vec::from_iter(
            (5..295).step_by(7).map(|at| (codes(&spliced(&strand, at, 1, "")), 0.0)),
        );
        let (gains, of_draft) = (
            rescore::gains(&windows.scope, &rivals).unwrap(),
            model.log_likelihood(&pileup.draft, &reads),
        );
        for ((rival, _), gain) in rivals.iter().zip(gains) {
            assert_near(gain, model.log_likelihood(rival, &reads) - of_draft, 1.5);
        }
    }

    #[test]
    fn rescoring_gives_the_scalar_references_odds() {
        let (model, reads) = (
            Model::new(0.02),
            reads(&[STRAND.into(), spliced(STRAND, 7, 2, "T"), spliced(STRAND, 18, 0, "C")]),
        );
        let pileup = pileup(STRAND, &reads);
        let windows = Windows::of(model.problem(25), &pileup, None).unwrap().unwrap();
        let rivals = [spliced(STRAND, 7, 1, "T"), spliced(&spliced(STRAND, 18, 0, "C"), 7, 1, "")]
            .map(|rival| (codes(&rival), 0.0));
        for ((rival, _), gain) in
            rivals.iter().zip(rescore::gains(&windows.scope, &rivals).unwrap())
        {
            assert_near(
                gain,
                model.log_likelihood(rival, &reads) - model.log_likelihood(&pileup.draft, &reads),
                0.1,
            );
        }
    }
}
