//! A search's best strands, scored again under the full channel and source.
//!
//! Either search takes short cuts: the beam cannot see the context ahead or a read's direction, and
//! a window cannot see a burst of errors that starts outside it.

use super::solve::Setting;
use crate::decode::kernel::Kernel;
use crate::error::Result;
use crate::trace::{Read, turned};

/// The best strands of a search, which have shared out again the probability that it gave them.
pub(super) struct Rescored {
    /// With their probabilities, best first.
    pub candidates: Vec<(Vec<u8>, f64)>,
    /// The share of its probabilities that the search keeps, and what each candidate gains on that.
    kept: f64,
    changes: Vec<f64>,
    /// How far the first is ahead of the second, in nats.
    pub lead: f64,
    /// Each read's log likelihood given the first, less that of a uniformly random read.
    pub evidence: Vec<f64>,
}

/// The reads of one cluster, and the `kernel` that holds them.
pub(super) struct Rescorer<'a> {
    pub setting: Setting<'a>,
    pub reads: &'a [Read],
    pub kernel: &'a Kernel,
    pub exponent: f64,
}

impl Rescorer<'_> {
    /// For the search's `candidates` with their probabilities, best first, and `others` that it missed.
    pub fn rescore(
        &self,
        candidates: Vec<(Vec<u8>, f64)>,
        others: Vec<Vec<u8>>,
    ) -> Result<Rescored> {
        let weighed = candidates.len();
        let candidates: Vec<_> =
            candidates.into_iter().chain(others.into_iter().map(|strand| (strand, 0.0))).collect();
        let strands: Vec<&[u8]> = candidates.iter().map(|(strand, _)| &strand[..]).collect();
        let evidence = self.evidence(&strands)?;
        let is_possible = evidence[0].iter().sum::<f64>().is_finite();
        let score = |((strand, chance), evidence): (&(Vec<u8>, f64), &Vec<f64>)| match is_possible {
            true => self.exponent * evidence.iter().sum::<f64>() + self.setting.log_prior(strand),
            // A read has left the kernel's band, so the search knows best.
            false => chance.max(f64::MIN_POSITIVE).ln(),
        };
        let scores: Vec<f64> = candidates.iter().zip(&evidence).map(score).collect();
        let best = scores.iter().copied().fold(f64::MIN, f64::max);
        let weight = |scores: &[f64]| scores.iter().map(|score| (score - best).exp()).sum::<f64>();
        // The strands that the search weighed stand for all of its paths.
        let total: f64 = candidates.iter().map(|(_, chance)| chance).sum();
        let searched = weight(&scores[..weighed]) / total.clamp(1e-300, 1.0);
        let unit = (searched + weight(&scores[weighed..])).recip();
        let kept = searched * unit;

        let mut ranked: Vec<_> = scores.into_iter().zip(candidates).zip(evidence).collect();
        ranked.sort_by(|((a, _), _), ((b, _), _)| b.total_cmp(a));
        let (ranked, mut evidence): (Vec<_>, Vec<_>) = ranked.into_iter().unzip();
        let lead =
            ranked.get(1).map_or(f64::INFINITY, |(second, _)| (best - second) / self.exponent);
        let share = |(score, (strand, before)): (f64, (Vec<u8>, f64))| {
            let chance = unit * (score - best).exp();
            ((strand, chance), chance - kept * before)
        };
        let (candidates, changes) = ranked.into_iter().map(share).unzip();
        Ok(Rescored { candidates, kept, changes, lead, evidence: evidence.swap_remove(0) })
    }

    /// By strand and read.
    fn evidence(&self, strands: &[&[u8]]) -> Result<Vec<Vec<f64>>> {
        let (model, rejoin_within) =
            (self.setting.channel.model(), self.setting.budget.rejoin_within);
        let Some(directed) = &model.directed else {
            return self.kernel.score(&model.table, strands, rejoin_within);
        };
        let mut evidence = self.kernel.score(&directed.table, strands, rejoin_within)?;

        let turn = |read: &Read| Read { joins_at: None, ..read.turned(directed.complements) };
        let reads: Vec<Read> = self.reads.iter().map(turn).collect();
        let strands: Vec<_> =
            strands.iter().map(|strand| turned(strand, directed.complements)).collect();
        let kernel = self.setting.kernel(self.kernel.config, &reads);
        let backward = kernel.score(
            &directed.table,
            &Vec::from_iter(strands.iter().map(Vec::as_slice)),
            rejoin_within,
        )?;
        for (forward, backward) in evidence.iter_mut().zip(backward) {
            for ((forward, backward), read) in forward.iter_mut().zip(backward).zip(self.reads) {
                *forward = directed.mixed(read, [*forward, backward]);
            }
        }
        Ok(evidence)
    }
}

impl Rescored {
    /// Moves the changes into the `posteriors` of the strands as long as the first, which together have this `probability`.
    pub fn amend(&self, posteriors: &mut [f64], probability: f64) {
        let length = self.candidates[0].0.len();
        let symbols = posteriors.len() / length.max(1);
        posteriors.iter_mut().for_each(|chance| *chance *= self.kept);
        for ((strand, _), change) in self
            .candidates
            .iter()
            .zip(&self.changes)
            .filter(|((strand, _), _)| strand.len() == length)
        {
            for (position, &symbol) in strand.iter().enumerate() {
                posteriors[position * symbols + usize::from(symbol)] += change / probability;
            }
        }
        posteriors.iter_mut().for_each(|chance| *chance = chance.max(0.0));
    }
}
