//! Reads as callers give them, and as the decoder holds them.

use crate::error::{Error, Result};
use crate::seq::alphabet::{Alphabet, UNCALLED, is_graphic};
use crate::seq::complement::reverse_complement;

/// Phred scores from here up are not told apart.
pub(crate) const QUALITY_LEVELS: usize = 64;
/// The probability of an error that each score stands for.
pub(crate) static PHRED_DOUBTS: std::sync::LazyLock<[f64; QUALITY_LEVELS]> =
    std::sync::LazyLock::new(|| std::array::from_fn(|quality| 10_f64.powf(quality as f64 / -10.0)));

/// One noisy copy of a strand. Strings and byte slices are traces; [`Scored`] adds qualities.
pub trait Trace {
    /// The symbols, as ASCII.
    fn symbols(&self) -> &[u8];

    /// One Phred+33 character per symbol, if there are any.
    fn qualities(&self) -> Option<&[u8]> {
        None
    }

    /// How many reads it stands for, if identical ones were counted and not repeated.
    fn copies(&self) -> u32 {
        1
    }
}

impl<T: AsRef<[u8]>> Trace for T {
    fn symbols(&self) -> &[u8] {
        self.as_ref()
    }
}

/// A read and its Phred+33 qualities, as in FASTQ: `Scored("ACGT", "II#I")`.
#[derive(Debug, Clone, Copy)]
pub struct Scored<T>(pub T, pub T);

impl<T: AsRef<[u8]>> Trace for Scored<T> {
    fn symbols(&self) -> &[u8] {
        self.0.as_ref()
    }

    fn qualities(&self) -> Option<&[u8]> {
        Some(self.1.as_ref())
    }
}

/// An encoded read.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Read {
    pub codes: Vec<u8>,
    /// Phred scores below [`QUALITY_LEVELS`]; empty if the read has none.
    pub qualities: Vec<u8>,
    /// For a read that lacks the strand's start: the strand position that it joins at.
    pub joins_at: Option<usize>,
    /// How many identical reads it stands for.
    pub copies: u32,
    /// Whether it is the reverse complement of what was given.
    pub is_reversed: bool,
}

impl Read {
    pub fn new(codes: Vec<u8>) -> Self {
        Self { codes, qualities: Vec::new(), joins_at: None, copies: 1, is_reversed: false }
    }

    pub fn encode_all<T: Trace>(alphabet: &Alphabet, traces: &[T]) -> Result<Vec<Self>> {
        let encode = |(read, trace)| {
            Self::encode(alphabet, trace).map_err(|cause| Error::InvalidRead { read, cause })
        };
        traces.iter().enumerate().map(encode).collect()
    }

    /// What is wrong with `trace`, if anything.
    #[cfg(feature = "io")]
    pub fn check(alphabet: &Alphabet, trace: &impl Trace) -> Result<(), String> {
        Self::encode(alphabet, trace).map(drop)
    }

    pub fn encode(alphabet: &Alphabet, trace: &impl Trace) -> Result<Self, String> {
        let (codes, copies) = (alphabet.encode_read(trace.symbols())?, trace.copies().max(1));
        let Some(characters) = trace.qualities() else {
            return Ok(Self { copies, ..Self::new(codes) });
        };
        if characters.len() != codes.len() {
            return Err(format!("{} symbols but {} qualities", codes.len(), characters.len()));
        }
        if !is_graphic(characters) {
            let position = characters.iter().take_while(|one| one.is_ascii_graphic()).count();
            return Err(format!(
                "the quality at position {} is not a Phred+33 character",
                position + 1
            ));
        }
        let qualities = characters
            .iter()
            .map(|&character| (character - b'!').min(QUALITY_LEVELS as u8 - 1))
            .collect();
        Ok(Self { qualities, copies, ..Self::new(codes) })
    }

    pub fn len(&self) -> usize {
        self.codes.len()
    }

    /// The probability of an error that its qualities give a symbol, on average, if it has any.
    pub fn mean_doubt(&self) -> Option<f64> {
        let doubts = self.qualities.iter().map(|&quality| PHRED_DOUBTS[usize::from(quality)]);
        (!self.qualities.is_empty()).then(|| doubts.sum::<f64>() / self.qualities.len() as f64)
    }

    pub fn reverse_complement(&mut self, complements: [u8; 4]) {
        reverse_complement(&mut self.codes, complements);
        self.qualities.reverse();
        self.is_reversed ^= true;
    }

    /// Its reverse complement.
    pub fn reverse_complemented(&self, complements: [u8; 4]) -> Self {
        let mut flipped = self.clone();
        flipped.reverse_complement(complements);
        flipped
    }

    /// Keeps only the symbols in `range`.
    pub fn crop(&mut self, range: std::ops::Range<usize>) {
        for values in [&mut self.codes, &mut self.qualities] {
            values.truncate(range.end);
            values.drain(..range.start.min(values.len()));
        }
    }

    /// Adds uncalled symbols `before` and `after` it.
    pub fn pad(&mut self, before: usize, after: usize) {
        let padded = |values: &[u8], filler: u8| {
            [&vec![filler; before], values, &vec![filler; after]].concat()
        };
        self.codes = padded(&self.codes, UNCALLED);
        if !self.qualities.is_empty() {
            self.qualities = padded(&self.qualities, 0);
        }
    }

    /// A hash of the symbols that is the same on every platform, to order reads and seed draws.
    pub fn fingerprint(&self) -> u64 {
        let (whole, rest) = self.codes.as_chunks();
        let last = rest.iter().map(|&code| u64::from(code)).reduce(|word, code| word << 8 | code);
        let words = whole.iter().map(|&word| u64::from_be_bytes(word)).chain(last);
        words.fold(self.len() as u64, |hash, word| {
            (hash ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29)
        })
    }
}

impl AsMut<Self> for Read {
    fn as_mut(&mut self) -> &mut Self {
        self
    }
}
