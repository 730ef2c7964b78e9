//! The checks that hold for most of some words, although a few of those are wrong.
//!
//! Gauss-Jordan elimination fits each row to a basis of the surest words. A wrong word in the basis
//! does not spoil all: the row that is fitted to it alone is a check, and shows as one by holding for
//! nearly all the others. With more wrong words than checks, a sum of a few rows still is (Stern's
//! information set decoding). Whatever breaks a check is set aside, and then the rest show too.

use std::ops::Range;

use fastrand::Rng;
use fixedbitset::FixedBitSet;

use super::checks::{Checks, Word};
use super::parameters::CODE;

/// A word, and the probability that it is wrong.
pub(super) type Witness = (Word, f64);

/// A sum of bits, and the words in which that is 1.
#[derive(Clone)]
struct Row {
    check: Word,
    breakers: FixedBitSet,
}

impl Row {
    fn add(&mut self, other: &Self) {
        self.check ^= &other.check;
        self.breakers ^= &other.breakers;
    }
}

/// Some distinct words of one size, surest first.
pub(super) struct Evidence<'a> {
    witnesses: &'a [Witness],
    size: usize,
    /// A row for each bit, and for the final 1.
    bits: Vec<Row>,
}

/// The rows of one elimination.
struct Reduced {
    /// The rows that hold for all the words.
    exact: Vec<Row>,
    /// Each of the others is broken by just one word of the basis.
    fitted: Vec<Row>,
    /// The words outside the basis, surest first.
    held_out: Vec<usize>,
}

impl<'a> Evidence<'a> {
    pub fn new(witnesses: &'a [Witness], size: usize) -> Self {
        let witnesses = &witnesses[..witnesses.len().min(size + CODE.most_held_out)];
        let unit = |bit: usize| {
            let mut check = Word::with_capacity(size + 1);
            check.insert(bit);
            Row { check, breakers: FixedBitSet::with_capacity(witnesses.len()) }
        };
        let mut bits = Vec::from_iter((0..=size).map(unit));
        for (index, (word, _)) in witnesses.iter().enumerate() {
            word.ones().for_each(|bit| bits[bit].breakers.insert(index));
        }
        Self { witnesses, size, bits }
    }

    /// All its checks, or `None` if the words are too few to tell.
    pub fn checks(&self) -> Option<Checks> {
        Some(Checks::spanning(self.size, self.checks_of(0..self.size)?))
    }

    /// The checks that span few bits, such as markers and a convolutional code, which fewer words can tell.
    pub fn local_checks(&self) -> Checks {
        let spare = self.witnesses.len().saturating_sub(CODE.spare_witnesses);
        let width = CODE.widest_local_check.min(spare).min(self.size);
        let starts = (0..self.size - width / 2).step_by((width / 2).max(1)).filter(|_| width > 1);
        let windows = starts.map(|start| start..(start + width).min(self.size));
        Checks::spanning(self.size, windows.filter_map(|bits| self.checks_of(bits)).flatten())
    }

    fn checks_of(&self, bits: Range<usize>) -> Option<Vec<Word>> {
        let mut kept = Vec::from_iter(0..self.witnesses.len());
        let doubts = self.witnesses.iter().map(|(_, doubt)| doubt);
        // The more of a basis is wrong, the more bases it takes to draw a lucky one.
        let wrong = doubts.clone().take(bits.len()).sum::<f64>();
        let mut draws = (wrong as usize).clamp(CODE.fewest_draws, CODE.most_draws);
        let fewest =
            ((kept.len() as f64 - doubts.sum::<f64>()) * (1.0 - CODE.most_breakers)) as usize;
        let mut rng = Rng::with_seed(0);
        loop {
            let Reduced { exact, fitted, held_out } = self.reduced(&bits, &kept);
            if !is_believed(0, 0, held_out.len()) {
                return None;
            }
            let before = kept.len();
            let doubt: f64 = kept.iter().map(|&index| self.witnesses[index].1).sum();
            let allowed = (doubt + CODE.unforeseen * before as f64) as usize;
            let holds = |terms: usize, breakers: usize| {
                let breakers = breakers.saturating_sub(terms);
                breakers <= allowed && is_believed(terms, breakers, held_out.len())
            };
            let mut found = Vec::from_iter(fitted.iter().map(|row| row.breakers.clone()));
            found.retain(|breakers| holds(1, breakers.count_ones(..)));
            if found.is_empty() {
                found = sums(&fitted, &held_out, holds);
            }
            found.sort_by_cached_key(|breakers| breakers.count_ones(..));
            for breakers in found {
                let passing =
                    Vec::from_iter(kept.iter().copied().filter(|&index| !breakers[index]));
                if passing.len() >= fewest
                    && is_believed(0, 0, (passing.len() + 1).saturating_sub(fitted.len()))
                {
                    kept = passing;
                }
            }
            if kept.len() == before {
                draws -= 1;
                if draws == 0 {
                    return Some(exact.into_iter().map(|row| row.check).collect());
                }
                let surest = (bits.len() + bits.len() / CODE.redrawn).min(before);
                kept.sort_unstable();
                rng.shuffle(&mut kept[..surest]);
            }
        }
    }

