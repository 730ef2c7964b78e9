//! Taking the primers off a cluster's reads, and putting them back on its answer.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Insert, Library};
use crate::edits::{Aligner, Edit};
use crate::marginals::Marginals;
use crate::reconstruction::Reconstruction;
use crate::trace::Read;

/// A strand is taken to break its file's primers only where reads would not agree so by this chance.
const CHANCE: f64 = 1e-3;
/// The likeliest error in a primer is this many times the usual rate, up to this much.
const WORST_SITE: (f64, f64) = (8.0, 0.4);
/// Longer ends than this are no primers, and may well hold variants.
const LONGEST_RESTORED: usize = 64;
/// If more strands than this share break the primers, each strand's own are decoded.
const MOST_EXCEPTIONS: f64 = 0.02;

/// What becomes of the primers.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Treatment {
    /// Only the payload is decoded and written.
    Cut,
    /// Only the payload is decoded, and the primers are written as the file has them. This share of
    /// the strands is thought to break them.
    Restore { exceptions: f64 },
    /// They are decoded like the rest.
    Decode,
}

/// What is to be put back on a cluster's answer.
#[derive(Default)]
pub(crate) struct Wrapping {
    pub file: Option<usize>,
    /// Whether the answer is to be reverse-complemented.
    is_reversed: bool,
    restored: Option<Restored>,
}

struct Restored {
    /// The probability that the strand has the file's primers.
    probability: f64,
    /// Of the parts of the reads that were cut.
    log_likelihood: f64,
}

impl Wrapping {
    /// Whether the primers were cut to be restored.
    pub fn is_restored(&self) -> bool {
        self.restored.is_some()
    }

    /// The probability that what is put back is right.
    pub fn certainty(&self) -> f64 {
        self.restored.as_ref().map_or(1.0, |restored| restored.probability)
    }
}

/// How the primers in a cluster's reads depart from the file's.
#[derive(Default)]
struct Departures {
    depth: u64,
    symbols: usize,
    edits: usize,
    /// The most reads that share one edit, if they are three quarters of all, or all if none has a primer.
    dissent: u64,
}

