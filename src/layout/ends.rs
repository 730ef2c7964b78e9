//! Taking the primers off a cluster's reads, and putting them back on its answer.

use serde::{Deserialize, Serialize};

use super::parameters::LAYOUT;
use super::prior::is_inner;
use super::reach::bounded;
use super::{Insert, Library, Primers};
use crate::marginals::Marginals;
use crate::reconstruction::{Reconstruction, Status};
use crate::seq::alphabet::UNCALLED;
use crate::seq::edits::{common_prefix, common_suffix};
use crate::seq::trace::Read;

/// What becomes of the primers.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Treatment {
    /// Only the payload is decoded and written.
    Cut,
    /// Only the payload is decoded, and the primers are written as the file has them.
    Restore,
    /// They are decoded like the rest.
    Decode,
}

/// What is to be put back on a cluster's answer.
pub(crate) struct Wrapping {
    pub file: Option<usize>,
    /// Whether the answer is to be reverse-complemented.
    is_reversed: bool,
    /// If the primers were cut to be restored: the log likelihood of those parts of the reads.
    restored: Option<f64>,
    /// Whether its reads dispute the primers, so that it is decoded with them although its pool is not.
    pub is_whole: bool,
    /// Whether most of them dispute a base beside the payload.
    pub is_disputed: bool,
    /// The symbols by which a strand as it is written is longer than what is decoded.
    pub growth: isize,
    /// The probability that its ends are right.
    pub certainty: f64,
}

/// The median length of the first file's payloads in `clusters`, and their interquartile range.
fn payload_lengths(clusters: &[Vec<Insert>]) -> (usize, usize) {
    let whole = clusters
        .iter()
        .flatten()
        .filter(|insert| insert.file.is_none_or(|file| file == 0) && !insert.is_partial);
    let mut payloads: Vec<usize> = whole.map(|insert| insert.payload.len()).collect();
    payloads.sort_unstable();
    let quartile = |rank: usize| payloads.get(rank * payloads.len() / 4).copied().unwrap_or(0);
    (quartile(2), quartile(3) - quartile(1))
}

impl Library {
    /// The `reads` of one cluster as inserts of the file that most have. If most have none, they
    /// only lose the vendor's adapters.
    pub fn inserts(&self, reads: Vec<Read>) -> Vec<Insert> {
        let wanted = self.layout.wanted().len();
        let first = |read: &Read| self.pieces(read).into_iter().find(|piece| piece.file < wanted);
        let pieces: Vec<_> =
            reads.iter().map(|read| if wanted > 0 { first(read) } else { None }).collect();
        let holders =
            |file: &usize| pieces.iter().flatten().filter(|piece| piece.file == *file).count();
        let file = (0..wanted)
            .rev()
            .max_by_key(holders)
            .filter(|_| 2 * pieces.iter().flatten().count() >= reads.len());
        let insert = |(mut read, piece): (Read, &Option<_>)| match (piece, file) {
            (Some(piece), Some(file)) => {
                Insert { file: Some(file), ..Insert::of(piece, read, self.order.complements) }
            }
            _ => {
                if !self.layout.adapters.is_empty() {
                    let inserts = self.layout.inserts(&self.order.standardised(&read.codes));
                    read.crop(inserts.into_iter().next().unwrap_or(0..0));
                }
                Insert::plain(read)
            }
        };
        reads.into_iter().zip(&pieces).map(insert).collect()
    }

    /// How many symbols of a strand as it is written are not decoded.
    pub fn restored_size(&self) -> usize {
        self.primers().filter(|_| self.treatment == Treatment::Restore).map_or(0, Primers::size)
    }

    /// The sizes of the primers of the wanted `file` with this index.
    pub fn primer_sizes(&self, file: Option<usize>) -> [usize; 2] {
        file.and_then(|file| self.files().nth(file)).map_or([0; 2], Primers::sizes)
    }

    /// The primers' sizes, if they are decoded with the payload.
    pub fn searched_primers(&self, file: Option<usize>) -> [usize; 2] {
        self.primer_sizes(file.filter(|_| self.treatment == Treatment::Decode))
    }

