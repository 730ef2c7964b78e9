//! A cluster's reads in columns. They are aligned to the shares of the bases, since no one sequence is near them all.

use super::parameters::COMPOSITE;
use crate::median::median;
use crate::seq::alphabet::UNCALLED;
use crate::seq::complement::{COMPLEMENTS, reverse_complement};
use crate::seq::edits::Aligner;
use crate::seq::pileup::Pileup;
use crate::seq::trace::Read;

/// The rounds of aligning and counting. Clean reads take three, and a pore's all.
const MOST_ROUNDS: usize = 7;
/// The diagonals that a read may stray by, besides those that its length takes.
const SPARE_DIAGONALS: usize = 4;
/// A base that no read has shown in a column is taken to have this share.
const UNSEEN: f32 = 0.004;

/// By base: the reads that have it in one column.
pub(crate) type Counts = [f64; 4];

/// One read in columns.
#[derive(Clone, Default, PartialEq)]
struct Row {
    /// Its base in each column, or [`UNCALLED`] where it has no vote.
    bases: Vec<u8>,
    /// The columns that it lacks, and those before which it has another base, with that.
    gaps: Vec<usize>,
    inserts: Vec<(usize, u8)>,
    /// In nats, against a random read.
    fit: f32,
}

pub(crate) struct Profile {
    pub counts: Vec<Counts>,
    /// The distinct reads that are of the strand, each with its copies.
    rows: Vec<(Row, u32)>,
    /// The share of the reads that those are.
    pub share: f64,
}

/// The likeliest alignment of `read` to columns with these `scores` for each base, in nats.
fn aligned(scores: &[[f32; 4]], read: &[u8]) -> Row {
    let score =
        |column: usize, base: u8| scores[column].get(usize::from(base)).copied().unwrap_or(0.0);
    let (columns, size, indel) = (scores.len(), read.len(), COMPOSITE.indel_cost);
    if columns == size {
        let straight = read.iter().enumerate().map(|(column, &base)| score(column, base));
        // Two indels cannot mend what costs less than they do.
        if straight.clone().map(|score| (-score).max(0.0)).sum::<f32>() < 1.5 * indel {
            return Row { bases: read.to_vec(), fit: straight.sum(), ..Row::default() };
        }
    }
    // A cell is that of some bases of the read, and of as many columns and a shift more.
    let lowest = (columns as isize - size as isize).min(0) - SPARE_DIAGONALS as isize;
    let width = columns.abs_diff(size) + 2 * SPARE_DIAGONALS + 1;
    let column_of = |taken: usize, cell: usize| {
        (taken + cell).checked_add_signed(lowest).filter(|&column| column <= columns)
    };
    let skipping = |columns: usize| -(indel * columns as f32).min(COMPOSITE.clip_cost);
    let mut table = vec![f32::MIN; (size + 1) * width];
    let steps = |table: &[f32], taken: usize, cell: usize, column: usize| {
        let at = taken * width + cell;
        [
            if column > 0 {
                table[at - width] + score(column - 1, read[taken - 1])
            } else {
                f32::MIN
            },
            if cell > 0 { table[at - 1] - indel } else { f32::MIN },
            if cell + 1 < width { table[at - width + 1] - indel } else { f32::MIN },
        ]
    };
    for (taken, cell) in (0..=size).flat_map(|taken| (0..width).map(move |cell| (taken, cell))) {
        let Some(column) = column_of(taken, cell) else { continue };
        table[taken * width + cell] = match taken {
            0 => skipping(column),
            _ => steps(&table, taken, cell, column).into_iter().fold(f32::MIN, f32::max),
        };
    }
    let ends = (0..width).filter_map(|cell| {
        Some((table[size * width + cell] + skipping(columns - column_of(size, cell)?), cell))
    });
    let (fit, mut cell) = ends.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    let (mut row, mut taken) =
        (Row { bases: vec![UNCALLED; columns], fit, ..Row::default() }, size);
    let end = column_of(size, cell).unwrap_or(columns);
    row.gaps.extend((end + 1 == columns).then_some(end));
    while let Some(column) = column_of(taken, cell).filter(|_| taken > 0) {
        match steps(&table, taken, cell, column)
            .iter()
            .position(|&step| step >= table[taken * width + cell])
        {
            Some(0) => (row.bases[column - 1], taken) = (read[taken - 1], taken - 1),
            Some(1) => {
                row.gaps.push(column - 1);
                cell -= 1;
            }
            _ => {
                row.inserts.push((column, read[taken - 1]));
                (taken, cell) = (taken - 1, cell + 1);
            }
        }
    }
    row.gaps.extend((column_of(0, cell) == Some(1)).then_some(0));
    row
}

