//! Each group of linked parts becomes a strand.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::compass::Compass;
use super::flow::{Task, Work};
use super::orientation::Orientation;
use super::parameters::POOL;
use super::product::{Counted, StoredResult, code, codes, listed};
use super::resolve::{Lengths, Link, Part, groups};
use super::store::parcels::Parcels;
use super::store::wire;
use super::summary::{Discards, Fate};
use super::unique::{Origin, UniqueRead};
use crate::decode::{Answer, Decoder, Doubt, Purity, Support};
use crate::designs::ErrorCounts;
use crate::error::Result;
use crate::exec::interrupt::Interrupt;
use crate::layout::Insert;
use crate::model::source::CodeObservation;
use crate::reconstruction::{Reconstruction, Status};
use crate::seq::complement::{COMPLEMENTS, reverse_complement, reverse_complement_text};
use crate::seq::edits::Aligner;
use crate::seq::pileup::Pileup;
use crate::seq::trace::Read;

/// Deals the strands by their keys, and all observations to the first bucket.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct DecodeGroups {
    pub(super) decoder: Decoder,
    pub(super) lengths: Lengths,
    pub(super) orientation: Orientation,
    /// The number of the file, unless the reads are of none.
    pub(super) file: Option<usize>,
    /// If the file is in doubt as a whole: the probability that a sequence of it is a strand.
    pub(super) trust: Option<f64>,
    pub(super) max_reads: Option<usize>,
    pub(super) decodes: bool,
    /// Among how many buckets the run's strands are dealt.
    pub(super) buckets: usize,
    /// Whether a code is to be learned from its strands.
    pub(super) observes: bool,
}

/// One strand of a task.
#[derive(Serialize, Deserialize)]
pub(super) struct Strand {
    /// A hash that is equal for the same sequence.
    pub key: u128,
    pub file: Option<usize>,
    pub depth: u64,
    /// How many of those reads are counted with another strand.
    pub extras: u64,
    /// The probability that it is a strand at all.
    pub credence: f32,
    /// 1 unless it is decoded.
    pub confidence: f64,
    pub origins: Vec<Origin>,
    /// Its [stored product](super::Product::Stored).
    pub product: ByteBuf,
}

/// What some groups came to, besides their strands.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Finished {
    pub discards: Discards,
    pub errors: ErrorCounts,
    pub observed: usize,
    /// The bytes of the strands, by their depth.
    pub sizes: BTreeMap<u64, u64>,
}

/// What one group came to.
#[derive(Default)]
pub(super) struct Outcome {
    pub strand: Option<Strand>,
    pub discards: Discards,
    pub errors: ErrorCounts,
    pub observation: Option<CodeObservation>,
}

impl Outcome {
    /// All the reads of `part` meet this `fate`.
    pub fn discarded(fate: Fate, part: &Part) -> Self {
        let mut outcome = Self::default();
        part.uniques.iter().for_each(|unique| outcome.discards.add_unique(fate, unique));
        outcome
    }
}

impl Strand {
    /// The strand of a `file` that `part` was decoded to.
    pub fn decoded(part: Part, file: Option<usize>, credence: f32, result: Reconstruction) -> Self {
        let strand = Self::new(part, file, credence, result.sequence.as_bytes());
        let confidence = result.confidence.unwrap_or(0.0);
        Self { confidence, product: wire::encode(&StoredResult::of(result)).into(), ..strand }
    }

    /// The strand of a `file` that is given as the `reads` of `part`.
    pub fn listed(part: Part, file: Option<usize>, credence: f32, reads: &Counted) -> Self {
        let product = wire::encode(reads);
        let strand = Self::new(part, file, credence, &product);
        Self { product: product.into(), ..strand }
    }

    /// One with no product yet, which is told from others by its `content`.
    fn new(part: Part, file: Option<usize>, credence: f32, content: &[u8]) -> Self {
        Self {
            // Two files may have a payload in common.
            key: xxh3_128_with_seed(content, file.map_or(u64::MAX, |file| file as u64 - 1)),
            file,
            depth: part.depth(),
            extras: part.uniques.iter().map(|unique| unique.extras).sum(),
            credence,
            confidence: 1.0,
            origins: part.uniques.into_iter().flat_map(|unique| unique.origins).collect(),
            product: ByteBuf::new(),
        }
    }
}