    /// Settles what becomes of primers that were found and not asked to be cut, from some `clusters`
    /// and the `length` that was given. They are restored only if the source is `learned`.
    pub fn choose_treatment(
        &mut self,
        clusters: &[Vec<Insert>],
        length: Option<usize>,
        is_learned: bool,
    ) {
        self.exceptions = None;
        let Some(size) = self.primers().map(Primers::size).filter(|_| self.given.is_empty()) else {
            return;
        };
        let (exceptions, (payload, spread)) =
            (self.exceptions_among(clusters), payload_lengths(clusters));
        // Noisy reads are not of their strand's length, but no further off than they are spread.
        let is_payload = |length: usize| payload.abs_diff(length) <= 2 * spread;
        let may_restore = is_learned
            && self.layout.wanted().len() == 1
            && exceptions.share <= LAYOUT.most_exceptions;
        self.treatment = match length {
            _ if self.cuts => Treatment::Cut,
            Some(length) if is_payload(length) && length < payload + size / 2 => Treatment::Cut,
            // The length says that the strand ends elsewhere.
            Some(length) if length <= size || !is_payload(length - size) => {
                self.layout.set_files(Vec::new());
                Treatment::Decode
            }
            _ if may_restore => Treatment::Restore,
            _ => Treatment::Decode,
        };
        // Where many clusters have faulty primers, one more is no reason to keep a base that was to be cut.
        let is_prior = self.treatment == Treatment::Restore
            || self.cuts && 4.0 * exceptions.share <= LAYOUT.most_exceptions;
        self.exceptions = is_prior.then_some(exceptions);
    }

    /// If primers are cut, and `length` is that of the `clusters` with them on: their sizes.
    pub fn primers_within(&self, length: usize, clusters: &[Vec<Insert>]) -> Option<[usize; 2]> {
        let given = self.given.first().filter(|_| self.given.len() == 1);
        let (primers, (payload, _)) =
            (given.or(self.primers()).filter(|_| self.cuts)?, payload_lengths(clusters));
        let is_whole = length > primers.size()
            && length.abs_diff(payload + primers.size()) < length.abs_diff(payload);
        is_whole.then(|| primers.sizes())
    }

    /// The wanted file of a cluster's `inserts`.
    pub(super) fn file_of(&self, inserts: &[Insert]) -> Option<usize> {
        inserts
            .iter()
            .find_map(|insert| insert.file)
            .filter(|&file| file < self.layout.wanted().len())
    }

    /// The parts of a cluster's `inserts` to decode, and what is then to be put back. The reads have
    /// errors at this `rate`.
    pub fn unwrap(&self, mut inserts: Vec<Insert>, rate: f64) -> (Vec<Read>, Wrapping) {
        let file = self.file_of(&inserts);
        let mut certainty = self.cut_overhangs(&mut inserts, self.primer_sizes(file));
        let (mut restored, mut is_whole, mut is_disputed) = (None, false, false);
        if let Some((exceptions, file)) = self.exceptions.zip(file) {
            let departures = self.departures(&inserts, file);
            is_disputed = departures.is_disputed();
            is_whole = if self.cuts {
                departures.disputes_inner(exceptions, rate)
            } else {
                departures.disputes(exceptions, rate)
            };
            if !is_whole && !self.cuts {
                certainty *= departures.certainty(exceptions, rate);
                restored = Some(departures.log_likelihood(rate));
            }
        }
        let is_cut = restored.is_some() || self.treatment == Treatment::Cut && !is_whole;
        let size = self.primer_sizes(file).iter().sum::<usize>() as isize;
        let growth =
            if restored.is_some() { size } else { -size * isize::from(is_whole && self.cuts) };
        let vote = |insert: &Insert| {
            i64::from(insert.read.copies) * if insert.read.is_reversed { 1 } else { -1 }
        };
        let is_reversed = self.follows_reads
            && file.is_some()
            && self.treatment != Treatment::Cut
            && inserts.iter().map(vote).sum::<i64>() > 0;
        let crop = |Insert { mut read, payload, .. }| {
            if is_cut {
                read.crop(payload);
            }
            read
        };
        let wrapping =
            Wrapping { file, is_reversed, restored, is_whole, is_disputed, growth, certainty };
        (inserts.into_iter().map(crop).collect(), wrapping)
    }

