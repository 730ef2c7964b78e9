//! A cluster of a pool with composite letters, from its reads to its design in IUPAC letters.

use super::cluster::{Doubt, judge};
use super::decoder::Decoder;
use super::parameters::DECODE;
use crate::error::Result;
use crate::marginals::Marginals;
use crate::model::channel::{Channel, Rates};
use crate::model::composite::{Letters, Profile};
use crate::reconstruction::Reconstruction;
use crate::seq::alphabet::IUPAC;
use crate::seq::trace::Read;

impl Decoder {
    /// Looks for composite letters in a `sample` of what is decoded of some clusters, which has a `length` if that is known. Returns whether
    /// it has any. They then take the place of all else that is learned.
    pub(super) fn learn_letters(
        &mut self,
        sample: &[Vec<Read>],
        length: Option<usize>,
        keeps_channel: bool,
    ) -> Result<bool> {
        let (channel, library) = (&self.model.channel, &self.model.library);
        if channel.alphabet().symbols() != "ACGT" || channel.only_deletes() {
            return Ok(false);
        }
        let flips = library.leaves_orientation_open();
        let Some((letters, shown)) = Letters::found(sample, length, flips)? else {
            // A file that is too small to tell keeps the letters of its run's first.
            let is_small = sample
                .iter()
                .filter(|reads| reads.len() > DECODE.first_reads[self.options.effort])
                .count()
                < DECODE.few_clusters;
            self.model.letters.take_if(|_| !is_small);
            return Ok(self.model.letters.is_some());
        };
        if !keeps_channel {
            let profiles = sample
                .iter()
                .take(DECODE.few_clusters)
                .filter_map(|reads| Profile::of(reads, Some(shown), flips));
            let sums = profiles
                .map(|profile| profile.indels())
                .fold([0.5, 0.5, 1.0], |sums, more| [0, 1, 2].map(|kind| sums[kind] + more[kind]));
            let rates = Rates {
                insertion: sums[0] / sums[2],
                deletion: sums[1] / sums[2],
                substitution: letters.substitutions(),
            };
            self.model.channel = Channel::steady(channel.alphabet().clone(), rates);
        }
        if self.model.length.is_none() {
            self.model.length = Some(shown + library.restored_size());
            self.model.other_lengths = Some(DECODE.odd_contig);
        }
        self.model.letters = Some(letters);
        Ok(true)
    }

    /// The design behind `reads`, which have these `letters` and may be known to have a `length`. If it `flips`, they may run either
    /// way. The pool may have a `doubt` of a strand, by its length.
    pub(super) fn spell(
        &self,
        letters: &Letters,
        (reads, flips): (&[Read], bool),
        length: Option<usize>,
        doubts: impl FnOnce(usize) -> Vec<Doubt>,
    ) -> Reconstruction {
        let Some(profile) = Profile::of(reads, length, flips) else {
            return Reconstruction::empty(4);
        };
        let calls = letters.calls(&profile);
        let mut doubts = doubts(calls.len());
        doubts.push(match length {
            // The length is kept only if a column too many comes with one too few.
            Some(length) if length == calls.len() => {
                Doubt::SharedError(profile.indel_odds().powi(2) / 4.0)
            }
            Some(_) => Doubt::OddLength(
                DECODE.odd_contig / (1.0 + profile.indel_odds() / DECODE.unlisted_length),
            ),
            None => Doubt::SharedError(profile.indel_odds()),
        });
        doubts.extend(profile.is_linked().then_some(Doubt::Mixture(0.0)));
        doubts.extend(
            (profile.share < DECODE.least_assembled).then_some(Doubt::Mixture(profile.share)),
        );
        let probability = calls.iter().map(|call| call.probability).product();
        let (factor, status) = judge(probability, &doubts);
        let sequence =
            String::from_iter(calls.iter().map(|call| char::from(IUPAC[usize::from(call.bases)])));
        Reconstruction {
            confidence: Some(factor * probability),
            posteriors: Some(Marginals::normalised(
                calls.iter().flat_map(|call| call.shares).collect(),
                4,
            )),
            reads_used: profile.depth() as usize,
            status,
            candidates: Vec::from_iter(
                self.options.candidates.map(|_| (sequence.clone(), factor * probability)),
            ),
            sequence,
            ..Reconstruction::empty(4)
        }
    }
}
