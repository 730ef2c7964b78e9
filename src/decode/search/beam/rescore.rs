//! Whole reads under the full channel, which has the last word on the beam's best strands.
//!
//! The beam sees neither the context ahead nor a read's direction.

use crate::decode::effort::Effort;
use crate::decode::kernel::{Config, Kernel, LengthModel};
use crate::decode::parameters::DECODE;
use crate::decode::search::{Fit, Noise, Paths, Problem, Solution};
use crate::error::Result;
use crate::model::channel::Channel;
use crate::seq::complement::reverse_complemented;
use crate::seq::trace::Read;

/// Some reads of one cluster, ready for the recursion along a whole strand.
pub(super) struct WholeReads<'a, 'r> {
    pub problem: Problem<'a>,
    pub reads: Vec<&'r Read>,
    pub noise: Noise<'a>,
    pub kernel: Kernel,
}

impl<'a, 'r> WholeReads<'a, 'r> {
    pub fn new(problem: Problem<'a>, reads: Vec<&'r Read>, noise: Noise<'a>) -> Self {
        let Problem { channel, source, target, effort, .. } = problem;
        // Long bursts of indels throw a read out of the narrow band.
        let is_wide = problem.is_exhaustive()
            || channel.only_deletes()
            || target.length > DECODE.longest_narrow[effort]
            || channel.model().drift > DECODE.narrow_drift;
        let mut config = Config::new(
            [DECODE.narrow_band, DECODE.wide_band][usize::from(is_wide)],
            length_model(channel, &reads, target.length),
        );

        if !target.is_strict {
            (config.unrelated, config.straying) = (DECODE.unrelated, DECODE.straying);
        }
        let mut kernel = Kernel::new(config, &reads, source.symbols(), noise.quality_odds());
        if problem.counts_deletions() {
            kernel = kernel.with_only_deletions(&reads, target.length, source.symbols());
        }
        Self { problem, reads, noise, kernel }
    }

    /// The best of `paths`, with each read's log likelihood given its strand, less that of a random read.
    pub fn rescore(&self, paths: &Paths) -> Result<(Solution, Vec<f64>)> {
        let (problem, reads) = (self.problem, self.reads.len());
        let size = if problem.is_exhaustive() {
            (DECODE.exhaustive_width, DECODE.exhaustive_margin)
        } else {
            (DECODE.most_rescored[problem.effort], DECODE.rescored_margin[problem.effort])
        };
        let shortlist = problem.shortlist(paths, reads, size, f64::MAX);
        let effort = problem.listed.map_or(problem.effort, |_| Effort::Thorough);
        let rejoin_within =
            if problem.is_exhaustive() { 0.0 } else { DECODE.rejoin_within[effort] };
        let strands = Vec::from_iter(shortlist.iter().map(|(strand, _)| &strand[..]));
        let mut evidence = self.evidence(&strands, rejoin_within)?;
        let tempered =
            evidence.iter().map(|by_read| problem.exponent(reads) * by_read.iter().sum::<f64>());
        let (solution, best) = problem.rescored(paths, shortlist, tempered);
        Ok((Solution { fit: self.fit(&evidence[best]), ..solution }, evidence.swap_remove(best)))
    }

    fn fit(&self, evidence: &[f64]) -> Fit {
        let counts = |&(read, &evidence): &(&&Read, &f64)| match self.problem.target.is_strict {
            true => read.len() > 0,
            false => evidence > DECODE.least_evidence,
        };
        let symbols: usize = self.reads.iter().map(|read| read.len()).sum();
        Fit {
            log_likelihood: evidence.iter().sum::<f64>()
                - symbols as f64 * self.problem.source.symbol_cost(),
            reads_used: self.reads.iter().zip(evidence).filter(counts).count(),
        }
    }

    /// By strand and read.
    fn evidence(&self, strands: &[&[u8]], rejoin_within: f32) -> Result<Vec<Vec<f64>>> {
        let model = self.problem.channel.model();
        let Some(directed) = &model.directed else {
            return self.kernel.score(&model.table, strands, rejoin_within);
        };
        let mut evidence = self.kernel.score(&directed.table, strands, rejoin_within)?;

        let opposite = |read: &&Read| Read {
            joins_at: None,
            ..read.reverse_complemented(directed.complements)
        };
        let reads = Vec::from_iter(self.reads.iter().map(opposite));
        let strands = Vec::from_iter(
            strands.iter().map(|strand| reverse_complemented(strand, directed.complements)),
        );
        let kernel = Kernel::new(
            self.kernel.config,
            &Vec::from_iter(&reads),
            model.alphabet.size(),
            self.noise.quality_odds(),
        );
        let backward = kernel.score(
            &directed.table,
            &Vec::from_iter(strands.iter().map(Vec::as_slice)),
            rejoin_within,
        )?;
        for (forward, backward) in evidence.iter_mut().zip(backward) {
            for ((forward, backward), read) in forward.iter_mut().zip(backward).zip(&self.reads) {
                *forward = directed.mixed(read, [*forward, backward]);
            }
        }
        Ok(evidence)
    }
}

/// The length model of this cluster's own reads: the pool's would push a cluster of short reads toward
/// the wrong length at every step.
fn length_model(channel: &Channel, reads: &[&Read], length: usize) -> LengthModel {
    let rates = channel.rates();
    let consumed: usize =
        reads.iter().map(|read| (read.len() + read.joins_at.unwrap_or(0)).min(2 * length)).sum();
    let mean = (consumed as f32 + 0.5) / ((reads.len() * length) as f32 + 1.0);
    let variance = if channel.only_deletes() {
        mean * (1.0 - mean)
    } else {
        2.0 * (rates.insertion + rates.deletion) as f32
    };
    LengthModel { mean, variance, inserts: rates.insertion > 0.0 }
}
