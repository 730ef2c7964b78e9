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

pub(super) fn is_plain(letters: &[u8]) -> bool {
    letters.iter().all(|letter| letter.is_power_of_two())
}

/// The word that starts at each position of `strand`. An ambiguous letter counts as its first base.
pub(super) fn words(strand: &[u8]) -> impl Iterator<Item = u64> {
    crate::seq::kmers::kmers(strand.iter().map(|letter| letter.trailing_zeros() as u8), WORD, 2)
}

/// The least ambiguous word of `design` among those with these `starts`: where it starts, and each plain word that it allows.
pub(super) fn plainest_word(
    design: &[u8],
    starts: impl Iterator<Item = usize>,
) -> Option<(usize, Vec<u64>)> {
    let ambiguity = |start: usize| -> f32 {
        design[start..][..WORD].iter().map(|letter| (letter.count_ones() as f32).log2()).sum()
    };
    let mut best = None;
    for start in starts.filter(|start| start + WORD <= design.len()) {
        let bits = ambiguity(start);
        if bits <= best.map_or(MOST_AMBIGUITY, |(_, least)| least) {
            best = Some((start, bits));
        }
        if bits == 0.0 {
            break;
        }
    }
    let (start, _) = best?;
    let extended = |words: Vec<u64>, &letter: &u8| {
        let bases = || (0..4).filter(move |base| letter >> base & 1 == 1);
        words.iter().flat_map(|word| bases().map(move |base| word << 2 | base)).collect()
    };
    Some((start, design[start..][..WORD].iter().fold(vec![0], extended)))
}
