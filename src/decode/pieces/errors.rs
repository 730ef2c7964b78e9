//! How pieces err: once in their molecule, for all its copies, and again in each read.

use serde::{Deserialize, Serialize};

use super::parameters::PIECES;
use super::pile::{Family, GAP, Pile, SYMBOLS};
use crate::model::channel::Rates;

/// A weight for each symbol.
pub(super) type Column = [f64; SYMBOLS];
/// By the true symbol: the probability of each that is seen.
type Confusion = [Column; SYMBOLS];

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Errors {
    molecule: Confusion,
    read: Confusion,
}

/// What some piles show where their strand is clear, by the true symbol and the one that is seen.
#[derive(Default)]
pub(super) struct Counts {
    /// Of the reads. Those of one family count as one together.
    reads: Confusion,
    /// Of each family that has several reads: a wrong symbol that all of them have, or else the true one.
    molecules: Confusion,
}

/// `rates` as a confusion.
fn confusion(Rates { insertion, deletion, substitution }: Rates) -> Confusion {
    completed(|truth, seen| match (truth == GAP, seen == GAP) {
        (true, _) => insertion / 4.0,
        (_, true) => deletion,
        _ => substitution / 3.0,
    })
}

/// The confusion with this probability of each `error`.
fn completed(error: impl Fn(u8, u8) -> f64) -> Confusion {
    std::array::from_fn(|truth| {
        let mut row: Column = std::array::from_fn(|seen| {
            if seen == truth { 0.0 } else { error(truth as u8, seen as u8).clamp(1e-9, 0.2) }
        });
        row[truth] = 1.0 - row.iter().sum::<f64>();
        row
    })
}

/// The shares of `counts`, which start from those of a `prior`.
fn shares(counts: &Confusion, prior: &Confusion) -> Confusion {
    completed(|truth, seen| {
        let (row, prior) =
            (&counts[usize::from(truth)], prior[usize::from(truth)][usize::from(seen)]);
        (row[usize::from(seen)] + PIECES.piece_prior_bases * prior)
            / (row.iter().sum::<f64>() + PIECES.piece_prior_bases)
    })
}

/// The symbol that all of a `family`'s reads have in a `column`, and their number, unless they differ.
fn unanimous(family: &Family, column: usize) -> Option<(u8, u32)> {
    let mut seen =
        family.rows.iter().filter_map(|row| Some((row.symbols[column - row.first]?, row.copies)));
    let first = seen.next()?;
    seen.try_fold(first, |(symbol, sum), (other, copies)| {
        (other == symbol).then_some((symbol, sum.saturating_add(copies)))
    })
}

impl Errors {
    /// Until a pool shows more, half of the `rates` are its molecules'.
    pub fn new(rates: Rates) -> Self {
        let whole = confusion(rates);
        let half = completed(|truth, seen| whole[usize::from(truth)][usize::from(seen)] / 2.0);
        Self { molecule: half, read: half }
    }

    /// These errors once a pool has shown its `counts`.
    pub fn fitted(&self, counts: &Counts) -> Self {
        let both = shares(&counts.reads, &confusion(self.rates()));
        let cell = |confusion: &Confusion, truth: u8, seen: u8| {
            confusion[usize::from(truth)][usize::from(seen)]
        };
        let shared =
            shares(&counts.molecules, &completed(|truth, seen| cell(&both, truth, seen) / 2.0));
        let least = PIECES.least_error_part;
        let part = |truth, seen| {
            (cell(&shared, truth, seen) / cell(&both, truth, seen)).clamp(least, 1.0 - least)
        };
        Self {
            molecule: completed(|truth, seen| cell(&both, truth, seen) * part(truth, seen)),
            read: completed(|truth, seen| cell(&both, truth, seen) * (1.0 - part(truth, seen))),
        }
    }

    /// The errors a base of a read, of both kinds together.
    pub fn rates(&self) -> Rates {
        let both = |truth: usize, seen: usize| self.molecule[truth][seen] + self.read[truth][seen];
        let (gap, bases) = (usize::from(GAP), || 0..usize::from(GAP));
        let substitutions = bases().flat_map(|truth| {
            bases().filter(move |&seen| seen != truth).map(move |seen| both(truth, seen))
        });
        Rates {
            insertion: bases().map(|seen| both(gap, seen)).sum(),
            deletion: bases().map(|truth| both(truth, gap)).sum::<f64>() / 4.0,
            substitution: substitutions.sum::<f64>() / 4.0,
        }
    }

    /// By the true symbol: the likelihood of the reads of one molecule, which show these `symbols` this often. The greatest is 1.
    fn likelihoods(&self, symbols: impl Iterator<Item = (u8, u32)>) -> Column {
        let mut logs = [0.0; SYMBOLS];
        for (symbol, copies) in symbols {
            let seen = self.read.iter().map(|row| row[usize::from(symbol)].ln());
            logs.iter_mut().zip(seen).for_each(|(sum, log)| *sum += f64::from(copies) * log);
        }
        let most = logs.into_iter().fold(f64::MIN, f64::max);
        let of_molecule = logs.map(|log| (log - most).exp());
        let column =
            self.molecule.map(|row| row.iter().zip(of_molecule).map(|(a, b)| a * b).sum::<f64>());
        column.map(|chance| chance / column.into_iter().fold(0.0, f64::max))
    }

