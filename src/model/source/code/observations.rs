//! What clusters show of their pool's code.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use serde::{Deserialize, Serialize};

use super::Frame;
use super::checks::word_of;
use super::nullspace::Witness;
use super::parameters::CODE;

/// One cluster's strand, as it is searched.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct CodeObservation {
    /// Its index among the wanted files, if it has their primers.
    pub file: Option<usize>,
    /// By its reads alone.
    pub strand: Vec<u8>,
    pub confidence: f64,
    /// If it was decoded under a code.
    pub outcome: Option<Outcome>,
}

/// What a code made of a cluster.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Outcome {
    pub strand: Vec<u8>,
    pub confidence: f64,
    /// The probability that its strand is a codeword that runs each way.
    pub ways: [f64; 2],
    /// The probability that most of its reads are of one faulty molecule.
    pub faulty: f64,
}

impl Outcome {
    /// Whether its strand runs the code's second way, if that is nine times as likely as all else or as unlikely.
    #[cfg(feature = "pool")]
    pub fn is_backward(&self) -> Option<bool> {
        self.ways.iter().position(|&chance| chance > 0.9).map(|way| way == 1)
    }

    /// The probability that its strand is no codeword.
    pub fn breaking(&self) -> f64 {
        (1.0 - self.ways[0] - self.ways[1]).max(0.0)
    }
}

impl CodeObservation {
    /// The observation of a strand that a user has given.
    pub(super) fn sure(strand: Vec<u8>) -> Self {
        Self { strand, confidence: 1.0, ..Self::default() }
    }

    /// Whether its reads alone make it likely to be a strand of `length`.
    pub fn is_witness(&self, length: usize) -> bool {
        self.strand.len() == length && self.confidence >= CODE.least_confidence
    }

    /// Drops these numbers of symbols from the ends of its strands.
    pub fn cut(&mut self, [before, after]: [usize; 2]) {
        for strand in
            self.outcome.iter_mut().map(|outcome| &mut outcome.strand).chain([&mut self.strand])
        {
            *strand =
                strand.get(before..strand.len().saturating_sub(after)).unwrap_or_default().to_vec();
        }
    }

    /// The strand and its confidence, with all that is known.
    pub fn best(&self) -> (&[u8], f64) {
        self.outcome.as_ref().map_or((&self.strand, self.confidence), |codeword| {
            (&codeword.strand, codeword.confidence)
        })
    }
}

/// The length of most `strands` that have any.
pub(crate) fn commonest_length<'a>(strands: impl Iterator<Item = &'a [u8]>) -> Option<usize> {
    let mut lengths = Vec::from_iter(strands.map(<[u8]>::len).filter(|&length| length > 0));
    lengths.sort_unstable();
    lengths.chunk_by(PartialEq::eq).max_by_key(|alike| alike.len()).map(|alike| alike[0])
}

/// The distinct payloads of those `strands` that are likely and of this `length`, surest first. If they
/// may run either way, `orient` sees to that.
pub(super) fn witnesses<'a>(
    strands: impl Iterator<Item = (&'a [u8], f64)>,
    length: usize,
    frame: Frame,
    orient: impl FnOnce(&mut [Vec<u8>], [u8; 4]),
) -> Vec<Witness> {
    let likely = strands.filter(|&(strand, confidence)| {
        strand.len() == length && confidence >= CODE.least_confidence
    });
    let mut likely = Vec::from_iter(likely.map(|(strand, confidence)| {
        (&strand[frame.outside[0]..length - frame.outside[1]], confidence)
    }));
    likely.sort_by(|a, b| a.0.cmp(b.0).then(b.1.total_cmp(&a.1)));
    likely.dedup_by_key(|&mut (payload, _)| payload);
    // Equally sure ones are shuffled, as the first of a sorted pool share the high bits of their index.
    likely.sort_by_cached_key(|&(payload, confidence)| {
        let mut hasher = DefaultHasher::new();
        payload.hash(&mut hasher);
        (std::cmp::Reverse((confidence as f32).to_bits()), hasher.finish())
    });
    let mut payloads = Vec::from_iter(likely.iter().map(|(payload, _)| payload.to_vec()));
    if let Some(complements) = frame.complements {
        orient(&mut payloads, complements);
    }
    let words = payloads.iter().map(|payload| word_of(payload, frame.bits));
    words.zip(likely).map(|(word, (_, confidence))| (word, 1.0 - confidence)).collect()
}

/// The `items` that have no two quarters in common with an earlier one, unless those are only a few. Strands that are much
/// alike, such as padding, pass many sums together by chance, and the others would be mended to those.
pub(crate) fn diverse<T: Clone, S: Hash>(
    items: &[T],
    size: usize,
    symbol: impl Fn(&T, usize) -> S,
) -> Option<Vec<T>> {
    let mut seen = HashSet::new();
    let is_new = |item: &&T| {
        let quarters = [0, 1, 2, 3].map(|index| {
            let mut hasher = DefaultHasher::new();
            (index * size / 4..(index + 1) * size / 4)
                .for_each(|at| symbol(item, at).hash(&mut hasher));
            (index, hasher.finish())
        });
        let pairs = (1..4)
            .flat_map(|second| (0..second).map(move |first| [quarters[first], quarters[second]]));
        pairs.filter(|&pair| !seen.insert(pair)).count() == 0
    };
    let diverse = Vec::from_iter(items.iter().filter(is_new).cloned());
    (diverse.len() as f64 >= CODE.least_diverse * items.len() as f64).then_some(diverse)
}
