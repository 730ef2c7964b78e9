//! What a sample shows of each file's payloads, and so how its reads are made unique and dealt.

use serde::{Deserialize, Serialize};

use super::forks::share_stretches;
use super::parameters::POOL;
use super::unique::UniqueRead;
use crate::layout::{Library, Spot, Subpool};
use crate::limits::MAX_LENGTH;
use crate::median::median;
use crate::model::molecule::unslipped;
use crate::seq::edits::Aligner;
use crate::seq::trace::Read;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct SubpoolStats {
    /// Whether a read may have to be reverse-complemented to match another, since no primers orient it.
    pub flips: bool,
    /// The median length of a payload, and the length past which it is of no strand.
    pub length: usize,
    pub longest: usize,
    /// Whether most payloads are within a base or two of that median.
    pub is_even: bool,
    /// What a base of a payload says, in bits: 1 if each has two letters, and 2 if four.
    pub entropy: f64,
    /// Whether strands share stretches, so that a k-mer does not tell which one a read is of.
    pub is_shared: bool,
    pub buckets: usize,
}

impl SubpoolStats {
    /// The statistics of each subpool of `library`, from a `sample`. `reads` is the number in the whole run.
    pub(super) fn all(library: &Library, sample: Vec<Spot>, reads: u64) -> Vec<Self> {
        let subpools = library.subpools();
        let (mut payloads, mut aligner) = (vec![Vec::new(); subpools.len()], Aligner::default());
        for (read, mate) in sample {
            for insert in library.cut(read, mate, &mut aligner).into_iter().flatten() {
                payloads[insert.file.unwrap_or(subpools.len() - 1)]
                    .push(insert.read.codes[insert.payload].to_vec());
            }
        }
        let all = payloads.concat();
        let stats = |(subpool, payloads): (&Subpool, Vec<Vec<u8>>)| {
            let sample = if payloads.is_empty() { &all } else { &payloads };
            let (mut sizes, entropies): (Vec<_>, Vec<_>) =
                sample.iter().map(|payload| (payload.len(), entropy(payload))).unzip();
            sizes.sort_unstable();
            let quantile = |hundredths: usize| {
                sizes.get(sizes.len() * hundredths / 100).copied().unwrap_or(MAX_LENGTH)
            };
            let reads = (reads as f64 * f64::from(subpool.share.min(1.0))) as u64;
            let entropy = median(entropies).map_or(2.0, |bits| bits.clamp(1.0, 2.0));
            let reached = subpool.library.reached_length();
            Self {
                flips: subpool.library.leaves_orientation_open(),
                length: reached.unwrap_or(quantile(50)),
                is_even: reached.is_some()
                    || 5 * sizes.iter().filter(|size| size.abs_diff(quantile(50)) <= 2).count()
                        > 3 * sizes.len(),
                longest: (4 * quantile(90) + 100).min(MAX_LENGTH),
                entropy,
                is_shared: share_stretches(sample, entropy),
                buckets: ((reads / POOL.bucket) as usize)
                    .clamp(POOL.fewest_buckets, POOL.most_buckets),
            }
        };
        subpools.iter().zip(payloads).map(stats).collect()
    }

    /// The payloads of one group's `uniques` for comparing: without the slips of PCR, if the pool's length shows
    /// those. Where their ends are ragged, the `library` trims them first, and fills in what each lacks.
    pub(super) fn compared(&self, uniques: &mut [UniqueRead], library: &Library) -> Vec<Read> {
        let mut lacking = Vec::new();
        if library.has_ragged_ends() {
            let reads = uniques.iter_mut().map(|UniqueRead { codes, copies, payload, .. }| {
                ((&codes[..], copies[1] > copies[0]), payload)
            });
            lacking = library.trim(&mut Vec::from_iter(reads));
        }
        let compared = |(index, unique): (usize, &UniqueRead)| {
            let mut read = unique.payload_read();
            if let Some([before, after]) = lacking.get(index) {
                read.codes = [&before[..], &read.codes, after].concat();
            }
            self.is_even.then(|| unslipped(&read, self.length)).flatten().unwrap_or(read)
        };
        uniques.iter().enumerate().map(compared).collect()
    }
}

/// The entropy of the letters of one `payload`, in bits, less the bias that so few have.
fn entropy(payload: &[u8]) -> f64 {
    let size = payload.len().max(1) as f64;
    let shares =
        [0, 1, 2, 3].map(|base| payload.iter().filter(|&&code| code == base).count() as f64 / size);
    let bits: f64 =
        shares.iter().filter(|&&share| share > 0.0).map(|share| -share * share.log2()).sum();
    bits + 1.5 / size / std::f64::consts::LN_2
}
