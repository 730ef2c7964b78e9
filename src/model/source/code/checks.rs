//! Parity checks over GF(2), as a basis of all that they imply.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use serde::{Deserialize, Serialize};

/// The bits of a strand and then a 1, which makes an affine check a linear one. A check is the set of
/// those that add up to 0.
pub(super) type Word = FixedBitSet;

/// The word of these `bits`.
pub(super) fn word(bits: impl ExactSizeIterator<Item = bool>) -> Word {
    let mut word = Word::with_capacity(bits.len() + 1);
    bits.chain([true]).enumerate().for_each(|(index, bit)| word.set(index, bit));
    word
}

/// `strand` as a word over GF(2), with `bits` bits for each symbol.
pub(super) fn word_of(strand: &[u8], bits: usize) -> Word {
    let mut word = Word::with_capacity(strand.len() * bits + 1);
    for (position, &symbol) in strand.iter().enumerate() {
        word.as_mut_slice()[position * bits / BLOCK] |=
            usize::from(symbol) << (position * bits % BLOCK);
    }
    word.insert(strand.len() * bits);
    word
}

const BLOCK: usize = usize::BITS as usize;

pub(super) fn breaks(word: &Word, check: &Word) -> bool {
    word.intersection_count(check) % 2 == 1
}

/// In reduced row echelon form: each has a first bit that no other has, and they are in that order.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Checks {
    /// The bits of a strand.
    pub size: usize,
    pub rows: Vec<Word>,
}

impl Checks {
    /// All that `checks` imply for words of `size` bits. Some word passes them all.
    pub fn spanning(size: usize, checks: impl IntoIterator<Item = Word>) -> Self {
        let mut rows = Vec::<(usize, Word)>::new();
        for mut check in checks {
            for (first, row) in &rows {
                if check[*first] {
                    check ^= row;
                }
            }
            if let Some(first) = check.minimum().filter(|&first| first < size) {
                rows.iter_mut().filter(|(_, row)| row[first]).for_each(|(_, row)| *row ^= &check);
                rows.push((first, check));
            }
        }
        rows.sort_by_key(|&(first, _)| first);
        Self { size, rows: rows.into_iter().map(|(_, row)| row).collect() }
    }

    pub fn hold_for(&self, word: &Word) -> bool {
        !self.rows.iter().any(|row| breaks(word, row))
    }

    /// Which of them `word` breaks, as a word.
    pub fn syndrome(&self, word: &Word) -> Word {
        self::word(self.rows.iter().map(|row| breaks(word, row)))
    }

    /// The most that also hold for `word`, which is one check fewer.
    pub fn admitting(&self, word: &Word) -> Self {
        let Some(dropped) = self.rows.iter().rfind(|row| breaks(word, row)) else {
            return self.clone();
        };
        let mended = |row: &Word| if breaks(word, row) { row ^ dropped } else { row.clone() };
        Self::spanning(self.size, self.rows.iter().map(mended))
    }

    /// The sums of them that `choices`, which are checks of their syndromes, stand for.
    pub fn combined(&self, choices: &Self) -> Self {
        let sum = |choice: &Word| {
            let mut sum = Word::with_capacity(self.size + 1);
            for index in choice.ones() {
                match self.rows.get(index) {
                    Some(row) => sum ^= row,
                    None => sum.toggle(self.size),
                }
            }
            sum
        };
        Self::spanning(self.size, choices.rows.iter().map(sum))
    }

    /// The bits that `row` adds up.
    pub fn support<'a>(&self, row: &'a Word) -> impl Iterator<Item = usize> + use<'a> {
        let size = self.size;
        row.ones().filter(move |&bit| bit < size)
    }

    /// The checks that lie within `bits`, as checks of just that part.
    pub fn within(&self, bits: Range<usize>) -> Self {
        let is_inside = |row: &&Word| self.support(row).all(|bit| bits.contains(&bit));
        let cut = |row: &Word| {
            let mut part = word(bits.clone().map(|bit| row[bit]));
            part.set(bits.len(), row[self.size]);
            part
        };
        Self::spanning(bits.len(), self.rows.iter().filter(is_inside).map(cut))
    }

    /// The checks of the reverse complements, where a symbol's two bits and its complement's differ by `flip`.
    pub fn reversed(&self, flip: u8) -> Self {
        let mirrored = |row: &Word| {
            let mut mirrored =
                word((0..self.size).map(|bit| row[self.size - 2 - (bit & !1) + (bit & 1)]));
            let flipped = self.support(row).filter(|bit| flip >> (bit & 1) & 1 == 1).count();
            mirrored.set(self.size, row[self.size] ^ (flipped % 2 == 1));
            mirrored
        };
        Self::spanning(self.size, self.rows.iter().map(mirrored))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bits(text: &str) -> Word {
        word(text.bytes().map(|digit| digit == b'1'))
    }

    /// The first three bits add up to 1, and so do the last two.
    fn two() -> Checks {
        Checks::spanning(4, ["1110", "0011"].map(bits))
    }

    fn passing(checks: &Checks) -> Vec<[u8; 2]> {
        let all = (0..16).map(|both| [both / 4, both % 4]);
        all.filter(|strand| checks.hold_for(&word_of(strand, 2))).collect()
    }

    #[test]
    fn a_sum_of_checks_adds_nothing() {
        let sum = &bits("1110") ^ &bits("0011");
        assert_eq!(Checks::spanning(4, [sum, bits("0011"), bits("1110")]), two());
        assert_eq!(passing(&two()), [[0, 1], [1, 2], [2, 2], [3, 1]]);
    }

    #[test]
    fn admitting_a_word_costs_one_check() {
        let wider = passing(&two().admitting(&word_of(&[0, 0], 2)));
        assert_eq!(wider.len(), 8);
        assert!(passing(&two()).iter().chain([&[0, 0]]).all(|strand| wider.contains(strand)));
    }

    #[test]
    fn reversed_checks_pass_the_reverse_complements() {
        for flip in 1..4 {
            let mut expected =
                Vec::from_iter(passing(&two()).iter().map(|[a, b]| [b ^ flip, a ^ flip]));
            expected.sort_unstable();
            assert_eq!(passing(&two().reversed(flip)), expected);
        }
    }
}
