//! Learned primers as a prior: how a cluster's reads depart from them, and how often strands do.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::parameters::LAYOUT;
use super::{Insert, Library};
use crate::seq::edits::{Aligner, Edit};

/// What a pool has shown of the strands that differ from their primers.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Exceptions {
    /// Their share of the clusters with reads enough to show it.
    pub share: f64,
    /// The share whose reads differ from them by an error that they share, as those of few molecules do: among
    /// the other clusters of three reads or more, and among those.
    faulty: [f64; 2],
    /// The share of all clusters whose reads dispute a base beside the payload.
    disputed: f64,
    /// Whether far more do so now, as when a sorted file has reached a counter's next digit.
    pub is_refuted: bool,
}

/// How the primers in a cluster's reads depart from the file's.
#[derive(Default)]
pub(super) struct Departures {
    depth: u64,
    symbols: usize,
    edits: usize,
    /// The most reads that share one edit, and the same beside the payload.
    dissent: u64,
    inner_dissent: u64,
    /// The indel that most reads share, with its primer and its votes.
    indel: Option<(u64, usize, Edit)>,
    /// Whether no read has one of the primers.
    lacks_primer: bool,
}

/// The rate of the likeliest error in a primer, where the usual one is `rate`. Seen in real reads.
fn worst_site(rate: f64) -> f64 {
    (8.0 * rate).clamp(1e-3, 0.4)
}

impl Departures {
    /// Whether reads with errors at this `rate` would agree so by chance less than once in 1,000 times.
    fn is_clear(&self, rate: f64) -> bool {
        let witnesses = (1e-3_f64.ln() / worst_site(rate).ln()).ceil().max(2.0) as u64;
        self.depth >= witnesses
    }

    fn faulty(&self, exceptions: Exceptions, rate: f64) -> f64 {
        exceptions.faulty[usize::from(self.is_clear(rate))]
    }

    fn is_shared(&self) -> bool {
        self.lacks_primer || 4 * self.dissent >= 3 * self.depth
    }

    pub fn is_disputed(&self) -> bool {
        2 * self.inner_dissent > self.depth
    }

    /// Whether a base beside the payload may be the strand's own, so that it must be decoded.
    pub fn disputes_inner(&self, exceptions: Exceptions, rate: f64) -> bool {
        if exceptions.is_refuted {
            3 * self.inner_dissent >= self.depth
        } else {
            self.is_disputed()
                && self.inner_dissent > 1
                && exceptions.share > self.faulty(exceptions, rate)
        }
    }

    /// Whether any base of the primers may be the strand's own, so that it must be decoded.
    pub fn disputes(&self, exceptions: Exceptions, rate: f64) -> bool {
        self.disputes_inner(exceptions, rate)
            || self.is_shared()
                && (self.is_clear(rate) || self.dissent > 2)
                && (self.lacks_primer || exceptions.share > self.faulty(exceptions, rate))
    }

    /// The probability that the strand has the primers, if they are not disputed.
    pub fn certainty(&self, exceptions: Exceptions, rate: f64) -> f64 {
        let first = (self.symbols as f64 / self.depth as f64 * rate.max(1e-4)).min(1.0);
        let by_error =
            first * worst_site(rate).powi(self.depth as i32 - 1) + self.faulty(exceptions, rate);
        if self.is_shared() { by_error / (by_error + exceptions.share) } else { 1.0 }
    }

    /// The log likelihood of the primers in the reads.
    pub fn log_likelihood(&self, rate: f64) -> f64 {
        let rate = rate.clamp(1e-6, 0.5);
        self.edits as f64 * (rate / 8.0).ln()
            + self.symbols.saturating_sub(self.edits) as f64 * (1.0 - rate).ln()
    }
}

/// How many of `clusters` share an indel in their primers, as designs seldom do and molecules often. The two
/// commonest indels are left out, since one that recurs may be a design's.
fn scattered_indels<'a>(clusters: impl Iterator<Item = &'a Departures>) -> usize {
    let shared = |cluster: &Departures| {
        let (votes, end, edit) = cluster.indel?;
        (4 * votes >= 3 * cluster.depth).then_some((end, edit))
    };
    let mut indels = Vec::from_iter(clusters.filter_map(shared));
    indels.sort_unstable();
    let mut counts = Vec::from_iter(indels.chunk_by(PartialEq::eq).map(<[_]>::len));
    counts.sort_unstable();
    counts.iter().rev().skip(2).sum()
}

