//! The best strands of a search, which share out again the probability that it gave them.

use super::{Candidate, Fit, Paths, Problem, Solution};
use crate::decode::parameters::DECODE;
use crate::marginals::Marginals;

impl Problem<'_> {
    /// Up to `count` strands of `paths` within `margin` of the best. `reads` is the number that were searched.
    /// If the first has a probability that is `enough`, it needs no rival.
    pub(super) fn shortlist(
        &self,
        paths: &Paths,
        reads: usize,
        (count, margin): (usize, f32),
        enough: f64,
    ) -> Vec<Candidate> {
        match self.listed {
            Some(listed) => {
                paths.best(count.max(DECODE.listing_surplus * listed), f64::MAX, f64::MAX)
            }
            None => paths.best(
                count,
                self.exponent(reads) * f64::from(margin + self.extra_margin(reads) / 2.0),
                enough,
            ),
        }
    }

    /// The solution, if the reads give the strands on the `shortlist` of `paths` this `evidence`, which
    /// has its exponent. Also which of them is now the best. Its fit is left to the caller.
    pub(super) fn rescored(
        &self,
        paths: &Paths,
        mut shortlist: Vec<Candidate>,
        evidence: impl Iterator<Item = f64>,
    ) -> (Solution, usize) {
        let score = |((strand, _), evidence): (&Candidate, f64)| evidence + self.log_prior(strand);
        let mut weights = Vec::from_iter(shortlist.iter().zip(evidence).map(score));
        // If a read has left the kernel's band, the search knows best.
        if !weights[0].is_finite() {
            weights =
                shortlist.iter().map(|(_, chance)| chance.max(f64::MIN_POSITIVE).ln()).collect();
        }
        let best = (0..weights.len())
            .fold(0, |best, index| if weights[index] > weights[best] { index } else { best });
        let top = weights[best];
        weights.iter_mut().for_each(|weight| *weight = (*weight - top).exp());
        let unit = shortlist.iter().map(|(_, chance)| chance).sum::<f64>().min(1.0)
            / weights.iter().sum::<f64>();

        let (length, symbols) = (shortlist[best].0.len(), self.source.symbols());
        let (mut posteriors, of_length) = paths.posteriors(length);
        for ((strand, chance), weight) in shortlist.iter_mut().zip(weights) {
            let change = (unit * weight - std::mem::replace(chance, unit * weight)) / of_length;
            if strand.len() == length && change != 0.0 {
                let rows = posteriors.chunks_exact_mut(symbols).zip(&*strand);
                rows.for_each(|(row, &symbol)| row[usize::from(symbol)] += change);
            }
        }
        posteriors.iter_mut().for_each(|chance| *chance = chance.max(0.0));
        shortlist[..=best].rotate_right(1);
        shortlist.sort_by(|a, b| b.1.total_cmp(&a.1));
        let posteriors = Marginals::normalised(posteriors, symbols);
        (Solution { candidates: shortlist, posteriors, fit: Fit::default() }, best)
    }
}

#[cfg(test)]
mod tests {
    use crate::decode::fixtures::*;
    use crate::decode::search::paths::tests::example;

    #[test]
    fn rescored_strands_share_out_only_what_they_had() {
        let model = Model::new(0.01);
        let (problem, paths) = (model.problem(4), example(Some(4), &model.source));
        let shortlist = problem.shortlist(&paths, 1, (2, 9.0), 1.0);
        let (solution, best) = problem.rescored(&paths, shortlist, [0.0, f64::ln(3.0)].into_iter());
        assert_eq!((text(solution.strand()).as_str(), best), ("GACC", 1));
        assert_near(solution.probability(), 0.84 * 0.75, 1e-6);
        assert_near(solution.posteriors.row(2)[1], 0.84 * 0.75, 1e-6);
    }
}
