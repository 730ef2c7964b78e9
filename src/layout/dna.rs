//! DNA in the codes that `layout` works in: A, C, G and T as 0 to 3.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::seq::alphabet::{Alphabet, UNCALLED};
use crate::seq::complement::{COMPLEMENTS, reverse_complemented};

pub(super) const G: u8 = 2;

/// A read from each of its ends inward: as it is, and as its reverse complement.
pub(crate) fn both_ways(codes: &[u8]) -> [Vec<u8>; 2] {
    [codes.to_vec(), reverse_complemented(codes, COMPLEMENTS)]
}

pub(crate) fn spelled(codes: &[u8]) -> String {
    codes.iter().map(|&code| char::from(*b"ACGT".get(usize::from(code)).unwrap_or(&b'N'))).collect()
}

pub(super) fn encoded(bases: &str) -> Vec<u8> {
    // Bits 1 and 2 of the ASCII codes tell the four bases apart, and a search would branch on each.
    let code = |base: u8| if base == b'N' { UNCALLED } else { (base >> 1 ^ base >> 2) & 3 };
    bases.bytes().map(code).collect()
}

/// The k-mer that starts at each position. An uncalled base counts as some called one.
pub(super) fn kmers(codes: &[u8], k: usize) -> impl Iterator<Item = u32> {
    crate::seq::kmers::kmers(codes.iter().copied(), k, 2).map(|kmer| kmer as u32)
}

/// The four bases in the order of some alphabet, such as `ACGU` or `TGCA`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct BaseOrder {
    /// By the alphabet's code: ours.
    standard: [u8; 4],
    pub complements: [u8; 4],
}

impl BaseOrder {
    pub const STANDARD: Self = Self { standard: [0, 1, 2, 3], complements: COMPLEMENTS };

    /// `None` unless `alphabet` is DNA or RNA.
    pub fn of(alphabet: &Alphabet) -> Option<Self> {
        let complements = alphabet.complements()?;
        let standard = Alphabet::dna().encode_word(alphabet.symbols().as_bytes()).ok()?;
        Some(Self { standard: standard.try_into().ok()?, complements })
    }

    pub fn standardised(self, codes: &[u8]) -> Cow<'_, [u8]> {
        if self == Self::STANDARD {
            return codes.into();
        }
        codes.iter().map(|&code| *self.standard.get(usize::from(code)).unwrap_or(&code)).collect()
    }
}