impl Finished {
    /// Deals the strands of `outcomes` among `buckets` of the first of `outputs`, and their observations to the second.
    pub(super) fn of(outcomes: Vec<Outcome>, buckets: usize, outputs: &mut [Parcels]) -> Self {
        let mut all = Self::default();
        for Outcome { strand, discards, errors, observation } in outcomes {
            if let Some(strand) = strand {
                let size = strand.product.len() + size_of_val(&strand.origins[..]);
                *all.sizes.entry(strand.depth).or_default() += size as u64;
                outputs[0].add((strand.key as u64 % buckets as u64) as usize, &strand);
            }
            if let Some(observation) = observation {
                outputs[1].add(0, &observation);
                all.observed += 1;
            }
            all.errors.add(&errors);
            all.discards.extend(discards);
        }
        all
    }
}

impl Work for DecodeGroups {
    const ACTIVITY: &str = "Decoding";
    type Report = Finished;

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<Finished> {
        let interrupt = Interrupt::current();
        let finish = |(index, (link, part))| {
            interrupt.check()?;
            interrupt.govern(|| self.finish(link, part, index < POOL.profiled_groups))
        };
        let groups = groups(&task.inputs[0], &self.orientation, Some(&self.decoder))?;
        let outcomes = groups.into_par_iter().enumerate().with_max_len(4).map(finish);
        Ok(Finished::of(outcomes.collect::<Result<_>>()?, self.buckets, outputs))
    }
}

impl DecodeGroups {
    /// This one with a `decoder` that was learned, and the length that it has found.
    pub(super) fn with_decoder(self, decoder: Decoder) -> Self {
        let learned = Self { decoder, ..self };
        Self { lengths: learned.lengths.clone().with(learned.payload_length()), ..learned }
    }

    /// The length of a payload, if the strands share one.
    fn payload_length(&self) -> Option<usize> {
        Some(self.decoder.length()?.saturating_sub(self.written_ends()))
    }

    fn written_ends(&self) -> usize {
        self.decoder
            .primers()
            .filter(|_| !self.decoder.cuts_primers())
            .map_or(0, |primers| primers.size())
    }

    fn finish(&self, link: Link, mut part: Part, is_profiled: bool) -> Result<Outcome> {
        let depth = part.depth();
        let (uniques, size) = part.telling(self.payload_length(), &self.lengths);
        let fate = match depth < POOL.deep {
            _ if link.is_chimera => Some(Fate::Chimera),
            _ if part.is_partial() => Some(Fate::Fragment),
            true if self.file.is_none() => Some(Fate::NoPrimers),
            is_shallow => (is_shallow && !self.lengths.is_near(size, depth)).then_some(Fate::Stray),
        };
        if let Some(fate) = fate {
            return Ok(Outcome::discarded(fate, &part));
        }
        let mut outcome = Outcome::default();
        if !self.decodes {
            let reads = listed(&part.uniques, self.decoder.cuts_primers());
            outcome.strand = Some(Strand::listed(part, self.file, link.credence, &reads));
            return Ok(outcome);
        }
        let has_length =
            self.payload_length().is_some_and(|length| self.lengths.may_be(size, depth, length));
        let reads = uniques.into_iter().flat_map(UniqueRead::inserts).collect();
        let (result, observation) = self.decode(&mut part, reads, link, has_length)?;
        outcome.observation = observation.filter(|_| self.observes);
        if is_profiled
            && self.decoder.model.letters.is_none()
            && depth >= POOL.deep
            && result.status == Status::Ok
            && result.confidence > Some(POOL.profiled_confidence)
        {
            self.count_errors(&part, &result, &mut outcome.errors);
        }
        outcome.strand = Some(Strand::decoded(part, self.file, link.credence, result));
        Ok(outcome)
    }

