//! DNA in IUPAC letters. Each letter is the bits of the bases that it allows.

use crate::seq::alphabet::{IUPAC, bases_of};

/// The bases of a word by which a design is looked up. No two of a million random designs share one at a given place.
pub(super) const WORD: usize = 16;
/// A word may stand for at most 2¹⁰ plain ones. In a composite design, the best of its words stands for about 2⁴.
const MOST_AMBIGUITY: f32 = 10.0;

/// The letters of `text`, if it is DNA.
pub(super) fn letters(text: &str) -> Option<Vec<u8>> {
    text.bytes().map(bases_of).collect()
}

pub(super) fn spelled(letters: &[u8]) -> String {
    letters.iter().map(|&letter| char::from(IUPAC[usize::from(letter)])).collect()
}

/// Whether a `design`'s letter allows a `strand`'s. A base that no read shows is allowed only by the same letter.
pub(super) fn allows(design: u8, strand: u8) -> bool {
    design == strand || strand.is_power_of_two() && design & strand != 0
}

pub(super) fn allows_all(design: &[u8], strand: &[u8]) -> bool {
    design.len() == strand.len()
        && design.iter().zip(strand).all(|(&design, &strand)| allows(design, strand))
}

/// `design` with the base of `strand` at each position whose letter allows that.
pub(super) fn resolved(design: &[u8], strand: &[u8]) -> Vec<u8> {
    let base = |(at, &letter): (usize, &u8)| {
        strand.get(at).copied().filter(|&base| allows(letter, base)).unwrap_or(letter)
    };
    design.iter().enumerate().map(base).collect()
}

/// Whether some `strands` were written in composite letters. A design's letter is then a mixture, and no longer any one of its bases.
pub(super) fn are_composite(strands: &[Vec<u8>]) -> bool {
    strands.iter().flatten().any(|letter| matches!(letter.count_ones(), 2 | 3))
}

pub(super) fn is_plain(letters: &[u8]) -> bool {
    letters.iter().all(|letter| letter.is_power_of_two())
}

/// The word that starts at each position of `strand`. An ambiguous letter counts as its first base.
pub(super) fn words(strand: &[u8]) -> impl Iterator<Item = u64> {
    crate::seq::kmers::kmers(strand.iter().map(|letter| letter.trailing_zeros() as u8), WORD, 2)
}

/// The log₂ of the number of plain words that `letters` allow.
pub(super) fn ambiguity(letters: &[u8]) -> f32 {
    letters
        .iter()
        .filter(|letter| !letter.is_power_of_two())
        .map(|letter| (letter.count_ones() as f32).log2())
        .sum()
}

/// Each plain word that `letters` allow.
pub(super) fn plain_words(letters: &[u8]) -> impl Iterator<Item = u64> {
    let count: u32 = letters.iter().map(|letter| letter.count_ones()).product();
    // A word's number has a digit for each letter: which of its bases the word has.
    (0..count).map(move |mut number| {
        letters.iter().fold(0, |word, &letter| {
            let mut bases = letter;
            if !letter.is_power_of_two() {
                (0..number % letter.count_ones()).for_each(|_| bases &= bases - 1);
                number /= letter.count_ones();
            }
            word << 2 | u64::from(bases.trailing_zeros())
        })
    })
}

/// The share of G and C in `letters`. An ambiguous one counts by its bases.
#[cfg(feature = "io")]
pub(crate) fn gc_content(letters: &[u8]) -> f64 {
    let share =
        |letter: &u8| f64::from((letter & 0b0110).count_ones()) / f64::from(letter.count_ones());
    letters.iter().map(share).sum::<f64>() / letters.len() as f64
}

/// The least ambiguous word of `design` among those with these `starts`: where it starts, and each plain word that it allows.
pub(super) fn plainest_word(
    design: &[u8],
    starts: impl Iterator<Item = usize>,
) -> Option<(usize, Vec<u64>)> {
    let mut best = None;
    for start in starts.filter(|start| start + WORD <= design.len()) {
        let bits = ambiguity(&design[start..][..WORD]);
        if bits <= best.map_or(MOST_AMBIGUITY, |(_, least)| least) {
            best = Some((start, bits));
        }
        if bits == 0.0 {
            break;
        }
    }
    let (start, _) = best?;
    Some((start, plain_words(&design[start..][..WORD]).collect()))
}