impl Library {
    pub(super) fn exceptions_among(&self, clusters: &[Vec<Insert>]) -> Exceptions {
        let all = Vec::from_iter(
            clusters
                .iter()
                .filter_map(|inserts| Some(self.departures(inserts, self.file_of(inserts)?))),
        );
        let (edits, symbols) =
            all.iter().fold((0, 1), |sum, one| (sum.0 + one.edits, sum.1 + one.symbols));
        let clear = || all.iter().filter(|cluster| cluster.is_clear(edits as f64 / symbols as f64));
        let shared = clear().filter(|cluster| cluster.is_shared()).count() as f64;
        let faulty =
            shared.min((1.0 + LAYOUT.substitutions_an_indel) * scattered_indels(clear()) as f64);
        let shallow = || {
            all.iter().filter(|cluster| {
                cluster.depth > 2 && !cluster.is_clear(edits as f64 / symbols as f64)
            })
        };
        let of_shallow = (1.0 + LAYOUT.substitutions_an_indel) * scattered_indels(shallow()) as f64;
        let total = clear().count() as f64 + 100.0;
        Exceptions {
            share: (shared - faulty + 0.1) / total,
            faulty: [of_shallow / (shallow().count() as f64 + 100.0), faulty / total],
            disputed: all.iter().filter(|cluster| cluster.is_disputed()).count() as f64
                / all.len().max(1) as f64,
            is_refuted: false,
        }
    }

    /// Whether its primers are learned, and so are held against each block of clusters.
    pub fn has_primer_prior(&self) -> bool {
        self.exceptions.is_some()
    }

    /// This library with no faith in the bases beside the payload, if too many of the `clusters` have `disputed` them.
    pub fn refuted(&self, disputed: usize, clusters: usize) -> Option<Self> {
        let exceptions = self.exceptions?;
        let expected = exceptions.disputed * clusters as f64;
        // Four standard deviations, of which the sample's share has as many.
        let is_refuted = disputed as f64
            > expected + 4.0 * (2.0 * expected * (1.0 - exceptions.disputed)).sqrt() + 3.0;
        is_refuted.then(|| Self {
            exceptions: Some(Exceptions { is_refuted, ..exceptions }),
            ..self.clone()
        })
    }

    /// The codes of the primers of a wanted `file`, as they stand in the strand.
    pub(super) fn primer_codes(&self, file: usize) -> [Vec<u8>; 2] {
        self.layout.files[file]
            .primers
            .in_strand()
            .map(|primer| self.alphabet.encode_read(primer.as_bytes()).unwrap_or_default())
    }

    /// For each base of the two primers of a `file`: the probability of each symbol.
    pub fn primer_prior(&self, file: usize) -> [Vec<[f64; 4]>; 2] {
        let (primers, exceptions) = (self.primer_codes(file), self.exceptions);
        let share = exceptions.map_or(0.0, |exceptions| exceptions.share);
        let other =
            (share / (primers[0].len() + primers[1].len()) as f64).max(LAYOUT.least_exceptions);
        [0, 1].map(|end| {
            let row = |(position, &code): (usize, &u8)| {
                let is_free = code > 3
                    || exceptions.is_some_and(|exceptions| exceptions.is_refuted)
                        && is_inner(end, position, primers[end].len());
                [0, 1, 2, 3].map(|symbol| {
                    if is_free {
                        0.25
                    } else if symbol == code {
                        1.0 - other
                    } else {
                        other / 3.0
                    }
                })
            };
            primers[end].iter().enumerate().map(row).collect()
        })
    }

    pub(super) fn departures(&self, inserts: &[Insert], file: usize) -> Departures {
        let depth = inserts.iter().map(|insert| u64::from(insert.read.copies)).sum();
        let (mut found, mut aligner) =
            (Departures { depth, ..Departures::default() }, Aligner::default());
        for (end, primer) in
            self.primer_codes(file).iter().enumerate().filter(|(_, primer)| !primer.is_empty())
        {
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
                let is_clipped = self.layout.files[file].is_clipped
                    && if end == 0 { primer.ends_with(shown) } else { primer.starts_with(shown) };
                if shown.is_empty() || shown == primer || is_clipped {
                    continue;
                }
                script.clear();
                found.edits += aligner.align(primer, shown, usize::MAX, &mut script).unwrap_or(0);
                script.dedup();
                let called = script.iter().filter(|edit| !edit.is_uncalled());
                called.for_each(|&edit| *votes.entry(edit).or_default() += u64::from(read.copies));
            }
            for (edit, votes) in votes {
                found.dissent = found.dissent.max(votes);
                found.indel =
                    found.indel.max((edit.change.growth() != 0).then_some((votes, end, edit)));
                found.inner_dissent = found
                    .inner_dissent
                    .max(votes * u64::from(is_inner(end, edit.position as usize, primer.len())));
            }
            found.lacks_primer |= !is_seen;
        }
        found
    }
}

/// Whether a `position` of the primer at this `end` of the strand, which has this `size`, is beside the payload.
pub(super) fn is_inner(end: usize, position: usize, size: usize) -> bool {
    if end == 0 { position + LAYOUT.inner_bases >= size } else { position < LAYOUT.inner_bases }
}