/// How many reads it takes to show that a strand breaks the primers, at this error rate.
fn witnesses(rate: f64) -> u64 {
    (CHANCE.ln() / (WORST_SITE.0 * rate).clamp(1e-3, WORST_SITE.1).ln()).ceil().max(2.0) as u64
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
        let is_restored = matches!(self.treatment, Treatment::Restore { .. });
        self.primers().filter(|_| is_restored).map_or(0, super::Primers::size)
    }

    /// Those of the primers of the wanted `file` with this index.
    pub fn primer_sizes(&self, file: Option<usize>) -> [usize; 2] {
        file.and_then(|file| self.files().nth(file)).map_or([0; 2], super::Primers::sizes)
    }

    /// The same, if they are decoded with the payload.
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
        let Some(primers) = self.primers().filter(|_| !self.cuts) else { return };
        let whole =
            clusters.iter().flatten().filter(|insert| insert.file == Some(0) && !insert.is_partial);
        let mut payloads: Vec<usize> = whole.map(|insert| insert.payload.len()).collect();
        payloads.sort_unstable();
        let quartile = |rank: usize| payloads.get(rank * payloads.len() / 4).copied().unwrap_or(0);
        // Noisy reads are not of their strand's length, but no further off than they are spread.
        let is_payload =
            |length: usize| quartile(2).abs_diff(length) <= 2 * (quartile(3) - quartile(1));
        let is_whole =
            |length: usize| length > primers.size() && is_payload(length - primers.size());
        let is_nearer_payload = |length: usize| length < quartile(2) + primers.size() / 2;
        let may_restore = is_learned
            && self.layout.wanted().len() == 1
            && primers.sizes().iter().all(|&size| size <= LONGEST_RESTORED);
        self.treatment = match length {
            Some(length) if is_payload(length) && is_nearer_payload(length) => Treatment::Cut,
            // The length says that the strand ends elsewhere.
            Some(length) if !is_whole(length) => {
                self.layout.set_files(Vec::new());
                Treatment::Decode
            }
            _ => may_restore
                .then(|| self.exceptions(clusters))
                .filter(|&exceptions| exceptions <= MOST_EXCEPTIONS)
                .map_or(Treatment::Decode, |exceptions| Treatment::Restore { exceptions }),
        };
    }

    /// If primers are cut, and `length` is that of the `clusters` with them on: their sizes.
    pub fn primers_within(&self, length: usize, clusters: &[Vec<Insert>]) -> Option<[usize; 2]> {
        let primers = self.primers().filter(|_| self.cuts)?;
        let whole =
            clusters.iter().flatten().filter(|insert| insert.file == Some(0) && !insert.is_partial);
        let mut payloads: Vec<usize> = whole.map(|insert| insert.payload.len()).collect();
        payloads.sort_unstable();
        let payload = *payloads.get(payloads.len() / 2)?;
        let is_whole = length > primers.size()
            && length.abs_diff(payload + primers.size()) < length.abs_diff(payload);
        is_whole.then(|| primers.sizes())
    }

    /// The share of the strands that break the primers.
    fn exceptions(&self, clusters: &[Vec<Insert>]) -> f64 {
        let filed =
            clusters.iter().filter(|inserts| inserts.iter().any(|insert| insert.file.is_some()));
        let all: Vec<Departures> = filed.map(|inserts| self.departures(inserts)).collect();
        let (edits, symbols) =
            all.iter().fold((0, 1), |sum, one| (sum.0 + one.edits, sum.1 + one.symbols));
        let witnesses = witnesses(edits as f64 / symbols as f64);
        let deep = all.iter().filter(|cluster| cluster.depth >= witnesses).count();
        let exceptions = all.iter().filter(|cluster| cluster.dissent >= witnesses).count();
        (exceptions as f64 + 0.1) / (deep as f64 + 100.0)
    }

    fn departures(&self, inserts: &[Insert]) -> Departures {
        let depth = inserts.iter().map(|insert| u64::from(insert.read.copies)).sum();
        let (mut found, mut aligner) =
            (Departures { depth, ..Departures::default() }, Aligner::default());
        let Some(file) = self.layout.files.first() else { return found };
        for (end, primer) in
            file.primers.in_strand().iter().enumerate().filter(|(_, primer)| !primer.is_empty())
        {
            let primer = self.alphabet.encode_word(primer.as_bytes()).unwrap_or_default();
            let (mut votes, mut is_seen, mut script) =
                (BTreeMap::<Edit, u64>::new(), false, Vec::new());
            for Insert { read, payload, .. } in inserts {
                let shown = if end == 0 {
                    &read.codes[..payload.start]
                } else {
                    &read.codes[payload.end..]
                };
                is_seen |= !shown.is_empty();
                found.symbols += shown.len();
                let is_clipped = file.is_clipped
                    && if end == 0 { primer.ends_with(shown) } else { primer.starts_with(shown) };
                if shown.is_empty() || shown == primer || is_clipped {
                    continue;
                }
                script.clear();
                found.edits += aligner.align(&primer, shown, usize::MAX, &mut script).unwrap_or(0);
                script.dedup();
                let called = script.iter().filter(|edit| !edit.is_uncalled());
                called.for_each(|&edit| *votes.entry(edit).or_default() += u64::from(read.copies));
            }
            let shared = votes.into_values().max().filter(|&votes| 4 * votes >= 3 * depth);
            found.dissent =
                found.dissent.max(if is_seen { shared.unwrap_or(0) } else { depth }).min(depth);
        }
        found
    }

    /// The parts of a cluster's `inserts` to decode, and what is then to be put back. The reads have
    /// errors at this `rate`.
    pub fn unwrap(&self, inserts: Vec<Insert>, rate: f64) -> (Vec<Read>, Wrapping) {
        let file = inserts
            .iter()
            .find_map(|insert| insert.file)
            .filter(|&file| file < self.layout.wanted().len());
        let restored = match self.treatment {
            Treatment::Restore { exceptions } if file.is_some() => {
                self.restored(&inserts, exceptions, rate)
            }
            _ => None,
        };
        let is_cut = restored.is_some() || self.treatment == Treatment::Cut;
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
        (inserts.into_iter().map(crop).collect(), Wrapping { file, is_reversed, restored })
    }

    fn restored(&self, inserts: &[Insert], exceptions: f64, rate: f64) -> Option<Restored> {
        let Departures { symbols, edits, dissent, .. } = self.departures(inserts);
        let probability = match dissent {
            0 => 1.0,
            reads if reads >= witnesses(rate) => return None,
            reads => {
                let rate = rate.max(1e-4);
                let first = (self.restored_size() as f64 * rate).min(1.0);
                let by_error =
                    first * (WORST_SITE.0 * rate).min(WORST_SITE.1).powi(reads as i32 - 1);
                by_error / (by_error + exceptions)
            }
        };
        let rate = rate.clamp(1e-6, 0.5);
        let log_likelihood = edits as f64 * (rate / 8.0).ln()
            + symbols.saturating_sub(edits) as f64 * (1.0 - rate).ln();
        Some(Restored { probability, log_likelihood })
    }

    /// Makes `result` that of the strand as it is written.
    pub fn put_back(&self, result: &mut Reconstruction, wrapping: &Wrapping) {
        result.file = wrapping.file.map(|file| file + 1);
        if let (Some(restored), Some(primers)) = (&wrapping.restored, self.primers()) {
            let [before, after] = primers
                .in_strand()
                .map(|end| self.alphabet.encode_word(end.as_bytes()).unwrap_or_default());
            let [head, tail] = [&before, &after].map(|codes| self.alphabet.decode(codes));
            let candidates = result.candidates.iter_mut().map(|(sequence, _)| sequence);
            for sequence in candidates.chain([&mut result.sequence]) {
                *sequence = [&head, sequence.as_str(), &tail].concat();
            }
            let certain = |&code: &u8| [0, 1, 2, 3].map(|symbol| f64::from(symbol == code));
            result.posteriors = result.posteriors.take().map(|payload| {
                let [head, tail] =
                    [&before, &after].map(|codes| Vec::from_iter(codes.iter().map(certain)));
                let rows = [head.as_flattened(), payload.as_slice(), tail.as_flattened()].concat();
                Marginals::of_distributions(rows, 4)
            });
            result.log_likelihood = result.log_likelihood.map(|own| own + restored.log_likelihood);
        }
        if wrapping.is_reversed {
            result.reverse_complement(&self.alphabet);
        }
    }
}
