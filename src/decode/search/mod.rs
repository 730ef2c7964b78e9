//! From a cluster's reads to its likeliest strands.
//!
//! Either search fills a `lattice`, whose `paths` are strands with their probabilities, and whose
//! `ranking` lists the best. The `windows` search only where the `reads` leave a draft in doubt.
//! Where no stretch is clear, the `beam` searches the whole strand. [`Windows::suffice`] decides.
//! Both cut corners, so each scores its `shortlist` again. Under a code, the `codewords` of either
//! lattice are sought.

mod beam;
mod codewords;
mod lattice;
mod paths;
mod ranking;
mod reads;
mod shortlist;
mod single_reads;
mod windows;

pub(super) use beam::Beam;
pub(super) use codewords::{Class, Codewords};
pub(super) use paths::Paths;
pub(super) use ranking::Candidate;
pub(super) use reads::{Noise, Reads, phred_odds};
pub(super) use single_reads::SingleReads;
pub(super) use windows::Windows;

use super::effort::Effort;
use super::parameters::DECODE;
use crate::marginals::Marginals;
use crate::model::channel::{Channel, likelihood_exponent};
use crate::model::source::Source;

/// The strand that is looked for.
#[derive(Debug, Clone, Copy)]
pub(super) struct Target {
    /// Its length, or a guess at it.
    pub length: usize,
    pub knows_length: bool,
    /// Whether to take the channel at its word: no read strays, and no rate is adapted.
    pub is_strict: bool,
}

impl Target {
    pub fn known_length(self) -> Option<usize> {
        self.knows_length.then_some(self.length)
    }
}

/// No longer read comes from a strand of `length`.
pub(super) fn longest_read(length: usize) -> usize {
    2 * length + DECODE.length_slack
}

/// All that a search assumes beyond its reads.
#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub channel: &'a Channel,
    pub source: &'a Source,
    pub target: Target,
    pub effort: Effort,
    /// How many strands are to be listed, if any.
    pub listed: Option<usize>,
    /// If a code is to pick among the strands: the odds of any one substitution being in all the reads,
    /// and of any one indel.
    pub faults: Option<[f32; 2]>,
    /// If the pool has shown how they err.
    pub single_reads: Option<&'a SingleReads>,
}

impl Problem<'_> {
    pub fn log_prior(&self, strand: &[u8]) -> f64 {
        self.source.log_probability(strand, self.target.known_length())
    }

    /// The power on the joint likelihood of `reads` reads, which share errors.
    pub fn exponent(&self, reads: usize) -> f64 {
        if self.target.is_strict {
            return 1.0;
        }
        likelihood_exponent(self.channel.model().variation.dependence, reads)
    }

    /// What this number of `reads` adds to a margin, in nats. Log likelihoods grow with them, and so do those
    /// of the errors that they share.
    fn extra_margin(&self, reads: usize) -> f32 {
        if self.channel.only_deletes() {
            0.0
        } else {
            DECODE.margin_per_read * reads.saturating_sub(DECODE.marginless_reads) as f32
        }
    }

    /// Whether the likelihood is just a count of subsequences, which the rate of deletion only scales.
    fn counts_deletions(&self) -> bool {
        let rate = self.channel.rates().deletion;
        self.channel.only_deletes() && self.target.knows_length && 0.0 < rate && rate < 1.0
    }

    /// Whether there are so few strands that the search can weigh all that matter.
    pub fn is_exhaustive(&self) -> bool {
        let Target { length, knows_length, .. } = self.target;
        let strands = (self.source.symbols() as f64).powi(length as i32);
        knows_length
            && length < DECODE.shortest_triaged
            && strands <= DECODE.exhaustive_strands[self.effort]
    }
}

/// What a search has found.
pub(super) struct Solution {
    /// Best first, and at least one.
    pub candidates: Vec<Candidate>,
    /// The posteriors among the strands that are as long as the best.
    pub posteriors: Marginals,
    pub fit: Fit,
}

impl Solution {
    pub fn strand(&self) -> &[u8] {
        &self.candidates[0].0
    }

    pub fn probability(&self) -> f64 {
        self.candidates[0].1
    }
}

/// How the reads fit a strand.
#[derive(Clone, Copy, Default)]
pub(super) struct Fit {
    pub log_likelihood: f64,
    pub reads_used: usize,
}

#[cfg(test)]
impl super::fixtures::Model {
    /// The problem for a strand that is known to be of `length`.
    pub(super) fn problem(&self, length: usize) -> Problem<'_> {
        let target = Target { length, knows_length: true, is_strict: false };
        let Self { channel, source } = self;
        Problem {
            channel,
            source,
            target,
            effort: Effort::Default,
            listed: None,
            faults: None,
            single_reads: None,
        }
    }
}