/// The score of each base in columns with these `counts`. A few reads leave room for a base that they lack.
fn scores(counts: &[Counts]) -> Vec<[f32; 4]> {
    let of_column = |counts: &Counts| {
        let total: f64 = counts.iter().sum();
        let room = (0.1 * 0.7_f32.powf(total as f32)).max(UNSEEN);
        counts.map(|count| {
            (4.0 * (room + (1.0 - 4.0 * room) * ((count + 1e-9) / (total + 4e-9)) as f32)).ln()
        })
    };
    counts.iter().map(of_column).collect()
}

/// The counts of the `columns` of `rows`, each of which has a weight.
fn counted<'a>(rows: impl Iterator<Item = (&'a Row, f64)>, columns: usize) -> Vec<Counts> {
    let mut counts = vec![[0.0; 4]; columns];
    for (row, weight) in rows {
        let called = counts.iter_mut().zip(&row.bases).filter(|(_, base)| **base != UNCALLED);
        called.for_each(|(counts, &base)| counts[usize::from(base)] += weight);
    }
    counts
}

/// `counts` without the columns that most of their `rows` lack, and with those that most insert. A known `length` carries the next
/// commonest too, as far as it takes.
fn regrown(counts: &[Counts], rows: &[(Row, u32)], length: Option<usize>) -> Vec<Counts> {
    let (mut gaps, mut inserts) = (vec![0.0; counts.len()], vec![[0.0; 4]; counts.len() + 1]);
    for (row, _) in rows {
        row.gaps.iter().for_each(|&column| gaps[column] += 1.0);
        let mut called = Vec::from_iter(row.inserts.iter().filter(|(_, base)| *base != UNCALLED));
        called.dedup_by_key(|(column, _)| *column);
        called.into_iter().for_each(|&(column, base)| inserts[column][usize::from(base)] += 1.0);
    }
    // Reads put one indel in different columns nearby, so the commonest of those gets all their votes. The most come first.
    let peaks = |votes: Vec<f64>| {
        let near = |column: usize| {
            column.saturating_sub(COMPOSITE.indel_reach)
                ..votes.len().min(column + COMPOSITE.indel_reach + 1)
        };
        let is_peak = |&column: &usize| {
            near(column).all(|other| (votes[other], other) <= (votes[column], column))
        };
        let mut peaks =
            Vec::from_iter((0..votes.len()).filter(is_peak).map(|column| {
                (votes[near(column)].iter().sum::<f64>() / rows.len() as f64, column)
            }));
        peaks.retain(|&(share, _)| share > COMPOSITE.least_indel);
        peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
        peaks
    };
    let [lost, gained] =
        [gaps, inserts.iter().map(|counts| counts.iter().sum()).collect()].map(peaks);
    let [losses, gains] =
        [&lost, &gained].map(|peaks| peaks.partition_point(|&(share, _)| share > 0.5));
    let grown = counts.len() + gains - losses;
    let [surplus, lack] = length
        .map_or([0; 2], |length| [grown.saturating_sub(length), length.saturating_sub(grown)]);
    let has = |peaks: &[(f64, usize)], count: usize, column: usize| {
        peaks.iter().take(count).any(|peak| peak.1 == column)
    };
    let columns = (0..=counts.len()).flat_map(|column| {
        let inserted = has(&gained, gains + lack, column).then_some(inserts[column]);
        inserted
            .into_iter()
            .chain(counts.get(column).copied().filter(|_| !has(&lost, losses + surplus, column)))
    });
    columns.collect()
}