    /// The probability of each symbol in each column of `pile`, were a strand of any length as likely as another.
    pub fn columns(&self, pile: &Pile) -> Vec<Column> {
        // Nearly all families agree in nearly all columns, and four reads that do leave no doubt of their molecule.
        const CLEAR: usize = 4;
        let usual: [[Column; CLEAR]; SYMBOLS] = std::array::from_fn(|symbol| {
            std::array::from_fn(|more| {
                self.likelihoods([(symbol as u8, more as u32 + 1)].into_iter())
            })
        });
        let mut columns = vec![[0.25, 0.25, 0.25, 0.25, 1.0]; pile.columns[pile.length()]];
        let mut depths = vec![0.0; columns.len()];
        let mut positions = Vec::with_capacity(columns.len());
        pile.columns
            .iter()
            .enumerate()
            .for_each(|(position, &column)| positions.resize(column + 1, position));
        for family in &pile.families {
            let (first, size) = (family.rows[0].first, family.rows[0].symbols.len());
            let sure = family.ends[0].last().map_or(0, |end| end.0) + 1
                ..family.ends[1].last().map_or(0, |end| end.0);
            for column in first..first + size {
                if depths[column] > PIECES.most_piled {
                    continue;
                }
                let likelihoods = match unanimous(family, column) {
                    Some((symbol, copies)) => {
                        usual[usize::from(symbol)][(copies as usize).min(CLEAR) - 1]
                    }
                    None => self.likelihoods(
                        family
                            .rows
                            .iter()
                            .filter_map(|row| Some((row.symbols[column - first]?, row.copies))),
                    ),
                };
                let position = positions[column];
                let weight = if sure.contains(&position) { 1.0 } else { family.weight(position) };
                // An overhang's base is as likely whatever the strand has.
                let blank =
                    (1.0 - weight) * likelihoods[..4].iter().sum::<f64>().max(likelihoods[4]) / 4.0;
                let weights = columns[column].iter_mut().zip(likelihoods);
                weights.for_each(|(product, likelihood)| *product *= weight * likelihood + blank);
                depths[column] += weight;
            }
        }
        let Rates { insertion, deletion, .. } = self.rates();
        for (index, (column, depth)) in columns.iter_mut().zip(depths).enumerate() {
            // Where no piece is sure to reach, a column still has one base, or none if it is an insertion's.
            let unseen = (1.0 - depth).max(0.0);
            if unseen > 0.0 {
                let is_base = pile.columns[positions[index]] == index;
                column[4] *= if is_base { insertion } else { deletion.recip() }.powf(unseen);
            }
            let total: f64 = column.iter().sum();
            *column = column.map(|weight| (weight / total).max(PIECES.least_piled_chance));
        }
        columns
    }
}

impl Counts {
    /// Adds what `pile` shows where several molecules leave no doubt of its `columns`.
    pub fn add(&mut self, pile: &Pile, columns: &[Column]) {
        let mut depths = vec![0; pile.length()];
        pile.families
            .iter()
            .flat_map(|family| family.core.clone())
            .for_each(|position| depths[position] += 1);
        for family in &pile.families {
            // An indel within a word of a piece's end is not found as such.
            let inner = family.core.start + 8..family.core.end.saturating_sub(8);
            let has_copies = family.rows.len() > 1 || family.rows[0].copies > 1;
            for position in
                inner.filter(|&position| depths[position] >= PIECES.least_teaching_molecules)
            {
                for column in [pile.columns[position - 1] + 1, pile.columns[position]] {
                    let Some(truth) = columns[column].iter().position(|&chance| chance > 0.5)
                    else {
                        continue;
                    };
                    let depth: f64 = family.rows.iter().map(|row| f64::from(row.copies)).sum();
                    for row in &family.rows {
                        let seen = row.symbols[column - row.first].map(usize::from);
                        seen.into_iter().for_each(|seen| {
                            self.reads[truth][seen] += f64::from(row.copies) / depth
                        });
                    }
                    let shared = unanimous(family, column).filter(|&(_, copies)| copies > 1);
                    self.molecules[truth][shared.map_or(truth, |(symbol, _)| symbol.into())] +=
                        f64::from(has_copies);
                }
            }
        }
    }

    pub fn merge(&mut self, other: &Self) {
        for (ours, theirs) in
            [(&mut self.reads, &other.reads), (&mut self.molecules, &other.molecules)]
        {
            let cells = ours.as_flattened_mut().iter_mut().zip(theirs.as_flattened());
            cells.for_each(|(total, count)| *total += count);
        }
    }
}
