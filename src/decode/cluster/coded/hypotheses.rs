//! What a strand may be under a code, and the verdict that this gives.

use crate::decode::cluster::confidence::judge;
use crate::decode::cluster::{Doubt, Setting, Verdict};
use crate::decode::parameters::DECODE;
use crate::decode::search::{Class, Codewords, Paths, Problem, Solution};
use crate::error::Result;
use crate::marginals::Marginals;
use crate::model::source::{Code, Way};

/// All that a strand may be, with weights on one scale.
#[derive(Default)]
pub(super) struct Hypotheses {
    pub classes: Vec<Class>,
    /// By way: of its classes, and of those that are not listed.
    pub ways: [f64; 2],
    /// The weight of the strand's breaking the code.
    pub breaking: f64,
    /// The part of the ways in which most of its reads are of one faulty molecule.
    pub faulty: f64,
    /// What they would add up to, if the code said nothing.
    pub unit: f64,
}

impl Hypotheses {
    /// Adds the `codewords` of one `way`, with a `prior` on their weights.
    pub fn add(&mut self, way: usize, prior: f64, Codewords { classes, unlisted }: Codewords) {
        self.ways[way] +=
            prior * (unlisted + classes.iter().map(|class| class.weight).sum::<f64>());
        self.classes.extend(
            classes.into_iter().map(|class| Class { weight: prior * class.weight, ..class }),
        );
    }

    /// Adds the codewords of `paths`, which are the strand's with this `prior`.
    pub fn search(
        &mut self,
        problem: Problem,
        paths: &Paths,
        code: &Code,
        prior: f64,
    ) -> Result<()> {
        let is_searched = |(_, way): &(usize, &Way)| way.share >= DECODE.least_searched_way;
        for (index, Way { parity, share }) in code.ways.iter().enumerate().filter(is_searched) {
            let prior = prior * paths.length_probability() * share
                / problem.source.probability_of(&parity.allowed);
            self.add(index, prior, problem.codewords(paths, parity, self.total() / prior)?);
        }
        Ok(())
    }

    pub fn best(&self) -> Option<&Class> {
        self.classes.iter().max_by(|a, b| a.weight.total_cmp(&b.weight))
    }

    pub fn total(&self) -> f64 {
        self.ways[0] + self.ways[1] + self.breaking
    }

    /// The posteriors among the strands of `length`. Where no class is listed, the `plain` ones stand.
    fn posteriors(&self, plain: &Marginals, length: usize) -> Marginals {
        let (total, symbols) = (self.total(), plain.symbols());
        let listed: f64 = self.classes.iter().map(|class| class.weight).sum();
        let rest = if length == plain.length() { (total - listed).max(0.0) / total } else { 0.0 };
        let mut rows = Vec::from_iter(plain.as_slice().iter().map(|chance| rest * chance));
        rows.resize(length * symbols, 0.0);
        for Class { weight, candidates, posteriors } in
            self.classes.iter().filter(|class| class.candidates[0].0.len() == length)
        {
            let share = weight / total;
            match posteriors {
                Some(chances) => {
                    rows.iter_mut().zip(chances).for_each(|(sum, chance)| *sum += chance * share)
                }
                None => rows
                    .chunks_mut(symbols)
                    .zip(&candidates[0].0)
                    .for_each(|(row, &symbol)| row[usize::from(symbol)] += share),
            }
        }
        Marginals::normalised(rows, symbols)
    }
}

/// The `plain` verdict with the probabilities that these `hypotheses` give.
pub(super) fn weighed(mut plain: Verdict, hypotheses: &Hypotheses, setting: Setting) -> Verdict {
    let Solution { mut candidates, posteriors, fit } = plain.solution;
    let (total, as_read) = (hypotheses.total(), candidates[0].0.clone());
    // The doubts of the reads' own answer are doubts of that alone, since the search has weighed them.
    let is_weighed = |doubt: &Doubt| doubt.shared_odds() > 0.0 || doubt.is_of_length();
    let (weighed, kept): (Vec<Doubt>, Vec<Doubt>) =
        plain.doubts.iter().copied().partition(is_weighed);
    let (factor, _) = judge(1.0, &weighed);
    candidates.iter_mut().for_each(|(_, chance)| *chance *= factor * hypotheses.breaking / total);
    let mut codewords = Vec::new();
    for Class { weight, candidates, .. } in &hypotheses.classes {
        codewords.extend(
            candidates.iter().map(|(strand, chance)| (strand.clone(), chance * weight / total)),
        );
    }
    candidates.extend(codewords);
    candidates.sort_by(|a, b| a.0.cmp(&b.0));
    candidates.dedup_by(|next, kept| {
        next.0 == kept.0 && {
            kept.1 = (kept.1 + next.1).min(1.0);
            true
        }
    });
    candidates.sort_by(|a, b| b.1.total_cmp(&a.1).then((b.0 == as_read).cmp(&(a.0 == as_read))));
    candidates.truncate(setting.listed.unwrap_or(1).max(DECODE.kept_codewords));

    let posteriors = hypotheses.posteriors(&posteriors, candidates[0].0.len());
    let is_codeword = hypotheses
        .classes
        .iter()
        .any(|class| class.candidates.iter().any(|candidate| candidate.0 == candidates[0].0));
    if is_codeword {
        plain.doubts = kept;
    } else {
        let unit = factor.max(f64::MIN_POSITIVE).recip();
        candidates.iter_mut().for_each(|(_, chance)| *chance = (*chance * unit).min(1.0));
    }
    Verdict { solution: Solution { candidates, posteriors, fit }, ..plain }
}