impl Profile {
    /// The profile of `reads` of a strand that may be known to have a `length`. If it `flips`, they may run either way, and it runs
    /// as most of them do.
    pub fn of(reads: &[Read], length: Option<usize>, flips: bool) -> Option<Self> {
        let mut reads = Vec::from_iter(reads.iter().filter(|read| read.len() > 0));
        reads.sort_by_cached_key(|read| read.fingerprint());
        let mut reads =
            Vec::from_iter(reads.into_iter().map(|read| (read.codes.clone(), read.copies)));
        reads.dedup_by(|next, kept| {
            next.0 == kept.0 && {
                kept.1 = kept.1.saturating_add(next.1);
                true
            }
        });
        reads.truncate(COMPOSITE.most_reads);
        let usual = length.or(median(reads.iter().map(|(codes, _)| codes.len())))?;
        reads.retain(|(codes, _)| codes.len() <= 2 * usual && 4 * codes.len() >= usual);
        reads.sort_by_key(|(codes, _)| codes.len().abs_diff(usual));
        let turned = if flips { turn_alike(&mut reads) } else { 0 };

        let few = Vec::from_iter(reads.iter().take(7).map(|(codes, _)| Read::new(codes.clone())));
        few.first()?;
        let draft =
            Pileup::polished(few.iter().collect(), Some(usual), &mut Aligner::default()).draft;
        let draft =
            if draft.len() == usual || few[0].len() != usual { &draft } else { &few[0].codes };
        let (mut counts, mut rows) = (
            counted(
                [(&Row { bases: draft.clone(), ..Row::default() }, 1.0)].into_iter(),
                draft.len(),
            ),
            Vec::new(),
        );
        for round in 1..=MOST_ROUNDS {
            let scores = scores(&counts);
            let all =
                reads.iter().map(|(codes, copies)| (aligned(&scores, codes), *copies, codes.len()));
            // One read says too little of the others for any to be left out by it.
            let least = if round == 1 { -COMPOSITE.least_fit } else { COMPOSITE.least_fit };
            rows = Vec::from_iter(
                all.filter(|(row, _, size)| row.fit > least * *size as f32)
                    .map(|(row, copies, _)| (row, copies)),
            );
            let next = counted(rows.iter().map(|(row, _)| (row, 1.0)), counts.len());
            let moved: f64 = next
                .as_flattened()
                .iter()
                .zip(counts.as_flattened())
                .map(|(a, b)| (a - b).abs())
                .sum();
            let is_settled = moved <= rows.len() as f64;
            counts = next;
            let grown = regrown(&counts, &rows, length);
            if is_settled && grown == counts || round == MOST_ROUNDS {
                break;
            }
            counts = grown;
        }
        for (row, _) in &mut rows {
            let indels = row.gaps.iter().chain(row.inserts.iter().map(|(column, _)| column));
            let near = indels.flat_map(|column| {
                column.saturating_sub(COMPOSITE.indel_reach)
                    ..(column + COMPOSITE.indel_reach + 1).min(counts.len())
            });
            near.for_each(|column| row.bases[column] = UNCALLED);
        }
        if 2 * turned > reads.len() {
            rows.iter_mut().for_each(|(row, _)| reverse_complement(&mut row.bases, COMPLEMENTS));
        }
        let mut profile = Self {
            counts: counted(rows.iter().map(|(row, _)| (row, 1.0)), counts.len()),
            share: rows.len() as f64 / reads.len() as f64,
            rows,
        };
        // Two molecules seldom draw the same bases, so identical reads beyond what chance gives are copies by PCR.
        let most = (2.0 * profile.depth() * profile.collision()).max(1.0);
        let weighed = profile.rows.iter().map(|(row, copies)| (row, f64::from(*copies).min(most)));
        profile.counts = counted(weighed, counts.len());
        (!profile.rows.is_empty() && !counts.is_empty()).then_some(profile)
    }

    /// The reads that are of its strand.
    pub fn depth(&self) -> f64 {
        self.rows.iter().map(|(_, copies)| f64::from(*copies)).sum()
    }

    /// The insertions and the deletions of its distinct reads, and their bases.
    pub fn indels(&self) -> [f64; 3] {
        let sum = |count: fn(&Row) -> usize| {
            self.rows.iter().map(|(row, _)| count(row)).sum::<usize>() as f64
        };
        [sum(|row| row.inserts.len()), sum(|row| row.gaps.len()), sum(|row| row.bases.len())]
    }

    /// Each column that is mixed, with its commonest base and the share of that.
    pub(super) fn mixed(&self) -> impl Iterator<Item = (usize, u8, f64)> {
        self.counts.iter().enumerate().filter_map(|(column, counts)| {
            let mut order = [0, 1, 2, 3];
            order.sort_by(|&a, &b| counts[b].total_cmp(&counts[a]));
            let (total, second) = (counts.iter().sum::<f64>(), counts[order[1]]);
            (second >= (COMPOSITE.mixed_share * total).max(2.0))
                .then(|| (column, order[0] as u8, counts[order[0]] / total))
        })
    }