    /// The strand of `part` from these `reads`, which is oriented to run the same way.
    fn decode(
        &self,
        part: &mut Part,
        mut reads: Vec<Insert>,
        link: Link,
        has_length: bool,
    ) -> Result<(Reconstruction, Option<CodeObservation>)> {
        if let Some(most) = self.max_reads {
            reads.sort_by_cached_key(|Insert { read, .. }| {
                (read.fingerprint(), read.qualities.clone())
            });
            reads = crate::decode::even_sample(reads, most);
        }
        let (decoder, alphabet) = (&self.decoder, self.decoder.channel().alphabet());
        let standing = |length: usize, support: Support| {
            let size = length.saturating_sub(self.written_ends());
            let is_expected = (has_length || decoder.has_code())
                && decoder.length() == Some(length)
                || (self.lengths.has(size) && !decoder.has_given_length());
            let trust = self.trust.or((!is_expected).then_some(POOL.odd_length));
            let credence = support
                .applied(f64::from(link.credence) * trust.unwrap_or(1.0), !link.is_singleton);
            if trust.is_some() { Doubt::OddLength(credence) } else { Doubt::Premise(credence) }
        };
        let length = decoder.length().filter(|_| has_length);
        let answers = decoder.decode_inserts(reads, length, Purity::Pure(&standing));
        let (mut result, observation) = match answers.map(|mut answers| answers.swap_remove(0)) {
            Ok(Answer { result, observation, .. }) => (result, Some(observation)),
            Err(error) => (Reconstruction::failed(error, alphabet)?, None),
        };
        result.file = self.file;
        self.align_ways(part, &mut result, observation.as_ref());
        Ok((result, observation))
    }

    /// The draft only nearly settles which way is first. A template may have oriented the strand, and the
    /// code of its `observation` may show a way.
    fn align_ways(
        &self,
        part: &mut Part,
        result: &mut Reconstruction,
        observation: Option<&CodeObservation>,
    ) {
        let is_open = matches!(self.orientation, Orientation::Open(_));
        let sequence = || codes(&result.sequence);
        let by_code =
            observation.and_then(|observation| observation.outcome.as_ref()?.is_backward());
        let reverses = if self.decoder.model.letters.is_some() {
            is_open
                && result.sequence.as_bytes()
                    > &reverse_complement_text(result.sequence.as_bytes())[..]
        } else if self.decoder.template().is_some() {
            if !matches!(self.orientation, Orientation::Fixed) {
                let (mut codes, mut aligner) = (sequence(), Aligner::default());
                let same = aligner.distance(&codes, &part.draft, usize::MAX).unwrap_or(0);
                reverse_complement(&mut codes, COMPLEMENTS);
                if aligner.distance(&codes, &part.draft, same.saturating_sub(1)).is_some()
                    && same > 0
                {
                    part.flip();
                }
            }
            false
        } else if let Some(opposes) = self.decoder.opposes_examples() {
            opposes != by_code.unwrap_or(false)
        } else {
            is_open
                && by_code.unwrap_or_else(|| {
                    // Primers that leave the way open are alike.
                    let (codes, primer) = (sequence(), self.written_ends() / 2);
                    let payload =
                        codes.get(primer..codes.len().saturating_sub(primer)).unwrap_or(&codes);
                    self.orientation.reverses(payload, [0; 2])
                })
        };
        if reverses {
            part.flip();
            result.reverse_complement(self.decoder.channel().alphabet());
        }
    }

    /// What decides the way of its strands, if anything does.
    pub(super) fn oriented_by(&self) -> Option<&'static str> {
        match &self.orientation {
            _ if self.decoder.template().is_some() => Some("template"),
            _ if self.decoder.opposes_examples().is_some() => Some("examples"),
            Orientation::Fixed if self.decoder.primers().is_some() => Some("primers"),
            Orientation::Fixed | Orientation::AsRead => Some("reads"),
            Orientation::Open(_) if self.decoder.has_code() => Some("code"),
            Orientation::Open(compass) => compass.as_ref().map(Compass::name),
        }
    }

    fn count_errors(&self, part: &Part, result: &Reconstruction, errors: &mut ErrorCounts) {
        let [before, after] = self
            .decoder
            .primers()
            .filter(|_| self.written_ends() > 0)
            .map_or([0; 2], |primers| primers.sizes());
        let Some(payload) =
            result.sequence.as_bytes().get(before..result.sequence.len().saturating_sub(after))
        else {
            return;
        };
        let reads: Vec<Read> = part.uniques.iter().map(UniqueRead::payload_read).collect();
        let strand = payload.iter().map(|&base| code(base) as u8).collect();
        // The channel is learned without foreign reads too, so that the two show the same rates.
        let pileup = Pileup::new(strand, reads.iter().collect(), &mut Aligner::default());
        let pileup = pileup.without_foreign(self.decoder.channel().rates().total());
        let pileup = pileup.subset(|read| pileup.script(read).is_some());
        let mut counts = vec![[0, 0, 0, pileup.voters()]; payload.len()];
        for (edit, votes) in &pileup.votes {
            counts[(edit.position as usize).min(payload.len() - 1)][edit.change.kind()] += votes;
        }
        errors.add(&ErrorCounts(counts));
    }
}