    /// The rows of `bits`, fitted to the first of the `kept` words.
    fn reduced(&self, bits: &Range<usize>, kept: &[usize]) -> Reduced {
        let mut mask = FixedBitSet::with_capacity(self.witnesses.len());
        mask.extend(kept.iter().copied());
        let masked = |bit: usize| {
            let Row { check, breakers } = &self.bits[bit];
            Row { check: check.clone(), breakers: breakers & &mask }
        };
        let mut rows = Vec::from_iter([self.size].into_iter().chain(bits.clone()).map(masked));
        let mut held_out = kept.to_vec();
        for index in 0..rows.len() {
            let row = rows[index].clone();
            let Some(place) = held_out.iter().position(|&word| row.breakers[word]) else {
                continue;
            };
            let pivot = held_out.remove(place);
            for (_, other) in rows
                .iter_mut()
                .enumerate()
                .filter(|(other, row)| *other != index && row.breakers[pivot])
            {
                other.add(&row);
            }
        }
        let (exact, fitted) = rows.into_iter().partition(|row| row.breakers.is_clear());
        Reduced { exact, fitted, held_out }
    }
}

/// Whether a sum of `terms` rows, the best of all such sums, has too few
/// `breakers` among the words that were `held_out`.
fn is_believed(terms: usize, breakers: usize, held_out: usize) -> bool {
    let share = (breakers as f64 / held_out.max(1) as f64).clamp(1e-12, 0.5);
    let entropy = -share * share.log2() - (1.0 - share) * (1.0 - share).log2();
    held_out as f64 * (1.0 - entropy) > CODE.surprise + CODE.surprise_a_row * terms as f64
}

/// The breakers of some sums of two to four `rows` that `hold`. Two pairs that agree on the first of the
/// `held_out` words meet in a table.
fn sums(
    rows: &[Row],
    held_out: &[usize],
    holds: impl Fn(usize, usize) -> bool,
) -> Vec<FixedBitSet> {
    let key = |row: &Row| {
        let words = held_out.iter().take(CODE.meeting_bits);
        words.fold(0_u32, |key, &word| key << 1 | u32::from(row.breakers[word]))
    };
    // Past the last row stands an empty one, for the sums of an odd number.
    let keys = Vec::from_iter(rows.iter().map(key).chain([0]));
    let empty = [rows.len() as u16; 2];
    let mut table = vec![empty; (keys.len() * keys.len()).next_power_of_two()];
    let (mask, mut found, mut tries) = (table.len() - 1, Vec::new(), CODE.most_meetings);
    for second in 1..keys.len() {
        for first in 0..second {
            let (key, pair) = (keys[first] ^ keys[second], [first as u16, second as u16]);
            let met = std::mem::replace(&mut table[key as usize & mask], pair);
            let met = if key == 0 { empty } else { met };
            if keys[usize::from(met[0])] ^ keys[usize::from(met[1])] != key {
                continue;
            }
            let terms = pair.iter().chain(&met).filter_map(|&row| rows.get(usize::from(row)));
            let mut breakers = FixedBitSet::new();
            terms.clone().for_each(|row| breakers ^= &row.breakers);
            if holds(terms.count(), breakers.count_ones(..)) {
                found.push(breakers);
            }
            tries -= 1;
            if tries == 0 {
                return found;
            }
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::super::checks::word;
    use super::*;

    const SIZE: usize = 160;

    /// Words whose last `checks` bits are sums of the others. One word in `every` is wrong.
    fn words(count: usize, checks: usize, every: usize) -> Vec<Witness> {
        let mut rng = Rng::with_seed(1);
        let sums =
            Vec::from_iter((0..checks).map(|_| Vec::from_iter((checks..SIZE).map(|_| rng.bool()))));
        let witness = |index: usize| {
            let mut bits = Vec::from_iter((checks..SIZE).map(|_| rng.bool()));
            for sum in &sums {
                let parity = sum.iter().zip(&bits).filter(|(a, b)| **a && **b).count() % 2 == 1;
                bits.push(if index.is_multiple_of(every) { rng.bool() } else { parity });
            }
            (word(bits.into_iter()), 1.0 / every as f64)
        };
        (0..count).map(witness).collect()
    }

    fn count(witnesses: &[Witness]) -> Option<usize> {
        Evidence::new(witnesses, SIZE).checks().map(|checks| checks.rows.len())
    }

    #[test]
    fn it_finds_every_check_though_more_words_of_the_basis_are_wrong_than_there_are_checks() {
        assert_eq!(count(&words(600, 16, 1000)), Some(16));
        assert_eq!(count(&words(600, 16, 8)), Some(16));
        assert_eq!(count(&words(600, 8, 14)), Some(8));
    }

    #[test]
    fn random_words_have_none_however_few_they_are() {
        for size in [20, 100, 170, 200, 260, 900] {
            let witnesses = words(size, 0, 20);
            assert_eq!(count(&witnesses), (size > SIZE + 30).then_some(0));
            assert!(Evidence::new(&witnesses, SIZE).local_checks().rows.is_empty());
        }
    }

    #[test]
    fn few_words_show_a_marker() {
        let mut witnesses = words(90, 0, 100);
        witnesses[1..].iter_mut().for_each(|(word, _)| word.insert_range(70..76));
        assert_eq!(Evidence::new(&witnesses, SIZE).local_checks().rows.len(), 6);
    }
}
