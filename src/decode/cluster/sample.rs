//! What learning takes from a cluster.

use fastrand::Rng;

use super::Cluster;
use super::consensus::{Consensus, align};
use super::forecast::LengthForecast;
use super::solve::{Setting, Solver};
use super::verdict::{LEAST_OVERRULING, OtherLength};
use crate::channel::Aligned;
use crate::edits::Aligner;
use crate::error::Result;
use crate::pileup::Pileup;
use crate::trace::Read;

/// Below this error rate, two errors are seldom close enough to hide each other.
const QUIET: f64 = 0.02;
/// The kernel aligns no longer strand unless it must, as it stores 6 kB for each symbol.
const LONGEST_STORED: usize = 1000;

/// A strand drawn from a cluster's posterior.
#[derive(Default)]
pub(in crate::decode) struct Drawn {
    /// Empty if nothing explains the reads.
    pub strand: Vec<u8>,
    /// The probability that the best strand is wrong, or 1 if it took a search.
    pub doubt: f64,
    pub forecast: Option<LengthForecast>,
}

impl Cluster {
    /// Up to `most` reads, evenly spread over the ranking so that they are as noisy as the cluster.
    pub fn spread(&self, most: usize) -> Vec<Read> {
        let (reads, count) = (self.sequenced(), most.min(self.sequenced().len()));
        (0..count).map(|index| reads[(2 * index + 1) * reads.len() / (2 * count)].clone()).collect()
    }

    /// This cluster, or if it is a mixture, its largest strand.
    pub fn unmixed(self, setting: Setting) -> Self {
        let major = (!self.target.is_strict)
            .then(|| self.major_of(&self.pileup(&mut Aligner::default()), setting));
        major.flatten().map_or(self, |(major, _)| major)
    }

    fn with_consensus<T>(
        &self,
        setting: Setting,
        rng: Option<&mut Rng>,
        look: impl FnOnce(&Pileup, &Consensus) -> Option<T>,
    ) -> Result<Option<T>> {
        if self.target.is_strict {
            return Ok(None);
        }
        let pileup = self.pileup(&mut Aligner::default());
        Ok(Consensus::of(&pileup, setting, rng)?.and_then(|consensus| look(&pileup, &consensus)))
    }

    /// Differs between clusters, and between the rounds of learning.
    fn rng(&self, setting: Setting) -> Rng {
        Rng::with_seed(self.reads[0].fingerprint() ^ setting.channel.rates().total().to_bits())
    }

    /// A strand drawn from the posterior. If it `is_tried`, also how well the reads foretell its length.
    pub fn draw(&self, setting: Setting, is_tried: bool) -> Result<Drawn> {
        let (mut rng, length) = (self.rng(setting), self.target.known_length());
        let is_tried = is_tried && length.is_some();
        let clear = self.with_consensus(setting, Some(&mut rng.fork()), |pileup, consensus| {
            let strands = consensus.weighted(1.0, length);
            let error = |exponent| consensus.weighted(exponent, length).length_error();
            consensus.suffices(&strands).then(|| Drawn {
                strand: strands.sample(&mut rng),
                doubt: 1.0 - strands.best(1, 0.0).first().map_or(0.0, |(_, chance)| *chance),
                forecast: is_tried.then(|| LengthForecast::of(pileup.aligned().count(), error)),
            })
        })?;
        if let Some(clear) = clear {
            return Ok(clear);
        }
        let best = &self.reads[..self.reads.len().min(setting.budget.first_reads)];
        let mut solver = Solver::new(setting, best);
        let Some(paths) = solver.explore()? else { return Ok(Drawn::default()) };
        let forecast = || LengthForecast::of(best.len(), |exponent| paths.length_error(exponent));
        let forecast = (is_tried && !paths.is_even()).then(forecast);
        Ok(Drawn { strand: solver.draw(&paths), doubt: 1.0, forecast })
    }

    /// Up to `count` typical reads, each with an alignment to `strand` drawn from the posterior. The
    /// best reads find the strand, but their errors are fewer than the channel's. If it `is_tried`,
    /// also what direction gains.
    pub fn align(
        &self,
        setting: Setting,
        strand: Vec<u8>,
        count: usize,
        is_tried: bool,
    ) -> Result<Aligned> {
        if strand.is_empty() && self.target.length > 0 {
            return Ok(Aligned::default());
        }
        let reads = self.spread(count);
        // Edit scripts miss gaps that cancel, which takes up to a tenth off a noisy channel's rates.
        // A directed one gains no strands for the kernel's two passes.
        let is_sparse = setting.channel.is_directed()
            || setting.channel.rates().total() < QUIET
            || strand.len() > LONGEST_STORED;
        let pileup = (is_sparse && !self.target.is_strict)
            .then(|| Pileup::new(strand.clone(), reads.iter().collect(), &mut Aligner::default()));
        let Some(pileup) = pileup.filter(|pileup| !pileup.is_dense()) else {
            let alignments = Solver::new(setting, &reads).align(&strand)?;
            return Ok(Aligned::new(strand, reads, alignments));
        };
        Ok(align(&pileup, setting, is_tried, &mut self.rng(setting)))
    }

    /// The strand's length and its probability, if the reads' votes make that clear.
    pub fn clear_length(&self, setting: Setting) -> Result<Option<(usize, f64)>> {
        self.with_consensus(setting, None, |_, consensus| {
            (!consensus.is_rough).then(|| consensus.strands().likeliest_length())
        })
    }

    /// The likeliest length of the strand and its probability.
    pub fn guess_length(&self, setting: Setting) -> Result<Option<(usize, f64)>> {
        if let Some(clear) = self.clear_length(setting)? {
            return Ok(Some(clear));
        }
        let guess = |count| Solver::new(setting, &self.reads[..count]).guess_length();
        let few = self.next_count(&setting.budget, 0);
        let more = self.next_count(&setting.budget, few);
        match guess(few)? {
            Some((_, probability)) if probability < 0.7 && more > few => guess(more),
            sure_enough => Ok(sure_enough),
        }
    }

    /// Whether the reads overrule the known length, if there are enough of them to.
    pub fn overrules_length(&self, setting: Setting) -> Result<Option<bool>> {
        if self.reads.len() < LEAST_OVERRULING {
            return Ok(None);
        }
        let other = self.with_consensus(setting, None, |pileup, consensus| {
            self.other_length(pileup, &consensus.strands())
        })?;
        Ok(Some(matches!(other, Some(OtherLength::Contradicts(_)))))
    }
}
