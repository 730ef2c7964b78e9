//! The reverse complement, of codes, of IUPAC letters and of text.

use super::alphabet::{IUPAC, bases_of};

/// By code: its complement, where the alphabet is `ACGT`.
pub(crate) const COMPLEMENTS: [u8; 4] = [3, 2, 1, 0];

/// Turns `codes` into those of the other strand. An uncalled symbol stays so.
pub(crate) fn reverse_complement(codes: &mut [u8], complements: [u8; 4]) {
    codes.reverse();
    let [first, second, third, fourth] = complements;
    // A chain of selects vectorises, where a look-up would not.
    for code in codes {
        let high = if *code == 2 {
            third
        } else if *code == 3 {
            fourth
        } else {
            *code
        };
        *code = if *code == 0 {
            first
        } else if *code == 1 {
            second
        } else {
            high
        };
    }
}

/// The other strand of `codes`.
pub(crate) fn reverse_complemented(codes: &[u8], complements: [u8; 4]) -> Vec<u8> {
    let mut codes = codes.to_vec();
    reverse_complement(&mut codes, complements);
    codes
}

/// The other strand of IUPAC `letters`, each of which is the bits of the bases that it allows.
pub(crate) fn reverse_complement_letters(letters: &[u8]) -> Vec<u8> {
    letters.iter().rev().map(|&letter| letter.reverse_bits() >> 4).collect()
}

/// The other strand of DNA given as text, in upper case. What is no IUPAC letter becomes `N`.
pub(crate) fn reverse_complement_text(bases: &[u8]) -> Vec<u8> {
    let complement = |base: &u8| match base.to_ascii_uppercase() {
        b'A' => b'T',
        b'C' => b'G',
        b'G' => b'C',
        b'T' | b'U' => b'A',
        other => bases_of(other).map_or(b'N', |bits| IUPAC[usize::from(bits.reverse_bits() >> 4)]),
    };
    bases.iter().rev().map(complement).collect()
}