    /// The probability that two molecules agree in all its mixed columns, were those independent.
    fn collision(&self) -> f64 {
        self.mixed().map(|(.., share)| share * share + (1.0 - share) * (1.0 - share)).product()
    }

    /// Whether its reads have the variety that independent columns give. Those of a few strands or molecules repeat.
    pub(super) fn is_varied(&self) -> bool {
        let mixed = Vec::from_iter(self.mixed());
        let combination = |(row, _): &(Row, u32)| {
            Vec::from_iter(mixed.iter().map(|&(column, base, _)| row.bases[column] == base))
        };
        let mut combinations = Vec::from_iter(self.rows.iter().map(combination));
        combinations.sort_unstable();
        combinations.dedup();
        let possible = self.collision().recip();
        combinations.len() as f64
            >= COMPOSITE.least_variety
                * possible
                * -(-self.depth().min(COMPOSITE.most_reads as f64) / possible).exp_m1()
    }

    /// How far the squared correlation of its mixed columns is above chance: on average, and in standard deviations. `None` if it has no two.
    pub(super) fn linkage(&self) -> Option<[f64; 2]> {
        let mixed = Vec::from_iter(self.mixed());
        // A misplaced indel links neighbours, so each column is held against one that is half of them away.
        let pairs = mixed
            .iter()
            .zip(&mixed[mixed.len().div_ceil(2)..])
            .chain(mixed.iter().zip(mixed.iter().skip(mixed.len() / 4 + 1)));
        let excesses = pairs.filter_map(|(&(first, ours, _), &(second, theirs, _))| {
            let mut table = [[0.0_f64; 2]; 2];
            for (Row { bases, .. }, _) in
                self.rows.iter().filter(|(row, _)| row.bases[first].max(row.bases[second]) < 4)
            {
                table[usize::from(bases[first] == ours)][usize::from(bases[second] == theirs)] +=
                    1.0;
            }
            let [[a, b], [c, d]] = table;
            let (spread, reads) = ((a + b) * (c + d) * (a + c) * (b + d), a + b + c + d);
            (spread > 0.0).then(|| ((a * d - b * c).powi(2) / spread - 1.0 / (reads - 1.0), reads))
        });
        let (sum, scaled, count) =
            excesses.fold((0.0, 0.0, 0.0), |(sum, scaled, count), (excess, reads)| {
                (sum + excess, scaled + excess * reads, count + 1.0)
            });
        (count > 0.0).then(|| [sum / count, scaled / (2.0_f64 * count).sqrt()])
    }

    /// Whether its mixed columns go together, as those of two strands do.
    pub fn is_linked(&self) -> bool {
        self.linkage().is_some_and(|[excess, spreads]| {
            excess > COMPOSITE.least_linkage && spreads > COMPOSITE.linked_spreads
        })
    }

    /// The odds that it has a column too many or too few, by the reads that would have it so.
    pub fn indel_odds(&self) -> f64 {
        let mut indels = Vec::from_iter(self.rows.iter().flat_map(|(row, _)| {
            row.gaps
                .iter()
                .map(|&column| (column, false))
                .chain(row.inserts.iter().map(|&(column, _)| (column, true)))
        }));
        indels.sort_unstable();
        let rate = f64::from(-COMPOSITE.indel_cost).exp();
        let odds = |votes: usize| rate.powi((self.rows.len() as i32 - 2 * votes as i32).max(0));
        indels.chunk_by(PartialEq::eq).map(|alike| odds(alike.len())).sum::<f64>()
            + odds(0) * self.counts.len() as f64
    }
}

/// Makes `reads` run as the first does, and returns how many did not.
fn turn_alike(reads: &mut [(Vec<u8>, u32)]) -> usize {
    let Some(((first, _), others)) = reads.split_first_mut() else { return 0 };
    let scores = scores(&counted(
        [(&Row { bases: first.clone(), ..Row::default() }, 1.0)].into_iter(),
        first.len(),
    ));
    let turn = |(codes, _): &mut (Vec<u8>, u32)| {
        let same = aligned(&scores, codes).fit;
        reverse_complement(codes, COMPLEMENTS);
        let is_turned = aligned(&scores, codes).fit > same;
        if !is_turned {
            reverse_complement(codes, COMPLEMENTS);
        }
        is_turned
    };
    others.iter_mut().map(turn).filter(|&is_turned| is_turned).count()
}
