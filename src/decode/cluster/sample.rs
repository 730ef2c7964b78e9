//! What learning takes from a cluster.

use fastrand::Rng;

use super::length::OtherLength;
use super::{Cluster, Setting};
use crate::decode::effort::Effort;
use crate::decode::parameters::DECODE;
use crate::decode::search::{Beam, Noise, Paths, Problem, Reads, Target, Windows};
use crate::error::Result;
use crate::model::channel::{Aligned, Alignment};
use crate::model::molecule::Draft;
use crate::seq::edits::Aligner;
use crate::seq::pileup::Pileup;
use crate::seq::trace::Read;

/// The strands that a cluster's reads may be of.
pub(in crate::decode) struct Posterior<'a> {
    pub paths: Paths<'a>,
    /// How many reads were weighed.
    pub reads: usize,
}

impl Cluster {
    /// Up to `most` reads, evenly spread over the ranking so that they are as noisy as the cluster.
    pub fn spread(&self, most: usize) -> Vec<Read> {
        let (reads, count) = (self.sequenced(), most.min(self.sequenced().len()));
        (0..count).map(|index| reads[(2 * index + 1) * reads.len() / (2 * count)].clone()).collect()
    }

    /// What most of its reads vote for.
    pub fn draft(&self) -> Vec<u8> {
        self.pileup().draft
    }

    /// Differs between clusters, and between the rounds of learning.
    pub fn rng(&self, setting: Setting) -> Rng {
        Rng::with_seed(self.reads[0].fingerprint() ^ setting.channel.rates().total().to_bits())
    }

    /// By windows, or else by a beam on the best `searched` reads, if that is any. With an `rng`, it is
    /// fit to draw from.
    pub fn posterior<'a>(
        &self,
        setting: Setting<'a>,
        searched: usize,
        rng: Option<&mut Rng>,
    ) -> Result<Option<Posterior<'a>>> {
        let (problem, pileup) = (self.problem(setting), self.pileup());
        if let Some(windows) = Windows::of(problem, &pileup, rng)?.filter(Windows::suffice) {
            return Ok(Some(Posterior { paths: windows.paths, reads: pileup.aligned().count() }));
        }
        let best = &self.reads[..self.reads.len().min(searched)];
        let paths = if best.is_empty() { None } else { Beam::new(problem, best).explore()? };
        Ok(paths.map(|paths| Posterior { paths, reads: best.len() }))
    }

    /// Its draft, held against the designed `length`.
    pub fn draft_against(&self, length: usize, setting: Setting) -> Result<Draft> {
        let pileup = self.pileup();
        let mut draft = Draft::of(&pileup, length);
        if draft.is_near() {
            let target = Target { length, knows_length: true, ..self.target };
            let windows = Windows::of(
                Problem { target, effort: Effort::Fast, ..self.problem(setting) },
                &pileup,
                None,
            )?;
            // Reads too noisy for the windows are outvoted by chance.
            draft.lengths =
                windows.map_or((1.0, [0.0; 4]), |windows| windows.paths.lengths_around());
        } else if pileup.density() > DECODE.noisiest_molecule {
            draft.lengths.0 = 1.0;
        }
        Ok(draft)
    }

    /// Whether the reads overrule the known length, if there are enough of them to.
    pub fn overrules_length(&self, setting: Setting) -> Result<Option<bool>> {
        if self.reads.len() < DECODE.least_overruling {
            return Ok(None);
        }
        let pileup = self.pileup();
        let windows = Windows::of(self.problem(setting), &pileup, None)?;
        let shown = windows.and_then(|windows| {
            OtherLength::of(
                &pileup,
                self.length_odds(&pileup, &windows.paths, setting),
                self.target,
            )
        });
        Ok(Some(matches!(shown, Some(OtherLength::Contradicts(_)))))
    }

    /// Up to `count` typical reads, each with a direction and an alignment to `strand` drawn from the
    /// posterior. The best reads find the strand, but their errors are fewer than the channel's. If it
    /// `is_tried`, also what direction gains.
    pub fn align(
        &self,
        setting: Setting,
        strand: Vec<u8>,
        count: usize,
        is_tried: bool,
    ) -> Aligned {
        let (channel, model, mut rng) =
            (setting.channel, setting.channel.model(), self.rng(setting));
        let (spread, aligner) = (self.spread(count), &mut Aligner::default());
        let pileup = match self.target.is_strict {
            true => Pileup::within(usize::MAX, strand, spread.iter().collect(), aligner),
            false => Pileup::new(strand, spread.iter().collect(), aligner)
                .without_foreign(model.rates.total()),
        };
        let (reads, noise) = (Reads::of(&pileup), Noise::of(channel, &pileup));
        let (log_likelihoods, drawn) = reads.align(&noise.kernel(), &mut rng);
        let mut aligned = Aligned::default();
        for ((scripted, [forward, backward]), events) in
            reads.reads.iter().zip(&log_likelihoods).zip(drawn)
        {
            // A read that chance explains as well is of another strand.
            let by_chance = -setting.source.symbol_cost() * scripted.read.len() as f64;
            let is_related = self.target.is_strict || forward.max(*backward) > by_chance;
            let Some([mut events, opposite]) = events.filter(|_| is_related) else { continue };
            if let Some(directed) = &model.directed {
                let odds = f64::from(directed.odds_forward(scripted.read))
                    * (DECODE.sharpening * (forward - backward)).exp();
                let is_backward = rng.f64() * (1.0 + odds) < 1.0;
                events = if is_backward { opposite } else { events };
                aligned
                    .directions
                    .push((is_backward, Alignment::of(&events, directed.bursts, &mut rng)));
                if is_backward {
                    events.reverse();
                }
            }
            aligned
                .reads
                .push((scripted.read.clone(), Alignment::of(&events, model.bursts, &mut rng)));
        }
        aligned.direction_gain = model.directed.as_ref().filter(|_| is_tried).map(|directed| {
            let blended = reads.log_likelihoods(
                &noise.kernel().blended(model),
                reads.reads.len(),
                DECODE.aligning_cut,
            );
            let mixed = reads
                .reads
                .iter()
                .zip(log_likelihoods)
                .map(|(scripted, ways)| directed.mixed(scripted.read, ways));
            (mixed.sum::<f64>() - blended.iter().map(|ways| ways[0]).sum::<f64>()) as f32
        });
        Aligned { strand: pileup.draft.clone(), ..aligned }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::Decoder;
    use crate::decode::fixtures::*;

    #[test]
    fn learning_takes_nothing_from_a_read_of_another_strand() {
        let decoder = Decoder::new(channel(0.03));
        let setting: Setting = decoder.setting();
        let counted = |seed, of| {
            let reads = reads(&channel(0.03).transmit(random_strand(40, seed), 4, seed).unwrap());
            let cluster = decoder.cluster(reads, Some(40)).unwrap().unwrap();
            cluster.align(setting, codes(&random_strand(40, of)), 8, false).reads.len()
        };
        assert_eq!((0..50).map(|seed| counted(seed, seed + 1)).sum::<usize>(), 0);
        assert!((0..50).map(|seed| counted(seed, seed)).sum::<usize>() >= 195);
    }
}
