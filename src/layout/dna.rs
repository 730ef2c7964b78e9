//! DNA in the codes that this room works in: A, C, G and T as 0 to 3.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::seq::alphabet::{Alphabet, UNCALLED};

pub(crate) const COMPLEMENTS: [u8; 4] = [3, 2, 1, 0];
pub(super) const G: u8 = 2;

pub(super) fn reverse_complement(codes: &[u8]) -> Vec<u8> {
    crate::seq::trace::reverse_complemented(codes, COMPLEMENTS)
}

/// A read from each of its ends inward: as it is, and as its reverse complement.
pub(crate) fn both_ways(codes: &[u8]) -> [Vec<u8>; 2] {
    [codes.to_vec(), reverse_complement(codes)]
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
    let (mask, mut kmer) = ((1 << (2 * k)) - 1, 0);
    let ends = codes.iter().map(move |&code| {
        kmer = (kmer << 2 | u32::from(code & 3)) & mask;
        kmer
    });
    ends.skip(k - 1)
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