    /// Makes `inserts` end where their strand does, wherever the primer has none of these `sizes`. What a
    /// read lacks is left uncalled. Returns the probability that the ends are right.
    fn cut_overhangs(&self, inserts: &mut [Insert], sizes: [usize; 2]) -> f64 {
        let Some(reach) = self.layout.reach.as_ref().filter(|_| sizes.contains(&0)) else {
            return 1.0;
        };
        let codes = Vec::from_iter(
            inserts.iter().map(|insert| self.order.standardised(&insert.read.codes)),
        );
        let reads = Vec::from_iter(
            codes
                .iter()
                .zip(&*inserts)
                .map(|(codes, insert)| (&codes[..], insert.read.is_reversed)),
        );
        let Some(extent) = reach.extent(&reads, self.leaves_orientation_open()) else { return 1.0 };
        for (index, Insert { read, payload, .. }) in inserts.iter_mut().enumerate() {
            let Some((span, lacking)) = extent.span(index, read.len()) else { continue };
            let (inner, kept) = (
                bounded(payload.clone(), span.clone(), sizes),
                bounded(0..read.len(), span, sizes),
            );
            let [before, after] = [0, 1].map(|end| lacking[end] * usize::from(sizes[end] == 0));
            read.crop(kept.clone());
            read.pad(before, after);
            *payload = inner.start.saturating_sub(kept.start)
                ..(inner.end.saturating_sub(kept.start) + before + after).min(read.len());
        }
        extent.certainty
    }

    /// Makes `result` that of the strand as it is written.
    pub fn put_back(&self, result: &mut Reconstruction, wrapping: &Wrapping) {
        result.file = wrapping.file.map(|file| file + 1);
        match (wrapping.file, wrapping.restored) {
            (Some(file), Some(log_likelihood)) => {
                self.restore(result, self.primer_codes(file), log_likelihood)
            }
            (Some(file), None) if wrapping.growth < 0 => {
                self.cut_again(result, self.primer_codes(file))
            }
            _ => {}
        }
        if wrapping.is_reversed {
            result.reverse_complement(&self.alphabet);
        }
    }

    fn restore(&self, result: &mut Reconstruction, primers: [Vec<u8>; 2], log_likelihood: f64) {
        let [head, tail] = primers.each_ref().map(|codes| self.alphabet.decode(codes));
        let candidates = result.candidates.iter_mut().map(|(sequence, _)| sequence);
        for sequence in candidates.chain([&mut result.sequence]) {
            *sequence = [&head, sequence.as_str(), &tail].concat();
        }
        let row = |&code: &u8| {
            [0, 1, 2, 3]
                .map(|symbol| if code == UNCALLED { 0.25 } else { f64::from(symbol == code) })
        };
        result.posteriors = result.posteriors.take().map(|payload| {
            let [head, tail] = primers.map(|codes| Vec::from_iter(codes.iter().map(row)));
            Marginals::of_distributions(
                [head.as_flattened(), payload.as_slice(), tail.as_flattened()].concat(),
                4,
            )
        });
        result.log_likelihood = result.log_likelihood.map(|payload| payload + log_likelihood);
    }

    /// Cuts the `primers` off a strand that was decoded with them, but for bases beside the payload that differ.
    fn cut_again(&self, result: &mut Reconstruction, primers: [Vec<u8>; 2]) {
        let ([head, tail], strand) = (
            primers.map(|codes| self.alphabet.decode(&codes).into_bytes()),
            result.sequence.as_bytes(),
        );
        let [before, after] = [
            (common_prefix(strand, &head), head.len()),
            (common_suffix(strand, &tail), tail.len()),
        ]
        .map(|(common, size)| if is_inner(0, common, size) { common } else { size });
        if before + after < head.len() + tail.len() && result.status == Status::Ok {
            result.status = Status::LengthMismatch;
        }
        result.cut_ends(before, after);
    }
}
