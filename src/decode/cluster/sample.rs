//! What learning takes from a cluster.

use fastrand::Rng;

use super::consensus::Consensus;
use super::solve::{Setting, Solver};
use super::verdict::LEAST_OVERRULING;
use super::{Cluster, Pileup};
use crate::channel::{Aligned, Alignment};
use crate::decode::search::Paths;
use crate::edits::{Aligner, Edit};
use crate::error::Result;
use crate::trace::Read;

/// Errors this far apart have no other alignment worth drawing.
const ISOLATED: usize = 5;
/// Noisier reads than this nearly always have two errors that are closer.
const SPARSE_RATE: f64 = 0.02;

impl Cluster {
    /// Up to `most` reads, evenly spread over the ranking so that they are as noisy as the cluster.
    fn spread(&self, most: usize) -> Vec<Read> {
        let count = most.min(self.reads.len());
        (0..count)
            .map(|index| self.reads[(2 * index + 1) * self.reads.len() / (2 * count)].clone())
            .collect()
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
        look: impl FnOnce(&Pileup, &Consensus) -> Option<T>,
    ) -> Option<T> {
        if self.target.is_strict {
            return None;
        }
        let pileup = self.pileup(&mut Aligner::default());
        look(&pileup, &Consensus::of(&pileup, setting)?)
    }

    /// A strand drawn from the posterior, with up to `count` reads aligned to it. If it took a
    /// search, which `must_search` asks for, also its paths and how many reads those rest on.
    pub fn draw(
        &self,
        setting: Setting,
        count: usize,
        must_search: bool,
    ) -> Result<(Aligned, Option<(Paths, usize)>)> {
        let mut rng = Rng::with_seed(self.reads[0].fingerprint());
        let clear = (!must_search).then(|| {
            self.with_consensus(setting, |_, consensus| consensus.draw(setting, &mut rng))
        });
        let (strand, search) = if let Some(strand) = clear.flatten() {
            (strand, None)
        } else {
            let best = &self.reads[..self.reads.len().min(setting.budget.first_reads)];
            let mut solver = Solver::new(setting, best);
            let Some(paths) = solver.explore()? else { return Ok(Default::default()) };
            let strand = solver.draw(&paths);
            if best.len() == self.reads.len() && count >= best.len() {
                let aligned = Aligned::new(strand.clone(), best.to_vec(), solver.align(&strand)?);
                return Ok((aligned, Some((paths, best.len()))));
            }
            (strand, Some((paths, best.len())))
        };
        // The best reads find the strand, but their errors are fewer than the channel's.
        Ok((self.align(setting, strand, count)?, search))
    }

    /// Up to `count` typical reads, each with an alignment to `strand` drawn from the posterior.
    pub fn align(&self, setting: Setting, strand: Vec<u8>, count: usize) -> Result<Aligned> {
        let reads = self.spread(count);
        if reads.is_empty() {
            return Ok(Aligned::new(strand, reads, Vec::new()));
        }
        let alignments = match self.sparse_alignments(setting, &strand, &reads) {
            Some(alignments) => alignments,
            None => Solver::new(setting, &reads).align(&strand)?,
        };
        Ok(Aligned::new(strand, reads, alignments))
    }

    /// The alignments from edit scripts alone, if every error is isolated.
    fn sparse_alignments(
        &self,
        setting: Setting,
        strand: &[u8],
        reads: &[Read],
    ) -> Option<Vec<Option<Alignment>>> {
        let (mut aligner, mut rng) = (Aligner::default(), Rng::with_seed(reads[0].fingerprint()));
        let most = (SPARSE_RATE * strand.len() as f64) as usize;
        let alignment = |read: &Read| {
            let mut script: Vec<Edit> = Vec::new();
            aligner.align(strand, &read.codes, most, &mut script)?;
            let is_apart = |pair: &[Edit]| {
                pair[0].position as usize + ISOLATED <= pair[1].places(strand).start
            };
            script.windows(2).all(is_apart).then(|| {
                Some(setting.channel.model().table.draw_alignment(strand, &script, &mut rng))
            })
        };
        (!self.target.is_strict).then(|| reads.iter().map(alignment).collect())?
    }

    /// The strand's length and its probability, if the reads' votes make that clear.
    pub fn clear_length(&self, setting: Setting) -> Option<(usize, f64)> {
        self.with_consensus(setting, |pileup, consensus| {
            Some((pileup.draft.len(), consensus.length_probability()))
                .filter(|&(_, probability)| probability > 0.9)
        })
    }

    /// The likeliest length of the strand and its probability.
    pub fn guess_length(&self, setting: Setting) -> Result<Option<(usize, f64)>> {
        if let Some(clear) = self.clear_length(setting) {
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
    pub fn overrules_length(&self, setting: Setting) -> Option<bool> {
        let odds = || {
            self.with_consensus(setting, |pileup, consensus| self.length_odds(pileup, consensus))
        };
        (self.reads.len() >= LEAST_OVERRULING).then(|| odds().is_some())
    }
}
