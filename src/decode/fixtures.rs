//! What the decoder's unit tests share.

use fastrand::Rng;

use crate::model::channel::{Channel, Rates};
use crate::model::source::Source;
use crate::seq::alphabet::Alphabet;
use crate::seq::edits::Aligner;
use crate::seq::pileup::Pileup;
use crate::seq::trace::Read;

/// The strand of the example in `docs/decoder.md`.
pub const STRAND: &str = "GATTACAGGCTTAACCGTATCGGAT";

pub fn codes(text: &str) -> Vec<u8> {
    Alphabet::dna().encode_read(text.as_bytes()).unwrap()
}

pub fn text(codes: &[u8]) -> String {
    Alphabet::dna().decode(codes)
}

pub fn reads(texts: &[impl AsRef<str>]) -> Vec<Read> {
    texts.iter().map(|text| Read::new(codes(text.as_ref()))).collect()
}

pub fn random_strand(length: usize, seed: u64) -> String {
    // Far from the seeds that reads are drawn with.
    let mut rng = Rng::with_seed(!seed);
    text(&Vec::from_iter((0..length).map(|_| rng.u8(..4))))
}

/// `strand` with `new` in place of the `lost` symbols from `start` on.
pub fn spliced(strand: &str, start: usize, lost: usize, new: &str) -> String {
    [&strand[..start], new, &strand[start + lost..]].concat()
}

pub fn pileup<'a>(draft: &str, reads: &'a [Read]) -> Pileup<'a> {
    Pileup::new(codes(draft), reads.iter().collect(), &mut Aligner::default())
}

/// Independent errors of each kind at this `rate`.
pub fn channel(rate: f64) -> Channel {
    let rates = Rates { insertion: rate, deletion: rate, substitution: rate };
    Channel::iid(Alphabet::dna(), rates).unwrap()
}

/// Random strands of `length`, and `reads` reads of each.
pub fn pool(
    channel: &Channel,
    count: u64,
    length: usize,
    reads: usize,
) -> (Vec<String>, Vec<Vec<String>>) {
    let sequenced = |seed| {
        let strand = random_strand(length, seed);
        let cluster = channel.transmit(&strand, reads, seed).unwrap();
        (strand, cluster)
    };
    (0..count).map(sequenced).unzip()
}

/// A channel and a source, for a problem to borrow.
pub struct Model {
    pub channel: Channel,
    pub source: Source,
}

impl Model {
    /// A model for uniform strands, and errors of each kind at this `rate`.
    pub fn new(rate: f64) -> Self {
        Self { channel: channel(rate), source: Source::uniform(4) }
    }

    /// By the scalar reference.
    pub fn log_likelihood(&self, strand: &[u8], reads: &[Read]) -> f64 {
        self.channel.joint_log_likelihood(strand, reads).unwrap()
    }
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}
