//! A code as a search carries it: what each symbol at each position adds to a syndrome.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::checks::{Checks, Word};

/// A bit for each check that is broken. A check that starts later has a higher one.
pub(crate) type Syndrome = u128;

/// By position: a bit for each symbol that may stand there.
pub(crate) type Allowed = Vec<u8>;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Parity {
    symbols: usize,
    /// A check of one position is no part of the syndrome, since a lattice can obey it outright.
    pub allowed: Allowed,
    /// By position and symbol.
    columns: Vec<Syndrome>,
    /// The syndrome of no symbols.
    pub constant: Syndrome,
    /// By check: its first position.
    starts: Vec<usize>,
    /// The positions from the first that adds to a syndrome to the last.
    pub span: Range<usize>,
    /// The share of the positions where some substitution breaks no check.
    pub uncovered: f64,
}

impl Parity {
    /// The parity of `checks` on symbols of `bits` bits. `outside` counts the unchecked symbols on either side.
    pub(super) fn new(checks: &Checks, bits: usize, outside: [usize; 2]) -> Self {
        let (symbols, length) = (1 << bits, outside[0] + checks.size / bits + outside[1]);
        let positions = |row| checks.support(row).map(|bit| outside[0] + bit / bits);
        let adds = |row: &Word, position: usize, symbol: usize| {
            let first = (position - outside[0]) * bits;
            (0..bits).filter(|bit| row[first + bit] && symbol >> bit & 1 == 1).count() % 2 == 1
        };
        let (fixed, mut sums): (Vec<_>, Vec<_>) =
            checks.rows.iter().partition(|row| positions(row).min() == positions(row).max());
        let mut allowed = vec![(1 << symbols) - 1; length];
        for (row, position) in
            fixed.into_iter().flat_map(|row| positions(row).next().map(|at| (row, at)))
        {
            let breaking =
                (0..symbols).filter(|&symbol| adds(row, position, symbol) != row[checks.size]);
            breaking.for_each(|symbol| allowed[position] &= !(1 << symbol));
        }
        // As many checks as a syndrome has bits leave no doubt. They are spread evenly, as local checks must be to steer the search.
        let (count, most) = (sums.len(), sums.len().min(Syndrome::BITS as usize));
        sums = (0..most).map(|index| sums[index * count / most]).collect();

        let (mut columns, mut constant) = (vec![0; length * symbols], 0);
        for (index, row) in sums.iter().enumerate() {
            constant |= Syndrome::from(row[checks.size]) << index;
            for (position, symbol) in
                positions(row).flat_map(|at| (0..symbols).map(move |symbol| (at, symbol)))
            {
                columns[position * symbols + symbol] |=
                    Syndrome::from(adds(row, position, symbol)) << index;
            }
        }
        let starts = Vec::from_iter(sums.iter().flat_map(|row| positions(row).next()));
        let end =
            sums.iter().flat_map(|row| positions(row).last()).max().map_or(0, |last| last + 1);
        let span = starts.first().map_or(0, |&first| first)..end;
        let parity = Self { symbols, allowed, columns, constant, starts, span, uncovered: 0.0 };
        let any = Vec::from_iter(parity.allowed.iter().map(|symbols| symbols.ilog2() as u8));
        let uncovered =
            parity.alike(&any).iter().filter(|symbols| !symbols.is_power_of_two()).count();
        Self { uncovered: uncovered as f64 / length as f64, ..parity }
    }

    pub fn length(&self) -> usize {
        self.allowed.len()
    }

    /// The bits of a syndrome.
    pub fn checks(&self) -> usize {
        self.starts.len()
    }

    /// Whether some checks start well after the others, where a CRC's all start in its first few symbols.
    pub fn is_local(&self) -> bool {
        let packed = self.checks() / self.symbols.ilog2() as usize;
        self.starts.last().is_some_and(|last| 2 * (last - self.span.start) > 3 * packed)
    }

    /// The number of syndromes: 1 ÷ the share of random strands that have any one.
    pub fn rarity(&self) -> f64 {
        2_f64.powi(self.checks() as i32)
    }

    /// What `symbols` add that stand at `start` and on.
    #[inline]
    pub fn sum(&self, start: usize, symbols: &[u8]) -> Syndrome {
        let rows = self.columns[start * self.symbols..].chunks_exact(self.symbols).zip(symbols);
        rows.fold(0, |sum, (row, &symbol)| sum ^ row[usize::from(symbol)])
    }

    pub fn passes(&self, strand: &[u8]) -> bool {
        strand.len() == self.length()
            && fits(&self.allowed, strand)
            && self.sum(0, strand) == self.constant
    }

    /// How many checks the first `depth` symbols have a say in.
    pub fn open(&self, depth: usize) -> usize {
        self.starts.partition_point(|&start| start < depth)
    }

    /// The position where the last check that `syndrome` breaks starts. It takes a change from there on.
    #[inline]
    pub fn last_broken(&self, syndrome: Syndrome) -> Option<usize> {
        syndrome.checked_ilog2().map(|check| self.starts[check as usize])
    }

    /// The symbols that the code cannot tell from those of a codeword, which starts with this `prefix`
    /// and has no check on the rest.
    pub fn alike(&self, prefix: &[u8]) -> Allowed {
        let mut allowed = self.allowed.clone();
        for ((allowed, row), &given) in
            allowed.iter_mut().zip(self.columns.chunks(self.symbols)).zip(prefix)
        {
            let others = (0..self.symbols).filter(|&symbol| row[symbol] != row[usize::from(given)]);
            others.for_each(|symbol| *allowed &= !(1 << symbol));
        }
        allowed
    }
}

/// Whether each of `symbols` is `allowed` where it stands.
#[inline]
pub(crate) fn fits(allowed: &[u8], symbols: &[u8]) -> bool {
    symbols.len() <= allowed.len()
        && allowed.iter().zip(symbols).all(|(allowed, symbol)| allowed >> symbol & 1 == 1)
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::super::checks::{word, word_of};
    use super::*;

    #[test]
    fn it_passes_just_what_its_checks_do() {
        let mut rng = Rng::with_seed(0);
        let mut rows =
            Vec::from_iter((0..3).map(|_| word((0..10).map(|bit| bit < 8 && rng.bool()))));
        rows.push(word((0..10).map(|bit| bit == 9)));
        let checks = Checks::spanning(10, rows);
        let (parity, mut passed) = (Parity::new(&checks, 2, [1, 0]), 0);
        for number in 0..1 << 12 {
            let strand = Vec::from_iter((0..6).map(|place| (number >> (2 * place) & 3) as u8));
            assert_eq!(parity.passes(&strand), checks.hold_for(&word_of(&strand[1..], 2)));
            passed += usize::from(parity.passes(&strand));
        }
        assert_eq!((passed, parity.allowed[0], parity.allowed[5]), (1 << 8, 0b1111, 0b1100));
    }
}
